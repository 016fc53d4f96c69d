"""Recognise the runs of users' own methods in a results folder of format version 2.

That format did not record what a run read. Its keys hold the code that import statements led to. So
its runs are reused only if the source shows no way in which it could have read anything else.
"""

import ast
import os
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path

from pwmf.core.sources import checksum, closure, fingerprint, module_file
from pwmf.study.results import format1
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.spec.data_files import data_files
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.model import Denoiser, Series, Study, Variant
from pwmf.study.spec.packages import ABSENT, Package
from pwmf.study.spec.programs import Program
from pwmf.study.spec.versions import PARTS, version_of

_LOADS_CODE = re.compile(
    r"importlib|import_module|__import__|runpy|pkgutil|exec|eval|addsitedir|sys\.path"
    r"|pickle|dill|joblib|torch\.load|i?r?glob|listdir|scandir|iterdir|walk|subprocess|ctypes"
)
_READS = re.compile(r"open|(im)?read.*|.*load.*|from_?(file|pretrained)|genfromtxt|memmap|File")
_FILE_NAME = re.compile(r"[^\s]*\.[A-Za-z]\w{0,11}")


def adopt_earlier_runs(folder: ResultsFolder) -> Study:
    """Return the study, with what it needs to find its runs among those of earlier formats."""
    study = folder.study
    if any(folder.runs.glob("own-*")):
        series = (
            replace(s, denoiser=replace(s.denoiser, earlier=_earlier(s))) for s in study.series
        )
        study = replace(study, series=tuple(series))
    old = format1.adopt_old_runs(ResultsFolder(folder.path, _as_it_was(study)))
    return replace(study, format1_codes=old.format1_codes)


def renamer(study: Study) -> Callable[[str], str]:
    """Return a function that gives a run of an earlier format its key in this study, if any."""
    from_format1 = format1.renamer(_as_it_was(study))
    renamed = {
        Variant(series.denoiser.earlier, variant.settings).key: variant.key
        for series in study.series
        if series.denoiser.earlier
        for variant in series.variants
        # All calls shared one list, which an earlier call may have changed.
        if series.denoiser.command or list not in map(type, variant.settings.values())
    }

    def rename(key: str) -> str:
        draw, _, variant = from_format1(key).rpartition("-")
        return f"{draw}-{renamed.get(variant, variant)}"

    return rename


def _as_it_was(study: Study) -> Study:
    series = (
        replace(s, denoiser=s.denoiser.earlier) if s.denoiser.earlier else s for s in study.series
    )
    return replace(study, series=tuple(series))


def _earlier(series: Series) -> Denoiser | None:
    denoiser = series.denoiser
    if not denoiser.is_observed:
        return None
    try:
        found, sources = (_as_program if denoiser.command else _as_function)(series)
    except (SyntaxError, ValueError):
        return None
    known = {Path(name).name for name in (*found.causes, *found.swept_files)}
    known = {name.removeprefix("the file ") for name in known}
    trees = [
        ast.parse(source.read_bytes()) if isinstance(source, Path) else source for source in sources
    ]
    texts = (it for values in series.parameters.values() for it in values if isinstance(it, str))
    trees += [ast.Constant(text) for text in texts]
    return (
        None if _may_have_read_more(denoiser, trees, known) else replace(found, is_observed=False)
    )


def _as_function(series: Series) -> tuple[Denoiser, list]:
    function = UserFunction(series.denoiser.name, str(series.denoiser.folder))
    package = cache(lambda top: Package.find(top, [function.folder]))

    def locate(module: str) -> Path | None:
        found = package(module.partition(".")[0]) if module else None
        places = () if not found or found.name == "pwmf" or found.is_installed else found.places
        return next(filter(None, (module_file(place.parent, module) for place in places)), None)

    causes, modules = dict(series.denoiser.causes), {}
    if function.path:
        targets = [target for _, target in function.code.imports]
        modules = closure([function.module.rpartition(".")[0], *targets], locate)
        causes["its code"] = fingerprint(modules | {"": function.code})
    imports = (it for module in (*modules.values(), function.code) for _, it in module.imports)
    tops = {name.partition(".")[0] for name in (function.module, *imports)}
    versions: dict[str, str] = {}
    for top in sorted(tops - {"pwmf", *sys.stdlib_module_names}) if function.path else ():
        if package(top).is_installed:
            own = package(top).versions(read_files=False)
            versions = own | versions | {top: own[top]}
        elif not package(top).places:
            versions[top] = ABSENT
    causes |= {f"the package {name}": version for name, version in versions.items()}
    parts = [part for part in PARTS if part != "programs"] if "pwmf" in tops else []
    causes |= {f"pwmf's {part}": version_of(part) for part in parts}
    return replace(series.denoiser, causes=causes), [function.reached, *map(locate, modules)]


def _as_program(series: Series) -> tuple[Denoiser, list]:
    program = Program(series.denoiser.command, str(series.denoiser.folder))
    sources: list[Path] = []

    def fingerprints(values: dict) -> Iterator[tuple[str, str]]:
        for name in program.named_paths(values):
            if (path := Path(program.folder, name)).is_dir() and not is_declared(name):
                raise ValueError("that format took no notice of a folder")
            if path.is_file():
                yield name, of(path)

    def is_declared(name: str) -> bool:
        declared = data_files(series.denoiser.depends, program.folder)
        return data_files([name], program.folder).keys() <= declared.keys()

    def of(path: Path) -> str:
        files = program.imported_files(path)
        sources.extend(files.values())
        return fingerprint(closure(files, files.get)) if files else checksum(path)

    named = dict(fingerprints({}))
    swept = dict(sorted({it for v in series.variants for it in fingerprints(v.settings)}))
    causes = {f"the file {name}": it for name, it in named.items()} | series.denoiser.causes
    causes["its program"] = of(program.executable)
    swept = {name: it for name, it in swept.items() if name not in named}
    levels = {case.noise[:2] for case in series.cases}
    for (sigma, p), variant in product(levels, series.variants[:1]):
        if dict(fingerprints(variant.settings | {"sigma": sigma, "p": p})).keys() - {
            *named,
            *swept,
        }:
            raise ValueError("that format took no notice of a file that the noise level names")
    return replace(series.denoiser, causes=causes, swept_files=swept), list(set(sources))


def _may_have_read_more(denoiser: Denoiser, trees: list[ast.AST], known: set[str]) -> bool:
    nodes = [node for tree in trees for node in ast.walk(tree)]
    writes = [node for node in nodes if isinstance(node, ast.Call) and _opens_to_write(node)]
    in_writes = {id(node) for call in writes for node in ast.walk(call)}
    prose = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    nodes = [node for node in nodes if id(node) not in in_writes]
    words = {getattr(node, key, None) or "" for node in nodes for key in ("id", "attr", "module")}
    words |= {ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute | ast.alias)}
    reads = any(map(_READS.fullmatch, words))
    texts = (it.value for it in nodes if isinstance(it, ast.Constant) and id(it) not in prose)
    names_a_file = any(
        Path(text).name not in known
        and (_FILE_NAME.fullmatch(text) or os.path.isfile(Path(str(denoiser.folder), text)))  # noqa: PTH113
        for text in texts
        if isinstance(text, str)
    )
    # A program must read its noisy image, and a function may read what `depends` names.
    has_reason_to_read = denoiser.command or denoiser.depends
    return bool(
        any(map(_LOADS_CODE.fullmatch, words))
        or (reads and not has_reason_to_read)
        or (names_a_file and (reads or not writes))
    )


def _opens_to_write(call: ast.Call) -> bool:
    given = (*call.args, *(keyword.value for keyword in call.keywords))
    modes = (it.value for it in given if isinstance(it, ast.Constant))
    is_open = ast.unparse(call.func).rpartition(".")[2] == "open"
    return is_open and any(mode in ("w", "a", "x", "wb", "ab", "wt", "at") for mode in modes)
