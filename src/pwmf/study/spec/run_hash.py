"""The hash under which a run is stored. No other module builds one or takes one apart."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple


class RunHash(NamedTuple):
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
    def parse(cls, text: str) -> "RunHash":
        planned, _, inputs = text.partition("@")
        case, seed, method_setting = planned.split("-")
        setting, _, code = method_setting.partition(".")
        return cls(case, int(seed), setting, code, inputs)

    def __str__(self) -> str:
        return f"{self.planned}@{self.inputs}" if self.inputs else self.planned

    @property
    def method_setting(self) -> str:
        return method_setting_hash(self.setting, self.code)

    @property
    def planned(self) -> str:
        """The text without the inputs, which is all that is known before the run."""
        return next(hashes_of_runs(self.case, self.seed, [self.method_setting]))

    def with_method_setting(self, method_setting: str) -> str:
        return next(hashes_of_runs(self.case, self.seed, [method_setting]))


def method_setting_hash(setting: str, code: str) -> str:
    return f"{setting}.{code}" if code else setting


def hashes_of_runs(case: str, seed: int, method_settings: Iterable[str]) -> Iterator[str]:
    """Yield the hashes of some method settings' runs on one noisy image."""
    return map(f"{case}-{seed}-".__add__, method_settings)
