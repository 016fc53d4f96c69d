"""PNG and animated PNG. Pillow cuts 16-bit colour to 8 bits, so libpng does the pixels."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, repeat
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import ImageSequence
from PIL.PngImagePlugin import PngImageFile

from pwmf.core.errors import InputError
from pwmf.files.conversion import EXIF_PREFIX, upright_by_exif
from pwmf.files.formats import palette
from pwmf.files.image_file import CM_PER_INCH, ImageFile, Page, Resolution, Unit, plain_page

NAME = "PNG"
_MAGIC = b"\x89PNG\r\n\x1a\n"
SIGNATURE = re.compile(re.escape(_MAGIC))
COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
PLACING_CHUNKS = (b"sCAL", b"oFFs")
"""The physical size of a pixel, and the image's offset."""

_KEPT_CHUNKS = (*COLOUR_CHUNKS, b"tEXt", b"zTXt", b"iTXt")
_WRITTEN_ANEW = b"IHDR PLTE IDAT tRNS iCCP pHYs eXIf acTL fcTL fdAT".split()
# The time of saving, and hints to viewers, of which the last is Apple's index of the pixel data.
_OF_NO_ACCOUNT = b"tIME bKGD hIST sPLT iDOT".split()
_GREY, _RGB, _PALETTE, _GREY_ALPHA, _RGB_ALPHA = 0, 2, 3, 4, 6
_XMP_KEYWORD = b"XML:com.adobe.xmp\0"
_MAX_INFLATED_BYTES = 2**26

Chunk = tuple[bytes, bytes]


def sizes(path: Path) -> Iterator[tuple[int, int]]:
    frames = 1
    with path.open("rb") as file:
        chunks = _chunks(file)
        columns, rows = struct.unpack_from(">II", next(chunks)[1])
        yield rows, columns
        for name, body in chunks:
            if name == b"acTL":
                frames = int.from_bytes(body[:4])
            if name == b"IDAT":
                break
    yield from repeat((rows, columns), frames - 1)


def read(path: Path) -> ImageFile:
    data = path.read_bytes()
    chunks = list(_chunks(io.BytesIO(data)))
    named = dict(chunks)
    bits, kind = named[b"IHDR"][8:10]
    animated = b"acTL" in named
    if animated and bits == 16:
        raise InputError("is a 16-bit animated PNG, which is not supported; save it as a TIFF")
    if animated:
        arrays, delays = _frames(data, kind, b"tRNS" in named)
    else:
        arrays, delays = imagecodecs.png_decode(data)[np.newaxis], [None]
    profile = _profile(named.get(b"iCCP"))
    maximum = None
    if kind == _PALETTE:
        arrays = palette.grey_if_neutral(arrays, profile)
    elif bits < 8:
        maximum = 2**bits - 1
        arrays = arrays // (255 // maximum)
    exif = EXIF_PREFIX + named[b"eXIf"] if b"eXIf" in named else None
    is_turned = upright_by_exif(plain_page(arrays[0, :1, :1]), exif).exif != exif
    kept = _KEPT_CHUNKS if is_turned else (*_KEPT_CHUNKS, *PLACING_CHUNKS)
    lost = [name for name in named if name not in (*kept, *_WRITTEN_ANEW, *_OF_NO_ACCOUNT)]
    notes = [f"PNG chunks are left out: {b', '.join(lost).decode('latin-1')}"] if lost else []
    first = plain_page(
        arrays[0],
        maximum,
        resolution=_resolution(named.get(b"pHYs")),
        profile=profile,
        xmp=next((_xmp(chunk[1]) for chunk in chunks if _is_xmp(chunk)), None),
        png_chunks=tuple(chunk for chunk in chunks if chunk[0] in kept and not _is_xmp(chunk)),
    )
    pages = tuple(
        upright_by_exif(replace(first, samples=np.atleast_3d(array), milliseconds=delay), exif)
        for array, delay in zip(arrays, delays, strict=True)
    )
    plays = int.from_bytes(named[b"acTL"][4:]) if animated else None
    return ImageFile.of(pages, [palette.NOTE, *notes] if kind == _PALETTE else notes, plays=plays)


def write(path: Path, image_file: ImageFile) -> None:
    pages = tuple(image_file.pages)
    with path.open("wb") as file:
        file.write(_MAGIC)
        for name, body in (*_header(pages[0]), *_body(pages, image_file.plays), (b"IEND", b"")):
            file.write(struct.pack(">I4s", len(body), name) + body)
            file.write(struct.pack(">I", zlib.crc32(body, zlib.crc32(name))))


def _chunks(file: io.BufferedIOBase) -> Iterator[Chunk]:
    file.seek(len(_MAGIC))
    while len(start := file.read(8)) == 8:
        length, name = struct.unpack(">I4s", start)
        if name == b"IEND":
            return
        body = file.read(length)
        if len(body) < length:
            break
        file.seek(4, io.SEEK_CUR)
        yield name, body
    raise ValueError("the PNG ends early")


def _is_xmp(chunk: Chunk) -> bool:
    return chunk[0] == b"iTXt" and chunk[1].startswith(_XMP_KEYWORD)


def _xmp(body: bytes) -> bytes:
    """After the keyword come a compression flag and method, a language, a title and the text."""
    fields = body.removeprefix(_XMP_KEYWORD)
    text = fields[2:].split(b"\0", 2)[-1]
    return zlib.decompressobj().decompress(text, _MAX_INFLATED_BYTES) if any(fields[:1]) else text


def _frames(data: bytes, kind: int, keyed: bool) -> tuple[np.ndarray, list[float | None]]:
    """Composite an animation's frames. A cover image outside the animation has no delay."""
    mode = "L" if kind in (_GREY, _GREY_ALPHA) else "RGB"
    mode += "A" if keyed or kind in (_GREY_ALPHA, _RGB_ALPHA) else ""
    with PngImageFile(io.BytesIO(data)) as image:
        frames = [
            (np.asarray(frame.convert(mode)), frame.info.get("duration"))
            for frame in ImageSequence.Iterator(image)
        ]
    return np.stack([array for array, _ in frames]), [delay for _, delay in frames]


def _profile(body: bytes | None) -> bytes | None:
    if body is None:
        return None
    return zlib.decompressobj().decompress(body[body.index(b"\0") + 2 :], _MAX_INFLATED_BYTES)


def _resolution(body: bytes | None) -> Resolution | None:
    if body is None:
        return None
    x, y, in_metres = struct.unpack(">IIB", body)
    if not (x and y):
        return None
    return Resolution(x / 100, y / 100, Unit.CM) if in_metres else Resolution(x, y, Unit.NONE)


def _bits(page: Page) -> int:
    assert page.maximum is not None
    return page.maximum.bit_length()


def _header(page: Page) -> Iterator[Chunk]:
    rows, columns, channels = page.samples.shape
    kind = (_GREY, _GREY_ALPHA, _RGB, _RGB_ALPHA)[channels - 1]
    yield b"IHDR", struct.pack(">IIBBBBB", columns, rows, _bits(page), kind, 0, 0, 0)
    yield from page.png_chunks
    if page.profile:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(page.profile)
    if page.resolution:
        dpi = page.resolution.dpi
        density = [100 * value / CM_PER_INCH for value in dpi] if dpi else page.resolution[:2]
        x, y = (min(max(round(value), 1), 2**31 - 1) for value in density)
        yield b"pHYs", struct.pack(">IIB", x, y, dpi is not None)
    if page.exif:
        yield b"eXIf", page.exif.removeprefix(EXIF_PREFIX)
    if page.xmp:
        yield b"iTXt", _XMP_KEYWORD + bytes(4) + page.xmp


def _body(pages: tuple[Page, ...], plays: int | None) -> Iterator[Chunk]:
    if plays is not None:
        frames = sum(page.milliseconds is not None for page in pages)
        yield b"acTL", struct.pack(">II", frames, plays)
    sequence = count()
    for number, page in enumerate(pages):
        if page.milliseconds is not None:
            rows, columns = page.samples.shape[:2]
            ticks = 1000 if page.milliseconds < 2**16 - 1 else 1
            delay = round(page.milliseconds * ticks / 1000), ticks
            yield b"fcTL", struct.pack(">III8xHH2x", next(sequence), columns, rows, *delay)
        for data in _compressed(page):
            yield (b"fdAT", struct.pack(">I", next(sequence)) + data) if number else (b"IDAT", data)


def _compressed(page: Page) -> Iterator[bytes]:
    """Compress the pixels. Rows of under 8 bits are filtered as bytes, so pass as 8-bit grey."""
    samples = page.samples.copy()  # libpng needs plain strides, even on an axis of length 1.
    if (bits := _bits(page)) < 8:
        digits = np.unpackbits(samples, axis=2)[..., -bits:]
        samples = np.packbits(digits.reshape(len(samples), -1), axis=1)
    encoded = io.BytesIO(imagecodecs.png_encode(samples))
    return (body for name, body in _chunks(encoded) if name == b"IDAT")
