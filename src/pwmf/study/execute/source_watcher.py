"""A job's check that the code and data in its runs' keys are the ones that it loads."""

from collections.abc import Iterable
from pathlib import Path

from pwmf.core.checksums import signature
from pwmf.core.errors import InputError
from pwmf.study.spec.model import Denoiser
from pwmf.study.spec.versions import files_of, versioned


class SourceWatcher:
    """A denoiser whose files were as planned before it was loaded, and are watched from then on."""

    def __init__(
        self, planned: Denoiser, scores: tuple[str, ...], also: Iterable[Path] = ()
    ) -> None:
        self._files = [*files_of(planned, scores), *also]
        self._seen = list(map(signature, self._files))
        now, then = versioned(planned, scores).causes, planned.causes
        if changed := [cause for cause in then | now if now.get(cause) != then.get(cause)]:
            raise InputError(
                f"{planned.name} is not what it was when the study was planned: {changed[0]} "
                "changed, or is another on this machine. Nothing was stored under its old key, "
                "and the same command plans anew"
            )

    def is_untouched(self) -> bool:
        """Whether no file has been written since, not even by an edit that was then undone."""
        return list(map(signature, self._files)) == self._seen
