"""Choose the settings that depend on earlier runs: the rounds of a search, and the winners."""

import json
import math
import warnings
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cache, cached_property
from statistics import fmean
from typing import Any

from pwmf.core.disk import write_text
from pwmf.core.sources import digest
from pwmf.scores.psnr import PERFECT_DB, odd_images
from pwmf.study.plan.jobs import Batch
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.records import read_record
from pwmf.study.results.settled import Settled
from pwmf.study.results.store import Store
from pwmf.study.spec.data_files import depends_of, present_data, with_data
from pwmf.study.spec.model import ROUND_SIZE, Run, RunGroup, Study
from pwmf.study.spec.stored import as_json_data
from pwmf.study.spec.values import Interval, Settings, as_number, interval_of, read_settings

# Ask Optuna's TPE sampler for the next round of a search.
#
# The answer depends only on the seed and on the order in which the earlier trials rank. So it is
# the same with any number of cores, and is not moved by another processor's rounding.


_TRIES_FOR_A_NEW_SETTING = 5
_RANDOM_TRIES = 2000
_STEPS_IN_A_RANGE = 2000
"""A real number is rounded, so that its label is short, but keeps at least this many steps."""


def propose(
    parameters: dict[str, list[Any]], tried: list[Settings], ranks: list[int], seed: int
) -> list[Settings]:
    """Return ROUND_SIZE new settings, or fewer if none are left. The best trial has rank 0."""
    import optuna  # slow to import

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    space = {name: _distribution(values) for name, values in parameters.items()}
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        # The constant liar keeps the trials of one round, which have no scores yet, apart.
        sampler = optuna.samplers.TPESampler(
            n_startup_trials=ROUND_SIZE, multivariate=True, constant_liar=True, seed=seed
        )
    search = optuna.create_study(sampler=sampler)
    for settings, rank in zip(tried, ranks, strict=True):
        place = {name: _place(parameters[name], value) for name, value in settings.items()}
        search.add_trial(optuna.trial.create_trial(params=place, distributions=space, value=rank))
    at_random = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed))
    seen, found = set(map(repr, tried)), []
    for _ in range(ROUND_SIZE):
        for asked in [search] * _TRIES_FOR_A_NEW_SETTING + [at_random] * _RANDOM_TRIES:
            place = asked.ask(space).params
            settings = {name: _value(values, place[name]) for name, values in parameters.items()}
            if repr(settings) not in seen:
                seen.add(repr(settings))
                found.append(settings)
                break
        else:
            break
    return found


def _distribution(values: list[Any]) -> Any:
    from optuna import distributions

    if not (interval := interval_of(values)):
        return distributions.CategoricalDistribution(range(len(values)))
    if not interval.step:
        return distributions.FloatDistribution(interval.low, interval.high, log=interval.log)
    low, high = (_place(values, end) for end in (interval.low, interval.high))
    return distributions.IntDistribution(low, high, log=interval.log)


def _place(values: list[Any], value: Any) -> Any:
    """Return a value as the sampler knows it. The odd numbers 1, 3 and 5 are 1, 2 and 3."""
    if not (interval := interval_of(values)):
        return list(map(repr, values)).index(repr(value))
    return (value + 1) // 2 if interval.step == 2 else as_number(value)


def _value(values: list[Any], place: Any) -> Any:
    if not (interval := interval_of(values)):
        return values[place]
    if interval.step:
        return 2 * int(place) - 1 if interval.step == 2 else int(place)
    return interval.value(_rounded(float(place), interval))


def _rounded(number: float, interval: Interval) -> float:
    low, high = interval.low, interval.high
    width = number * math.log(high / low) if interval.log else high - low
    decimals = math.ceil(-math.log10(width / _STEPS_IN_A_RANGE))
    return min(max(round(number, decimals), low), high) + 0.0  # which turns -0.0 into 0.0


# The choices.


class SettingChooser:
    """Decides the run groups of a study from the stored scores.

    The sampler's answers are kept, so that another version of Optuna goes on from the same trials.
    """

    def __init__(self, folder: ResultsFolder, store: Store, *, saves: bool = False) -> None:
        self._folder, self._store, self._saves = folder, store, saves

    def decide_finished(
        self, study: Study, numbers: Iterable[int] | None = None, *, anew: bool = False
    ) -> Study:
        """Decide those run groups that wait for no run. With `anew`, no stored run counts."""

        @cache
        def is_over(number: int) -> bool:
            return (
                not anew
                and not run_groups[number].is_undecided
                and self._is_over(run_groups[number])
            )

        run_groups = list(study.run_groups)
        for number in _with_sources(study, range(len(run_groups)) if numbers is None else numbers):
            sources = _sources(study, number)
            is_ready = all(map(is_over, sources))
            earlier = [run_groups[source] for source in sources]
            chosen = self._choose(run_groups[number], earlier) if is_ready else None
            run_groups[number] = replace(run_groups[number], chosen=chosen)
        return replace(study, run_groups=tuple(run_groups)) if study.is_adaptive else study

    def decide(self, study: Study, numbers: Iterable[int]) -> Study:
        """Decide some run groups, whose earlier runs have all had their turn."""
        run_groups = list(study.run_groups)
        for number in _with_sources(study, numbers):
            earlier = [run_groups[source] for source in _sources(study, number)]
            run_groups[number] = replace(
                run_groups[number], chosen=self._choose(run_groups[number], earlier)
            )
        return replace(study, run_groups=tuple(run_groups)) if study.is_adaptive else study

    def _is_over(self, run_group: RunGroup) -> bool:
        return set(run_group.run_hashes()) - self._store.finished <= self._store.lasting_failures(
            run_group
        )

    def _choose(self, run_group: RunGroup, earlier: list[RunGroup]) -> list[Settings]:
        noise, tried, hashes = run_group.cases[0].noise, [], []
        for source in earlier:
            draws = [
                (case, seed)
                for case in source.cases
                if case.noise == noise
                for seed in source.seeds
            ]
            for method_setting in source.method_settings[: source.setting_count]:
                tried.append(method_setting.settings)
                hashes.append(
                    [
                        (case.image.scene, Run(case, seed, method_setting).hash)
                        for case, seed in draws
                    ]
                )
        merits = self._mean_merits(hashes)
        if run_group.role == "winner":
            best = max(merits, default=-math.inf)
            return [tried[merits.index(best)]] if best > -math.inf else []
        losses = sorted(-merit for merit in merits)
        ranks = [bisect_left(losses, -merit) for merit in merits]
        return self._proposed(run_group, tried, ranks)[: run_group.size]

    def _mean_merits(self, settings: list[list[tuple[str, str]]]) -> list[float]:
        """Return each setting's mean over the scenes, given the scene and the hash of its runs."""
        highest: dict[str, float] = {}
        for scene, run_hash in (run for runs in settings for run in runs):
            highest[scene] = max(
                highest.get(scene, -math.inf), self._highest_db.get(run_hash, -math.inf)
            )
        odd, means = odd_images(highest), []
        for runs in settings:
            merits = [(scene, self._merits.get(run_hash, -math.inf)) for scene, run_hash in runs]
            kept = [(scene, merit) for scene, merit in merits if scene not in odd]
            shots = Counter(scene for scene, _ in kept)
            weights = (
                [1 / shots[scene] for scene, _ in kept] if len(set(shots.values())) > 1 else None
            )
            has_failed = any(merit == -math.inf for _, merit in merits)
            means.append(-math.inf if has_failed else fmean([merit for _, merit in kept], weights))
        return means

    def _proposed(
        self, run_group: RunGroup, tried: list[Settings], ranks: list[int]
    ) -> list[Settings]:
        name = run_group.denoiser.name_in_hashes
        search = name, run_group.cases[0].noise.identity, as_json_data(run_group.parameters)
        search_hash = digest(search, list(run_group.parameters), as_json_data(tried), ranks)
        path = self._folder.work / "proposals" / f"{search_hash}.json"
        answer = read_record(path).get("settings", self._format3_proposals.get(search_hash))
        if answer is None:
            seed = int(digest(search, len(tried)), 16) % 2**31
            answer = as_json_data(propose(run_group.parameters, tried, ranks, seed))
            if self._saves:
                write_text(path, json.dumps({"settings": answer}))
        return list(map(read_settings, answer))

    @cached_property
    def _format3_proposals(self) -> dict[str, Any]:
        return read_record(self._folder.work / "proposals.json")

    @cached_property
    def _highest_db(self) -> dict[str, float]:
        names = [score.name for score in self._folder.described.all_scores if score.unit == "dB"]
        return {
            run_hash: max(values)
            for job in self._store.jobs
            if job.columns.keys() >= set(names)
            for run_hash, *values in zip(
                job.hashes, *map(job.columns.__getitem__, names), strict=True
            )
        }

    @cached_property
    def _merits(self) -> dict[str, float]:
        """The objective of each finished run, with the sign that makes more the better."""
        objective = self._folder.described.objective
        return {
            run_hash: objective.sign * (PERFECT_DB if value == math.inf else value)
            for job in self._store.jobs
            for run_hash, value in zip(
                job.hashes, job.columns.get(objective.name, ()), strict=False
            )
        }


def choices_of(study: Study) -> dict[str, list[Settings]]:
    """Return what `Study.with_choices` takes."""
    decided = (
        (n, run_group.chosen)
        for n, run_group in enumerate(study.run_groups)
        if run_group.chosen is not None
    )
    return {str(number): as_json_data(chosen) for number, chosen in decided}


def _sources(study: Study, number: int) -> list[int]:
    """Return the numbers of the run groups whose scores decide this one."""
    run_group = study.run_groups[number]
    noise = run_group.cases[0].noise
    return [
        n
        for n, earlier in enumerate(study.run_groups[:number] if run_group.size else ())
        if earlier.label == run_group.label and earlier.role in ("grid", "trials")
        if any(
            case.noise == noise for case in (earlier.cases[:1] if earlier.size else earlier.cases)
        )
    ]


def _with_sources(study: Study, numbers: Iterable[int]) -> list[int]:
    """Return, in order, those of some run groups and their sources that have chosen settings."""
    chosen = {number for number in numbers if study.run_groups[number].size}
    sources = {source for number in chosen for source in _sources(study, number)}
    return sorted(chosen | {source for source in sources if study.run_groups[source].size})


# What a job finds out for itself, since it may have become known after the study was planned.


def settled_for(
    folder: ResultsFolder, store: Store, batches: Iterable[Batch], *, had_their_turn: bool = True
) -> ResultsFolder:
    """Return the folder with the present files and the chosen settings of some runs.

    Unless the runs that choose those settings have had their turn, some may stay undecided.
    """
    study, batches = folder.described, list(batches)
    run_groups = [batch.of(study) for batch in batches]
    levels = {case.noise for run_group in run_groups for case in run_group.cases}
    data = present_data(
        study, depends_of(study, (run_group.denoiser for run_group in run_groups), levels)
    )
    chooser, numbers = (
        SettingChooser(folder, store, saves=True),
        [batch.group_number for batch in batches],
    )
    decide = chooser.decide if had_their_turn else chooser.decide_finished
    return folder.settled_as(Settled(data, choices_of(decide(with_data(study, data), numbers))))
