"""`pwmf pack`."""

from pathlib import Path
from typing import Annotated

import typer

from pwmf.cli.options import Force, StudyName
from pwmf.cli.terminal import remark, say
from pwmf.core.errors import InputError, counted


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
    from pwmf.review.subject import open_subject

    packed = write_pack(PackPlan(open_subject(study), outside), target, sample)
    for name in packed.names:
        say(f"  {name}")
    say(f"In an unpacked copy: {packed.tried}" if packed.tried else "No run was tried in a copy.")
    megabytes = target.stat().st_size / 1e6
    say(f"Packed {counted(len(packed.names), 'file')} into {target} ({megabytes:.1f} MB).")
    remark(target, packed.notes)
