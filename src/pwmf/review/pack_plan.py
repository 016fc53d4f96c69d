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
from pwmf.review.study_under_review import StudyUnderReview
from pwmf.review.verifying import check_published
from pwmf.study.plan.planning import make_plan, missing_hashes
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.inputs import FILE, FOLDER, PACKAGE, SITE
from pwmf.study.results.store import Store
from pwmf.study.spec.data_files import all_depends, data_files
from pwmf.study.spec.functions import Package, UserFunction, required_versions
from pwmf.study.spec.model import Image, Study
from pwmf.study.spec.programs import Program, split_command
from pwmf.study.spec.yaml_text import read_text, read_yaml

# Which files a study needs in order to be verified, and whether its results are current.


def check_current(reviewed: StudyUnderReview, store: Store) -> None:
    """Refuse results that the present files did not make, since their pack would not verify."""
    plan = make_plan(reviewed.folder)
    failed = {run_hash for job in store.jobs for run_hash in job.failures}
    study = reviewed.folder.study
    missing = (missing_hashes(run_group, store) - failed for run_group in study.run_groups)
    due = len(set().union(*missing)) + sum(
        len(run_group) for run_group in study.run_groups if run_group.is_undecided
    )
    has_other_inputs = plan.outdated_inputs != reviewed.folder.input_status["outdated"]
    # An edit that was undone leaves no run to compute, but the tables are still the edit's.
    recorded = ResultsFolder(reviewed.folder.path)
    has_record = recorded.has_study and not recorded.earlier.method_setting_hashes
    pairs = zip(recorded.study.run_groups, study.run_groups, strict=False) if has_record else ()
    is_other_code = any(
        (old.denoiser.hash, old.cases[0].hash) != (new.denoiser.hash, new.cases[0].hash)
        for old, new in pairs
    )
    if due or reviewed.mismatches() or has_other_inputs or is_other_code:
        cause = f"{counted(due, 'run')} must be computed" if due else "the study has changed"
        raise InputError(f"{reviewed.folder.path} is out of date, as {cause}; use `pwmf run` first")
    if parts := reviewed.folder.outdated_report_parts():
        raise InputError(
            f"{reviewed.folder.path} is out of date, as measurements.csv is newer than its "
            f"{' and '.join(parts)}; use `pwmf run` without a target first"
        )
    for name, cause in check_published(reviewed).differences.items():
        raise InputError(
            f"{reviewed.folder.path} is out of date or was edited: {name}: {cause}; use `pwmf run` "
            "first, and `pwmf report` if that finds nothing to do"
        )


def code_and_data(reviewed: StudyUnderReview, store: Store) -> list[Path]:
    """Return the user's files that the runs were seen or said to read, without the images."""
    study, home = reviewed.folder.study, reviewed.home
    read = _inputs(reviewed, store) | _noted(reviewed, store, "rewritten")
    found = [home / name.removeprefix(FILE) for name in read if name.startswith(FILE)]
    found += data_files(all_depends(study), str(home)).values()
    scripts = [UserFunction(name, str(home)).path for name in _functions(study)]
    scripts += [home / name for name in reviewed.folder.earlier.files]
    for script in filter(None, scripts):
        found += [script, *Program([], str(home)).imported_files(script).values()]
    programs = filter(None, (run_group.denoiser.program for run_group in study.run_groups))
    found += [program.executable for program in programs if "/" in program.command[0]]
    if quoted := study.description.get("quoted"):
        found.append(home / Path(quoted.replace("\\", "/")).expanduser())
    return sorted({Path(os.path.normpath(path)) for path in found if path.is_file()})


def package_versions(
    reviewed: StudyUnderReview, store: Store, recorded: dict[str, str]
) -> dict[str, str]:
    """Return the version of each package that the runs used, and of all that those require."""
    names = [
        name.removeprefix(PACKAGE) for name in _inputs(reviewed, store) if name.startswith(PACKAGE)
    ]
    names += [
        name.partition(":")[0].partition(".")[0] for name in _functions(reviewed.folder.study)
    ]
    used = [
        distribution
        for name in names
        if SITE not in name
        for distribution in Package.find(name, []).distributions
    ]
    versions = {distribution.name.lower(): distribution.version for distribution in used}
    versions |= dict(required_versions([metadata.distribution("pwmf"), *used])) | recorded
    plain = {
        name.replace("_", "-").replace(".", "-"): version for name, version in versions.items()
    }
    return {name: plain[name] for name in sorted(plain) if name != "pwmf"}


def folders_used(reviewed: StudyUnderReview, store: Store) -> list[Path]:
    """Return the folders that the runs listed, were given or wrote into."""
    listed = (
        name.removeprefix(FOLDER) for name in _inputs(reviewed, store) if name.startswith(FOLDER)
    )
    written = (
        str(Path(name.removeprefix(FILE)).parent) for name in _noted(reviewed, store, "written")
    )
    found = {Path(os.path.normpath(reviewed.home / name)) for name in (*listed, *written)}
    return sorted(
        path for path in found if path.is_dir() and not path.is_relative_to(reviewed.folder.path)
    )


def _noted(reviewed: StudyUnderReview, store: Store, kind: str) -> set[str]:
    wanted = set(reviewed.planned["run"])
    jobs = (job for job in store.jobs if not wanted.isdisjoint(job.hashes))
    return {name for job in jobs for name in job.about.get(kind, ())}


def _inputs(reviewed: StudyUnderReview, store: Store) -> set[str]:
    return {name for inputs in store.read_by(reviewed.planned["run"]) for name in inputs.existing}


def _functions(study: Study) -> set[str]:
    """Return the name of each function of the user's."""
    found = {
        function.name for run_group in study.run_groups for function in run_group.denoiser.functions
    }
    found |= {score.name for score in study.own_scores}
    return found | {case.noise.model for case in study.seeds_by_case if case.noise.is_users}


# The plan.


_KEYS_WITH_PATHS = {"images", "tune_on", "path", "noisy", "quoted", "depends", "command"}
_KEYS_WITH_PATHS |= {"study", "methods", "noise", "scores"}  # which hold the others


@dataclass(frozen=True)
class PackPlan:
    reviewed: StudyUnderReview
    with_outside: bool
    """Whether files outside the study's folder go in too."""

    @cached_property
    def store(self) -> Store:
        folder = self.reviewed.folder
        return Store(folder, strict=True, present=folder.present_files)

    @cached_property
    def _code_and_data(self) -> list[Path]:
        return code_and_data(self.reviewed, self.store)

    @cached_property
    def _needed(self) -> list[Path]:
        images = (path for image in self.reviewed.folder.study.images for path in image.found_at)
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
        used = folders_used(self.reviewed, self.store)
        return [
            folder
            for folder in used
            if folder not in filled and folder.is_relative_to(self.reviewed.home)
        ]

    @cached_property
    def left_out(self) -> list[Path]:
        """The files that the runs read, and that lie outside or are links to the outside."""
        home = self.reviewed.home

        def is_inside(path: Path) -> bool:
            return path.is_relative_to(home) and path.resolve().is_relative_to(home)

        return [] if self.with_outside else [path for path in self._needed if not is_inside(path)]

    @cached_property
    def own_files(self) -> list[Path]:
        """The study file, and the code, data and images that go in."""
        study = [self.reviewed.file.resolve()] if self.reviewed.file else []
        skipped = {*self.left_out, *study}
        return [*study, *(path for path in self._needed if path not in skipped)]

    @cached_property
    def withheld(self) -> list[Image]:
        """The images that do not go in: those of the catalogue, and those that are left out."""
        absent = set(self.left_out)
        images = self.reviewed.folder.study.images
        return [
            image
            for image in images
            if not image.found_at or absent & set(map(_plain, image.found_at))
        ]

    @property
    def results(self) -> Path:
        """Where `pwmf verify` will look for them."""
        return self.working_folder / "results" / self.reviewed.folder.path.name

    @property
    def study_argument(self) -> str:
        file = self.reviewed.file
        return (
            os.path.relpath(file.resolve(), self.working_folder)
            if file
            else self.reviewed.folder.study.name
        )

    @cached_property
    def working_folder(self) -> Path:
        """The command that verifies the pack is then the one that the author would type."""
        return Path.cwd() if self.reviewed.home.is_relative_to(Path.cwd()) else self.reviewed.home

    def name_of(self, path: Path) -> str:
        """Return a file's place in the zip."""
        return str(path.relative_to(self.root))

    def shown(self, path: Path) -> str:
        """Return a path in a form that does not name the home folder."""
        is_in_home = path.is_relative_to(Path.home()) and not self.reviewed.home.is_relative_to(
            Path.home()
        )
        return (
            f"~/{path.relative_to(Path.home())}"
            if is_in_home
            else os.path.relpath(path, self.reviewed.home)
        )

    @cached_property
    def root(self) -> Path:
        return Path(os.path.commonpath([self.working_folder, *self.own_files]))

    @property
    def pictured(self) -> list[str]:
        """The names of the withheld images that the page and the figures show."""
        study, withheld = self.reviewed.folder.study, set(self.withheld)
        is_built_in = self.reviewed.file is None  # its Figure 1 shows more than its viewer
        shown = study.images if is_built_in else [case.image for case in study.shown]
        has_pictures = any(self.reviewed.folder.path.glob("figures/*.*"))
        return list(dict.fromkeys(path.name for path in shown if path in withheld and has_pictures))

    @cached_property
    def moved_paths(self) -> dict[str, str]:
        """The study file's absolute paths to packed files, each with the relative one for it."""
        home, paths = self.reviewed.home, self._absolute_paths(_KEYS_WITH_PATHS)
        moved = (text for text in paths if text not in self.fixed_paths)
        relative = {text: os.path.relpath(Path(text).expanduser(), home) for text in moved}
        return {
            text: place if place.startswith(".") else f"./{place}"
            for text, place in relative.items()
        }

    @cached_property
    def fixed_paths(self) -> list[str]:
        """Those that are a parameter's value, and so cannot change without changing the runs."""
        study = self.reviewed.folder.study
        values = [
            value
            for run_group in study.run_groups
            for values in run_group.parameters.values()
            for value in values
        ]
        values += [value for case in study.seeds_by_case for value in case.noise.settings.values()]
        return [text for text in self._absolute_paths(None) if text in values]

    def _absolute_paths(self, keys: set[str] | None) -> list[str]:
        def covers(text: str, files: list[Path]) -> bool:
            top = _before_glob(_plain(Path(text).expanduser()))
            return top.parent != top and any(file.is_relative_to(top) for file in files)

        written = _texts_in(read_yaml(self.reviewed.file)[0], keys) if self.reviewed.file else ()
        whole = dict.fromkeys(text for text in written if text.startswith(("/", "~/")))
        return [
            path
            for path in whole
            if covers(path, self.own_files[1:]) and not covers(path, self.left_out)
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
        for key, value in (item for item in data.items() if keys is None or item[0] in keys):
            is_line = (
                key == "command" and isinstance(value, str) and ":" not in data.get("name", "")
            )
            yield from _texts_in(split_command(value) if is_line else value, keys)
