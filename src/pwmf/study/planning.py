"""Find which of a study's runs are finished, and pack the others into batches."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pwmf.errors import InputError
from pwmf.study.batches import Batch
from pwmf.study.costs import megabytes, run_seconds
from pwmf.study.model import FORMAT_VERSION, Run, Study, digest
from pwmf.study.store import DAMAGE, Store, read_index

MAX_JOBS = 20_000

# A job costs a second or two to start locally, and more on a cluster. Small studies get shorter
# jobs, so that they still spread over a few cores.
_JOB_SECONDS = (8.0, 60.0)
_SPREAD = 8


@dataclass(frozen=True)
class Plan:
    """What is left of a study."""

    study: Study
    batches: dict[str, Batch]
    finished: list[Path]
    """The archives that hold runs of this study."""
    discarded: list[Path]
    """Archives that are damaged, or that a forced run replaces. They are renamed."""
    run_count: int

    @property
    def archives(self) -> list[str]:
        """Every archive that the study's measurements are collected from."""
        new = map(Store(self.study.folder).archive, self.batches)
        return sorted({*map(str, self.finished), *map(str, new)})

    @property
    def summary(self) -> str:
        asked = sum(map(len, self.study.series))
        extra = self.run_count - asked
        baseline = f", and {extra:,} of the rule to compare with" if extra > 0 else ""
        left = sum(len(batch.runs) for batch in self.batches.values())
        return (
            f"Study {self.study.name}: {asked:,} runs{baseline}. "
            f"To compute: {left:,} runs in {len(self.batches):,} jobs."
        )

    def prepare(self) -> None:
        """Write what the jobs will read."""
        for path in self.discarded:
            path.replace(path.with_suffix(".discarded"))
        for name, batch in self.batches.items():
            batch.write(Store(self.study.folder).manifest(name))


def make_plan(study: Study, *, anew: bool = False) -> Plan:
    """Plan the study without writing anything. With `anew`, no finished run counts."""
    _check_format(study.folder / "provenance.json")
    wanted = {run.key: run for series in study.series for run in series.runs(baseline=True)}
    pending = dict(wanted)
    store, finished, discarded, pictured = Store(study.folder), [], [], set()
    for path in store.archives():
        try:
            keys, with_picture = read_index(path)
        except DAMAGE:
            discarded.append(path)
            continue
        if not any(key in wanted for key in keys):
            continue
        if anew:
            discarded.append(path)
        else:
            finished.append(path)
            pictured.update(with_picture)
            for key in keys:
                pending.pop(key, None)
    groups = list(picture_groups(study))
    for group in groups:
        if not any(run.key in pictured or run.key in pending for run in group):
            pending[group[0].key] = group[0]
    group_of = {run.key: index for index, group in enumerate(groups) for run in group}
    batches = {_free_name(store, b): b for b in _pack(study, list(pending.values()), group_of)}
    return Plan(study, batches, finished, discarded, len(wanted))


def _free_name(store: Store, batch: Batch) -> str:
    """Snakemake would take a damaged or discarded file of the same name for the job's result."""
    variant = batch.runs[0].variant
    content = digest([run.key for run in batch.runs])
    while True:
        name = f"{'own' if variant.is_users else variant.method}-{content}"
        if not (store.archive(name).exists() or store.checkpoint(name).exists()):
            return name
        content = digest(content)


def picture_groups(study: Study) -> Iterator[list[Run]]:
    """Yield, for each shown case and series, the runs that could supply its picture."""
    for series in study.series:
        keys = {case.key for case in series.cases}
        for case in (case for case in study.shown if case.key in keys):
            seed = study.shown_seed
            if seed in series.seeds:
                yield [Run(case, seed, variant) for variant in series.variants]
                if series.baseline:
                    yield [Run(case, seed, series.baseline)]


def _pack(study: Study, runs: list[Run], group_of: dict[str, int]) -> Iterator[Batch]:
    """A batch never mixes methods, so that editing one leaves the others' archives in use."""
    if study.batch_size and len(runs) > MAX_JOBS * study.batch_size:
        raise InputError(
            f"batch_size {study.batch_size} makes more than {MAX_JOBS:,} jobs, the limit; raise it"
        )
    by_method = defaultdict(list)
    for run in runs:
        by_method[run.variant.method, run.variant.code].append(
            (run, run_seconds(run, study.scores))
        )
    total = sum(seconds for costed in by_method.values() for _, seconds in costed)
    target = max(min(total / _SPREAD, _JOB_SECONDS[1]), _JOB_SECONDS[0], total / MAX_JOBS)
    for costed in by_method.values():
        method_total = sum(seconds for _, seconds in costed)
        share = method_total / max(1, round(method_total / target))
        batch, spent = [], 0.0
        for count, (run, seconds) in enumerate(costed, 1):
            batch.append(run)
            spent += seconds
            full = len(batch) == study.batch_size if study.batch_size else spent >= share
            if full or count == len(costed):
                yield Batch(batch, study.scores, _groups(batch, group_of), spent, megabytes(batch))
                batch, spent = [], 0.0


def _groups(runs: list[Run], group_of: dict[str, int]) -> list[tuple[str, ...]]:
    groups = defaultdict(list)
    for key in (run.key for run in runs):
        if key in group_of:
            groups[group_of[key]].append(key)
    return [tuple(keys) for keys in groups.values()]


def _check_format(provenance: Path) -> None:
    try:
        version = int(json.loads(provenance.read_text(encoding="utf-8"))["format_version"])
    except (OSError, ValueError, KeyError, TypeError):
        return
    if version > FORMAT_VERSION:
        raise InputError(
            f"{provenance.parent} has format version {version}, and this pwmf reads up to "
            f"{FORMAT_VERSION}; upgrade pwmf, or give the study another name"
        )
