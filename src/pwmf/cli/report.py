"""`pwmf report`."""

from pwmf.cli.options import ResultsPath
from pwmf.cli.terminal import remark, say


def report(folder: ResultsPath) -> None:
    """Build a study's report from the runs that are finished.

    This needs the results folder alone, and runs no filter. It works while jobs are running, after
    failures, and on another machine. If runs are missing, every table says so.

    \b
    Example:
      pwmf report results/sweep
    """
    from pwmf.pipeline.reports import report_finished_runs

    remark(folder, report_finished_runs(folder))
    say(str(folder / "report.html"))
