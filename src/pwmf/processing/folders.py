"""The images in a folder, and where what is made of each one goes."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter
from pathlib import Path

from pwmf.core.disk import atomic_path
from pwmf.core.errors import InputError, error_context
from pwmf.files.image_file import Page
from pwmf.files.reading import check_not_zarr, is_zarr
from pwmf.files.series import in_natural_order
from pwmf.files.writing import SUFFIXES
from pwmf.processing.outputs import OME_COMPANION, Outputs
from pwmf.processing.reading import ReadOptions
from pwmf.processing.restoring import FilePaths
from pwmf.processing.series import PageSeries

_MOST_NAMED = 5


@dataclass
class FolderListing:
    """A folder's files, by suffix. Hidden files, linked folders and the outputs are passed by."""

    folders: FilePaths
    recursive: bool
    marks: set[Path]
    """Masks and defect maps, which are not to be denoised."""
    images: list[Path] = field(default_factory=list)
    companions: list[Path] = field(default_factory=list)
    notes: dict[Path, str] = field(default_factory=dict)
    """For a folder, what was skipped in it."""

    def __post_init__(self) -> None:
        source = self.folders.source
        with error_context(source):
            check_not_zarr(source)
        for folder in self.folders.outputs:
            if folder.exists() and not folder.is_dir():
                raise InputError(
                    f"{folder}: is a file, and the output of a folder must be a folder"
                )
            if folder.exists() and folder.samefile(source):
                raise InputError(f"{folder}: is the input folder; choose another for the output")
        self._add(source)

    def series(self, reading: ReadOptions) -> Iterator[tuple[list[Path], PageSeries]]:
        """Sort the images naturally, and yield the files and the series of each folder of frames.

        A file that cannot be read is left out, and fails when its own turn comes.
        """
        by_folder = groupby(sorted(self.images, key=attrgetter("parent")), attrgetter("parent"))
        folders = [in_natural_order(paths) for _, paths in by_folder]
        self.images = [path for paths in folders for path in paths]
        for paths in (paths for paths in folders if len(paths) > 1):
            outlines: dict[Path, Sequence[Page]] = {}
            for path in paths:
                with suppress(InputError, OSError):
                    outlines[path] = reading.read(path).outlines
                    if len(outlines[path]) > 1:
                        break
            if series := PageSeries.of_frames(outlines, reading):
                yield list(outlines), series

    def make_outputs(self, *, force: bool) -> Outputs:
        """Make the output folders, unless there is nothing to put in them."""
        if not self.images:
            hint = "" if self.recursive else "; --recursive includes the folders inside it"
            raise InputError(f"{self.folders.source}: has no image files{hint}")
        for folder in self.folders.outputs:
            folder.mkdir(parents=True, exist_ok=True)
        return Outputs([*self.images, *self.companions, *self.marks], force=force)

    def paths_for(self, source: Path) -> FilePaths:
        """Further outputs add to the whole name, so that a.png and a.tif cannot collide."""
        folders = self.folders
        name = source.relative_to(folders.source)
        paths = FilePaths(
            source,
            folders.target / name,
            folders.compare and folders.compare / f"{name}.compare.png",
            folders.impulse_map and folders.impulse_map / f"{name}.impulses.tif",
            folders.outlier_map and folders.outlier_map / f"{name}.outliers.tif",
        )
        for path in paths.outputs:
            path.parent.mkdir(parents=True, exist_ok=True)
        return paths

    def copy_companion(self, companion: Path, outputs: Outputs) -> None:
        target = self.folders.target / companion.relative_to(self.folders.source)
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.is_file() and target.read_bytes() == companion.read_bytes():
            return
        outputs.claim(target)
        with atomic_path(target) as partial_file:
            shutil.copyfile(companion, partial_file)

    def _add(self, folder: Path) -> None:
        skipped, passed_by = [], {output.resolve() for output in self.folders.outputs} | self.marks
        for path in sorted(folder.iterdir()):
            name = path.name.lower()
            if name.startswith(".") or path.resolve() in passed_by:
                continue
            if path.is_dir():
                if self.recursive and not path.is_symlink() and not is_zarr(path):
                    self._add(path)
                else:
                    skipped.append(f"{path.name}/")
            elif name.endswith(SUFFIXES):
                self.images.append(path)
            elif name.endswith(OME_COMPANION):
                self.companions.append(path)
            else:
                skipped.append(path.name)
        if skipped:
            rest = len(skipped) - _MOST_NAMED
            more = f" and {rest} more" if rest > 0 else ""
            self.notes[folder] = f"skipped {', '.join(skipped[:_MOST_NAMED])}{more}"


def frames_in(folder: Path, passed_by: set[Path]) -> list[Path]:
    """Return a folder's own images in natural order."""
    with error_context(folder):
        check_not_zarr(folder)
    files = (
        path for path in folder.iterdir() if path.is_file() and path.resolve() not in passed_by
    )
    images = (
        file for file in files if file.name.lower().endswith(SUFFIXES) and file.name[0] != "."
    )
    return in_natural_order(images)
