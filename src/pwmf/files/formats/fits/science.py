"""Which images of a FITS file are pictures of the sky or the sample, and so are to be filtered."""

import re
from collections.abc import Sequence

from pwmf.core.errors import InputError
from pwmf.files.layouts import Hdu

_ANCILLARY = re.compile(
    r"""
    I?VAR | INVVAR | \w*VARIANCE | COV | \w*ERR(ORS?|S)? | UNC(ERT\w*)? | SIG(MA)? | STD(DEV)?
    | RMS\w* | NOISE | STAT | SNR
    | DQ\w* | QUAL\w* | \w*FLAGS? | \w*MASK\w* | MSK | BPM | BAD\w* | SEG(MAP|MENTATION)
    | WHT | WGT | WT | WEIGHT\w* | EXP(MAP|OSURE|TIME)? | COVERAGE | CON | CTX | CONTEXT
    | SAMP | TIME | AREA | NPIX
    | \w*MODEL | \w*FIT | BKG | BACKGROUND | PSF | WAVE\w* | WCSDVARR | D2IMARR
    """,
    re.VERBOSE,
)


def science_images(hdus: Sequence[Hdu], wanted: Sequence[str]) -> tuple[Hdu, ...]:
    """Give the images that are `wanted` by name or number, or by default the science images.

    Those are the ones named SCI, or else all but variances, flags, weights, models and the like.
    """
    images = [hdu for hdu in hdus if hdu.shape]
    if not images:
        raise InputError("holds no image with rows and columns, only headers, tables or spectra")
    for name in wanted:
        if not any(_answers_to(image, name) for image in images):
            raise InputError(f"has no image {name!r}; its images are {listed(images)}")
    if wanted:
        return tuple(it for it in images if any(_answers_to(it, name) for name in wanted))
    named = [image for image in images if image.name.upper() == "SCI"]
    return tuple(named or [image for image in images if not _is_ancillary(image)] or images)


def listed(hdus: Sequence[Hdu]) -> str:
    more = f" and {len(hdus) - 8} more" if len(hdus) > 8 else ""
    return ", ".join(map(str, hdus[:8])) + more


def _answers_to(hdu: Hdu, name: str) -> bool:
    return name.strip().upper() in (hdu.name.upper(), str(hdu.number))


def _is_ancillary(hdu: Hdu) -> bool:
    words = re.findall("[A-Z]+", f"{hdu.name} {hdu.role}".upper())
    return any(map(_ANCILLARY.fullmatch, words))
