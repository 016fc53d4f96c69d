"""What becomes known of a study only while it runs."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from pwmf.study.spec.data_files import DataChecksums, with_data
from pwmf.study.spec.model import Study
from pwmf.study.spec.stored import from_plain, stored_as
from pwmf.study.spec.values import Settings


@stored_as("data choices")
@dataclass(frozen=True)
class Settled:
    """With this, a study gives the hashes of its runs."""

    data: DataChecksums = field(default_factory=dict)
    """The files of `depends`, which a rule may have made."""
    choices: dict[str, list[Settings]] = field(default_factory=dict)
    """The settings of searches' rounds and of winners, as JSON data by their run group's number."""

    def updated(self, study_hash: str, records: Iterable[dict[str, Any]]) -> "Settled":
        """Add, in order, what some records of a plan, of `collect` or of jobs say of a study."""
        data, choices = dict(self.data), dict(self.choices)
        for record in (record for record in records if record.get("study_key") == study_hash):
            later = from_plain(Settled, record)
            data |= later.data
            choices |= later.choices
        return Settled(data, choices)

    def applied_to(self, study: Study) -> Study:
        return with_data(study, self.data).with_choices(self.choices)
