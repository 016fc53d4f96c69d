"""The versions under which runs are stored, so that a number always belongs to known code.

versions.json gives each part of the library a number, which rises only when its results move, and
the fingerprint of the source that the number stands for. Source that differs from that, as in a
checkout that is being edited, gets a version of its own. `make versions` updates the file.
"""

import json
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from pwmf.core.scale import PEAK
from pwmf.core.sources import Module, closure, digest, fingerprint, own_file
from pwmf.filters.registry import METHOD_MODULES
from pwmf.noise_models.registry import NOISE_MODULES, get_noise
from pwmf.scores.registry import SCORE_MODULES
from pwmf.study.spec.denoisers import RANDOM_NUMBERS, SCORING, Denoiser
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.model import OwnScore
from pwmf.study.spec.noise_level import MIXED, REAL, Noise

PINS = Path(__file__).with_name("versions.json")

_DENOISING = "pwmf.api.running"
_ESTIMATION = ("pwmf.blind", "pwmf.api.estimation", "pwmf.api.blind_running")
_IN_SCORING = {name: SCORE_MODULES[name] for name in ("psnr", "ssim")}
"""These scores share one version with the paper's noise. All others have one each."""
PARTS = {
    **{name: ([module, _DENOISING], _ESTIMATION) for name, module in METHOD_MODULES.items()},
    **{f"{name}, blind": ([module, _DENOISING], ()) for name, module in METHOD_MODULES.items()},
    "estimation": (["pwmf.api.estimation"], ()),
    "images": (["pwmf.files.grey"], ()),
    "programs": (["pwmf.study.execute.outside_program"], ("pwmf.study.spec", "pwmf.core.liveness")),
    "scoring": (
        ["pwmf.study.execute.one_run", NOISE_MODULES[MIXED], *_IN_SCORING.values()],
        (_DENOISING, *_ESTIMATION, "pwmf.api.frame", "pwmf.api.options", "pwmf.study.spec"),
    ),
    **{name: ([module], ()) for name, module in SCORE_MODULES.items() if name not in _IN_SCORING},
    **{f"{name} noise": ([module], ()) for name, module in NOISE_MODULES.items() if name != MIXED},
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


def versioned(
    denoiser: Denoiser, scores: tuple[str, ...], own_scores: Iterable[OwnScore] = ()
) -> Denoiser:
    """Return the denoiser with the fingerprints that its code has now, without `depends`."""
    library = {ingredient: version_of(part) for ingredient, part in denoiser.library_parts.items()}
    scoring = {ingredient: version_of(part) for ingredient, part in _scoring_parts(scores).items()}
    scoring["the list of scores"] = " ".join(scores)
    for score in own_scores:
        scoring[f"the score {score.name}"] = digest(
            UserFunction(score.name, score.folder).fingerprints()
        )
    random = np.random.Generator(np.random.PCG64(0))
    scoring[RANDOM_NUMBERS] = digest([*random.standard_normal(8), *random.random(8)])
    return replace(denoiser, code=denoiser.own_code() | library, scoring=scoring)


def noise_version(noise: Noise, folder: str) -> str:
    """Return the version that a noise model's code has now, without `depends`."""
    if noise.is_users:
        return digest(UserFunction(noise.model, folder).fingerprints())[:12]
    if noise.model in (MIXED, REAL):
        return ""
    # A new NumPy may draw other numbers from one law, and the same from the rest.
    probe = np.linspace(0, PEAK, 64).reshape(8, 8)
    drawn = get_noise(noise.model).draw(probe, np.random.default_rng(0), **noise.settings)
    return f"{version_of(f'{noise.model} noise')}.{digest(drawn.round(3).tolist())[:8]}"


def library_files(denoiser: Denoiser, scores: tuple[str, ...]) -> list[Path]:
    """Return the library's own files that `versioned` reads."""
    parts = (denoiser.library_parts | _scoring_parts(scores)).values()
    return list({file for part in parts for file in _files_of(part)})


@cache
def _files_of(part: str) -> list[Path]:
    return list(filter(None, map(own_file, modules_of(part))))


def _scoring_parts(scores: tuple[str, ...]) -> dict[str, str]:
    others = {f"the code of {name}": name for name in scores if name not in _IN_SCORING}
    return {SCORING: "scoring"} | others
