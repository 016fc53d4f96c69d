"""measurements.csv, the one long table that every other table and every figure is made from."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pwmf.core.errors import counted
from pwmf.filters.parameters import Multiple
from pwmf.study.results.csv_text import read_csv, write_csv
from pwmf.study.results.folder import ResultsFolder, case_name, variant_names
from pwmf.study.results.image_files import remove_outdated_images
from pwmf.study.results.inputs import PACKAGE, Inputs, describe_changes
from pwmf.study.results.loading import TEXT_COLUMNS
from pwmf.study.results.provenance import write_provenance
from pwmf.study.results.store import PARAMETER, Store, StoredRuns
from pwmf.study.spec.model import Noise, Series, Study

NOISE = list(Noise._fields)
BASELINE = -1
"""The `variant` of a run of the rule that a sweep is compared with."""

_FAILURES_SHOWN = 5
_LEADING = ["image", "sigma", "p", "seed", "method", "psnr", "ssim", "seconds", "clip", "round"]
_TRAILING = ["image_set", "impulses", "whole_pixels", "noise_seed", "restored", "method_version"]
_INTERNAL = ["variant", "run", "processor"]
_RESERVED = {*_LEADING, *_TRAILING, *_INTERNAL, "label", "blind", "ds"}
_RESERVED |= {"sigma_estimate", "p_estimate"}


def collect(folder: ResultsFolder, made_from: str | None) -> list[str]:
    """Write the measurements, the failures and the provenance of the runs that are stored.

    `made_from` is None outside the workflow, where a file that cannot be read is no error. Return
    the problems with such files.
    """
    study, present = folder.study, folder.present_files if made_from else None
    store = Store(folder, strict=made_from is not None, present=present)
    planned = pd.concat((_planned(folder, series) for series in study.series), ignore_index=True)
    wanted = set(planned["run"])
    jobs = [job for job in store.jobs if not wanted.isdisjoint(job.keys)]
    stored = pd.concat([*map(_frame, jobs)] or [pd.DataFrame()])
    stored = stored[~stored.index.duplicated(keep="last")]
    is_finished = planned["run"].isin(stored.index)
    runs = planned[is_finished].reset_index(drop=True)
    # The store also holds runs that the study has dropped, which may have columns of their own.
    measured = stored.loc[runs["run"]].dropna(axis="columns", how="all").reset_index(drop=True)
    runs = runs.join(measured.rename(columns=_column_name))
    # Sorted, so that the order of the columns does not depend on that in which jobs ended.
    others = sorted(set(runs.columns) - set(planned.columns))
    others = [it for it in (*planned, *others) if it not in (*_LEADING, *_TRAILING, *_INTERNAL)]
    runs = runs.reindex(columns=[*_LEADING, *others, *_TRAILING, *_INTERNAL])
    versions = runs["label"].map({s.label: s.denoiser.version for s in study.series})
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
    table = runs.drop(columns=_INTERNAL)
    write_csv(table[runs["variant"] != BASELINE], folder.path / "measurements.csv")
    write_csv(table[runs["variant"] == BASELINE], folder.path / "baseline.csv")
    failed = _write_failures(folder, planned[~is_finished], store)
    if folder.has_study or not (folder.path / "provenance.json").exists():
        facts = {
            "made_from": made_from,
            "runs": {"planned": len(planned), "finished": len(runs), "failed": failed},
            "methods": _methods(study, runs, store),
            "processor": "; ".join(sorted(runs["processor"].dropna().unique())),
        }
        write_provenance(folder, [job.about.get("software") for job in jobs], facts)
    for job in store.jobs if made_from else ():
        if job.path.suffix == ".npz":
            job.path.with_suffix(".jsonl").unlink(missing_ok=True)
    return store.problems


def _write_failures(folder: ResultsFolder, unfinished: pd.DataFrame, store: Store) -> int:
    # Only the workflow knows the cause. Its plan has just computed every outdated run again.
    denoiser = next((it.denoiser for it in folder.study.series if it.denoiser.is_users), None)
    failures = {
        key: {"error": f"{describe_changes(names, denoiser)} while the study was running"}
        for key, (_, names) in store.outdated.items()
        if names and denoiser
    }
    failed = {key: (job, it) for job in store.jobs for key, it in job.failures.items()}
    for key, (job, failure) in failed.items():
        if key not in failures or job.about["time"] >= store.outdated[key][0].about["time"]:
            failures[key] = failure
    rows, path = unfinished[unfinished["run"].isin(failures)], folder.path / "failures.csv"
    if rows.empty:
        path.unlink(missing_ok=True)
        return 0
    variants = {series.label: series.variants for series in folder.study.series}
    pairs = zip(rows["label"], rows["variant"], strict=True)
    table = rows[["image", *NOISE, "seed", "method", "label"]].assign(
        parameters=[variants[label][number].label for label, number in pairs],
        error=[_printable(failures[key]["error"]) for key in rows["run"]],
        restored=rows["restored"],
        traceback=[_printable(failures[key].get("traceback", "")) for key in rows["run"]],
    )
    write_csv(table, path)
    return len(table)


def describe_failures(folder: ResultsFolder) -> list[str]:
    """Return a few lines about the runs in failures.csv, or none if there is no such file."""
    path = folder.path / "failures.csv"
    if not path.exists():
        return []
    rows = read_csv(path, ["image", "method", "parameters", "error"])
    return [
        f"{counted(len(rows), 'run')} failed, so the tables are incomplete. "
        f"{path} lists them, and the same command tries them again.",
        *(
            f"  image {it['image']}, {Noise._make(it[key] for key in NOISE).label}, "
            f"seed {it['seed']}, method {it['method']} ({it['parameters']}): {it['error']}"
            for it in rows[:_FAILURES_SHOWN].to_dict("records")
        ),
    ]


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode().replace("\0", "").replace("\r", "\n")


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
    for series in study.series:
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

    The added column `variant` numbers the variants of the series that `label` names.
    """
    own, rule = (
        read_csv(folder.path / f"{n}.csv", TEXT_COLUMNS) for n in ("measurements", "baseline")
    )
    numbers = {name: number for name, (_, number) in folder.variants.items()}
    start = len(f"results/{folder.study.name}/restored/")
    own["variant"] = [numbers[target[start:].rsplit("/", 2)[0]] for target in own["restored"]]
    own = own.astype({"variant": int, "psnr": float})
    return pd.concat([own, rule.assign(variant=BASELINE)], ignore_index=True) if len(rule) else own


def _frame(stored: StoredRuns) -> pd.DataFrame:
    columns = {name: _column(values) for name, values in stored.columns.items()}
    return pd.DataFrame(columns).set_axis(stored.keys)


def _column(values: list[Any]) -> pd.Series:
    """Whole numbers and flags stay what they are beside the gaps that other methods leave."""
    return pd.Series(values, dtype=float if all(type(x) is float for x in values) else object)


def _column_name(stored: str) -> str:
    name = stored.removeprefix(PARAMETER)
    return f"parameter_{name}" if name != stored and name in _RESERVED else name


def _planned(folder: ResultsFolder, series: Series) -> pd.DataFrame:
    pairs = list(product(series.cases, series.seeds))
    draws = pd.DataFrame(
        [(case.image.name, case.image.set, *case.noise, seed) for case, seed in pairs],
        columns=["image", "image_set", *NOISE, "seed"],
    ).assign(noise_seed=np.array([case.noise_seed(seed) for case, seed in pairs], np.uint64))
    choices = pd.DataFrame(
        {
            "method": series.denoiser.name,
            "label": series.label,
            "blind": series.denoiser.blind,
            "variant": number if number < series.grid_size else BASELINE,
            **{
                f"{name}_times_rule": value.times_rule
                for name, value in variant.settings.items()
                if isinstance(value, Multiple)
            },
        }
        for number, variant in enumerate(series.variants)
    )
    starts = [f"results/{folder.study.name}/restored/{name}/" for name in variant_names(series)]
    ends = (f"{case_name(case)}_seed{seed}.tif" for case, seed in pairs)
    targets = [start + end for end in ends for start in starts]
    return draws.merge(choices, how="cross").assign(run=list(series.run_keys()), restored=targets)
