"""Which files a study needs in order to be verified, and which of its results may go with them."""

import os
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from pwmf.core.errors import InputError, counted
from pwmf.review.subject import Subject
from pwmf.study.plan.planning import make_plan
from pwmf.study.results.folder import ResultsFolder, case_name
from pwmf.study.results.image_files import clean_name, real_noisy_name
from pwmf.study.results.inputs import FILE, PACKAGE, SITE
from pwmf.study.results.store import Store
from pwmf.study.spec.data_files import data_files
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.model import Image, Study
from pwmf.study.spec.packages import Package, required_versions
from pwmf.study.spec.programs import Program
from pwmf.study.spec.versions import function_files

_NEVER_PACKED = ("noisy", "logs", "work/images", "work/lock.json", "work/shown.npz", "work/stamps")
"""The images are added one by one. Noisy ones can be drawn again."""


def check_current(subject: Subject, store: Store) -> None:
    """Refuse results that the present files did not make, since their pack would not verify."""
    plan = make_plan(subject.folder, "pack")
    failed = {key for job in store.jobs for key in job.failures}
    study = subject.folder.study.with_choices(plan.choices)
    due = sum(
        len(batch) if batch.stage else sum(run.key not in failed for run in batch.runs(study))
        for batch in plan.batches.values()
    )
    has_other_inputs = plan.outdated_inputs != subject.folder.input_status["outdated"]
    # An edit that was undone leaves no run to compute, but the tables are still the edit's.
    recorded = ResultsFolder(subject.folder.path)
    pairs = zip(recorded.study.series, study.series, strict=False) if recorded.has_study else ()
    is_other_code = any(
        (old.denoiser.key, old.cases[0].key) != (new.denoiser.key, new.cases[0].key)
        for old, new in pairs
        if old.denoiser.is_observed == new.denoiser.is_observed
    )
    if due or subject.mismatches() or has_other_inputs or is_other_code:
        cause = f"{counted(due, 'run')} must be computed" if due else "the study has changed"
        raise InputError(f"{subject.folder.path} is out of date, as {cause}; use `pwmf run` first")
    if parts := subject.folder.outdated_report_parts():
        raise InputError(
            f"{subject.folder.path} is out of date, as measurements.csv is newer than its "
            f"{' and '.join(parts)}; use `pwmf run` without a target first"
        )


def code_and_data(subject: Subject, store: Store) -> list[Path]:
    """Return the user's files that the runs were seen or said to read, without the images."""
    study, home = subject.folder.study, subject.home
    found = [
        home / name.removeprefix(FILE) for name in _inputs(subject, store) if name.startswith(FILE)
    ]
    for name, depends in _functions(study):
        function = UserFunction(name, str(home))
        found += function_files(name, str(home), depends)
        found += (
            Program([], str(home)).imported_files(function.path).values() if function.path else []
        )
    for denoiser in (it.denoiser for it in study.series if it.denoiser.command):
        found += data_files(denoiser.depends, str(home)).values()
        if "/" in denoiser.command[0]:
            found.append(Program(denoiser.command, str(home)).executable)
        earlier = denoiser.earlier  # its runs of format version 2 have no record of what they read
        named = [*earlier.causes, *(FILE + it for it in earlier.swept_files)] if earlier else []
        for script in (home / it.removeprefix(FILE) for it in named if it.startswith(FILE)):
            found += [script, *Program(denoiser.command, str(home)).imported_files(script).values()]
    if quoted := study.description.get("quoted"):
        found.append(home / Path(quoted.replace("\\", "/")).expanduser())
    return sorted({Path(os.path.normpath(path)) for path in found if path.is_file()})


def package_versions(subject: Subject, store: Store, recorded: dict[str, str]) -> dict[str, str]:
    """Return the version of each package that the runs used, and of all that those require."""
    names = [it.removeprefix(PACKAGE) for it in _inputs(subject, store) if it.startswith(PACKAGE)]
    names += [
        name.partition(":")[0].partition(".")[0] for name, _ in _functions(subject.folder.study)
    ]
    used = [it for name in names if SITE not in name for it in Package.find(name, []).distributions]
    versions = {it.name.lower(): it.version for it in used}
    versions |= dict(required_versions([metadata.distribution("pwmf"), *used])) | recorded
    plain = {name.replace("_", "-").replace(".", "-"): it for name, it in versions.items()}
    return {name: plain[name] for name in sorted(plain) if name != "pwmf"}


def result_files(subject: Subject, images: list[Image]) -> Iterator[Path]:
    """Yield the results folder's files, without any copy of an image that is not in `images`."""
    folder = subject.folder
    names = {
        case_name(case).partition("/")[0] for case in folder.study.seeds if case.image in images
    }
    for path in sorted(folder.path.rglob("*")):
        inside = path.relative_to(folder.path)
        is_hidden = any(part.startswith(".") for part in inside.parts)
        if (
            not path.is_file()
            or path.is_symlink()
            or is_hidden
            or path.suffix in (".discarded", ".zip")
        ):
            continue
        if inside.parts[0] == "restored" and path.parent.name not in names:
            continue
        if not any(map(inside.is_relative_to, _NEVER_PACKED)):
            yield path
    copies = (
        folder.work / name(image) for image in images for name in (clean_name, real_noisy_name)
    )
    yield from filter(Path.is_file, dict.fromkeys(copies))


def _inputs(subject: Subject, store: Store) -> set[str]:
    observed = filter(None, map(store.inputs_of.get, subject.planned["run"]))
    return {name for inputs in {it.key: it for it in observed}.values() for name in inputs.existing}


def _functions(study: Study) -> set[tuple[str, tuple[str, ...]]]:
    """Return each function of the user's with the files that it depends on."""
    methods = (
        it.denoiser for it in study.series if it.denoiser.is_users and not it.denoiser.command
    )
    found = {(it.name, tuple(it.depends)) for it in methods}
    found |= {(it.name, tuple(it.depends)) for it in study.own_scores}
    return found | {(it.noise.model, it.noise.depends) for it in study.seeds if it.noise.is_users}
