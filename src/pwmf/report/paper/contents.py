"""The files that a built-in study makes. The Snakefile reads this, so it imports little."""

from pwmf.study.layout import PSNR_TABLES, TIME_TABLE, Experiment


def table_names(experiment: Experiment) -> list[str]:
    """Return the stems of the files in tables/."""
    numbered = ["table1", "table2", *(f"table{each.number}" for each in (*PSNR_TABLES, TIME_TABLE))]
    return [*numbered, "claims", "theory", *["agreement", "off"] * experiment.is_papers]


def figure_names(experiment: Experiment) -> list[str]:
    """Return the stems of the files in figures/."""
    plates = [plate.name for plate in experiment.plates]
    return ["figure1", *plates, "theorem1", "theorem2", "similarity", "centre"]
