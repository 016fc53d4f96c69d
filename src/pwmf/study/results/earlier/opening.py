"""Where a results folder of an earlier format comes in."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pwmf.core.errors import InputError
from pwmf.core.sources import code_fingerprint
from pwmf.study.results.earlier import format1, format2, format3
from pwmf.study.results.earlier.format2 import Format2Method
from pwmf.study.results.earlier.hashes import EarlierRuns
from pwmf.study.results.records import read_record
from pwmf.study.results.settled import Settled
from pwmf.study.spec.denoisers import RANDOM_NUMBERS, SCORING, Denoiser
from pwmf.study.spec.model import Study
from pwmf.study.spec.stored import from_plain

_OF_SCORING = (SCORING, RANDOM_NUMBERS, "the list of scores", "the code of ", "the score ")


def read_study_record(record: dict[str, Any]) -> tuple[Study, EarlierRuns]:
    """Return the study in a work/study.json of format version 2 or later."""
    if "earlier" in record:
        return Study.from_data(record), from_plain(EarlierRuns, record["earlier"])
    stored = [run_group["denoiser"] for run_group in record["series"]]
    run_groups = [
        run_group | {"denoiser": _with_kind(run_group["denoiser"])}
        for run_group in record["series"]
    ]
    folder = next(filter(None, (denoiser["folder"] for denoiser in stored)), None)
    study = Study.from_data({"folder": folder} | record | {"series": run_groups})
    methods = list(map(_in_format2, stored))
    return study, _earlier_runs(study, methods, record.get("format1_codes", {}))


def find_earlier_runs(results: Path, described: Study, settled: Settled) -> EarlierRuns:
    """Find the runs of earlier formats that the study, as its files are now, may reuse."""
    names = [path.name for path in results.glob("work/runs/*")]
    study, parts = settled.applied_to(described), {}
    if study.folder and any(map(_is_named_as_before, names)):
        # A match is remembered, so that it outlasts an edit that counted in that format only.
        remembered = read_record(results / "work" / "study.json").get("earlier", {})
        then = settled.applied_to(format3.as_it_was(described))
        parts = remembered.get("format3_parts", {}) | format3.renamed_parts(then, study)
    found = _in_formats_1_and_2(results, study, names)
    return replace(found, format3_parts=dict(sorted(parts.items())))


def earlier_fingerprints(study: Study, modules: Iterable[Path]) -> list[str]:
    """Return what earlier formats called the code that the study and some modules have now."""
    found: set[str] = set()
    with suppress(InputError, OSError):  # a report needs none of the user's files
        for run_group in format3.as_it_was(study).methods.values() if study.folder else ():
            found |= {
                *run_group.denoiser.fingerprints.values(),
                *format2.fingerprints_of(run_group),
            }
        found |= set(map(code_fingerprint, modules))
    return sorted(
        found.difference(
            *(method.denoiser.fingerprints.values() for method in study.methods.values())
        )
    )


def _is_named_as_before(archive: str) -> bool:
    return "_" not in archive


def _in_formats_1_and_2(results: Path, study: Study, names: list[str]) -> EarlierRuns:
    has_users_runs = any(name.startswith(format2.USERS_ARCHIVES) for name in names)
    has_format1 = any(map(format1.ARCHIVE.search, names))
    if not (has_users_runs or has_format1):
        return EarlierRuns()
    methods = [format2.as_it_was(run_group) for run_group in study.run_groups]
    codes = {}
    if has_format1:
        # A match is remembered, so that it outlasts a new comment, though not a new package.
        record = read_record(results / "work" / "study.json")
        remembered = record.get("earlier", record).get("format1_codes", {})
        denoisers = [method.denoiser for method in methods if method]
        codes = format1.matching_codes(results, denoisers, study.scores) | remembered
    return _earlier_runs(study, methods, codes)


def is_earlier(name: str, about: dict[str, Any]) -> bool:
    """Whether an archive's runs have hashes that `EarlierRuns` must rename."""
    is_observed = "inputs" in about and _is_named_as_before(name)
    return not about or name.startswith(format2.USERS_ARCHIVES) or is_observed


def may_hold(name: str, denoiser: Denoiser) -> bool:
    """Whether an archive that is named as in format versions 1 to 3 may have a method's runs."""
    users = (format2.USERS_ARCHIVES, "observed-")
    return name.startswith(users if denoiser.is_users else f"{denoiser.name}-")


def _earlier_runs(
    study: Study, methods: list[Format2Method | None], codes: dict[str, str]
) -> EarlierRuns:
    hashes, files = {}, set[str]()
    for run_group, method in zip(study.run_groups, methods, strict=True):
        if method is None:
            continue
        files.update(method.files)
        heirs = [code for code, heir in codes.items() if heir == method.denoiser.hash]
        for method_setting in (
            method_setting
            for method_setting in run_group.method_settings
            if method.can_be_trusted_with(method_setting.settings)
        ):
            hashes[method.method_setting_hash(method_setting.settings)] = method_setting.hash
            old = format1.method_setting_hashes(method.denoiser, method_setting.settings, heirs)
            hashes |= dict.fromkeys(old, method_setting.hash)
    renamed = {old: new for old, new in hashes.items() if old != new}
    return EarlierRuns(renamed, dict(sorted(codes.items())), sorted(files))


def _with_kind(stored: dict[str, Any]) -> dict[str, Any]:
    """Return a method's record of format version 2 or 3 as today's."""
    kind = "program" if stored.get("command") else "function"
    scoring = {
        name: value for name, value in stored["causes"].items() if name.startswith(_OF_SCORING)
    }
    code = {name: value for name, value in stored["causes"].items() if name not in scoring}
    return stored | {
        "kind": "built in" if stored["folder"] is None else kind,
        "code": code,
        "scoring": scoring,
    }


def _in_format2(stored: dict[str, Any]) -> Format2Method | None:
    """Format version 3 kept, as `earlier`, what it had found a user's method to be in version 2."""
    then = stored.get("earlier") if stored.get("is_observed") else stored
    if not then:
        return None
    method = Format2Method(Denoiser.from_data(_with_kind(then)), then.get("swept_files", {}))
    return replace(method, is_reused=then is not stored)
