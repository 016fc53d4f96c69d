"""Why each run that is to be computed is not in the store."""

from collections import Counter
from collections.abc import Iterable, Iterator

from pwmf.core.errors import counted
from pwmf.study.results.earlier.format2 import USERS_ARCHIVES
from pwmf.study.results.earlier.opening import may_hold
from pwmf.study.results.inputs import FILE, FOLDER, LIBRARY, PACKAGE, describe_changes, displayed
from pwmf.study.results.store import Store
from pwmf.study.spec.denoisers import ITS_CODE, Denoiser, identity_of
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.model import Case, RunGroup, Study
from pwmf.study.spec.run_hash import RunHash

# What a plan tells the user of the files that it watches for each of their methods.


_NAMES_SHOWN = 12
_ADVICE = "Files that compiled code or another language opens are not seen: name them in `depends`."
_CHECK = "After any other change in the study's folder, one run is repeated as a check."


def watched(study: Study, store: Store) -> Iterator[str]:
    """Yield a line for each method that runs the user's code, and then what is never watched."""
    shared = [
        *(score.name for score in study.own_scores),
        *(case.noise.model for case in study.seeds_by_case),
    ]
    functions = (
        UserFunction(name, str(study.folder)) for name in dict.fromkeys(shared) if ":" in name
    )
    shared = list(map(_file_name, functions))
    observed = [
        run_group.denoiser
        for run_group in study.run_groups
        if run_group.denoiser.is_users or shared
    ]
    for method, denoiser in {denoiser.identity: denoiser for denoiser in observed}.items():
        entries = [entry_name(denoiser), *shared] if denoiser.is_users else shared
        described = _described(method, denoiser, entries, store, str(study.folder))
        yield f"Watched for {denoiser.name}: {described}."
    if observed:
        yield f"{_ADVICE} {_CHECK}" if study.recheck else _ADVICE


def files_read(study: Study, store: Store) -> list[str]:
    """Return the paths of the files that the stored runs were seen to read."""
    names = {
        name for job in store.jobs for inputs in job.inputs.values() for name in inputs.fingerprints
    }
    files = (name.removeprefix(FILE) for name in sorted(names) if name.startswith(FILE))
    return [f"{study.folder}/{name}" for name in files] if study.folder else []


def _described(
    method: str, denoiser: Denoiser, entries: list[str], store: Store, folder: str
) -> str:
    jobs = [job for job in store.jobs if job.inputs]
    jobs = [job for job in jobs if identity_of(job.about["method"], job.about["causes"]) == method]
    # A changed file is still watched, so the runs that are to be computed again count too.
    redone = {
        id(job) for run_hash, (job, _) in store.outdated.items() if run_hash not in store.finished
    }
    records = [
        inputs
        for job in jobs
        for inputs_hash, inputs in job.inputs.items()
        if inputs_hash not in store.outdated_inputs or id(job) in redone
    ]
    seen = {name for inputs in records for name in inputs.existing}
    seen |= {
        ingredient for ingredient in denoiser.fingerprints if ingredient.startswith((FILE, PACKAGE))
    }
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


# The reasons.


NEW = "not computed yet"


class Reasons:
    """Looks for a stored run that differs from a missing one only in its code or its image."""

    def __init__(self, store: Store, wanted: set[str], folder: str | None) -> None:
        self._folder = folder
        self._failed = {run_hash for job in store.jobs for run_hash in job.failures}
        self._outdated = store.outdated
        self._fingerprints: dict[tuple[str, RunHash], dict[str, str]] = {}
        self._on_other_image: set[RunHash] = set()
        self._in_format1: set[tuple[str, int]] = set()
        self._unobserved: set[tuple[str | None, str, int]] = set()
        self._format1_names: set[str] = set()
        for job in store.jobs:
            stored = (
                RunHash.parse(run_hash)._replace(inputs="")
                for run_hash in job.hashes
                if run_hash not in wanted
            )
            for run_hash in (run_hash for run_hash in stored if run_hash.planned not in wanted):
                if job.path.name.startswith(USERS_ARCHIVES):
                    self._unobserved.add((job.about.get("method"), run_hash.case, run_hash.seed))
                elif "causes" in job.about:
                    self._fingerprints[job.about["method"], run_hash._replace(code="")] = job.about[
                        "causes"
                    ]
                    self._on_other_image.add(
                        run_hash._replace(case=job.about["cases"][run_hash.case])
                    )
                elif not run_hash.code:
                    self._in_format1.add((run_hash.case, run_hash.seed))
                    self._format1_names.add(job.path.name)

    def count(self, run_group: RunGroup, missing: list[str]) -> Counter[str]:
        """Count the runs by their reasons, such as "its code changed"."""
        cases = {case.hash: case for case in run_group.cases}
        hashes = map(RunHash.parse, missing)
        return Counter(
            self._reason(run_group.denoiser, run_hash, cases[run_hash.case]) for run_hash in hashes
        )

    def _reason(self, denoiser: Denoiser, run_hash: RunHash, case: Case) -> str:
        if run_hash.planned in self._failed:
            return "failed last time"
        if run_hash.planned in self._outdated:
            return describe_changes(self._outdated[run_hash.planned][1], self._folder)
        if then := self._fingerprints.get((denoiser.name, run_hash._replace(code=""))):
            now = denoiser.fingerprints
            changed = [
                ingredient
                for ingredient in now | then
                if now.get(ingredient) != then.get(ingredient)
            ]
            names_file = denoiser.functions and ITS_CODE in changed
            file = f" ({entry_name(denoiser)})" if names_file else ""
            return describe_changes(changed, self._folder) + file
        if run_hash._replace(case=case.name_hash) in self._on_other_image:
            noise = f"the noise {case.noise.model} or " if case.noise.version else ""
            return f"{noise}the image{' or its scoring' if case.image.scoring else ''} changed"
        is_in_format1 = (run_hash.case, run_hash.seed) in self._in_format1
        if is_in_format1 and any(may_hold(name, denoiser) for name in self._format1_names):
            return "an earlier release made them, with code or settings that may differ"
        methods = (denoiser.name, None) if denoiser.is_users else ()
        if any((method, run_hash.case, run_hash.seed) in self._unobserved for method in methods):
            return "an earlier release made runs on these images, but did not record what they read"
        return NEW
