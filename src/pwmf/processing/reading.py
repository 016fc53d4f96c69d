"""How a command reads its input: which images of a file, and what is known of their pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pwmf.api.stack import Layer
from pwmf.core.errors import error_context
from pwmf.core.notes import kind_of
from pwmf.files.image_file import BANDS_HINT, ImageFile, Page
from pwmf.files.layers import layer_channels, split
from pwmf.files.marks import Marks
from pwmf.files.reading import read_image_file


@dataclass(frozen=True)
class ReadOptions:
    """The options --mask, --nodata, --defects, --hdu, --bands, --data-range and --along."""

    marks: Marks
    hdus: Sequence[str] | None = None
    bands: bool = False
    data_range: float | None = None
    along: str | None = None

    @property
    def paths(self) -> list[Path]:
        """The files that the options name, which no output may replace."""
        return [file.path for file in self.marks.files]

    def read(self, path: Path) -> ImageFile:
        image_file = read_image_file(path, self.hdus or ())
        with error_context(path):
            return self.marks.applied(image_file)

    def notes(self, image_file: ImageFile) -> list[str]:
        """The notes on how an image file was read, but for those that --bands has answered."""
        return [
            note for note in image_file.notes if not (self.bands and kind_of(note) == BANDS_HINT)
        ]

    def layers(self, page: Page) -> list[Layer]:
        return split(page, bands=self.bands)

    def layer_share(self, image_file: ImageFile) -> float:
        """How much of an image file each layer is, for a progress bar."""
        return 1 / sum(
            len(layer_channels(outline, bands=self.bands)) for outline in image_file.outlines
        )

    def arguments(self, layer: Layer) -> dict[str, Any]:
        """What the library is told about a layer. Without a stated range, it finds its own."""
        return {
            "data_range": self.data_range or layer.stated_maximum,
            "channel_axis": layer.channel_axis,
            "mask": layer.mask,
            "defects": layer.defects,
        }
