"""Today's keys for the runs that earlier format versions stored."""

from dataclasses import dataclass, field

from pwmf.study.spec.run_hash import RunKey
from pwmf.study.spec.stored import stored_as


@stored_as("variant_keys format1_codes files format3_parts")
@dataclass(frozen=True)
class EarlierRuns:
    """How a study finds its runs among those of earlier formats, which are never rewritten."""

    variant_keys: dict[str, str] = field(default_factory=dict)
    """For the key that a variant had there, the one that it has now."""
    format1_codes: dict[str, str] = field(default_factory=dict)
    """For code keys of format version 1, the key of the method that has taken their runs over."""
    files: list[str] = field(default_factory=list)
    """The files that programs' runs of format version 2 were keyed by, as they record no inputs."""
    format3_parts: dict[str, str] = field(default_factory=dict)
    """For the key that a case or a method's code had in format version 3, today's."""

    def renamed(self, text: str) -> str:
        key = RunKey.parse(text)
        if key.variant in self.variant_keys:
            return key.with_variant(self.variant_keys[key.variant])
        case, code = (self.format3_parts.get(it, it) for it in (key.case, key.code))
        return str(key._replace(case=case, code=code))
