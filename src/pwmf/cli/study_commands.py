"""The commands that build a study, report on it and check it."""

import atexit
import gc
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pwmf.cli.options import Force, Json, ResultsPath, StudyName
from pwmf.cli.terminal import progress_bar, remark, say, say_json
from pwmf.core.errors import InputError, counted, some_of


def run(context: typer.Context) -> None:
    """Run a study into ./results/<study>/.

    \b
      pwmf run [paper | paper-full | demo | STUDY.yaml] [TARGET ...] [Snakemake's options]

    With no study, run `paper` if its images are at hand, and otherwise `demo`. Only what is not
    finished is computed. A target is any file of the results, or a step such as `images` or
    `tables`. If you give one, only what it needs is built; a table needs all of the runs. The
    target `cost` measures each method's time and memory. `--config KEY=VALUE` changes a setting for
    this command, and `snakemake --help` lists the other options.

    \b
    Examples:
      pwmf run demo --config seeds=2
      pwmf run paper results/paper/tables/table4.md
      pwmf run sweep.yaml --dry-run
      pwmf run sweep.yaml --cores 4
      pwmf run sweep.yaml cost
      pwmf run sweep.yaml results/sweep/restored/pwmf/camera/sigma10_p0.2_seed0.tif
      pwmf run sweep.yaml --executor slurm
    """
    if os.name != "posix":
        raise InputError("studies need a POSIX system, such as Linux or WSL")
    from pwmf.pipeline.interrupts import CtrlC

    ctrl_c = CtrlC()  # before the slow imports
    from pwmf.pipeline.supervisor import Supervisor

    atexit.register(gc.freeze)  # a last collection of what was imported takes half a second
    sys.exit(Supervisor(context.args, ctrl_c).run())


def status(folder: ResultsPath, as_json: Json = False) -> None:
    """Count a study's finished, running, failed and missing runs.

    A run counts as running from the start of the job that holds it. Runs whose jobs are still in a
    cluster's queue count as missing. A swept method's runs with its defaults count too. The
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
    totals = {state: sum(by_state[state] for by_state in counts.values()) for state in STATES}
    remark(folder, store.problems)
    if as_json:
        say_json({"study": results.study.name, **totals, "methods": counts})
        return
    say(f"Study {results.study.name}: {', '.join(f'{n:,} {state}' for state, n in totals.items())}")
    width = max(map(len, ["method", *counts]))
    say(f"  {'method':<{width}}" + "".join(f"{state:>11}" for state in STATES))
    for label, by_state in counts.items():
        say(f"  {label:<{width}}" + "".join(f"{by_state[state]:>11,}" for state in STATES))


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


if TYPE_CHECKING:
    from pwmf.review.verifying import Verification


def verify(
    study: StudyName,
    sample: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Check only N runs, drawn at random.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The seed of that draw.")] = 0,
    cores: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The cores to use. By default, all.")
    ] = None,
) -> None:
    """Compute a study's runs, winners, tables and summary again, and compare them with its own.

    This runs the study's own code and programs, with your permissions, so read a stranger's first.

    The tolerance is 0.005 dB in PSNR, and 0.05% in any other score. Runs that are listed as failed
    are tried too. Each run, winner or file that differs is named, and the status is then 1. A
    difference in software is named too, but is no failure. The last line says what was checked and
    what was not. The work is done in a temporary folder, and no result is changed.

    \b
    Examples:
      pwmf verify sweep.yaml
      pwmf verify paper --sample 20
    """
    if os.name != "posix":
        raise InputError("studies need a POSIX system, such as Linux or WSL")
    from pwmf.core.threads import resolve_threads
    from pwmf.review import verifying
    from pwmf.review.rows import TOLERANCE
    from pwmf.review.study_under_review import open_for_review

    reviewed = open_for_review(study)
    with progress_bar("Verifying") as advance:
        found = verifying.verify(reviewed, sample, seed, cores or resolve_threads(None), advance)
    for name, cause in found.differences.items():
        say(f"differs: {name}: {cause}")
    for line in found.software:
        say(f"note: {line}")
    if found.checked and not found.software:
        say("The software, the methods' code and the images are those that made the results.")
    say(f"The tolerance is {TOLERANCE}.")
    is_verified = bool(found.checked and not found.differences)
    if is_verified:
        say(f"The largest change in PSNR is {found.largest_db:.2g} dB.")
    say(
        _last_line(
            found,
            is_verified,
            any(run_group.is_searched for run_group in reviewed.folder.study.run_groups),
        )
    )
    raise typer.Exit(0 if is_verified else 1)


def _last_line(found: "Verification", is_verified: bool, has_search: bool) -> str:
    scope = f"{found.checked:,} of {counted(found.stored, 'run')} computed again"
    if not is_verified:
        verdict = (
            f"NOT VERIFIED: {scope}, and {counted(len(found.differences), 'difference')} found."
        )
    elif failed := found.failed_again:
        verdict = f"Verified: {scope}, of which {failed:,} failed as listed, and the others agree."
    else:
        verdict = f"Verified: {scope}, and all agree."
    checked = found.published.checked
    unchecked = [counted(found.stored - found.checked, "other run")] * (
        found.checked < found.stored
    )
    unchecked += found.published.unchecked + ["which settings a search proposed"] * has_search
    also = f" Also checked: {some_of(checked)}." if checked else ""
    return f"{verdict}{also} Not checked: {'; '.join([*unchecked, 'the times, figures and page'])}."


def pack(
    study: StudyName,
    target: Annotated[Path, typer.Argument(metavar="OUT.zip", help="The file to write.")],
    outside: Annotated[
        bool,
        typer.Option("--outside", help="Also pack what the runs read outside the study's folder."),
    ] = False,
    force: Force = False,
    sample: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            help="Try N runs in an unpacked copy. By default, one of each method, or three.",
        ),
    ] = None,
) -> None:
    """Write one zip in which a stranger can run `pwmf verify`.

    It holds the study file, your code, the data and images that the runs read, the results, the
    exact versions of the packages, and a guide. Images from the catalogue go in by name and
    checksum only. Your folders and your machine's name are taken out of the results, and likely
    secrets are left out. The zip is written only if a sample of runs verifies in an unpacked copy.
    Every file that is packed is listed, so check the list before you pass it on.

    \b
    Example:
      pwmf pack sweep.yaml sweep.zip
    """
    if target.suffix.lower() != ".zip":
        raise InputError(f"{target}: the name of a pack must end in .zip")
    if target.is_dir() or (target.exists() and not force):
        raise InputError(f"{target} exists; choose another name, or replace a file with --force")
    from pwmf.review.pack_plan import PackPlan
    from pwmf.review.packing import write_pack
    from pwmf.review.study_under_review import open_for_review

    packed = write_pack(PackPlan(open_for_review(study), outside), target, sample)
    for name in packed.names:
        say(f"  {name}")
    say(f"In an unpacked copy: {packed.tried}" if packed.tried else "No run was tried in a copy.")
    megabytes = target.stat().st_size / 1e6
    say(f"Packed {counted(len(packed.names), 'file')} into {target} ({megabytes:.1f} MB).")
    remark(target, packed.notes)


def diff(
    first: Annotated[Path, typer.Argument(metavar="FOLDER", help="A study's results.")],
    second: Annotated[Path, typer.Argument(metavar="OTHER", help="The results to compare with.")],
) -> None:
    """Say which methods, versions and scores differ between two results folders.

    Runs are paired by their label, setting, image, noise level and seed. A change in a score comes
    with its 95% interval. The status is 1 if the folders differ. Times are not compared, and a
    difference in software alone is only noted. No code of the studies is run.

    \b
    Example:
      pwmf diff results/before results/after
    """
    from pwmf.review.comparing import compare_folders
    from pwmf.review.rows import TOLERANCE

    found = compare_folders(first, second)
    for heading, lines in (found.differences | {"Software": found.software}).items():
        for line in [f"{heading}:", *(f"  {line}" for line in lines)] if lines else ():
            say(line)
    verdict = "differ" if found.differences else "agree"
    say(f"The folders {verdict}. They share {counted(found.shared, 'run')}.")
    say(f"The tolerance is {TOLERANCE}.")
    raise typer.Exit(1 if found.differences else 0)
