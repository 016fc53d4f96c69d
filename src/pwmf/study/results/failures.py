"""failures.csv, which lists the runs that failed."""

import pandas as pd

from pwmf.core.errors import counted
from pwmf.study.results.csv_text import read_csv, write_csv
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.inputs import describe_changes
from pwmf.study.results.store import Store
from pwmf.study.spec.noise_level import MIXED_FIELDS
from pwmf.study.spec.run_key import RunKey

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
        key: {"error": f"{describe_changes(names, study.folder)} while the study was running"}
        for key, (_, names) in store.outdated.items()
        if names
    }
    failed = {key: (job, it) for job in store.jobs for key, it in job.failures.items()}
    for key, (job, failure) in failed.items():
        outdated, changes = store.outdated.get(key, (job, []))
        if not changes or job.about["time"] >= outdated.about["time"]:
            failures[key] = failure
    rows, path = unfinished[unfinished["run"].isin(failures)], folder.path / "failures.csv"
    if rows.empty:
        path.unlink(missing_ok=True)
        return {"failed": 0}
    variants = {it.key: it.label for series in study.series for it in series.variants}
    levels = {case.key: case.noise.label for case in study.seeds}
    lasting = rows["run"].isin(set().union(*map(store.lasting_failures, study.series)))
    keys = list(map(RunKey.parse, rows["run"]))
    table = rows[["image", *MIXED_FIELDS, "seed", "method", "label"]].assign(
        parameters=[variants[key.variant] for key in keys],
        error=[_printable(failures[key]["error"]) for key in rows["run"]],
        restored=rows["restored"],
        traceback=[_printable(failures[key].get("traceback", "")) for key in rows["run"]],
        noise_level=[levels[key.case] for key in keys],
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
            f"  image {it['image']}, {it['noise_level']}, seed {it['seed']}, "
            f"method {it['method']} ({it['parameters']}): {it['error']}"
            for it in rows[:_FAILURES_SHOWN].to_dict("records")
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
