"""The pages of a file, or the frames of a folder, as a `Stack` for the library."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pwmf.api.options import Options
from pwmf.api.restoration import Restoration
from pwmf.api.stack import PagePlace, Stack
from pwmf.api.stack_running import restorations
from pwmf.core.errors import error_context
from pwmf.files.image_file import ImageFile, Page, Repeatable
from pwmf.files.layers import layer_channels
from pwmf.files.series import check_alike, page_places
from pwmf.processing.reading import ReadOptions

NO_SERIES = "the file has one page, or says that its pages are channels or separate images"


@dataclass(frozen=True)
class PageSeries:
    """Pages that can be read again and again, with the place of each."""

    pages: Iterable[Page]
    outlines: Sequence[Page]
    places: Sequence[PagePlace]
    reading: ReadOptions
    axis: str | None = None
    """What its series run along, such as "time", if that is known."""

    @classmethod
    def of_file(cls, path: Path, image_file: ImageFile, reading: ReadOptions) -> "PageSeries":
        with error_context(path):
            places, axis = page_places(path, image_file, reading.along)
            check_alike(image_file.outlines, places, [f"page {k + 1}" for k in range(len(places))])
        return cls(image_file.pages, image_file.outlines, places, reading, axis)

    @classmethod
    def of_frames(
        cls, outlines: dict[Path, Sequence[Page]], reading: ReadOptions
    ) -> "PageSeries | None":
        """Return the series of some files, or None unless they are several of one page each."""
        if len(outlines) < 2 or any(len(pages) > 1 for pages in outlines.values()):
            return None
        firsts, places = [pages[0] for pages in outlines.values()], [PagePlace()] * len(outlines)
        check_alike(firsts, places, list(map(str, outlines)))
        return cls(
            Repeatable(lambda: (reading.read(path).first for path in outlines)),
            firsts,
            places,
            reading,
        )

    @property
    def has_neighbours(self) -> bool:
        return len(set(self.places)) < len(self.places)

    @cached_property
    def stack(self) -> Stack:
        """The layers of a page differ in kind."""
        places = [
            PagePlace((kind, layer), series)
            for page, (kind, series) in zip(self.outlines, self.places, strict=True)
            for layer in range(len(layer_channels(page, bands=self.reading.bands)))
        ]
        return Stack(
            Repeatable(
                lambda: (layer for page in self.pages for layer in self.reading.layers(page))
            ),
            places,
        )

    def results(self, options: Options) -> Iterator[list[Restoration | None]]:
        """Yield the results of each page's layers, with None for one without data."""
        results = restorations(self.stack, options)
        for page in self.outlines:
            yield [next(results) for _ in layer_channels(page, bands=self.reading.bands)]
