"""measurements.csv, the one long table that every other table and every figure is made from."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pwmf.filters.parameters import Multiple
from pwmf.study.results.csv_text import read_csv, write_csv
from pwmf.study.results.failures import write_failures
from pwmf.study.results.folder import ResultsFolder, case_name, variant_namer
from pwmf.study.results.image_files import remove_outdated_images
from pwmf.study.results.inputs import PACKAGE, Inputs
from pwmf.study.results.loading import TEXT_COLUMNS
from pwmf.study.results.provenance import write_provenance
from pwmf.study.results.store import PARAMETER, Store, StoredRuns
from pwmf.study.spec.columns import FIXED, INTERNAL, LEADING, TRAILING, USUAL_VALUES
from pwmf.study.spec.model import Series, Study

BASELINE = -1
"""The `variant` of a run of the rule that a sweep is compared with."""


def collect(folder: ResultsFolder, made_from: str | None) -> list[str]:
    """Write the measurements, the failures and the provenance of the runs that are stored.

    `made_from` is None outside the workflow, where a file that cannot be read is no error. Return
    the problems with such files.
    """
    study, present = folder.study, folder.present_files if made_from else None
    store = Store(folder, strict=made_from is not None, present=present)
    planned = planned_runs(folder)
    wanted = set(planned["run"])
    jobs = [job for job in store.jobs if not wanted.isdisjoint(job.keys)]
    stored = pd.concat([*map(_frame, jobs)] or [pd.DataFrame()])
    stored = stored[~stored.index.duplicated(keep="last")]
    is_finished = planned["run"].isin(stored.index)
    runs = planned[is_finished].reset_index(drop=True)
    # The store also holds runs that the study has dropped, which may have columns of their own.
    measured = stored.loc[runs["run"]].dropna(axis="columns", how="all").reset_index(drop=True)
    runs = _joined(study, runs, measured)
    # Sorted, so that the order of the columns does not depend on that in which jobs ended.
    others = sorted(set(runs.columns) - set(planned.columns))
    others = [it for it in (*planned, *others) if it not in (*LEADING, *TRAILING, *INTERNAL)]
    scores = [score.name for score in study.all_scores if score.name not in LEADING]
    runs = runs.reindex(columns=[*LEADING, *dict.fromkeys(others + scores), *TRAILING, *INTERNAL])
    versions = runs["label"].map({s.label: s.denoiser.version for s in study.methods.values()})
    runs["method_version"] = runs["method_version"].astype(object).fillna(versions)
    absent = folder.input_status["absent"]
    if present:
        read = {
            name for inputs in _distinct(store.inputs_of.values()) for name in inputs.fingerprints
        }
        absent = sorted(it for it in read if it.startswith(PACKAGE) and present.is_absent(it))
        folder.save_input_status(store.outdated_inputs, absent)
        remove_outdated_images(folder)
    if absent:
        runs["method_version"] += [_naming(store.inputs_of.get(key), absent) for key in runs["run"]]
    table = runs.drop(columns=INTERNAL)
    write_csv(table[runs["variant"] != BASELINE], folder.path / "measurements.csv")
    write_csv(table[runs["variant"] == BASELINE], folder.path / "baseline.csv")
    failed = write_failures(folder, planned[~is_finished], store)
    if folder.has_study or not (folder.path / "provenance.json").exists():
        facts = {
            "made_from": made_from,
            "runs": {"planned": sum(map(len, study.series)), "finished": len(runs), **failed},
            "methods": _methods(study, runs, store),
            "processor": "; ".join(sorted(runs["processor"].dropna().unique())),
        }
        write_provenance(folder, [job.about.get("software") for job in jobs], facts)
    for job in store.jobs if made_from else ():
        if job.path.suffix == ".npz":
            job.path.with_suffix(".jsonl").unlink(missing_ok=True)
    return store.problems


def planned_runs(folder: ResultsFolder) -> pd.DataFrame:
    """Return a row for each run whose setting is known, with its key in the column `run`."""
    decided = [_planned(folder, series) for series in folder.study.series if series.variants]
    nothing = pd.DataFrame(columns=["label", "run", "variant", "restored"])
    return pd.concat(decided or [nothing], ignore_index=True)


def _joined(study: Study, planned: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """Add the measurements. A parameter whose name is another column's gets a prefix."""
    parameters = {it.removeprefix(PARAMETER) for it in measured.columns if it.startswith(PARAMETER)}
    # Such a parameter had the column before these two existed, and keeps it where it can.
    usual = {
        "noise": {it.noise.model for it in study.seeds},
        "split": {it.split for it in study.images},
    }
    given_up = [name for name in parameters & usual.keys() if usual[name] == {USUAL_VALUES[name]}]
    planned = planned.drop(columns=given_up)
    taken = {*FIXED, *planned.columns, *(score.name for score in study.all_scores)}
    names = {PARAMETER + it: f"parameter_{it}" if it in taken else it for it in parameters}
    return planned.join(measured.rename(columns=names))


def _distinct(inputs: Iterable[Inputs]) -> list[Inputs]:
    return list({it.key: it for it in inputs}.values())


def _naming(inputs: Inputs | None, packages: list[str]) -> str:
    """No plan can check a package that only the cluster's nodes have, so the rows name it."""
    found = inputs.fingerprints if inputs else {}
    return "".join(
        f" with {it.removeprefix(PACKAGE)} {found[it]}" for it in packages if it in found
    )


def _methods(study: Study, runs: pd.DataFrame, store: Store) -> dict[str, Any]:
    described = {}
    for series in study.methods.values():
        own = runs[runs["label"] == series.label]
        observed = filter(None, map(store.inputs_of.get, own["run"]))
        read = {name: it for inputs in _distinct(observed) for name, it in inputs.existing.items()}
        described[series.label] = {
            "method": series.denoiser.name,
            "versions": sorted(own["method_version"].unique()),
            "made_from": series.denoiser.causes | read,
        }
    return described


def read_runs(folder: ResultsFolder) -> pd.DataFrame:
    """Return the rows of measurements.csv and baseline.csv.

    Two columns are added. `variant` is the place of a row's setting in `Study.settings`, or
    BASELINE, and `case` is the place of its case in `Study.seeds`.
    """
    study = folder.study
    own, rule = (
        read_csv(folder.path / f"{n}.csv", TEXT_COLUMNS) for n in ("measurements", "baseline")
    )
    numbers = {
        name_of(settings): number
        for label, series in study.methods.items()
        for name_of in [variant_namer(series)]
        for number, settings in enumerate(study.settings[label])
    }
    cases = {case_name(case): number for number, case in enumerate(study.seeds)}
    start = len(f"results/{study.name}/restored/")
    own["variant"] = [numbers[target[start:].rsplit("/", 2)[0]] for target in own["restored"]]
    runs = pd.concat([own, rule.assign(variant=BASELINE)], ignore_index=True) if len(rule) else own
    names = ("/".join(it.rsplit("/", 2)[1:]).rpartition("_seed")[0] for it in runs["restored"])
    runs["case"] = [cases[name] for name in names]
    return runs.astype({"variant": int, "case": int} | {it.name: float for it in study.all_scores})


def _frame(stored: StoredRuns) -> pd.DataFrame:
    columns = {name: _column(values) for name, values in stored.columns.items()}
    return pd.DataFrame(columns).set_axis(stored.keys)


def _column(values: list[Any]) -> pd.Series:
    """Whole numbers and flags stay what they are beside the gaps that other methods leave."""
    return pd.Series(values, dtype=float if all(type(x) is float for x in values) else object)


def _planned(folder: ResultsFolder, series: Series) -> pd.DataFrame:
    pairs = list(product(series.cases, series.seeds))
    draws = pd.DataFrame(
        [
            {"image": case.image.name, "image_set": case.image.set, "split": case.image.split}
            | {"noise": case.noise.model, **case.noise.columns}
            for case in series.cases
        ],
        dtype=object,
    ).merge(pd.DataFrame({"seed": series.seeds}), how="cross")
    draws["noise_seed"] = np.array([case.noise_seed(seed) for case, seed in pairs], np.uint64)
    is_search = series.role == "trials"
    trials = folder.study.trials(series.label, series.cases[0].noise) if is_search else []
    choices = pd.DataFrame(
        {
            "method": series.denoiser.name,
            "label": series.label,
            "blind": series.denoiser.blind,
            "variant": number if number < series.setting_count else BASELINE,
            **({"trial": trials.index(variant.settings) + 1} if is_search else {}),
            **{
                f"{name}_times_rule": value.times_rule
                for name, value in variant.settings.items()
                if isinstance(value, Multiple)
            },
        }
        for number, variant in enumerate(series.variants)
    ).astype({"trial": object} if is_search else {})
    name_of = variant_namer(series)
    top = f"results/{folder.study.name}/restored"
    starts = [f"{top}/{name_of(variant.settings)}/" for variant in series.variants]
    ends = (f"{case_name(case)}_seed{seed}.tif" for case, seed in pairs)
    targets = [start + end for end in ends for start in starts]
    return draws.merge(choices, how="cross").assign(run=list(series.run_keys()), restored=targets)
