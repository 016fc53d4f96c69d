"""What a plan tells the user of the files that it watches for each of their methods."""

from collections.abc import Iterable, Iterator

from pwmf.core.errors import counted
from pwmf.study.results.inputs import FILE, FOLDER, LIBRARY, PACKAGE, displayed
from pwmf.study.results.store import Store
from pwmf.study.spec.denoisers import Denoiser, identity_of
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.model import Study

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
