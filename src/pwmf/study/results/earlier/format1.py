"""Recognise the runs in a results folder of format version 1, which is read and never rewritten.

That format's keys hold a hash of the source text. This module works out what the key of a method
would have been, which is why it repeats how that text was gathered.
"""

import ast
import re
import sys
import sysconfig
import tokenize
from collections.abc import Iterator
from itertools import product, takewhile
from pathlib import Path

import numpy as np

from pwmf.core.sources import digest
from pwmf.filters.parameters import Multiple
from pwmf.study.results.records import read_record
from pwmf.study.spec.denoisers import ITS_CODE, Denoiser
from pwmf.study.spec.values import Settings

ARCHIVE = re.compile(r"-[0-9a-f]{16}\.npz$")
"""Matches the names of that format's archives."""

# The hashes of the released source. Blind runs and PWMF+ have new versions, so are never reused.
_SOURCES = {
    "pwmf": "2af2be3af8eaaae8",
    "trif": "329312d0cc33c867",
    "nlm": "9afd1f3b0ad7ad14",
    "nlmixf": "87c86bebbfa8712d",
    "mnf": "46c60085d20e2223",
    "rold-epr": "fbea924450f5f108",
    "parigi": "282cf0b829d47d73",
    "a function": "f814cd6b16ea822b",
    "a function that names pwmf": "076d124dcace7dcb",
}


def matching_codes(
    results: Path, denoisers: list[Denoiser], scores: tuple[str, ...]
) -> dict[str, str]:
    """Return the code keys that methods may have had, each with its key in format version 2."""
    provenance = read_record(results / "provenance.json")
    packages = provenance.get("format1_software", provenance).get("packages", {})
    numpy_versions = {np.__version__, packages.get("numpy", np.__version__)}
    return {
        digest(scores, numpy, *source): denoiser.key
        for denoiser in denoisers
        if not _has_other_package(denoiser, packages)
        for numpy, source in product(numpy_versions, _sources(denoiser))
    }


def variant_keys(denoiser: Denoiser, settings: Settings, codes: list[str]) -> Iterator[str]:
    """Yield the key that a variant had with each of some code keys."""
    multiples = {key: x.times_rule for key, x in settings.items() if isinstance(x, Multiple)}
    plain = {key: x for key, x in settings.items() if key not in multiples}
    for code in codes:
        # Blind runs took multiples of the wrong rule. Those are shown, but never reused.
        if not (denoiser.blind and multiples) or code == denoiser.code[ITS_CODE]:
            yield digest(denoiser.name, code, plain, multiples, denoiser.blind)


def _has_other_package(denoiser: Denoiser, recorded: dict[str, str]) -> bool:
    """That format's keys left out the packages that a function imports. It recorded a few."""
    then = recorded | {"skimage": recorded.get("scikit-image")}
    now = {name: denoiser.causes.get(f"the package {name}") for name in ("scipy", "skimage")}
    return any(it and then.get(name) not in (None, it.split("+")[0]) for name, it in now.items())


def _sources(denoiser: Denoiser) -> Iterator[tuple]:
    """Yield each hashed text that the denoiser, as it is now, may have had."""
    parts = {
        cause: version
        for cause, version in denoiser.causes.items()
        if cause.startswith(("the code ", "pwmf's "))
        or (not denoiser.is_users and cause == "its code")
    }
    if set(parts.values()) != {"1"} or denoiser.blind:
        return
    if not denoiser.is_users and denoiser.name in _SOURCES:
        yield (_SOURCES[denoiser.name],)
    for function in denoiser.functions:
        if not (entry := function.path):
            continue
        roots = _roots(function.folder)
        # The file that defines the function came second, and only importing could tell which it is.
        for home in _files([entry], roots):
            texts = list(map(_read, _files([entry, home], roots)))
            texts[0] = _without_other_functions(texts[0], function.function)
            kind = "a function" + " that names pwmf" * any("pwmf" in text for text in texts)
            yield texts, _SOURCES[kind]


def _read(path: Path) -> str:
    with tokenize.open(path) as file:
        return file.read()


def _roots(folder: str) -> list[Path]:
    installed = [Path(sysconfig.get_path(kind)) for kind in ("stdlib", "purelib", "platlib")]
    others = (Path(place).absolute() for place in sys.path)
    return [Path(folder), *(at for at in others if not any(map(at.is_relative_to, installed)))]


def _files(first: list[Path], roots: list[Path]) -> list[Path]:
    found = list(dict.fromkeys(first))
    pending = list(found)
    while pending:
        path = pending.pop()
        for node in ast.walk(ast.parse(_read(path))):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            level, origin = getattr(node, "level", 0), getattr(node, "module", None) or ""
            places = [path.parents[level - 1]] if level else roots
            for stem, alias in product(places, node.names):
                parts = filter(None, f"{origin}.{alias.name}".split("."))
                for part in takewhile("pwmf".__ne__, parts):
                    stem /= part
                    files = stem.with_suffix(".py"), stem / "__init__.py"
                    new = [file for file in files if file.is_file() and file not in found]
                    found += new
                    pending += new
    return found


def _without_other_functions(source: str, name: str) -> str:
    if re.search(r"\b(globals|vars|getattr|eval|exec)\(", source):
        return source
    lines = source.split("\n")
    spans = {
        node.name: range(node.lineno - 1, node.end_lineno or node.lineno)
        for node in ast.parse(source).body
        if isinstance(node, ast.FunctionDef) and not node.decorator_list and node.name != name
    }
    while True:
        dropped = {number for span in spans.values() for number in span}
        kept = "\n".join(line for n, line in enumerate(lines) if n not in dropped and line.strip())
        used = spans.keys() & set(re.findall(r"\w+", kept))
        if not used:
            return kept
        spans = {other: span for other, span in spans.items() if other not in used}
