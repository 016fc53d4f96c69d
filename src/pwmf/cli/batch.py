"""Running `pwmf denoise` over a file or a folder, with progress and a report."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from pwmf.api.options import Options
from pwmf.cli.describing import describe
from pwmf.cli.terminal import cause_of, complain, progress_bar, remark, say, say_json
from pwmf.core.errors import InputError
from pwmf.processing.folders import FolderListing
from pwmf.processing.outputs import Outputs, file_target
from pwmf.processing.reading import ReadOptions
from pwmf.processing.records import Record
from pwmf.processing.restoring import FilePaths, Results, restore_file


def denoise_single(
    paths: FilePaths,
    options: Options,
    reading: ReadOptions,
    *,
    as_float: bool,
    force: bool,
    as_json: bool,
) -> None:
    paths = replace(paths, target=file_target(paths.source, paths.target))
    outputs = Outputs([paths.source, *reading.paths], force=force)
    with progress_bar("denoising") as advance:
        record = restore_file(paths, options, reading, outputs, advance, as_float=as_float)
    _report(record, as_json=as_json)
    if as_json:
        say_json(record)


def denoise_folder(
    folders: FilePaths,
    options: Options,
    reading: ReadOptions,
    *,
    as_float: bool,
    recursive: bool,
    force: bool,
    as_json: bool,
) -> bool:
    """Denoise each image into a file of the same name. Return whether all succeeded."""
    listing = FolderListing(folders, recursive, {path.resolve() for path in reading.paths})
    for folder, note in listing.notes.items():
        remark(folder, [note])
    in_series: dict[Path, Results] = {}
    for frames, series in listing.series(reading) if options.neighbours else ():
        in_series |= dict.fromkeys(frames, series.results(options))
    outputs, records = listing.make_outputs(force=force), []
    for companion in listing.companions:
        if as_float:
            remark(companion, ["was not copied, as it describes the old type of the samples"])
        else:
            listing.copy_companion(companion, outputs)
    with progress_bar("denoising", len(listing.images)) as advance:
        for source in listing.images:
            share = _FileProgress(advance)
            try:
                results = iter([next(in_series[source])]) if source in in_series else None
                paths = listing.paths_for(source)
                record = restore_file(
                    paths, options, reading, outputs, share.advance, results, as_float=as_float
                )
                _report(record, as_json=as_json)
            except Exception as error:  # Whatever stops one file must not stop the rest.
                named = isinstance(error, InputError)
                cause = cause_of(error) if named else f"{source}: {cause_of(error)}"
                record = {"input": str(source), "error": cause}
                complain(cause)
            records.append(record)
            share.advance(share.left)
    failed = sum("error" in record for record in records)
    if as_json:
        say_json(records)
    else:
        say(f"{len(records) - failed} denoised, {failed} failed")
    return not failed


@dataclass
class _FileProgress:
    """One file's part of the progress bar, which is used up even if the file fails."""

    advance_bar: Callable[[float], None]
    left: float = 1

    def advance(self, step: float) -> None:
        self.left -= step
        self.advance_bar(step)


def _report(record: Record, *, as_json: bool) -> None:
    if not as_json:
        used = describe(record, record["estimated"])
        say(f"{record['input']} -> {record['output']}: {record['method']}, {used}")
        remark(record["input"], record["notes"])
