"""PWMF+, this project's extension: impulses are told from texture by the image's redundancy."""

import numpy as np

from pwmf.filters import parameters, pwmf
from pwmf.filters.method import Filtered, Method, Settings
from pwmf.filters.pwmf_plus.detection import WINDOW_RADIUS, clean_probability
from pwmf.filters.pwmf_plus.groups import Model
from pwmf.filters.pwmf_plus.sweep import sweep


def rule(sigma: float, p: float) -> Settings:
    """The constants chosen on the tuning images."""
    return {"rounds": 12}


def apply(planes: np.ndarray, sigma: float, p: float, threads: int, *, rounds: int) -> Filtered:
    """Alternate between group models and the detector, one channel at a time."""
    if sigma == p == 0:
        return Filtered(planes.copy(), np.zeros_like(planes))
    start = pwmf.apply(planes, sigma, p, threads, **pwmf.rule(sigma, max(p, 0.2))).planes
    pairs = zip(planes[:, None], start[:, None], strict=True)
    results = [_restore(v, x, sigma, min(p, 0.95), threads, rounds) for v, x in pairs]
    return Filtered(*(np.concatenate(part) for part in zip(*results, strict=True)))


def _restore(
    v: np.ndarray, x: np.ndarray, sigma: float, p: float, threads: int, rounds: int
) -> tuple[np.ndarray, np.ndarray]:
    variances = np.geomspace(2, 42, 6) ** 2
    taps = np.exp(-(np.arange(-WINDOW_RADIUS, WINDOW_RADIUS + 1) ** 2) / 6)
    taps *= 2.8 / taps.sum()
    density = max(p, 1e-9) / (1 - p) / 255 * np.where((v[0] < 0) | (v[0] > 255), 0.02, 1)
    priors = 0.3 * np.log2(variances + sigma**2)

    def detect(m: np.ndarray, odds: float) -> np.ndarray:
        return clean_probability(
            (v - m)[0], np.ones(1), odds * density, 0.8 * sigma**2, variances, priors, taps
        )[None]

    w = detect(x, 0.3)
    y = x + w * (v - x)
    for turn in range(rounds):
        t = turn / max(rounds - 1, 1)
        ridge = sigma**2 + 36 * (1 if sigma > 3 else 36**-t)
        model = Model(6, 8, 12, 40, float(ridge))
        x, m, _ = sweep(y, x, 0.25 if sigma > 3 else 1, model, turn, threads, predict=True)
        w = detect(m, 0.7 + 0.7 * t)
        y = m + w * (v - m)
    if sigma < 1:
        return y, 1 - w
    for turn in range(2):
        model = Model(6, 8, 15, 32, 0.7 * sigma**2)
        x = sweep(y, x, 0, model, turn, threads, predict=False).estimate
    return x, 1 - w


METHOD = Method(
    name="pwmf-plus",
    label="PWMF+",
    summary="This project's extension: similar patches predict each pixel, and so expose impulses.",
    parameters={"rounds": parameters.count("number of rounds of detection", 1, 100)},
    rule=rule,
    apply=apply,
)
