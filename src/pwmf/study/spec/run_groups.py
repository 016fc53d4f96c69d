"""Which run groups an entry of `methods` stands for."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product

from pwmf.core.errors import InputError, counted
from pwmf.filters.registry import get_method
from pwmf.study.spec.method_entries import MethodEntry
from pwmf.study.spec.model import ROUND_SIZE, Case, OwnScore, RunGroup
from pwmf.study.spec.noise_level import REAL, Noise
from pwmf.study.spec.values import with_ends
from pwmf.study.spec.versions import versioned


@dataclass
class RunGroupLayout:
    """What all the methods of a study are run on and judged by."""

    cases: list[Case]
    seeds: list[int]
    scores: tuple[str, ...]
    own_scores: tuple[OwnScore, ...]
    trials: int
    folder: str
    notices: list[str] = field(default_factory=list)

    def groups_of(self, entry: MethodEntry, label: str, ablation: str = "") -> Iterator[RunGroup]:
        """Multiply an entry out, on the cases that its method is meant for."""
        denoiser, cases = entry.denoiser(self.folder, self.cases), self._suitable_cases(entry)
        for notice in entry.notices(ablation or label, self.cases):
            self._say_once(notice)
        seeds = tuple(entry.seeds or self.seeds)
        for is_asked_blind in entry.blind:
            groups: dict[tuple[bool, bool], list[Case]] = {}
            for case in cases:
                is_blind = is_asked_blind or not case.noise.is_stated
                if is_blind == is_asked_blind or True not in entry.blind:  # or both would be blind
                    groups.setdefault((is_blind, case.noise.model == REAL), []).append(case)
            for (is_blind, is_real), group in groups.items():
                ending = ", blind" * is_asked_blind
                split = self._split(
                    entry,
                    RunGroup(
                        label + ending,
                        versioned(replace(denoiser, blind=is_blind), self.scores, self.own_scores),
                        entry.parameters,
                        tuple(group),
                        seeds,
                        ablation=ablation and ablation + ending,
                        ablated=tuple(entry.ablated) if ablation else (),
                    ),
                )
                for run_group in split:
                    yield from self._with_shots(run_group) if is_real else [run_group]

    def _with_shots(self, run_group: RunGroup) -> Iterator[RunGroup]:
        """A real pair's seeds number its shots. Runs that choose a setting need as many each."""
        by_count: dict[int, list[Case]] = {}
        for case in run_group.cases:
            by_count.setdefault(len(case.image.shots), []).append(case)
        is_tuning = run_group.role == "grid" and any(
            case.image.split == "tune" for case in run_group.cases
        )
        if (run_group.size or is_tuning) and len(by_count) > 1:
            by_count = {min(by_count): list(run_group.cases)}
            shots = counted(min(by_count), "shot")
            self._say_once(
                f"{run_group.label} uses {shots} of each image, which is all that one has."
            )
        for count, cases in by_count.items():
            yield replace(run_group, cases=tuple(cases), seeds=tuple(range(count)))

    def _say_once(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def _suitable_cases(self, entry: MethodEntry) -> list[Case]:
        if entry.is_users:
            return self.cases
        method = get_method(entry.name)
        cases = [
            case
            for case in self.cases
            if not case.noise.is_stated or method.is_meant_for(*case.noise[:2])
        ]
        if not any(case.image.split == "test" for case in cases):
            method.check_noise(*self.cases[0].noise[:2])
        for level in {case.noise[:2] for case in cases}:
            _check_combinations(entry, *level)
        return cases

    def _split(self, entry: MethodEntry, whole: RunGroup) -> Iterator[RunGroup]:
        """Yield the run groups that choose a setting, and those that then judge it."""
        test = tuple(case for case in whole.cases if case.image.split == "test")
        has_tuning_images = any(case.image.split == "tune" for case in self.cases)
        if not whole.axes or not (has_tuning_images or whole.is_searched):
            yield replace(whole, cases=test)
            return
        tune = tuple(case for case in whole.cases if case.image.split == "tune")
        choosing = tune if has_tuning_images else test
        levels = _by_level(choosing)
        for noise in (case.noise for case in test if case.noise not in levels):
            raise InputError(f"tune_on has no image with {noise.label} to choose its setting on")
        without_defaults = whole.cases
        if whole.is_searched:
            budget = entry.setting_count(self.trials)
            for first, cases in product(range(0, budget, ROUND_SIZE), levels.values()):
                size = min(ROUND_SIZE, budget - first)
                yield replace(whole, cases=cases, role="trials", size=size)
        else:
            yield (grid := replace(whole, cases=choosing))
            without_defaults = test if grid.has_defaults else whole.cases
        for cases in _by_level(test).values() if has_tuning_images else ():
            yield replace(whole, cases=cases, role="winner", size=1)
        if lacking := [name for name in whole.axes if not whole.denoiser.has_default(name)]:
            self._say_once(
                f"{whole.label} is not compared with its defaults, as no default of "
                f"{lacking[0]} is known."
            )
        else:
            yield replace(whole, cases=without_defaults, role="defaults")


def _check_combinations(entry: MethodEntry, sigma: float, p: float) -> None:
    """Some parameters limit each other, and the default values change with the noise.

    A search needs only one corner of its ranges that works, as it learns to avoid the others.
    """
    method, refusal = get_method(entry.name), None
    for values in product(*map(with_ends, entry.parameters.values())):
        try:
            method.resolve(sigma, p, dict(zip(entry.parameters, values, strict=True)))
        except InputError as error:
            refusal = refusal or error
        else:
            if entry.is_searched:
                return
    if refusal:
        raise refusal


def _by_level(cases: tuple[Case, ...]) -> dict[Noise, tuple[Case, ...]]:
    found: dict[Noise, list[Case]] = {}
    for case in cases:
        found.setdefault(case.noise, []).append(case)
    return {noise: tuple(own) for noise, own in found.items()}
