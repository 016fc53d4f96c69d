"""Running `pwmf denoise` over a file or a folder, with progress and a report."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from pwmf.cli.levels import Record, describe
from pwmf.cli.outputs import Outputs, file_target
from pwmf.cli.restoring import Job, Request, restore_file
from pwmf.cli.terminal import cause_of, complain, progress_bar, remark, say, say_json
from pwmf.core.errors import InputError
from pwmf.files.targets import SUFFIXES


def denoise_single(job: Job, request: Request, *, force: bool, as_json: bool) -> None:
    job = replace(job, target=file_target(job.source, job.target))
    outputs = Outputs([job.source, *request.intake.paths], force=force)
    with progress_bar("denoising") as advance:
        record = restore_file(job, request, outputs, advance)
    _report(record, as_json=as_json)
    if as_json:
        say_json(record)


def denoise_folder(
    folders: Job, request: Request, *, recursive: bool, force: bool, as_json: bool
) -> bool:
    """Denoise each image into a file of the same name. Return whether all succeeded."""
    for folder in folders.outputs:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: is a file, and the output of a folder must be a folder")
        if folder.exists() and folder.samefile(folders.source):
            raise InputError(f"{folder}: is the input folder; choose another for the output")
    excluded = {folder.resolve() for folder in folders.outputs}
    marks = {path.resolve() for path in request.intake.paths}
    images = _images_in(folders.source, excluded, recursive=recursive)
    sources = [path for path in images if path.resolve() not in marks]
    if not sources:
        hint = "" if recursive else "; --recursive includes the folders inside it"
        raise InputError(f"{folders.source}: has no image files{hint}")
    for folder in folders.outputs:
        folder.mkdir(parents=True, exist_ok=True)

    outputs = Outputs([*sources, *marks], force=force)
    records = []
    with progress_bar("denoising", len(sources)) as advance:
        for source in sources:
            share = _Share(advance)
            try:
                job = _job_for(source, folders)
                record = restore_file(job, request, outputs, share.advance)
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
class _Share:
    """One file's part of the progress bar, which is used up even if the file fails."""

    advance_bar: Callable[[float], None]
    left: float = 1

    def advance(self, step: float) -> None:
        self.left -= step
        self.advance_bar(step)


def _images_in(folder: Path, excluded: set[Path], *, recursive: bool) -> Iterator[Path]:
    """List images by suffix. Hidden files, linked folders and the output folders are passed by."""
    skipped = []
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if not path.is_dir():
            if path.name.lower().endswith(SUFFIXES):
                yield path
            else:
                skipped.append(path.name)
        elif path.resolve() not in excluded:
            if recursive and not path.is_symlink():
                yield from _images_in(path, excluded, recursive=True)
            else:
                skipped.append(f"{path.name}/")
    if skipped:
        more = f" and {len(skipped) - 5} more" if len(skipped) > 5 else ""
        remark(folder, [f"skipped {', '.join(skipped[:5])}{more}"])


def _job_for(source: Path, folders: Job) -> Job:
    """Further pictures add to the whole name, so that a.png and a.tif cannot collide."""
    name = source.relative_to(folders.source)
    job = Job(
        source,
        folders.target / name,
        folders.compare and folders.compare / f"{name}.compare.png",
        folders.impulse_map and folders.impulse_map / f"{name}.impulses.tif",
    )
    for path in job.outputs:
        path.parent.mkdir(parents=True, exist_ok=True)
    return job


def _report(record: Record, *, as_json: bool) -> None:
    if not as_json:
        used = describe(record, record["estimated"])
        say(f"{record['input']} -> {record['output']}: {record['method']}, {used}")
        remark(record["input"], record["notes"])
