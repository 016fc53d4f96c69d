"""Recognise the runs of users' own methods in a results folder of format version 2.

That format did not record what a run read. Its keys hold the code that import statements led to. So
its runs are reused only if the source shows no way in which it could have read anything else.
"""

import ast
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from pwmf.core.sources import checksum, closure, fingerprint, module_file
from pwmf.study.results import format1
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.format2_doubts import may_depend_on_more
from pwmf.study.spec.data_files import data_files
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.model import Denoiser, Series, Study, Variant
from pwmf.study.spec.packages import ABSENT, Package
from pwmf.study.spec.programs import Program
from pwmf.study.spec.versions import version_of

_LONGEST_SCRIPT_BYTES = 1 << 20
_METHODS_THEN = ["pwmf", "pwmf-plus", "trif", "nlm", "nlmixf", "mnf", "rold-epr", "parigi", "xiao"]
_METHODS_THEN += ["ksvd-redetect"]
_PARTS_THEN = [*_METHODS_THEN, *(f"{name}, blind" for name in _METHODS_THEN)]
_PARTS_THEN += ["estimation", "ds", "images", "scoring"]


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
    """Return the method as format version 2 keyed it, unless its runs there may be wrong."""
    if not series.denoiser.is_observed:
        return None
    try:
        earlier, trees = (_as_program if series.denoiser.command else _as_function)(series)
    except (SyntaxError, ValueError):
        return None
    files = (cause.removeprefix("the file ") for cause in (*earlier.causes, *earlier.swept_files))
    texts = (it for values in series.parameters.values() for it in values if isinstance(it, str))
    trees += map(ast.Constant, texts)
    if may_depend_on_more(earlier, trees, {Path(name).name for name in files}):
        return None
    return replace(earlier, is_observed=False)


def _as_function(series: Series) -> tuple[Denoiser, list[ast.AST]]:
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
    parts = _PARTS_THEN if "pwmf" in tops else []
    causes |= {f"pwmf's {part}": version_of(part) for part in parts}
    trees = [ast.parse(path.read_bytes()) for path in filter(None, map(locate, modules))]
    return replace(series.denoiser, causes=causes), [function.reached, *trees]


def _as_program(series: Series) -> tuple[Denoiser, list[ast.AST]]:
    program = Program(series.denoiser.command, str(series.denoiser.folder))
    sources: set[Path] = set()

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
        sources.update(files.values())
        with path.open("rb") as file:
            start = file.read(_LONGEST_SCRIPT_BYTES)
        is_script = not files and (start.startswith(b"#!") or path.suffix == ".sh")
        if is_script and re.search(rb"python|\.py\b", start, re.IGNORECASE):
            raise ValueError("that format did not follow a script to the Python that it starts")
        return fingerprint(closure(files, files.get)) if files else checksum(path)

    named = dict(fingerprints({}))
    swept = dict(sorted({it for v in series.variants for it in fingerprints(v.settings)}))
    causes = {f"the file {name}": it for name, it in named.items()} | series.denoiser.causes
    causes["its program"] = of(program.executable)
    swept = {name: it for name, it in swept.items() if name not in named}
    for sigma, p in {case.noise[:2] for case in series.cases}:
        values = series.variants[0].settings | {"sigma": sigma, "p": p}
        if not dict(fingerprints(values)).keys() <= {*named, *swept}:
            raise ValueError("that format took no notice of a file that the noise level names")
    trees: list[ast.AST] = [ast.parse(path.read_bytes()) for path in sources]
    return replace(series.denoiser, causes=causes, swept_files=swept), trees
