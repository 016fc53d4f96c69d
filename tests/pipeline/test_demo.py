"""`demo` from end to end, on small crops."""

import json
import re
import subprocess
import zipfile

import pandas as pd
import pytest

from support.pipeline import program, run_pwmf

pytestmark = pytest.mark.xdist_group("demo")

SETTINGS = ("--config", "seeds=2", "demo_crop=64")


def test_with_no_images_at_hand_it_builds_demo_and_says_so_once(demo):
    results, printed = demo
    assert printed.count("pwmf run paper") == 1
    assert (
        re.search(r"Progress: (\d+) of \1 runs", printed)
        and f"The results are in {results}" in printed
    )


def test_every_table_and_figure_is_there(demo):
    results, _ = demo
    tables = [f"tables/table{n}.{kind}" for n in range(1, 9) for kind in ("csv", "md", "tex")]
    figures = [f"figures/figure{n}.{kind}" for n in range(1, 6) for kind in ("png", "pdf")]
    for name in (*tables, *figures, "figures/extension.png", "figures/theorem2.png", "summary.md"):
        assert (results / name).stat().st_size > 20, name


def test_tables_are_means_of_the_measurements(demo):
    results, _ = demo
    cell = "image == 'camera' and sigma == 20 and p == 0.3 and method == 'pwmf'"
    runs = pd.read_csv(results / "measurements.csv").query(cell)["psnr"]
    [row] = pd.read_csv(results / "tables" / "table4.csv").query(cell).to_dict("records")
    assert (row["mean"], row["std"], row["seeds"]) == pytest.approx(
        (runs.mean(), runs.std(), 2), abs=1e-4
    )


def test_it_shows_neither_the_papers_images_nor_its_values(demo):
    results, _ = demo
    for path in [
        *results.glob("tables/**/*.*"),
        *filter(lambda path: path.is_file(), results.iterdir()),
    ]:
        text = re.sub(r"base64,[\w+/=]+", "", path.read_text(encoding="utf-8"))
        assert not re.search(r"(?i)\b(lena|bridge|peppers\d*|boats|barbara|cameraman)\b", text), (
            path
        )
        assert "\N{DAGGER}" not in text and ",printed," not in text.partition("\n")[0], path


def test_provenance(demo):
    record = json.loads((demo[0] / "provenance.json").read_text())
    assert (record["format_version"], record["study"]["seeds"], len(record["images"])) == (4, 2, 7)
    assert record["packages"]["numba"] and record["processor"] and record["source_revision"]


def test_a_second_run_does_nothing(demo):
    result = run_pwmf(demo[0].parents[1], "run", "demo", *SETTINGS)
    assert result.returncode == 0 and "Nothing to be done" in result.stdout


def test_the_tables_compile_and_fit_the_page(demo, tmp_path):
    for source in demo[0].glob("tables/*.tex"):
        command = [program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", source]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True)
        assert result.returncode == 0 and b"Overfull" not in result.stdout, result.stdout


def test_snakemakes_own_report(demo, tmp_path):
    target = tmp_path / "report.zip"
    result = run_pwmf(demo[0].parents[1], "run", "demo", "--report", target, *SETTINGS)
    assert result.returncode == 0, result.stdout
    assert any(name.endswith("figure2.png") for name in zipfile.ZipFile(target).namelist())
