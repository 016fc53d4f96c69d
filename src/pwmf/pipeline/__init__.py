"""What the Snakefile needs: finding a study, supervising Snakemake, and running its jobs."""

import gc
from pathlib import Path

# Each process of the workflow goes on to import large libraries, which makes many objects and no
# garbage. Searching them for cycles would take a fifth of a short job's time.
gc.set_threshold(100_000)

_HERE = Path(__file__).parent
_TOP = _HERE if (_HERE / "Snakefile").is_file() else _HERE.parents[2]  # installed, or a checkout
SNAKEFILE = str(_TOP / "Snakefile")
"""The path of the workflow, for a `module` of another one."""
