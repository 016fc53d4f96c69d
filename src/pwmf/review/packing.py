"""Write one zip with all that a stranger needs in order to verify a study."""

import os
import shlex
import stat
import textwrap
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pwmf.core.atomic import atomic_path
from pwmf.core.sources import checksum
from pwmf.review.contents import check_current, code_and_data, package_versions, result_files
from pwmf.review.rows import TOLERANCE, provenance_of
from pwmf.review.subject import Subject
from pwmf.study.results.store import Store
from pwmf.study.spec.model import Image
from pwmf.study.spec.programs import split_command
from pwmf.study.spec.yaml_text import read_text, read_yaml

_KEYS_WITH_PATHS = {"images", "tune_on", "path", "noisy", "quoted", "depends", "command"}
_KEYS_WITH_PATHS |= {"study", "methods", "noise", "scores"}  # which hold the others


@dataclass(frozen=True)
class Pack:
    """What goes into the zip, and what stays out."""

    subject: Subject
    with_outside: bool
    """Whether files outside the study's folder go in too."""

    @cached_property
    def _store(self) -> Store:
        folder = self.subject.folder
        return Store(folder, strict=True, present=folder.present_files)

    @cached_property
    def _needed(self) -> list[Path]:
        images = (path for image in self.subject.folder.study.images for path in image.found_at)
        found = [*code_and_data(self.subject, self._store), *map(_plain, images)]
        return list(dict.fromkeys(found))

    @cached_property
    def left_out(self) -> list[Path]:
        """The files that the runs read, and that lie outside or are links to the outside."""
        home = self.subject.home

        def is_inside(path: Path) -> bool:
            return path.is_relative_to(home) and path.resolve().is_relative_to(home)

        return [] if self.with_outside else [it for it in self._needed if not is_inside(it)]

    @cached_property
    def own_files(self) -> list[Path]:
        """The study file, and the code, data and images that go in."""
        study = [self.subject.file.resolve()] if self.subject.file else []
        return [*study, *(it for it in self._needed if it not in {*self.left_out, *study})]

    @cached_property
    def withheld(self) -> list[Image]:
        """The images that do not go in: those of the catalogue, and those that are left out."""
        absent = set(self.left_out)
        images = self.subject.folder.study.images
        return [it for it in images if not it.found_at or absent & set(map(_plain, it.found_at))]

    @cached_property
    def results(self) -> list[Path]:
        withheld = set(self.withheld)
        images = [image for image in self.subject.folder.study.images if image not in withheld]
        return list(result_files(self.subject, images))

    @cached_property
    def _working_folder(self) -> Path:
        """The command that verifies the pack is then the one that the author would type."""
        return Path.cwd() if self.subject.home.is_relative_to(Path.cwd()) else self.subject.home

    def name_of(self, path: Path) -> str:
        """Return a file's place in the zip."""
        results = self.subject.folder.path
        if path.is_relative_to(results):
            path = self._working_folder / "results" / results.name / path.relative_to(results)
        return str(path.relative_to(self._root))

    @cached_property
    def _root(self) -> Path:
        return Path(os.path.commonpath([self._working_folder, *self.own_files]))

    @property
    def pictured(self) -> list[str]:
        """The names of the withheld images that the page and the figures show."""
        study, withheld = self.subject.folder.study, set(self.withheld)
        is_built_in = self.subject.file is None  # its Figure 1 shows more than its viewer
        shown = study.images if is_built_in else [case.image for case in study.shown]
        has_pictures = any(path.suffix in (".html", ".png", ".pdf") for path in self.results)
        return list(dict.fromkeys(it.name for it in shown if it in withheld and has_pictures))

    @cached_property
    def texts(self) -> dict[str, str]:
        """The files that are made for the pack, by name."""
        record = provenance_of(self.subject.folder.path)
        versions = package_versions(self.subject, self._store, record.get("packages", {}))
        taken = set(map(self.name_of, self.own_files))
        guide, pins = (_free(name, taken) for name in ("README.md", "requirements.txt"))
        return {
            guide: "\n\n".join(self._guide(record, pins)) + "\n",
            pins: "".join(f"{name}=={version}\n" for name, version in versions.items()),
        }

    @cached_property
    def moved_paths(self) -> dict[str, str]:
        """The study file's absolute paths to packed files, each with the relative one for it."""
        home, paths = self.subject.home, self._absolute_paths(_KEYS_WITH_PATHS)
        moved = (text for text in paths if text not in self.fixed_paths)
        return {text: os.path.relpath(Path(text).expanduser(), home) for text in moved}

    @cached_property
    def fixed_paths(self) -> list[str]:
        """Those that are a parameter's value, and so cannot change without changing the runs."""
        study = self.subject.folder.study
        values = [
            it for each in study.series for values in each.parameters.values() for it in values
        ]
        values += [it for case in study.seeds for it in case.noise.settings.values()]
        return [text for text in self._absolute_paths(None) if text in values]

    def _absolute_paths(self, keys: set[str] | None) -> list[str]:
        def covers(text: str, files: list[Path]) -> bool:
            top = _before_glob(_plain(Path(text).expanduser()))
            return top.parent != top and any(it.is_relative_to(top) for it in files)

        written = _texts_in(read_yaml(self.subject.file)[0], keys) if self.subject.file else ()
        whole = dict.fromkeys(it for it in written if it.startswith(("/", "~/")))
        return [
            it for it in whole if covers(it, self.own_files[1:]) and not covers(it, self.left_out)
        ]

    def write(self, target: Path) -> None:
        check_current(self.subject, self._store)
        replaced = {self.name_of(self.own_files[0]): self._study_text()} if self.moved_paths else {}
        target.parent.mkdir(parents=True, exist_ok=True)
        with (
            atomic_path(target) as partial,
            zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
        ):
            for name, text in (self.texts | replaced).items():
                archive.writestr(name, text)
                archive.getinfo(name).external_attr = 0o644 << 16
            for path in dict.fromkeys([*self.own_files, *self.results]):
                if self.name_of(path) not in replaced:
                    archive.write(path, self.name_of(path))

    def _study_text(self) -> str:
        text = read_text(self.own_files[0])[0]
        for whole in sorted(self.moved_paths, key=len, reverse=True):
            relative = self.moved_paths[whole]
            text = text.replace(whole, relative if relative.startswith(".") else f"./{relative}")
        return text

    def _guide(self, record: dict[str, Any], pins: str) -> Iterator[str]:
        study, file = self.subject.folder.study, self.subject.file
        named = os.path.relpath(file.resolve(), self._working_folder) if file else study.name
        inside = self._working_folder.relative_to(self._root)
        programs = sorted(
            {Path(it.command[0]).name for series in study.series if (it := series.denoiser.program)}
        )
        steps = [f"pip install --requirement {pins}"]
        steps += [f"cd {shlex.quote(str(inside))}"] if inside.parts else []
        executables = (it for it in self.own_files if it.stat().st_mode & stat.S_IXUSR)
        steps[:0] = [
            f"chmod +x {shlex.quote(f'./{self.name_of(it)}')}"
            for it in executables
            if it.name in programs
        ]
        steps.append(f"pwmf verify {shlex.quote(named)}")
        yield "# How to verify this study"
        yield textwrap.fill(
            f"It was run with Python {record.get('python')} and pwmf "
            f"{record.get('packages', {}).get('pwmf')}, from the source "
            f"{record.get('source_revision')}. Install that pwmf, and then run this here:"
        )
        yield _listing(steps)
        yield textwrap.fill(
            "The last one computes every run again, and compares it with measurements.csv to "
            f"within {TOLERANCE}. Add `--sample 20` for a quick check. It runs the code in this "
            "pack with your permissions, so read that first. The findings are in:"
        )
        yield _listing([self.name_of(self.subject.folder.path / "report.html")])
        if programs:
            yield "It starts these programs, which must be installed unless they are in the pack:"
            yield _listing(programs)
        if catalogue := [image for image in self.withheld if not image.found_at]:
            yield textwrap.fill(
                "These images are from pwmf's catalogue, and are not in the pack, as some may "
                "not be passed on. pwmf finds or downloads them, and checks their SHA-256:"
            )
            yield _listing([f"{image.checksum}  {image.name}" for image in catalogue])
        if self.left_out:
            yield "The runs also read these files, which are not in the pack. Each has its SHA-256:"
            yield _listing([f"{checksum(path)}  {path}" for path in self.left_out])
        if self.pictured:
            yield "report.html and figures/ have pictures of these images, which are not packed:"
            yield _listing(self.pictured)
        elif self.withheld:
            yield "No picture in the pack shows an image that is not in it."


def _plain(path: str | Path) -> Path:
    return Path(os.path.normpath(path))


def _before_glob(path: Path) -> Path:
    wild = [n for n, part in enumerate(path.parts) if set(part) & set("*?[")]
    return Path(*path.parts[: wild[0]]) if wild and not path.exists() else path


def _texts_in(data: Any, keys: set[str] | None) -> Iterator[str]:
    """Yield the texts of YAML data below some keys, or below all. A command yields its words."""
    if isinstance(data, str):
        yield data
    elif isinstance(data, list):
        yield from (text for item in data for text in _texts_in(item, keys))
    elif isinstance(data, dict):
        for key, value in (it for it in data.items() if keys is None or it[0] in keys):
            is_line = (
                key == "command" and isinstance(value, str) and ":" not in data.get("name", "")
            )
            yield from _texts_in(split_command(value) if is_line else value, keys)


def _free(name: str, taken: set[str]) -> str:
    return _free(f"pack-{name}", taken) if name in taken else name


def _listing(lines: list[str]) -> str:
    return "\n".join("    " + " ".join(line.splitlines()) for line in lines)
