"""Whether a folder's winners, tables and summary follow from its measurements and study."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from pwmf.core.errors import InputError
from pwmf.pipeline.reports import complete_report_of
from pwmf.report.contents import Report
from pwmf.review.rows import differ, provenance_of
from pwmf.review.subject import Subject
from pwmf.study.results.csv_text import read_csv
from pwmf.study.results.folder import FORMAT_VERSION
from pwmf.study.spec.values import settings_label

_SAME_MEAN = 1e-9
_NEW_IN_FORMAT_4 = ("low", "high", "seconds", "_best", "_significant")
"""The endings of the columns that earlier formats worked out by other rules."""


@dataclass(frozen=True)
class PublishedCheck:
    differences: dict[str, str]
    """What is wrong, by the name of a file or of a winner."""
    checked: list[str]
    unchecked: list[str]


def check_published(subject: Subject) -> PublishedCheck:
    """This runs none of the study's code."""
    path, report = subject.folder.path, complete_report_of(subject.folder)
    has_tables = (path / "summary.md").exists() or any(path.glob("tables/*.*"))
    is_earlier = provenance_of(path).get("format_version", 1) < FORMAT_VERSION
    try:
        report.runs  # noqa: B018
    except (InputError, KeyError, ValueError, OSError):
        is_usable = not subject.mismatches() and not is_earlier
        broken = {"measurements.csv": "the tables cannot be made from it"} if is_usable else {}
        return PublishedCheck(broken, [], ["the winners", "the tables", "the summary"])
    differences = dict(_wrong_winners(report))
    checked = ["each winner"] if any(it.role == "winner" for it in report.study.series) else []
    if not has_tables:
        return PublishedCheck(differences, checked, ["the tables, as there are none"])
    with tempfile.TemporaryDirectory(prefix="pwmf-tables-") as place:
        report.write_tables_into(Path(place))
        for fresh in sorted(it for it in Path(place).rglob("*") if it.is_file()):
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
    for outcome in (it for it in report.outcomes.judged if it.best != it.tuning.best):
        tuning, means = outcome.tuning, outcome.tuning.means[score.name]
        if not abs(means.get(outcome.best, float("nan")) - means[tuning.best]) <= _SAME_MEAN:
            stored, best = (
                settings_label(tuning.settings[it]) for it in (outcome.best, tuning.best)
            )
            name = f"the winner of {outcome.label} at {outcome.condition.noise.label}"
            yield name, f"it is {stored}, but {best} is best on the images of tune_on"


def _difference(stored: Path, fresh: Path, is_earlier: bool) -> str:
    """Git and editors may change the ends of lines, and spreadsheets the last digits."""
    if not stored.is_file():
        return "it is missing"
    not_following = "does not follow from the measurements and the study file"
    if stored.suffix != ".csv":
        texts = (it.read_text("utf-8-sig", "replace").splitlines() for it in (stored, fresh))
        lines = enumerate(zip_longest(*texts), 1)
        return next(
            (f"line {n} {not_following}" for n, (a, b) in lines if (a or "") != (b or "")), ""
        )
    try:
        ours, theirs = (read_csv(it, None).fillna("") for it in (stored, fresh))
    except (ValueError, UnicodeError):
        return "it is not a table that pwmf has written"
    if len(ours) != len(theirs) or not (is_earlier or ours.columns.equals(theirs.columns)):
        return f"its rows or columns do {not_following.removeprefix('does ')}"
    for name in ours.columns.intersection(theirs.columns):
        is_comparable = not (is_earlier and name.endswith(_NEW_IN_FORMAT_4))
        if is_comparable and differ(name, ours[name], theirs[name], strictly=True).any():
            return f"the column {name} {not_following}"
    return ""
