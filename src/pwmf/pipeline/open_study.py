"""A study as one call of the workflow sees it, with the answers that the rules ask for.

Nothing here writes a file. A method that is named after files gives a job's inputs, and one that
ends with `_outdated` tells whether the job is due. Their arguments are the job's wildcards.
"""

import glob
import os
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from snakemake.io import ancient, local

from pwmf.core.errors import InputError, unknown
from pwmf.pipeline import tasks
from pwmf.pipeline.rechecks import Rechecks
from pwmf.pipeline.reports import evidence_hash, module_hash
from pwmf.pipeline.shell_names import is_misquoted
from pwmf.pipeline.tasks import RESTORED_FOLDER, SHOWN_FOLDER
from pwmf.study.plan.checks import CheckedRun
from pwmf.study.plan.costs import Speed
from pwmf.study.plan.jobs import MeasureJob, MeasureJobs
from pwmf.study.plan.pictures import (
    SHOWN_LIST,
    outdated_pictures,
    shown_cases_of,
    shown_hash,
    shown_pictures,
)
from pwmf.study.plan.planning import Plan, make_plan
from pwmf.study.plan.score_files import is_as_new_as_its_part
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import (
    choosing_scores,
    images_by_job,
    images_hash,
    images_job,
    is_current,
    is_current_picture,
    made_from,
    noisy_hash,
    remove_outdated_images,
)
from pwmf.study.results.names import RunName, case_name
from pwmf.study.results.records import read_record
from pwmf.study.results.store import Store
from pwmf.study.spec.data_files import all_depends, data_files, depends_of
from pwmf.study.spec.model import BUILT_IN, Case, Image, RunGroup

_MADE_FILES_NAMED = 3


@dataclass(frozen=True)
class CallOptions:
    """What the command line asks for."""

    anew: bool = False
    """Whether it forces the rule `measure`."""
    remakes_pictures: bool = False
    """Whether it forces the rule `denoise`."""
    retries: int = 0
    study_files: tuple[str, ...] = ()
    """The study file and those of the configuration."""


class OpenStudy:
    """Paths start at the working folder, or at a module's prefix."""

    def __init__(
        self, folder: ResultsFolder, options: CallOptions, makers: Callable[[str], set[str]]
    ) -> None:
        """`makers` gives the names of the rules that can make a file."""
        self.folder, self.options, self._makers = folder, options, makers
        self.name = folder.path.name
        self.rechecks = Rechecks(folder, options.study_files, anew=options.anew)
        self._data_inputs: dict[str, list[str]] = {}

    @cached_property
    def plan(self) -> Plan:
        return make_plan(self.folder, anew=self.options.anew, retries=self.options.retries)

    @property
    def is_planned(self) -> bool:
        """Whether anything has needed its plan."""
        return "plan" in vars(self)

    def notes(self, rules_to_run: Iterable[str]) -> list[str]:
        """Return what the user is told of the plan, which cannot know what a rule will write."""
        study, later = self.folder.study, {}
        levels = {case.noise: None for case in study.seeds_by_case}
        for label, run_group in study.methods.items():
            patterns = depends_of(study, [run_group.denoiser], levels)
            for path in self._data(
                pattern for pattern in patterns if self.folder.settled.data[pattern]
            ):
                for rule in self._makers(path).intersection(rules_to_run):
                    later[label] = f"  The runs of {label} too, if the rule {rule} changes {path}."
        named = set(self._data(all_depends(study)))
        read = filter(None, (self.target_of(Path(path)) for path in self.plan.files_read))
        unnamed = [
            f"A rule makes {path}, which your code reads. Name it in `depends`, or the rule does "
            "not run first."
            for path in read
            if path not in named
        ]
        plan = self.plan
        remarks = [*self.rechecks.notes(), *plan.remarks, *unnamed[:_MADE_FILES_NAMED]]
        return [*plan.counts, *later.values(), *remarks]

    @cached_property
    def has_misquoted_paths(self) -> bool:
        """Whether a shell would misread any input of its jobs, as Snakemake quotes them."""
        study = self.folder.study
        names = (self.name, *map(case_name, study.seeds_by_case), *self._data(all_depends(study)))
        return any(map(is_misquoted, names))

    @property
    def jobs(self) -> MeasureJobs:
        return tasks.jobs_of(self.folder)

    @cached_property
    def speeds(self) -> dict[str, Speed]:
        """By label, how long each method has taken. This sets time limits, and no job's size."""
        stored, methods = Store(self.folder, strict=False).jobs, self.folder.study.methods
        return {label: Speed.measured(run_group, stored) for label, run_group in methods.items()}

    def path(self, inside: str) -> str:
        return f"results/{self.name}/{inside}"

    # theorems, similarity, timing, images and noise

    def are_simulations_outdated(self) -> bool:
        return made_from(self.folder.work / "theorems.json") != module_hash("pwmf.paper.theorems")

    def is_evidence_outdated(self, name: str) -> bool:
        """This is about similarity.csv or timing.csv."""
        return made_from(self.folder.work / f"{name}.json") != evidence_hash(self.folder)

    def are_images_outdated(self, image: str) -> bool:
        if image not in self._images:
            raise InputError(f"study {self.name}: {unknown('image', image, self._images)}"[:1000])
        source_hash = images_hash(self.folder.study, self._images[image])
        return made_from(self.folder.images_record(image)) != source_hash

    def clean_files(self, cases: Iterable[Case] | None = None) -> list[str]:
        """Return the records of some cases' clean images, or of all."""
        jobs = (images_job(self.folder.study, case.image) for case in cases or ())
        names = self._images if cases is None else dict.fromkeys(jobs)
        return [self.path(f"work/images/{name}.json") for name in names]

    def clean_image(self, image: str, noise: str) -> list[str]:
        return self.clean_files([self.folder.case_named(f"{image}/{noise}")])

    def noise_files(self, image: str, noise: str) -> list[str]:
        return self._data(self.folder.case_named(f"{image}/{noise}").noise.depends)

    def is_noisy_file_outdated(self, image: str, noise: str) -> bool:
        case = self.folder.case_named(f"{image}/{noise}")
        source_hash = noisy_hash(self.folder.study, case)
        return not is_current(self.folder, self.folder.noisy(case), source_hash)

    def noisy_files(self, cases: Iterable[Case]) -> list[str]:
        """Return the files of some cases, unless the study's jobs draw the noise themselves."""
        return self._noisy_paths(cases if self.folder.study.has_noisy_files else ())

    def all_noisy_files(self) -> list[str]:
        return self._noisy_paths(self.folder.study.seeds_by_case)

    def image_files(self, cases: list[Case]) -> list[str]:
        return [*self.noisy_files(cases), *self.clean_files(cases)]

    # measure and collect

    def noisy_images(self, method: str, noise: str) -> list[str]:
        return self.noisy_files(self._cases(method, noise))

    def clean_images(self, method: str, noise: str) -> list[str]:
        return self.clean_files(self._cases(method, noise))

    def method_files(self, method: str, noise: str) -> list[str]:
        return self._data_of(
            [batch.of(self.folder.study) for batch in self._job(method, noise).listed]
        )

    def earlier_parts(self, method: str, noise: str) -> list[str]:
        return self._scores(self._job(method, noise).after)

    def are_scores_outdated(self, method: str, noise: str) -> bool:
        job = self._job(method, noise)
        if job.name in self.plan.due or self.rechecks.has_found_stale(job.label):
            return True
        # A level that shares its job has a file only on request, which the plan knows nothing of.
        return not self.jobs.is_needed(job) and not is_as_new_as_its_part(self.folder, job)

    def score_files(self) -> list[str]:
        return self._scores(self.jobs.last())

    def are_measurements_outdated(self) -> bool:
        data, outdated = self.plan.settled.data, self.plan.outdated_inputs
        source_hash = tasks.measurements_hash(self.folder, self.jobs.last(), data, outdated)
        return made_from(self.folder.path / "provenance.json") != source_hash

    # recheck

    def samples(self, method: str) -> list[CheckedRun]:
        """Return the runs that a check repeats."""
        if not (due := self.rechecks.due.get(self.jobs.label_of(method))):
            raise InputError(f"study {self.name}: no check of {method} is due")
        return due

    def check_inputs(self, method: str) -> list[str]:
        """The job draws the noise itself, since it may be the noise that has changed."""
        samples = self.samples(method)
        cases, denoisers = (
            [sample.run.case for sample in samples],
            [sample.run_group.denoiser for sample in samples],
        )
        patterns = depends_of(self.folder.study, denoisers, [case.noise for case in cases])
        return [*self.clean_files(cases), *self._data(patterns)]

    def all_checks(self) -> list[str]:
        return list(self.rechecks.due)

    def checks_of_scores(self, method: str) -> list[str]:
        return self._checks_of(self.jobs.label_of(method))

    def checks_of_picture(self, picture: str) -> list[str]:
        return self._checks_of(self.pictured(picture)[0].label)

    def checks_of_noise(self, image: str, noise: str) -> list[str]:
        level = self.folder.case_named(f"{image}/{noise}").noise
        due = self.rechecks.due.items() if level.is_users else ()
        return [
            name
            for name, samples in due
            if level.model in (sample.run.case.noise.model for sample in samples)
        ]

    def _checks_of(self, label: str) -> list[str]:
        return [name for name in self.rechecks.due if label in self.rechecks.labels[name]]

    # cost

    def cost_inputs(self) -> list[str]:
        """Which noisy images it takes depends on which runs have succeeded.

        The measurements are named here, as the rule's own {study} may be that of a stand-in.
        """
        study = self.folder.study
        collected = map(self.path, ("measurements.csv", "baseline.csv", "work/collected.json"))
        return [
            *collected,
            *self.image_files(list(study.seeds_by_case)),
            *self._data(all_depends(study)),
        ]

    # denoise

    def picture_inputs(self, picture: str) -> list[str]:
        """Return the noisy images, the method's files, and any scores that choose its setting."""
        run_group, cases = self.pictured(picture)
        levels, study = [case.noise for case in cases], self.folder.study
        patterns = depends_of(study, [run_group.denoiser], levels)
        files = [*self.image_files(cases), *self._data(patterns)]
        if picture.startswith(SHOWN_FOLDER):
            # This list is written with measurements.csv, whose other rows do not concern the job.
            listed = self.path(SHOWN_LIST)
            files.append(listed if self.is_picture_outdated(picture) else ancient(listed))
            return files + self._scores(self.jobs.last_at(run_group.label, levels))
        is_chosen = run_group.axes and _run_name(picture).is_best
        chooser = [choosing_scores(study, run_group.label, levels[0])] if is_chosen else []
        return files + self._scores(chooser)

    def is_picture_outdated(self, picture: str) -> bool:
        is_forced = self.options.anew or self.options.remakes_pictures
        if picture.startswith(RESTORED_FOLDER):
            name = _run_name(picture)
            is_searched = self.folder.run_group_named(name).is_searched and not name.is_best
            folder = self._with_choices if is_searched else self.folder
            return not is_current_picture(folder, folder.path / picture, name) or is_forced
        label, record = self.pictured(picture)[0].label, read_record(self.folder.path / picture)
        wanted = {"made_from": shown_hash(self.folder.study)}
        wanted_pictures = shown_pictures(self.folder, label)
        is_listed = record == wanted | {"pictures": wanted_pictures}
        return is_forced or not is_listed or bool(outdated_pictures(self.folder, label))

    def pictured(self, picture: str) -> tuple[RunGroup, list[Case]]:
        return pictured(self.folder, picture)

    def shown_files(self) -> list[str]:
        """Return the lists of the report's pictures, of which each method has one."""
        study, folders = self.folder.study, self.jobs.folders
        shown = (label for label in study.methods if shown_cases_of(study, label))
        return [self.path(f"{SHOWN_FOLDER}{folders[label]}.json") for label in shown]

    def shown_images(self) -> list[str]:
        """Return what the figures and the page read for their pictures."""
        study = self.folder.study
        noisy = self.noisy_files(study.shown)
        return [
            *self.clean_files(None if self.name in BUILT_IN else study.shown),
            *noisy,
            *self.shown_files(),
        ]

    @cached_property
    def _with_choices(self) -> ResultsFolder:
        return self.folder.settled_as(self.plan.settled)

    @cached_property
    def _images(self) -> dict[str, list[Image]]:
        return images_by_job(self.folder.study)

    def _noisy_paths(self, cases: Iterable[Case]) -> list[str]:
        return [self.path(f"noisy/{name}.tif") for name in dict.fromkeys(map(case_name, cases))]

    def _cases(self, method: str, noise: str) -> list[Case]:
        shares = (batch.of(self.folder.study) for batch in self._job(method, noise).computed)
        return [case for share in shares for case in share.cases_with_runs]

    def _job(self, method: str, noise: str) -> MeasureJob:
        return self.jobs.named(f"{method}/{noise}")

    def _scores(self, jobs: Iterable[str]) -> list[str]:
        return [self.path(f"scores/{name}.csv") for name in jobs]

    def _data_of(self, run_groups: list[RunGroup]) -> list[str]:
        levels = {case.noise: None for run_group in run_groups for case in run_group.cases}
        return self._data(
            depends_of(self.folder.study, (run_group.denoiser for run_group in run_groups), levels)
        )

    def _data(self, items: Iterable[str]) -> list[str]:
        patterns = list(items)
        for pattern in (pattern for pattern in patterns if pattern not in self._data_inputs):
            self._data_inputs[pattern] = self._files_named(pattern)
        # `local` keeps a module's prefix off these paths.
        return [local(path) for pattern in patterns for path in self._data_inputs[pattern]]

    def _files_named(self, pattern: str) -> list[str]:
        """Return the inputs for an item of `depends`: of a folder, only what rules make."""
        home = str(self.folder.study.folder)
        named = Path(home, Path(pattern).expanduser())
        paths = list(data_files([pattern], home).values())
        if named.exists() or not paths:
            inside = (path for path in paths if path != named)
            paths = [named, *(path for path in inside if self.target_of(path))]
        # Snakemake would fail a job whose input is dated in the future, and take braces for
        # wildcards. The marker notices a change to such a file all the same.
        usable = (path for path in paths if self.target_of(path) or not _is_post_dated(path))
        names = (self.target_of(path) or _spellings(path)[0] for path in usable)
        return [name for name in names if not set(name) & set("{}")]

    def target_of(self, path: Path) -> str | None:
        """Return the name by which a rule makes a file, if one does."""
        if glob.has_magic(path.name) and not path.exists():
            return None
        return next(filter(self._makers, _spellings(path)), None)


def pictured(folder: ResultsFolder, picture: str) -> tuple[RunGroup, list[Case]]:
    """Return the method of a job of `denoise`, and the cases that it restores."""
    if picture.startswith(RESTORED_FOLDER):
        name = _run_name(picture)
        return folder.run_group_named(name), [folder.case_named(name.case)]
    label = tasks.label_shown_in(folder, picture)
    return folder.study.methods[label], shown_cases_of(folder.study, label)


def _run_name(picture: str) -> RunName:
    return RunName.parse(picture.removeprefix(RESTORED_FOLDER))


def _is_post_dated(path: Path) -> bool:
    return path.exists() and path.stat().st_mtime > time.time()


def _spellings(path: Path) -> tuple[str, str]:
    return os.path.relpath(path), os.path.normpath(path)


# What is done to a study's folder once Snakemake has its graph, and before the first job.


def begin(folder: ResultsFolder, plan: Plan | None, *, remakes_pictures: bool = False) -> None:
    """Save the study and any plan for the jobs. Remove the pictures that are to be made again."""
    if made_from(folder.work / "study.json") != folder.study_hash:
        folder.save_study()
    if plan:
        plan.save(folder)
    if plan and plan.outdated_inputs:
        remove_outdated_images(folder.settled_as(plan.settled))
    shown = (name for label in folder.study.methods for name in shown_pictures(folder, label))
    forced = [folder.path / name for name in shown] if remakes_pictures else []
    for path in folder.path.glob("restored/**/*.tif") if plan and plan.call.anew else forced:
        path.unlink(missing_ok=True)
