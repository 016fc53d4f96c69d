"""The grid of Tables 3-7, as the key `paper` of config.yaml changes it."""

from collections.abc import Mapping
from itertools import product
from typing import Any

from pwmf.core.errors import InputError, at, unknown
from pwmf.files.catalogue import BUNDLED
from pwmf.paper.layout import PSNR_TABLES, ROLES, Comparison, Level
from pwmf.study.spec.config import TableGrid
from pwmf.study.spec.model import Study

MAX_CELLS = 2000
"""In one table, for each method."""


def configured_tables(grids: Mapping[str, TableGrid]) -> tuple[Comparison, ...]:
    """Return Tables 3-7 with the images and noise levels that a configuration gives them."""
    tables = []
    for table in PSNR_TABLES:
        with at(f"configuration: paper: table{table.number}"):
            grid = grids.get(f"table{table.number}")
            tables.append(_changed(table, grid) if grid else table)
    return tuple(tables)


def described(tables: tuple[Comparison, ...]) -> dict[str, Any]:
    """Return the tables that differ from the paper's, as a configuration would give them."""
    return {
        f"table{table.number}": {
            "images": list(table.roles),
            "levels": [{"sigma": sigma, "p": p} for sigma, p in table.levels],
        }
        for table in tables
        if table not in PSNR_TABLES
    }


def tables_of(study: Study) -> tuple[Comparison, ...]:
    """Return Tables 3-7 of a built-in study."""
    changed = study.description.get("paper", {})
    return tuple(
        table._replace(
            roles=tuple(grid["images"]),
            levels=tuple((level["sigma"], level["p"]) for level in grid["levels"]),
        )
        if (grid := changed.get(f"table{table.number}"))
        else table
        for table in PSNR_TABLES
    )


def _changed(table: Comparison, grid: TableGrid) -> Comparison:
    given = grid.model_fields_set
    if "images" in given and not grid.images:
        raise InputError("images: has no value")
    for name in (name for name in grid.images if name not in (*ROLES, *BUNDLED)):
        raise InputError(f"images: {unknown('image', name, [*ROLES, *BUNDLED])}")
    roles = tuple(dict.fromkeys(grid.images)) or table.roles
    if len(roles) * len(levels := _levels(table, grid)) > MAX_CELLS:
        raise InputError(f"has more than {MAX_CELLS:,} cells, the limit; write a study file")
    return table._replace(roles=roles, levels=levels)


def _levels(table: Comparison, grid: TableGrid) -> tuple[Level, ...]:
    """Snakemake adds a command's keys to those of config.yaml, so both forms may be there.

    The one that differs from the paper's then counts.
    """
    sigmas, shares = (list(dict.fromkeys(axis)) for axis in zip(*table.levels, strict=True))
    given, forms = grid.model_fields_set, []
    if given & {"sigma", "p"}:
        axes = grid.sigma if "sigma" in given else sigmas, grid.p if "p" in given else shares
        forms.append(_pairs(*axes))
    if grid.levels:
        pairs = (pair for level in grid.levels for pair in _pairs(level.sigma, level.p))
        forms.append(tuple(dict.fromkeys(pairs)))
    changed = [levels for levels in dict.fromkeys(forms) if levels != table.levels]
    if len(changed) > 1:
        raise InputError("give either levels, or sigma and p")
    return changed[0] if changed else table.levels


def _pairs(sigmas: list[float], shares: list[float]) -> tuple[Level, ...]:
    if len(sigmas) * len(shares) > MAX_CELLS:
        raise InputError(f"has more than {MAX_CELLS:,} cells, the limit; write a study file")
    return tuple(dict.fromkeys(product(sigmas, shares)))
