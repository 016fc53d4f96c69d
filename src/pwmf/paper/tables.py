"""Tables 1-8, with the printed values beside ours where the images are the paper's."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from pwmf.api.statistics import similarity_threshold
from pwmf.filters.pwmf import search_size
from pwmf.paper.evidence import BOLD_WITHIN_DB, CELL, Evidence, method_label
from pwmf.paper.layout import (
    EXTENSION,
    FIVE,
    GAUSSIAN_SIGMAS,
    STAND_IN,
    TIME_TABLE,
    Comparison,
)
from pwmf.paper.studies import extra_labels
from pwmf.report.escaping import DAGGER, NO_VALUE
from pwmf.report.table import Cell, Column, Origin, Table, number, with_spread
from pwmf.study.spec.model import Noise

# Where a cell of the paper's tables comes from.


def origin_of(evidence: Evidence, cell: dict[Any, Any], title: str, form: str) -> Origin:
    """`cell` is a row of a table's data, and `form` the format of its number."""

    def by_seed(heading: str, values: pd.Series) -> pd.DataFrame:
        return pd.DataFrame({"Seed": values.index, heading: [number(x, form) for x in values]})

    if "settings" in cell:
        draws = _matching(evidence.similarity, cell, ["settings", "image", "sigma"])
        windows = f"patch_size={cell['patch_size']}, search_size={cell['search_size']}"
        rows = by_seed("DS", draws.set_index("seed")["ds"])
        return evidence.origins.of_measurement(title, windows, rows, "similarity.csv")
    runs = _matching(evidence.runs, cell | {"label": cell["method"]}, [*CELL[:-1], "label"])
    if cell["table"] != TIME_TABLE.number:
        return evidence.origins.of_runs(title, runs.index, evidence.folder.study.all_scores)
    medians = _matching(evidence.timing, cell, CELL).groupby("seed")["seconds"].median()
    parameters = evidence.origins.parameters_of(runs.index)
    return evidence.origins.of_measurement(
        title, parameters, by_seed("Seconds", medians), "timing.csv"
    )


def _matching(rows: pd.DataFrame, cell: dict[str, Any], keys: list[str]) -> pd.DataFrame:
    return rows[(rows[keys] == [cell[key] for key in keys]).all(axis="columns")]


Row = dict[Any, Any]

_METHOD_NOTES = {
    "rold-epr": "ROLD-EPR is a reconstruction, stopped at a fixed round; the paper takes the best "
    "round, which needs the clean image.",
    "nlmixf": "NLMixF is a reconstruction. Its setting for p of 0.4 and above (Table 3) was fitted "
    "to the paper's figures, so those cells are no independent test.",
    "mnf": "MNF is a reconstruction: its own parameters are unknown, so it has NLMixF's.",
    "parigi": "PARIGI follows its 2016 IPOL version; the paper quotes the 2013 article.",
    "xiao": "Xiao is a reconstruction, whose last phase is assumed. It was not tuned down to the "
    "printed values.",
    STAND_IN: "K-SVD redetect is of the same family as Zhou's method, and is not that method. It "
    "is not in the paper.",
    EXTENSION: "PWMF+ is this project's extension. It is not in the paper, and takes no part in "
    "the choice of bold.",
}


def paper_tables(evidence: Evidence) -> list[Table]:
    """Return Tables 1-8."""
    comparisons = [_comparison(evidence, table) for table in (*evidence.tables, TIME_TABLE)]
    return [_similarity(evidence), _search_sizes(), *comparisons]


def _similarity(evidence: Evidence) -> Table:
    images = [evidence.experiment.image_roles[role] for role in FIVE]
    cells = evidence.similarity_cells
    cells = cells[cells["image"].isin(images)].sort_values(["settings", "sigma"], kind="stable")
    thresholds = map(similarity_threshold, cells["sigma"], cells["patch_size"])
    cells = cells.assign(t_alpha=list(thresholds))
    table = _grid(
        evidence,
        "table1",
        "Table 1. Degree of similarity of images with Gaussian noise (alpha = 0.1)",
        cells.assign(bold=False, printed_bold=False),
        lambda row: {"Settings": row["settings"], "Image": evidence.image_label(row["image"])},
        lambda row: f"sigma {row['sigma']:g}",
        1,
        [
            "The paper's caption and rows give the printed settings, but its T_alpha and DS "
            "values are those of the inferred ones."
        ],
    )
    blanks = [Cell("")] * 2 * evidence.experiment.is_papers
    windows = cells.drop_duplicates(["settings", "sigma"]).groupby("settings")
    for block, (_, of_settings) in zip(table.blocks, windows, strict=True):
        for label, column in (("d", "patch_size"), ("D", "search_size"), ("T_alpha", "t_alpha")):
            values = [Cell(f"{round(value, 2):g}") for value in of_settings[column]]
            block.append([Cell(""), Cell(label), *(c for v in values for c in (v, *blanks))])
    return table


def _search_sizes() -> Table:
    sigmas = (0, *GAUSSIAN_SIGMAS)
    data = pd.DataFrame({"sigma": sigmas, "search_size": map(search_size, sigmas)})
    columns = [Column("", numeric=False), *(Column(f"sigma {sigma}") for sigma in sigmas)]
    row = [Cell(str(value)) for value in ("D", *data["search_size"])]
    title = "Table 2. Search window sizes of PWMF"
    return Table(
        "table2", title, columns, [[row]], data, ("Printed from the formulas for the defaults.",)
    )


def _comparison(evidence: Evidence, table: Comparison) -> Table:
    cells = evidence.cells[table.number]

    def parts(row: Row) -> dict[str, str]:
        return {
            "image": evidence.image_label(row["image"]),
            "sigma": f"sigma {row['sigma']:g}",
            "p": f"p {row['p']:g}",
            "level": Noise(row["sigma"], row["p"]).label,
        }

    def heading(row: Row) -> dict[str, str]:
        text = parts(row)
        noise = {"p": "sigma", "sigma": "p", "image": "level"}.get(table.across)
        return {
            **({"Image": text["image"]} if table.across != "image" else {}),
            **({"Noise": text[noise]} if noise else {}),
            "Method": row["method"] if row["source"] == "extra" else method_label(row["method"]),
        }

    computed = set(cells[cells["source"] == "computed"]["method"])
    notes = [note for method, note in _METHOD_NOTES.items() if method in computed]
    if table is TIME_TABLE:
        machine = evidence.timing["processor"].iloc[0]
        notes = [
            f"One thread of {machine}, after warm-up, with no other job of this study running. "
            "The methods are called in turn, and each draw's time is the median of its calls."
        ]
        if evidence.experiment.is_papers:
            notes.append("The paper's times are from MATLAB on a 2.13 GHz Core i3.")
        notes += [_METHOD_NOTES[EXTENSION]] * (EXTENSION in computed)
    else:
        notes.insert(
            0, f"Bold: the best of a comparison, and any less than {BOLD_WITHIN_DB} dB below it."
        )
        left_out = [
            method_label(name) for name in table.methods if name not in set(cells["method"])
        ]
        notes += [f"Not run for this table: {', '.join(left_out)}."] * bool(left_out)
        if len(cells) > len(evidence.papers_cells[table.number]):
            notes.append("Cells that the paper's table lacks take no part in any verdict.")
        if extra_labels(evidence.folder.study):
            cells = pd.concat([cells, extra := evidence.extra_cells(table)], ignore_index=True)
            added = ", ".join(extra["method"].unique()) or "none that suits this table"
            notes.append(
                f"Added by extra_methods, and no part of the choice of bold or of any "
                f"verdict: {added}."
            )
    title = f"Table {table.number}. {table.title}"
    block = 2 if table.across in ("p", "sigma") else 1
    return _grid(
        evidence,
        f"table{table.number}",
        title,
        cells,
        heading,
        lambda row: parts(row)[table.across],
        block,
        notes,
    )


def _grid(
    evidence: Evidence,
    name: str,
    title: str,
    cells: pd.DataFrame,
    heading: Callable[[Row], dict[str, str]],
    across: Callable[[Row], str],
    block_keys: int,
    notes: list[str],
) -> Table:
    """Lay cells out under `across`, in rows named by `heading`, whose first keys make blocks."""
    compared = evidence.experiment.is_papers
    parts = ["ours", "paper", "diff."] if compared else [""]
    records = cells.to_dict("records")
    groups = list(dict.fromkeys(map(across, records)))
    blocks: dict[tuple[str, ...], dict[tuple[str, ...], dict[str, list[Cell]]]] = {}
    for row in records:
        key = tuple(heading(row).values())
        form = ".4f" if name == "table8" else ".3f" if name == "table1" else ".2f"
        entry = _entry(row, form)
        if row["source"] != "quoted":
            place = ", ".join([*key, across(row)])
            entry[0] = entry[0]._replace(origin=partial(origin_of, evidence, row, place, form))
        blocks.setdefault(key[:block_keys], {}).setdefault(key, {})[across(row)] = entry
    rows = [
        [
            [Cell("" if index and n < block_keys else text) for n, text in enumerate(key)]
            + [cell for g in groups for cell in entries.get(g, [Cell(NO_VALUE)] * 3)[: len(parts)]]
            for index, (key, entries) in enumerate(block.items())
        ]
        for block in blocks.values()
    ]
    columns = [Column(text, numeric=False) for text in heading(records[0])]
    columns += [Column(part, g) if compared else Column(g) for g in groups for part in parts]

    draws = f"mean ± standard deviation over {evidence.seeds} noise draws"
    first = [f"Our values: {draws if evidence.seeds > 1 else 'one noise draw'}."]
    if (cells["source"] == "quoted").any():
        first.append(f"{DAGGER} Quoted from the paper, and not computed in this study.")
    data = cells.round({"mean": 4, "std": 4, "difference": 4, "t_alpha": 2})
    if not compared:
        data = data.drop(columns=["printed", "difference", "printed_bold"])
    return Table(name, title, columns, rows, data, (*first, *notes))


def _entry(row: Row, form: str) -> list[Cell]:
    printed = number(row["printed"], ".1f" if row.get("table") == TIME_TABLE.number else ".2f")
    return [
        Cell(with_spread(row["mean"], row["std"], form), row["bold"]),
        Cell(printed + DAGGER * (row["source"] == "quoted"), row["printed_bold"]),
        Cell(number(row["difference"], "+.3f" if form == ".3f" else "+.2f")),
    ]
