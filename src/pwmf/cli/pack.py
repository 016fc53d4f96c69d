"""`pwmf pack`."""

from pathlib import Path
from typing import Annotated

import typer

from pwmf.cli.options import Force, StudyName
from pwmf.cli.terminal import remark, say
from pwmf.core.errors import InputError, counted

_IMAGES_NAMED = 10


def pack(
    study: StudyName,
    target: Annotated[Path, typer.Argument(metavar="OUT.zip", help="The file to write.")],
    outside: Annotated[
        bool,
        typer.Option("--outside", help="Also pack what the runs read outside the study's folder."),
    ] = False,
    force: Force = False,
) -> None:
    """Write one zip in which a stranger can run `pwmf verify`.

    It holds the study file, your code, the data and images that the runs read, the results, the
    exact versions of the packages, and a guide. Images from the catalogue go in by name and
    checksum only. Every file that is packed is listed, so check the list before you pass it on.

    \b
    Example:
      pwmf pack sweep.yaml sweep.zip
    """
    if target.suffix.lower() != ".zip":
        raise InputError(f"{target}: the name of a pack must end in .zip")
    if target.is_dir() or (target.exists() and not force):
        raise InputError(f"{target} exists; choose another name, or replace a file with --force")
    from pwmf.review.packing import Pack
    from pwmf.review.subject import open_subject

    made = Pack(open_subject(study), outside)
    made.write(target)
    names = [*made.texts, *map(made.name_of, (*made.own_files, *made.results))]
    for name in names:
        say(f"  {name}")
    megabytes = target.stat().st_size / 1e6
    say(f"Packed {counted(len(names), 'file')} into {target} ({megabytes:.1f} MB).")
    notes = [
        f"{path} is outside the study's folder, so it is left out and `pwmf verify` will need it; "
        "--outside packs it"
        for path in made.left_out
    ]
    notes += [f"its study file has {new} for {old}" for old, new in made.moved_paths.items()]
    notes += [
        f"a parameter has the absolute path {path}, so the pack verifies only where that exists; "
        "write it as a relative path, and run the study again"
        for path in made.fixed_paths
    ]
    if catalogue := sum(not image.found_at for image in made.withheld):
        notes.append(
            f"it has only the name and checksum of {counted(catalogue, 'catalogue image')}"
        )
    if made.pictured:
        shown = ", ".join(made.pictured[:_IMAGES_NAMED]) + (
            ", ..." if made.pictured[_IMAGES_NAMED:] else ""
        )
        notes.append(
            f"its page and figures show {shown}; check that you may pass those pictures on"
        )
    remark(target, notes)
