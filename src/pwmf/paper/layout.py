"""The paper's experiment: which image, noise and method stands where in each table and figure.

Images go by the paper's names. `Experiment.image_roles` says which image plays each of them.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

Level = tuple[float, float]
"""(sigma, p)"""

EXTENSION = "pwmf-plus"
QUOTED_ONLY = {"ipamf+bm": "IPAMF+BM", "zhou": "Zhou"}
"""Methods that the paper quotes, and that cannot be rebuilt from what is known of them."""
STAND_IN = "ksvd-redetect"
"""Of the same family as Zhou's. It is run beside Table 6, under its own name."""

ROLES = ("lena", "bridge", "peppers256", "peppers512", "boats", "barbara", "cameraman")
FIVE = ROLES[:5]
GAUSSIAN_SIGMAS = (10, 20, 30)


class Comparison(NamedTuple):
    """A table of methods on images at noise levels."""

    number: int
    title: str
    roles: tuple[str, ...]
    levels: tuple[Level, ...]
    methods: tuple[str, ...]
    across: str
    """What changes from column to column: "p", "sigma", "level" or "image"."""

    @property
    def cells(self) -> list[tuple[str, float, float]]:
        return [(role, *level) for role, level in product(self.roles, self.levels)]


# config.yaml repeats these grids, and may change them. Verdicts rest on these cells alone.
PSNR_TABLES = (
    Comparison(
        3,
        "PSNR (dB) after removing impulse noise",
        FIVE,
        tuple(product([0], [0.2, 0.3, 0.4, 0.5])),
        ("trif", "rold-epr", "parigi", "nlmixf", "pwmf"),
        "p",
    ),
    Comparison(
        4,
        "PSNR (dB) after removing mixed noise",
        FIVE,
        tuple(product([10, 20, 30], [0.2, 0.3])),
        ("trif", "nlmixf", "pwmf"),
        "sigma",
    ),
    Comparison(
        5,
        "PSNR (dB) after removing mixed noise, against PARIGI",
        ("lena", "barbara", "cameraman", "boats"),
        ((5, 0.1), (15, 0.3)),
        ("parigi", "pwmf"),
        "image",
    ),
    Comparison(
        6,
        "PSNR (dB) after removing mixed noise, as p grows",
        ("lena",),
        tuple(product([10], [0.1, 0.2, 0.3])),
        ("xiao", *QUOTED_ONLY, STAND_IN, "pwmf"),
        "p",
    ),
    Comparison(
        7,
        "PSNR (dB) after removing mixed noise, against MNF",
        ("lena",),
        tuple(product([10, 20, 30], [0.2])),
        ("mnf", "pwmf"),
        "sigma",
    ),
)
TIME_TABLE = Comparison(
    8, "Seconds", ("lena",), ((10, 0.2), (20, 0.3)), ("trif", "nlmixf", "pwmf"), "level"
)

SIMILARITY_WINDOWS = {
    "printed": {10: (9, 7), 20: (9, 11), 30: (9, 15)},
    "inferred": {10: (7, 9), 20: (9, 9), 30: (13, 9)},
}
"""Table 1's (d, D) by sigma: as its caption gives them, and as its T_alpha and DS imply."""

V0 = "v0"
"""The label of NL-means with the centre left out."""
TUNED = {
    ("nlm", 10): (12.6, 0.8, 5),
    ("nlm", 20): (19.8, 1.3, 7),
    ("nlm", 30): (27.0, 1.3, 9),
    (V0, 10): (10.15, 0.8, 5),
    (V0, 20): (17.6, 1.0, 7),
    (V0, 30): (21.75, 1.0, 11),
}
"""(sigma_r, sigma_a, search_size) by sigma, as examples/tune-nlm.yaml finds them for each."""


def tuned_label(name: str, sigma: float) -> str:
    return f"{name}, tuned for sigma {sigma:g}"


class ImageGrid(NamedTuple):
    """A figure of pictures: for each (role, sigma, p), one panel for each name."""

    name: str
    cases: tuple[tuple[str, float, float], ...]
    panels: tuple[str, ...]
    cropped: bool


_IMPULSE_PANELS = ("clean", "noisy", "trif", "rold-epr", "parigi", "pwmf")
ORIGINALS = ("lena", "bridge", "peppers512", "boats")
IMAGE_GRIDS = (
    ImageGrid("figure2", (("lena", 0, 0.2),), _IMPULSE_PANELS, True),
    ImageGrid("figure3", (("peppers512", 0, 0.4),), _IMPULSE_PANELS, True),
    ImageGrid("figure4", (("lena", 30, 0.2), ("boats", 20, 0.2)), ("noisy", "trif", "pwmf"), False),
    ImageGrid("figure5", (("lena", 5, 0.1), ("lena", 15, 0.3)), ("noisy", "pwmf", "parigi"), True),
)
EXTENSION_IMAGE_GRID = ImageGrid(
    "extension", (("barbara", 15, 0.3),), ("clean", "noisy", "pwmf", EXTENSION), True
)


@dataclass(frozen=True)
class Experiment:
    """A built-in study."""

    image_roles: dict[str, str]
    in_tables: tuple[str, ...]
    """The methods that are run in every cell that the tables have for them."""
    in_figures: tuple[str, ...] = ()
    """Slower ones, which are run once for each of their panels."""

    def image(self, role: str) -> str:
        """Return the image that plays one of the paper's. Any other image plays itself."""
        return self.image_roles.get(role, role)

    @property
    def is_papers(self) -> bool:
        """Whether the printed values apply."""
        return all(role == image for role, image in self.image_roles.items())

    @property
    def image_grids(self) -> tuple[ImageGrid, ...]:
        extended = EXTENSION in self.in_tables + self.in_figures
        return IMAGE_GRIDS + (EXTENSION_IMAGE_GRID,) * extended


_PAPER_IMAGE_ROLES = dict(zip(ROLES, ROLES, strict=True))
_DEMO_IMAGE_ROLES = dict(
    zip(
        ROLES, ("camera", "grass", "chelsea", "astronaut", "coffee", "brick", "gravel"), strict=True
    )
)
_QUICK = ("pwmf", "trif", "nlmixf", "mnf")

BUILT_IN = {
    "paper": Experiment(_PAPER_IMAGE_ROLES, (*_QUICK, "rold-epr"), ("parigi",)),
    "paper-full": Experiment(
        _PAPER_IMAGE_ROLES, (*_QUICK, "rold-epr", "parigi", "xiao", STAND_IN, EXTENSION)
    ),
    "demo": Experiment(_DEMO_IMAGE_ROLES, _QUICK, ("rold-epr", "parigi", EXTENSION)),
}

TABLES = (*(f"table{number}" for number in range(1, 9)), "claims", "theory")
"""The stems of the files in tables/."""
AGREEMENT_TABLES = ("agreement", "offsets", "off")
"""Those that only the paper's own images have."""
