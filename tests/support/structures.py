"""Random frames with one structure that is over two pixels wide and eight sigma high."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

SHAPES = ("star", "disc", "filament", "ring", "cluster", "bar")
LAWS = ("white", "counts", "few counts", "camera", "smoothed", "clipped")


class Trial(NamedTuple):
    description: str
    pages: np.ndarray
    """The structure is in the middle one, and perhaps in the others."""
    ground: np.ndarray
    structure: np.ndarray

    def light_kept(self, result):
        """The light in an aperture, over what the noisy page itself has there."""
        aperture = ndimage.binary_dilation(abs(self.structure) > abs(self.structure).max() / 20)
        middle = len(self.pages) // 2
        before, after = (
            (pages[middle] - self.ground)[aperture].sum() for pages in (self.pages, result)
        )
        return after / before


def shape_of(kind, rows, columns, random):
    """Return a shape of height 1, whose full width at half of that is over two pixels."""
    y, x = np.indices((rows, columns))
    y, x = y - random.uniform(2, rows - 3), x - random.uniform(2, columns - 3)
    width, angle = 0.9 * 3 ** random.random() ** 2, random.uniform(0, np.pi)
    along, across = y * np.cos(angle) + x * np.sin(angle), y * np.sin(angle) - x * np.cos(angle)

    def bell(distance):
        return np.exp(-(distance**2) / (2 * width**2))

    if kind == "cluster":
        places = random.normal(0, 3, (random.integers(2, 12), 2))
        found = bell(np.hypot(y, x)) + sum(bell(np.hypot(y - a, x - b)) for a, b in places)
    else:
        found = {
            "star": bell(np.hypot(y, x)),
            "disc": np.hypot(y, x) < 2.5 * width,
            "filament": bell(across) * (abs(along) < random.uniform(4, 40)),
            "ring": bell(np.hypot(y, x) - 4 * width),
            "bar": (abs(across) < 1.7 * width) & (abs(along) < random.uniform(3, 12)),
        }[kind]
    return found / found.max()


def random_trial(seed, pages=1):
    random = np.random.default_rng(seed)
    rows, columns = np.rint(24 * 7 ** random.random(2) ** 1.5).astype(int)
    kind, law = random.choice(SHAPES), random.choice(LAWS)
    level = {"few counts": 10 ** random.uniform(-0.5, 0.7)}.get(law, 10 ** random.uniform(1, 4))
    slope = np.linspace(-1, 1, columns) * random.choice([0, 0.2])
    ground = np.broadcast_to(level * (1 + slope), (rows, columns))
    is_counted = "count" in law or law == "camera"
    sigma = level**0.5 if is_counted else 10 ** random.uniform(0.2, 1.8)
    peak = 8 * 40 ** random.random() ** 2 * max(sigma, 1)
    structure = peak * shape_of(kind, rows, columns, random)
    if law == "clipped":
        ground = ground * 0
    is_shown = np.ones(pages) if random.random() < 0.5 else np.arange(pages) == pages // 2
    light = ground + structure * is_shown.reshape(-1, 1, 1)
    grain = random.normal(size=light.shape)
    if law in ("smoothed", "clipped"):
        grain = ndimage.gaussian_filter(grain, (0, *[random.uniform(0.3, 0.9)] * 2))
    grain *= sigma / grain.std()
    if law == "camera":
        gain = 10 ** random.uniform(-0.3, 0.8)
        values = gain * (random.poisson(light) + grain / sigma) + 100
        ground, structure = gain * ground + 100, gain * structure
    else:
        values = random.poisson(light) if is_counted else light + grain
    values = np.maximum(values, 0) if law == "clipped" else values
    fitting = [
        dtype
        for dtype in ("u1", "u2", "i4")
        if np.iinfo(dtype).min <= values.min() and values.max() < np.iinfo(dtype).max
    ]
    dtype = np.dtype(random.choice([*fitting, "f4", "f8"]))
    if hot := random.random() < 0.3:
        is_far = ndimage.maximum_filter(structure, 7) < structure.max() / 50
        is_hot = (random.random(values.shape) < 0.004) & is_far
        values = np.where(is_hot, values.max(), values)
    values = (values if dtype.kind == "f" else np.rint(values)).astype(dtype)
    description = f"seed {seed}: {kind} of {peak / sigma:.0f} sigma, {law} at {level:.3g}, "
    description += f"{rows}x{columns} {dtype}{', hot pixels' * hot}"
    return Trial(description, values, ground, structure)
