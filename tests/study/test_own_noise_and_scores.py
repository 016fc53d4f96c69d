"""A researcher's own noise models, scores and real pairs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from skimage import data

import pwmf
from pwmf.core.errors import InputError
from pwmf.report.sweep.sweep_report import SweepReport
from pwmf.study.results.folder import ResultsFolder
from support.pipeline import execute, pending, prepare, reasons, study_of

pytestmark = pytest.mark.usefixtures("folder")

MINE = """
import numpy as np

def shift(clean, rng, by):
    return clean + by * float(open("scale.txt").read()) + rng.normal(0, 1, clean.shape)

def bias(clean, restored):
    error = abs((restored - clean).mean()) * float(open("weight.txt").read())
    clean[:] = restored[:] = 0
    return error

def add(noisy, sigma, p, value=0):
    return noisy + value
"""
STUDY = """
images: [camera, brick]
crop: 24
sigma: 5
noise: [{name: "mine:shift", by: [10, 20]}]
scores: [mae, {name: "mine:bias", better: lower}]
objective: bias
methods: [trif, {name: "mine:add", value: [-20, -10, 0]}]
"""


@pytest.fixture
def mine():
    for name, text in {"mine.py": MINE, "scale.txt": "1", "weight.txt": "1"}.items():
        Path(name).write_text(text)


def edit(old, new):
    Path("mine.py").write_text(Path("mine.py").read_text().replace(old, new))


def test_they_reach_the_measurements_the_tables_and_the_plots(mine):
    runs = execute(study_of(STUDY))[1]
    own = runs[runs["noise"] == "mine:shift"]
    assert own["blind"].all() and own["sigma"].isna().all() and own["sigma_estimate"].notna().all()
    assert not runs[runs["noise"] == "mixed"]["blind"].any() and set(runs["split"]) == {"test"}
    added = own[own["label"] == "mine:add"]
    assert added["bias"].tolist() == pytest.approx(abs(added["noise_by"] + added["value"]), abs=0.2)
    assert (added["mae"] >= added["bias"]).all(), "the score spoilt only its own copies"

    report = SweepReport(ResultsFolder(Path("results/study")))
    board, best = report.findings().leading
    assert best.data.query("method == 'mine:add'")["value"].tolist() == [0, -10, -20]
    assert board.data.query("bias_best and noise_by > 0")["method"].tolist() == ["mine:add"] * 2
    assert "For bias and MAE, lower is better." in board.notes[0]
    for name in ("bias-noise_by", "mae-gain", "psnr-levels"):
        assert report.charts()[name].draw().axes[0].lines
    noisy = tifffile.imread("results/study/noisy/brick/mine%3Ashift_by=10.tif")
    clean = data.brick()[244:268, 244:268]
    row = added.query("image == 'brick' and noise_by == 10 and value == 0")
    assert pwmf.psnr(clean, noisy, data_range=255) == pytest.approx(row["psnr"].item())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "count", "reason"),
    [
        (lambda: edit("import numpy", "# A comment.\nimport numpy"), 0, None),
        (lambda: edit("noisy + value", "value + noisy"), 18, "its code changed"),
        (lambda: edit("normal(0, 1", "normal(0, 2"), 16, "the noise mine:shift or the image"),
        (lambda: edit("abs((", "2 * abs(("), 24, "the score mine:bias changed"),
        (lambda: Path("scale.txt").write_text("2"), 16, "the file scale.txt changed"),
        (lambda: Path("weight.txt").write_text("2"), 24, "the file weight.txt changed"),
    ],
)
def test_each_is_keyed_and_watched_as_a_method_is(mine, change, count, reason):
    execute(study_of(STUDY))
    change()
    assert len(pending(study_of(STUDY))) == count
    assert all(reason in line for line in reasons(study_of(STUDY)))


def test_the_noisy_files_follow_what_the_noise_reads(mine):
    path = Path("results/study/noisy/brick/mine%3Ashift_by=10.tif")
    prepare(study_of(STUDY))
    before = tifffile.imread(path)
    Path("scale.txt").write_text("3")
    prepare(study_of(STUDY))
    assert tifffile.imread(path) - before == pytest.approx(20, abs=1e-3)


def test_a_program_is_watched_together_with_a_score(mine):
    Path("copy.sh").write_text('cp "$1" "$2"')
    text = STUDY.rpartition("methods")[0] + "methods: {command: 'sh copy.sh {noisy} {restored}'}"
    assert len(execute(study_of(text))[1]) == 6 and pending(study_of(text)) == []
    for name, content in {"weight.txt": "2", "copy.sh": "exit"}.items():
        before = Path(name).read_text()
        Path(name).write_text(content)
        assert reasons(study_of(text)) == [f"6 runs of sh: the file {name} changed"]
        Path(name).write_text(before)


def test_new_noise_leaves_the_papers_runs_as_they_are():
    plain = "images: camera\ncrop: 24\nsigma: 10\np: 0.2\n"
    execute(study_of(plain))
    longer = "images: camera\ncrop: 24\nnoise: [{name: mixed, sigma: 10, p: 0.2}, camera]"
    assert [run.case.noise.model for run in pending(study_of(longer))] == ["camera"]


def test_stated_levels_are_told_to_the_method_and_to_a_model_that_takes_them():
    Path("mine.py").write_text(
        "def plus(clean, rng, sigma): return clean + sigma\n"
        "def minus(noisy, sigma, p): return noisy - sigma + p\n"
    )
    text = "images: camera\ncrop: 16\nscores: mae\nmethods: mine:minus\n"
    runs = execute(study_of(text + "noise: {name: 'mine:plus', sigma: 7, p: 0.25}"))[1]
    assert runs[["sigma", "p", "blind", "mae"]].to_numpy().tolist() == [[7, 0.25, False, 0.25]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("rng.normal", "np.random.default_rng().normal", "two calls gave different images"),
        ("return clean + by", "return 1 / 0 + by", "the noise mine:shift: ZeroDivisionError"),
        ("clean.shape)", "(3, *clean.shape))", "its result has shape (3, 24, 24)"),
        ("return error", "return [error, 1]", "the score mine:bias: it must return one finite"),
        ("return error", "return np.nan", "one finite number, not nan"),
    ],
)
def test_a_faulty_function_is_named(mine, old, new, cause):
    edit(old, new)
    execute(study_of(STUDY + "keep_noisy: false"))
    assert all(cause in error for error in pd.read_csv("results/study/failures.csv")["error"])


def test_a_parameter_keeps_a_column_that_it_has_always_had():
    Path("mine.py").write_text("def f(noisy, sigma, p, noise, split, mae, trial): return noisy")
    text = "images: camera\ncrop: 16\np: 0.1\n"
    text += "methods: {name: 'mine:f', noise: 1, split: 2, mae: 3, trial: 4}\n"
    execute(study_of(text))
    row = pwmf.load_results("results/study").iloc[0]
    assert row[["noise", "split", "mae", "trial"]].tolist() == [1, 2, 3, 4]
    execute(study_of(text + "scores: mae\nnoise: camera"))
    row = pwmf.load_results("results/study").iloc[0]
    assert row[["noise", "parameter_noise", "parameter_mae"]].tolist() == ["mixed", 1, 3]


PAIRS = "images: {path: truth/*.tif, noisy: raw/*}\nseeds: 3\nscores: mae\n"


@pytest.fixture
def pairs():
    for folder in ("truth", "raw"):
        Path(folder).mkdir()
    for name, start in (("a", 100), ("b", 200)):
        clean = data.camera()[start : start + 24, 200:232].astype(np.uint16) * 4
        clean[:2, :2] = 1023
        tifffile.imwrite(f"truth/{name}.tif", clean)
        np.save(f"raw/{name}.npy", clean + np.float32(1023 / 255 * 50))
    Path("mine.py").write_text("def same(noisy, sigma, p): return noisy")


def test_a_pair_takes_the_clean_files_scale_and_has_one_draw(pairs):
    runs = execute(study_of(PAIRS + "methods: [pwmf, 'mine:same']"))[1]
    assert len(runs) == 4 and runs["blind"].all() and set(runs["noise"]) == {"real"}
    assert runs.query("label == 'mine:same'")["mae"].tolist() == pytest.approx([50, 50])
    np.save("raw/a.npy", np.load("raw/a.npy") + 1)
    assert reasons(study_of(PAIRS)) == ["1 run of pwmf: the image changed"]


def test_pairs_stand_beside_clean_images_and_may_state_their_levels(pairs):
    images = "[camera, {path: truth/a.tif, noisy: raw/b.npy, sigma: 12}]"
    runs = execute(study_of(f"images: {images}\ncrop: 16\np: 0.2\nseeds: 2"))[1]
    assert runs[["image", "noise", "sigma", "p", "seed", "blind"]].to_numpy().tolist() == [
        ["camera", "mixed", 0, 0.2, 0, False],
        ["camera", "mixed", 0, 0.2, 1, False],
        ["a", "real", 12, 0, 0, False],
    ]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda: Path("raw/b.npy").unlink(), "no file is named 'b'"),
        (lambda: Path("truth/b.tif").unlink(), "raw/b.npy has no clean image"),
        (lambda: np.save("raw/b.npy", np.ones((32, 24))), "b.tif is 32x24, and .*b.npy is 24x32"),
        (lambda: tifffile.imwrite("raw/b.tif", np.ones((24, 32))), "have one name"),
    ],
)
def test_a_broken_pair_is_refused_with_the_study(pairs, spoil, cause):
    spoil()
    with pytest.raises(InputError, match=cause):
        study_of(PAIRS)


@pytest.mark.parametrize("factor", [64, 1 / 1023])
def test_a_pair_in_two_units_is_refused_before_any_run(pairs, factor):
    np.save("raw/b.npy", np.load("raw/b.npy") * factor)
    with pytest.raises(InputError, match="is not in the units of"):
        prepare(study_of(PAIRS))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("noise: camra", "unknown noise model 'camra'; did you mean 'camera'"),
        ("noise: {name: camera, photon: 3}", "did you mean 'photons'"),
        ("noise: {name: camera, photons: 0}", "photons: it must be a finite number"),
        ("noise: {name: camera, hot: {between: [0, 1]}}", "only the parameters of a method"),
        ("noise: {photons: 3}", "needs the name of one noise model"),
        ("noise: mine:shift", r"\(clean, rng, \*\*parameters\): 'by' is not given"),
        ("noise: {name: 'mine:shift', by: 1, too: 2}", "unknown parameter 'too'"),
        ("noise: {name: 'mine:shift', by: [3, '3']}", "both written as"),
        ("noise: camera\nimpulses: salt-and-pepper", "impulses: is for the noise of sigma"),
        ("noise: camera\nscores: ds", "ds needs sigma"),
        ("p: 0.1\nscores: mea", "did you mean 'mae'"),
        ("p: 0.1\nscores: mine:bais", "did you mean 'bias'"),
        ("p: 0.1\nscores: mine:add", r"\(clean, restored\): 'p' is not given"),
        ("p: 0.1\nscores: {name: 'mine:bias', better: less}", "unknown direction 'less'"),
        ("p: 0.1\nscores: {name: mae, better: higher}", "for a score of your own"),
        ("p: 0.1\nscores: 'numpy:round'", "the column 'round' is taken"),
        ("p: 0.1\nobjective: mae", "mae is not measured; add it to scores"),
        ("p: 0.1\nscores: ds\nobjective: ds", "the same for every setting"),
        ("p: 0.1\nscores: mine:bias\nobjective: mine:bias", "`better: lower`"),
        ("p: 0.1\ntune_on: {path: brick, sigma: 3}", "they need `noisy`"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(mine, keys, cause):
    with pytest.raises(InputError, match=cause):
        study_of(f"images: camera\n{keys}")
