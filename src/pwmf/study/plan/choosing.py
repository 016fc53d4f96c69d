"""Choose the settings that depend on earlier runs: the rounds of a search, and the winners."""

import json
import math
from bisect import bisect_left
from dataclasses import replace
from functools import cached_property
from statistics import fmean
from typing import Any

from pwmf.core.sources import digest
from pwmf.scores.psnr import PERFECT_DB
from pwmf.study.plan.proposing import propose
from pwmf.study.results.folder import ResultsFolder, read_record
from pwmf.study.results.store import Store
from pwmf.study.spec.model import Run, Series, Study, as_plain
from pwmf.study.spec.values import Settings, read_settings

PROPOSALS = "work/proposals.json"
"""The sampler's answers so far, so that another version of Optuna goes on from the same trials."""


class Chooser:
    """Decides the series of a study from the stored scores."""

    def __init__(self, folder: ResultsFolder, store: Store) -> None:
        self._folder, self._store = folder, store
        self.new_proposals: dict[str, Any] = {}

    def decide_finished(self, study: Study, *, anew: bool = False) -> tuple[Study, list[int]]:
        """Decide each series that waits for no run. Also return the stage of each series.

        The runs of stage 0 can start now, and each later stage waits for the one before it. With
        `anew`, no stored run counts.
        """
        series, stages, are_over = list(study.series), list[int](), list[bool]()
        for number, each in enumerate(study.series):
            sources = _sources(study, number)
            stages.append(max((stages[n] + 1 for n in sources if not are_over[n]), default=0))
            if each.size:
                earlier = [series[n] for n in sources]
                series[number] = replace(
                    each, chosen=None if stages[-1] else self._choose(each, earlier)
                )
            are_over.append(not (anew or stages[-1]) and self._is_over(series[number]))
        return replace(study, series=tuple(series)) if study.is_adaptive else study, stages

    def decide(self, study: Study, number: int) -> Series:
        """Decide one series, whose earlier runs have all had their turn."""
        earlier = [study.series[n] for n in _sources(study, number)]
        return replace(study.series[number], chosen=self._choose(study.series[number], earlier))

    def _is_over(self, series: Series) -> bool:
        if not self._folder.study.is_adaptive:
            return True
        return set(series.run_keys()) - self._store.finished <= self._store.lasting_failures(series)

    def _choose(self, series: Series, earlier: list[Series]) -> list[Settings]:
        noise, tried, merits = series.cases[0].noise, [], []
        for source in earlier:
            draws = [
                (it, seed) for it in source.cases if it.noise == noise for seed in source.seeds
            ]
            for variant in source.variants[: source.setting_count]:
                tried.append(variant.settings)
                keys = (Run(*draw, variant).key for draw in draws)
                merits.append(fmean(self._merits.get(key, -math.inf) for key in keys))
        if series.role == "winner":
            best = max(merits, default=-math.inf)
            return [tried[merits.index(best)]] if best > -math.inf else []
        losses = sorted(-merit for merit in merits)
        ranks = [bisect_left(losses, -merit) for merit in merits]
        return self._proposed(series, tried, ranks)[: series.size]

    def _proposed(self, series: Series, tried: list[Settings], ranks: list[int]) -> list[Settings]:
        name = "" if series.denoiser.command else series.denoiser.name  # as in a run's key
        search = name, series.cases[0].noise.identity, _as_data(series.parameters)
        key = digest(search, list(series.parameters), _as_data(tried), ranks)
        if key not in self._proposals:
            seed = int(digest(search, len(tried)), 16) % 2**31
            answer = _as_data(propose(series.parameters, tried, ranks, seed))
            self._proposals[key] = self.new_proposals[key] = answer
        return list(map(read_settings, self._proposals[key]))

    @cached_property
    def _proposals(self) -> dict[str, Any]:
        return read_record(self._folder.path / PROPOSALS)

    @cached_property
    def _merits(self) -> dict[str, float]:
        """The objective of each finished run, with the sign that makes more the better."""
        objective = self._folder.study.objective
        return {
            key: objective.sign * (PERFECT_DB if value == math.inf else value)
            for job in self._store.jobs
            for key, value in zip(job.keys, job.columns.get(objective.name, ()), strict=False)
        }


def choices_of(study: Study) -> dict[str, list[Settings]]:
    """Return what `Study.with_choices` takes."""
    decided = ((n, it.chosen) for n, it in enumerate(study.series) if it.chosen is not None)
    return {str(number): _as_data(chosen) for number, chosen in decided}


def _sources(study: Study, number: int) -> list[int]:
    """Return the numbers of the series whose scores decide this one."""
    series = study.series[number]
    noise = series.cases[0].noise
    return [
        n
        for n, it in enumerate(study.series[:number] if series.size else ())
        if it.label == series.label and it.role in ("grid", "trials")
        if any(case.noise == noise for case in (it.cases[:1] if it.size else it.cases))
    ]


def _as_data(thing: Any) -> Any:
    return json.loads(json.dumps(thing, default=as_plain))
