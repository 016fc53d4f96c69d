"""The spectrum of noise that demosaicing, resampling or a slow amplifier has smoothed.

The model is white noise smoothed by a Gaussian, plus a share that stays white. It is fitted to the
DCT of the flattest patches, as in Lebrun, Colom and Morel's Noise Clinic (2015). A fine texture has
such a spectrum too, but its strength changes from patch to patch, as that of noise does not.
"""

from functools import cache, lru_cache

import numpy as np

from pwmf.blind.gaussian_level import FREQUENCY, Patches, cosines
from pwmf.blind.sampling import SMALLEST_SIDE
from pwmf.core.noise_model import Spectrum

_WIDTHS = (0.0, *np.geomspace(0.3, 1.8, 24).round(3).tolist())
_WHITE_SHARES = (0.0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4)
_BRIGHTNESS_BINS = 8
_LEAST_PATCHES = 20 * _BRIGHTNESS_BINS
# Between the quartiles of the patches' log energies. Noise gave about the first; the textures
# among the tuning images gave more than the second.
_SPREAD_OF_NOISE, _SPREAD_OF_TEXTURE = 0.47, 0.66
_CLEAR_COLOUR = 0.06
"""A fit that is better than white noise's by this, in nats, needs no more than that spread."""
_LEAST_EVIDENCE = 0.2
"""Of that, a fit needs this share at least."""

# Stripes and straight edges put their energy on the two axes, so those are left out.
_IS_FITTED = (FREQUENCY >= 3) & np.indices((SMALLEST_SIDE, SMALLEST_SIDE)).all(axis=0).ravel()
_IS_MIDDLE = _IS_FITTED & (FREQUENCY < 8)


def noise_power(spectrum: Spectrum, side: int) -> np.ndarray:
    """Return the variance of each DCT coefficient of a window, for noise of variance 1."""
    smoothed = np.outer(_axis_power(spectrum.down, side), _axis_power(spectrum.across, side))
    return smoothed * (1 - spectrum.white_share) + spectrum.white_share


def smoothed_noise(patches: Patches) -> tuple[Spectrum, np.ndarray] | None:
    """Return the spectrum, and a row (brightness, variance, patches) for each of several bins.

    The answer is None if the noise is white, or if what is there may be texture.
    """
    if len(patches.brightness) < _LEAST_PATCHES:
        return None
    lowest = patches.energy[:, (FREQUENCY > 0) & (FREQUENCY < 3)].mean(axis=1)
    alike = np.array_split(np.argsort(patches.brightness, kind="stable"), _BRIGHTNESS_BINS)
    flat = [
        members[np.argsort(lowest[members], kind="stable")[: len(members) * 3 // 10]]
        for members in alike
    ]
    scales = [np.median(patches.energy[members][:, _IS_MIDDLE].mean(axis=1)) for members in flat]
    if min(scales) <= 0:
        return None
    scaled = (
        np.vstack([patches.energy[members] / x for members, x in zip(flat, scales, strict=True)])
        + 1e-9
    )
    typical = np.median(scaled, axis=0)

    spectra, powers = _candidates()
    ratios = typical[_IS_FITTED] / powers[:, _IS_FITTED]
    misfit = np.log(ratios.mean(axis=1)) - np.log(ratios).mean(axis=1)  # Whittle's likelihood
    best = int(misfit.argmin())
    strengths = np.log((scaled / typical)[:, _IS_MIDDLE].mean(axis=1))
    spread = np.ptp(np.quantile(strengths, (0.25, 0.75)))
    evidence = (misfit[0] - misfit[best]) / _CLEAR_COLOUR
    most_spread = np.interp(evidence, (0, 1), (_SPREAD_OF_NOISE, _SPREAD_OF_TEXTURE))
    down, across, white_share = spectra[best]
    is_white_on_faint_texture = white_share == _WHITE_SHARES[-1] and max(down, across) > 0.6
    if evidence < _LEAST_EVIDENCE or spread > most_spread or is_white_on_faint_texture:
        return None
    whitened = (patches.energy / powers[best])[:, _IS_MIDDLE].mean(axis=1)
    rows = [
        (patches.brightness[members].mean(), np.median(whitened[members]), len(members))
        for members in flat
    ]
    return spectra[best], np.array(rows)


@cache
def _candidates() -> tuple[list[Spectrum], np.ndarray]:
    """The first of them is white."""
    spectra = [Spectrum(y, x, share) for y in _WIDTHS for x in _WIDTHS for share in _WHITE_SHARES]
    axes, white = (
        np.array([_axis_power(width, SMALLEST_SIDE) for width in _WIDTHS]),
        np.c_[[*_WHITE_SHARES]],
    )
    smoothed = np.einsum("ai,bj->abij", axes, axes).reshape(-1, 1, SMALLEST_SIDE**2)
    return spectra, (smoothed * (1 - white) + white).reshape(len(spectra), -1)


@lru_cache
def _axis_power(width: float, side: int) -> np.ndarray:
    places = np.arange(-side, side + 1)
    kernel = np.exp(-0.5 * (places / max(width, 1e-3)) ** 2)
    correlation = np.correlate(kernel, kernel, "same")[side:] / np.sum(kernel**2)
    covariance = correlation[abs(np.subtract.outer(range(side), range(side)))]
    return np.einsum("fi,ij,fj->f", cosines(side), covariance, cosines(side))
