"""Tiles: small mirrored copies of the image, which stay in the cache while a kernel works."""

import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pwmf.simd.compiling import helper, inlined
from pwmf.simd.lanes import WIDTH, load, load_lanes, store

TILE_ROWS = 64
TILE_COLUMNS = 256

_CACHE_LINE = 64


@cache
def second_level_cache_bytes() -> int:
    """Return the size of a core's L2 cache, or 0 where Linux does not tell it."""
    try:
        size = Path("/sys/devices/system/cpu/cpu0/cache/index2/size").read_text(encoding="ascii")
        return 1024 * int(size.strip().removesuffix("K"))
    except (OSError, ValueError):
        return 0


@inlined
def mirror(index: int, size: int) -> int:
    """Reflect an index into range, with the edge pixel repeated (NumPy's "symmetric")."""
    index %= 2 * size
    return index if index < size else 2 * size - 1 - index


def new_tiles(count: int, rows: int, columns: int, halo: int, dtype: Any) -> tuple[np.ndarray, int]:
    """Return `count` zeroed tiles with room for a halo, and the flat index of a tile's origin.

    The origin and each row start on a cache line. A vector may overrun the halo to the right.
    Kernels are given their tiles, as numba takes a second to compile these few lines.
    """
    margin, inside = (math.ceil(size / WIDTH) * WIDTH for size in (halo, columns))
    # An odd number of vectors a row spreads a column over all the sets of the cache.
    stride = (inside + 2 * margin + WIDTH) | WIDTH
    height = rows + 2 * halo + 1
    size = count * height * stride
    memory = np.zeros(size + _CACHE_LINE, dtype)
    skip = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
    return memory[skip : skip + size].reshape(count, height, stride), halo * stride + margin


@helper
def fill_tile(
    tile: np.ndarray,
    origin: int,
    plane: np.ndarray,
    top: int,
    left: int,
    rows: int,
    columns: int,
    halo: int,
) -> None:
    """Copy a block of the plane and its mirrored halo, with (top, left) going to `origin`."""
    height, width = plane.shape
    for y in range(-halo, rows + halo):
        row = mirror(top + y, height)
        target = origin + y * tile.shape[1] - left
        x, end = left - halo, left + columns + halo
        while x < end:
            if 0 <= x <= width - WIDTH:
                store(tile, target + x, load(plane, row * width + x))
                x += WIDTH
            else:
                column = x if 0 <= x < width else mirror(x, width)
                store(tile, target + x, load_lanes(plane, row * width + column, 1))
                x += 1


@helper
def drain_tile(
    tile: np.ndarray, origin: int, plane: np.ndarray, top: int, left: int, rows: int, columns: int
) -> None:
    """Copy a tile without its halo into the plane."""
    whole = columns - columns % WIDTH
    for y in range(rows):
        source, target = origin + y * tile.shape[1], (top + y) * plane.shape[1] + left
        for x in range(0, whole, WIDTH):
            store(plane, target + x, load(tile, source + x))
        for x in range(whole, columns):
            store(plane, target + x, load_lanes(tile, source + x, 1))
