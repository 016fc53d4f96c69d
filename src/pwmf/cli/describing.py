"""A file's record in one line."""

from collections.abc import Iterable, Sequence
from statistics import fmean

from pwmf.api.restoration import Account, light_removed
from pwmf.processing.records import Record, measured_pages


def describe(record: Record, estimated: Sequence[str] = ()) -> str:
    """Put a file's record in words."""
    pages = measured_pages(record["pages"])
    if not pages:
        return "no data"
    parts = [
        f"{name} {_spread(page[name] for page in pages)}"
        + (" (estimated)" if name in estimated else "")
        for name in ("sigma", "p")
    ]
    models = [page["noise_model"] for page in pages if "noise_model" in page]
    if growing := [model for model in models if model["gain"] > 0]:
        for name in ("gain", "read_noise", "bias"):
            parts.append(f"{name.replace('_', ' ')} {_spread(model[name] for model in growing)}")
    if any(
        widths := [max(model["spectrum"]["down"], model["spectrum"]["across"]) for model in models]
    ):
        parts.append(f"grain smoothed over {_spread(widths)} pixels")
    spans = list(
        dict.fromkeys((page["black"], page["black"] + page["data_range"]) for page in pages)
    )
    if len(spans) > 2:
        spans = [(min(black for black, _ in spans), max(white for _, white in spans))]
    parts.append("range " + " and ".join(f"{black:.6g} to {white:.6g}" for black, white in spans))
    if len(record["pages"]) > 1:
        parts.append(f"{len(record['pages'])} pages")
    if record.get("along"):
        parts.append(f"neighbours along {record['along']}")
    return ", ".join(parts) + _changes(record.get("account"), pages)


def _changes(account: Record | None, pages: list[Record]) -> str:
    if not account or not account["values"]:
        return ""
    replaced = f"; replaced {account['replaced']:,} of {account['values']:,} values"
    bias = fmean(
        [page["noise_model"]["bias"] for page in pages],
        [page["account"]["values"] for page in pages],
    )
    share = light_removed(Account(**account), bias)
    return f"{replaced}, and {'added' if share < 0 else 'removed'} {abs(share):.2%} of the light"


def _spread(values: Iterable[float]) -> str:
    ordered = sorted(values)
    least, most = f"{ordered[0]:.4g}", f"{ordered[-1]:.4g}"
    return least if least == most else f"{least} to {most}"
