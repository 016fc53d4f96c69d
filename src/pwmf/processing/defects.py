"""Finding the pixels that are bad throughout a stack or a folder, and writing their map."""

from contextlib import closing
from pathlib import Path

import numpy as np

from pwmf.api.estimation import defect_map
from pwmf.core.errors import InputError, at
from pwmf.core.threads import resolve_threads
from pwmf.files.image_file import Picture
from pwmf.files.layers import layer_channels
from pwmf.files.writing import check_holds, target_of
from pwmf.processing.folders import frames_in
from pwmf.processing.intake import NO_SERIES, Intake, PageSeries
from pwmf.processing.maps import DEFECTS, MapFile
from pwmf.processing.outputs import Outputs
from pwmf.processing.records import Record


def map_defects(
    source: Path, target: Path, intake: Intake, sensitivity: float, *, force: bool
) -> Record:
    """The map has one page, or one for each of the input's if those differ in kind."""
    series, inputs = _series_in(source, target, intake)
    if not series.has_neighbours:
        raise InputError(f"{source}: is not a series, as {NO_SERIES}")
    if target_of(target).name == "JPEG":
        raise InputError(f"{target}: JPEG would mark the neighbours of each defect too; use PNG")
    Outputs([*inputs, *intake.paths], force=force).claim(target)
    count = 1 if len({place.kind for place in series.places}) == 1 else len(series.places)
    like = Picture((), tuple(series.outlines[:count]))
    with closing(MapFile(target, DEFECTS, like, bands=intake.bands)) as file:
        check_holds(target, file.picture)
        threads = resolve_threads(None)
        with at(source):
            maps = {
                kind: defect_map(it, sensitivity, threads)
                for kind, it in series.stack.surveys(threads)
            }
        kinds = (place.kind for place in series.stack.places)
        for page in like.outlines:
            file.add([maps[next(kinds)] for _ in layer_channels(page, bands=intake.bands)])
        file.write()
    return {
        "input": str(source),
        "output": str(target),
        "pages": len(series.places),
        "values": sum(marks.size for marks in maps.values()),
        "defects": sum(int(np.count_nonzero(marks)) for marks in maps.values()),
    }


def _series_in(source: Path, target: Path, intake: Intake) -> tuple[PageSeries, list[Path]]:
    if not source.is_dir():
        return PageSeries.of_file(source, intake.read(source), intake), [source]
    # The map may be kept beside the frames, and is then not one of them.
    paths = frames_in(source, {path.resolve() for path in (target, *intake.paths)})
    if not (series := PageSeries.of_frames({it: intake.read(it).outlines for it in paths}, intake)):
        raise InputError(f"{source}: is not a folder of single frames; for a stack, name its file")
    return series, paths
