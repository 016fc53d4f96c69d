"""A job's check that the code and data that it loads are those of the keys that it stores under."""

import sys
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
        present = versioned(planned, scores)
        now, then = present.causes | present.swept_files, planned.causes | planned.swept_files
        # What the planning machine lacks cannot be in the key, so the rows name it instead.
        only_here = [cause for cause, version in then.items() if version == ABSENT]
        causes = then if only_here else then | now
        changed = [it for it in causes if now.get(it) != then.get(it) and it not in only_here]
        if changed:
            raise InputError(
                f"{planned.name} is not what it was when the study was planned: {changed[0]} "
                "changed, or is another on this machine. Nothing was stored under its old key, "
                "and the same command plans anew"
                + ". If the program itself writes that file, end its name in .log"
                * bool(planned.command)
            )
        found = (f"{it.split()[-1]} {now[it]}" for it in only_here if now.get(it, ABSENT) != ABSENT)
        self._unseen = {it.split()[-1] for it in only_here if now.get(it) == ABSENT}
        self.version = " with ".join([planned.version, *found])

    def check_imports(self) -> None:
        """Refuse a module that was loaded from a place where no plan would notice an edit to it."""
        for name in self._unseen & sys.modules.keys():
            source = getattr(sys.modules[name], "__file__", None)
            if source and Path(source).resolve() not in map(Path.resolve, self._files):
                raise InputError(
                    f"it imports {source} by way of sys.path, which cannot be followed without "
                    "running it; name that folder in `depends`, so that an edit there is noticed"
                )
            self._unseen = self._unseen - {name}

    def is_untouched(self) -> bool:
        """Whether no file has been written since, not even by an edit that was then undone."""
        return self._signature() == self._seen

    def _signature(self) -> list[tuple[int, ...]]:
        try:
            statuses = [path.stat() for path in self._files]
        except FileNotFoundError:
            return []
        return [(it.st_ino, it.st_size, it.st_mtime_ns, it.st_ctime_ns) for it in statuses]
