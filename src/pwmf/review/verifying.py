"""Compute a study's runs again in a temporary folder, and compare them with the stored rows."""

import signal
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from pwmf.review.rows import (
    changed_causes,
    changed_images,
    differ,
    numbers,
    provenance_of,
    read_rows,
    software_differences,
)
from pwmf.review.subject import Subject
from pwmf.study.execute.clean_images import store_images
from pwmf.study.execute.supervising import measure_job
from pwmf.study.plan.planning import plan_of_runs
from pwmf.study.results.csv_text import read_csv
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.measurements import collect
from pwmf.study.results.provenance import present_software

_NOT_COMPARED = ("seconds", "method_version", "restored", "image_set")


@dataclass(frozen=True)
class Verification:
    checked: int
    stored: int
    differences: dict[str, str]
    """What is wrong with each run that differs, by its name."""
    largest_db: float
    software: list[str]
    """How the software, the methods' code and the images differ from those that made the rows."""


def verify(
    subject: Subject, sample: int | None, seed: int, cores: int, advance: Callable[[float], None]
) -> Verification:
    """Check all rows, or a sample. `advance` is told each share of the work that is done."""
    sys.dont_write_bytecode = True
    rows = subject.rows[~subject.rows.index.duplicated()]
    names = subject.planned.index.intersection(rows.index)
    if sample is not None and sample < len(names):
        names = names[
            np.sort(np.random.default_rng(seed).choice(len(names), sample, replace=False))
        ]
    wanted, differences = subject.planned.loc[names], subject.mismatches()
    if wanted.empty:
        return Verification(0, len(subject.rows), differences, 0.0, [])
    with tempfile.TemporaryDirectory(prefix="pwmf-verify-") as place:
        path = Path(place, "results", subject.folder.study.name)
        _compute(subject, path, set(wanted["run"]), cores, advance)
        fresh, record = read_rows(path), provenance_of(path)
        failures = (
            read_csv(path / "failures.csv", None) if (path / "failures.csv").exists() else None
        )
    name_of = dict(zip(wanted["restored"], names, strict=True))
    fresh = fresh.set_axis(fresh["restored"].map(name_of))
    fresh = fresh[fresh.index.notna()]
    stored = rows.loc[fresh.index]
    differences |= dict.fromkeys(names.difference(fresh.index), "it could not be computed again")
    for failure in [] if failures is None else failures.to_dict("records"):
        differences[name_of.get(failure["restored"], failure["restored"])] = (
            f"it fails now: {failure['error']}"
        )
    scores = [score.name for score in subject.folder.study.all_scores]
    differences |= _compared(
        stored.reindex(columns=stored.columns.union(scores), fill_value=""), fresh
    )
    gaps = (numbers(stored["psnr"]) - numbers(fresh["psnr"])).abs().fillna(0)
    software = _software(provenance_of(subject.folder.path), record | present_software())
    return Verification(
        len(names), len(subject.rows), differences, gaps.to_numpy().max(initial=0), list(software)
    )


def _compute(
    subject: Subject, path: Path, keys: set[str], cores: int, advance: Callable[[float], None]
) -> None:
    folder = ResultsFolder(
        path, replace(subject.folder.study, keep_noisy=False, shown=(), details=[])
    )
    plan = plan_of_runs(folder, keys)
    folder.save_study()
    plan.save(folder)
    needed = {run.case.image for batch in plan.batches.values() for run in batch.runs(folder.study)}
    store_images(folder, subject.config.image_folder, only=needed)
    quietly = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with ProcessPoolExecutor(min(cores, len(plan.jobs)), get_context("fork"), quietly) as pool:
        shares = {}
        for job, batches in plan.jobs.items():
            threads = folder.study.series[plan.batches[job].series].denoiser.resources.get(
                "threads", 1
            )
            work = pool.submit(measure_job, ResultsFolder(path), job, min(threads, cores))
            shares[work] = sum(len(plan.batches[name]) for name in batches) / len(keys)
        try:
            for work in as_completed(shares):
                work.result()
                advance(shares[work])
        finally:
            pool.shutdown(cancel_futures=True)
    collect(ResultsFolder(path), "verify")


def _compared(stored: pd.DataFrame, fresh: pd.DataFrame) -> dict[str, str]:
    """Compare the scores, and also the columns that say which run a row is."""
    found: dict[str, list[str]] = {}
    for column in (it for it in fresh.columns if it in stored and it not in _NOT_COMPARED):
        then, now = stored[column].astype(str), fresh[column].astype(str)
        for name in fresh.index[differ(column, then, now)]:
            values = (_short(then[name]), _short(now[name]))
            found.setdefault(name, []).append(
                f"{column} is {values[0]} in its row, and {values[1]} now"
            )
    return {name: "; ".join(each) for name, each in found.items()}


def _short(text: str) -> str:
    try:
        return f"{float(text):.6g}" if "." in text else text or "empty"
    except ValueError:
        return repr(text)


def _software(then: dict, now: dict) -> Iterator[str]:
    for name, first, second in software_differences(then, now):
        yield f"{name} was {first}, and is {second}"
    for label in now["methods"]:
        if changed := changed_causes(now, then, label):
            yield f"for {label}, {' and '.join(changed)} changed"
    if images := changed_images(then, now):
        yield f"these images are other files now: {', '.join(images)}"
