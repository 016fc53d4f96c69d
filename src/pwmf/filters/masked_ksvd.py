"""K-SVD denoising that leaves suspected impulses out of every fit. Two methods are built on it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pwmf.core.threads import for_each_row_block
from pwmf.filters import parameters
from pwmf.filters.acwmf import acwmf
from pwmf.filters.method import Filtered, Settings
from pwmf.simd.compiling import helper, inlined, kernel
from pwmf.simd.lanes import WIDTH, broadcast, load, maximum, multiply_add, store, sum_lanes

# Orthogonal matching pursuit of one 8x8 patch, on the pixels that count.


SIDE = 8
SIZE = SIDE * SIDE
ATOMS = 256
MOST_ATOMS = SIZE // 2
"""In one patch. A patch also takes at most one atom for each two pixels that count."""
LEAST_ENERGY = 0.01
"""An atom that has less of its energy on the pixels that count is taken to have this much."""

_LEAST_NEW_ENERGY = 1e-6


class SparseCode(NamedTuple):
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


def new_code() -> SparseCode:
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
    return SparseCode(np.zeros(MOST_ATOMS, np.int64), a, b, c, np.zeros(SIZE, np.int64), *rest)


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
    code: SparseCode,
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


# Code every patch of an image, and add the patches' estimates up at each pixel.


_BLOCK_ROWS = 32


def patch_counts(shape: tuple[int, ...]) -> np.ndarray:
    """Return W, the number of patches that cover each pixel."""
    rows, columns = (np.convolve(np.ones(side - SIDE + 1), np.ones(SIDE)) for side in shape)
    return np.outer(rows, columns).astype(np.float32)


def patch_mean(
    plane: np.ndarray, counts: np.ndarray, atoms: np.ndarray, variance: float, threads: int
) -> np.ndarray:
    """Return M / W, the mean of the estimates that all 8x8 patches give of each pixel."""
    by_pixel, total = np.ascontiguousarray(atoms.T), np.zeros(plane.shape, np.float32)

    def work(top: int, bottom: int) -> tuple[int, np.ndarray]:
        sums = np.zeros((bottom - top + SIDE - 1, plane.shape[1]), np.float32)
        _add_estimates(plane, counts, top, atoms, by_pixel, variance, new_code(), sums)
        return top, sums

    for top, sums in for_each_row_block(work, len(plane) - SIDE + 1, _BLOCK_ROWS, threads):
        total[top : top + len(sums)] += sums
    return total / patch_counts(plane.shape)


@kernel
def _add_estimates(
    plane: np.ndarray,
    counts: np.ndarray,
    top: int,
    atoms: np.ndarray,
    by_pixel: np.ndarray,
    variance: float,
    code: SparseCode,
    sums: np.ndarray,
) -> None:
    estimate = code.residual  # free again once a patch is coded
    for row in range(len(sums) - SIDE + 1):
        for left in range(plane.shape[1] - SIDE + 1):
            mean, used = pursue(plane, counts, top + row, left, atoms, by_pixel, variance, code)
            for k in range(SIZE):
                estimate[k] = mean
            for k in range(used):
                add_multiple(estimate, 0, code.coefficients[k], atoms, code.chosen[k] * SIZE)
            for y in range(SIDE):
                for x in range(SIDE):
                    sums[row + y, left + x] += estimate[y * SIDE + x]


# One round of K-SVD (Aharon, Elad and Bruckstein 2006), on the pixels that count.


STIFFNESS = 1e-3
"""Keeps an atom's value at a pixel that none of its patches counts."""

_PATCHES_AT_ONCE = 4096


class _Codes(NamedTuple):
    """Each training patch's code. An atom of -1 is none."""

    chosen: np.ndarray
    coefficients: np.ndarray
    residuals: np.ndarray
    masks: np.ndarray


def overcomplete_dct() -> np.ndarray:
    """Return the first atoms, one a row: products of 16 cosines each way."""
    waves = np.cos(np.pi / 16 * np.outer(np.arange(16), np.arange(SIDE)))
    waves[1:] -= waves[1:].mean(axis=1, keepdims=True)
    waves /= np.linalg.norm(waves, axis=1, keepdims=True)
    return np.kron(waves, waves).astype(np.float32)


def improved_atoms(
    plane: np.ndarray,
    counts: np.ndarray,
    corners: np.ndarray,
    atoms: np.ndarray,
    variance: float,
    threads: int,
) -> np.ndarray:
    """Code the patches at `corners`, then fit each atom in turn to the patches that use it."""
    total, by_pixel = len(corners), np.ascontiguousarray(atoms.T)
    floats = (np.zeros((total, width), np.float32) for width in (MOST_ATOMS, SIZE, SIZE))
    codes = _Codes(np.full((total, MOST_ATOMS), -1, np.int16), *floats)

    def work(start: int, stop: int) -> None:
        part = _Codes(*(array[start:stop] for array in codes))
        _code_all(plane, counts, corners[start:stop], atoms, by_pixel, variance, new_code(), part)

    for_each_row_block(work, total, _PATCHES_AT_ONCE, threads)
    uses = np.flatnonzero(codes.chosen >= 0)
    uses = uses[np.argsort(codes.chosen.ravel()[uses], kind="stable")]
    ends = np.searchsorted(codes.chosen.ravel()[uses], np.arange(ATOMS + 1))
    improved = atoms.copy()
    _fit_atoms(improved, codes, uses, ends, np.empty((3, SIZE), np.float32))
    return improved


@kernel
def _code_all(
    plane: np.ndarray,
    counts: np.ndarray,
    corners: np.ndarray,
    atoms: np.ndarray,
    by_pixel: np.ndarray,
    variance: float,
    code: SparseCode,
    codes: _Codes,
) -> None:
    for n in range(len(corners)):
        top, left = corners[n, 0], corners[n, 1]
        _, used = pursue(plane, counts, top, left, atoms, by_pixel, variance, code)
        for k in range(used):
            codes.chosen[n, k], codes.coefficients[n, k] = code.chosen[k], code.coefficients[k]
        for k in range(0, SIZE, WIDTH):
            store(codes.residuals, n * SIZE + k, load(code.residual, k))
            store(codes.masks, n * SIZE + k, load(code.mask, k))


@kernel
def _fit_atoms(
    atoms: np.ndarray, codes: _Codes, uses: np.ndarray, ends: np.ndarray, room: np.ndarray
) -> None:
    """One step of alternating least squares for each atom, since an SVD cannot take masks."""
    residuals, masks = codes.residuals, codes.masks
    above, below, masked = room[0], room[1], room[2]
    for atom in range(ATOMS):
        at, users = atom * SIZE, uses[ends[atom] : ends[atom + 1]]
        if len(users) == 0:
            continue
        for k in range(SIZE):
            above[k], below[k] = STIFFNESS * atoms[atom, k], STIFFNESS
        for use in users:
            row, weight = use // MOST_ATOMS * SIZE, codes.coefficients.flat[use]
            for k in range(0, SIZE, WIDTH):  # put the atom's share back
                share = load(atoms, at + k) * load(masks, row + k)
                store(residuals, row + k, multiply_add(share, weight, load(residuals, row + k)))
            add_multiple(above, 0, weight, residuals, row)
            add_multiple(below, 0, weight * weight, masks, row)
        for k in range(SIZE):
            above[k] /= below[k]
        length = np.sqrt(dot(above, 0, above, 0))
        for k in range(SIZE if 0 < length < np.inf else 0):
            atoms[atom, k] = above[k] / length
        for use in users:
            row = use // MOST_ATOMS * SIZE
            for k in range(0, SIZE, WIDTH):
                store(masked, k, load(atoms, at + k) * load(masks, row + k))
            weight = dot(masked, 0, residuals, row) / max(dot(masked, 0, masked, 0), 1e-12)
            add_multiple(residuals, row, -weight, masked, 0)


# The filter that puts these together.


LEAST_SIGMA = 6.0
"""Without Gaussian noise the pursuit would never stop, so it takes at least this much for given."""
MOST_TRAINING_PATCHES = 300_000
_FIDELITY = 30.0

PARAMETERS = {
    "tolerance": parameters.number(
        "error in each pixel at which a patch counts as fitted", 0, in_grey_values=True
    ),
    "training_rounds": parameters.count("number of rounds of K-SVD", 0, 100),
    "training_step": parameters.count(
        "distance between the patches of one round; 1 takes all", 1, 64
    ),
}


def defaults(sigma: float) -> Settings:
    """The parameters that both methods have."""
    return {"tolerance": 1.15 * max(sigma, LEAST_SIGMA), "training_rounds": 10, "training_step": 3}


class MaskedKsvd:
    """The atoms of one plane, as they are learnt."""

    def __init__(self, tolerance: float, training_step: int, threads: int) -> None:
        self.atoms, self._round = overcomplete_dct(), 0
        self._variance = min(tolerance, 1e12) ** 2
        self._step, self._threads = training_step, threads

    def first_pass(self, noisy: np.ndarray, p: float, rounds: int) -> tuple[np.ndarray, np.ndarray]:
        """Return ACWMF's candidates for impulses, and M / W after learning without them."""
        plane, candidates = (
            acwmf(noisy, self._threads) if p else (noisy, np.zeros(noisy.shape, bool))
        )
        self.learn(plane, ~candidates, rounds)
        return candidates, self.estimate(plane, ~candidates)

    def learn(self, plane: np.ndarray, counts: np.ndarray, rounds: int) -> None:
        """Each round takes another lattice of patches, so that step^2 rounds see all of them."""
        step = max(self._step, math.ceil(math.sqrt(plane.size / MOST_TRAINING_PATCHES)))
        for _ in range(rounds):
            starts = divmod(self._round % step**2, step)
            places = (
                np.arange(at, n - SIDE + 1, step) for at, n in zip(starts, plane.shape, strict=True)
            )
            corners = np.stack(np.meshgrid(*places, indexing="ij"), axis=-1).reshape(-1, 2)
            if len(corners):
                self.atoms = improved_atoms(
                    plane, counts, corners, self.atoms, self._variance, self._threads
                )
            self._round += 1

    def estimate(self, plane: np.ndarray, counts: np.ndarray, noisy_share: float = 1) -> np.ndarray:
        """Return M / W. `noisy_share` is the share of the pixels that count which have noise."""
        return patch_mean(plane, counts, self.atoms, self._variance * noisy_share, self._threads)


def with_noisy_values(estimate: np.ndarray, noisy: np.ndarray, sigma: float) -> np.ndarray:
    """Return (M + lambda v) / (W + lambda), with lambda = 30 / sigma. At sigma = 0 that is v."""
    share = 1 / (1 + patch_counts(noisy.shape) * np.float32(min(sigma, 1e12) / _FIDELITY))
    return estimate + share * (noisy - estimate)


def plane_by_plane(planes: np.ndarray, restore: Callable[[np.ndarray], np.ndarray]) -> Filtered:
    """Restore each channel by itself. One that is smaller than a patch is mirrored first."""
    _, height, width = planes.shape
    margins = (0, max(0, SIDE - height)), (0, max(0, SIDE - width))
    results = [restore(np.pad(plane, margins, "symmetric"))[:height, :width] for plane in planes]
    return Filtered(np.stack(results))
