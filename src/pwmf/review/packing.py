"""Write one zip with all that a stranger needs in order to verify a study, and try it first."""

import json
import re
import shlex
import shutil
import stat
import subprocess
import sys
import tempfile
import textwrap
import zipfile
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from pwmf.core.disk import atomic_path
from pwmf.core.errors import InputError, counted, some_of
from pwmf.core.sources import checksum
from pwmf.review.pack_plan import PackPlan, check_current, package_versions
from pwmf.review.privacy import Anonymiser, copy_results, holds_a_key, names_the_author
from pwmf.review.rows import TOLERANCE, provenance_of

# A pack's requirements.txt, and where the packages are that a stranger's pip would not find.


class Requirement(NamedTuple):
    line: str
    warning: str = ""


def requirement(name: str, version: str) -> Requirement:
    """Return the line that installs a package as it was installed here, as far as one can."""
    public, _, build = version.partition("+")
    pin = f"{name}=={public}"
    try:
        installed = metadata.distribution(name)
    except metadata.PackageNotFoundError:
        installed = None
    origin = json.loads((installed and installed.read_text("direct_url.json")) or "{}")
    if address := _address(origin):
        return Requirement(f"{name} @ {address}", f"{name} is from {address}, which may name you")
    if origin:
        return Requirement(
            f"# {name} {version} came from a local folder or file, and is not in this pack",
            f"{name} was installed from a local folder or file; tell your reader where to get it",
        )
    if installed and (installed.read_text("INSTALLER") or "").strip() == "conda":
        warning = f"{name} was installed by conda, and pip may not have it, or have another build"
        return Requirement(f"{pin}  # installed by conda", warning)
    if build:
        warning = f"{name} is the build {version}, and pip may install another build of {public}"
        return Requirement(f"{pin}  # the runs used the build {version}", warning)
    return Requirement(pin)


def _address(origin: dict) -> str:
    """Return where pip finds a package on the web, without any user's name or password."""
    address = re.sub(r"(?<=://)(?!git@)[^/@]*@", "", origin.get("url", ""))
    if not address or address.startswith("file:"):
        return ""
    address = address.partition("?")[0]
    if system := origin.get("vcs_info"):
        address = f"{system['vcs']}+{address}@{system['commit_id']}"
    return address + (f"#subdirectory={origin['subdirectory']}" if "subdirectory" in origin else "")


def warnings_of(requirements: list[Requirement]) -> Iterator[str]:
    """A conda environment would have a line for each of its packages."""
    warnings = [requirement.warning for requirement in requirements if requirement.warning]
    by_conda = [warning.partition(" ")[0] for warning in warnings if " by conda" in warning]
    yield from (warning for warning in warnings if " by conda" not in warning)
    if by_conda:
        yield f"conda installed {some_of(by_conda)}; pip may lack those, or have other builds"


# The README of a pack.


def guide(plan: PackPlan, record: dict[str, Any], pins: str, own: Requirement) -> str:
    """`pins` names the file of requirements, and `own` is pwmf's."""
    return "\n\n".join([*_steps(plan, record, pins, own), *_absent(plan)]) + "\n"


def _steps(plan: PackPlan, record: dict[str, Any], pins: str, own: Requirement) -> Iterator[str]:
    denoisers = (run_group.denoiser for run_group in plan.reviewed.folder.study.run_groups)
    programs = sorted(
        {Path(denoiser.program.command[0]).name for denoiser in denoisers if denoiser.program}
    )
    executables = (file for file in plan.own_files if file.stat().st_mode & stat.S_IXUSR)
    steps = [
        f"chmod +x {shlex.quote(f'./{plan.name_of(executable)}')}"
        for executable in executables
        if executable.name in programs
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


# The zip.


_CAUSES_SHOWN = 3
_NAMED = 10


class PackSummary(NamedTuple):
    names: list[str]
    tried: str
    """What `pwmf verify` said of the unpacked copy."""
    notes: list[str]


def write_pack(plan: PackPlan, target: Path, sample: int | None) -> PackSummary:
    """Nothing is written unless `sample` runs verify in a copy. With None a few are tried."""
    reviewed = plan.reviewed
    check_current(reviewed, plan.store)
    record = provenance_of(reviewed.folder.path)
    versions = package_versions(reviewed, plan.store, record.get("packages", {}))
    needs = [requirement(name, version) for name, version in versions.items()]
    own = requirement("pwmf", record.get("packages", {}).get("pwmf", ""))
    taken = set(map(plan.name_of, plan.own_files))
    readme, pins = (_free(name, taken) for name in ("README.md", "requirements.txt"))
    texts = {
        readme: guide(plan, record, pins, own),
        pins: "".join(f"{need.line}\n" for need in needs),
    }
    texts |= {plan.name_of(plan.own_files[0]): plan.study_text} if plan.moved_paths else {}
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(target) as partial:
        names, telling = _write_zip(plan, texts, partial)
        tried, notes = _try(plan, partial, sample) if sample != 0 else ("", [])
    if telling:
        notes.append(f"{some_of(telling, _NAMED)} may name you, by the path of your home folder")
    return PackSummary(names, tried, [*_notes(plan), *notes, *warnings_of([own, *needs])])


def _write_zip(plan: PackPlan, texts: dict[str, str], target: Path) -> tuple[list[str], list[str]]:
    """Return the names of the files, and of those among them that tell who made them."""
    anonymiser = Anonymiser(plan.reviewed.home, plan.moved_paths, plan.fixed_paths)
    with (
        tempfile.TemporaryDirectory(prefix="pwmf-pack-") as place,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
    ):
        copy = Path(place, "results", plan.results.name)
        copy_results(plan.reviewed.folder, plan.store, copy, anonymiser, plan.withheld)
        files = {plan.name_of(path): path for path in plan.own_files}
        for path in sorted(filter(Path.is_file, copy.rglob("*"))):
            files[plan.name_of(plan.results / path.relative_to(copy))] = path
        for name, text in texts.items():
            archive.writestr(name, text)
            archive.getinfo(name).external_attr = 0o644 << 16
        for name in (name for name in files if name not in texts):
            archive.write(files[name], name)
        folders = [f"{plan.name_of(path)}/" for path in plan.empty_folders]
        for name in folders:
            archive.mkdir(name, 0o755)
        telling = [name for name, path in files.items() if names_the_author(path, texts.get(name))]
    return [*dict.fromkeys([*texts, *files, *folders])], telling


def _try(plan: PackPlan, archive: Path, sample: int | None) -> tuple[str, list[str]]:
    """Verify an unpacked copy. It gets the files that the guide tells a stranger to supply."""
    count = sample or max(3, len(plan.reviewed.folder.study.methods))
    said = _verify_copy(plan, archive, count, plan.left_out)
    needs_secrets = said.returncode and plan.secrets
    if needs_secrets:
        said = _verify_copy(plan, archive, count, [*plan.left_out, *plan.secrets])
    lines = said.stdout.splitlines()
    if said.returncode:
        fingerprints = [line for line in lines if line.startswith(("differs:", "error:"))] or lines[
            -1:
        ]
        raise InputError(
            "the pack would not verify for a stranger, so it was not written. In a copy:\n"
            + "".join(f"  {cause}\n" for cause in fingerprints[:_CAUSES_SHOWN])
            + "Name any missing file in `depends`, and run the study again. If its runs cannot be "
            "done on this machine, --sample 0 packs it untried"
        )
    secrets = some_of(list(map(plan.shown, plan.secrets)))
    notes = [f"the runs fail without {secrets}, so a stranger needs their own"] * bool(
        needs_secrets
    )
    return next(line for line in lines if line.startswith("Verified")), notes


def _verify_copy(
    plan: PackPlan, archive: Path, count: int, lent: list[Path]
) -> subprocess.CompletedProcess[str]:
    with tempfile.TemporaryDirectory(prefix="pwmf-unpacked-") as place:

        def mirrored(path: Path) -> Path:
            return Path(place, *path.parts[1:])

        with zipfile.ZipFile(archive) as file:
            file.extractall(mirrored(plan.root))
        for path in plan.own_files:
            shutil.copymode(path, mirrored(path))
        for path in lent:
            mirrored(path).parent.mkdir(parents=True, exist_ok=True)
            mirrored(path).symlink_to(path)
        command = [sys.executable, "-m", "pwmf", "verify", "--sample", str(count)]
        return subprocess.run(
            [*command, "--", plan.study_argument],
            cwd=mirrored(plan.working_folder),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )


def _notes(plan: PackPlan) -> Iterator[str]:
    for path in plan.left_out:
        yield (
            f"{path} is outside the study's folder, so it is left out and `pwmf verify` will need "
            "it; --outside packs it"
        )
    for path in plan.secrets:
        yield f"{plan.shown(path)} looks like a secret, so it is left out"
    for path in filter(holds_a_key, plan.own_files):
        yield f"{plan.shown(path)} seems to hold a secret key, and is packed all the same"
    for old, new in plan.moved_paths.items():
        yield f"its study file has {new} for {old}"
    for text in plan.fixed_paths:
        yield (
            f"a parameter has the absolute path {text}, so the pack verifies only where that "
            "exists; write it as a relative path, and run the study again"
        )
    if catalogue := sum(not image.found_at for image in plan.withheld):
        yield f"it has only the name and checksum of {counted(catalogue, 'catalogue image')}"
    if plan.pictured:
        shown = some_of(plan.pictured, _NAMED)
        yield f"its page and figures show {shown}; check that you may pass those pictures on"


def _free(name: str, taken: set[str]) -> str:
    return _free(f"pack-{name}", taken) if name in taken else name
