"""A report says no more than it knows, whatever is odd about the runs."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from skimage import data

from pwmf.files.catalogue import BUNDLED
from pwmf.filters.registry import METHOD_NAMES, get_method
from pwmf.report.intervals import Contestant, advantage
from pwmf.report.sweep.answer import RECONSTRUCTED, answer, caveat
from pwmf.report.sweep.sweep_report import SweepReport
from pwmf.scores.registry import get_score
from pwmf.study.results.folder import ResultsFolder
from support.pipeline import execute, folder_of, study_of

pytestmark = pytest.mark.usefixtures("images")

# Image n is flat, at 20 n + 20. A method's error on it is looked up, so each PSNR is known.
LOOKUP = """
import json, numpy as np
def f(noisy, sigma, p, kind="default", idle=0):
    number = int(round(noisy.mean() / 20)) - 1
    errors = json.load(open("errors.json"))[kind]
    error = errors[number % len(errors)]
    return np.full(noisy.shape, 20 * number + 20 + (np.nan if error is None else error))
"""


@pytest.fixture
def images(folder):
    Path("own.py").write_text(LOOKUP)
    for number in range(10):
        place = Path("test" if number < 5 else "tune")
        place.mkdir(exist_ok=True)
        np.save(place / f"i{number}.npy", np.full((16, 16), 20 * number + 20, np.uint8))


def report(errors, methods, more="", images="test/*", levels="sigma: 1"):
    Path("errors.json").write_text(pd.Series({"default": [9]} | errors).to_json())
    entries = (
        f"{{name: 'own:f', label: {label}, kind: {names}}}" for label, names in methods.items()
    )
    text = f"images: {images}\n{levels}\nscores: psnr\n{more}\nmethods: [{', '.join(entries)}]"
    execute(study := study_of(text))
    return SweepReport(ResultsFolder(folder_of(study).path))


def findings(*arguments):
    found = report(*arguments).marked_findings()
    return " ".join(found.answer), {table.name: table for table in found.leading + found.tables}


def mean_psnr(errors):
    return np.mean(20 * np.log10(255 / np.array(errors, float)))


def sentences(text):
    return re.split(r"(?<=\.) (?=[A-Z])", text)


@pytest.mark.parametrize("exact", [0, 1e-5])
@pytest.mark.parametrize("more", ["", "tune_on: tune/*"])
def test_an_exact_result_picks_no_setting_and_moves_no_other_method(exact, more):
    errors = {"flat": [exact, 4, 4, 4, 4], "good": [2, 2, 2.1, 2.2, 2], "other": [3, 3, 3, 3, 5]}
    text, tables = findings(errors, {"mine": "[flat, good]", "other": "other"}, more)
    board = tables["leaderboard"].data.set_index("method")
    assert tables["best"].data["parameters"][0] == "kind=good" and board["psnr_best"]["mine"]
    assert board["psnr"]["mine"] == pytest.approx(mean_psnr(errors["good"][not more :]), abs=1e-4)
    assert board["psnr"]["other"] == pytest.approx(mean_psnr(errors["other"]), abs=1e-4)
    assert f"The result of mine is exact on {'i5' if more else 'i0'}," in text


def test_a_setting_that_fails_is_dropped_and_named_and_the_images_stay():
    errors = {"bad": [None, None, None, 5, 5], "good": [2], "other": [3, 4]}
    text, tables = findings(errors, {"mine": "[bad, good]", "other": "other"})
    assert tables["leaderboard"].data["images"].tolist() == [5, 5]
    assert "The choice for mine leaves out kind=bad" in text


def test_a_method_that_fails_on_the_hard_image_is_marked_and_not_ranked_by_its_easier_mean():
    errors = {"frail": [3, 3, 3, 3, None], "sturdy": [2, 2, 2, 2, 90]}
    text, tables = findings(errors, {"frail": "frail", "sturdy": "sturdy"})
    board = tables["leaderboard"]
    assert board.data["psnr"].tolist() == pytest.approx(
        [mean_psnr(3), mean_psnr(errors["sturdy"])], abs=1e-4
    )
    assert board.data["psnr"].idxmax() == 0 and board.data["psnr_best"].tolist() == [False, True]
    assert board.blocks[0][0][2].text.endswith("*") and "Runs of frail failed on i4" in text


def test_an_interval_over_seeds_says_so():
    text, tables = findings(
        {"a": [2, 3], "b": [4]}, {"a": "a", "b": "b"}, "seeds: 4", "'test/i[012]*'"
    )
    assert "over 4 noise draws, which says nothing of other images" in text
    assert set(tables["differences"].data["interval_over"]) == {"noise draws"}


@pytest.mark.parametrize("more", ["", "tune_on: tune/i5.npy"])
def test_one_image_gives_no_claim(more):
    text, _ = findings({"a": [1], "b": [2]}, {"m": "[a, b]", "n": "b"}, more, "test/i0.npy")
    assert "one image gives no interval" in text
    assert not re.search("is best|beats|, use ", text)


def test_advice_comes_from_the_tuning_images_alone():
    tuning = [2, 2.1, 2, 2.2, 2.1]
    texts = [
        findings({"a": [on_test] * 5 + tuning, "b": [20]}, {"m": "[a, b]"}, "tune_on: tune/*")[0]
        for on_test in (9.02, 2)
    ]
    assert sentences(texts[0])[1] == sentences(texts[1])[1] and "use kind=a" in texts[0]
    assert "behind the defaults by 0.02 dB" in texts[0] and "beats the defaults" in texts[1]


def test_a_tie_is_bold_alike_in_all_tables_and_times_are_means():
    text, tables = findings({"a": [2], "b": [2.0001]}, {"a": "a", "b": "b"})
    assert [row[2].bold for row in tables["leaderboard"].blocks[0]] == [True, True]
    assert [cell.bold for cell in tables["per-image"].blocks[0][-1][1:]] == [True, True]
    assert "a and b tie" in text and not tables["leaderboard"].data["psnr_lead_significant"].any()
    means = pd.read_csv("results/study/measurements.csv").groupby("label")["seconds"].mean()
    for name in ("leaderboard", "best"):
        assert tables[name].data["seconds"].tolist() == pytest.approx(means.tolist(), abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "sets",
    [
        "test/*",
        "[test/*, tune/*]",
        "['test/i[01]*', 'test/i[234]*', 'tune/i[56]*', 'tune/i[789]*']",
    ],
)
def test_the_answer_has_five_sentences_and_no_gain_too_small_to_print(sets):
    errors = {"same": [8.9999], "worse": [12], "good": [2, 2.1, 2.2], "best": [1, 1.1]}
    choices = {"a": "same, worse", "b": "good, best", "c": "good, worse"}
    methods = {}
    for label, values in choices.items():
        methods[label] = f"[{values}], idle: {{between: [0.0, 1.0]}}"
        made = report(errors, methods, "trials: 6", sets, "sigma: [1, 2, 3]")
        text = " ".join(answer(made.study, made.outcomes))
        assert len(sentences(text)) <= 5 and "0.00 dB" not in text
        [on_a] = (sentence for sentence in sentences(text) if "keep the default" in sentence)
        assert re.search(r"help a\b", on_a) and "widen" not in on_a


def test_the_manuals_caveats_stand_beside_the_result():
    execute(
        study := study_of(
            "images: [camera, brick]\ncrop: 24\np: 0.2\n"
            "methods: [{name: pwmf, sigma_m: [5, 9]}, nlmixf]"
        )
    )
    plus = study_of("images: set12\ncrop: 96\np: 0.2\nmethods: [pwmf-plus, nlmixf]", "plus.yaml")
    found = SweepReport(folder_of(study)).findings()
    for text in (
        found.answer[-1],
        *(" ".join(table.notes) for table in found.leading + found.tables),
    ):
        assert "nlmixf is a reconstruction" in text
    assert "and nlmixf were chosen on set12-02, set12-04, set12-05 and 5 more" in caveat(plus)[0]
    assert set(RECONSTRUCTED) == {
        name for name in METHOD_NAMES if "reconstructed" in get_method(name).summary
    }


def test_the_bootstrap_chooses_on_each_sample_and_scores_on_the_rest():
    scores = np.random.default_rng(1).normal(size=(5, 6))
    rows = [
        (unit, unit, 0, method_setting, score)
        for (method_setting, unit), score in np.ndenumerate(scores)
    ]
    runs = pd.DataFrame(rows, columns=["unit", "image", "seed", "variant", "psnr"])
    runs, psnr = runs.set_index(["unit", "image", "seed"]), get_score("psnr")
    zero = runs.query("variant == 0").assign(psnr=0.0)
    found = advantage([(Contestant(zero, runs, psnr), Contestant(zero))], psnr)
    means = []
    for sample in np.random.PCG64(0).random_raw((1000, 6)).astype(object) % 6:
        if rest := [unit for unit in range(6) if unit not in sample]:
            means.append(scores[scores[:, list(sample)].sum(axis=1).argmax(), rest].mean())
    assert [found.low, found.high] == pytest.approx(np.quantile(means, [0.025, 0.975]))


@pytest.mark.parametrize("name", BUNDLED)
def test_a_copy_of_a_tuning_image_is_not_held_out_under_another_name(name):
    pixels = getattr(data, name)()
    tifffile.imwrite("copy.tif", pixels)
    tifffile.imwrite("other.tif", pixels // 2)
    study = study_of("images: '*.tif'\ncrop: 32\np: 0.2\nmethods: pwmf-plus")
    assert "were chosen on copy, so that image is not held out" in caveat(study)[0]


def test_a_tuning_image_is_known_by_each_of_its_names(outside_data):
    house = outside_data / "images" / "sets" / "set12" / "02.png"
    study = study_of(f"images: [set12-08, '{house}']\np: 0.2\nmethods: [nlmixf, pwmf-plus]")
    assert "nlmixf and pwmf-plus were chosen on set12-08 and 02" in caveat(study)[0]
