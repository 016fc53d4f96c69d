"""Write one zip with all that a stranger needs in order to verify a study, and try it first."""

import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pwmf.core.atomic import atomic_path
from pwmf.core.errors import InputError, counted, some_of
from pwmf.review.contents import check_current, package_versions
from pwmf.review.guide import guide
from pwmf.review.pack_plan import PackPlan
from pwmf.review.privacy import Anonymiser, holds_a_key, names_the_author
from pwmf.review.requirements import requirement, warnings_of
from pwmf.review.results_copy import copy_results
from pwmf.review.rows import provenance_of

_CAUSES_SHOWN = 3
_NAMED = 10


class Packed(NamedTuple):
    names: list[str]
    tried: str
    """What `pwmf verify` said of the unpacked copy."""
    notes: list[str]


def write_pack(plan: PackPlan, target: Path, sample: int | None) -> Packed:
    """Nothing is written unless `sample` runs verify in a copy. With None a few are tried."""
    subject = plan.subject
    check_current(subject, plan.store)
    record = provenance_of(subject.folder.path)
    versions = package_versions(subject, plan.store, record.get("packages", {}))
    needs = [requirement(name, version) for name, version in versions.items()]
    own = requirement("pwmf", record.get("packages", {}).get("pwmf", ""))
    taken = set(map(plan.name_of, plan.own_files))
    readme, pins = (_free(name, taken) for name in ("README.md", "requirements.txt"))
    texts = {readme: guide(plan, record, pins, own), pins: "".join(f"{it.line}\n" for it in needs)}
    texts |= {plan.name_of(plan.own_files[0]): plan.study_text} if plan.moved_paths else {}
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(target) as partial:
        names, telling = _write_zip(plan, texts, partial)
        tried, notes = _try(plan, partial, sample) if sample != 0 else ("", [])
    if telling:
        notes.append(f"{some_of(telling, _NAMED)} may name you, by the path of your home folder")
    return Packed(names, tried, [*_notes(plan), *notes, *warnings_of([own, *needs])])


def _write_zip(plan: PackPlan, texts: dict[str, str], target: Path) -> tuple[list[str], list[str]]:
    """Return the names of the files, and of those among them that tell who made them."""
    anonymiser = Anonymiser(plan.subject.home, plan.moved_paths, plan.fixed_paths)
    with (
        tempfile.TemporaryDirectory(prefix="pwmf-pack-") as place,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
    ):
        copy = Path(place, "results", plan.results.name)
        copy_results(plan.subject.folder, plan.store, copy, anonymiser, plan.withheld)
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
        telling = [name for name, it in files.items() if names_the_author(it, texts.get(name))]
    return [*dict.fromkeys([*texts, *files, *folders])], telling


def _try(plan: PackPlan, archive: Path, sample: int | None) -> tuple[str, list[str]]:
    """Verify an unpacked copy. It gets the files that the guide tells a stranger to supply."""
    count = sample or max(3, len(plan.subject.folder.study.methods))
    said = _verify_copy(plan, archive, count, plan.left_out)
    needs_secrets = said.returncode and plan.secrets
    if needs_secrets:
        said = _verify_copy(plan, archive, count, [*plan.left_out, *plan.secrets])
    lines = said.stdout.splitlines()
    if said.returncode:
        causes = [it for it in lines if it.startswith(("differs:", "error:"))] or lines[-1:]
        raise InputError(
            "the pack would not verify for a stranger, so it was not written. In a copy:\n"
            + "".join(f"  {cause}\n" for cause in causes[:_CAUSES_SHOWN])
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
