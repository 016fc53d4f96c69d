"""The three kinds of method that a study can run: built in, a user's function, or a program."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from pwmf.core.sources import digest
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.programs import Program
from pwmf.study.spec.stored import as_plain, from_plain, stored_as

ITS_CODE = "its code"
SCORING = "the code that draws noise and scores"
RANDOM_NUMBERS = "NumPy's random numbers"

_STORED = "name blind resources code scoring depends"

Fingerprints = dict[str, str]
"""Hashes or versions, by names that a plan can print, such as "its code"."""


@dataclass(frozen=True)
class Denoiser(ABC):
    """A method in one version."""

    kind: ClassVar[str]
    is_users: ClassVar[bool] = True

    name: str
    blind: bool = False
    resources: dict[str, Any] = field(default_factory=dict)
    """What each of its jobs asks for. It changes no hash."""
    code: Fingerprints = field(default_factory=dict)
    """What its restored images are known to depend on before it has run."""
    scoring: Fingerprints = field(default_factory=dict)
    """What the noise and the scores add to that."""
    depends: list[str] = field(default_factory=list)
    """The data files that it is said to read, as names, folders or globs."""

    @property
    def fingerprints(self) -> Fingerprints:
        return self.code | self.scoring

    @cached_property
    def hash(self) -> str:
        return digest(self.fingerprints)

    @property
    def version(self) -> str:
        return digest(self.code)[:12]

    @property
    def identity(self) -> str:
        """Names the method across its versions."""
        return identity_of(self.name, self.code)

    @property
    def name_in_hashes(self) -> str:
        return self.name

    @property
    def noise_fingerprints(self) -> list[str | None]:
        """Those of the causes that the noisy images depend on too."""
        return [self.scoring.get(ingredient) for ingredient in (SCORING, RANDOM_NUMBERS)]

    @property
    def functions(self) -> list[UserFunction]:
        """The user's functions that a job imports for it."""
        return []

    @property
    def program(self) -> Program | None:
        return None

    @property
    def library_parts(self) -> dict[str, str]:
        """The parts of this library that it runs, by what a plan calls them."""
        return {"pwmf's estimation": "estimation"} if self.blind else {}

    @abstractmethod
    def own_code(self) -> Fingerprints:
        """Return the fingerprints that the user's code has now."""

    @abstractmethod
    def own_files(self) -> list[Path]:
        """Return the files that `own_code` reads."""

    @abstractmethod
    def has_default(self, parameter: str) -> bool: ...

    def as_data(self) -> dict[str, Any]:
        return {"kind": self.kind} | as_plain(self)

    @staticmethod
    def from_data(data: dict[str, Any]) -> "Denoiser":
        kinds = {cls.kind: cls for cls in Denoiser.__subclasses__()}
        return from_plain(kinds[data["kind"]], data)


@stored_as(_STORED)
@dataclass(frozen=True)
class BuiltInDenoiser(Denoiser):
    """One of the library's methods."""

    kind = "built in"
    is_users = False

    @property
    def version(self) -> str:
        return self.code[ITS_CODE]

    @property
    def library_parts(self) -> dict[str, str]:
        return {ITS_CODE: f"{self.name}, blind" if self.blind else self.name}

    def own_code(self) -> Fingerprints:
        return {}

    def own_files(self) -> list[Path]:
        return []

    def has_default(self, parameter: str) -> bool:
        return True


@stored_as(f"{_STORED} folder")
@dataclass(frozen=True)
class FunctionDenoiser(Denoiser):
    """A user's function, named `module:function`."""

    kind = "function"

    folder: str = "."
    """That of the study file."""

    @property
    def function(self) -> UserFunction:
        return UserFunction(self.name, self.folder)

    @property
    def functions(self) -> list[UserFunction]:
        return [self.function]

    def own_code(self) -> Fingerprints:
        return self.function.fingerprints()

    def own_files(self) -> list[Path]:
        return [path] if (path := self.function.path) else []

    def has_default(self, parameter: str) -> bool:
        return self.function.has_default(parameter)


@stored_as(f"{_STORED} folder command format timeout")
@dataclass(frozen=True)
class ProgramDenoiser(Denoiser):
    """An outside program."""

    kind = "program"

    folder: str = "."
    """That of the study file, in which the program runs."""
    command: list[str] = field(default_factory=list)
    """Its arguments, with placeholders."""
    format: str = "tif"
    timeout: float | None = None

    @property
    def name_in_hashes(self) -> str:
        return ""  # its name is only a label, which may change

    @property
    def program(self) -> Program:
        return Program(self.command, self.folder)

    @property
    def library_parts(self) -> dict[str, str]:
        return super().library_parts | {"pwmf's programs": "programs"}

    def own_code(self) -> Fingerprints:
        return self.program.fingerprints() | {"its format": self.format}

    def own_files(self) -> list[Path]:
        return [self.program.executable]

    def has_default(self, parameter: str) -> bool:
        return False


def identity_of(name: str, fingerprints: Fingerprints) -> str:
    """Name a method across its versions. Two programs may have one name, such as "python"."""
    return fingerprints.get("its command", name)
