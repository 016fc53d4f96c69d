"""What a sweep's page says first, and what it gives a manuscript."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

from pwmf.core.errors import InputError
from pwmf.pipeline.reports import report_finished_runs
from pwmf.report.contents import PagePart
from pwmf.report.sweep.crops import most_detailed
from pwmf.report.sweep.sweep_report import SweepReport
from support.manuscript import compile_in_article
from support.pipeline import execute, folder_of, pending, study_of

pytestmark = pytest.mark.usefixtures("images")

# An image's grey level says which shift restores it.
MINE = """
def shift(noisy, sigma, p, by=0):
    return noisy + by - (noisy.mean() - 100).round()
"""
BEST = {"a": [1, 2, 2, 5], "b": [8, 9, 9, 9]}
COMMON = "sigma: 0.5\nscores: psnr\n"


@pytest.fixture
def images(folder):
    Path("mine.py").write_text(MINE)
    for name, shifts in BEST.items():
        Path(name).mkdir()
        for number, by in enumerate(shifts):
            np.save(f"{name}/{name}{number}.npy", np.full((16, 20), 100 + by, np.uint8))


def report_of(text):
    execute(study := study_of(text))
    return SweepReport(folder_of(study))


def swept(values, images="a/*", more=""):
    method = f"{{name: 'mine:shift', label: mine, by: {values}}}"
    return report_of(f"images: {images}\n{COMMON}methods: [{method}{more}]\n")


def test_the_held_out_score_leads_with_the_lead_and_its_interval():
    report = swept([1, 3, 5], more=", {name: 'mine:shift', label: far, by: 30}")
    found = report.findings()
    [best] = found.leading[1].data.query("method == 'mine'").to_dict("records")
    assert best["held_out_psnr"] < best["psnr"] - 1
    mine, far = (outcome.runs["psnr"] for outcome in report.outcomes.judged)
    low, high = ttest_rel(mine, far).confidence_interval()
    assert found.answer[0] == (
        f"On a/* at sigma 0.5, p 0, mine is best, with a mean PSNR of "
        f"{best['held_out_psnr']:.2f} dB on 4 held-out images. It leads far by "
        f"{(mine - far).mean():.2f} dB (95% interval {low:+.2f} to {high:+.2f} over 4 images)."
    )
    assert found.leading[0].data["psnr"][0] == pytest.approx(best["held_out_psnr"], abs=1e-4)


def test_each_set_has_its_own_setting_scores_and_pictures():
    report = swept([0, 2, 9, 12], images="[a/*, b/*]")
    found = report.findings()
    board, best = (table.data for table in found.leading)
    assert best[["image_set", "by"]].to_numpy().tolist() == [["a/*", 2], ["b/*", 9]]
    assert board["psnr"].tolist() == pytest.approx(best["held_out_psnr"].tolist(), abs=1e-4)
    assert found.answer[2:] == ["For mine at sigma 0.5, p 0, use by=2 (on a/*) and by=9 (on b/*)."]
    assert [case.image.name for case in report.study.shown] == ["a0", "a1", "a2", "b0", "b1", "b2"]


@pytest.mark.parametrize(
    ("values", "advice"),
    [
        ([20, 30], "Tuning did not help .*: keep the default parameters.$"),
        (
            [-3, 4, 6],
            r"use by=6, .* widen the range: the best by, 6, is at the upper end\. On the test",
        ),
        ([4, 9, 20], r"use by=9, [^:]*\)\. On the test images it beats the defaults by [^:]*\)\.$"),
    ],
)
def test_the_answer_says_to_keep_the_defaults_or_to_widen_the_range(values, advice):
    for number in range(4):
        np.save(f"t{number}.npy", np.full((16, 16 + number), 109, np.uint8))
    assert re.search(advice, swept(values, images="b/*\ntune_on: t?.npy").findings().answer[1])


def test_paired_levels_make_one_plot_and_heat_maps_come_last():
    text = "images: a/*\nscores: psnr\nlevels: [{p: 0.1}, {sigma: 5, p: 0.2}, {sigma: 9, p: 0.3}]\n"
    report = report_of(text + "methods: {name: pwmf, sigma_m: [5, 9], sigma_i: [40, 60]}")
    charts = report.charts()
    [axes] = charts["psnr-levels"].draw().axes
    assert len(axes.lines[0].get_ydata()) == 3
    assert charts["psnr-sigma"].place is charts["psnr-p"].place is PagePart.FILE_ONLY
    assert charts["heatmap-1-pwmf-sigma_m-sigma_i"].place is PagePart.FOLDED


def test_the_table_of_images_has_their_means():
    report = swept(2, more=", {name: 'mine:shift', label: other, by: 5}")
    table = next(table for table in report.findings().tables if table.name == "per-image")
    assert [column.name for column in table.columns] == ["Image", "mine", "other"]
    [rows] = table.blocks
    assert [(row[0].text, row[1].bold) for row in rows] == [
        *(("a0", True), ("a1", True), ("a2", True), ("a3", False), ("Mean", True))
    ]
    measured = report.runs.set_index(["label", "image"])["psnr"]
    assert table.data.set_index(["method", "image"])["psnr"].to_dict() == measured.to_dict()
    assert rows[-1][2].text == f"{measured['other'].mean():.2f}"


PUBLISHED = "method,images,sigma,p,psnr,source\nBM3D,a/*,0.5,0,99.5,Dabov & al.\nX,set12,5,0,1,\n"
MANUSCRIPT = f"""images: a/*
{COMMON}methods: [{{name: "mine:shift", label: ours, by: [1, 2]}}, {{name: trif, label: "50% λ_1"}}]
"""
PRESENTED = r"""quoted: published.csv
latex_labels: {ours: 'Ours ($\lambda = 0.1$)', BM3D: '\textsc{Bm3d}'}
details: {image: a2, top: 3, left: 10, side: 8}
"""


def test_the_tables_compile_in_an_article_with_quoted_rows_and_labels(blank_figures):
    Path("published.csv").write_text(PUBLISHED)
    plain = report_of(MANUSCRIPT).findings()
    assert pending(study_of(MANUSCRIPT + PRESENTED)) == []
    report = report_of(MANUSCRIPT + PRESENTED)
    report_finished_runs(report.folder.path)
    tables = report.folder.path / "tables"
    board = pd.read_csv(tables / "leaderboard.csv")
    assert board[["method", "psnr", "psnr_best", "quoted"]].to_numpy().tolist()[2] == [
        "BM3D",
        99.5,
        False,
        True,
    ]
    assert (
        board["psnr_lead_significant"][:2].fillna(0).tolist()
        == plain.leading[0].data["psnr_lead_significant"].fillna(0).tolist()
    )
    assert "BM3D" not in (tables / "differences.csv").read_text()
    assert (
        "Better, but not measured here: BM3D (quoted) has 99.50 dB." in report.findings().answer[0]
    )

    fragment = (tables / "latex" / "leaderboard.tex").read_text()
    for text in (
        r"{Ours ($\lambda = 0.1$)}",
        r"{\textsc{Bm3d} (quoted)} & 99.50",
        r"50\% $\lambda$\_1",
    ):
        assert text in fragment
    assert len(list(tables.glob("latex/*"))) == len(list(tables.glob("*.csv"))) == 6
    assert "Overfull" not in compile_in_article(tables / "latex")

    shown = [axes for axes in report.charts()["crops"].draw().axes if axes.images]
    assert [axes.images[0].get_array().shape for axes in shown] == [(16, 20), *[(8, 8)] * 3]
    psnr = report.runs.query("image == 'a2' and method == 'trif'")["psnr"].item()
    assert shown[-1].get_title() == f"50% λ_1\n{psnr:.2f} dB"
    page = (report.folder.path / "report.html").read_text()
    order = [
        page.index(f'id="{name}"') for name in ("answer", "leaderboard", "figure-crops", "figures")
    ]
    assert order == sorted(order)


@pytest.mark.parametrize(
    "content",
    [
        PUBLISHED.encode("utf-8-sig").replace(b"\n", b"\r\n"),
        f"Table 2; PSNR, in dB\n\n{PUBLISHED}* from the authors' page\n".encode(),
        PUBLISHED.replace("source\n", "source,remarks\n").replace("al.", "al.,best of 3").encode(),
        PUBLISHED.replace(",", "\t").encode("utf-16"),
        ("sep=;\n" + PUBLISHED.replace(",", ";").replace(".5", ",5") + ";;;;;\n").encode(),
        b'\r Method , Images,Sigma,P,PSNR,SSIM,Source,\r"BM3D", a/* ,.50,0%,99.5 dB,-,Dabov & al.',
    ],
)
def test_the_quoted_file_is_read_however_it_was_saved(content):
    Path("published.csv").write_bytes(content)
    [row] = study_of(f"{MANUSCRIPT}quoted: published.csv").quoted
    assert json.dumps([row["scores"], row["source"]]) == '[{"psnr": 99.5}, "Dabov & al."]'


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("psnr,", "pnsr,", "unknown column 'pnsr'; did you mean 'psnr'"),
        ("images,", "", "lacks the column 'images'"),
        ("BM3D,a/*", "BM3D,b/*", "line 2: unknown set of images 'b/\\*'"),
        ("99.5", "high", "line 2: psnr must be a number"),
        ("99.5", "99,5", "line 2: has a cell that is under no heading"),
        ("0.5,0,", "0.5,20,", "p is a share from 0 to 1"),
        ("X,set12,5,", "BM3D,a/*,0.5,", "line 3: BM3D has other numbers"),
        ("quoted: published", "quoted: absent", "No such file"),
        ("{ours:", "{our:", "unknown label 'our'; did you mean 'ours'"),
        ("0.1$)", "0.1)", "must come in pairs"),
        ("Ours (", "A & B (", r"write & as \\&"),
        ("image: a2", "image: a9", "details: unknown image 'a9'"),
        ("left: 10", "left: 13", "does not fit in a2, which is 20x16"),
        ("top: 3, ", "", "give both top and left"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(old, new, cause):
    Path("published.csv").write_text(PUBLISHED.replace(old, new))
    with pytest.raises(InputError, match=cause):
        study_of(MANUSCRIPT + PRESENTED.replace(old, new))


@pytest.mark.parametrize("side", [15, 16])
def test_the_region_is_the_most_detailed_square_of_the_clean_image(side):
    clean = np.zeros((60, 80))
    clean[34:42, 54:62] = 200
    top, left = most_detailed(clean, side)
    assert abs(top + side / 2 - 38) <= 0.5 and abs(left + side / 2 - 58) <= 0.5
    assert most_detailed(clean[:side, :side], side) == (0, 0)


def test_a_quoted_row_and_a_latex_label_can_name_a_noise_level():
    text = "images: a/*\nnoise: {name: camera, photons: [30, 300]}\nquoted: published.csv\n"
    Path("published.csv").write_text("method,images,sigma,p,psnr,noise\nX,a/*,,,20,\n")
    with pytest.raises(InputError, match="in a column `noise`, as in 'photons 30'"):
        study_of(text)
    Path("published.csv").write_text("method,images,sigma,p,psnr,noise\nX,a/*,,,20,photons 300\n")
    [row] = study_of(text).quoted
    assert row["level"] == "camera noise, photons 300, read_noise 0, hot 0"
    labels = {row["level"]: "bright", "a/*": "A"}
    assert study_of(f"{text}latex_labels: {json.dumps(labels)}").latex_labels == labels
