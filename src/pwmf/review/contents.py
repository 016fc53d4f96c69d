"""Which files a study needs in order to be verified, and whether its results are current."""

import os
from importlib import metadata
from pathlib import Path

from pwmf.core.errors import InputError, counted
from pwmf.review.published import check_published
from pwmf.review.subject import Subject
from pwmf.study.plan.planning import make_plan, missing_keys
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.inputs import FILE, FOLDER, PACKAGE, SITE
from pwmf.study.results.store import Store
from pwmf.study.spec.data_files import all_depends, data_files
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.model import Study
from pwmf.study.spec.packages import Package, required_versions
from pwmf.study.spec.programs import Program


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
