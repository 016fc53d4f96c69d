"""The simulations of Theorems 1 and 2, as a file that passes between jobs."""

import json
from pathlib import Path

import pandas as pd

from pwmf.atomic import write_text
from pwmf.theorems import LawSimulation, Simulation, theorem1, theorem2


def write_simulations(path: Path) -> None:
    """Run both simulations and save them."""
    results = [vars(theorem1()), vars(theorem2())]
    write_text(path, json.dumps(results, default=lambda frame: frame.to_dict("list")))


def read_simulations(path: Path) -> tuple[Simulation, LawSimulation]:
    """Return what `write_simulations` saved."""
    rate, law = json.loads(path.read_text(encoding="utf-8"))
    return (
        Simulation(pd.DataFrame(rate["table"]), rate["fitted"]),
        LawSimulation(pd.DataFrame(law["table"]), law["fitted"], pd.DataFrame(law["densities"])),
    )
