"""Tile-compressed images, written without loss. astropy compresses one plane at a time."""

import io
import math
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from pwmf.files.formats.fits.header import Cards
from pwmf.files.formats.fits.reading import stored_type
from pwmf.files.image_file import Storage

KEYWORDS = (
    r"THEAP|TFIELDS|T(TYPE|FORM|UNIT)\d+|Z(IMAGE|BITPIX|CMPTYPE|MASKCMP|QUANTIZ|DITHER0)"
    r"|Z(NAXIS|TILE|NAME|VAL)\d*|Z(SCALE|ZERO|BLANK|HECKSUM|DATASUM)"
    r"|Z(SIMPLE|TENSION|[PG]COUNT)"
)
"""The keywords that describe how an image was compressed, and the sums of its old pixels."""

# From here, the places of the tiles might not fit in 32 bits.
_LONG_PLACES_FROM_BYTES = 2**30


def tiled_header(shape: tuple[int, ...], storage: Storage, *, primary: bool) -> Cards:
    """Give the cards that describe a table with one tile for each row of the image.

    funpack makes the image's header from the Z keywords in their order, so that order matters.
    """
    place_type = _place_type(shape, storage)
    cards = Cards.of(XTENSION="BINTABLE", BITPIX=8, NAXIS=2, NAXIS1=2 * place_type.itemsize)
    cards.update(NAXIS2=math.prod(shape[:-1]), PCOUNT=0, GCOUNT=1, TFIELDS=1)
    cards.update(TTYPE1="COMPRESSED_DATA", TFORM1="1QB" if place_type.itemsize == 8 else "1PB")
    cards.update(ZIMAGE=True, ZCMPTYPE=_method(storage))
    cards += Cards.of(ZSIMPLE=True) if primary else Cards.of(ZTENSION="IMAGE")
    cards.update(ZBITPIX=storage.bitpix, ZNAXIS=len(shape))
    axes = list(enumerate(reversed(shape), start=1))
    cards.update(**{f"ZNAXIS{axis}": length for axis, length in axes})
    if not primary:
        cards.update(ZPCOUNT=0, ZGCOUNT=1)
    cards.update(**{f"ZTILE{axis}": length if axis == 1 else 1 for axis, length in axes})
    if _method(storage) == "RICE_1":
        cards.update(ZNAME1="BLOCKSIZE", ZVAL1=32, ZNAME2="BYTEPIX", ZVAL2=storage.bitpix // 8)
    if storage.bitpix < 0:
        cards.update(ZQUANTIZ="NONE")
    return cards


def write_tiles(
    file: BinaryIO, planes: Iterable[np.ndarray], shape: tuple[int, ...], storage: Storage
) -> int:
    """Write the table, and after it the heap of tiles. Return the length of the heap."""
    place_type = _place_type(shape, storage)
    row_at = file.tell()
    heap_at = row_at + math.prod(shape[:-1]) * 2 * place_type.itemsize
    length = 0
    for plane in planes:
        tiles = _compressed_rows(plane, storage)
        sizes = np.array([len(tile) for tile in tiles])
        places = np.column_stack([sizes, length + np.cumsum(sizes) - sizes])
        file.seek(row_at)
        row_at += file.write(places.astype(place_type).tobytes())
        file.seek(heap_at + length)
        length += file.write(b"".join(tiles))
    return length


def _method(storage: Storage) -> str:
    return "RICE_1" if storage.bitpix in (8, 16, 32) else "GZIP_2"


def _place_type(shape: tuple[int, ...], storage: Storage) -> np.dtype:
    size = math.prod(shape) * stored_type(storage).itemsize
    return np.dtype(">i8" if size > _LONG_PLACES_FROM_BYTES else ">i4")


def _compressed_rows(plane: np.ndarray, storage: Storage) -> list[bytes]:
    from astropy.io import fits

    image = fits.CompImageHDU(
        plane, compression_type=_method(storage), tile_shape=(1, plane.shape[1]), quantize_level=0
    )
    buffer = io.BytesIO()
    image.writeto(buffer)
    buffer.seek(0)
    with fits.open(buffer, disable_image_compression=True) as hdus:
        return [tile.tobytes() for tile in hdus[1].data["COMPRESSED_DATA"]]
