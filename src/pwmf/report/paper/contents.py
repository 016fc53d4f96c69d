"""The names of the files that a built-in study makes. The Snakefile reads them, so this is light."""

from pwmf.study.layout import Experiment


def table_names(experiment: Experiment) -> list[str]:
    """Return the stems of the files in tables/."""
    numbered = [f"table{number}" for number in range(1, 9)]
    return [*numbered, "claims", "theory", *["agreement", "off"] * experiment.is_papers]


def figure_names(experiment: Experiment) -> list[str]:
    """Return the stems of the files in figures/."""
    plates = [plate.name for plate in experiment.plates]
    return ["figure1", *plates, "theorem1", "theorem2", "similarity", "centre"]
