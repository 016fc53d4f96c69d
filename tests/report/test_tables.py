import subprocess

import pandas as pd
import pytest

from pwmf.report.escaping import SPELLED, latex, markdown
from pwmf.report.table import Table
from pwmf.report.table_files import write_table
from pwmf.study.results.csv_text import read_csv, write_csv
from support.manuscript import compile_in_article
from support.pipeline import program

AWKWARD = ["=1+1", "a_b & 100%", "[x] é ß ą 漢", r"\input{x} $y$ #^~", '<b>"q"</b>|', "-2", "@x"]


@pytest.fixture
def awkward(tmp_path):
    data = pd.DataFrame({"name": AWKWARD, "value": -1.5})
    shown = {"name": (AWKWARD[1], ""), "value": ("v", ".1f")}
    write_table(Table.of("awkward", AWKWARD[3], data, shown, *AWKWARD), tmp_path, {})
    return tmp_path / "awkward"


def test_text_is_no_formula_in_a_spreadsheet(awkward):
    table = pd.read_csv(awkward.with_suffix(".csv"))
    assert table["name"].tolist() == ["'=1+1", *AWKWARD[1:5], "'-2", "'@x"]
    assert (table["value"] == -1.5).all()


def test_text_comes_back_from_a_csv_file_as_it_was(tmp_path):
    names = [*AWKWARD, "'=quoted", "'tis", "007", "NA", "nan", "True", 'a,"b"\nc']
    write_csv(pd.DataFrame({"=name": names}), tmp_path / "names.csv")
    assert read_csv(tmp_path / "names.csv", ["=name"])["=name"].tolist() == names


def test_escaping():
    assert markdown("sigma_m _x_ a|b <i>") == r"sigma_m \_x\_ a\|b \<i\>"
    assert latex("a_b & 5% é 漢") == r"a\_b \& 5\% é {[}U+6F22{]}"


def test_awkward_text_compiles_as_latex(awkward):
    command = [program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "awkward.tex"]
    result = subprocess.run(command, cwd=awkward.parent, capture_output=True)
    assert result.returncode == 0, result.stdout
    compile_in_article(awkward.parent / "latex")


def test_greek_and_signs_are_spelled_and_all_of_them_compile_without_packages(tmp_path):
    assert latex("TV λ=0.1") == r"TV $\lambda$=0.1" and "$$" not in latex("αβ")
    letters = [
        character
        for character in map(chr, range(32, 0x2300))
        if character.isascii() or SPELLED.fullmatch(character)
    ]
    texts = ["".join(letters[start : start + 10]) for start in range(0, len(letters), 10)]
    table = Table.of("letters", "\n".join(texts), pd.DataFrame({"a": texts}), {"a": ("a", "")})
    write_table(table, tmp_path, {})
    compile_in_article(tmp_path / "latex")
