"""Recognise the runs of users' own methods in a results folder of format version 2.

That format did not record what a run read. Its hashes hold the code that import statements led to.
So its runs are reused only if the source shows no way in which it could have read anything else.
"""

import ast
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from pwmf.core.disk import signature
from pwmf.core.sources import UNPARSABLE, checksum, closure, digest, fingerprint, module_file
from pwmf.study.results.earlier.format3 import Format3Function
from pwmf.study.spec.data_files import data_files
from pwmf.study.spec.denoisers import Denoiser, FunctionDenoiser, ProgramDenoiser
from pwmf.study.spec.functions import ABSENT, Package
from pwmf.study.spec.model import RunGroup, setting_hash
from pwmf.study.spec.programs import filled
from pwmf.study.spec.run_hash import method_setting_hash
from pwmf.study.spec.values import Settings
from pwmf.study.spec.versions import version_of

# Signs in a method's source that its runs in format version 2 depend on more than their hashes.
#
# These are guesses, so they lean to doubt, which only costs computing the runs once more.


_FINDS_CODE_OR_FILES = re.compile(
    r"importlib|import_module|__import__|runpy|pkgutil|exec|eval|addsitedir|sys\.path"
    r"|pickle|dill|joblib|torch\.load|i?r?glob|listdir|scandir|iterdir|walk|subprocess|ctypes"
)
_READS = re.compile(r"open|(im)?read.*|.*load.*|from_?(file|pretrained)|genfromtxt|memmap|File")
_SEEDS = {"seed", "default_rng", "RandomState", "Random", "Generator"}
_FILE_NAME = re.compile(r"\S*\.[A-Za-z]\w{0,11}")
_WRITING_MODES = ("w", "a", "x", "wb", "ab", "wt", "at")


def may_depend_on_more(
    denoiser: FunctionDenoiser | ProgramDenoiser, trees: list[ast.AST], hashed_files: set[str]
) -> bool:
    """Judge a method by its syntax trees, and by the names of the files that its hashes held."""
    nodes = [node for tree in trees for node in ast.walk(tree)]
    writes = [node for node in nodes if isinstance(node, ast.Call) and _opens_to_write(node)]
    harmless = {id(node) for call in writes for node in ast.walk(call)}
    statements = (node.value for node in nodes if isinstance(node, ast.Expr))
    harmless |= {
        id(statement) for statement in statements if isinstance(statement, ast.Constant)
    }  # docstrings
    nodes = [node for node in nodes if id(node) not in harmless]
    words = {getattr(node, key, None) or "" for node in nodes for key in ("id", "attr", "module")}
    words |= {node.name for node in nodes if isinstance(node, ast.alias)}
    words |= {ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute)}
    if any(map(_FINDS_CODE_OR_FILES.fullmatch, words)) or (
        "random" in words and not words & _SEEDS
    ):
        return True
    reads = any(map(_READS.fullmatch, words))
    # A program must read its noisy image, and a function may read what `depends` names.
    if reads and not (denoiser.program or denoiser.depends):
        return True
    texts = (node.value for node in nodes if isinstance(node, ast.Constant))
    names_another_file = any(
        _FILE_NAME.fullmatch(text) or _is_file(Path(denoiser.folder, text))
        for text in texts
        if isinstance(text, str) and Path(text).name not in hashed_files
    )
    return names_another_file and (reads or not writes)


def _is_file(path: Path) -> bool:
    return bool(signature(path)) and path.is_file()  # any text may stand here, however long


def _opens_to_write(call: ast.Call) -> bool:
    given = (*call.args, *(keyword.value for keyword in call.keywords))
    modes = (node.value for node in given if isinstance(node, ast.Constant))
    is_open = ast.unparse(call.func).rpartition(".")[2] == "open"
    return is_open and any(mode in _WRITING_MODES for mode in modes)


# The methods as that format hashed them.


USERS_ARCHIVES = "own-"
"""What the names of the archives of users' methods start with, in format version 1 too."""

_FILE = "the file "
_LONGEST_SCRIPT_BYTES = 1 << 20
_METHODS_THEN = ["pwmf", "pwmf-plus", "trif", "nlm", "nlmixf", "mnf", "rold-epr", "parigi", "xiao"]
_METHODS_THEN += ["ksvd-redetect"]
_PARTS_THEN = [*_METHODS_THEN, *(f"{name}, blind" for name in _METHODS_THEN)]
_PARTS_THEN += ["estimation", "ds", "images", "scoring"]


@dataclass(frozen=True)
class Format2Method:
    """A method as that format hashed it."""

    denoiser: Denoiser
    swept_files: dict[str, str] = field(default_factory=dict)
    """The files that a command names through a parameter."""
    is_reused: bool = True
    """If not, its runs are only shown, as in the report of a folder that is left as it was."""

    @property
    def files(self) -> list[str]:
        """Those that the hashes of a program's runs hold."""
        fingerprints = self.denoiser.fingerprints if self.denoiser.program else {}
        named = (
            ingredient.removeprefix(_FILE)
            for ingredient in fingerprints
            if ingredient.startswith(_FILE)
        )
        return [*named, *self.swept_files]

    def can_be_trusted_with(self, settings: Settings) -> bool:
        """All calls of a function shared one list, which an earlier call may have changed."""
        has_list = list in map(type, settings.values())
        return not (has_list and self.is_reused and self.denoiser.functions)

    def method_setting_hash(self, settings: Settings) -> str:
        denoiser, code = self.denoiser, self.denoiser.hash
        if denoiser.program and self.swept_files:
            text = " ".join(filled(word, settings) for word in denoiser.program.command)
            files = self.swept_files.items()
            code = digest(
                code,
                [file for file in files if file[0].removesuffix(".m").removesuffix(".py") in text],
            )
        name = denoiser.name_in_hashes.rpartition(":")[2]
        return method_setting_hash(setting_hash(name, settings, denoiser.blind), code)


def as_it_was(run_group: RunGroup) -> Format2Method | None:
    """Return the method as that format hashed it, unless its runs there may be wrong."""
    denoiser = run_group.denoiser
    try:
        if isinstance(denoiser, FunctionDenoiser):
            method, trees = _as_function(denoiser)
        elif isinstance(denoiser, ProgramDenoiser):
            method, trees = _as_program(denoiser, run_group)
        else:
            return Format2Method(denoiser)
    except UNPARSABLE:
        return None
    files = (
        ingredient.removeprefix(_FILE)
        for ingredient in (*method.denoiser.fingerprints, *method.swept_files)
    )
    texts = (
        value
        for values in run_group.parameters.values()
        for value in values
        if isinstance(value, str)
    )
    trees += map(ast.Constant, texts)
    is_in_doubt = may_depend_on_more(denoiser, trees, {Path(name).name for name in files})
    return None if is_in_doubt else method


def fingerprints_of(run_group: RunGroup) -> set[str]:
    """Return those that a user's method had in that format, whether or not they were enough."""
    with suppress(*UNPARSABLE):
        if isinstance(denoiser := run_group.denoiser, FunctionDenoiser):
            return set(_as_function(denoiser)[0].denoiser.code.values())
        if isinstance(denoiser, ProgramDenoiser):
            return set(_as_program(denoiser, run_group)[0].denoiser.code.values())
    return set()


def _as_function(denoiser: FunctionDenoiser) -> tuple[Format2Method, list[ast.AST]]:
    function = Format3Function(denoiser.name, denoiser.folder)
    package = cache(lambda top: Package.find(top, [function.folder]))

    def locate(module: str) -> Path | None:
        found = package(module.partition(".")[0]) if module else None
        places = () if not found or found.name == "pwmf" or found.is_installed else found.places
        return next(filter(None, (module_file(place.parent, module) for place in places)), None)

    fingerprints, modules = dict(denoiser.code), {}
    if function.path:
        targets = [target for _, target in function.code.imports]
        modules = closure([function.module.rpartition(".")[0], *targets], locate)
        fingerprints["its code"] = fingerprint(modules | {"": function.code})
    imports = (
        target for module in (*modules.values(), function.code) for _, target in module.imports
    )
    tops = {name.partition(".")[0] for name in (function.module, *imports)}
    versions: dict[str, str] = {}
    for top in sorted(tops - {"pwmf", *sys.stdlib_module_names}) if function.path else ():
        if package(top).is_installed:
            own = package(top).versions(read_files=False)
            versions = own | versions | {top: own[top]}
        elif not package(top).places:
            versions[top] = ABSENT
    fingerprints |= {f"the package {name}": version for name, version in versions.items()}
    parts = _PARTS_THEN if "pwmf" in tops else []
    fingerprints |= {f"pwmf's {part}": version_of(part) for part in parts}
    trees = [ast.parse(path.read_bytes()) for path in filter(None, map(locate, modules))]
    return Format2Method(replace(denoiser, code=fingerprints)), [function.reached, *trees]


def _as_program(
    denoiser: ProgramDenoiser, run_group: RunGroup
) -> tuple[Format2Method, list[ast.AST]]:
    program = denoiser.program
    sources: set[Path] = set()

    def fingerprints(values: dict) -> Iterator[tuple[str, str]]:
        for name in program.named_paths(values):
            if (path := Path(program.folder, name)).is_dir() and not is_declared(name):
                raise ValueError("that format took no notice of a folder")
            if path.is_file():
                yield name, of(path)

    def is_declared(name: str) -> bool:
        declared = data_files(denoiser.depends, program.folder)
        inside = data_files([name], program.folder)
        return bool(inside) and inside.keys() <= declared.keys()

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
    swept = dict(
        sorted(
            {
                named_file
                for v in run_group.method_settings
                for named_file in fingerprints(v.settings)
            }
        )
    )
    by_name = {f"the file {name}": value for name, value in named.items()} | denoiser.code
    by_name["its program"] = of(program.executable)
    swept = {name: value for name, value in swept.items() if name not in named}
    for sigma, p in {case.noise[:2] for case in run_group.cases}:
        values = run_group.method_settings[0].settings | {"sigma": sigma, "p": p}
        if not dict(fingerprints(values)).keys() <= {*named, *swept}:
            raise ValueError("that format took no notice of a file that the noise level names")
    trees: list[ast.AST] = [ast.parse(path.read_bytes()) for path in sources]
    return Format2Method(replace(denoiser, code=by_name), swept), trees
