"""The FITS checksum (appendix J of the standard). astropy's needs all the data in memory."""

from collections.abc import Iterable

import numpy as np

from pwmf.files.formats.fits.cards import Cards

_ALL_ONES = 2**32 - 1
_PUNCTUATION = frozenset(b":;<=>?@[\\]^_`")


def ones_complement_sum(chunks: Iterable[bytes], total: int = 0) -> int:
    """Add 32-bit words, carrying round the end. Each chunk holds whole words."""
    for chunk in chunks:
        total += int(np.frombuffer(chunk, ">u4").sum(dtype=np.uint64))
    return total and (total - 1) % _ALL_ONES + 1


def sign(header: Cards, data_sum: int) -> None:
    """Make right those of DATASUM and CHECKSUM that the header has."""
    if "DATASUM" in header:
        header.update(DATASUM=str(data_sum))
    if "CHECKSUM" in header:
        header.update(CHECKSUM="0" * 16)
        header.update(CHECKSUM=_as_text(_ALL_ONES - ones_complement_sum([bytes(header)], data_sum)))


def _as_text(value: int) -> str:
    """Spread each byte over four letters or digits that add up to it."""
    columns = []
    for byte in value.to_bytes(4):
        codes = [ord("0") + byte // 4] * 4
        codes[0] += byte % 4
        for first in (0, 2):
            while _PUNCTUATION.intersection(codes[first : first + 2]):
                codes[first] += 1
                codes[first + 1] -= 1
        columns.append(codes)
    text = bytes(code for row in zip(*columns, strict=True) for code in row).decode()
    return text[-1] + text[:-1]
