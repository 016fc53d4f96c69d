"""The files that a run's arguments name. They are its inputs, whatever code opens them."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from pwmf.study.results.inputs import is_environment, is_listed
from pwmf.study.spec.data_files import paths_below
from pwmf.study.spec.model import Run
from pwmf.study.spec.programs import Program

_LARGEST_FOLDER = 1000
"""A function's parameter that names more files than this is more likely a data set than a model."""


def named_by_program(program: Program, run: Run) -> Iterator[Path]:
    values = run.variant.settings | {"sigma": run.case.noise.sigma, "p": run.case.noise.p}
    for top in _tops(
        (Path(program.folder, it) for it in program.named_paths(values)), program.folder
    ):
        yield from paths_below(top, is_listed=is_listed)


def named_by_parameters(run: Run, defaults: dict[str, Any], folder: str) -> Iterator[Path]:
    """Yield what the texts among a function's and a noise model's parameters name, if it exists."""
    method = defaults | run.variant.settings if run.variant.denoiser.functions else {}
    noise = run.case.noise.settings if run.case.noise.is_users else {}
    names = (os.path.expanduser(text) for text in _texts([method, noise]) if text)  # noqa: PTH111
    places = (Path(start, name) for name in names for start in (folder, Path.cwd()))
    for top in _tops(filter(os.path.exists, places), folder) - {Path(folder)}:
        inside = list(islice(paths_below(top, is_listed=is_listed), _LARGEST_FOLDER + 2))
        yield from inside if len(inside) <= _LARGEST_FOLDER + 1 else [top]


def is_in_an_environment(path: str, folder: str) -> bool:
    """An environment counts by the versions of its packages, unless the study is inside it."""
    return _is_below_environment(path if os.path.isdir(path) else os.path.dirname(path), folder)  # noqa: PTH112, PTH120


@cache
def _is_below_environment(place: str, folder: str) -> bool:
    path = Path(place)
    if Path(folder).is_relative_to(path) or path == path.parent:
        return False
    return is_environment(path) or _is_below_environment(str(path.parent), folder)


def _tops(paths: Iterable[Path], folder: str) -> set[Path]:
    tops = {os.path.normpath(path) for path in paths}
    tops -= {tempfile.gettempdir(), *map(str, Path(folder).parents)}
    return {Path(top) for top in tops if not is_in_an_environment(top, folder)}


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
