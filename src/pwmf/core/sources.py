"""Fingerprints of source code, so that caches and stored results follow edits to it.

A fingerprint is taken of what the code says. Comments, docstrings, layout, the places of the files
and the version of Python do not change it.
"""

import ast
import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

from platformdirs import user_cache_path

Locate = Callable[[str], Path | None]
"""Gives the file of a module that is to be followed, from its dotted name."""
UNPARSABLE = (SyntaxError, ValueError, RecursionError, MemoryError)
"""What Python's parser raises. The last two mean that the code is nested too deeply for it."""
_DEEPEST = 1000
"""Whether Python parses a deeper tree depends on the process, and a fingerprint must not."""
_ANY_PACKAGE = "0.1.2.3.4.5.6.7"
"""For a file by itself, this keeps the levels of its relative imports apart."""
_THIS_FILE = Path(__file__).read_bytes()


class Module(NamedTuple):
    """A source file's code without its imports, and the imports as (name bound, dotted target)."""

    code: str
    imports: list[tuple[str, str]]


def digest(*parts: Any) -> str:
    """Hash plain data, the same way on every machine."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def checksum(path: Path) -> str:
    """Return the SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def own_file(module: str) -> Path | None:
    """Locate a module of this package."""
    return module_file(Path(__file__).parents[2], module) if module.startswith("pwmf.") else None


def module_file(root: Path, module: str) -> Path | None:
    """Locate a module in a folder."""
    stem = root.joinpath(*module.split("."))
    for path in (stem / "__init__.py", stem.with_suffix(".py")):
        # Listing the folder keeps a class `Method` from matching method.py where case is folded.
        if path.is_file() and stem.name in (entry.stem for entry in stem.parent.iterdir()):
            return path
    return None


def prefixes(dotted: str) -> list[str]:
    """Return a, a.b and a.b.c for a.b.c."""
    return list(accumulate(dotted.split("."), "{}.{}".format))


def closure(names: Iterable[str], locate: Locate = own_file) -> dict[str, Module]:
    """Return the named modules and all that they import, as far as `locate` finds them."""
    seen: set[str] = set()
    found, pending = {}, list(names)
    while pending:
        for name in set(prefixes(pending.pop())) - seen:
            seen.add(name)
            if path := locate(name):
                parse = _remembered if name.startswith("pwmf.") else _parsed
                found[name] = parse(path.read_bytes(), package_of(name, path))
                pending += [target for _, target in found[name].imports]
    return found


def fingerprint(modules: dict[str, Module]) -> str:
    """Hash modules. An import of one of them counts by that module's code, not by its name."""

    def meaning(target: str) -> str:
        home = next((name for name in reversed(prefixes(target)) if name in modules), None)
        return modules[home].code + target.removeprefix(home) if home else target

    hashes = {
        digest(code, [(name, meaning(target)) for name, target in imports])
        for code, imports in modules.values()
    }
    return digest(sorted(hashes - {digest(digest(""), [])}))


def package_of(module: str, path: Path) -> str:
    """Return the package that a module's relative imports start from."""
    return module if path.name == "__init__.py" else module.rpartition(".")[0]


def summarise(tree: ast.Module, package: str) -> Module:
    """Reduce a syntax tree to what can change its results."""
    imports: list[tuple[str, str]] = []
    texts: dict[int, str] = {}

    def text(node: Any) -> str:
        if isinstance(node, list):
            return ",".join(filter(None, map(text, node)))
        return texts.get(id(node), "") if isinstance(node, ast.AST) else ascii(node)

    # Without recursion, since a sum of some hundred terms is a tree of that depth.
    for node in reversed(list(_in_order(tree))):
        if isinstance(node, ast.Import):
            imports[:0] = [(name.asname or name.name, name.name) for name in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package.rsplit(".", node.level - 1)[0] if node.level else ""
            origin = ".".join(filter(None, [base, node.module]))
            imports[:0] = [
                (name.asname or name.name, f"{origin}.{name.name}") for name in node.names
            ]
        elif isinstance(node, ast.Constant):
            texts[id(node)] = ascii(node.value)
        elif isinstance(node, ast.JoinedStr):  # some versions of Python add empty pieces
            pieces = [piece for piece in node.values if getattr(piece, "value", 0) != ""]
            texts[id(node)] = f"f({text(pieces)})"
        elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            fields = (
                (name, text(child)) for name, child in ast.iter_fields(node) if child is not None
            )
            inside = ";".join(f"{name}={written}" for name, written in fields if written)
            texts[id(node)] = f"{type(node).__name__}({inside})"
    return Module(digest(text(tree.body)), sorted(imports, key=lambda named: named[0]))


def _in_order(tree: ast.Module) -> Iterator[ast.AST]:
    """Yield the nodes below a module in the order of its source, each before its own."""
    pending: list[tuple[ast.AST, int]] = [(node, 1) for node in reversed(tree.body)]
    while pending:
        node, depth = pending.pop()
        if depth > _DEEPEST:
            raise RecursionError("the code is nested too deeply")
        yield node
        pending += reversed([(child, depth + 1) for child in ast.iter_child_nodes(node)])


def as_imported(tree: ast.Module) -> ast.Module:
    """Return a module without the block that runs only if it is the main program."""

    def kept(node: ast.stmt) -> list[ast.stmt]:
        if not (isinstance(node, ast.If) and isinstance(test := node.test, ast.Compare)):
            return [node]
        sides = {getattr(operand, "id", None) for operand in (test.left, *test.comparators)}
        values = [
            operand.value
            for operand in (test.left, *test.comparators)
            if isinstance(operand, ast.Constant)
        ]
        is_main = "__name__" in sides and values == ["__main__"] and type(test.ops[0]) is ast.Eq
        return node.orelse if is_main else [node]

    return ast.Module([statement for node in tree.body for statement in kept(node)], [])


def code_fingerprint(path: Path, *, is_imported: bool = False) -> str:
    """Hash one file's code. If it cannot be parsed, hash its bytes."""
    try:
        return digest(_parsed(path.read_bytes(), _ANY_PACKAGE, is_imported))
    except UNPARSABLE:
        return checksum(path)


def imported_names(path: Path) -> set[str]:
    """Return the dotted names that the import statements of a module have, when it is imported."""
    try:
        return {target for _, target in _parsed(path.read_bytes(), _ANY_PACKAGE, True).imports}
    except (OSError, *UNPARSABLE):
        return set()


@cache
def _remembered(source: bytes, package: str) -> Module:
    """Do as `_parsed` does. Parsing the library would cost each process half a second.

    A note is named after all that it follows from, so it cannot go stale. Half of one is no JSON.
    """
    name = hashlib.sha256(b"\0".join([_THIS_FILE, package.encode(), source])).hexdigest()
    try:
        note = user_cache_path("pwmf") / "kernels" / "sources" / name
    except RuntimeError:  # no home folder
        return _parsed(source, package)
    with suppress(OSError, ValueError):
        code, imports = json.loads(note.read_bytes())
        return Module(code, list(map(tuple, imports)))
    module = _parsed(source, package)
    with suppress(OSError):
        note.parent.mkdir(parents=True, exist_ok=True)
        note.write_text(json.dumps(module))
    return module


@cache
def _parsed(source: bytes, package: str, is_imported: bool = False) -> Module:
    tree = ast.parse(source)
    return summarise(as_imported(tree) if is_imported else tree, package)
