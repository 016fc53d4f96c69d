"""The studies `paper`, `paper-full` and `demo`: the runs that the paper's layout calls for."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from pwmf.core.errors import InputError, error_context, unknown
from pwmf.files.catalogue import BUNDLED
from pwmf.filters.registry import METHOD_NAMES, get_method
from pwmf.paper.layout import (
    BUILT_IN,
    EXTENSION,
    GAUSSIAN_SIGMAS,
    PSNR_TABLES,
    ROLES,
    TIME_TABLE,
    TUNED,
    V0,
    Comparison,
    Level,
    tuned_label,
)
from pwmf.study.spec.config import TableGrid
from pwmf.study.spec.denoisers import BuiltInDenoiser
from pwmf.study.spec.image_entries import catalogue_image
from pwmf.study.spec.method_entries import method_entry
from pwmf.study.spec.model import Case, Noise, RunGroup, Study
from pwmf.study.spec.run_groups import RunGroupLayout
from pwmf.study.spec.values import settings_label
from pwmf.study.spec.versions import versioned

# The grid of Tables 3-7, as the key `paper` of config.yaml changes it.


MAX_CELLS = 2000
"""In one table, for each method."""


def configured_tables(grids: Mapping[str, TableGrid]) -> tuple[Comparison, ...]:
    """Return Tables 3-7 with the images and noise levels that a configuration gives them."""
    tables = []
    for table in PSNR_TABLES:
        with error_context(f"configuration: paper: table{table.number}"):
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


# The `extra_methods` of config.yaml, which join the paper's Tables 3-7.


MAX_ROWS = 30


def with_extra_methods(study: Study, written: list[Any], cases: list[Case]) -> Study:
    """Add a run group for each setting of each entry. Nothing is tuned on the paper's images."""
    folder, labels, extra = Path.cwd(), {*study.methods, *METHOD_NAMES}, []
    layout = RunGroupLayout(
        cases, list(study.run_groups[0].seeds), study.scores, (), 0, str(folder)
    )
    with error_context("configuration: extra_methods"):
        for run_group in _extra_groups(written, layout):
            label = run_group.label
            while label in labels:
                label += " (extra)"
            labels.add(label)
            extra.append(replace(run_group, label=label))
    added = {"extra_methods": written, "extra_labels": [run_group.label for run_group in extra]}
    return replace(
        study,
        run_groups=(*study.run_groups, *extra),
        description=study.description | added,
        notices=tuple(layout.notices),
        folder=str(folder) if any(run_group.denoiser.is_users for run_group in extra) else None,
    )


def extra_labels(study: Study) -> list[str]:
    return study.description.get("extra_labels", [])


def _extra_groups(written: list[Any], layout: RunGroupLayout) -> Iterator[RunGroup]:
    entries = [method_entry(entry, Path(layout.folder)) for entry in written]
    for entry in (entry for entry in entries if entry.is_searched):
        raise InputError(
            f"{entry.name}: a search would fit it to the paper's images. Search in a study with "
            "`tune_on`, and give the winner's values here"
        )
    if sum(entry.setting_count(0) * len(entry.blind) for entry in entries) > MAX_ROWS:
        raise InputError(f"has more than {MAX_ROWS} settings, the limit, as each is a row")
    for entry in entries:
        with error_context(entry.name):
            grids = list(layout.groups_of(entry, entry.label or entry.name))
        for grid in grids:
            for settings in (
                method_setting.settings
                for method_setting in grid.method_settings[: grid.setting_count]
            ):
                named = {key: settings[key] for key in (grid.axes if entry.label else settings)}
                label = f"{grid.label} ({settings_label(named)})" if named else grid.label
                yield replace(
                    grid, label=label, parameters={key: [value] for key, value in settings.items()}
                )


# The studies.


_SCORES = ("psnr", "ssim")


def built_in_study(
    name: str,
    seeds: int,
    crop: int | None = None,
    extra_methods: list[Any] | None = None,
    grids: Mapping[str, TableGrid] | None = None,
) -> Study:
    """Return a built-in study with `seeds` noise draws, on central crops if `crop` is given."""
    experiment, tables = BUILT_IN[name], configured_tables(grids or {})
    image = cache(lambda role: catalogue_image(experiment.image(role), crop))

    def cases(cells: Iterable[tuple[str, float, float]]) -> tuple[Case, ...]:
        found = (Case(image(role), Noise(float(sigma), float(p))) for role, sigma, p in cells)
        return tuple(dict.fromkeys(found))

    def run_group(
        label: str, method: str, on: tuple[Case, ...], draws: int, **fixed: Any
    ) -> RunGroup:
        parameters = {parameter: [value] for parameter, value in fixed.items()}
        denoiser = versioned(BuiltInDenoiser(method), _SCORES)
        return RunGroup(label, denoiser, parameters, on, tuple(range(draws)))

    found = []
    for method in experiment.in_tables:
        # The figures and Table 8 keep their cases, whatever becomes of the other tables.
        cells = [cell for t in tables if method in (*t.methods, EXTENSION) for cell in t.cells]
        cells += [
            case for grid in experiment.image_grids if method in grid.panels for case in grid.cases
        ]
        cells += TIME_TABLE.cells if method in (*TIME_TABLE.methods, EXTENSION) else []
        suitable = (cell for cell in cells if get_method(method).is_meant_for(*cell[1:]))
        found.append(run_group(method, method, cases(suitable), seeds))
    for method in experiment.in_figures:
        panels = [grid for grid in experiment.image_grids if method in grid.panels]
        found.append(run_group(method, method, cases(c for grid in panels for c in grid.cases), 1))
    gaussian = cases(product(ROLES, GAUSSIAN_SIGMAS, [0]))
    found.append(run_group("nlm", "nlm", gaussian, seeds))
    found.append(run_group(V0, "nlm", gaussian, seeds, centre=False))
    for (label, sigma), values in TUNED.items():
        tuned = dict(zip(("sigma_r", "sigma_a", "search_size"), values, strict=True))
        on = cases(product(ROLES, [sigma], [0]))
        found.append(
            run_group(tuned_label(label, sigma), "nlm", on, seeds, centre=label != V0, **tuned)
        )

    shown = cases(case for grid in experiment.image_grids for case in grid.cases)
    description = {
        "name": name,
        "images": list(experiment.image_roles.values()),
        "crop": crop,
        "seeds": seeds,
        "clip": False,
        "round": False,
        "scores": list(_SCORES),
        **({"paper": changed} if (changed := described(tables)) else {}),
        "methods": [{"label": run_group.label, "runs": len(run_group)} for run_group in found],
    }
    study = Study(name, tuple(found), _SCORES, shown, description)
    if not extra_methods:
        return study
    tabled = cases(cell for table in tables for cell in table.cells)
    return with_extra_methods(study, extra_methods, list(tabled))


def case_of(study: Study, role: str, sigma: float, p: float) -> Case:
    """Return the case that stands for one of the paper's images at a noise level."""
    name = BUILT_IN[study.name].image_roles[role]
    return Case(
        next(image for image in study.images if image.name == name), Noise(float(sigma), float(p))
    )


def similarity_cases(study: Study) -> list[Case]:
    """Return the cases of Table 1, which are those that NL-means is run on."""
    return [case_of(study, role, sigma, 0) for role, sigma in product(ROLES, GAUSSIAN_SIGMAS)]


def timing_cases(study: Study) -> list[Case]:
    """Return the cases of Table 8."""
    return [case_of(study, *cell) for cell in TIME_TABLE.cells]
