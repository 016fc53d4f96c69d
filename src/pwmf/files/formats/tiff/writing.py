"""Writing TIFF, page by page, in the layout that the pages came in."""

from pathlib import Path

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC, PLANARCONFIG

from pwmf.files.picture import Colour, Extra, Page, Picture, TiffLayout

_BIGTIFF_FROM_BYTES = 2**32 - 2**27


def write(path: Path, picture: Picture) -> None:
    big = sum(page.samples.nbytes for page in picture.pages) > _BIGTIFF_FROM_BYTES
    byteorder = (picture.pages[0].tiff or TiffLayout()).byteorder
    if any(_bits(page) % 8 and page.samples.itemsize > 1 for page in picture.pages):
        byteorder = "="  # tifffile scrambles 12-bit samples in the other order.
    with tifffile.TiffWriter(path, bigtiff=big, byteorder=byteorder, ome=False) as writer:
        for page in picture.pages:
            _write_page(writer, page)


def _bits(page: Page) -> int:
    if page.samples.dtype.kind == "u" and page.maximum is not None:
        return page.maximum.bit_length()
    return page.samples.itemsize * 8


def _write_page(writer: tifffile.TiffWriter, page: Page) -> None:
    layout = page.tiff or TiffLayout()
    samples, channels, bits = page.samples, page.samples.shape[2], _bits(page)
    planar = None
    if channels == 1:
        samples = samples[..., 0].astype(bool) if bits == 1 else samples[..., 0]
    elif layout.planar:
        samples, planar = np.moveaxis(samples, 2, 0), PLANARCONFIG.SEPARATE
    else:
        planar = PLANARCONFIG.CONTIG
    grey = PHOTOMETRIC.MINISWHITE if page.white_is_zero else PHOTOMETRIC.MINISBLACK
    if layout.lookup_table is not None:
        grey = PHOTOMETRIC.PALETTE
    photometric = {Colour.RGB: PHOTOMETRIC.RGB, Colour.CMYK: PHOTOMETRIC.SEPARATED}
    extras = (Extra.OTHER,) * (channels - 1) if page.colour is Colour.BANDS else page.extras
    packed = bits != samples.itemsize * 8 and samples.dtype != bool
    writer.write(
        samples,
        photometric=photometric.get(page.colour, grey),
        planarconfig=planar,
        extrasamples=[int(kind) for kind in extras],
        bitspersample=bits if packed else None,
        compression=None if packed else COMPRESSION.ADOBE_DEFLATE,
        colormap=layout.lookup_table,
        resolution=page.resolution[:2] if page.resolution else None,
        resolutionunit=int(page.resolution.unit) if page.resolution else None,
        iccprofile=page.profile,
        description=layout.description,
        extratags=layout.tags,
        software="pwmf",
        metadata=None,
        maxworkers=1,
    )
