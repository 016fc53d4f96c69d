"""Outside programs as methods: what a `command` means, and which files its results depend on."""

import json
import os
import re
import shlex
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product
from pathlib import Path
from typing import Any

from pwmf.core.errors import InputError, unknown
from pwmf.core.sources import checksum, closure, digest, fingerprint, module_file

GIVEN = ("noisy", "restored", "sigma", "p", "threads")
"""The placeholders that every command may use."""

_PLACEHOLDER = re.compile(r"\{\{([A-Za-z_]\w*)\}\}|\{([A-Za-z_]\w*)\}")
_SHELL_WORD = re.compile(r"\|\|?|&&?|;|<|\d?>>?(&\d|/\S+)?")
_SCRIPT = re.compile(r"[\w./~-]+\.(py|m|sh|R|jl|gmic)")
_WRITTEN = re.compile(r"\.(out|err)$|(^|[._/-])logs?([._/-]|$)")


def split_command(written: Any) -> list[str]:
    """Split a command into arguments, as a shell would. A list is taken as it is."""
    if isinstance(written, list) and written and all(isinstance(word, str) for word in written):
        return list(map(str, written))
    if not isinstance(written, str) or not written.strip():
        raise InputError("must be one line of text, or a list of arguments in quotes")
    try:
        words = shlex.split(written)
    except ValueError as error:
        raise InputError(f"cannot be split into arguments: {str(error).lower()}") from None
    unquoted = re.sub(r"""\\.|'[^']*'|"(\\.|[^"\\])*\"""", "x", written).split()
    for word in filter(_SHELL_WORD.fullmatch, unquoted):
        raise InputError(f"has {word!r}, but no shell runs it; put the steps in a script")
    return words


def filled(word: str, values: dict[str, Any]) -> str:
    """Put values into one argument. {{name}} stands for the text {name}."""

    def text(found: re.Match[str]) -> str:
        if found[1]:
            return f"{{{found[1]}}}"
        value = values.get(found[2], found[0])
        return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")

    return _PLACEHOLDER.sub(text, word)


@dataclass(frozen=True)
class Program:
    """A command as its files are now. It runs in `folder`."""

    command: list[str]
    folder: str

    @property
    def executable(self) -> Path:
        name = os.path.expanduser(self.command[0])  # noqa: PTH111
        beside = Path(self.folder, name)
        if found := shutil.which(beside if "/" in name else name):
            return Path(found).absolute()
        if beside.is_file():
            hint = "make it executable" if "/" in name else f"write it as ./{name}"
            raise InputError(f"command: {beside} cannot be run; {hint}")
        raise InputError(f"command: there is no program {beside if '/' in name else repr(name)}")

    def check(self, parameters: list[str], other_keys: list[str]) -> None:
        """Refuse a command that could not work, or that would ignore one of its parameters."""
        used = {found[2] for word in self.command for found in _PLACEHOLDER.finditer(word)} - {None}
        for name in set(parameters) & set(GIVEN):
            raise InputError(f"{name}: the study gives {{{name}}} its value; choose another name")
        for name in sorted(used - {*GIVEN, *parameters}):
            raise InputError(f"command: {unknown('placeholder', name, [*GIVEN, *parameters])}")
        for name in (name for name in parameters if name not in used):
            cause = unknown("key", name, other_keys)
            raise InputError(f"{cause}. A parameter must stand in the command, as {{{name}}}")
        for name in sorted({"noisy", "restored"} - used):
            raise InputError(f"command: needs {{{name}}}, which stands for the {name} image's file")
        for word in filter(_SCRIPT.fullmatch, self.command[1:]):
            if not Path(self.folder, word).expanduser().exists() and not shutil.which(word):
                raise InputError(f"command: there is no file {Path(self.folder, word)}")

    def named_files(self, parameters: dict[str, list[Any]]) -> list[str]:
        """Return the files that the arguments name, with any value of these parameters in them."""
        names = {name for word in self.command[1:] for name in _names_in(word, parameters)}
        for option, module in pairwise(self.command):
            stem = module.replace(".", "/")
            names |= {f"{stem}.py", f"{stem}/__main__.py"} if option == "-m" else set()
        found = (name for name in names if _is_file(Path(self.folder, name)))
        return sorted(
            name for name in found if _SCRIPT.fullmatch(name) or not _WRITTEN.search(name)
        )

    def files(self, named: list[str]) -> list[Path]:
        """Return the files that a job watches."""
        paths = [self.executable, *(Path(self.folder, name) for name in named)]
        found = (self._locate(path, name) for path in paths for name in self._modules(path))
        return [*paths, *filter(None, found)]

    def causes(self, named: list[str]) -> dict[str, str]:
        """Return all that the program's results depend on, each with a fingerprint."""
        own = {
            "its command": digest(self.command),
            "its program": self.fingerprint(self.executable),
        }
        return own | {f"the file {name}": self.fingerprint(name) for name in named}

    def fingerprint(self, name: str | Path) -> str:
        """A Python script counts by its code, with that of the user's modules that it imports."""
        if not (path := Path(self.folder, name)).is_file():
            raise InputError(f"there is no file {path}")
        modules = self._modules(path)
        return fingerprint(modules) if modules else checksum(path)

    def _modules(self, path: Path) -> dict[str, Any]:
        if path.suffix != ".py" or "." in path.stem:
            return {}
        # As `python -m` would name it too, since its relative imports start from that name.
        inside = (
            path.with_suffix("").relative_to(self.folder).parts
            if path.is_relative_to(self.folder)
            else ()
        )
        names = [path.stem, *[".".join(inside)] * (len(inside) > 1 and ".." not in inside)]
        try:
            return closure(names, partial(self._locate, path))
        except (SyntaxError, ValueError):
            return {}

    def _locate(self, script: Path, module: str) -> Path | None:
        if not all(module.split(".")):
            return None
        return module_file(script.parent, module) or module_file(Path(self.folder), module)


def _names_in(word: str, parameters: dict[str, list[Any]]) -> Iterator[str]:
    used = [name for name in parameters if f"{{{name}}}" in word]
    for values in product(*(parameters[name] for name in used)):
        text = filled(word, dict(zip(used, values, strict=True)))
        # Code in an argument may call a script without its suffix, as Octave's does.
        for name in (text, text.partition("=")[2], *re.findall(r"[\w./-]+", text)):
            yield from (name + suffix for suffix in ("", ".m", ".py"))


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # the argument is too long to be a name
        return False
