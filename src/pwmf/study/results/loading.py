"""`pwmf.load_results`."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from pwmf.core.errors import InputError
from pwmf.study.results.csv_text import read_csv
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.records import read_record

TEXT_COLUMNS = ("image", "image_set", "impulses", "method", "label", "restored", "method_version")
_FLOAT_COLUMNS = ("sigma", "p", "psnr", "ssim", "ds", "seconds")


def load_results(folder: str | os.PathLike[str], *, baseline: bool = False) -> pd.DataFrame:
    """Return the measurements of a study, with one row for each finished run.

    Parameters
    ----------
    folder
        The study's results folder, such as "results/sweep". It may be from any release.
    baseline
        Return the runs with the defaults instead: those of each swept method with its default
        parameters.

    Returns
    -------
    pandas.DataFrame
        The rows of measurements.csv. A column of whole numbers or flags keeps that type even if it
        has gaps. Names such as "007", "NA" or "=x" stay the text that the study had.

    Warns
    -----
    UserWarning
        If some of the study's runs are not finished.

    Examples
    --------
    After `pwmf run demo`:

    >>> runs = pwmf.load_results("results/demo")
    >>> mean_psnr = runs[runs["method"] == "pwmf"].groupby(["sigma", "p"])["psnr"].mean()
    >>> bool(mean_psnr[10, 0.2] > mean_psnr[30, 0.2])
    True
    """
    path = Path(folder)
    ResultsFolder(path).check_format()
    if not (path / "measurements.csv").is_file():
        hint = "`pwmf report FOLDER` makes it" if (path / "work").is_dir() else "give results/NAME"
        raise InputError(f"there is no {path / 'measurements.csv'}; {hint}")
    record = read_record(path / "provenance.json")
    if (runs := record.get("runs")) and runs["finished"] + runs.get("in_failed_trials", 0) < runs[
        "planned"
    ]:
        counts = f"{runs['finished']:,} of {runs['planned']:,}"
        warnings.warn(f"{path} is incomplete: {counts} runs are finished", stacklevel=2)
    source = path / ("baseline.csv" if baseline else "measurements.csv")
    texts = (
        read_csv(source, None) if source.exists() else read_csv(path / "measurements.csv", None)[:0]
    )
    methods = record.get("study", {}).get("methods", [])
    for entry in record.get("study", {}).get("noise", []):
        methods.append({f"noise_{name}": values for name, values in entry.items()})
    return pd.DataFrame({name: _typed(texts[name], str(name), methods) for name in texts})


def _typed(texts: pd.Series, name: str, methods: list[dict[str, Any]]) -> pd.Series:
    if name in TEXT_COLUMNS:
        return texts
    if name in _FLOAT_COLUMNS:
        return texts.astype(float)
    written = (entry.get(name, entry.get(name.removeprefix("parameter_"))) for entry in methods)
    declared = [value for values in written if isinstance(values, list) for value in values]
    known = {
        str(value): value
        for value in declared
        if isinstance(value, str | list) and value not in ("inf", "-inf")
    }
    values: dict[str, Any] = {
        text: known.get(text, _value(text)) for text in texts.dropna().unique()
    }
    kinds, has_gaps = set(map(type, values.values())), texts.isna().any()
    if kinds == {str}:
        return texts
    column = pd.Series([values.get(text) for text in texts], texts.index, dtype=object)
    kind: Any = float if kinds <= {int, float} else object
    if kinds == {bool}:
        kind = "boolean" if has_gaps else bool
    elif kinds == {int} and (name == "noise_seed" or max(map(abs, values.values())) < 2**63):
        kind = "uint64" if name == "noise_seed" else "Int64" if has_gaps else "int64"
    return column.astype(kind)


def _value(text: str) -> Any:
    """Only what Python writes for a number or a flag is one, so that 007 stays text."""
    readers: list[Callable[[str], Any]] = [{"True": True, "False": False}.__getitem__, int, float]
    for read in readers:
        try:
            if str(value := read(text)) == text:
                return value
        except (KeyError, ValueError):
            continue
    return text
