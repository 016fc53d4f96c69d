"""The Patch-based Weighted Means Filter, for mixed Gaussian and random-valued impulse noise."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pwmf.denoising import Restoration, denoise, restore
    from pwmf.errors import InputError
    from pwmf.estimation import estimate_noise
    from pwmf.metrics import psnr, ssim
    from pwmf.noise import add_noise
    from pwmf.statistics import degree_of_similarity, road

    __version__: str

__all__ = [
    "InputError",
    "Restoration",
    "add_noise",
    "degree_of_similarity",
    "denoise",
    "estimate_noise",
    "psnr",
    "restore",
    "road",
    "ssim",
]

# Loaded on first use, so that `pwmf --help` does not wait for numba.
_HOMES = {
    "InputError": "errors",
    "Restoration": "denoising",
    "add_noise": "noise",
    "degree_of_similarity": "statistics",
    "denoise": "denoising",
    "estimate_noise": "estimation",
    "psnr": "metrics",
    "restore": "denoising",
    "road": "statistics",
    "ssim": "metrics",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("pwmf")
    if name not in _HOMES:
        raise AttributeError(f"module 'pwmf' has no attribute {name!r}")
    return getattr(import_module(f"pwmf.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
