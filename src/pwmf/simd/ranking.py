"""Sorting networks: order statistics without branches, one pixel a lane."""

from collections.abc import Iterator
from typing import Any

from pwmf.simd.lanes import emit_select


def comparators(count: int) -> Iterator[tuple[int, int]]:
    """Yield the pairs of positions that Batcher's merge exchange compares."""
    top = 1 << max(count - 1, 1).bit_length() - 1
    span = top
    while span:
        merged, parity, distance = top, 0, span
        while distance:
            yield from ((i, i + distance) for i in range(count - distance) if i & span == parity)
            merged, parity, distance = merged // 2, span, merged - span
        span //= 2


def emit_sorted(builder: Any, vectors: list[Any]) -> list[Any]:
    """Emit the vectors in ascending order, lane by lane. LLVM drops what goes unused."""
    ranked = list(vectors)
    for i, j in comparators(len(ranked)):
        pair = ranked[i], ranked[j]
        ranked[i] = emit_select(builder, "<", *pair)
        ranked[j] = emit_select(builder, ">", *pair)
    return ranked


def emit_smallest(builder: Any, vectors: list[Any], count: int) -> list[Any]:
    """Emit the `count` smallest of the vectors, lane by lane, in no particular order."""
    if 2 * count != len(vectors):
        return emit_sorted(builder, vectors)[:count]
    rising, other = emit_sorted(builder, vectors[:count]), emit_sorted(builder, vectors[count:])
    return [emit_select(builder, "<", *pair) for pair in zip(rising, other[::-1], strict=True)]
