"""The studies `paper`, `paper-full` and `demo`: the runs that the paper's layout calls for."""

from collections.abc import Iterable
from itertools import product
from typing import Any

from pwmf.paper.extra_methods import with_extra_methods
from pwmf.paper.layout import (
    BUILT_IN,
    EXTENSION,
    GAUSSIAN_SIGMAS,
    PSNR_TABLES,
    ROLES,
    TIME_TABLE,
    TUNED,
    V0,
    tuned_label,
)
from pwmf.study.spec.image_entries import catalogue_image
from pwmf.study.spec.model import Case, Denoiser, Noise, Series, Study
from pwmf.study.spec.versions import versioned

_SCORES = ("psnr", "ssim")


def built_in_study(
    name: str, seeds: int, crop: int | None = None, extra_methods: list[Any] | None = None
) -> Study:
    """Return a built-in study with `seeds` noise draws, on central crops if `crop` is given."""
    experiment = BUILT_IN[name]
    images = {role: catalogue_image(image, crop) for role, image in experiment.image_roles.items()}

    def cases(cells: Iterable[tuple[str, float, float]]) -> tuple[Case, ...]:
        distinct = dict.fromkeys(cells)
        return tuple(Case(images[role], Noise(float(s), float(p))) for role, s, p in distinct)

    def series(label: str, method: str, on: tuple[Case, ...], draws: int, **fixed: Any) -> Series:
        parameters = {name: [value] for name, value in fixed.items()}
        denoiser = versioned(Denoiser(method), _SCORES)
        return Series(label, denoiser, parameters, on, tuple(range(draws)))

    found = []
    for method in experiment.in_tables:
        tables = [table for table in PSNR_TABLES if method in (*table.methods, EXTENSION)]
        cells = ((role, *level) for t in tables for role, level in product(t.roles, t.levels))
        found.append(series(method, method, cases(cells), seeds))
    for method in experiment.in_figures:
        grids = [grid for grid in experiment.image_grids if method in grid.panels]
        found.append(series(method, method, cases(c for grid in grids for c in grid.cases), 1))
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
        "methods": [{"label": each.label, "runs": len(each)} for each in found],
    }
    study = Study(name, tuple(found), _SCORES, shown, description)
    if not extra_methods:
        return study
    cells = ((role, *level) for t in PSNR_TABLES for role, level in product(t.roles, t.levels))
    return with_extra_methods(study, extra_methods, list(cases(cells)))


def case_of(study: Study, role: str, sigma: float, p: float) -> Case:
    """Return the case that stands for one of the paper's images at a noise level."""
    name = BUILT_IN[study.name].image_roles[role]
    return Case(next(it for it in study.images if it.name == name), Noise(float(sigma), float(p)))


def similarity_cases(study: Study) -> list[Case]:
    """Return the cases of Table 1, which are those that NL-means is run on."""
    return [case_of(study, role, sigma, 0) for role, sigma in product(ROLES, GAUSSIAN_SIGMAS)]


def timing_cases(study: Study) -> list[Case]:
    """Return the cases of Table 8."""
    return [
        case_of(study, role, *level) for role, level in product(TIME_TABLE.roles, TIME_TABLE.levels)
    ]
