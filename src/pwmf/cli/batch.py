"""Running `pwmf denoise` over a file or a folder, with progress and a report."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from pwmf.cli.levels import Record, describe
from pwmf.cli.outputs import Outputs, file_target
from pwmf.cli.restoring import Job, Request, restore_file
from pwmf.cli.terminal import cause_of, complain, progress_bar, remark, say, say_json
from pwmf.core.errors import InputError
from pwmf.files.writing import SUFFIXES


def denoise_single(job: Job, request: Request, *, force: bool, as_json: bool) -> None:
    job = replace(job, target=file_target(job.source, job.target))
    with progress_bar() as bar:
        advance = partial(bar.advance, bar.add_task("", total=1))
        record = restore_file(job, request, Outputs([job.source], force=force), advance)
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
    sources = list(_images_in(folders.source, excluded, recursive=recursive))
    if not sources:
        hint = "" if recursive else "; --recursive includes the folders inside it"
        raise InputError(f"{folders.source}: has no image files{hint}")
    for folder in folders.outputs:
        folder.mkdir(parents=True, exist_ok=True)

    outputs = Outputs(sources, force=force)
    records = []
    with progress_bar() as bar:
        task = bar.add_task("", total=len(sources))
        for done, source in enumerate(sources, start=1):
            try:
                job = _job_for(source, folders)
                record = restore_file(job, request, outputs, partial(bar.advance, task))
                _report(record, as_json=as_json)
            except Exception as error:  # Whatever stops one file must not stop the rest.
                named = isinstance(error, InputError)
                cause = cause_of(error) if named else f"{source}: {cause_of(error)}"
                record = {"input": str(source), "error": cause}
                complain(cause)
            records.append(record)
            bar.update(task, completed=done)
    failed = sum("error" in record for record in records)
    if as_json:
        say_json(records)
    else:
        say(f"{len(records) - failed} denoised, {failed} failed")
    return not failed


def _images_in(folder: Path, excluded: set[Path], *, recursive: bool) -> Iterator[Path]:
    """List images by suffix. Hidden files, linked folders and the output folders are passed by."""
    skipped = []
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if not path.is_dir():
            if path.suffix.lower() in SUFFIXES:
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
