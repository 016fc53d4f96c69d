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

from pwmf.core.errors import InputError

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
    contents = {source.name: source.read_bytes() for source in sources}
    provenance = json.loads((fresh / "provenance.json").read_bytes())
    if provenance["runs"]["finished"] < provenance["runs"]["planned"]:
        raise InputError(f"{fresh} lacks some of its runs")
    versions = {method["method"]: method["versions"] for method in provenance["methods"].values()}
    contents["versions.json"] = json.dumps(versions, indent=2).encode() + b"\n"
    shutil.rmtree(reference, ignore_errors=True)
    reference.mkdir(parents=True)
    for name, content in contents.items():
        (reference / name).write_bytes(content)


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
        fresh, reference = Path("results", study), Path("results", "reference", study)
        try:
            if arguments.action == "write":
                write_reference(fresh, reference)
            elif found := list(departures(fresh, reference)):
                sys.exit("\n".join([*found, "If the change is meant, run `make reference`."]))
            else:
                print(f"{study} agrees with {reference}")
        except (FileNotFoundError, InputError) as error:
            cause = f"there is no {error.filename}" if isinstance(error, OSError) else error
            sys.exit(f"error: {cause}. First run the study {study} to its end, with `pwmf run`.")


if __name__ == "__main__":
    main()
