"""A job's check that the code and data that it loads are those of the keys that it stores under."""

from collections.abc import Iterable
from pathlib import Path

from pwmf.core.errors import InputError
from pwmf.study.spec.model import Denoiser
from pwmf.study.spec.packages import ABSENT
from pwmf.study.spec.versions import files_of, versioned


class Verified:
    """A denoiser whose files were as planned before it was loaded, and are watched from then on."""

    def __init__(
        self, planned: Denoiser, scores: tuple[str, ...], also: Iterable[Path] = ()
    ) -> None:
        self._files = [*files_of(planned, scores), *also]
        self._seen = self._signature()
        now = versioned(planned, scores).causes
        # What the planning machine lacks cannot be in the key, so the rows name it instead.
        only_here = [cause for cause, then in planned.causes.items() if then == ABSENT]
        causes = planned.causes if only_here else planned.causes | now
        changed = [
            it for it in causes if now.get(it) != planned.causes.get(it) and it not in only_here
        ]
        if changed:
            raise InputError(
                f"{planned.name} is not what it was when the study was planned: {changed[0]} "
                "changed, or is another on this machine. Nothing was stored under its old key, "
                "and the same command plans anew"
            )
        found = (f"{it.split()[-1]} {now[it]}" for it in only_here if now.get(it, ABSENT) != ABSENT)
        self.version = " with ".join([planned.version, *found])

    def is_untouched(self) -> bool:
        """Whether no file has been written since, not even by an edit that was then undone."""
        return self._signature() == self._seen

    def _signature(self) -> list[tuple[int, ...]]:
        try:
            statuses = [path.stat() for path in self._files]
        except FileNotFoundError:
            return []
        return [(it.st_ino, it.st_size, it.st_mtime_ns, it.st_ctime_ns) for it in statuses]
