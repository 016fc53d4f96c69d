"""Signs in a method's source that its runs in format version 2 depend on more than their keys.

These are guesses, so they lean to doubt, which only costs computing the runs once more.
"""

import ast
import re
from pathlib import Path

from pwmf.core.checksums import signature
from pwmf.study.spec.denoisers import FunctionDenoiser, ProgramDenoiser

_FINDS_CODE_OR_FILES = re.compile(
    r"importlib|import_module|__import__|runpy|pkgutil|exec|eval|addsitedir|sys\.path"
    r"|pickle|dill|joblib|torch\.load|i?r?glob|listdir|scandir|iterdir|walk|subprocess|ctypes"
)
_READS = re.compile(r"open|(im)?read.*|.*load.*|from_?(file|pretrained)|genfromtxt|memmap|File")
_SEEDS = {"seed", "default_rng", "RandomState", "Random", "Generator"}
_FILE_NAME = re.compile(r"\S*\.[A-Za-z]\w{0,11}")
_WRITING_MODES = ("w", "a", "x", "wb", "ab", "wt", "at")


def may_depend_on_more(
    denoiser: FunctionDenoiser | ProgramDenoiser, trees: list[ast.AST], keyed_files: set[str]
) -> bool:
    """Judge a method by its syntax trees, and by the names of the files that its keys held."""
    nodes = [node for tree in trees for node in ast.walk(tree)]
    writes = [node for node in nodes if isinstance(node, ast.Call) and _opens_to_write(node)]
    harmless = {id(node) for call in writes for node in ast.walk(call)}
    statements = (node.value for node in nodes if isinstance(node, ast.Expr))
    harmless |= {id(it) for it in statements if isinstance(it, ast.Constant)}  # docstrings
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
        if isinstance(text, str) and Path(text).name not in keyed_files
    )
    return names_another_file and (reads or not writes)


def _is_file(path: Path) -> bool:
    return bool(signature(path)) and path.is_file()  # any text may stand here, however long


def _opens_to_write(call: ast.Call) -> bool:
    given = (*call.args, *(keyword.value for keyword in call.keywords))
    modes = (it.value for it in given if isinstance(it, ast.Constant))
    is_open = ast.unparse(call.func).rpartition(".")[2] == "open"
    return is_open and any(mode in _WRITING_MODES for mode in modes)
