"""The key under which a run is stored. No other module builds one or takes one apart."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple


class RunKey(NamedTuple):
    """Hashes of all that can change a run's numbers. As text it is CASE-SEED-SETTING.CODE@INPUTS.

    A study may have millions of runs, so sets and tables hold the text.
    """

    case: str
    seed: int
    setting: str
    """The method's name and the values of its parameters."""
    code: str
    """The method's version, and that of the noise and the scores."""
    inputs: str = ""
    """In the store, what a run of the user's code was seen to read."""

    @classmethod
    def parse(cls, text: str) -> "RunKey":
        planned, _, inputs = text.partition("@")
        case, seed, variant = planned.split("-")
        setting, _, code = variant.partition(".")
        return cls(case, int(seed), setting, code, inputs)

    def __str__(self) -> str:
        return f"{self.planned}@{self.inputs}" if self.inputs else self.planned

    @property
    def variant(self) -> str:
        return variant_key(self.setting, self.code)

    @property
    def planned(self) -> str:
        """The text without the inputs, which is all that is known before the run."""
        return next(run_keys(self.case, self.seed, [self.variant]))

    def with_variant(self, variant: str) -> str:
        return next(run_keys(self.case, self.seed, [variant]))


def variant_key(setting: str, code: str) -> str:
    return f"{setting}.{code}" if code else setting


def run_keys(case: str, seed: int, variants: Iterable[str]) -> Iterator[str]:
    """Yield the keys of some variants' runs on one noisy image."""
    return map(f"{case}-{seed}-".__add__, variants)
