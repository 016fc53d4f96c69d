"""Finding the pixels that are bad throughout a stack or a folder, and writing their map."""

from contextlib import closing
from pathlib import Path

import numpy as np

from pwmf.api.estimation import defect_map
from pwmf.core.errors import InputError, error_context
from pwmf.core.threads import resolve_threads
from pwmf.files.image_file import ImageFile
from pwmf.files.layers import layer_channels
from pwmf.files.writing import check_holds, output_format_of
from pwmf.processing.folders import frames_in
from pwmf.processing.maps import DEFECTS, MapFile
from pwmf.processing.outputs import Outputs
from pwmf.processing.reading import ReadOptions
from pwmf.processing.records import Record
from pwmf.processing.series import NO_SERIES, PageSeries


def map_defects(
    source: Path, target: Path, reading: ReadOptions, sensitivity: float, *, force: bool
) -> Record:
    """The map has one page, or one for each of the input's if those differ in kind."""
    series, inputs = _series_in(source, target, reading)
    if not series.has_neighbours:
        raise InputError(f"{source}: is not a series, as {NO_SERIES}")
    if output_format_of(target).name == "JPEG":
        raise InputError(f"{target}: JPEG would mark the neighbours of each defect too; use PNG")
    Outputs([*inputs, *reading.paths], force=force).claim(target)
    count = 1 if len({place.kind for place in series.places}) == 1 else len(series.places)
    like = ImageFile((), tuple(series.outlines[:count]))
    with closing(MapFile(target, DEFECTS, like, bands=reading.bands)) as file:
        check_holds(target, file.image_file)
        threads = resolve_threads(None)
        with error_context(source):
            maps = {
                kind: defect_map(survey, sensitivity, threads)
                for kind, survey in series.stack.surveys(threads)
            }
        kinds = (place.kind for place in series.stack.places)
        for page in like.outlines:
            file.add([maps[next(kinds)] for _ in layer_channels(page, bands=reading.bands)])
        file.write()
    return {
        "input": str(source),
        "output": str(target),
        "pages": len(series.places),
        "values": sum(marks.size for marks in maps.values()),
        "defects": sum(int(np.count_nonzero(marks)) for marks in maps.values()),
    }


def _series_in(source: Path, target: Path, reading: ReadOptions) -> tuple[PageSeries, list[Path]]:
    if not source.is_dir():
        return PageSeries.of_file(source, reading.read(source), reading), [source]
    # The map may be kept beside the frames, and is then not one of them.
    paths = frames_in(source, {path.resolve() for path in (target, *reading.paths)})
    if not (
        series := PageSeries.of_frames(
            {path: reading.read(path).outlines for path in paths}, reading
        )
    ):
        raise InputError(f"{source}: is not a folder of single frames; for a stack, name its file")
    return series, paths
