"""From a cell of a table back to its runs: their parameters and scores, and how to repeat them."""

from functools import cached_property

import pandas as pd

from pwmf.core.errors import some_of
from pwmf.report.table import Origin, number
from pwmf.scores.score import Score
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import choosing_scores
from pwmf.study.results.provenance import StudyCommand
from pwmf.study.spec.columns import FIXED, USUAL_VALUES
from pwmf.study.spec.model import Case
from pwmf.study.spec.values import value_label

_PREFIX = "parameter_"
_ESTIMATES = ("sigma_estimate", "p_estimate")


class Origins:
    """`runs` are the rows of `read_runs`."""

    def __init__(self, folder: ResultsFolder, runs: pd.DataFrame) -> None:
        self._folder, self._runs = folder, runs

    def of_runs(self, title: str, row_numbers: pd.Index | pd.Series, scores: list[Score]) -> Origin:
        """Describe some runs of one method at one noise level, by image or else by seed."""
        runs, study = self._runs.loc[row_numbers], self._folder.study
        used = self._parameters(runs)
        varying = [name for name in used if used[name].nunique() > 1]
        key = "image" if runs["image"].nunique() > 1 else "seed"
        by_key = runs.groupby(key, sort=key == "seed")
        shown = {
            score.heading: by_key[score.name]
            .mean()
            .map(lambda x, shown=score: number(x, shown.number_format))
            for score in scores
        }
        if key == "image" and runs["seed"].nunique() > 1:
            shown = {"Seeds": by_key.size().astype(str), **shown}
        if varying:
            groups = used[varying].groupby(runs[key], sort=key == "seed")
            shown["Parameters"] = pd.Series({name: _described(own) for name, own in groups})
        rows = (
            pd.DataFrame(shown).loc[list(by_key.groups)].rename_axis(key.capitalize()).reset_index()
        )
        noise = self._cases[runs["case"].iloc[0]].noise
        file = f"scores/{choosing_scores(study, runs['label'].iloc[0], noise)}.csv"
        return Origin(title, _described(used), rows, self._command.repeating(file), file)

    def of_measurement(self, title: str, parameters: str, rows: pd.DataFrame, file: str) -> Origin:
        """Describe a number that is no score, and has a file of its own."""
        return Origin(title, parameters, rows, self._command.repeating(file), file)

    def parameters_of(self, row_numbers: pd.Index) -> str:
        return _described(self._parameters(self._runs.loc[row_numbers]))

    def _parameters(self, runs: pd.DataFrame) -> pd.DataFrame:
        used = runs[self._parameter_columns].dropna(axis="columns", how="all")
        return used.rename(columns=lambda name: name.removeprefix(_PREFIX))

    @cached_property
    def _parameter_columns(self) -> list[str]:
        study = self._folder.study
        given = {name for run_group in study.run_groups for name in run_group.parameters}
        others = {*FIXED, "case", *(score.name for score in study.all_scores)}
        others |= {name for case in self._cases for name in case.noise.columns}
        others |= {*USUAL_VALUES, "trial", "data_range", "image_data_range"} - given
        others |= {f"{name}_times_rule" for name in given} - given
        others |= {name for name in given if _PREFIX + name in self._runs}
        return [name for name in self._runs.columns if name not in others or name in _ESTIMATES]

    @cached_property
    def _cases(self) -> list[Case]:
        return list(self._folder.study.seeds_by_case)

    @cached_property
    def _command(self) -> StudyCommand:
        return StudyCommand.read(self._folder)


def _described(parameters: pd.DataFrame) -> str:
    """Return, for example, "sigma_m=8 to 12, patch_size=9"."""
    described = []
    for name, column in parameters.items():
        values = [_short(value) for value in column.dropna().drop_duplicates()]
        if len(values) > 1 and column.dtype.kind in "if":
            values = [f"{_short(column.min())} to {_short(column.max())}"]
        described.append(f"{name}={some_of(values)}")
    return ", ".join(described)


def _short(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else value_label(value)
