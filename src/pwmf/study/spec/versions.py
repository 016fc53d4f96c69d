"""The versions under which runs are stored, so that a number always belongs to known code.

versions.json gives each part of the library a number, which rises only when its results move, and
the fingerprint of the source that the number stands for. Source that differs from that, as in a
checkout that is being edited, gets a version of its own. `make versions` updates the file.
"""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from pwmf.core.checksums import remembered_checksum
from pwmf.core.sources import Module, closure, digest, fingerprint, own_file
from pwmf.filters.registry import METHOD_MODULES
from pwmf.study.spec.data_files import data_files
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.model import RANDOM_NUMBERS, SCORING, Denoiser
from pwmf.study.spec.programs import Program

PINS = Path(__file__).with_name("versions.json")

_DENOISING = "pwmf.api.denoising"
_ESTIMATION = ("pwmf.blind", "pwmf.api.estimation")
PARTS = {
    **{name: ([module, _DENOISING], _ESTIMATION) for name, module in METHOD_MODULES.items()},
    **{f"{name}, blind": ([module, _DENOISING], ()) for name, module in METHOD_MODULES.items()},
    "estimation": (["pwmf.api.estimation"], ()),
    "ds": (["pwmf.api.statistics"], ()),
    "images": (["pwmf.files.grey"], ()),
    "programs": (["pwmf.study.execute.outside_program"], ("pwmf.study.spec", "pwmf.core.liveness")),
    "scoring": (
        ["pwmf.study.execute.one_run"],
        (_DENOISING, *_ESTIMATION, "pwmf.api.statistics", "pwmf.study.spec"),
    ),
}
"""For each part, the modules that it starts from, and those that are not followed from there."""


def modules_of(part: str) -> dict[str, Module]:
    """Return the source of a part, as it is on disk now."""
    roots, left_out = PARTS[part]
    return closure(roots, lambda name: None if name.startswith(left_out) else own_file(name))


@cache
def version_of(part: str) -> str:
    """Return a part's version: "1", or for edited source "1+edited.5f2c9a01"."""
    pin = json.loads(PINS.read_text(encoding="utf-8")).get(part, {"version": 0, "source": None})
    source = fingerprint(modules_of(part))
    return f"{pin['version']}" + f"+edited.{source[:8]}" * (source != pin["source"])


def versioned(denoiser: Denoiser, scores: tuple[str, ...]) -> Denoiser:
    """Return the denoiser with the version and the causes that its files now have."""
    causes = {cause: version_of(part) for cause, part in _parts(denoiser).items()}
    if (folder := denoiser.folder) is not None:
        if denoiser.command:
            own = Program(denoiser.command, folder).causes() | {"its format": denoiser.format}
        else:
            own = UserFunction(denoiser.name, folder).causes()
        data = data_files(denoiser.depends, folder).items()
        causes = own | causes | {f"the file {name}": remembered_checksum(it) for name, it in data}
    version = digest(causes)[:12] if denoiser.is_users else causes["its code"]
    random = np.random.Generator(np.random.PCG64(0))
    causes |= {cause: version_of(part) for cause, part in _scoring_parts(scores).items()}
    causes["the list of scores"] = " ".join(scores)
    causes[RANDOM_NUMBERS] = digest([*random.standard_normal(8), *random.random(8)])
    return replace(denoiser, version=version, causes=causes)


def files_of(denoiser: Denoiser, scores: tuple[str, ...]) -> list[Path]:
    """Return the files that `versioned` reads."""
    parts = (_parts(denoiser) | _scoring_parts(scores)).values()
    files = [*filter(None, map(own_file, {name for part in parts for name in modules_of(part)}))]
    if denoiser.folder is not None:
        if denoiser.command:
            files.append(Program(denoiser.command, denoiser.folder).executable)
        elif path := UserFunction(denoiser.name, denoiser.folder).path:
            files.append(path)
        files += data_files(denoiser.depends, denoiser.folder).values()
    return files


def _parts(denoiser: Denoiser) -> dict[str, str]:
    """The parts of this library that a denoiser runs, by what a plan calls them."""
    if denoiser.folder is None:
        return {"its code": denoiser.name + ", blind" * denoiser.blind}
    used = {"estimation": denoiser.blind, "programs": denoiser.command}
    parts = [part for part, is_used in used.items() if is_used]
    return {f"pwmf's {part}": part for part in parts}


def _scoring_parts(scores: tuple[str, ...]) -> dict[str, str]:
    return {SCORING: "scoring"} | ({"the code of ds": "ds"} if "ds" in scores else {})
