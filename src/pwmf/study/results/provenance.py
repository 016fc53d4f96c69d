"""What a results folder was made from."""

import json
import platform
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import distribution, version
from pathlib import Path

from pwmf.core.atomic import write_text
from pwmf.core.strict_json import strict
from pwmf.study.results.folder import FORMAT_VERSION, ResultsFolder

_PACKAGES = (
    *("pwmf", "snakemake", "numpy", "numba", "llvmlite"),
    *("scipy", "scikit-image", "pandas", "matplotlib", "imageio"),
)


def write_provenance(folder: ResultsFolder, processors: list[str], made_from: str) -> None:
    """Describe the study, the software, the images and the processors that ran the jobs."""
    study = folder.study
    record = {
        "format_version": FORMAT_VERSION,
        "made_from": made_from,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "study": strict(study.as_data()["description"]),
        "source_revision": _revision(),
        "code_fingerprints": {series.label: series.denoiser.key for series in study.series},
        "python": platform.python_version(),
        "packages": {name: version(name) for name in _PACKAGES},
        "platform": platform.platform(),
        "processor": "; ".join(processors),
        "images": {
            image.name: {"sha256": image.checksum, "of": "file" if image.path else "pixels"}
            for image in study.images
        },
    }
    write_text(folder.path / "provenance.json", json.dumps(record, indent=2) + "\n")


def _revision() -> str:
    """The commit of a checkout, or the one that pip installed from, or else the version."""
    root = Path(__file__).parents[4]
    if (root / ".git").exists() and (root / "src" / "pwmf").is_dir():
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        with suppress(OSError, subprocess.CalledProcessError):
            return subprocess.check_output(command, cwd=root, text=True).strip()
    origin = json.loads(distribution("pwmf").read_text("direct_url.json") or "{}")
    return origin.get("vcs_info", {}).get("commit_id") or f"version {version('pwmf')}"
