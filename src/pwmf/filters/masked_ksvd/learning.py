"""One round of K-SVD (Aharon, Elad and Bruckstein 2006), on the pixels that count."""

from typing import NamedTuple

import numpy as np

from pwmf.core.threads import for_each_band
from pwmf.filters.masked_ksvd.pursuit import (
    ATOMS,
    MOST_ATOMS,
    SIDE,
    SIZE,
    Code,
    add_multiple,
    dot,
    new_code,
    pursue,
)
from pwmf.simd.compiling import kernel
from pwmf.simd.lanes import WIDTH, load, multiply_add, store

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
        part = _Codes(*(each[start:stop] for each in codes))
        _code_all(plane, counts, corners[start:stop], atoms, by_pixel, variance, new_code(), part)

    for_each_band(work, total, _PATCHES_AT_ONCE, threads)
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
    code: Code,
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
