"""The versions under which runs are stored, so that a number always belongs to known code.

versions.json gives each part of the library a number, which rises only when its results move, and
the fingerprint of the source that the number stands for. Source that differs from that, as in a
checkout that is being edited, gets a version of its own. `make versions` updates the file.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np

from pwmf.core.sources import Module, closure, digest, fingerprint, own_file
from pwmf.filters.registry import METHOD_MODULES
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.model import RANDOM_NUMBERS, SCORING, Denoiser

PINS = Path(__file__).with_name("versions.json")

_DENOISING = "pwmf.api.denoising"
_ESTIMATION = ("pwmf.blind", "pwmf.api.estimation")
PARTS = {
    **{name: ([module, _DENOISING], _ESTIMATION) for name, module in METHOD_MODULES.items()},
    **{f"{name}, blind": ([module, _DENOISING], ()) for name, module in METHOD_MODULES.items()},
    "estimation": (["pwmf.api.estimation"], ()),
    "ds": (["pwmf.api.statistics"], ()),
    "images": (["pwmf.files.grey"], ()),
    "scoring": (["pwmf.study.execute.one_run"], ("pwmf.api", "pwmf.study.spec")),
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


def versioned(name: str, scores: tuple[str, ...], blind: bool, folder: str | None) -> Denoiser:
    """Return a built-in method, or the function of a user in `folder`, as it is now."""
    if folder is None:
        own = {"its code": version_of(name + ", blind" * blind)}
        version = own["its code"]
    else:
        function = UserFunction(name, folder)
        own = function.causes()
        parts = [*PARTS] if function.uses_pwmf else ["estimation"] * blind
        own |= {f"pwmf's {part}": version_of(part) for part in parts}
        version = digest(own)[:12]
    random = np.random.Generator(np.random.PCG64(0))
    shared = {
        "the list of scores": " ".join(scores),
        SCORING: version_of("scoring"),
        RANDOM_NUMBERS: digest([*random.standard_normal(8), *random.random(8)]),
        **({"the code of ds": version_of("ds")} if "ds" in scores else {}),
    }
    return Denoiser(name, version, own | shared, blind, folder)
