"""Outside programs as methods: what a `command` means, and which files it names."""

import json
import os
import re
import shlex
import shutil
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from pwmf.core.disk import remembered_checksum, signature
from pwmf.core.errors import InputError, unknown
from pwmf.core.sources import UNPARSABLE, closure, code_fingerprint, digest, module_file

GIVEN = ("noisy", "restored", "sigma", "p", "threads")
"""The placeholders that every command may use."""

_PLACEHOLDER = re.compile(r"\{\{([A-Za-z_]\w*)\}\}|\{([A-Za-z_]\w*)\}")
_SHELL_WORD = re.compile(r"\|\|?|&&?|;|<|\d?>>?(&\d|/\S+)?")
_COULD_BE_A_PATH = re.compile(r"(?![\d.e-]+$)[\w./][^\0\n=]{0,250}")
_SCRIPT = re.compile(r"[\w./~-]+\.(py|m|sh|R|jl|gmic)")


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
        written = value if isinstance(value, str) else json.dumps(value)
        return written.removesuffix(".0") if found[2] in ("sigma", "p") else written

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

    def fingerprints(self) -> dict[str, str]:
        """Return what is known of the program without running it, each with a fingerprint."""
        is_python = self.executable.suffix == ".py"
        fingerprint = code_fingerprint if is_python else remembered_checksum
        return {"its command": digest(self.command), "its program": fingerprint(self.executable)}

    def named_paths(self, values: dict[str, Any]) -> list[str]:
        """Return the paths that the arguments may name, with these values in them.

        An argument that is a name by itself is listed even if there is no such file yet.
        """
        values = dict.fromkeys(GIVEN, "") | values
        words = [filled(word, values) for word in self.command[1:]]
        whole = {name for word in words for name in (word, word.partition("=")[2])}
        # Code in an argument may call a script without its suffix, as Octave's does.
        parts = {part for word in words for part in re.findall(r"[\w./-]*\w[\w./-]*", word)}
        guesses = {name + suffix for name in whole | parts for suffix in ("", ".m", ".py")}
        for module in (
            module.replace(".", "/") for option, module in pairwise(words) if option == "-m"
        ):
            guesses |= {f"{module}.py", f"{module}/__main__.py"}
            if signature(Path(self.folder, module, "__main__.py")):  # a package, and not data
                whole, guesses = whole - {module}, guesses - {module}
        names = {name for name in whole if _COULD_BE_A_PATH.fullmatch(name)}
        return sorted(
            names | {guess for guess in guesses if guess and signature(Path(self.folder, guess))}
        )

    def imported_files(self, script: Path) -> dict[str, Path]:
        """Return a Python script and the user's modules that its import statements lead to."""
        if script.suffix != ".py" or "." in script.stem or not script.is_file():
            return {}

        def locate(module: str) -> Path | None:
            places = (script.parent, Path(self.folder)) if all(module.split(".")) else ()
            return next(filter(None, (module_file(place, module) for place in places)), None)

        # As `python -m` would name it too, since its relative imports start from that name.
        inside = Path(os.path.relpath(script.with_suffix(""), self.folder)).parts
        names = [script.stem] + ([".".join(inside)] if ".." not in inside else [])
        try:
            return {name: path for name in closure(names, locate) if (path := locate(name))}
        except UNPARSABLE:
            return {}
