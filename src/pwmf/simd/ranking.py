"""Sorting networks: order statistics without branches, one pixel a lane."""

from typing import Any

from pwmf.simd.lanes import emit_select


def emit_sorted(builder: Any, vectors: list[Any]) -> list[Any]:
    """Emit the vectors in ascending order, lane by lane. LLVM drops what goes unused.

    This is Batcher's odd-even merge sort. It finishes one small part before it starts the next,
    so most of its steps stay in registers.
    """
    if len(vectors) < 2:
        return vectors
    half = len(vectors) // 2
    first, second = (emit_sorted(builder, part) for part in (vectors[:half], vectors[half:]))
    return _emit_merged(builder, first, second)


def _emit_merged(builder: Any, first: list[Any], second: list[Any]) -> list[Any]:
    if not first or not second:
        return first + second
    if len(first) == len(second) == 1:
        return [emit_select(builder, end, *first, *second) for end in "<>"]
    even, odd = (_emit_merged(builder, first[k::2], second[k::2]) for k in (0, 1))
    merged = even[:1]
    for k in range(len(even)):
        merged += _emit_merged(builder, odd[k : k + 1], even[k + 1 : k + 2])
    return merged


def emit_smallest(builder: Any, vectors: list[Any], count: int) -> list[Any]:
    """Emit the `count` smallest of the vectors, lane by lane, in no particular order."""
    if 2 * count != len(vectors):
        return emit_sorted(builder, vectors)[:count]
    rising, other = emit_sorted(builder, vectors[:count]), emit_sorted(builder, vectors[count:])
    return [emit_select(builder, "<", *pair) for pair in zip(rising, other[::-1], strict=True)]
