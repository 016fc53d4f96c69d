"""Notes in a log what a Python process reads and writes, and seeds its random numbers.

A job installs this before it imports a user's function. Any Python that the method starts imports
it by itself, under this name. So it needs only the standard library of Python 3.8.

Each line of the log is a JSON list: the kind of event, a path or a name, and the file's signature.
"""

from __future__ import annotations

import json
import os
import sys
from contextlib import suppress
from importlib.machinery import PathFinder, SourceFileLoader
from importlib.util import module_from_spec
from threading import get_ident
from typing import Any

LOG_VARIABLE, SEED_VARIABLE = "PWMF_OBSERVER_LOG", "PWMF_OBSERVER_SEED"
HERE = os.path.dirname(os.path.abspath(__file__))

paused_threads: set[int] = set()

_STARTED = b'["python"'
_STANDARD_LIBRARY = os.path.dirname(os.__file__) + "/"
_EVENTS = {"open", "import", "os.listdir", "os.scandir", "os.rename", "os.mkdir"}
_EVENTS |= {"ctypes.dlopen", "subprocess.Popen", "pwmf.method"}
_seed: int | None = None


def _seed_numba(numba: Any, seed: int) -> None:
    """Compiled code has generators of its own. The public way to them compiles, which is slow."""
    generators = numba._helperlib
    for state in (generators.rnd_get_np_state_ptr(), generators.rnd_get_py_state_ptr()):
        generators.rnd_seed(state, seed)


_SEEDERS = {
    "random": lambda module, seed: module.seed(seed),
    "numpy.random": lambda module, seed: module.seed(seed),
    "numba": _seed_numba,
    "torch": lambda module, seed: module.manual_seed(seed),
    "tensorflow": lambda module, seed: module.random.set_seed(seed),
    "cupy.random": lambda module, seed: module.seed(seed),
    "cv2": lambda module, seed: module.setRNGSeed(seed),
}


def seed_generators(seed: int | None, modules: Any = _SEEDERS) -> None:
    """Seed the usual generators that are loaded. Any other is seeded when it is imported."""
    global _seed
    _seed = seed
    loaded = [name for name in modules if name in _SEEDERS and name in sys.modules]
    for name in () if seed is None else loaded:
        with suppress(AttributeError):  # another module of this name
            _SEEDERS[name](sys.modules[name], seed)


def seed_programs(seed: int) -> None:
    """Seed the Pythons that start from now on: the first with this seed, and each with the next.

    So the one behind a launcher such as `conda run` is seeded, and no two workers draw the same.
    """
    with suppress(OSError, KeyError):
        os.environ[SEED_VARIABLE] = f"{seed} {os.path.getsize(os.environ[LOG_VARIABLE])}"


def install(log: str, ignored: tuple[str, ...] = ()) -> int:
    """Observe this process and its forks, except for paths that start with one of `ignored`.

    Return the place in the log at which the line about this start ends.
    """
    descriptor = os.open(log, os.O_WRONLY | os.O_APPEND)
    observer = _Observer(descriptor, ignored)
    get_code, exec_module = SourceFileLoader.get_code, SourceFileLoader.exec_module

    def get_code_from_source(loader: Any, name: str) -> Any:
        # Python trusts bytecode by the file's size and second, so a quick edit could be missed.
        if observer.is_users(loader.path):
            return loader.source_to_code(loader.get_data(loader.path), loader.path)
        return get_code(loader, name)

    def exec_and_seed(loader: Any, module: Any) -> None:
        if get_ident() not in paused_threads and observer.is_users(loader.path):
            observer.note("import", os.path.abspath(loader.path))
        exec_module(loader, module)
        seed_generators(_seed, [loader.name])

    SourceFileLoader.get_code = get_code_from_source  # type: ignore[method-assign,assignment]
    SourceFileLoader.exec_module = exec_and_seed  # type: ignore[method-assign,assignment]
    sys.meta_path.append(observer)
    sys.addaudithook(observer)
    observer.note("python", sys.executable)
    return os.lseek(descriptor, 0, os.SEEK_CUR)


class _Observer:
    def __init__(self, log: int, ignored: tuple[str, ...]) -> None:
        self._log, self._ignored = log, ignored
        self._packages: set[str] = set()
        self._newest_input = 0

    def __call__(self, event: str, arguments: tuple) -> None:
        if event in _EVENTS and get_ident() not in paused_threads:
            with suppress(OSError, TypeError, ValueError):  # as for a file descriptor
                self._observe(event, arguments)
            if event == "open" and self._is_stale_numba_index(*arguments[:2]):
                raise FileNotFoundError(arguments[0])

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> None:
        """As the last of the finders, this learns of the packages that could not be imported."""
        frame = sys._getframe(1)
        while frame.f_back and "importlib" in frame.f_code.co_filename:
            frame = frame.f_back
        source = frame.f_code.co_filename
        is_users = path is None and source[:1] != "<" and self.is_users(source)
        if is_users and get_ident() not in paused_threads:
            self.note("missing package", name)

    def is_users(self, path: str) -> bool:
        return not path.startswith((_STANDARD_LIBRARY, *self._ignored)) and not _package_of(path)

    def note(self, *event: Any) -> None:
        os.write(self._log, json.dumps(event).encode() + b"\n")

    def _observe(self, event: str, arguments: tuple) -> None:
        if event == "open":
            access = arguments[2] & os.O_ACCMODE
            is_replaced = access == os.O_WRONLY or arguments[2] & (os.O_TRUNC | os.O_EXCL)
            kind = "write" if is_replaced else "read" if access == os.O_RDONLY else "update"
            self._note_file(kind, arguments[0])
        elif event == "os.rename":
            self._note_file("write", arguments[1])
        elif event == "os.mkdir":
            if not os.path.exists(arguments[0]):
                self._note_file("write", arguments[0])
        elif event in ("os.listdir", "os.scandir"):
            if not self._is_for_an_import(sys._getframe(2)):
                self._note_file("list", arguments[0] or ".")
        elif event == "pwmf.method":
            self.note("method", arguments[0])
        else:  # a compiled library, or the files that a program is given
            names = {"import": arguments[1:2], "ctypes.dlopen": arguments[:1]}.get(event)
            start = arguments[2] if names is None and arguments[2] else ""
            for name in filter(None, arguments[1] if names is None else names):
                if os.path.isfile(os.path.join(os.fsdecode(start), os.fsdecode(name))):
                    kind = "named" if names is None else "read"
                    self._note_file(kind, os.path.join(os.fsdecode(start), os.fsdecode(name)))

    def _note_file(self, kind: str, name: Any) -> None:
        path = os.fsdecode(name)
        path = os.path.realpath(path) if ".." in path.split("/") else os.path.abspath(path)
        package = "" if path.startswith(self._ignored) else _package_of(path)
        if package and kind == "read" and package not in self._packages:
            self._packages.add(package)
            self.note("package", package)
        elif self.is_users(path):
            signature = None
            with suppress(OSError):
                status = os.stat(path)
                signature = [status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]
                if kind == "read" and not path.endswith((".nbi", ".nbc")):
                    self._newest_input = max(self._newest_input, status.st_ctime_ns)
            self.note(kind, path, signature)

    def _is_for_an_import(self, frame: Any) -> bool:
        """Importing lists every folder of sys.path, and so does a search for plug-ins."""
        while frame and "importlib" not in frame.f_code.co_filename:
            source = frame.f_code.co_filename
            if source[:1] != "<" and self.is_users(source):
                return False
            frame = frame.f_back
        return bool(frame)

    def _is_stale_numba_index(self, path: Any, mode: Any) -> bool:
        """numba's cache misses an edit to any file but the function's own, so it is passed over."""
        if not (isinstance(path, str) and path.endswith(".nbi") and "r" in str(mode)):
            return False
        is_users = self.is_users(path) and "/pwmf." not in path  # pwmf's own cannot go stale
        return is_users and os.path.exists(path) and os.stat(path).st_mtime_ns < self._newest_input


def _package_of(path: str) -> str:
    """Return the path of the installed package that a file belongs to, without any suffix."""
    for site in ("/site-packages/", "/dist-packages/"):
        start, found, rest = path.rpartition(site)
        if found:
            return (
                start + site + rest.replace("__pycache__/", "").partition("/")[0].partition(".")[0]
            )
    return ""


def _start_in_a_program() -> None:
    if hasattr(sys, "addaudithook") and os.path.exists(os.environ.get(LOG_VARIABLE, "")):
        with open(os.environ[LOG_VARIABLE], "rb") as log:
            end = install(log.name, (HERE,))
            if SEED_VARIABLE in os.environ:
                seed, start = map(int, os.environ[SEED_VARIABLE].split())
                log.seek(start)
                seed_generators((seed + log.read(end - start).count(_STARTED) - 1) % 2**31)
    sys.path[:] = [place for place in sys.path if os.path.abspath(place) != HERE]
    hidden = PathFinder.find_spec("sitecustomize")
    if hidden and hidden.loader:  # the installation's own module of this name
        hidden.loader.exec_module(module_from_spec(hidden))


if __name__ == "sitecustomize":
    _start_in_a_program()
