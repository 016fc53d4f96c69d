"""What goes into a pack and at which place, and what stays out."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

from pwmf.core.errors import InputError, counted
from pwmf.review.privacy import is_likely_secret
from pwmf.review.subject import Subject
from pwmf.review.verifying import check_published
from pwmf.study.plan.planning import make_plan, missing_keys
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.inputs import FILE, FOLDER, PACKAGE, SITE
from pwmf.study.results.store import Store
from pwmf.study.spec.data_files import all_depends, data_files
from pwmf.study.spec.functions import Package, UserFunction, required_versions
from pwmf.study.spec.model import Image, Study
from pwmf.study.spec.programs import Program, split_command
from pwmf.study.spec.yaml_text import read_text, read_yaml

# Which files a study needs in order to be verified, and whether its results are current.


def check_current(subject: Subject, store: Store) -> None:
    """Refuse results that the present files did not make, since their pack would not verify."""
    plan = make_plan(subject.folder)
    failed = {key for job in store.jobs for key in job.failures}
    study = subject.folder.study
    missing = (missing_keys(series, store) - failed for series in study.series)
    due = len(set().union(*missing)) + sum(len(it) for it in study.series if it.is_undecided)
    has_other_inputs = plan.outdated_inputs != subject.folder.input_status["outdated"]
    # An edit that was undone leaves no run to compute, but the tables are still the edit's.
    recorded = ResultsFolder(subject.folder.path)
    has_record = recorded.has_study and not recorded.earlier.variant_keys
    pairs = zip(recorded.study.series, study.series, strict=False) if has_record else ()
    is_other_code = any(
        (old.denoiser.key, old.cases[0].key) != (new.denoiser.key, new.cases[0].key)
        for old, new in pairs
    )
    if due or subject.mismatches() or has_other_inputs or is_other_code:
        cause = f"{counted(due, 'run')} must be computed" if due else "the study has changed"
        raise InputError(f"{subject.folder.path} is out of date, as {cause}; use `pwmf run` first")
    if parts := subject.folder.outdated_report_parts():
        raise InputError(
            f"{subject.folder.path} is out of date, as measurements.csv is newer than its "
            f"{' and '.join(parts)}; use `pwmf run` without a target first"
        )
    for name, cause in check_published(subject).differences.items():
        raise InputError(
            f"{subject.folder.path} is out of date or was edited: {name}: {cause}; use `pwmf run` "
            "first, and `pwmf report` if that finds nothing to do"
        )


def code_and_data(subject: Subject, store: Store) -> list[Path]:
    """Return the user's files that the runs were seen or said to read, without the images."""
    study, home = subject.folder.study, subject.home
    read = _inputs(subject, store) | _noted(subject, store, "rewritten")
    found = [home / name.removeprefix(FILE) for name in read if name.startswith(FILE)]
    found += data_files(all_depends(study), str(home)).values()
    scripts = [UserFunction(name, str(home)).path for name in _functions(study)]
    scripts += [home / name for name in subject.folder.earlier.files]
    for script in filter(None, scripts):
        found += [script, *Program([], str(home)).imported_files(script).values()]
    programs = filter(None, (series.denoiser.program for series in study.series))
    found += [program.executable for program in programs if "/" in program.command[0]]
    if quoted := study.description.get("quoted"):
        found.append(home / Path(quoted.replace("\\", "/")).expanduser())
    return sorted({Path(os.path.normpath(path)) for path in found if path.is_file()})


def package_versions(subject: Subject, store: Store, recorded: dict[str, str]) -> dict[str, str]:
    """Return the version of each package that the runs used, and of all that those require."""
    names = [it.removeprefix(PACKAGE) for it in _inputs(subject, store) if it.startswith(PACKAGE)]
    names += [name.partition(":")[0].partition(".")[0] for name in _functions(subject.folder.study)]
    used = [it for name in names if SITE not in name for it in Package.find(name, []).distributions]
    versions = {it.name.lower(): it.version for it in used}
    versions |= dict(required_versions([metadata.distribution("pwmf"), *used])) | recorded
    plain = {name.replace("_", "-").replace(".", "-"): it for name, it in versions.items()}
    return {name: plain[name] for name in sorted(plain) if name != "pwmf"}


def folders_used(subject: Subject, store: Store) -> list[Path]:
    """Return the folders that the runs listed, were given or wrote into."""
    listed = (it.removeprefix(FOLDER) for it in _inputs(subject, store) if it.startswith(FOLDER))
    written = (str(Path(it.removeprefix(FILE)).parent) for it in _noted(subject, store, "written"))
    found = {Path(os.path.normpath(subject.home / name)) for name in (*listed, *written)}
    return sorted(it for it in found if it.is_dir() and not it.is_relative_to(subject.folder.path))


def _noted(subject: Subject, store: Store, kind: str) -> set[str]:
    wanted = set(subject.planned["run"])
    jobs = (job for job in store.jobs if not wanted.isdisjoint(job.keys))
    return {name for job in jobs for name in job.about.get(kind, ())}


def _inputs(subject: Subject, store: Store) -> set[str]:
    return {name for inputs in store.read_by(subject.planned["run"]) for name in inputs.existing}


def _functions(study: Study) -> set[str]:
    """Return the name of each function of the user's."""
    found = {function.name for series in study.series for function in series.denoiser.functions}
    found |= {score.name for score in study.own_scores}
    return found | {case.noise.model for case in study.seeds if case.noise.is_users}


_KEYS_WITH_PATHS = {"images", "tune_on", "path", "noisy", "quoted", "depends", "command"}
_KEYS_WITH_PATHS |= {"study", "methods", "noise", "scores"}  # which hold the others


@dataclass(frozen=True)
class PackPlan:
    subject: Subject
    with_outside: bool
    """Whether files outside the study's folder go in too."""

    @cached_property
    def store(self) -> Store:
        folder = self.subject.folder
        return Store(folder, strict=True, present=folder.present_files)

    @cached_property
    def _code_and_data(self) -> list[Path]:
        return code_and_data(self.subject, self.store)

    @cached_property
    def _needed(self) -> list[Path]:
        images = (path for image in self.subject.folder.study.images for path in image.found_at)
        found = [*self._code_and_data, *map(_plain, images)]
        return [path for path in dict.fromkeys(found) if path not in self.secrets]

    @cached_property
    def secrets(self) -> list[Path]:
        """The files that the runs read, and that nobody else should."""
        return list(filter(is_likely_secret, self._code_and_data))

    @cached_property
    def empty_folders(self) -> list[Path]:
        """Those that the runs list or write into, and that no packed file lies in."""
        filled = {folder for path in self.own_files for folder in path.parents}
        used = folders_used(self.subject, self.store)
        return [it for it in used if it not in filled and it.is_relative_to(self.subject.home)]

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
        skipped = {*self.left_out, *study}
        return [*study, *(path for path in self._needed if path not in skipped)]

    @cached_property
    def withheld(self) -> list[Image]:
        """The images that do not go in: those of the catalogue, and those that are left out."""
        absent = set(self.left_out)
        images = self.subject.folder.study.images
        return [it for it in images if not it.found_at or absent & set(map(_plain, it.found_at))]

    @property
    def results(self) -> Path:
        """Where `pwmf verify` will look for them."""
        return self.working_folder / "results" / self.subject.folder.path.name

    @property
    def study_argument(self) -> str:
        file = self.subject.file
        return (
            os.path.relpath(file.resolve(), self.working_folder)
            if file
            else self.subject.folder.study.name
        )

    @cached_property
    def working_folder(self) -> Path:
        """The command that verifies the pack is then the one that the author would type."""
        return Path.cwd() if self.subject.home.is_relative_to(Path.cwd()) else self.subject.home

    def name_of(self, path: Path) -> str:
        """Return a file's place in the zip."""
        return str(path.relative_to(self.root))

    def shown(self, path: Path) -> str:
        """Return a path in a form that does not name the home folder."""
        is_in_home = path.is_relative_to(Path.home()) and not self.subject.home.is_relative_to(
            Path.home()
        )
        return (
            f"~/{path.relative_to(Path.home())}"
            if is_in_home
            else os.path.relpath(path, self.subject.home)
        )

    @cached_property
    def root(self) -> Path:
        return Path(os.path.commonpath([self.working_folder, *self.own_files]))

    @property
    def pictured(self) -> list[str]:
        """The names of the withheld images that the page and the figures show."""
        study, withheld = self.subject.folder.study, set(self.withheld)
        is_built_in = self.subject.file is None  # its Figure 1 shows more than its viewer
        shown = study.images if is_built_in else [case.image for case in study.shown]
        has_pictures = any(self.subject.folder.path.glob("figures/*.*"))
        return list(dict.fromkeys(it.name for it in shown if it in withheld and has_pictures))

    @cached_property
    def moved_paths(self) -> dict[str, str]:
        """The study file's absolute paths to packed files, each with the relative one for it."""
        home, paths = self.subject.home, self._absolute_paths(_KEYS_WITH_PATHS)
        moved = (text for text in paths if text not in self.fixed_paths)
        relative = {text: os.path.relpath(Path(text).expanduser(), home) for text in moved}
        return {text: it if it.startswith(".") else f"./{it}" for text, it in relative.items()}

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

    @property
    def study_text(self) -> str:
        """The study file, with `moved_paths`."""
        text = read_text(self.own_files[0])[0]
        for whole in sorted(self.moved_paths, key=len, reverse=True):
            text = text.replace(whole, self.moved_paths[whole])
        return text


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
