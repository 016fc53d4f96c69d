"""ROAD, the rank-ordered absolute differences of the paper's equation (12)."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from pwmf.core.checks import check_integer
from pwmf.core.threads import for_each_row_block
from pwmf.filters.method import Settings
from pwmf.simd.compiling import helper, kernel
from pwmf.simd.lanes import WIDTH, Lanes, emit_address, emit_call, emit_smallest, store
from pwmf.simd.tiles import TILE_COLUMNS, TILE_ROWS, drain_tile, fill_tile, new_tiles


class RoadShape(NamedTuple):
    """ROAD's window and m as the lengths of tuples, so that each has its own sorting network."""

    window: tuple[int, ...]
    m: tuple[int, ...]


def road_shape(window: int, m: int) -> RoadShape:
    """Return the form in which kernels take ROAD's two constants."""
    return RoadShape((0,) * window, (0,) * m)


def road_settings(window: int) -> Settings:
    """Return the settings that sum the smaller half of the differences, as the paper does."""
    return {"road_window": window, "road_m": window**2 // 2}


def check_road_m(name: str, m: Any, window: int) -> int:
    """Return m, which cannot exceed the number of neighbours."""
    return check_integer(f"{name}, with a {window}x{window} window,", m, 1, window**2 - 1)


def combine_with_road(defaults: Settings, overrides: Settings) -> Settings:
    """Lay settings over the defaults; unless given, road_m follows road_window."""
    settings = defaults | road_settings((defaults | overrides)["road_window"]) | overrides
    check_road_m("road_m", settings["road_m"], settings["road_window"])
    return settings


def road_map(plane: np.ndarray, window: int, m: int, threads: int) -> np.ndarray:
    """Return the ROAD of a C-contiguous float32 or float64 plane, in its type."""
    result, shape = np.empty_like(plane), road_shape(window, m)

    def work(top: int, bottom: int) -> None:
        columns = min(TILE_COLUMNS, plane.shape[1])
        tiles, origin = new_tiles(2, bottom - top, columns, window // 2, plane.dtype)
        _road_rows(plane, result, top, bottom, shape, tiles, origin)

    for_each_row_block(work, len(plane), TILE_ROWS, threads)
    return result


@intrinsic
def road_at(_: Any, tile: Any, index: Any, stride: Any, shape: Any) -> Any:
    """Return the ROAD of the lanes at a flat index of a tile."""
    window, m = (len(field) for field in shape)
    span = range(-(window // 2), window // 2 + 1)

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values, centre, row_length, _ = arguments

        def load(dy: int, dx: int) -> Any:
            shift = builder.add(builder.mul(row_length, centre.type(dy)), centre.type(dx))
            address = emit_address(context, builder, tile, values, builder.add(centre, shift))
            return builder.load(address, align=4)

        pixel = load(0, 0)
        differences = [
            emit_call(builder, "fabs", builder.fsub(load(dy, dx), pixel))
            for dy in span
            for dx in span
            if dy or dx
        ]
        return reduce(builder.fadd, emit_smallest(builder, differences, m))

    return Lanes(tile.dtype)(tile, types.intp, types.intp, shape), emit


@helper
def fill_road(
    road: np.ndarray,
    values: np.ndarray,
    origin: int,
    rows: int,
    columns: int,
    halo: int,
    shape: RoadShape,
) -> None:
    """Compute ROAD over a tile and its halo. `values` needs a halo wider by ROAD's radius."""
    stride = values.shape[1]
    for y in range(-halo, rows + halo):
        start = origin + y * stride
        for i in range(start - halo, start + columns + halo, WIDTH):
            store(road, i, road_at(values, i, stride, shape))


@kernel
def _road_rows(
    plane: np.ndarray,
    result: np.ndarray,
    top: int,
    bottom: int,
    shape: RoadShape,
    tiles: np.ndarray,
    origin: int,
) -> None:
    rows, width, halo = bottom - top, plane.shape[1], len(shape.window) // 2
    for left in range(0, width, TILE_COLUMNS):
        columns = min(TILE_COLUMNS, width - left)
        fill_tile(tiles[0], origin, plane, top, left, rows, columns, halo)
        fill_road(tiles[1], tiles[0], origin, rows, columns, 0, shape)
        drain_tile(tiles[1], origin, result, top, left, rows, columns)
