"""Turn what a user's code is seen to do into the inputs of its runs."""

import json
import os
import socket
import stat
import sys
import tempfile
import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cache
from itertools import islice
from pathlib import Path, PurePath
from threading import get_ident
from typing import Any

from pwmf.core.disk import signature
from pwmf.core.sources import digest, imported_names, own_file, prefixes
from pwmf.filters.registry import METHOD_MODULES
from pwmf.study.execute.observer import sitecustomize as observer
from pwmf.study.results.inputs import (
    FILE,
    FOLDER,
    LIBRARY,
    PACKAGE,
    SITE,
    Inputs,
    fingerprint_of,
    is_environment,
    is_listed,
)
from pwmf.study.spec.data_files import paths_below
from pwmf.study.spec.functions import Package, UserFunction
from pwmf.study.spec.model import Run
from pwmf.study.spec.programs import Program

# Tell a method's inputs from its outputs, where no write by Python was seen.
#
# A file that changes during a run was written either by the method, through compiled code or
# another program, or by somebody's edit. Repeating the run tells them apart.


Signature = list[int] | None

_CHANGES_OF_AN_OUTPUT = 3
"""In as many tries at one run. Two changes could be an edit and its undoing."""


class FileRole(Enum):
    INPUT = auto()
    OUTPUT = auto()
    UNCLEAR = auto()


@dataclass
class FileHistory:
    """What one process has seen of the files that a method reads, by their names as inputs."""

    known_outputs: Callable[[], set[str]]
    """Gives the files that the method has written in other jobs."""
    changes: dict[str, list[Signature]] = field(default_factory=dict)
    """The files that changed during earlier tries at this run, with their signatures after each."""
    inputs: dict[str, Signature] = field(default_factory=dict)

    def role(
        self, name: str, seen: Signature, now: Signature, started: int, *, was_written: bool
    ) -> FileRole:
        """Judge a file after a run that began at the time `started`.

        `seen` is its signature when Python opened it, or else before the run. `was_written` says
        that it was the output of an earlier run.
        """
        earlier = self._changes_of(name)
        # A file server's clock may be ahead, and then another try finds the same signature.
        is_recent = bool(now and now[3] > started and earlier[-1:] != [now])
        if now == seen and (now == self.inputs[name] if name in self.inputs else not is_recent):
            self.inputs[name] = now
            return FileRole.INPUT
        if name.endswith(".py"):
            return (
                FileRole.UNCLEAR
            )  # no program's output has this suffix, and modules are edited most
        is_temporary_or_new = not (now and seen) and name not in self.inputs
        if is_temporary_or_new or was_written:
            return FileRole.OUTPUT
        keeps_changing = len(earlier) + 1 >= _CHANGES_OF_AN_OUTPUT
        return (
            FileRole.OUTPUT if keeps_changing or name in self.known_outputs() else FileRole.UNCLEAR
        )

    def with_change(self, name: str, now: Signature) -> list[Signature]:
        return [*self._changes_of(name), now]

    def _changes_of(self, name: str) -> list[Signature]:
        """An output may have a new name in each run, but it has the same folder and suffix."""
        kind = PurePath(name).parent, PurePath(name).suffix
        alike = (
            changed
            for changed in self.changes
            if (PurePath(changed).parent, PurePath(changed).suffix) == kind
        )
        return self.changes.get(name) or self.changes.get(next(alike, ""), [])


# The files that a run's arguments name. They are its inputs, whatever code opens them.


_LARGEST_FOLDER = 1000
"""A function's parameter that names more files than this is more likely a data set than a model."""


def named_by_program(program: Program, run: Run) -> Iterator[Path]:
    values = run.method_setting.settings | {"sigma": run.case.noise.sigma, "p": run.case.noise.p}
    for top in _tops(
        (Path(program.folder, path) for path in program.named_paths(values)), program.folder
    ):
        yield from paths_below(top, is_listed=is_listed)


def named_by_parameters(run: Run, defaults: dict[str, Any], folder: str) -> Iterator[Path]:
    """Yield what the texts among a function's and a noise model's parameters name, if it exists."""
    method = defaults | run.method_setting.settings if run.method_setting.denoiser.functions else {}
    noise = run.case.noise.settings if run.case.noise.is_users else {}
    names = (os.path.expanduser(text) for text in _texts([method, noise]) if text)  # noqa: PTH111
    places = (Path(start, name) for name in names for start in (folder, Path.cwd()))
    for top in _tops(filter(os.path.exists, places), folder) - {Path(folder)}:
        inside = list(islice(paths_below(top, is_listed=is_listed), _LARGEST_FOLDER + 2))
        yield from inside if len(inside) <= _LARGEST_FOLDER + 1 else [top]


def is_in_an_environment(path: str, folder: str) -> bool:
    """An environment counts by the versions of its packages, unless the study is inside it."""
    return _is_below_environment(path if os.path.isdir(path) else os.path.dirname(path), folder)  # noqa: PTH112, PTH120


@cache
def _is_below_environment(place: str, folder: str) -> bool:
    path = Path(place)
    if Path(folder).is_relative_to(path) or path == path.parent:
        return False
    return is_environment(path) or _is_below_environment(str(path.parent), folder)


def _tops(paths: Iterable[Path], folder: str) -> set[Path]:
    tops = {os.path.normpath(path) for path in paths}
    tops -= {tempfile.gettempdir(), *map(str, Path(folder).parents)}
    return {Path(top) for top in tops if not is_in_an_environment(top, folder)}


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


# The watcher.


_LIBRARY_FOLDER = f"{Path(__file__).parents[2]}/"
_SYSTEM = ("/proc/", "/sys/", "/etc/", "/bin/", "/usr/bin/", "/usr/lib/", "/usr/share/")
_COMPILED_CODE = ("__pycache__", "/pwmf/kernels", "/pwmf-kernels-", ".nbi", ".nbc")
_PUBLIC_PARTS = ("estimation", "ds", "scoring")
"""The parts of pwmf that a function may call without naming a method."""


@dataclass(frozen=True)
class RetryReason:
    """Why a run must be repeated in a new process, which is mostly that its inputs are unclear."""

    changes: dict[str, list[Signature]] = field(default_factory=dict)
    """The files that have changed during its tries."""
    separate_by: frozenset[str] = frozenset()
    """The settings that decide what a function reads. Each value needs a process of its own."""
    killed: str = ""
    """The hash of the run, if it was killed."""


def settings_of(run: Run) -> dict[str, str]:
    levels = {"its sigma": run.case.noise.sigma, "its p": run.case.noise.p}
    own = run.case.noise.settings if run.case.noise.is_users else {}
    levels |= {f"its noise's {name}": value for name, value in own.items()}
    return {name: repr(value) for name, value in (levels | run.method_setting.settings).items()}


@contextmanager
def observing(log: str, *, this_thread: bool) -> Iterator[None]:
    """Send what any Python that is started does to a log, and observe this thread or not."""
    log_before, was_paused = (
        os.environ.get(observer.LOG_VARIABLE),
        get_ident() in observer.paused_threads,
    )
    os.environ[observer.LOG_VARIABLE] = log
    _set_paused(not this_thread)
    try:
        yield
    finally:
        _set_paused(was_paused)
        os.environ[observer.LOG_VARIABLE] = log_before or log


def _set_paused(is_paused: bool) -> None:
    (observer.paused_threads.add if is_paused else observer.paused_threads.discard)(get_ident())


class InputWatcher:
    """Observes a program, or else some functions. It needs a process that ends with their runs.

    A function may keep what it has read, so each of its runs also has the inputs of those before.
    """

    def __init__(
        self,
        code: Program | list[UserFunction],
        log: Path,
        earlier: RetryReason,
        outputs: Callable[[], set[str]],
    ) -> None:
        self.written: set[str] = set()
        self.read_first: set[str] = set()
        """The files that were there and were read before any write, such as settings saved back."""
        self._only_named: set[str] = set()
        self.retry_reason: RetryReason | None = None
        self.defaults: dict[str, Any] = {}
        """The values of the function's parameters that a run need not give."""
        self._output_folders: set[str] = set()
        self._program = code if isinstance(code, Program) else None
        functions = code if isinstance(code, list) else []
        self._folder = (self._program or functions[0]).folder
        self._history = FileHistory(outputs, earlier.changes)
        self._fingerprints: dict[str, str] = {}
        self._first_settings: dict[str, str] = {}
        log.write_bytes(b"")
        self._log = log.open("rb")
        self._entries = {str(function.path) for function in functions}
        self._entry_imports = {
            target for function in functions for _, target in function.code.imports
        }
        places = filter(None, [observer.HERE, os.environ.get("PYTHONPATH")])
        os.environ["PYTHONPATH"] = os.pathsep.join(places)
        if functions:
            observer.paused_threads.add(get_ident())
            observer.install(str(log), _our_own_files())

    @property
    def inputs(self) -> Inputs:
        """What the latest run has read, and did not write itself."""
        fingerprints = dict(sorted(self._fingerprints.items()))
        only_named = sorted(self._only_named & fingerprints.keys())
        return Inputs(
            fingerprints, only_named, self._folder, socket.gethostname(), digest(self._log.name)
        )

    @contextmanager
    def watching(self, run: Run | None) -> Iterator[None]:
        """Observe a run, or with None the import of a function. This may set `retry_reason`."""
        if self._program:
            self._fingerprints, self._history.inputs, self._only_named = {}, {}, set()
        named, files_before = self._named_paths(run), set(self._history.inputs)
        os.utime(self._log.name)
        started = Path(self._log.name).stat().st_ctime_ns  # the clock of files lags behind ours
        try:
            with observing(self._log.name, this_thread=not self._program):
                yield
        finally:
            written = set(map(self._name, self._named_paths(run).keys() - named.keys()))
            self._take_in(named, written, started)
            if run:
                self._history.changes = {}
            if run and not self._program:
                first = self._first_settings = self._first_settings or settings_of(run)
                differing = {
                    name for name, value in settings_of(run).items() if value != first.get(name)
                }
                if differing and self._history.inputs.keys() - files_before - self.written:
                    self.retry_reason = self.retry_reason or RetryReason(
                        separate_by=frozenset(differing)
                    )

    def _named_paths(self, run: Run | None) -> dict[str, Signature]:
        """Return all that a run's arguments or parameters name, with what is in the folders."""
        if not run:
            return {}
        if self._program:
            paths = named_by_program(self._program, run)
        else:
            paths = named_by_parameters(run, self.defaults, self._folder)
        return {str(path): signature(path) for path in paths}

    def _take_in(self, named: dict[str, Signature], written: set[str], started: int) -> None:
        """Add what the log has gained. `written` has the files that are known to be new."""
        events = [json.loads(line) for line in self._log.readlines() if line.endswith(b"\n")]
        opened: dict[str, Signature] = {}
        listed: dict[str, Signature] = {}
        for kind, subject, *seen in events:
            if kind in ("read", "update") and seen[0] and self._name(subject) not in written:
                self.read_first.add(self._name(subject))
            if kind == "write" or (kind == "update" and signature(subject) != seen[0]):
                written.add(self._name(subject))
            elif kind in ("read", "update") and subject not in self._entries:
                opened.setdefault(subject, seen[0])  # the function's own code is in the run's hash
            elif kind == "named":
                named.setdefault(subject, seen[0])
            elif kind == "list" and self._counts(subject) and self._name(subject) not in written:
                listed.setdefault(subject, seen[0])
            elif kind in ("package", "missing package"):
                self._add_package(Path(subject))
            elif kind == "method":
                self._add(LIBRARY + subject, f"{LIBRARY}{subject}, blind")
        if self._program and not any(kind == "python" for kind, *_ in events):
            # Python may have run without the observer, as with -I or another PYTHONPATH.
            scripts = [self._program.executable, *map(Path, named)]
            imported = (self._program.imported_files(script).values() for script in scripts)
            named = {str(path): signature(path) for paths in imported for path in paths} | named
        self._add_imports(self._entry_imports if not self._first_settings else set())
        self._judge_files(named, opened, written, started, _only_imported(events) - named.keys())
        self._judge_folders(listed, written)
        for name in written:
            self._fingerprints.pop(name, None)
            self._history.inputs.pop(name, None)
        self.written |= {name for name in written if not _is_compiled_code(name)}

    def _judge_files(
        self,
        named: dict[str, Signature],
        opened: dict[str, Signature],
        written: set[str],
        started: int,
        imported: set[str],
    ) -> None:
        """Make each file an input, or add it to `written`, or else set `retry_reason`."""
        changes = {}
        for path, seen in (named | opened).items():
            name, is_opened = self._name(path), path in opened
            # What an earlier run wrote is an input only if this one is seen to read it.
            if (
                name in written
                or (name in self.written and not is_opened)
                or not self._counts(path)
            ):
                continue
            if os.path.isdir(path):  # noqa: PTH112
                self._add(*([self._name(path, FOLDER)] if path in named else []))
                continue
            if name not in self._fingerprints:  # before the signature, which then vouches for it
                self._fingerprints[name] = fingerprint_of(
                    name, self._folder, is_imported=path in imported
                )
                self._add_imports(imported_names(Path(path)) if path.endswith(".py") else set())
                self._only_named.add(name)
            self._only_named -= {name} if is_opened else set()
            now = signature(path)
            role = self._history.role(name, seen, now, started, was_written=name in self.written)
            if role is FileRole.OUTPUT:
                written.add(name)
            elif role is FileRole.UNCLEAR:
                changes[name] = self._history.with_change(name, now)
        self.retry_reason = RetryReason(changes) if changes else self.retry_reason

    def _judge_folders(self, listed: dict[str, Signature], written: set[str]) -> None:
        """A folder's entries are an input, unless the run that first lists it adds some unseen."""
        places = {os.path.dirname(name.removeprefix(FILE)) or "." for name in written}  # noqa: PTH120
        for path, seen in listed.items():
            name = self._name(path, FOLDER)
            is_explained = name in self._fingerprints or name.removeprefix(FOLDER) in places
            if signature(path) != seen and not is_explained:
                self._output_folders.add(name)
            if name not in self._output_folders:
                self._add(name)

    def _counts(self, path: str) -> bool:
        """Whether a path can hold the user's code or data."""
        is_system = path.startswith(_SYSTEM) and not path.startswith(f"{self._folder}/")
        if is_system or _is_compiled_code(path) or path == tempfile.gettempdir():
            return False
        if is_in_an_environment(path, self._folder):
            return False
        try:
            status = Path(path).stat()
        except (OSError, ValueError):
            return True  # its absence is an input too
        is_our_output = any(os.path.samestat(status, os.fstat(stream)) for stream in (1, 2))
        return (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)) and not is_our_output

    def _name(self, path: str, kind: str = FILE) -> str:
        return kind + os.path.relpath(path, self._folder)

    def _add(self, *names: str) -> None:
        for name in (name for name in names if name not in self._fingerprints):
            is_lasting = name.startswith((PACKAGE, LIBRARY))
            take = _fingerprint_once if is_lasting else fingerprint_of
            self._fingerprints[name] = take(name, self._folder)

    def _add_package(self, path: Path) -> None:
        if path.name.isidentifier():
            site = (
                "" if str(path.parent) in (".", *sys.path) else self._name(str(path.parent), SITE)
            )
            self._add(PACKAGE + path.name + site)

    def _add_imports(self, targets: set[str]) -> None:
        """The job has loaded some packages already, so importing them opens no file."""
        for target in () if self._program else targets:
            top = target.partition(".")[0]
            if top == "pwmf":
                inner = [name for name in prefixes(target) if own_file(name)][-1:]
                methods = {module: name for name, module in METHOD_MODULES.items()}
                self._add(*(LIBRARY + methods.get(part, part) for part in (*_PUBLIC_PARTS, *inner)))
            elif top in sys.modules and _is_installed(top, self._folder):
                self._add(PACKAGE + top)


def _our_own_files() -> tuple[str, ...]:
    """Return pwmf's folder, and the files of the code that has started this job.

    Anything that looks at the call stack reads those, as PyTorch does when it is imported.
    """
    frames = [frame for frame, _ in traceback.walk_stack(sys._getframe())]
    callers = {frame.f_code.co_filename for frame in frames}
    callers |= {frame.f_globals.get("__file__") or "" for frame in frames}
    return _LIBRARY_FOLDER, *(str(Path(name).absolute()) for name in callers if name)


def _only_imported(events: list[list[Any]]) -> set[str]:
    """Return the modules that were read for no other end, so that no `__main__` block ran."""
    imports, reads = (
        Counter(event[1] for event in events if event[0] == kind) for kind in ("import", "read")
    )
    return {path for path, count in imports.items() if reads[path] <= count}


def _is_compiled_code(path: str) -> bool:
    return any(part in path for part in _COMPILED_CODE)


_fingerprint_once = cache(fingerprint_of)


@cache
def _is_installed(name: str, folder: str) -> bool:
    return Package.find(name, [folder]).is_installed
