"""A batch is the runs of one job. Its manifest tells a cluster node all that it needs."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from pwmf.atomic import write_text
from pwmf.study.model import Case, Image, Run, Variant


@dataclass(frozen=True)
class Batch:
    """Runs of one method, and what the scheduler should expect of them."""

    runs: list[Run]
    scores: tuple[str, ...]
    pictured: list[tuple[str, ...]]
    """Groups of run keys; of each group's runs, the best one's picture is kept."""
    seconds: float
    megabytes: int

    def write(self, path: Path) -> None:
        cases = {run.case.key: run.case for run in self.runs}
        variants = {run.variant.key: run.variant for run in self.runs}
        manifest = {
            "scores": self.scores,
            "pictured": self.pictured,
            "seconds": self.seconds,
            "megabytes": self.megabytes,
            "cases": {key: asdict(case) for key, case in cases.items()},
            "variants": {key: asdict(variant) for key, variant in variants.items()},
            "runs": [run.key for run in self.runs],
        }
        write_text(path, json.dumps(manifest))

    @classmethod
    def read(cls, path: Path) -> "Batch":
        manifest = json.loads(path.read_text(encoding="utf-8"))
        cases = {
            key: Case(**fields | {"image": Image(**fields["image"])})
            for key, fields in manifest["cases"].items()
        }
        variants = {key: Variant(**fields) for key, fields in manifest["variants"].items()}
        keys = (key.split("-") for key in manifest["runs"])
        return cls(
            [Run(cases[case], int(seed), variants[variant]) for case, seed, variant in keys],
            tuple(manifest["scores"]),
            [tuple(group) for group in manifest["pictured"]],
            manifest["seconds"],
            manifest["megabytes"],
        )
