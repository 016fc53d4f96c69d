"""The pages of a file, or the frames of a folder, as the stack that the library's driver takes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pwmf.api.driver import restorations
from pwmf.api.options import Options
from pwmf.api.restoration import Restoration
from pwmf.api.stack import PagePlace, Stack
from pwmf.core.errors import at
from pwmf.files.layers import layer_channels
from pwmf.files.picture import Page, Picture, Replay
from pwmf.files.series import check_alike, page_places
from pwmf.processing.intake import Intake

NO_SERIES = "the file has one page, or says that its pages are channels or separate images"


@dataclass(frozen=True)
class PageSeries:
    """Pages that can be read again and again, with the place of each."""

    pages: Iterable[Page]
    outlines: Sequence[Page]
    places: Sequence[PagePlace]
    intake: Intake
    axis: str | None = None
    """What its series run along, such as "time", if that is known."""

    @classmethod
    def of_file(
        cls, path: Path, picture: Picture, intake: Intake, along: str | None = None
    ) -> "PageSeries":
        with at(path):
            places, axis = page_places(path, picture, along)
            check_alike(picture.outlines, places, [f"page {k + 1}" for k in range(len(places))])
        return cls(picture.pages, picture.outlines, places, intake, axis)

    @classmethod
    def apart(cls, picture: Picture, intake: Intake) -> "PageSeries":
        """Return a file's pages, of which none is a neighbour of another."""
        places = [PagePlace(number) for number in range(len(picture.outlines))]
        return cls(picture.pages, picture.outlines, places, intake)

    @classmethod
    def of_frames(cls, outlines: dict[Path, Sequence[Page]], intake: Intake) -> "PageSeries | None":
        """Return the series of some files, or None unless they are several of one page each."""
        if len(outlines) < 2 or any(len(pages) > 1 for pages in outlines.values()):
            return None
        firsts, places = [pages[0] for pages in outlines.values()], [PagePlace()] * len(outlines)
        check_alike(firsts, places, list(map(str, outlines)))
        return cls(
            Replay(lambda: (intake.read(it).first for it in outlines)), firsts, places, intake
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
            for layer in range(len(layer_channels(page, bands=self.intake.bands)))
        ]
        return Stack(
            Replay(lambda: (it for page in self.pages for it in self.intake.layers(page))), places
        )

    def results(self, options: Options) -> Iterator[list[Restoration | None]]:
        """Yield the results of each page's layers, with None for one without data."""
        results = restorations(self.stack, options)
        for page in self.outlines:
            yield [next(results) for _ in layer_channels(page, bands=self.intake.bands)]
