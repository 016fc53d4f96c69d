"""A job's check that the code and data in its runs' keys are the ones that it loads."""

from collections.abc import Iterable
from pathlib import Path

from pwmf.core.checksums import signature
from pwmf.core.errors import InputError
from pwmf.study.spec.model import Denoiser, Study
from pwmf.study.spec.noise_level import Noise
from pwmf.study.spec.versions import files_of, function_files, noise_version, versioned


class SourceWatcher:
    """Files that were as planned before they were loaded, and are watched from then on."""

    def __init__(
        self,
        study: Study,
        denoiser: Denoiser | None,
        noise: Iterable[Noise] = (),
        also: Iterable[Path] = (),
    ) -> None:
        folder, levels = study.folder or ".", list(noise)
        own = [(it.model, it.depends) for it in levels if it.is_users]
        own += [(it.name, tuple(it.depends)) for it in study.own_scores if denoiser]
        self._files = [it for name, data in set(own) for it in function_files(name, folder, data)]
        self._files += [*(files_of(denoiser, study.scores) if denoiser else ()), *also]
        self._seen = list(map(signature, self._files))
        if denoiser:
            now, then = versioned(denoiser, study.scores, study.own_scores).causes, denoiser.causes
            for cause in (it for it in then | now if now.get(it) != then.get(it)):
                raise InputError(_changed(denoiser.name, cause))
        for level in {(it.model, it.version): it for it in levels}.values():
            if noise_version(level, folder) != level.version:
                raise InputError(_changed(f"the noise {level.model}", "its code or its data"))

    def is_untouched(self) -> bool:
        """Whether no file has been written since, not even by an edit that was then undone."""
        return list(map(signature, self._files)) == self._seen


def _changed(name: str, cause: str) -> str:
    return (
        f"{name} is not what it was when the study was planned: {cause} changed, or is another on "
        "this machine. Nothing was stored under its old key, and the same command plans anew"
    )
