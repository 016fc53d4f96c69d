"""The table `cost`: which runs stand for each method, and their time and memory."""

from collections import Counter

from pwmf.core.errors import InputError
from pwmf.core.streams import spread
from pwmf.report.outcomes import Outcome, Outcomes
from pwmf.report.table import Cell, Column, Table, in_three_digits
from pwmf.report.table_files import latex_labels, write_table
from pwmf.study.results.csv_text import read_csv
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.spec.model import MAX_LEVELS, MethodSetting, Run, Study

CALLS = "cost/calls.csv"

_PLACES = {"image": "Image", "noise": "Noise"}
_TEXTS = ["image", "noise", "method", "parameters", "processor"]


def cost_contests(study: Study, found: Outcomes) -> list[dict[str, Run]]:
    """Return a run of each method, for each set at each noise level, or for a dozen of those."""
    if not (contests := found.contests()):
        raise InputError("no method has a finished run, so there is no cost to measure")
    taken = set(spread(len(contests), MAX_LEVELS))
    labels = {outcome.label for place in taken for outcome in contests[place]}
    for place, contest in enumerate(contests):
        if further := {outcome.label for outcome in contest} - labels:
            taken.add(place)
            labels |= further
    return [_runs_on_one_image(study, contests[place]) for place in sorted(taken)]


def _runs_on_one_image(study: Study, contest: list[Outcome]) -> dict[str, Run]:
    """Take the first of the noisy images on which the most methods have a result."""
    judged = [
        outcome.runs.reset_index().set_index(["case", "seed"])["variant"] for outcome in contest
    ]
    counts = Counter(draw for method_settings in judged for draw in method_settings.index)
    cases, runs = list(study.seeds_by_case), {}
    for outcome, method_settings in zip(contest, judged, strict=True):
        draw = min(method_settings.index, key=lambda draw: (-counts[draw], draw))
        case, seed = cases[draw[0]], int(draw[1])
        run_group = next(
            run_group
            for run_group in study.run_groups
            if run_group.label == outcome.label and case in run_group.cases
        )
        settings = outcome.tuning.settings[method_settings[draw]]
        runs[outcome.label] = Run(case, seed, MethodSetting(run_group.denoiser, settings))
    return runs


def write_cost_table(folder: ResultsFolder) -> None:
    """Write tables/cost.* from the timed calls."""
    study, calls = folder.study, read_csv(folder.path / CALLS, _TEXTS)
    by_run = calls.groupby([*_PLACES, "method"], sort=False)
    data = by_run.first().drop(columns="round")
    data = data.assign(seconds=by_run["seconds"].median(), calls=by_run.size()).reset_index()
    order = {label: place for place, label in enumerate(study.methods)}
    data = data.assign(
        block=data.groupby(list(_PLACES), sort=False).ngroup(), place=data["method"].map(order)
    )
    data = data.sort_values(["block", "place"])

    places = [key for key in _PLACES if data[key].nunique() > 1]
    has_threads = bool(data["threads"].max() > 1)
    columns = [Column(_PLACES[key], numeric=False) for key in places]
    columns += [Column("Method", numeric=False), *[Column("Threads")] * has_threads]
    columns += [Column("Time (s)"), Column("Peak memory (MB)")]
    blocks = [
        [
            [Cell("" if place else row[key]) for key in places]
            + [Cell(row["method"]), *[Cell(str(row["threads"]))] * has_threads]
            + [Cell(in_three_digits(row["seconds"])), Cell(f"{row['peak_mb']:.0f}")]
            for place, row in enumerate(block.to_dict("records"))
        ]
        for _, block in data.groupby("block")
    ]
    notes = [
        f"The {_PLACES[key].lower()} is {data[key].iloc[0]}."
        for key in _PLACES
        if key not in places
    ]
    notes += [
        f"Measured on {'' if has_threads else 'one thread of '}{data['processor'].iloc[0]}, with "
        "no other job of this study running beside it. The methods are called in turn, each after "
        "a call to warm up, and a time is the median of those calls.",
        "Memory is the most that loading a method and calling it once adds to a Python that has "
        "NumPy. It includes the method's libraries and weights, and the processes that it starts. "
        "A GPU's memory is not counted.",
    ]
    if any(run_group.axes for run_group in study.run_groups):
        notes.append("A tuned method has the setting that the leaderboard judges on that image.")
    if any(run_group.denoiser.program for run_group in study.run_groups):
        notes.append("The time of an outside program includes its start, and its files.")
    if lacking := [label for label in study.methods if label not in set(data["method"])]:
        notes.append(f"Left out, as their runs failed: {', '.join(lacking)}.")
    data = data.drop(columns=["block", "place"]).round({"seconds": 6, "peak_mb": 1})
    table = Table("cost", "Time and memory", columns, blocks, data, (" ".join(notes),))
    write_table(table, folder.path / "tables", latex_labels(study))
    folder.note_report_part("cost")


def remove_outdated_cost(folder: ResultsFolder) -> None:
    """The table is made only on request, and must not outlive the runs that it describes."""
    if "cost" in folder.outdated_report_parts():
        for pattern in ("tables/**/cost.*", CALLS, "work/reported/cost"):
            for path in folder.path.glob(pattern):
                path.unlink()
