"""The committed tables under results/reference: write them, or check a fresh run against them.

python -m pwmf.paper.reference write|check STUDY...
"""

import argparse
import json
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from pwmf.study.results.records import read_record

# Table 8 is left out: times never repeat.
TOLERANCES = {"table1": 0.0005, **{f"table{number}": 0.001 for number in range(3, 8)}}

_KEYS = ("settings", "image", "sigma", "p", "method")


def write_reference(fresh: Path, reference: Path) -> None:
    """Replace the reference with a study's tables and summary, or a sweep's main table.

    versions.json names the versions of the methods that made them. Pictures are never copied.
    """
    ablation = fresh / "tables" / "ablation.csv"
    has_ablation = ablation.exists() and len(pd.read_csv(ablation))
    sources = list(fresh.glob(f"tables/{'ablation' if has_ablation else 'leaderboard'}.*"))
    sources = sources or [fresh / "summary.md", *(fresh / "tables").glob("*.*")]
    methods = read_record(fresh / "provenance.json").get("methods", {}).values()
    shutil.rmtree(reference, ignore_errors=True)
    reference.mkdir(parents=True)
    for source in sources:
        shutil.copyfile(source, reference / source.name)
    versions = {method["method"]: method["versions"] for method in methods}
    (reference / "versions.json").write_text(json.dumps(versions, indent=2) + "\n")


def departures(fresh: Path, reference: Path) -> Iterator[str]:
    """Yield each PSNR or DS cell that differs from the reference beyond rounding."""
    for name, tolerance in TOLERANCES.items():
        ours, kept = (
            pd.read_csv(folder / f"{name}.csv") for folder in (fresh / "tables", reference)
        )
        keys = [key for key in _KEYS if key in kept]
        both = ours.merge(kept, "outer", keys, suffixes=("", "_reference"), indicator=True)
        close = (both["mean"] - both["mean_reference"]).abs() <= tolerance
        quoted = both["mean"].isna() & both["mean_reference"].isna() & (both["_merge"] == "both")
        for row in both[~(close | quoted)].to_dict("records"):
            cell = ", ".join(f"{key} {row[key]}" for key in keys)
            yield f"{name}, {cell}: {row['mean']} against the reference's {row['mean_reference']}"


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["write", "check"])
    parser.add_argument("studies", nargs="+")
    arguments = parser.parse_args()
    for study in arguments.studies:
        folders = Path("results", study), Path("results", "reference", study)
        if arguments.action == "write":
            write_reference(*folders)
        elif found := list(departures(*folders)):
            sys.exit("\n".join([*found, "If the change is meant, run `make reference`."]))
        else:
            print(f"{study} agrees with {folders[1]}")


if __name__ == "__main__":
    main()
