"""What the Snakefile needs: finding a study, supervising Snakemake, and running its jobs."""

from pathlib import Path

_HERE = Path(__file__).parent
_TOP = _HERE if (_HERE / "Snakefile").is_file() else _HERE.parents[2]  # installed, or a checkout
SNAKEFILE = str(_TOP / "Snakefile")
"""The path of the workflow, for a `module` of another one."""
