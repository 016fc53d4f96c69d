"""The data files that a user's method, score or noise model names in `depends`.

A rule may make them while the workflow runs. So a study holds only their names, and whatever needs
its hashes adds the files' checksums with `with_data`.
"""

import glob
import json
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from pwmf.core.disk import remembered_checksum
from pwmf.core.errors import InputError
from pwmf.core.sources import digest
from pwmf.study.spec.denoisers import Denoiser, Fingerprints
from pwmf.study.spec.model import Case, Study
from pwmf.study.spec.noise_level import Noise

DataChecksums = dict[str, Fingerprints]
"""For each item of `depends`, the checksums of the files that it stands for."""


def depends_of(study: Study, denoisers: Iterable[Denoiser], levels: Iterable[Noise]) -> list[str]:
    """Return the items of `depends` that runs of some methods at some noise levels have."""
    denoisers = list(denoisers)
    patterns = [pattern for denoiser in denoisers for pattern in denoiser.depends]
    patterns += [pattern for noise in levels for pattern in noise.depends]
    patterns += [pattern for score in study.own_scores if denoisers for pattern in score.depends]
    return list(dict.fromkeys(patterns))


def all_depends(study: Study) -> list[str]:
    denoisers = (run_group.denoiser for run_group in study.run_groups)
    return depends_of(study, denoisers, {case.noise: None for case in study.seeds_by_case})


def present_data(study: Study, patterns: Iterable[str]) -> DataChecksums:
    """Return the checksums that the files have now. An item may stand for no file yet."""
    return {
        pattern: {
            f"the file {name}": remembered_checksum(path)
            for name, path in data_files([pattern], study.folder or ".").items()
        }
        for pattern in patterns
    }


def check_data(
    study: Study, data: DataChecksums, can_be_made: Callable[[Path], object] = lambda _: False
) -> None:
    """Refuse an item of `depends` that stands for no file, unless a rule will make it."""
    for pattern in (pattern for pattern, files in data.items() if not files):
        if not can_be_made(path := Path(study.folder or ".", Path(pattern).expanduser())):
            raise InputError(f"depends: there is no file {path}")


def with_data(study: Study, data: DataChecksums) -> Study:
    """Return the study with the files' checksums in the hashes of its runs."""
    if not data:
        return study

    def checksums(patterns: Iterable[str]) -> Fingerprints:
        return {
            name: value for pattern in patterns for name, value in data.get(pattern, {}).items()
        }

    @cache
    def level_with_data(noise: Noise) -> Noise:
        code = json.loads(noise.code_json) | checksums(noise.depends)
        return noise._replace(version=digest(code)[:12])

    cases = {
        case: Case(case.image, level_with_data(case.noise)) if case.noise.depends else case
        for case in study.seeds_by_case
    }
    of_scores = checksums(pattern for score in study.own_scores for pattern in score.depends)
    run_groups = (
        replace(
            run_group,
            cases=tuple(cases[case] for case in run_group.cases),
            denoiser=replace(
                run_group.denoiser,
                code=run_group.denoiser.code | checksums(run_group.denoiser.depends),
                scoring=run_group.denoiser.scoring | of_scores,
            ),
        )
        for run_group in study.run_groups
    )
    new_hashes = (
        {before.hash: after.hash for before, after in cases.items()} if study.details else {}
    )
    return replace(
        study,
        run_groups=tuple(run_groups),
        shown=tuple(cases[case] for case in study.shown),
        details=[region | {"case": new_hashes[region["case"]]} for region in study.details],
    )


def data_files(patterns: Iterable[str], folder: str) -> dict[str, Path]:
    """Return the files that names, folders and globs stand for, by their paths from `folder`."""
    found: dict[str, Path] = {}
    for pattern in (str(Path(text).expanduser()) for text in patterns):
        # Unlike Path.glob, this takes absolute patterns.
        names = [pattern] if Path(folder, pattern).exists() else None
        names = names or glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
        inside = (
            Path(name, path.relative_to(Path(folder, name)))
            for name in names
            for path in paths_below(Path(folder, name))
        )
        files = sorted(name for name in inside if Path(folder, name).is_file())
        found |= {
            str(file): Path(folder, file) for file in files if "__pycache__" not in file.parts
        }
    return found


def paths_below(top: Path, *, is_listed: Callable[[Path], bool] = bool) -> Iterator[Path]:
    """Yield a file, or a folder and all that is in it. A link to a folder is followed once."""
    pending, seen = [top], set()
    while pending:
        yield (path := pending.pop())
        if path.is_dir() and (real := path.resolve()) not in seen:
            seen.add(real)
            inside = path.iterdir() if os.access(path, os.R_OK) else ()
            pending += sorted(filter(is_listed, inside), reverse=True)
