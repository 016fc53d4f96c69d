"""PBM, PGM, PPM and PFM. Pillow rescales by maxval and cuts 16-bit colour, so it is not used."""

import mmap
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pwmf.files.image_file import ImageFile, Page, plain_page

NAME = "PBM/PGM/PPM/PFM"
SIGNATURE = re.compile(rb"P[1-6Ff][\s#]")

_COMMENT = rb"#[^\r\n]*+"
_FIELD = rb"(?:\s|%b)++([-+.\deE]++)" % _COMMENT
_END = rb"(?:%b)?\s" % _COMMENT
_HEADER = re.compile(rb"\s*+P(?:([14])|([2356Ff]))%b%b(?(2)%b)%b" % (_FIELD, _FIELD, _FIELD, _END))
_PLAIN = "123"


class _Raster(NamedTuple):
    kind: str
    rows: int
    columns: int
    maxval: float
    """PFM has a scale here, which is negative for little-endian data."""
    start: int

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.rows, self.columns, 3 if self.kind in "36F" else 1

    @property
    def dtype(self) -> np.dtype:
        if self.kind in "Ff":
            return np.dtype("<f4" if self.maxval < 0 else ">f4")
        return np.dtype("u1" if self.maxval < 256 else ">u2")

    @property
    def end(self) -> int:
        row = -(-self.columns // 8) if self.kind == "4" else self.columns * self.shape[2]
        return self.start + self.rows * row * self.dtype.itemsize


def sizes(path: Path) -> Iterator[tuple[int, int]]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        for raster in _rasters(data):
            yield raster.rows, raster.columns


def read(path: Path) -> ImageFile:
    data = path.read_bytes()
    return ImageFile.of(tuple(_page(data, raster) for raster in _rasters(data)))


def write(path: Path, image_file: ImageFile) -> None:
    suffix = path.suffix.lower()
    with path.open("wb") as file:
        for page in image_file.pages:
            samples = page.samples.repeat(3 // page.samples.shape[2] if suffix == ".ppm" else 1, 2)
            rows, columns, channels = samples.shape
            size = f"{columns} {rows}"
            if suffix == ".pfm":
                header = f"P{'F' if channels == 3 else 'f'}\n{size}\n-1.0\n"
                body = samples[::-1].astype("<f4")
            elif suffix in (".pbm", ".pnm") and page.maximum == 1 and channels == 1:
                header, body = f"P4\n{size}\n", np.packbits(1 - samples[..., 0], axis=1)
            else:
                header = f"P{6 if channels == 3 else 5}\n{size}\n{page.maximum}\n"
                body = samples.astype(samples.dtype.newbyteorder(">"))
            file.write(header.encode() + body.tobytes())


def _rasters(data: bytes | mmap.mmap) -> Iterator[_Raster]:
    """Binary images may follow one another in a file."""
    header = _HEADER.match(data)
    if not header:
        raise ValueError("its header is incomplete")
    while header:
        bilevel, other, columns, rows, maxval = header.groups()
        kind = (bilevel or other).decode()
        raster = _Raster(kind, int(rows), int(columns), float(maxval or 1), header.end())
        if kind not in "Ff" and not 1 <= raster.maxval <= 65535:
            raise ValueError(f"its maxval is {raster.maxval:g}")
        if raster.end + 1 == len(data) and data[raster.start - 1 : raster.start + 1] == b"\r\n":
            raster = raster._replace(start=raster.start + 1)
        yield raster
        header = None if kind in _PLAIN else _HEADER.match(data, min(raster.end, len(data)))


def _page(data: bytes, raster: _Raster) -> Page:
    if raster.kind in _PLAIN:
        values = _plain_values(re.sub(_COMMENT, b"", data[raster.start :]), raster)
    elif raster.end > len(data):
        raise ValueError("the pixels end early")
    else:
        values = np.frombuffer(memoryview(data)[raster.start : raster.end], raster.dtype)
    if raster.kind == "4":
        values = np.unpackbits(values.reshape(raster.rows, -1), axis=1, count=raster.columns)
    values = values.reshape(raster.shape)
    if raster.kind in "Ff":
        return plain_page(values[::-1])
    if values.min() < 0 or values.max() > raster.maxval:
        raise ValueError(f"it has values outside 0 to its maxval, {raster.maxval:g}")
    values = values.astype(raster.dtype)
    return plain_page(1 - values if raster.kind in "14" else values, int(raster.maxval))


def _plain_values(text: bytes, raster: _Raster) -> np.ndarray:
    if raster.kind == "1":
        values = np.frombuffer(b"".join(text.split()), np.uint8) - ord("0")
    else:
        values = np.array([int(word) for word in text.split()])
    expected = raster.rows * raster.columns * raster.shape[2]
    if values.size != expected:
        raise ValueError(f"it has {values.size} values, and its header says {expected}")
    return values
