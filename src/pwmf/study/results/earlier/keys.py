"""Today's keys for the runs that format versions 1 and 2 stored."""

from dataclasses import dataclass, field

from pwmf.study.spec.run_key import RunKey
from pwmf.study.spec.stored import stored_as


@stored_as("variant_keys format1_codes files")
@dataclass(frozen=True)
class EarlierRuns:
    """How a study finds its runs among those of earlier formats, which are never rewritten."""

    variant_keys: dict[str, str] = field(default_factory=dict)
    """For the key that a variant had there, the one that it has now."""
    format1_codes: dict[str, str] = field(default_factory=dict)
    """For code keys of format version 1, the key of the method that has taken their runs over."""
    files: list[str] = field(default_factory=list)
    """The files that programs' runs of format version 2 were keyed by, as they record no inputs."""

    def renamed(self, text: str) -> str:
        key = RunKey.parse(text)
        return key.with_variant(self.variant_keys.get(key.variant, key.variant))
