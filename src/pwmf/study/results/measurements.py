"""measurements.csv, the one long table that every other table and every figure is made from.

The runs that failed are listed beside it, in failures.csv.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pwmf.core.errors import counted
from pwmf.core.scale import PEAK
from pwmf.filters.parameters import Multiple
from pwmf.study.results.csv_text import read_csv, write_csv
from pwmf.study.results.earlier.opening import earlier_fingerprints
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import remove_outdated_images
from pwmf.study.results.inputs import FILE, PACKAGE, Inputs, describe_changes
from pwmf.study.results.loading import TEXT_COLUMNS
from pwmf.study.results.names import RunName, case_name, setting_namer
from pwmf.study.results.provenance import write_provenance
from pwmf.study.results.store import PARAMETER, Store, StoredRuns
from pwmf.study.spec.columns import FIXED, INTERNAL, LEADING, TRAILING, USUAL_VALUES
from pwmf.study.spec.model import RunGroup, Study
from pwmf.study.spec.noise_level import MIXED_FIELDS
from pwmf.study.spec.run_hash import RunHash

# failures.csv, which lists the runs that failed.


_FAILURES_SHOWN = 5


def write_failures(
    folder: ResultsFolder, unfinished: pd.DataFrame, store: Store, *, had_their_turn: bool
) -> dict[str, int]:
    """Write the file, or remove it if no run has failed. Return the counts for provenance.json.

    If all runs have had their turn, one that is missing has failed too.
    """
    study = folder.study
    lost = {"error": "a file in `depends` or in work/runs changed while the study was running"}
    failures = dict.fromkeys(unfinished["run"] if had_their_turn else (), lost)
    # Only the workflow knows the cause. Its jobs have just computed every outdated run again.
    failures |= {
        run_hash: {"error": f"{describe_changes(names, study.folder)} while the study was running"}
        for run_hash, (_, names) in store.outdated.items()
        if names
    }
    failed = {
        run_hash: (job, failure) for job in store.jobs for run_hash, failure in job.failures.items()
    }
    for run_hash, (job, failure) in failed.items():
        outdated, changes = store.outdated.get(run_hash, (job, []))
        if not changes or job.about["time"] >= outdated.about["time"]:
            failures[run_hash] = failure
    rows, path = unfinished[unfinished["run"].isin(failures)], folder.path / "failures.csv"
    if rows.empty:
        path.unlink(missing_ok=True)
        return {"failed": 0}
    method_settings = {
        method_setting.hash: method_setting.label
        for run_group in study.run_groups
        for method_setting in run_group.method_settings
    }
    levels = {case.hash: case.noise.label for case in study.seeds_by_case}
    lasting = rows["run"].isin(set().union(*map(store.lasting_failures, study.run_groups)))
    hashes = list(map(RunHash.parse, rows["run"]))
    table = rows[["image", *MIXED_FIELDS, "seed", "method", "label"]].assign(
        parameters=[method_settings[run_hash.method_setting] for run_hash in hashes],
        error=[_printable(failures[run_hash]["error"]) for run_hash in rows["run"]],
        restored=rows["restored"],
        traceback=[_printable(failures[run_hash].get("traceback", "")) for run_hash in rows["run"]],
        noise_level=[levels[run_hash.case] for run_hash in hashes],
        tried_again=~lasting,
    )
    write_csv(table, path)
    return {"failed": len(table)} | (
        {"in_failed_trials": int(lasting.sum())} if lasting.any() else {}
    )


def describe_failures(folder: ResultsFolder) -> list[str]:
    """Return a few lines about the failed runs that the study still needs, if there are any."""
    path = folder.path / "failures.csv"
    if not path.exists():
        return []
    rows = read_csv(path, ["image", "method", "parameters", "error", "noise_level"])
    if "tried_again" not in rows or (rows := rows[rows["tried_again"]]).empty:
        return []
    return [
        f"{counted(len(rows), 'run')} failed, so the tables are incomplete. "
        f"{path} lists them, and the same command tries them again.",
        *(
            f"  image {row['image']}, {row['noise_level']}, seed {row['seed']}, "
            f"method {row['method']} ({row['parameters']}): {row['error']}"
            for row in rows[:_FAILURES_SHOWN].to_dict("records")
        ),
    ]


def describe_failed_trials(folder: ResultsFolder) -> list[str]:
    """Return a line about the trials that failed, if there are any."""
    path = folder.path / "failures.csv"
    rows = read_csv(path, ["label", "parameters", "error"]) if path.exists() else pd.DataFrame()
    if "tried_again" not in rows or (rows := rows[~rows["tried_again"]]).empty:
        return []
    count = len(rows.drop_duplicates(["label", "parameters", "noise_level"]))
    return [
        f"{counted(count, 'trial')} failed, and the search went on without "
        f"{'it' if count == 1 else 'them'}. failures.csv has the causes, of which the first is: "
        f"{rows['error'].iloc[0]}"
    ]


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode().replace("\0", "").replace("\r", "\n")


# measurements.csv.


DEFAULTS = -1
"""The column `variant` of a run with the defaults, which a sweep is compared with."""


def collect(folder: ResultsFolder, store: Store, made_from: str | None) -> None:
    """Write the measurements, the failures and the provenance of the runs that are stored.

    `made_from` is None outside the workflow, where jobs may still be at work.
    """
    study, present = folder.study, folder.present_files if made_from else None
    planned = planned_runs(study, study.run_groups)
    runs, jobs = finished_runs(study, planned, store)
    absent = folder.input_status["absent"]
    if present:
        read = {name for inputs in store.read_by(store.inputs_of) for name in inputs.fingerprints}
        absent = sorted(
            name for name in read if name.startswith(PACKAGE) and present.is_absent(name)
        )
        folder.save_input_status(store.outdated_inputs, absent)
        remove_outdated_images(folder)
    if absent:
        one_of_each = {store.inputs_of.get(run_hash): run_hash for run_hash in runs["run"]}
        named = {
            inputs: _naming(store.read_by([run_hash]), absent)
            for inputs, run_hash in one_of_each.items()
        }
        runs["method_version"] += [named[store.inputs_of.get(run_hash)] for run_hash in runs["run"]]
    write_rows(runs[runs["variant"] != DEFAULTS], folder.path / "measurements.csv")
    write_rows(runs[runs["variant"] == DEFAULTS], folder.path / "baseline.csv")
    unfinished = planned[~planned["run"].isin(runs["run"])]
    failed = write_failures(folder, unfinished, store, had_their_turn=bool(made_from))
    if folder.has_study or not (folder.path / "provenance.json").exists():
        facts = {
            "made_from": made_from,
            "runs": {"planned": sum(map(len, study.run_groups)), "finished": len(runs), **failed},
            "methods": (methods := _methods(study, runs, store)),
            "earlier_fingerprints": earlier_fingerprints(study, _modules(study, methods)),
            "processor": "; ".join(sorted(runs["processor"].dropna().unique())),
        }
        write_provenance(folder, [job.about.get("software") for job in jobs], facts)


def write_rows(runs: pd.DataFrame, path: Path) -> None:
    write_csv(runs.drop(columns=INTERNAL), path)


def planned_runs(study: Study, run_groups: Iterable[RunGroup]) -> pd.DataFrame:
    """Return a row for each run whose setting is known, with its hash in the column `run`."""
    decided = [
        _planned(study, run_group)
        for run_group in run_groups
        if run_group.method_settings and len(run_group)
    ]
    nothing = pd.DataFrame(columns=["label", "run", "variant", "restored"])
    return pd.concat(decided or [nothing], ignore_index=True)


def finished_runs(
    study: Study, planned: pd.DataFrame, store: Store
) -> tuple[pd.DataFrame, list[StoredRuns]]:
    """Return the planned runs that are stored, with their measurements, and their jobs."""
    wanted = set(planned["run"])
    jobs = [job for job in store.jobs if not wanted.isdisjoint(job.hashes)]
    stored = pd.concat([*map(_frame, jobs)] or [pd.DataFrame()])
    runs = planned[planned["run"].isin(stored.index)].reset_index(drop=True)
    # The store also holds runs that the study has dropped, which may have columns of their own.
    measured = stored.iloc[_places(runs, stored.index, jobs)].dropna(axis="columns", how="all")
    runs = _joined(study, runs, measured.reset_index(drop=True))
    # Sorted, so that the order of the columns does not depend on that in which jobs ended.
    others = sorted(set(runs.columns) - set(planned.columns))
    others = [
        column for column in (*planned, *others) if column not in (*LEADING, *TRAILING, *INTERNAL)
    ]
    scores = [score.name for score in study.all_scores if score.name not in LEADING]
    runs = runs.reindex(columns=[*LEADING, *dict.fromkeys(others + scores), *TRAILING, *INTERNAL])
    versions = runs["label"].map({s.label: s.denoiser.version for s in study.methods.values()})
    runs["method_version"] = runs["method_version"].astype(object).fillna(versions)
    return runs, jobs


def _places(runs: pd.DataFrame, hashes: pd.Index, jobs: list[StoredRuns]) -> np.ndarray:
    """Return the place of each run among the stored ones.

    Two labels may have a run in common, which both of their jobs may have done. Each then keeps its
    own row, so that its time is the same in every file.
    """
    places = pd.Series(np.arange(len(hashes)), hashes)
    latest = places[~hashes.duplicated(keep="last")].reindex(runs["run"]).to_numpy()
    if hashes.is_unique:
        return latest
    labels = np.repeat(
        [job.about.get("label", "") for job in jobs], [len(job.hashes) for job in jobs]
    )
    shared = hashes.duplicated(keep=False)
    own = dict(zip(zip(hashes[shared], labels[shared], strict=True), places[shared], strict=True))
    pairs = zip(runs["run"], runs["label"], latest, strict=True)
    return np.array([own.get((run_hash, label), place) for run_hash, label, place in pairs], int)


def _joined(study: Study, planned: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """Add the measurements. A parameter whose name is another column's gets a prefix."""
    parameters = {
        column.removeprefix(PARAMETER)
        for column in measured.columns
        if column.startswith(PARAMETER)
    }
    # Such a parameter had the column before these two existed, and keeps it where it can.
    usual = {
        "noise": {case.noise.model for case in study.seeds_by_case},
        "split": {image.split for image in study.images},
    }
    given_up = [name for name in parameters & usual.keys() if usual[name] == {USUAL_VALUES[name]}]
    planned = planned.drop(columns=given_up)
    if "data_range" in {*parameters, *(score.name for score in study.all_scores)}:
        planned = planned.rename(columns={"data_range": "image_data_range"})
    taken = {*FIXED, *planned.columns, *(score.name for score in study.all_scores)}
    names = {
        PARAMETER + name: f"parameter_{name}" if name in taken else name for name in parameters
    }
    return planned.join(measured.rename(columns=names))


def _naming(read: list[Inputs], packages: list[str]) -> str:
    """No plan can check a package that only the cluster's nodes have, so the rows name it."""
    found = {
        package: inputs.fingerprints[package]
        for inputs in read
        for package in packages
        if package in inputs.fingerprints
    }
    return "".join(
        f" with {package.removeprefix(PACKAGE)} {found[package]}"
        for package in packages
        if package in found
    )


def _methods(study: Study, runs: pd.DataFrame, store: Store) -> dict[str, Any]:
    described = {}
    for run_group in study.methods.values():
        own = runs[runs["label"] == run_group.label]
        observed = store.read_by(own["run"])
        read = {name: value for inputs in observed for name, value in inputs.existing.items()}
        described[run_group.label] = {
            "method": run_group.denoiser.name,
            "versions": sorted(own["method_version"].unique()),
            "made_from": run_group.denoiser.fingerprints | read,
        }
    return described


def _modules(study: Study, methods: dict[str, Any]) -> list[Path]:
    names = {name for method in methods.values() for name in method["made_from"]}
    files = (name.removeprefix(FILE) for name in names if name.startswith(FILE))
    paths = (Path(str(study.folder), name) for name in files if name.endswith(".py"))
    return list(filter(Path.is_file, paths))


def read_runs(folder: ResultsFolder) -> pd.DataFrame:
    """Return the rows of measurements.csv and baseline.csv.

    Two columns are added. `variant` is the place of a row's setting in `Study.settings`, or
    DEFAULTS, and `case` is the place of its case in `Study.seeds_by_case`.
    """
    own, defaults = (
        read_csv(folder.path / f"{name}.csv", TEXT_COLUMNS) for name in ("measurements", "baseline")
    )
    return numbered(folder.study, own, defaults)


def numbered(study: Study, own: pd.DataFrame, defaults: pd.DataFrame) -> pd.DataFrame:
    """Join the rows of settings and those of defaults, with the columns that `read_runs` adds."""
    method_settings = {
        name_of(settings): number
        for label, run_group in study.methods.items()
        for name_of in [setting_namer(run_group)]
        for number, settings in enumerate(study.settings[label])
    }
    cases = {case_name(case): number for number, case in enumerate(study.seeds_by_case)}
    runs = pd.concat([own, defaults], ignore_index=True) if len(defaults) else own
    names = list(map(RunName.of_target, runs["restored"]))
    runs = runs.assign(
        variant=[method_settings[name.method_setting] for name in names[: len(own)]]
        + [DEFAULTS] * len(defaults),
        case=[cases[name.case] for name in names],
    )
    return runs.astype(
        {"variant": int, "case": int} | {score.name: float for score in study.all_scores}
    )


def _frame(stored: StoredRuns) -> pd.DataFrame:
    columns = {name: _column(values) for name, values in stored.columns.items()}
    return pd.DataFrame(columns).set_axis(stored.hashes)


def _column(values: list[Any]) -> pd.Series:
    """Whole numbers and flags stay what they are beside the gaps that other methods leave."""
    return pd.Series(values, dtype=float if all(type(x) is float for x in values) else object)


def _planned(study: Study, run_group: RunGroup) -> pd.DataFrame:
    pairs = [(case, seed) for case, seed, _ in run_group.draws()]
    draws = pd.DataFrame(
        [
            {"image": case.image.name, "image_set": case.image.set, "split": case.image.split}
            | {"data_range": case.image.data_range or (None if case.image.found_at else PEAK)}
            | {"noise": case.noise.model, **case.noise.columns}
            for case, _ in pairs
        ],
        dtype=object,
    )
    draws["seed"] = [seed for _, seed in pairs]
    draws["noise_seed"] = np.array([case.noise_seed(seed) for case, seed in pairs], np.uint64)
    is_search = run_group.role == "trials"
    trials = study.trials(run_group.label, run_group.cases[0].noise) if is_search else []
    choices = pd.DataFrame(
        {
            "method": run_group.denoiser.name,
            "label": run_group.label,
            "blind": run_group.denoiser.blind,
            "variant": number if number < run_group.setting_count else DEFAULTS,
            **({"trial": trials.index(method_setting.settings) + 1} if is_search else {}),
            **{
                f"{name}_times_rule": value.times_rule
                for name, value in method_setting.settings.items()
                if isinstance(value, Multiple)
            },
        }
        for number, method_setting in enumerate(run_group.method_settings)
    ).astype({"trial": object} if is_search else {})
    name_of = setting_namer(run_group)
    method_settings = [
        name_of(method_setting.settings) for method_setting in run_group.method_settings
    ]
    targets = [
        RunName(method_setting, name, seed).target(study.name)
        for case, seed, share in run_group.draws()
        for name in [case_name(case)]
        for method_setting in method_settings[share]
    ]
    first = run_group.numbers.start % len(method_settings)
    runs = draws.merge(choices, how="cross").iloc[first : first + len(run_group)]
    return runs.assign(run=list(run_group.run_hashes()), restored=targets)
