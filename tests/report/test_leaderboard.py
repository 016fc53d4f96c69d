import subprocess
from pathlib import Path

import imageio.v3 as imageio
import numpy as np
import pytest
from scipy.stats import ttest_rel

from pwmf.report.sweep.sweep_report import SweepReport
from pwmf.report.table_files import write_table
from support.pipeline import execute, folder_of, program, study_of

CLEAR, UNCLEAR = [1.0, 1.1, 0.9, 1.0], [3.0, -1.0, 2.0, -2.0]


def report_with_leads(sigmas):
    """The second method's lead is clear on the glob's images, and unclear on the others."""
    for number in range(4):
        imageio.imwrite(f"{number}.png", np.full((16, 16), 50 * number, np.uint8))
    study = study_of(
        f"images: ['*.png', camera, brick, grass, gravel]\ncrop: 16\nsigma: {sigmas}\nclip: true\n"
        "methods: [pwmf, {name: pwmf, label: 'A & B', sigma_m: 9}]"
    )
    execute(study)
    report = SweepReport(folder_of(study))
    leads = dict(zip((image.name for image in study.images), CLEAR + UNCLEAR, strict=True))
    report.runs["psnr"] = 30 + report.runs["image"].map(leads) * (report.runs["label"] != "pwmf")
    return report


def test_the_best_is_bold_and_an_unsure_lead_is_marked(folder):
    assert ttest_rel(CLEAR, [0] * 4).pvalue < 0.05 < ttest_rel(UNCLEAR, [0] * 4).pvalue
    report = report_with_leads([10, 20])
    [table] = report.findings().leading
    lines = table.as_markdown().splitlines()
    assert lines[2].startswith("| Images | Method | sigma 10, p 0: PSNR | sigma 10, p 0: SSIM |")
    assert [line.split(" | ")[:3] for line in lines[4:8]] == [
        [r"| \*.png", "pwmf", "30.00"],
        ["| ", r"A \& B", "**31.00**"],
        ["| others", "pwmf", "30.00"],
        ["| ", r"A \& B", "**30.50\N{DOUBLE DAGGER}**"],
    ]
    best = table.data.query("psnr_best and sigma == 10")
    assert best["psnr_lead_significant"].tolist() == [True, False]

    [gains] = [
        line
        for line in report.charts()["psnr-gain"].draw().axes[0].lines
        if line.get_marker() != "None"
    ]
    assert gains.get_ydata() == pytest.approx(sorted(CLEAR))


@pytest.mark.parametrize("levels", [4, 5])
def test_it_fits_a_page_with_any_number_of_levels(folder, levels):
    write_table(report_with_leads(list(range(1, levels + 1))).findings().leading[0], Path(), {})
    command = [program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "leaderboard.tex"]
    result = subprocess.run(command, capture_output=True)
    assert result.returncode == 0 and b"Overfull" not in result.stdout, result.stdout
