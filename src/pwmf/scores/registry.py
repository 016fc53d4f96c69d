"""Every built-in score by name. Each module defines `SCORE`."""

from importlib import import_module

from pwmf.core.errors import InputError, unknown
from pwmf.scores.score import Score

SCORE_MODULES = {
    "psnr": "pwmf.scores.psnr",
    "ssim": "pwmf.scores.ssim",
    "ds": "pwmf.scores.ds",
    "mae": "pwmf.scores.mae",
    "si_psnr": "pwmf.scores.si_psnr",
}


def get_score(name: str) -> Score:
    """Return the score called `name`."""
    if name not in SCORE_MODULES:
        raise InputError(unknown("score", name, [*SCORE_MODULES, "module:function"]))
    return import_module(SCORE_MODULES[name]).SCORE
