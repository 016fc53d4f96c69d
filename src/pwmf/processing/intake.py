"""How a command takes its input: which images of a file, and what is known about their pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pwmf.api.stack import Layer
from pwmf.core.errors import at
from pwmf.core.notes import kind_of
from pwmf.files.layers import layer_channels, split
from pwmf.files.marks import Marks
from pwmf.files.picture import BANDS_HINT, Page, Picture
from pwmf.files.reading import read_picture


@dataclass(frozen=True)
class Intake:
    """The options --mask, --nodata, --defects, --hdu, --bands and --data-range."""

    marks: Marks
    hdus: Sequence[str] | None = None
    bands: bool = False
    data_range: float | None = None

    @property
    def paths(self) -> list[Path]:
        """The files that the options name, which no output may replace."""
        return [file.path for file in self.marks.files]

    def read(self, path: Path) -> Picture:
        picture = read_picture(path, self.hdus or ())
        with at(path):
            return self.marks.applied(picture)

    def notes(self, picture: Picture) -> list[str]:
        """The notes on how a picture was read, but for those that --bands has answered."""
        return [note for note in picture.notes if not (self.bands and kind_of(note) == BANDS_HINT)]

    def layers(self, page: Page) -> list[Layer]:
        return split(page, bands=self.bands)

    def layer_share(self, picture: Picture) -> float:
        """How much of a picture each layer is, for a progress bar."""
        return 1 / sum(len(layer_channels(it, bands=self.bands)) for it in picture.outlines)

    def arguments(self, layer: Layer) -> dict[str, Any]:
        """What the library is told about a layer. Without a stated range, it finds its own."""
        return {
            "data_range": self.data_range or layer.stated_maximum,
            "channel_axis": layer.channel_axis,
            "mask": layer.mask,
            "defects": layer.defects,
        }
