"""What the numbers of a results folder were made from: the software, machine and command."""

import json
import platform
import re
import shlex
import subprocess
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any

from pwmf.core.disk import write_text
from pwmf.core.strict_json import strict
from pwmf.study.results.folder import FORMAT_VERSION, ResultsFolder
from pwmf.study.results.records import read_record
from pwmf.study.spec.model import RESERVED_NAMES
from pwmf.study.spec.stored import as_plain, from_plain, stored_as

_PACKAGES = (
    *("pwmf", "snakemake", "numpy", "numba", "llvmlite"),
    *("scipy", "scikit-image", "pandas", "matplotlib", "imageio", "optuna"),
)
_SOFTWARE = ("source_revision", "python", "packages", "platform")


@cache
def present_software() -> dict[str, Any]:
    """Describe the software that is running."""
    packages = {name: version(name) for name in _PACKAGES}
    facts = _revision(), platform.python_version(), packages, platform.platform()
    return dict(zip(_SOFTWARE, facts, strict=True))


def write_provenance(
    folder: ResultsFolder, software: list[dict[str, Any] | None], facts: dict[str, Any]
) -> None:
    """Write the record, with `facts` about the runs.

    `software` is that of the jobs whose runs are used, oldest first, with None for format version
    1. The newest stands at the top level, and not whatever now happens to write this file.
    """
    study, path = folder.study, folder.path / "provenance.json"
    before = read_record(path)
    old = {key: before.get(key) for key in _SOFTWARE} if before.get("format_version") == 1 else None
    old = before.get("format1_software", old)
    unknown: dict[str, Any] = dict.fromkeys(_SOFTWARE, "not recorded") | {"packages": {}}
    distinct = list(
        {json.dumps(versions): versions or old or unknown for versions in software}.values()
    )
    record = {
        "format_version": FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        **facts,
        "study": strict(study.as_data()["description"]),
        "code_fingerprints": {
            run_group.label: run_group.denoiser.version for run_group in study.run_groups
        },
        **(distinct[-1] if distinct else unknown),
        "earlier_software": distinct[:-1],
        **({"format1_software": old} if old else {}),
        "images": {
            image.name: {"sha256": image.checksum, "of": "file" if image.path else "pixels"}
            | ({"noisy_sha256": image.noisy_checksum} if image.noisy_checksum else {})
            for image in study.images
        },
    }
    if before | {"created": record["created"]} == json.loads(json.dumps(record)):
        record["created"] = before["created"]
    write_text(path, json.dumps(record, indent=2) + "\n")


def _revision() -> str:
    """The commit of a checkout, or the one that pip installed from, or else the version."""
    root = Path(__file__).parents[4]
    if (root / ".git").exists() and (root / "src" / "pwmf").is_dir():
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        with suppress(OSError, subprocess.CalledProcessError):
            return subprocess.check_output(command, cwd=root, text=True).strip()
    origin = json.loads(distribution("pwmf").read_text("direct_url.json") or "{}")
    return origin.get("vcs_info", {}).get("commit_id") or f"version {version('pwmf')}"


@stored_as("start results options measure")
@dataclass(frozen=True)
class StudyCommand:
    """Its paths start at the folder in which it was given."""

    start: list[str]
    """The words before a target."""
    results: str
    options: list[str] = field(default_factory=list)
    """Those that say what the study is, and none about how it is run."""
    measure: str = "measure"
    """That rule's name, which a workflow that uses this one as a module may change."""

    @classmethod
    def read(cls, folder: ResultsFolder) -> "StudyCommand":
        """Folders of earlier formats lack it, and most studies are named after their file."""
        if record := read_record(folder.work / "command.json"):
            return from_plain(cls, record)
        name = folder.study.name
        return cls(
            ["pwmf", "run", name + ".yaml" * (name not in RESERVED_NAMES)], f"results/{name}"
        )

    def save(self, folder: ResultsFolder) -> None:
        write_text(folder.work / "command.json", json.dumps(as_plain(self)))

    def repeating(self, file: str) -> str:
        """Return the command that makes a file again. Scores would else be read from the store."""
        force = ["--forcerun", self.measure] if file.startswith("scores/") else ["--force"]
        return shlex.join([*self.start, f"{self.results}/{file}", *force, *self.options])


@cache
def processor() -> str:
    """Return the processor's model and microarchitecture."""
    from llvmlite.binding import get_host_cpu_name

    model = platform.processor() or platform.machine()
    with suppress(OSError):
        if named := re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.M):
            model = named[1].strip()
    return f"{model} ({get_host_cpu_name()})"
