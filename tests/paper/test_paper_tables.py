import numpy as np
import pandas as pd
import pytest

from pwmf.paper.agreement import (
    agreement_answer,
    agreement_tables,
    beyond_chance,
    offsets_table,
    split_differences,
)
from pwmf.paper.claims import (
    FAILS,
    HOLDS,
    PARTLY,
    UNDECIDED,
    UNTESTED,
    _quality_claims,
    graded,
    lead_verdict,
    median_ratio,
    speed_claims,
)
from pwmf.paper.evidence import Evidence, printed_values
from pwmf.paper.figures import agreement_figure, difference_map
from pwmf.paper.reference import departures, write_reference
from pwmf.paper.studies import built_in_study
from pwmf.paper.tables import paper_tables
from pwmf.report.table_files import write_table
from pwmf.study.spec.config import Config
from support.pipeline import folder_of


@pytest.fixture
def evidence(folder):
    """Made-up measurements for `paper`: the printed values, with one cell a decibel low."""
    study = built_in_study("paper", seeds=2)
    printed = printed_values().drop_duplicates(["image", "sigma", "p", "method", "quantity"])
    draws = printed.merge(pd.DataFrame({"seed": [0, 1]}), how="cross")
    runs = draws[draws["quantity"] == "psnr"].eval("psnr = value + seed / 10 - 0.05")
    runs.loc[
        runs.eval("image == 'boats' and sigma == 0 and p == 0.2 and method == 'pwmf'"), "psnr"
    ] -= 1
    stored = folder_of(study)
    stored.path.mkdir(parents=True)
    times = draws[draws["quantity"] == "seconds"].assign(seconds=0.01, processor="any")
    times.to_csv(stored.path / "timing.csv")
    ds = draws[draws["quantity"] == "ds"].eval("ds = value")
    ds.assign(settings="inferred", patch_size=7, search_size=9).to_csv(
        stored.path / "similarity.csv"
    )
    return Evidence(stored, runs.assign(label=runs["method"]))


def test_the_cells_are_the_papers(evidence):
    cells = pd.concat(evidence.cells.values())
    assert cells["printed"].count() == (printed_values()["table"] > 1).sum()
    assert evidence.psnr_cells["method"].value_counts()[["pwmf", "trif"]].tolist() == [59, 50]


def with_grid(evidence, grids):
    """Return the evidence of another grid, in which every cell that the paper lacks scores 1 dB."""
    study = built_in_study("paper", 2, grids=Config.parse({"paper": grids}).paper)
    runs = pd.DataFrame(
        {"image": run.case.image.name, "sigma": run.case.noise.sigma, "p": run.case.noise.p}
        | {"seed": run.seed, "method": run_group.denoiser.name, "label": run_group.label}
        for run_group in study.run_groups
        for run in run_group.runs()
    )
    runs = runs.merge(evidence.runs[[*runs.columns, "psnr"]], how="left").fillna({"psnr": 1.0})
    return Evidence(folder_of(study), runs)


def findings(evidence):
    tables = [*agreement_tables(evidence), offsets_table(evidence)]
    texts = [table.as_markdown() for table in tables]
    return [*_quality_claims(evidence)], agreement_answer(evidence), texts


def test_a_cell_that_the_paper_lacks_has_no_printed_value_and_no_say(evidence):
    wider = {"table4": {"p": [0.1, 0.2, 0.3]}, "table7": {"images": ["lena", "boats", "camera"]}}
    changed = with_grid(evidence, wider)
    assert findings(changed) == findings(with_grid(evidence, {}))
    for number, added in ((4, "p == 0.1"), (7, "image != 'lena'")):
        cells = changed.cells[number].query(added)
        assert cells["mean"].notna().all() and cells["printed"].count() == 0 < len(cells)


@pytest.mark.parametrize("tables", [[3], [4, 5, 6, 7], [3, 4, 5, 6, 7]])
@pytest.mark.parametrize("grid", [{"images": "camera"}, {"sigma": 7, "p": 0}, {"images": "lena"}])
def test_a_grid_may_leave_the_papers_cells_out(evidence, tables, grid):
    changed = with_grid(evidence, {f"table{number}": grid for number in tables})
    claims, answer, _ = findings(changed)
    assert len(paper_tables(changed)) == 8 and agreement_figure(changed) and difference_map(changed)
    assert "The paper prints 59 scores for PWMF." not in answer[0]
    if grid != {"images": "lena"}:
        about = [
            verdict
            for claim, verdict in claims
            if any(f"Table {number}" in claim for number in tables)
        ]
        assert {verdict for verdict, _ in about} == {UNTESTED}


def test_the_figures_do_not_need_the_times_which_are_no_input_of_theirs(evidence):
    (evidence.folder.path / "timing.csv").unlink()
    assert len(agreement_figure(evidence).axes) == 2 and len(difference_map(evidence).axes) > 2


def test_the_bold_rule_gives_the_papers_own_bold(evidence):
    def bold(table, query):
        cells = evidence.cells[table].query(query)
        return cells[cells["printed_bold"]]["method"].tolist()

    assert bold(3, "image == 'bridge' and p == 0.4") == ["parigi", "pwmf"]
    assert bold(4, "image == 'peppers512' and sigma == 10 and p == 0.3") == ["nlmixf"]
    assert bold(4, "image == 'bridge' and sigma == 20 and p == 0.3") == ["pwmf"]
    assert bold(6, "p == 0.3") == ["zhou", "pwmf"]


def test_a_quoted_number_is_marked_and_never_ours(evidence):
    table = paper_tables(evidence)[5]
    assert "| Zhou | \N{EN DASH} | **34.25\N{DAGGER}** |" in table.as_markdown()
    assert "| PWMF | 34.10 ± 0.07 | 34.10 | +0.00 |" in table.as_markdown()
    assert table.data.query("method == 'zhou'")["mean"].isna().all()


def test_the_summary_names_the_cell_that_is_off(evidence):
    summary, off = (table.data for table in agreement_tables(evidence))
    assert off[["image", "p", "method", "difference"]].to_numpy().tolist() == [
        ["boats", 0.2, "pwmf", -1]
    ]
    assert summary.iloc[0][["cells", "mean_absolute", "off"]].tolist() == [59, round(1 / 59, 4), 1]


def test_the_reference_check_notices_a_change_beyond_rounding(evidence, folder):
    fresh = evidence.folder.path
    (fresh / "summary.md").touch()
    (fresh / "provenance.json").write_text('{"runs": {"planned": 1, "finished": 1}, "methods": {}}')
    for table in paper_tables(evidence):
        write_table(table, fresh / "tables", {})
    write_reference(fresh, folder / "kept")
    table4 = pd.read_csv(fresh / "tables" / "table4.csv")
    table4.loc[[0, 1], "mean"] += [0.0008, 0.002]
    table4[:-1].to_csv(fresh / "tables" / "table4.csv", index=False)
    found = list(departures(fresh, folder / "kept"))
    assert len(found) == 2 and "lena, sigma 10.0, p 0.2, method nlmixf" in " ".join(found)


@pytest.mark.parametrize(("wins", "expected"), [(10, HOLDS), (9, HOLDS), (5, PARTLY), (4, FAILS)])
def test_verdicts_follow_the_measurements(wins, expected):
    scores = pd.DataFrame({"pwmf": [31] * wins + [29] * (10 - wins), "trif": 30})
    assert lead_verdict(scores, ["trif"])[0] == expected
    assert lead_verdict(scores, ["trif", "parigi"])[0] == f"{expected}, without PARIGI"
    assert lead_verdict(scores, ["parigi"])[0] == UNTESTED


def test_the_split_finds_offsets_that_were_put_in(evidence):
    cells = evidence.psnr_cells.assign(difference=0.0)
    cells["difference"] += 0.4 * (cells["image"] == "boats") - 0.1 * (cells["method"] == "trif")
    split = split_differences(cells)
    assert split.by_image["boats"] - split.by_image["lena"] == pytest.approx(0.4)
    assert split.by_method["trif"] - split.by_method["pwmf"] == pytest.approx(-0.1)
    assert split.share("remainder") == pytest.approx(0, abs=1e-9)
    assert split.share("image") > 0.8 and split.share("image") + split.share(
        "method"
    ) == pytest.approx(1)


def test_chance_puts_as_many_cells_off_as_is_said():
    draws = np.random.default_rng(0).normal(size=(20_000, 6))
    ours = pd.DataFrame(draws[:, 1:])
    cells = pd.DataFrame({"difference": ours.mean(axis=1) - draws[:, 0], "std": ours.std(axis=1)})
    count, expected = beyond_chance(cells.assign(seeds=5))
    assert count == pytest.approx(expected, rel=0.1)


def test_the_interval_of_a_ratio_covers_its_median():
    samples = np.random.default_rng(0).lognormal(size=(2000, 25))
    covered = [ratio.low < 1 < ratio.high for ratio in map(median_ratio, samples)]
    assert 0.94 < np.mean(covered) < 0.98
    assert graded([median_ratio(np.array([5.0, 6, 7]))], 1, 1) == UNDECIDED


@pytest.mark.parametrize(
    ("ratio", "expected"),
    [
        (0.7, [FAILS, FAILS]),
        (1.003, [FAILS, UNDECIDED]),
        (1.25, [UNDECIDED, HOLDS]),
        (1.6, [PARTLY, HOLDS]),
        (3, [HOLDS, HOLDS]),
    ],
)
def test_a_claim_of_speed_is_undecided_near_its_threshold(ratio, expected):
    rows = [
        {"sigma": sigma, "seed": 0, "round": n, "method": method}
        | {"seconds": (1 + n) * (1 if method == "pwmf" else ratio * (0.88 + n / 100))}
        for sigma in (10, 20)
        for n in range(25)
        for method in ("pwmf", "trif", "nlmixf")
    ]
    assert [verdict for _, (verdict, _) in speed_claims(pd.DataFrame(rows))] == expected
