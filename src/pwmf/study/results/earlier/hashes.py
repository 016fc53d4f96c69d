"""Today's hashes for the runs that earlier format versions stored."""

from dataclasses import dataclass, field

from pwmf.study.spec.run_hash import RunHash
from pwmf.study.spec.stored import stored_as


@stored_as("variant_keys format1_codes files format3_parts")
@dataclass(frozen=True)
class EarlierRuns:
    """How a study finds its runs among those of earlier formats, which are never rewritten."""

    method_setting_hashes: dict[str, str] = field(default_factory=dict)
    """For the hash that a method setting had there, the one that it has now."""
    format1_codes: dict[str, str] = field(default_factory=dict)
    """For code hashes of format version 1, that of the method that took their runs over."""
    files: list[str] = field(default_factory=list)
    """The files in the hashes of programs' runs of format version 2, which record no inputs."""
    format3_parts: dict[str, str] = field(default_factory=dict)
    """For the hash that a case or a method's code had in format version 3, today's."""

    def renamed(self, text: str) -> str:
        run_hash = RunHash.parse(text)
        if run_hash.method_setting in self.method_setting_hashes:
            return run_hash.with_method_setting(self.method_setting_hashes[run_hash.method_setting])
        case, code = (self.format3_parts.get(part, part) for part in (run_hash.case, run_hash.code))
        return str(run_hash._replace(case=case, code=code))
