"""The checks of stored runs that one call of the workflow makes, and what it keeps of them."""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path

from pwmf.study.plan.checks import CheckedRun, labels_by_check, samples_of
from pwmf.study.plan.choosing import SettingChooser
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.inputs import describe_changes
from pwmf.study.results.store import Store
from pwmf.study.results.unchecked import (
    MAX_ENTRIES,
    CheckOutcome,
    FolderState,
    UncheckedRuns,
    after_a_call,
    before_a_call,
    list_folder,
)


class Rechecks:
    """A check is named after a label. Only `begin` and `end` write a file."""

    def __init__(
        self, folder: ResultsFolder, study_files: Iterable[str | Path], *, anew: bool = False
    ) -> None:
        """With `anew`, no stored run counts."""
        self._folder, self._study, self._anew = folder, folder.described, anew
        self._is_on = bool(self._study.recheck and self._study.folder)
        top = os.path.realpath(self._study.folder or ".")
        places = (Path(path).absolute() for path in (*study_files, folder.path.parent))
        self._left_out = {
            os.path.relpath(place.parent.resolve() / place.name, top) for place in places
        }
        self.labels = labels_by_check(self._study)
        self.findings: dict[str, CheckOutcome] = {}

    @cached_property
    def due(self) -> dict[str, list[CheckedRun]]:
        """The runs that each check is to repeat, for those that have any."""
        if not self._is_on or self._anew or not self._before[0].jobs:
            return {}
        folder = self._folder
        store = Store(folder, strict=True, present=folder.present_files)
        run_groups = SettingChooser(folder, store).decide_finished(folder.study).run_groups
        found: dict[str, list[CheckedRun]] = {}
        for sample in samples_of(run_groups, store, self._before[0]):
            found.setdefault(self.check_of(sample.run_group.label), []).append(sample)
        return found

    def check_of(self, label: str) -> str:
        return next(check for check, labels in self.labels.items() if label in labels)

    def has_found_stale(self, label: str) -> bool:
        return any(
            finding.is_stale and label in self.labels[name]
            for name, finding in self.findings.items()
        )

    def notes(self) -> Iterator[str]:
        for label in dict.fromkeys(
            sample.run_group.label for samples in self.due.values() for sample in samples
        ):
            changed = describe_changes(self._before[1] or ["the study's folder"], None)
            yield (
                f"A check of {label} is due, as {changed} after its runs were stored. One run is "
                "repeated, and the others are computed again only if it differs."
            )
        if self._is_on and self._listing.skimmed:
            yield (
                f"The study's folder has over {MAX_ENTRIES:,} entries. Editing a file among these "
                f"starts no check: {', '.join(self._listing.skimmed[:3])}"
                + (" and more." if len(self._listing.skimmed) > 3 else ".")
            )

    def begin(self) -> None:
        if self._is_on:
            self._before[0].save(self._folder)

    def end(self, is_result: Callable[[Path], bool] = lambda _: False) -> None:
        """`is_result` tells the files that the user's rules have made from the study's."""
        if self._is_on:
            top, findings = str(self._study.folder), list(self.findings.values())
            record, now = self._before[0], list_folder(top, self._left_out)
            after_a_call(
                self._folder, record, now, findings, lambda path: is_result(Path(top, path))
            ).save(self._folder)

    @cached_property
    def _listing(self) -> FolderState:
        return list_folder(str(self._study.folder), self._left_out)

    @cached_property
    def _before(self) -> tuple[UncheckedRuns, list[str]]:
        return before_a_call(self._folder, self._listing)
