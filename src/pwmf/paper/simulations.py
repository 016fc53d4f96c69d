"""The simulations of Theorems 1 and 2, as a file that passes between jobs."""

import json
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pwmf.core.disk import write_text


@dataclass(frozen=True)
class Simulation:
    """What a simulation measured at each n, and the numbers that sum it up."""

    table: pd.DataFrame
    fitted: dict[str, float]


@dataclass(frozen=True)
class LawSimulation(Simulation):
    """A simulation that also has, for each n, a histogram and the two densities on its bins."""

    densities: pd.DataFrame


def write_simulations(path: Path, made_from: str, *simulations: Simulation) -> None:
    """Save the simulations of both theorems."""
    results = {"made_from": made_from, "simulations": list(map(vars, simulations))}
    write_text(path, json.dumps(results, default=lambda frame: frame.to_dict("list")))


def read_simulations(path: Path) -> tuple[Simulation, LawSimulation, pd.DataFrame]:
    """Return Theorem 1's rate, Theorem 2's law, and Theorem 1's slopes at each sigma_r."""
    stored = json.loads(path.read_text(encoding="utf-8"))
    # Format version 1 has a bare list, and one sigma_r.
    rate, law, *slopes = stored["simulations"] if isinstance(stored, dict) else stored
    return (
        Simulation(pd.DataFrame(rate["table"]), rate["fitted"]),
        LawSimulation(pd.DataFrame(law["table"]), law["fitted"], pd.DataFrame(law["densities"])),
        pd.DataFrame(slopes[0]["table"] if slopes else [rate["fitted"]]),
    )
