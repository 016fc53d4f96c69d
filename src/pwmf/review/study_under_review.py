"""The study that `pwmf verify` or `pwmf pack` is asked about, beside its results."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pwmf.core.errors import InputError, error_context
from pwmf.pipeline.reports import open_results
from pwmf.pipeline.studies import Studies
from pwmf.review.rows import provenance_of, read_rows, run_names
from pwmf.study.plan.choosing import choices_of
from pwmf.study.results.csv_text import read_csv
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.measurements import DEFAULTS, planned_runs
from pwmf.study.results.settled import Settled
from pwmf.study.spec.config import Config
from pwmf.study.spec.data_files import check_data
from pwmf.study.spec.model import BUILT_IN, RunGroup, Study
from pwmf.study.spec.study_file import is_configuration
from pwmf.study.spec.yaml_text import read_yaml


@dataclass(frozen=True)
class StudyUnderReview:
    """A study as its files are now, with the settings that its stored searches have chosen."""

    folder: ResultsFolder
    config: Config
    file: Path | None
    """The study file, or a configuration that holds the study. A built-in study has none."""
    home: Path
    """The folder that its paths start at."""

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The stored rows, by the names of their runs."""
        rows = read_rows(self.folder.path)
        return rows.set_axis(run_names(rows, by_position="restored" not in rows))

    @cached_property
    def planned(self) -> pd.DataFrame:
        """The study's runs, by the same names."""
        runs = planned_runs(self.folder.study, self.folder.study.run_groups)
        runs = runs.assign(is_baseline=runs["variant"] == DEFAULTS)
        return runs.set_axis(run_names(runs, by_position="restored" not in self.rows))

    @cached_property
    def failed(self) -> pd.Index:
        """The names of the runs in failures.csv."""
        path = self.folder.path / "failures.csv"
        return run_names(read_csv(path, None)) if path.exists() else pd.Index([], dtype=object)

    def mismatches(self) -> dict[str, str]:
        """Return the runs that are not in both the study and its table, each with what is wrong."""
        stored, planned = self.rows.index, self.planned.index
        return {
            **dict.fromkeys(stored[stored.duplicated()], "it has more than one row"),
            **dict.fromkeys(stored.difference(planned), "it has a row, but is no run of the study"),
            **dict.fromkeys(
                planned.difference(stored.union(self.failed)), "the study has it, but no row does"
            ),
            **{
                f"{run_group.label} at {run_group.cases[0].noise.label}": (
                    "its search or its tuning is unfinished"
                )
                for run_group in self.folder.study.run_groups
                if run_group.is_undecided
            },
        }


def open_for_review(named: str) -> StudyUnderReview:
    """Read a study file, a configuration or a built-in study, and find its results."""
    file, config = None if named in BUILT_IN else Path(named), {"study": named}
    if file and file.is_file():
        with error_context(file):
            written = read_yaml(file)[0]
        if is_configuration(written):
            config = {
                key: value for key, value in written.items() if value not in ("", "null", "~")
            }
    studies = Studies(config, Path("results"))
    name, is_inline = studies.chosen, isinstance(studies.config.study, dict)
    file = None if name in BUILT_IN else file if is_inline else Path(studies.config.study)
    home = file.resolve().parent if file and not is_inline else Path.cwd()
    places = [Path("results", name), home / "results" / name]
    path = next((place for place in places if (place / "measurements.csv").is_file()), None)
    if path is None:
        raise InputError(f"there is no {places[0] / 'measurements.csv'}; `pwmf run` makes it")
    if name in BUILT_IN:
        config |= _built_in_settings(provenance_of(path).get("study", {}))
    studies = Studies(config, path.parent) if name in BUILT_IN or path != places[0] else studies
    folder = studies.folder(name)
    check_data(folder.described, folder.settled.data)
    study = folder.study
    if study.is_adaptive:
        study = _with_stored_choices(study, open_results(path).study)
    settled = Settled(folder.settled.data, choices_of(study))
    folder = ResultsFolder(path.absolute(), folder.described, folder.earlier, settled)
    return StudyUnderReview(folder, studies.config, file, home)


def _built_in_settings(described: dict[str, Any]) -> dict[str, Any]:
    keys = {"seeds": "seeds", "crop": "demo_crop", "extra_methods": "extra_methods"}
    settings = {key: described[name] for name, key in keys.items() if name in described}
    return settings | {"paper": described.get("paper")}


def _with_stored_choices(study: Study, stored: Study) -> Study:
    def place(run_group: RunGroup) -> tuple[Any, ...]:
        return run_group.label, run_group.role, run_group.cases[0].noise.label

    waiting: dict[tuple[Any, ...], list[RunGroup]] = {}
    for run_group in stored.run_groups:
        waiting.setdefault(place(run_group), []).append(run_group)
    decided = []
    for run_group in study.run_groups:
        same = waiting[place(run_group)].pop(0) if waiting.get(place(run_group)) else run_group
        is_alike = (same.parameters, same.size) == (run_group.parameters, run_group.size)
        decided.append(replace(run_group, chosen=same.chosen) if is_alike else run_group)
    return replace(study, run_groups=tuple(decided))
