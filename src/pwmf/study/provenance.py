"""What a results folder was made from."""

import json
import platform
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any

from pwmf.strict_json import strict
from pwmf.study.model import FORMAT_VERSION, Study

_PACKAGES = (
    *("pwmf", "snakemake", "numpy", "numba", "llvmlite"),
    *("scipy", "scikit-image", "pandas", "matplotlib", "imageio"),
)


def provenance(study: Study, processors: list[str]) -> dict[str, Any]:
    """Describe the study, the software, the images and the processors that ran the jobs."""
    return {
        "format_version": FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "study": strict(study.description),
        "source_revision": _revision(),
        "code_fingerprints": {series.label: series.variants[0].code for series in study.series},
        "python": platform.python_version(),
        "packages": {name: version(name) for name in _PACKAGES},
        "platform": platform.platform(),
        "processor": "; ".join(processors),
        "images": {
            image.name: {"sha256": image.checksum, "of": "file" if image.path else "pixels"}
            for image in study.images
        },
    }


def _revision() -> str:
    """The commit of a checkout, or the one that pip installed from, or else the version."""
    root = Path(__file__).parents[3]
    if (root / ".git").exists() and (root / "src" / "pwmf").is_dir():
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        with suppress(OSError, subprocess.CalledProcessError):
            return subprocess.check_output(command, cwd=root, text=True).strip()
    origin = json.loads(distribution("pwmf").read_text("direct_url.json") or "{}")
    return origin.get("vcs_info", {}).get("commit_id") or f"version {version('pwmf')}"
