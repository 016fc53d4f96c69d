"""What the samples of a TIFF page mean."""

from dataclasses import replace

import numpy as np
from PIL import Image
from tifffile import COMPRESSION, PHOTOMETRIC, PLANARCONFIG, TiffPage

from pwmf.core.errors import InputError
from pwmf.files.conversion import stored_as
from pwmf.files.formats import palette
from pwmf.files.picture import Colour, Extra, Page, bands_note, native_samples

_COLOURS: dict[int, tuple[Colour, int]] = {
    PHOTOMETRIC.MINISWHITE: (Colour.GREY, 1),
    PHOTOMETRIC.MINISBLACK: (Colour.GREY, 1),
    PHOTOMETRIC.MASK: (Colour.GREY, 1),
    PHOTOMETRIC.PALETTE: (Colour.GREY, 1),
    PHOTOMETRIC.RGB: (Colour.RGB, 3),
    PHOTOMETRIC.YCBCR: (Colour.RGB, 3),
    PHOTOMETRIC.SEPARATED: (Colour.CMYK, 4),
}
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.ALT_JPEG, COMPRESSION.JPEG_LOSSY)
_FULL_RANGE = (0, 255, 128, 255, 128, 255)
_BT601 = (0.299, 0.587, 0.114)
_LARGEST_RAMP_STEP = 16 * 257
_SHORTEST_RAMP_RUN = 4


def check_colours(source: TiffPage) -> None:
    """Refuse, from the header, samples that have no reading as grey or colour."""
    if source.photometric not in _COLOURS:
        name = getattr(source.photometric, "name", source.photometric)
        raise InputError(
            f"is in the colour space {name}, which is not supported; convert it to RGB"
        )
    if source.dtype is None or source.dtype.kind not in "buif":
        raise InputError("holds complex numbers or another unsupported kind of sample")
    if source.photometric == PHOTOMETRIC.YCBCR and not _is_decoded_to_rgb(source):
        plain = source.bitspersample == 8 and source.samplesperpixel == 3
        if not plain or source.tags.valueof("YCbCrSubSampling", (1, 1)) != (1, 1):
            raise InputError("is a kind of YCbCr TIFF that is not supported; convert it to RGB")


def interpreted(plane: np.ndarray, source: TiffPage) -> Page:
    """Make a page of grey, RGB, CMYK or bands from (rows, columns, channels) as stored."""
    samples, maximum = native_samples(plane)
    if samples.dtype.kind == "u":
        if not isinstance(source.bitspersample, int):
            raise InputError("has channels of different depths, which is not supported")
        maximum = 2**source.bitspersample - 1
    colour, channels = _COLOURS[source.photometric]
    if samples.shape[2] < channels or source.tags.valueof("InkSet", 1) != 1:
        raise InputError("has inks or channels that are not grey, RGB or CMYK")
    spare = samples.shape[2] - channels
    undeclared = [Extra.ALPHA if spare == 1 else Extra.OTHER] * spare
    extras = tuple(Extra(kind) for kind in [*source.extrasamples, *undeclared][:spare])
    if colour is Colour.GREY and extras and not any(extras):
        colour, extras = Colour.BANDS, ()
    page = Page(
        samples,
        maximum,
        colour,
        extras,
        # tifffile reports WhiteIsZero where the tag is absent, which is right only for faxes.
        white_is_zero=source.photometric == PHOTOMETRIC.MINISWHITE
        and ("PhotometricInterpretation" in source.tags or maximum == 1),
        profile=source.iccprofile,
    )
    if source.photometric == PHOTOMETRIC.PALETTE and not is_false_colour(source):
        return _expanded(page, source)
    if source.photometric == PHOTOMETRIC.YCBCR and not _is_decoded_to_rgb(source):
        return replace(page, samples=_from_ycbcr(samples, source))
    return replace(page, notes=_guesses(page, source))


def _is_decoded_to_rgb(source: TiffPage) -> bool:
    return source.compression in _JPEG and source.planarconfig == PLANARCONFIG.CONTIG


def _guesses(page: Page, source: TiffPage) -> tuple[str, ...]:
    """Unless it is told otherwise, tifffile saves three or four grey planes as RGB or RGBA."""
    planar = source.planarconfig == PLANARCONFIG.SEPARATE
    if not source.parent.is_shaped or page.colour is not Colour.RGB:
        return ()
    if page.has_alpha:
        return (bands_note("the fourth channel was taken for alpha, which is not filtered"),)
    return (bands_note("the three planes were taken for red, green and blue"),) * planar


def _from_ycbcr(samples: np.ndarray, source: TiffPage) -> np.ndarray:
    """Convert as in section 21 of the TIFF 6.0 specification."""
    reference = _fractions(source, "ReferenceBlackWhite") or _FULL_RANGE
    weights = _fractions(source, "YCbCrCoefficients") or _BT601
    if reference == _FULL_RANGE and np.allclose(weights, _BT601, atol=1e-4):
        image = Image.frombytes("YCbCr", samples.shape[1::-1], samples.tobytes())
        return np.asarray(image.convert("RGB"))
    black, white = np.array(reference[::2]), np.array(reference[1::2])
    luma, cb, cr = np.moveaxis((samples - black) * (255, 127, 127) / (white - black), 2, 0)
    red, blue = luma + cr * (2 - 2 * weights[0]), luma + cb * (2 - 2 * weights[2])
    green = (luma - weights[0] * red - weights[2] * blue) / weights[1]
    return stored_as(np.dstack([red, green, blue]), samples.dtype, 255)


def _fractions(source: TiffPage, name: str) -> tuple[float, ...]:
    pairs = source.tags.valueof(name, ())
    return tuple(above / below for above, below in zip(pairs[::2], pairs[1::2], strict=True))


def is_false_colour(source: TiffPage) -> bool:
    """Whether a palette is ImageJ's colouring of grey values, which are the real data.

    Such a table changes smoothly or in broad steps. Its ends may mark clipped values, as in HiLo.
    """
    if source.photometric != PHOTOMETRIC.PALETTE or not source.parent.is_imagej:
        return False
    if source.colormap is None or source.bitspersample != 8:
        return False
    steps = np.abs(np.diff(source.colormap[:, 1:-1].astype(int))).max(axis=0)
    runs = np.diff([-1, *np.flatnonzero(steps > _LARGEST_RAMP_STEP), len(steps)])
    return bool(steps.any() and runs.min() >= _SHORTEST_RAMP_RUN)


def _expanded(page: Page, source: TiffPage) -> Page:
    table = source.colormap
    if table is None:
        raise ValueError("its palette is missing")
    maximum = 255 if source.bitspersample <= 8 else 65535
    if maximum == 255:
        # Some writers put 8-bit colours in the 16-bit table.
        table = (table >> 8 if table.max() > 255 else table).astype(np.uint8)
    colours = palette.grey_if_neutral(table.T[page.samples[..., 0]], page.profile)
    extras = page.samples[..., 1:] * (maximum // (2**source.bitspersample - 1))
    return replace(
        page,
        samples=np.concatenate([colours, extras], axis=2),
        maximum=maximum,
        colour=Colour.GREY if colours.shape[2] == 1 else Colour.RGB,
        extras=page.extras or (Extra.OTHER,) * extras.shape[2],
        notes=(palette.NOTE,),
    )
