"""What the commands found and did, as plain data: for each page, and for a file as a whole."""

import math
from collections.abc import Sequence
from typing import Any

from pwmf.api.restoration import Account, whole_account
from pwmf.core.noise_model import NoiseModel, typical_noise
from pwmf.core.notes import distinct_notes

Record = dict[str, Any]

_MOST_NOTES = 5
_NO_MODEL = {"gain": 0, "read_noise": 0, "bias": 0}


def page_record(sigma: float, p: float, span: tuple[float, float]) -> Record:
    black, width = span
    return {"sigma": float(sigma), "p": float(p), "black": float(black), "data_range": float(width)}


def measured_record(result: Any) -> Record:
    """The record of what `restore` or `estimate_noise` returned."""
    record = page_record(result.sigma, result.p, (result.black, result.data_range))
    return record | {"noise_model": _model_record(result.noise_model), "notes": list(result.notes)}


def restored_record(result: Any) -> Record:
    """The record of what `restore` returned."""
    account = _account_record(result.account)
    return measured_record(result) | {"account": account, "parameters": result.parameters}


def empty_record() -> Record:
    """The record of a page on which nothing is data."""
    unknown = dict.fromkeys(("sigma", "p", "black", "data_range", "noise_model"))
    return unknown | {"notes": ["a page or band without any data was left as it is"]}


def summary(pages: Sequence[Record]) -> Record:
    """A file's record. Its sigma, p and noise model are the medians over its pages."""
    measured = measured_pages(pages)
    if not measured:
        return pages[0] | {"pages": list(pages)}
    found = (
        (page["sigma"], page["p"], NoiseModel(**page.get("noise_model", _NO_MODEL)))
        for page in measured
    )
    sigma, p, model = typical_noise(found)
    middle: Record = {"sigma": sigma, "p": p}
    if "noise_model" in measured[0]:
        middle["noise_model"] = _model_record(model)
    if "account" in measured[0]:
        accounts = [Account(**page["account"]) for page in measured]
        middle["account"] = _account_record(whole_account(accounts))
    return measured[0] | middle | {"pages": list(pages)}


def page_notes(pages: Sequence[Record]) -> list[str]:
    """The notes of all pages, each once. A long stack could otherwise fill the terminal."""
    notes = distinct_notes(note for page in pages for note in page["notes"])
    rest = len(notes) - _MOST_NOTES
    return notes if rest < 2 else [*notes[:_MOST_NOTES], f"--json has {rest} more notes, by page"]


def measured_pages(pages: Sequence[Record]) -> list[Record]:
    return [page for page in pages if page["sigma"] is not None]


def _model_record(model: NoiseModel) -> Record:
    line: Record = {name: float(value) for name, value in model._asdict().items()}
    return line | {"spectrum": model.spectrum._asdict()}


def _account_record(account: Account) -> Record:
    return {name: None if math.isnan(value) else value for name, value in account._asdict().items()}
