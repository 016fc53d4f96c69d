"""Recognise the runs in a results folder of format version 1, which is read and never rewritten.

That format's hashes cover the source text. This module works out what the hash of a method
would have been, which is why it repeats how that text was gathered.
"""

import ast
import re
import sys
import sysconfig
import tokenize
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from pwmf.core.errors import InputError
from pwmf.core.sources import digest
from pwmf.filters.parameters import Multiple
from pwmf.study.results.earlier.hashes import EarlierRuns
from pwmf.study.results.records import read_record
from pwmf.study.spec.denoisers import ITS_CODE, BuiltInDenoiser, Denoiser, FunctionDenoiser
from pwmf.study.spec.model import (
    Case,
    Image,
    Noise,
    Run,
    RunGroup,
    Study,
    shown_cases,
)
from pwmf.study.spec.run_hash import RunHash
from pwmf.study.spec.stored import from_plain
from pwmf.study.spec.values import Settings, is_ordered, read_values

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
    """Return the code hashes that methods may have had, each with its hash in format version 2."""
    provenance = read_record(results / "provenance.json")
    packages = provenance.get("format1_software", provenance).get("packages", {})
    numpy_versions = {np.__version__, packages.get("numpy", np.__version__)}
    return {
        digest(scores, numpy, *source): denoiser.hash
        for denoiser in denoisers
        if not _has_other_package(denoiser, packages)
        for numpy, source in product(numpy_versions, _sources(denoiser))
    }


def method_setting_hashes(
    denoiser: Denoiser, settings: Settings, codes: list[str]
) -> Iterator[str]:
    """Yield the hash that a method setting had with each of some code hashes."""
    multiples = {
        key: value.times_rule for key, value in settings.items() if isinstance(value, Multiple)
    }
    plain = {key: value for key, value in settings.items() if key not in multiples}
    for code in codes:
        # Blind runs took multiples of the wrong defaults. Those are shown, but never reused.
        if not (denoiser.blind and multiples) or code == denoiser.code[ITS_CODE]:
            yield digest(denoiser.name, code, plain, multiples, denoiser.blind)


def _has_other_package(denoiser: Denoiser, recorded: dict[str, str]) -> bool:
    """That format's hashes left out the packages that a function imports. It recorded a few."""
    then = recorded | {"skimage": recorded.get("scikit-image")}
    now = {name: denoiser.fingerprints.get(f"the package {name}") for name in ("scipy", "skimage")}
    return any(
        package and then.get(name) not in (None, package.split("+")[0])
        for name, package in now.items()
    )


def _sources(denoiser: Denoiser) -> Iterator[tuple]:
    """Yield each hashed text that the denoiser, as it is now, may have had."""
    parts = {
        cause: version
        for cause, version in denoiser.fingerprints.items()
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


# Rebuild the study of a results folder of format version 1, which holds no record of it.
#
# provenance.json is used if the study ever finished, and otherwise what its jobs were given.


def stored_study(results: Path, built_in: Study | None = None) -> tuple[Study, EarlierRuns]:
    """Return the study with its methods as they were. A built-in study is given as it is today."""
    provenance, runs = read_record(results / "provenance.json"), results / "work" / "runs"
    paths = sorted(runs.glob("*.json"), key=lambda path: path.stat().st_mtime)
    manifests = list(filter(None, map(read_record, paths)))
    codes, described = provenance.get("code_fingerprints", {}), provenance.get("study", {})
    if built_in:
        run_groups = [
            replace(s, denoiser=_old(s.denoiser.name, codes[s.label]))
            for s in built_in.run_groups
            if s.label in codes
        ]
        return _with_codes(replace(built_in, run_groups=tuple(run_groups)))
    if not manifests and runs.is_dir():
        raise InputError(f"{runs.with_name('study.json')} is missing; `pwmf run` makes it again")
    if not manifests:
        raise InputError(f"{results} is not the results folder of a study, such as results/NAME")
    run_groups = list(_described(provenance, manifests) if described else _begun(manifests))
    cases = list(dict.fromkeys(case for run_group in run_groups for case in run_group.cases))
    images, levels = dict.fromkeys(c.image for c in cases), dict.fromkeys(c.noise for c in cases)
    grid = [Case(*pair) for pair in product(images, levels)]
    holdout = described.get("holdout") if described else "images" if len(images) > 1 else None
    study = Study(
        described.get("name", results.resolve().name),
        tuple(run_groups),
        tuple(described.get("scores", manifests[-1]["scores"])),
        shown_cases(grid, run_groups),
        described,
        holdout and holdout[:-1],
    )
    return _with_codes(study)


def stored_picture(archives: Path, earlier: EarlierRuns, run: Run) -> np.ndarray | None:
    """Return a run's picture, if an archive of that format has kept one."""
    for path in archives.glob("*.json") if earlier.format1_codes else ():
        for archive in archives.glob(f"{path.stem}*.npz"):
            with np.load(archive) as arrays:
                for name in (name for name in arrays if name.startswith("picture-")):
                    if earlier.renamed(name.removeprefix("picture-")) == run.hash:
                        return arrays[name]
    return None


def _old(name: str, code: str, blind: bool = False) -> Denoiser:
    kind = FunctionDenoiser if ":" in name else BuiltInDenoiser
    return kind(name, blind, code={ITS_CODE: code})


def _with_codes(study: Study) -> tuple[Study, EarlierRuns]:
    hashes = {
        old: method_setting.hash
        for run_group in study.run_groups
        for method_setting in run_group.method_settings
        for old in method_setting_hashes(
            run_group.denoiser, method_setting.settings, [run_group.denoiser.code[ITS_CODE]]
        )
    }
    codes = {
        run_group.denoiser.code[ITS_CODE]: run_group.denoiser.hash for run_group in study.run_groups
    }
    return study, EarlierRuns(hashes, codes)


def _cases(manifest: dict[str, Any]) -> Iterator[Case]:
    for case in manifest["cases"].values():
        noise = Noise(float(case["sigma"]), float(case["p"]), case["clip"], case["round"])
        yield Case(from_plain(Image, case["image"]), noise)


def _described(provenance: dict[str, Any], manifests: list[dict[str, Any]]) -> Iterator[RunGroup]:
    study, labelled = provenance["study"], iter(provenance["code_fingerprints"].items())
    levels = list(product(*(study[key] for key in ("sigma", "p", "clip", "round"))))
    for entry in study["methods"]:
        for blind, (label, code) in zip(entry["blind"], labelled, strict=False):
            measured = {
                (case.image.name, case.noise): case
                for manifest in manifests
                if any(
                    method_setting["code"] == code
                    for method_setting in manifest["variants"].values()
                )
                for case in _cases(manifest)
                if case.image.crop == study["crop"]
                and case.image.checksum
                == provenance["images"].get(case.image.name, {}).get("sha256")
            }
            wanted = product(study["images"], (Noise(*level) for level in levels))
            parameters = {
                name: read_values([float(x) if x in ("inf", "-inf") else x for x in values])
                for name, values in entry.items()
                if name not in ("name", "label", "blind", "seeds")
            }
            cases = tuple(measured[key] for key in wanted if key in measured)
            denoiser = _old(entry["name"], code, blind)
            yield RunGroup(label, denoiser, parameters, cases, tuple(entry["seeds"]))


def _begun(manifests: list[dict[str, Any]]) -> Iterator[RunGroup]:
    groups: dict[tuple, tuple[list, dict, set]] = defaultdict(lambda: ([], {}, set()))
    for manifest in manifests:
        for stored in manifest["variants"].values():
            settings = stored["settings"] | {
                name: Multiple(value) for name, value in stored["multiples"].items()
            }
            choices, cases, seeds = groups[
                stored["method"], stored["code"], stored["blind"], *sorted(settings)
            ]
            choices.append(settings)
            cases |= {(case.image.name, case.noise): case for case in _cases(manifest)}
            seeds |= {RunHash.parse(run_hash).seed for run_hash in manifest["runs"]}
    labels: list[str] = []
    for (method, code, blind, *names), (choices, cases, seeds) in groups.items():
        alike = (group[0] for key, group in groups.items() if key[:3] == (method, code, blind))
        if (
            not names
            and ":" not in method
            and any(values.count(values[0]) < len(values) for values in alike)
        ):
            continue  # the defaults, which a sweep's run group holds
        axes = {name: list({repr(c[name]): c[name] for c in choices}.values()) for name in names}
        axes = {
            name: sorted(values) if is_ordered(values) else values for name, values in axes.items()
        }
        labels.append(method + f" ({', '.join(names)})" * bool(names) + ", blind" * blind)
        label = labels[-1] + f" #{labels.count(labels[-1])}" * (labels.count(labels[-1]) > 1)
        yield RunGroup(
            label, _old(method, code, blind), axes, (*cases.values(),), (*sorted(seeds),)
        )
