"""Orthogonal matching pursuit of one 8x8 patch, on the pixels that count."""

from typing import NamedTuple

import numpy as np

from pwmf.simd.compiling import helper, inlined
from pwmf.simd.lanes import WIDTH, broadcast, load, maximum, multiply_add, store, sum_lanes

SIDE = 8
SIZE = SIDE * SIDE
ATOMS = 256
MOST_ATOMS = SIZE // 2
"""In one patch. A patch also takes at most one atom for each two pixels that count."""
LEAST_ENERGY = 0.01
"""An atom that has less of its energy on the pixels that count is taken to have this much."""

_LEAST_NEW_ENERGY = 1e-6


class Code(NamedTuple):
    """A patch's atoms and their coefficients, with the room that finding them needs."""

    chosen: np.ndarray
    coefficients: np.ndarray
    residual: np.ndarray
    mask: np.ndarray
    places: np.ndarray
    basis: np.ndarray
    triangle: np.ndarray
    inverse_energies: np.ndarray
    scores: np.ndarray


def new_code() -> Code:
    shapes = (
        MOST_ATOMS,
        SIZE,
        SIZE,
        (MOST_ATOMS, SIZE),
        (MOST_ATOMS, MOST_ATOMS),
        ATOMS,
        ATOMS + WIDTH,
    )
    a, b, c, *rest = (np.zeros(shape, np.float32) for shape in shapes)
    return Code(np.zeros(MOST_ATOMS, np.int64), a, b, c, np.zeros(SIZE, np.int64), *rest)


@inlined
def dot(first: np.ndarray, at: int, second: np.ndarray, start: int) -> float:
    """Return the inner product of two patches, each given as an array and a flat index."""
    total = broadcast(0.0)
    for k in range(0, SIZE, WIDTH):
        total = multiply_add(load(first, at + k), load(second, start + k), total)
    return sum_lanes(total)


@inlined
def add_multiple(
    target: np.ndarray, at: int, factor: float, source: np.ndarray, start: int
) -> None:
    """Add a multiple of one patch to another."""
    for k in range(0, SIZE, WIDTH):
        store(target, at + k, multiply_add(load(source, start + k), factor, load(target, at + k)))


@helper
def pursue(
    plane: np.ndarray,
    counts: np.ndarray,
    top: int,
    left: int,
    atoms: np.ndarray,
    by_pixel: np.ndarray,
    variance: float,
    code: Code,
) -> tuple[np.float32, int]:
    """Code a patch less its mean, down to a mean square error of `variance` where `counts` is 1.

    `by_pixel` is the transpose of `atoms`. Return the mean and the number of atoms.
    """
    residual, mask, places, basis = code.residual, code.mask, code.places, code.basis
    for y in range(SIDE):
        for x in range(SIDE):
            residual[y * SIDE + x] = plane[top + y, left + x]
            mask[y * SIDE + x] = counts[top + y, left + x]
    valid = int(dot(mask, 0, mask, 0))
    if valid == 0:  # the plane holds first guesses there
        mask[:] = 1
    mean = np.float32(dot(residual, 0, mask, 0) / dot(mask, 0, mask, 0))
    if valid == 0:
        mask[:] = 0
    for k in range(0, SIZE, WIDTH):
        store(residual, k, (load(residual, k) - mean) * load(mask, k))
    used = 0
    while used < valid // 2 and dot(residual, 0, residual, 0) > variance * valid:
        if used == 0:
            _sort_places(mask, places)
            _masked_energies(by_pixel, places[valid:], code.inverse_energies)
        atom = _best_atom(by_pixel, places[:valid], residual, code.inverse_energies, code.scores)
        # Gram and Schmidt: the part of the atom that those before it do not span.
        row = used * SIZE
        for k in range(0, SIZE, WIDTH):
            store(basis, row + k, load(atoms, atom * SIZE + k) * load(mask, k))
        for earlier in range(used):
            code.triangle[earlier, used] = dot(basis, earlier * SIZE, basis, row)
            add_multiple(basis, row, -code.triangle[earlier, used], basis, earlier * SIZE)
        energy = dot(basis, row, basis, row)
        if energy < _LEAST_NEW_ENERGY:
            break
        code.chosen[used], code.triangle[used, used] = atom, np.sqrt(energy)
        for k in range(0, SIZE, WIDTH):
            store(basis, row + k, load(basis, row + k) * (1 / code.triangle[used, used]))
        code.coefficients[used] = dot(basis, row, residual, 0)
        add_multiple(residual, 0, -code.coefficients[used], basis, row)
        used += 1
    for last in range(used - 1, -1, -1):
        code.coefficients[last] /= code.triangle[last, last]
        for earlier in range(last):
            code.coefficients[earlier] -= code.triangle[earlier, last] * code.coefficients[last]
    return mean, used


@inlined
def _sort_places(mask: np.ndarray, places: np.ndarray) -> None:
    """List the pixels that count, and after them the others."""
    front, back = 0, SIZE - 1
    for place in range(SIZE):
        places[front] = places[back] = place
        front += int(mask[place])
        back -= 1 - int(mask[place])


@inlined
def _masked_energies(
    by_pixel: np.ndarray, left_out: np.ndarray, inverse_energies: np.ndarray
) -> None:
    for first in range(0, ATOMS, 2 * WIDTH):
        a = b = broadcast(0.0)
        for place in left_out:
            x, y = (
                load(by_pixel, place * ATOMS + first),
                load(by_pixel, place * ATOMS + first + WIDTH),
            )
            a, b = multiply_add(x, x, a), multiply_add(y, y, b)
        store(inverse_energies, first, 1 / maximum(1 - a, LEAST_ENERGY))
        store(inverse_energies, first + WIDTH, 1 / maximum(1 - b, LEAST_ENERGY))


@inlined
def _best_atom(
    by_pixel: np.ndarray,
    places: np.ndarray,
    residual: np.ndarray,
    inverse_energies: np.ndarray,
    scores: np.ndarray,
) -> int:
    """Return the atom whose masked part correlates best with the residual."""
    best = broadcast(0.0)
    for first in range(0, ATOMS, 4 * WIDTH):
        a = b = c = d = broadcast(0.0)
        for place in places:
            at, value = place * ATOMS + first, residual[place]
            a = multiply_add(load(by_pixel, at), value, a)
            b = multiply_add(load(by_pixel, at + WIDTH), value, b)
            c = multiply_add(load(by_pixel, at + 2 * WIDTH), value, c)
            d = multiply_add(load(by_pixel, at + 3 * WIDTH), value, d)
        for k, total in enumerate((a, b, c, d)):
            score = total * total * load(inverse_energies, first + k * WIDTH)
            store(scores, first + k * WIDTH, score)
            best = maximum(score, best)
    store(scores, ATOMS, best)
    lane = 0
    for k in range(1, WIDTH):
        lane = k if scores[ATOMS + k] > scores[ATOMS + lane] else lane
    while lane < ATOMS - WIDTH and scores[lane] != scores[ATOMS + lane % WIDTH]:
        lane += WIDTH
    return lane
