"""Why each run that is to be computed is not in the store."""

from collections import Counter
from collections.abc import Iterable, Iterator

from pwmf.core.errors import counted
from pwmf.study.results.earlier.door import may_hold
from pwmf.study.results.earlier.format2 import USERS_ARCHIVES
from pwmf.study.results.inputs import FILE, FOLDER, LIBRARY, PACKAGE, describe_changes, displayed
from pwmf.study.results.store import Store
from pwmf.study.spec.denoisers import ITS_CODE, Denoiser, identity_of
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.model import Case, Series, Study
from pwmf.study.spec.run_hash import RunKey

# What a plan tells the user of the files that it watches for each of their methods.


_NAMES_SHOWN = 12
_ADVICE = "Files that compiled code or another language opens are not seen: name them in `depends`."
_CHECK = "After any other change in the study's folder, one run is repeated as a check."


def watched(study: Study, store: Store) -> Iterator[str]:
    """Yield a line for each method that runs the user's code, and then what is never watched."""
    shared = [*(it.name for it in study.own_scores), *(it.noise.model for it in study.seeds)]
    functions = (UserFunction(it, str(study.folder)) for it in dict.fromkeys(shared) if ":" in it)
    shared = list(map(_file_name, functions))
    observed = [it.denoiser for it in study.series if it.denoiser.is_users or shared]
    for method, denoiser in {it.identity: it for it in observed}.items():
        entries = [entry_name(denoiser), *shared] if denoiser.is_users else shared
        described = _described(method, denoiser, entries, store, str(study.folder))
        yield f"Watched for {denoiser.name}: {described}."
    if observed:
        yield f"{_ADVICE} {_CHECK}" if study.recheck else _ADVICE


def files_read(study: Study, store: Store) -> list[str]:
    """Return the paths of the files that the stored runs were seen to read."""
    names = {name for job in store.jobs for it in job.inputs.values() for name in it.fingerprints}
    files = (name.removeprefix(FILE) for name in sorted(names) if name.startswith(FILE))
    return [f"{study.folder}/{name}" for name in files] if study.folder else []


def _described(
    method: str, denoiser: Denoiser, entries: list[str], store: Store, folder: str
) -> str:
    jobs = [job for job in store.jobs if job.inputs]
    jobs = [job for job in jobs if identity_of(job.about["method"], job.about["causes"]) == method]
    # A changed file is still watched, so the runs that are to be computed again count too.
    redone = {id(job) for key, (job, _) in store.outdated.items() if key not in store.finished}
    records = [
        inputs
        for job in jobs
        for key, inputs in job.inputs.items()
        if key not in store.outdated_inputs or id(job) in redone
    ]
    seen = {name for inputs in records for name in inputs.existing}
    seen |= {cause for cause in denoiser.causes if cause.startswith((FILE, PACKAGE))}
    opened = {name for inputs in records for name in inputs.existing.keys() - inputs.only_named}
    written = store.own_files.written_by(method) - opened
    parts = [*dict.fromkeys(entries), *_paths(folder, seen - written)]
    if packages := sum(name.startswith(PACKAGE) for name in seen):
        parts.append(counted(packages, "installed package"))
    if any(name.startswith(LIBRARY) for name in seen):
        parts.append("the parts of pwmf that it calls")
    if not records:
        named = "what its arguments name, and " if denoiser.program else ""
        parts.append(f"{named}the modules and files that Python is seen to read when it runs")
    outputs = _paths(folder, filter(lambda name: not name.startswith(f"{FILE}../"), written))
    unwatched = f". Not watched, as it writes them: {', '.join(outputs)}" if outputs else ""
    return ", ".join(parts) + unwatched


def entry_name(denoiser: Denoiser) -> str:
    """Return the name of the program, or of the function's file."""
    return denoiser.program.command[0] if denoiser.program else _file_name(denoiser.functions[0])


def _file_name(function: UserFunction) -> str:
    return function.path.name if function.path else function.module


def _paths(folder: str, names: Iterable[str]) -> list[str]:
    shown = [displayed(name, folder) for name in sorted(names)]
    paths = [name.removeprefix(FILE) for name in shown if name.startswith((FILE, FOLDER))]
    rest = [f"{len(paths) - _NAMES_SHOWN:,} more"] if len(paths) > _NAMES_SHOWN else []
    return paths[:_NAMES_SHOWN] + rest


NEW = "not computed yet"


class Reasons:
    """Looks for a stored run that differs from a missing one only in its code or its image."""

    def __init__(self, store: Store, wanted: set[str], folder: str | None) -> None:
        self._folder = folder
        self._failed = {key for job in store.jobs for key in job.failures}
        self._outdated = store.outdated
        self._causes: dict[tuple[str, RunKey], dict[str, str]] = {}
        self._on_other_image: set[RunKey] = set()
        self._in_format1: set[tuple[str, int]] = set()
        self._unobserved: set[tuple[str | None, str, int]] = set()
        self._format1_names: set[str] = set()
        for job in store.jobs:
            stored = (
                RunKey.parse(key)._replace(inputs="") for key in job.keys if key not in wanted
            )
            for key in (key for key in stored if key.planned not in wanted):
                if job.path.name.startswith(USERS_ARCHIVES):
                    self._unobserved.add((job.about.get("method"), key.case, key.seed))
                elif "causes" in job.about:
                    self._causes[job.about["method"], key._replace(code="")] = job.about["causes"]
                    self._on_other_image.add(key._replace(case=job.about["cases"][key.case]))
                elif not key.code:
                    self._in_format1.add((key.case, key.seed))
                    self._format1_names.add(job.path.name)

    def count(self, series: Series, missing: list[str]) -> Counter[str]:
        """Count the runs by their reasons, such as "its code changed"."""
        cases = {case.key: case for case in series.cases}
        keys = map(RunKey.parse, missing)
        return Counter(self._reason(series.denoiser, key, cases[key.case]) for key in keys)

    def _reason(self, denoiser: Denoiser, key: RunKey, case: Case) -> str:
        if key.planned in self._failed:
            return "failed last time"
        if key.planned in self._outdated:
            return describe_changes(self._outdated[key.planned][1], self._folder)
        if then := self._causes.get((denoiser.name, key._replace(code=""))):
            now = denoiser.causes
            changed = [cause for cause in now | then if now.get(cause) != then.get(cause)]
            names_file = denoiser.functions and ITS_CODE in changed
            file = f" ({entry_name(denoiser)})" if names_file else ""
            return describe_changes(changed, self._folder) + file
        if key._replace(case=case.name_key) in self._on_other_image:
            noise = f"the noise {case.noise.model} or " if case.noise.version else ""
            return f"{noise}the image{' or its scoring' if case.image.scoring else ''} changed"
        is_in_format1 = (key.case, key.seed) in self._in_format1
        if is_in_format1 and any(may_hold(name, denoiser) for name in self._format1_names):
            return "an earlier release made them, with code or settings that may differ"
        methods = (denoiser.name, None) if denoiser.is_users else ()
        if any((method, key.case, key.seed) in self._unobserved for method in methods):
            return "an earlier release made runs on these images, but did not record what they read"
        return NEW
