"""How often a report claims a gain where there is none, and how often it finds one that is there.

python benchmarks/calibration.py [STUDIES]

It prints the rows in docs/evaluation/studies.md. tests/support/simulation.py has the made-up
scores.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.simulation import CLAIMS, DESIGNS, shares_of_claims

IMAGES = (4, 7, 24, 68)
CLEAR_GAIN_DB = 2.0


def row(design: str, images: int, studies: int) -> str:
    false = shares_of_claims(design, images, studies)
    true = shares_of_claims(design, images, studies // 10, CLEAR_GAIN_DB)
    is_tuned = "methods" not in design
    shown = [name for name in CLAIMS if is_tuned or name in ("is best", "unmarked lead")]
    cells = [f"{false[name]:.1%}" if name in shown else "" for name in CLAIMS]
    found = min(true[name] for name in shown)
    return f"| {design} | {images} | {' | '.join(cells)} | {found:.0%} |"


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 400
    print(f"| Study | Images | {' | '.join(CLAIMS)} | A true gain is found |")
    print("|---" + "|--:" * (len(CLAIMS) + 2) + "|")
    with ProcessPoolExecutor() as pool:
        rows = [pool.submit(row, *cell, count) for cell in product(DESIGNS, IMAGES)]
        for row in rows:
            print(row.result(), flush=True)
