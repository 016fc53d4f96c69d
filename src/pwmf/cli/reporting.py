"""Running `pwmf denoise` over a file or a folder, and describing in one line what was found."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

from pwmf.api.options import Options
from pwmf.api.restoration import Account, light_removed
from pwmf.cli.terminal import cause_of, complain, progress_bar, remark, say, say_json
from pwmf.core.errors import InputError
from pwmf.processing.folders import FolderListing
from pwmf.processing.outputs import Outputs, file_target
from pwmf.processing.reading import ReadOptions
from pwmf.processing.records import Record, measured_pages
from pwmf.processing.restoring import FilePaths, Results, restore_file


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


def denoise_single(
    paths: FilePaths,
    options: Options,
    reading: ReadOptions,
    *,
    as_float: bool,
    force: bool,
    as_json: bool,
) -> None:
    paths = replace(paths, target=file_target(paths.source, paths.target))
    outputs = Outputs([paths.source, *reading.paths], force=force)
    with progress_bar("denoising") as advance:
        record = restore_file(paths, options, reading, outputs, advance, as_float=as_float)
    _report(record, as_json=as_json)
    if as_json:
        say_json(record)


def denoise_folder(
    folders: FilePaths,
    options: Options,
    reading: ReadOptions,
    *,
    as_float: bool,
    recursive: bool,
    force: bool,
    as_json: bool,
) -> bool:
    """Denoise each image into a file of the same name. Return whether all succeeded."""
    listing = FolderListing(folders, recursive, {path.resolve() for path in reading.paths})
    for folder, note in listing.notes.items():
        remark(folder, [note])
    in_series: dict[Path, Results] = {}
    for frames, series in listing.series(reading) if options.neighbours else ():
        in_series |= dict.fromkeys(frames, series.results(options))
    outputs, records = listing.make_outputs(force=force), []
    for companion in listing.companions:
        if as_float:
            remark(companion, ["was not copied, as it describes the old type of the samples"])
        else:
            listing.copy_companion(companion, outputs)
    with progress_bar("denoising", len(listing.images)) as advance:
        for source in listing.images:
            share = _FileProgress(advance)
            try:
                results = iter([next(in_series[source])]) if source in in_series else None
                paths = listing.paths_for(source)
                record = restore_file(
                    paths, options, reading, outputs, share.advance, results, as_float=as_float
                )
                _report(record, as_json=as_json)
            except Exception as error:  # Whatever stops one file must not stop the rest.
                named = isinstance(error, InputError)
                cause = cause_of(error) if named else f"{source}: {cause_of(error)}"
                record = {"input": str(source), "error": cause}
                complain(cause)
            records.append(record)
            share.advance(share.left)
    failed = sum("error" in record for record in records)
    if as_json:
        say_json(records)
    else:
        say(f"{len(records) - failed} denoised, {failed} failed")
    return not failed


@dataclass
class _FileProgress:
    """One file's part of the progress bar, which is used up even if the file fails."""

    advance_bar: Callable[[float], None]
    left: float = 1

    def advance(self, step: float) -> None:
        self.left -= step
        self.advance_bar(step)


def _report(record: Record, *, as_json: bool) -> None:
    if not as_json:
        used = describe(record, record["estimated"])
        say(f"{record['input']} -> {record['output']}: {record['method']}, {used}")
        remark(record["input"], record["notes"])
