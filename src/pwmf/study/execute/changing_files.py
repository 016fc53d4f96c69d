"""Tell a method's inputs from its outputs, where no write by Python was seen.

A file that changes during a run was written either by the method, through compiled code or another
program, or by somebody's edit. Repeating the run tells them apart.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import PurePath

Signature = list[int] | None

_CHANGES_OF_AN_OUTPUT = 3
"""In as many tries at one run. Two changes could be an edit and its undoing."""


class Role(Enum):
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
    ) -> Role:
        """Judge a file after a run that began at the time `started`.

        `seen` is its signature when Python opened it, or else before the run. `was_written` says
        that it was the output of an earlier run.
        """
        earlier = self._changes_of(name)
        # A file server's clock may be ahead, and then another try finds the same signature.
        is_recent = bool(now and now[3] > started and earlier[-1:] != [now])
        if now == seen and (now == self.inputs[name] if name in self.inputs else not is_recent):
            self.inputs[name] = now
            return Role.INPUT
        if name.endswith(".py"):
            return Role.UNCLEAR  # no program's output has this suffix, and modules are edited most
        is_temporary_or_new = not (now and seen) and name not in self.inputs
        if is_temporary_or_new or was_written:
            return Role.OUTPUT
        keeps_changing = len(earlier) + 1 >= _CHANGES_OF_AN_OUTPUT
        return Role.OUTPUT if keeps_changing or name in self.known_outputs() else Role.UNCLEAR

    def with_change(self, name: str, now: Signature) -> list[Signature]:
        return [*self._changes_of(name), now]

    def _changes_of(self, name: str) -> list[Signature]:
        """An output may have a new name in each run, but it has the same folder and suffix."""
        kind = PurePath(name).parent, PurePath(name).suffix
        alike = (it for it in self.changes if (PurePath(it).parent, PurePath(it).suffix) == kind)
        return self.changes.get(name) or self.changes.get(next(alike, ""), [])
