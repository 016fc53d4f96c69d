"""The studies `paper`, `paper-full` and `demo`: the runs that the paper's layout calls for."""

from collections.abc import Iterable
from itertools import product

from pwmf.study.code_keys import code_key
from pwmf.study.image_entries import catalogue_image
from pwmf.study.layout import BUILT_IN, EXTENSION, GAUSSIAN_SIGMAS, PSNR_TABLES, ROLES
from pwmf.study.model import Case, Series, Study, Variant

V0 = "v0"
"""The label of NL-means with the centre left out."""

_SCORES = ("psnr", "ssim")


def built_in_study(name: str, seeds: int, crop: int | None = None) -> Study:
    """Return a built-in study with `seeds` noise draws, on central crops if `crop` is given."""
    experiment = BUILT_IN[name]
    images = {role: catalogue_image(image, crop) for role, image in experiment.cast.items()}

    def cases(cells: Iterable[tuple[str, float, float]]) -> tuple[Case, ...]:
        distinct = dict.fromkeys(cells)
        return tuple(Case(images[role], float(sigma), float(p)) for role, sigma, p in distinct)

    def series(label: str, method: str, on: tuple[Case, ...], draws: int, **fixed: bool) -> Series:
        variant = Variant(method, code_key(method, _SCORES, False), fixed)
        return Series(label, (variant,), on, tuple(range(draws)))

    found = []
    for method in experiment.in_tables:
        tables = [table for table in PSNR_TABLES if method in (*table.methods, EXTENSION)]
        cells = ((role, *level) for t in tables for role, level in product(t.roles, t.levels))
        found.append(series(method, method, cases(cells), seeds))
    for method in experiment.in_figures:
        plates = [plate for plate in experiment.plates if method in plate.panels]
        found.append(series(method, method, cases(c for plate in plates for c in plate.cases), 1))
    gaussian = cases(product(ROLES, GAUSSIAN_SIGMAS, [0]))
    found.append(series("nlm", "nlm", gaussian, seeds))
    found.append(series(V0, "nlm", gaussian, seeds, centre=False))

    shown = cases(case for plate in experiment.plates for case in plate.cases)
    description = {
        "name": name,
        "images": list(experiment.cast.values()),
        "crop": crop,
        "seeds": seeds,
        "clip": False,
        "round": False,
        "scores": list(_SCORES),
        "methods": [{"label": each.label, "runs": len(each)} for each in found],
    }
    return Study(name, tuple(found), _SCORES, shown, description)
