"""`pwmf status`."""

from pwmf.cli.options import Json, ResultsPath
from pwmf.cli.terminal import remark, say, say_json


def status(folder: ResultsPath, as_json: Json = False) -> None:
    """Count a study's finished, running, failed and missing runs.

    A run counts as running from the start of the job that holds it. Runs whose jobs are still in a
    cluster's queue count as missing. A swept method's baseline runs are counted with it. The
    counts are those of the study as it was last run. `pwmf run STUDY --dry-run` shows what later
    edits have made out of date.

    \b
    Example:
      pwmf status results/sweep
    """
    from pwmf.pipeline.reports import open_results
    from pwmf.study.plan.status import STATES, count_runs
    from pwmf.study.results.store import Store

    results = open_results(folder)
    store = Store(results, strict=False)
    counts = count_runs(results, store)
    totals = {state: sum(each[state] for each in counts.values()) for state in STATES}
    remark(folder, store.problems)
    if as_json:
        say_json({"study": results.study.name, **totals, "methods": counts})
        return
    say(f"Study {results.study.name}: {', '.join(f'{n:,} {state}' for state, n in totals.items())}")
    width = max(map(len, ["method", *counts]))
    say(f"  {'method':<{width}}" + "".join(f"{state:>11}" for state in STATES))
    for label, each in counts.items():
        say(f"  {label:<{width}}" + "".join(f"{each[state]:>11,}" for state in STATES))
