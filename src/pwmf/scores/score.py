"""The one shape that every score has."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Direction = Literal["higher", "lower"]


@dataclass(frozen=True)
class Score:
    """A number that judges a restored image."""

    name: str
    """What a study file and the column of measurements.csv call it."""
    heading: str
    better: Direction | None
    """None for a score by which methods are not ranked."""
    measure: Callable[..., float] | None = None
    """Takes (clean, restored): float64 arrays on 0-255, with the channels last if there are any."""
    measure_noisy: Callable[..., float] | None = None
    """In place of `measure`, for a score of the noisy image alone. Takes (noisy, sigma)."""
    unit: str = ""
    number_format: str = ".4g"
    smallest_side: int = 1
    seconds_per_megapixel: float = 0.01

    @property
    def sign(self) -> int:
        """The factor that makes higher values the better ones."""
        return -1 if self.better == "lower" else 1

    @property
    def axis_label(self) -> str:
        notes = [self.unit] if self.unit else []
        notes += ["lower is better"] if self.better == "lower" else []
        return f"{self.heading} ({', '.join(notes)})" if notes else self.heading

    @property
    def signed_format(self) -> str:
        return f"+{self.number_format}"

    def written(self, value: float) -> str:
        """Return, for example, "28.04 dB"."""
        return f"{value:{self.number_format}} {self.unit}".strip()
