"""A job's check that the code and data in its runs' hashes are the ones that it loads."""

import sys
from collections.abc import Iterable
from pathlib import Path

from pwmf.core.disk import signature
from pwmf.core.errors import InputError
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.spec.data_files import data_files, depends_of, present_data
from pwmf.study.spec.denoisers import ITS_CODE, Denoiser, Fingerprints
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.noise_level import Noise
from pwmf.study.spec.versions import library_files, noise_version, versioned


class SourceWatcher:
    """Files that were as planned before they were loaded, and are watched from then on."""

    def __init__(
        self,
        results: ResultsFolder,
        denoiser: Denoiser | None,
        noise: Iterable[Noise] = (),
        also: Iterable[Path] = (),
    ) -> None:
        study, levels = (
            results.study,
            {(level.model, level.version): level for level in noise}.values(),
        )
        folder, patterns = study.folder or ".", depends_of(study, filter(None, [denoiser]), levels)
        functions = [level.model for level in levels if level.is_users]
        functions += [score.name for score in study.own_scores if denoiser]
        self._files = [*filter(None, (UserFunction(name, folder).path for name in functions))]
        self._files += [*(denoiser.own_files() if denoiser else ()), *also]
        self._files += data_files(patterns, folder).values()
        self._library = library_files(denoiser, study.scores) if denoiser else []
        self._seen = {path: signature(path) for path in (*self._files, *self._library)}
        self._module_count = 0
        data: Fingerprints = {}
        for pattern, now in present_data(study, patterns).items():
            _refuse_change(
                f"the data {pattern}", now, then := results.settled.data.get(pattern, {})
            )
            data |= then
        if denoiser:
            planned = {
                ingredient: value
                for ingredient, value in denoiser.fingerprints.items()
                if ingredient not in data
            }
            now = versioned(denoiser, study.scores, study.own_scores).fingerprints
            _refuse_change(denoiser.name, now, planned)
        for level in levels:
            versions = noise_version(level, folder), level.code_version
            _refuse_change(
                f"the noise {level.model}", *({ITS_CODE: version} for version in versions)
            )

    def is_untouched(self) -> bool:
        """Whether no file has been written since, not even by an edit that was then undone."""
        # An edit to the library can reach this process only through an import.
        has_imported, self._module_count = len(sys.modules) != self._module_count, len(sys.modules)
        files = self._files + self._library if has_imported else self._files
        return all(signature(path) == self._seen[path] for path in files)


def _refuse_change(name: str, now: Fingerprints, then: Fingerprints) -> None:
    if changed := [part for part in then | now if now.get(part) != then.get(part)]:
        raise InputError(
            f"{name} is not what it was when the study was planned: {changed[0]} changed, or is "
            "another on this machine. Nothing was stored under its old hash, and the same command "
            "plans anew"
        )
