"""The pages of a stack, or the frames of a folder, as series that stream through the library."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pwmf.api.denoising import with_account
from pwmf.api.frame import Frame
from pwmf.api.options import Options
from pwmf.api.restoration import Restoration
from pwmf.api.running import Run, plan_run, run_frame
from pwmf.api.stack import SURVEYED_PAGES
from pwmf.core.errors import at
from pwmf.core.streams import by_key, copies, spread
from pwmf.files.layers import Layer, layer_channels
from pwmf.files.picture import Page, Picture, Replay
from pwmf.files.series import PagePlace, check_alike, page_places
from pwmf.processing.intake import Intake

NO_SERIES = "the file has one page, or says that its pages are channels or separate images"


@dataclass(frozen=True)
class PageSeries:
    """Pages that can be read again and again, with the place of each."""

    pages: Iterable[Page]
    outlines: Sequence[Page]
    places: Sequence[PagePlace]
    intake: Intake

    @classmethod
    def of_file(cls, path: Path, picture: Picture, intake: Intake) -> "PageSeries":
        with at(path):
            places = page_places(path, picture)
            check_alike(picture.outlines, places, [f"page {k + 1}" for k in range(len(places))])
        return cls(picture.pages, picture.outlines, places, intake)

    @classmethod
    def of_frames(cls, paths: Sequence[Path], intake: Intake) -> "PageSeries | None":
        """Return the series of some files, or None if one of them has several pages."""
        outlines: list[Page] = []
        for path in paths:
            outlines += (own := intake.read(path).outlines)
            if len(own) > 1:
                return None
        places = [PagePlace()] * len(paths)
        check_alike(outlines, places, [str(path) for path in paths])
        return cls(
            Replay(lambda: (intake.read(it).first for it in paths)), outlines, places, intake
        )

    @property
    def has_neighbours(self) -> bool:
        return len(set(self.places)) < len(self.places)

    def surveys(self, threads: int) -> Iterator[tuple[Hashable, list[Frame]]]:
        """Yield a few frames of each kind of layer, as soon as they have been read."""
        numbers = defaultdict(list)
        for number, place in enumerate(self.layer_places):
            numbers[place.kind].append(number)
        wanted = {own[k] for own in numbers.values() for k in spread(len(own), SURVEYED_PAGES)}
        frames = defaultdict(list)
        for number, (place, layer) in enumerate(
            zip(self.layer_places, self._layers(), strict=True)
        ):
            if number in wanted and not layer.is_empty:
                frames[place.kind].append(frame_of(layer, threads))
            if number == numbers[place.kind][-1]:
                yield place.kind, frames.pop(place.kind, [])

    def results(self, options: Options) -> Iterator[Restoration | None]:
        """Yield each layer's result in turn, or None for a layer without data."""
        options = options._replace(data_range=options.data_range or self.outlines[0].stated_maximum)
        runs: dict[Hashable, Run] = {
            kind: plan_run(survey, options)
            for kind, survey in self.surveys(options.threads)
            if len(survey) > 1
        }

        def process(place: PagePlace, layers: Iterator[Layer]) -> Iterator[Restoration | None]:
            own, ahead = copies(layers, 2)
            frames = (frame_of(layer, options.threads) for layer in ahead if not layer.is_empty)
            run = runs.get(place.kind)
            finished = run(frames) if run else (run_frame(frame, options) for frame in frames)
            for layer in own:
                yield None if layer.is_empty else with_account(next(finished), options.threads)

        yield from by_key(self._layers(), self.layer_places, process)

    def results_by_page(self, options: Options) -> Iterator[list[Restoration | None]]:
        results = self.results(options)
        for page in self.outlines:
            yield [next(results) for _ in layer_channels(page, bands=self.intake.bands)]

    @cached_property
    def layer_places(self) -> list[PagePlace]:
        """The layers of a page differ in kind."""
        return [
            PagePlace((kind, layer), series)
            for page, (kind, series) in zip(self.outlines, self.places, strict=True)
            for layer in range(len(layer_channels(page, bands=self.intake.bands)))
        ]

    def _layers(self) -> Iterator[Layer]:
        return (layer for page in self.pages for layer in self.intake.layers(page))


def frame_of(layer: Layer, threads: int) -> Frame:
    return Frame.of(layer.values, layer.channel_axis, layer.mask, layer.defects, threads)
