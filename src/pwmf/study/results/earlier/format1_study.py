"""Rebuild the study of a results folder of format version 1, which holds no record of it.

provenance.json is used if the study ever finished, and otherwise what its jobs were given.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from pwmf.core.errors import InputError
from pwmf.filters.parameters import Multiple
from pwmf.study.results.earlier.format1 import variant_keys
from pwmf.study.results.earlier.keys import EarlierRuns
from pwmf.study.results.records import read_record
from pwmf.study.spec.denoisers import ITS_CODE, BuiltInDenoiser, Denoiser, FunctionDenoiser
from pwmf.study.spec.model import (
    Case,
    Image,
    Noise,
    Run,
    Series,
    Study,
    shown_cases,
)
from pwmf.study.spec.run_key import RunKey
from pwmf.study.spec.stored import from_plain
from pwmf.study.spec.values import is_ordered, read_values


def stored_study(results: Path, built_in: Study | None = None) -> tuple[Study, EarlierRuns]:
    """Return the study with its methods as they were. A built-in study is given as it is today."""
    provenance, runs = read_record(results / "provenance.json"), results / "work" / "runs"
    paths = sorted(runs.glob("*.json"), key=lambda path: path.stat().st_mtime)
    manifests = list(filter(None, map(read_record, paths)))
    codes, described = provenance.get("code_fingerprints", {}), provenance.get("study", {})
    if built_in:
        series = [
            replace(s, denoiser=_old(s.denoiser.name, codes[s.label]))
            for s in built_in.series
            if s.label in codes
        ]
        return _with_codes(replace(built_in, series=tuple(series)))
    if not manifests and runs.is_dir():
        raise InputError(f"{runs.with_name('study.json')} is missing; `pwmf run` makes it again")
    if not manifests:
        raise InputError(f"{results} is not the results folder of a study, such as results/NAME")
    series = list(_described(provenance, manifests) if described else _begun(manifests))
    cases = list(dict.fromkeys(case for each in series for case in each.cases))
    images, levels = dict.fromkeys(c.image for c in cases), dict.fromkeys(c.noise for c in cases)
    grid = [Case(*pair) for pair in product(images, levels)]
    holdout = described.get("holdout") if described else "images" if len(images) > 1 else None
    study = Study(
        described.get("name", results.resolve().name),
        tuple(series),
        tuple(described.get("scores", manifests[-1]["scores"])),
        shown_cases(grid, series),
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
                    if earlier.renamed(name.removeprefix("picture-")) == run.key:
                        return arrays[name]
    return None


def _old(name: str, code: str, blind: bool = False) -> Denoiser:
    kind = FunctionDenoiser if ":" in name else BuiltInDenoiser
    return kind(name, blind, code={ITS_CODE: code})


def _with_codes(study: Study) -> tuple[Study, EarlierRuns]:
    keys = {
        old: variant.key
        for series in study.series
        for variant in series.variants
        for old in variant_keys(series.denoiser, variant.settings, [series.denoiser.code[ITS_CODE]])
    }
    codes = {series.denoiser.code[ITS_CODE]: series.denoiser.key for series in study.series}
    return study, EarlierRuns(keys, codes)


def _cases(manifest: dict[str, Any]) -> Iterator[Case]:
    for it in manifest["cases"].values():
        noise = Noise(float(it["sigma"]), float(it["p"]), it["clip"], it["round"])
        yield Case(from_plain(Image, it["image"]), noise)


def _described(provenance: dict[str, Any], manifests: list[dict[str, Any]]) -> Iterator[Series]:
    study, labelled = provenance["study"], iter(provenance["code_fingerprints"].items())
    levels = list(product(*(study[key] for key in ("sigma", "p", "clip", "round"))))
    for entry in study["methods"]:
        for blind, (label, code) in zip(entry["blind"], labelled, strict=False):
            measured = {
                (case.image.name, case.noise): case
                for manifest in manifests
                if any(variant["code"] == code for variant in manifest["variants"].values())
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
            yield Series(label, denoiser, parameters, cases, tuple(entry["seeds"]))


def _begun(manifests: list[dict[str, Any]]) -> Iterator[Series]:
    groups: dict[tuple, tuple[list, dict, set]] = defaultdict(lambda: ([], {}, set()))
    for manifest in manifests:
        for it in manifest["variants"].values():
            settings = it["settings"] | {name: Multiple(x) for name, x in it["multiples"].items()}
            choices, cases, seeds = groups[it["method"], it["code"], it["blind"], *sorted(settings)]
            choices.append(settings)
            cases |= {(case.image.name, case.noise): case for case in _cases(manifest)}
            seeds |= {RunKey.parse(key).seed for key in manifest["runs"]}
    labels: list[str] = []
    for (method, code, blind, *names), (choices, cases, seeds) in groups.items():
        alike = (it[0] for key, it in groups.items() if key[:3] == (method, code, blind))
        if not names and ":" not in method and any(it.count(it[0]) < len(it) for it in alike):
            continue  # the rule, which a sweep's series holds
        axes = {name: list({repr(c[name]): c[name] for c in choices}.values()) for name in names}
        axes = {name: sorted(it) if is_ordered(it) else it for name, it in axes.items()}
        labels.append(method + f" ({', '.join(names)})" * bool(names) + ", blind" * blind)
        label = labels[-1] + f" #{labels.count(labels[-1])}" * (labels.count(labels[-1]) > 1)
        yield Series(label, _old(method, code, blind), axes, (*cases.values(),), (*sorted(seeds),))
