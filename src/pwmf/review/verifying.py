"""Compute a study's runs again in a temporary folder, and compare all that it has published."""

import signal
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from pwmf.core.errors import InputError
from pwmf.pipeline.reports import complete_report_of
from pwmf.report.contents import Report
from pwmf.review.rows import (
    changed_fingerprints,
    changed_images,
    differ,
    numbers,
    provenance_of,
    read_rows,
    software_differences,
)
from pwmf.review.study_under_review import StudyUnderReview
from pwmf.study.execute.clean_images import store_images
from pwmf.study.execute.supervising import store_runs
from pwmf.study.plan.jobs import Batch, MeasureJobs
from pwmf.study.results.csv_text import read_csv
from pwmf.study.results.folder import FORMAT_VERSION, ResultsFolder
from pwmf.study.results.image_files import images_by_job
from pwmf.study.results.measurements import collect
from pwmf.study.results.provenance import present_software
from pwmf.study.results.store import Store
from pwmf.study.spec.model import Run
from pwmf.study.spec.values import settings_label

# Whether a folder's winners, tables and summary follow from its measurements and study.


_SAME_MEAN = 1e-9
_NEW_IN_FORMAT_4 = ("low", "high", "seconds", "_best", "_significant")
"""The endings of the columns that earlier formats worked out by other rules."""


@dataclass(frozen=True)
class PublishedCheck:
    differences: dict[str, str]
    """What is wrong, by the name of a file or of a winner."""
    checked: list[str]
    unchecked: list[str]


def check_published(reviewed: StudyUnderReview) -> PublishedCheck:
    """This runs none of the study's code."""
    path, report = reviewed.folder.path, complete_report_of(reviewed.folder)
    has_tables = (path / "summary.md").exists() or any(path.glob("tables/*.*"))
    is_earlier = provenance_of(path).get("format_version", 1) < FORMAT_VERSION
    try:
        report.runs  # noqa: B018
    except (InputError, KeyError, ValueError, OSError):
        is_usable = not reviewed.mismatches() and not is_earlier
        broken = {"measurements.csv": "the tables cannot be made from it"} if is_usable else {}
        return PublishedCheck(broken, [], ["the winners", "the tables", "the summary"])
    differences = dict(_wrong_winners(report))
    checked = (
        ["each winner"]
        if any(run_group.role == "winner" for run_group in report.study.run_groups)
        else []
    )
    if not has_tables:
        return PublishedCheck(differences, checked, ["the tables, as there are none"])
    with tempfile.TemporaryDirectory(prefix="pwmf-tables-") as place:
        report.write_tables_into(Path(place))
        for fresh in sorted(path for path in Path(place).rglob("*") if path.is_file()):
            name = fresh.relative_to(place)
            if is_earlier and not (fresh.suffix == ".csv" and (path / name).exists()):
                continue
            if cause := _difference(path / name, fresh, is_earlier):
                differences[str(name)] = cause
    if is_earlier:
        rest = "the intervals and the text of the tables, which an earlier version made"
        return PublishedCheck(differences, [*checked, "the means in tables/*.csv"], [rest])
    return PublishedCheck(differences, [*checked, "the tables", "the summary"], [])


def _wrong_winners(report: Report) -> Iterator[tuple[str, str]]:
    score = report.study.objective
    for outcome in (
        outcome for outcome in report.outcomes.judged if outcome.best != outcome.tuning.best
    ):
        tuning, means = outcome.tuning, outcome.tuning.means[score.name]
        if not abs(means.get(outcome.best, float("nan")) - means[tuning.best]) <= _SAME_MEAN:
            stored, best = (
                settings_label(tuning.settings[number]) for number in (outcome.best, tuning.best)
            )
            name = f"the winner of {outcome.label} at {outcome.condition.noise.label}"
            yield name, f"it is {stored}, but {best} is best on the images of tune_on"


def _difference(stored: Path, fresh: Path, is_earlier: bool) -> str:
    """Git and editors may change the ends of lines, and spreadsheets the last digits."""
    if not stored.is_file():
        return "it is missing"
    not_following = "does not follow from the measurements and the study file"
    if stored.suffix != ".csv":
        texts = (file.read_text("utf-8-sig", "replace").splitlines() for file in (stored, fresh))
        lines = enumerate(zip_longest(*texts), 1)
        return next(
            (f"line {n} {not_following}" for n, (a, b) in lines if (a or "") != (b or "")), ""
        )
    try:
        ours, theirs = (read_csv(file, None).fillna("") for file in (stored, fresh))
    except (ValueError, UnicodeError):
        return "it is not a table that pwmf has written"
    if len(ours) != len(theirs) or not (is_earlier or ours.columns.equals(theirs.columns)):
        return f"its rows or columns do {not_following.removeprefix('does ')}"
    for name in ours.columns.intersection(theirs.columns):
        is_comparable = not (is_earlier and name.endswith(_NEW_IN_FORMAT_4))
        if is_comparable and differ(name, ours[name], theirs[name], strictly=True).any():
            return f"the column {name} {not_following}"
    return ""


# The runs, computed again.


_NOT_COMPARED = ("seconds", "method_version", "restored", "image_set")


@dataclass(frozen=True)
class Verification:
    checked: int
    stored: int
    """The number of the study's runs that are finished or listed as failed."""
    failed_again: int
    differences: dict[str, str]
    """What is wrong with each run, winner or file that differs, by its name."""
    published: PublishedCheck
    largest_db: float
    software: list[str]
    """How the software, the methods' code and the images differ from those that made the rows."""


def verify(
    reviewed: StudyUnderReview,
    sample: int | None,
    seed: int,
    cores: int,
    advance: Callable[[float], None],
) -> Verification:
    """Check all rows, or a sample. `advance` is told each share of the work that is done."""
    sys.dont_write_bytecode = True
    rows = reviewed.rows[~reviewed.rows.index.duplicated()]
    listed = reviewed.planned[reviewed.planned.index.isin(rows.index.union(reviewed.failed))]
    wanted = listed if sample is None else _sample(listed, sample, seed)
    names, published = wanted.index, check_published(reviewed)
    differences = reviewed.mismatches()
    if wanted.empty:
        return Verification(
            0, len(listed), 0, differences | published.differences, published, 0.0, []
        )
    with tempfile.TemporaryDirectory(prefix="pwmf-verify-") as place:
        path = Path(place, "results", reviewed.folder.study.name)
        _compute(reviewed, path, set(wanted["run"]), cores, advance)
        fresh, record = read_rows(path), provenance_of(path)
        failures = (
            read_csv(path / "failures.csv", None) if (path / "failures.csv").exists() else None
        )
    name_of = dict(zip(wanted["restored"], names, strict=True))
    fresh = fresh.set_axis(fresh["restored"].map(name_of))
    fresh = fresh[fresh.index.notna()]
    failed = names.difference(rows.index)
    revived = fresh.index.intersection(failed)
    differences |= dict.fromkeys(revived, "it is listed as failed, but succeeds now")
    fresh = fresh.drop(index=revived)
    stored = rows.loc[fresh.index]
    lost = names.difference(fresh.index).difference(failed)
    differences |= dict.fromkeys(lost, "it could not be computed again")
    for failure in [] if failures is None else failures.to_dict("records"):
        if (name := name_of.get(failure["restored"], "")) in lost:
            differences[name] = f"it fails now: {failure['error']}"
    scores = [score.name for score in reviewed.folder.study.all_scores]
    differences |= _compared(
        stored.reindex(columns=stored.columns.union(scores), fill_value=""), fresh
    )
    gaps = (numbers(stored["psnr"]) - numbers(fresh["psnr"])).abs().fillna(0)
    software = _software(provenance_of(reviewed.folder.path), record | present_software())
    return Verification(
        len(names),
        len(listed),
        len(failed) - len(revived),
        differences | published.differences,
        published,
        gaps.to_numpy().max(initial=0),
        list(software),
    )


def _sample(runs: pd.DataFrame, count: int, seed: int) -> pd.DataFrame:
    """Draw runs at random, but one of each method before a second of any."""
    order = np.random.default_rng(seed).permutation(len(runs))
    is_further = runs["label"].iloc[order].duplicated().to_numpy()
    return runs.iloc[np.sort(order[np.argsort(is_further, kind="stable")][:count])]


def _compute(
    reviewed: StudyUnderReview,
    path: Path,
    hashes: set[str],
    cores: int,
    advance: Callable[[float], None],
) -> None:
    study = replace(reviewed.folder.described, keep_noisy=False, shown=(), details=[])
    folder = ResultsFolder(path, study, settled=reviewed.folder.settled)
    shares, left = [], set(hashes)
    for batch in (batch for job in MeasureJobs(study) for batch in job.computed):
        if wanted := left.intersection(batch.of(folder.study).run_hashes()):
            shares.append((batch, wanted))
            left -= wanted
    runs = (run for batch, wanted in shares for run in _runs(folder, batch, wanted))
    needed = {run.case.image for run in runs}
    for job, images in images_by_job(study).items():
        wanted_images = [image for image in images if image in needed]
        store_images(folder, wanted_images, folder.images_record(job), reviewed.config.image_folder)
    folder.save_study()
    folder.save_collected()
    quietly = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with ProcessPoolExecutor(min(cores, len(shares)), get_context("fork"), quietly) as pool:
        works = {pool.submit(_repeat, path, *share, cores): len(share[1]) for share in shares}
        try:
            for work in as_completed(works):
                work.result()
                advance(works[work] / len(hashes))
        finally:
            pool.shutdown(cancel_futures=True)
    collect(folder, Store(folder, strict=True, present=folder.present_files), None)


def _runs(folder: ResultsFolder, batch: Batch, hashes: set[str]) -> list[Run]:
    return [run for run in batch.of(folder.study).runs() if run.hash in hashes]


def _repeat(path: Path, batch: Batch, hashes: set[str], cores: int) -> None:
    folder = ResultsFolder(path)
    run_group = batch.of(folder.study)
    threads = min(run_group.denoiser.resources.get("threads", 1), cores)
    store_runs(folder, run_group, _runs(folder, batch, hashes), threads)


def _compared(stored: pd.DataFrame, fresh: pd.DataFrame) -> dict[str, str]:
    """Compare the scores, and also the columns that say which run a row is."""
    found: dict[str, list[str]] = {}
    for column in (
        column for column in fresh.columns if column in stored and column not in _NOT_COMPARED
    ):
        then, now = stored[column].astype(str), fresh[column].astype(str)
        for name in fresh.index[differ(column, then, now)]:
            values = (_short(then[name]), _short(now[name]))
            found.setdefault(name, []).append(
                f"{column} is {values[0]} in its row, and {values[1]} now"
            )
    return {name: "; ".join(problems) for name, problems in found.items()}


def _short(text: str) -> str:
    try:
        return f"{float(text):.6g}" if "." in text else text or "empty"
    except ValueError:
        return repr(text)


def _software(then: dict, now: dict) -> Iterator[str]:
    for name, first, second in software_differences(then, now):
        yield f"{name} was {first}, and is {second}"
    for label in now["methods"]:
        if changed := changed_fingerprints(now, then, label):
            yield f"for {label}, {' and '.join(changed)} changed"
    if images := changed_images(then, now):
        yield f"these images are other files now: {', '.join(images)}"
