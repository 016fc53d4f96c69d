from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import pwmf
from support.pipeline import prepare, study_of


def test_explain_draws_a_picture_and_replaces_nothing(cli, noisy):
    line = "explain noisy.png why.png --at 40,7 --sigma 10 --p 0.2 --set search-size=5"
    before, after = cli(line).out.rpartition(", ")[2].split(" becomes ")
    assert float(before) == noisy[40, 7] and Image.open("why.png").width > 500
    assert float(after) == pytest.approx(pwmf.denoise(noisy, 10, 0.2, search_size=5)[40, 7], 1e-4)
    assert "already exists" in cli(line).err
    assert "never replaced" in cli("explain noisy.png noisy.png --at 1,1 --force").err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("why.png --at 40", "--at takes ROW,COLUMN"),
        ("why.png --at 96,0", "from 0 to 95"),
        ("why.tif --at 1,1", "must end in one of .png"),
        ("why.png --at 1,1 --set at=2", "unknown pwmf parameter"),
    ],
)
def test_explain_refuses_bad_input(cli, noisy, words, cause):
    outcome = cli(f"explain noisy.png {words}")
    assert outcome.status == 1 and cause in outcome.err and not list(Path().glob("why.*"))


@pytest.mark.parametrize("depth", [8, 16])
def test_both_take_the_stack_of_seeds_in_a_studys_noisy_file(cli, clean, depth):
    Image.fromarray(clean if depth == 8 else clean.astype(np.uint16) * 257).save("clean.png")
    prepare(study_of("images: clean.png\nsigma: 30\np: 0.2\nseeds: 3"))
    stack = "results/study/noisy/clean/sigma30_p0.2.tif"
    expected = [pwmf.psnr(clean, page, data_range=255) for page in tifffile.imread(stack)]
    record = cli(f"score clean.png {stack} --json").json
    assert [page["psnr"] for page in record["pages"]] == pytest.approx(expected)
    assert record["psnr"] == pytest.approx(np.mean(expected))
    assert "has 3 pages" in cli(f"score {stack} clean.png").err
    assert "first page" in cli(f"explain {stack} why.png --at 5,5 --sigma 30 --p 0.2").err
