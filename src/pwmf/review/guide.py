"""The README of a pack."""

import os
import shlex
import stat
import textwrap
from collections.abc import Iterator
from typing import Any

from pwmf.core.sources import checksum
from pwmf.review.pack_plan import PackPlan
from pwmf.review.requirements import Requirement
from pwmf.review.rows import TOLERANCE


def guide(plan: PackPlan, record: dict[str, Any], pins: str, own: Requirement) -> str:
    """`pins` names the file of requirements, and `own` is pwmf's."""
    return "\n\n".join([*_steps(plan, record, pins, own), *_absent(plan)]) + "\n"


def _steps(plan: PackPlan, record: dict[str, Any], pins: str, own: Requirement) -> Iterator[str]:
    denoisers = (series.denoiser for series in plan.subject.folder.study.series)
    programs = sorted({os.path.basename(it.program.command[0]) for it in denoisers if it.program})  # noqa: PTH119
    executables = (it for it in plan.own_files if it.stat().st_mode & stat.S_IXUSR)
    steps = [
        f"chmod +x {shlex.quote(f'./{plan.name_of(it)}')}"
        for it in executables
        if it.name in programs
    ]
    is_found = not own.line.startswith("#")
    steps += [f"pip install {shlex.quote(own.line.partition('  #')[0])}"] if is_found else []
    steps.append(f"pip install --requirement {pins}")
    inside = plan.name_of(plan.working_folder)
    steps += [f"cd {shlex.quote(inside)}"] if inside != "." else []
    steps.append(f"pwmf verify {shlex.quote(plan.study_argument)}")
    local = (
        "That pwmf was installed from a local copy, and is not in this pack. Get it from the "
        "authors or from its repository, and install it with `pip install FOLDER`. Then run this:"
    )
    yield "# How to verify this study"
    yield textwrap.fill(
        f"It was run with Python {record.get('python')} and pwmf "
        f"{record.get('packages', {}).get('pwmf')}, from the source "
        f"{record.get('source_revision')}. {'Run this here:' if is_found else local}"
    )
    yield _listing(steps)
    yield textwrap.fill(
        "The last one computes every run again, and compares it with measurements.csv to "
        f"within {TOLERANCE}. It also builds the tables and the summary again. Add `--sample 20` "
        "for a quick check. It runs the code in this pack with your permissions, so read that "
        "first. The findings are in:"
    )
    yield _listing([plan.name_of(plan.results / "report.html")])
    if programs:
        yield "It starts these programs, which must be installed unless they are in the pack:"
        yield _listing(programs)


def _absent(plan: PackPlan) -> Iterator[str]:
    if catalogue := [image for image in plan.withheld if not image.found_at]:
        yield textwrap.fill(
            "These images are from pwmf's catalogue, and are not in the pack, as some may "
            "not be passed on. pwmf finds or downloads them, and checks their SHA-256:"
        )
        yield _listing([f"{image.checksum}  {image.name}" for image in catalogue])
    if plan.left_out:
        yield "The runs also read these files, which are not in the pack. Each has its SHA-256:"
        yield _listing([f"{checksum(path)}  {plan.shown(path)}" for path in plan.left_out])
    if plan.secrets:
        yield "These files look like secrets, and are not in the pack. You may need your own:"
        yield _listing(list(map(plan.shown, plan.secrets)))
    if plan.pictured:
        yield "report.html and figures/ have pictures of these images, which are not packed:"
        yield _listing(plan.pictured)
    elif plan.withheld:
        yield "No picture in the pack shows an image that is not in it."


def _listing(lines: list[str]) -> str:
    return "\n".join("    " + " ".join(line.splitlines()) for line in lines)
