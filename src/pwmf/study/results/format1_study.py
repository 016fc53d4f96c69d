"""Rebuild the study of a results folder of format version 1, which holds no record of it.

provenance.json is used if the study ever finished, and otherwise what its jobs were given.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from pwmf.core.errors import InputError
from pwmf.filters.parameters import Multiple
from pwmf.study.results.folder import ResultsFolder, read_record
from pwmf.study.results.format2 import renamer
from pwmf.study.spec.model import (
    Case,
    Denoiser,
    Image,
    Noise,
    Run,
    Series,
    Study,
    shown_cases,
)
from pwmf.study.spec.values import is_ordered, read_values


def stored_study(folder: ResultsFolder, built_in: Study | None = None) -> Study:
    """Return the study with its methods as they were. A built-in study is given as it is today."""
    provenance = read_record(folder.path / "provenance.json")
    paths = sorted(folder.runs.glob("*.json"), key=lambda path: path.stat().st_mtime)
    manifests = list(filter(None, map(read_record, paths)))
    codes, described = provenance.get("code_fingerprints", {}), provenance.get("study", {})
    if built_in:
        series = [
            replace(s, denoiser=_old(s.denoiser.name, codes[s.label]))
            for s in built_in.series
            if s.label in codes
        ]
        return _with_codes(replace(built_in, series=tuple(series)))
    if not manifests and folder.runs.is_dir():
        raise InputError(f"{folder.work / 'study.json'} is missing; `pwmf run` makes it again")
    if not manifests:
        raise InputError(
            f"{folder.path} is not the results folder of a study, such as results/NAME"
        )
    series = list(_described(provenance, manifests) if described else _begun(manifests))
    cases = list(dict.fromkeys(case for each in series for case in each.cases))
    images, levels = dict.fromkeys(c.image for c in cases), dict.fromkeys(c.noise for c in cases)
    grid = [Case(*pair) for pair in product(images, levels)]
    holdout = described.get("holdout") if described else "images" if len(images) > 1 else None
    study = Study(
        described.get("name", folder.path.resolve().name),
        tuple(series),
        tuple(described.get("scores", manifests[-1]["scores"])),
        shown_cases(grid, series),
        described,
        holdout and holdout[:-1],
    )
    return _with_codes(study)


def stored_picture(folder: ResultsFolder, run: Run) -> np.ndarray | None:
    """Return a run's picture, if an archive of that format has kept one."""
    rename = renamer(folder.study)
    for path in folder.runs.glob("*.json") if folder.study.format1_codes else ():
        for archive in folder.runs.glob(f"{path.stem}*.npz"):
            with np.load(archive) as arrays:
                for name in arrays:
                    if rename(name.removeprefix("picture-")) == run.key:
                        return arrays[name]
    return None


def _old(name: str, code: str, blind: bool = False) -> Denoiser:
    return Denoiser(name, code, {"its code": code}, blind, "" if ":" in name else None)


def _with_codes(study: Study) -> Study:
    return replace(study, format1_codes={s.denoiser.version: s.denoiser.key for s in study.series})


def _cases(manifest: dict[str, Any]) -> Iterator[Case]:
    for it in manifest["cases"].values():
        noise = Noise(float(it["sigma"]), float(it["p"]), it["clip"], it["round"])
        yield Case(Image(**it["image"]), noise)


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
            seeds |= {int(key.split("-")[1]) for key in manifest["runs"]}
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
