"""Every built-in noise model by name. Each module defines `NOISE`."""

from importlib import import_module

from pwmf.core.errors import InputError, unknown
from pwmf.noise_models.generator import NoiseGenerator

NOISE_MODULES = {
    "mixed": "pwmf.noise_models.mixed",
    "camera": "pwmf.noise_models.camera",
}


def get_noise(name: str) -> NoiseGenerator:
    """Return the noise model called `name`."""
    if name not in NOISE_MODULES:
        raise InputError(unknown("noise model", name, [*NOISE_MODULES, "module:function"]))
    return import_module(NOISE_MODULES[name]).NOISE
