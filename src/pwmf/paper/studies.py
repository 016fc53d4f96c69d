"""The studies `paper`, `paper-full` and `demo`: the runs that the paper's layout calls for."""

from collections.abc import Iterable, Mapping
from functools import cache
from itertools import product
from typing import Any

from pwmf.filters.registry import get_method
from pwmf.paper.extra_methods import with_extra_methods
from pwmf.paper.grid import configured_tables, described
from pwmf.paper.layout import (
    BUILT_IN,
    EXTENSION,
    GAUSSIAN_SIGMAS,
    ROLES,
    TIME_TABLE,
    TUNED,
    V0,
    tuned_label,
)
from pwmf.study.spec.config import TableGrid
from pwmf.study.spec.denoisers import BuiltInDenoiser
from pwmf.study.spec.image_entries import catalogue_image
from pwmf.study.spec.model import Case, Noise, Series, Study
from pwmf.study.spec.versions import versioned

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

    def series(label: str, method: str, on: tuple[Case, ...], draws: int, **fixed: Any) -> Series:
        parameters = {name: [value] for name, value in fixed.items()}
        denoiser = versioned(BuiltInDenoiser(method), _SCORES)
        return Series(label, denoiser, parameters, on, tuple(range(draws)))

    found = []
    for method in experiment.in_tables:
        # The figures and Table 8 keep their cases, whatever becomes of the other tables.
        cells = [it for t in tables if method in (*t.methods, EXTENSION) for it in t.cells]
        cells += [
            it for grid in experiment.image_grids if method in grid.panels for it in grid.cases
        ]
        cells += TIME_TABLE.cells if method in (*TIME_TABLE.methods, EXTENSION) else []
        suitable = (cell for cell in cells if get_method(method).is_meant_for(*cell[1:]))
        found.append(series(method, method, cases(suitable), seeds))
    for method in experiment.in_figures:
        panels = [grid for grid in experiment.image_grids if method in grid.panels]
        found.append(series(method, method, cases(c for grid in panels for c in grid.cases), 1))
    gaussian = cases(product(ROLES, GAUSSIAN_SIGMAS, [0]))
    found.append(series("nlm", "nlm", gaussian, seeds))
    found.append(series(V0, "nlm", gaussian, seeds, centre=False))
    for (label, sigma), values in TUNED.items():
        tuned = dict(zip(("sigma_r", "sigma_a", "search_size"), values, strict=True))
        on = cases(product(ROLES, [sigma], [0]))
        found.append(
            series(tuned_label(label, sigma), "nlm", on, seeds, centre=label != V0, **tuned)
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
        "methods": [{"label": each.label, "runs": len(each)} for each in found],
    }
    study = Study(name, tuple(found), _SCORES, shown, description)
    if not extra_methods:
        return study
    tabled = cases(cell for table in tables for cell in table.cells)
    return with_extra_methods(study, extra_methods, list(tabled))


def case_of(study: Study, role: str, sigma: float, p: float) -> Case:
    """Return the case that stands for one of the paper's images at a noise level."""
    name = BUILT_IN[study.name].image_roles[role]
    return Case(next(it for it in study.images if it.name == name), Noise(float(sigma), float(p)))


def similarity_cases(study: Study) -> list[Case]:
    """Return the cases of Table 1, which are those that NL-means is run on."""
    return [case_of(study, role, sigma, 0) for role, sigma in product(ROLES, GAUSSIAN_SIGMAS)]


def timing_cases(study: Study) -> list[Case]:
    """Return the cases of Table 8."""
    return [case_of(study, *cell) for cell in TIME_TABLE.cells]
