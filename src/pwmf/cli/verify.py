"""`pwmf verify`."""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from pwmf.cli.options import StudyName
from pwmf.cli.terminal import progress_bar, say
from pwmf.core.errors import InputError, counted, some_of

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
    from pwmf.review.subject import open_subject

    subject = open_subject(study)
    with progress_bar("Verifying") as advance:
        found = verifying.verify(subject, sample, seed, cores or resolve_threads(None), advance)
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
    say(_last_line(found, is_verified, any(it.is_searched for it in subject.folder.study.series)))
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
