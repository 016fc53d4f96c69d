"""Scores under stated conventions, and real pairs as data sets name them."""

import re
import shutil
from pathlib import Path

import imageio.v3 as imageio
import numpy as np
import pytest
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

import pwmf
from pwmf.core.errors import InputError
from pwmf.report.sweep.sweep_report import SweepReport
from pwmf.scores.registry import get_score
from pwmf.study.results.folder import ResultsFolder
from support.pipeline import execute, folder_of, pending, study_of

pytestmark = pytest.mark.usefixtures("folder")

SCENE = data.camera()[100:124, 200:224] / 255
KEEP = "scores: psnr\nmethods: {name: 'own:keep', label: keep}\n"


def save(name, pixels, kind=np.uint8):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    imageio.imwrite(name, np.rint(pixels).clip(0, np.iinfo(kind).max).astype(kind))


def grain(seed, sigma=5):
    return np.random.default_rng(seed).normal(0, sigma, SCENE.shape)


def report(text):
    Path("own.py").write_text("def keep(noisy, sigma, p): return noisy")
    runs = execute(study := study_of(text))[1]
    found = SweepReport(folder_of(study)).marked_findings()
    return (
        runs,
        " ".join(found.answer),
        [" ".join(table.notes) for table in found.leading + found.tables],
    )


@pytest.mark.parametrize(
    ("scoring", "words"),
    [
        ("{}", "not clipped to the range and not rounded to 8 bits, and are scored on all colour"),
        ("{clip: true}", "are clipped to the range and not rounded"),
        (
            "{clip: true, round: true, luma: true}",
            "and rounded to 8 bits, and are scored on the luma",
        ),
    ],
)
def test_scoring_is_done_to_the_result_and_stated_under_every_table(scoring, words):
    save("cells.png", clean := data.chelsea()[:40, :40] // 4)
    text = f"images: {{path: cells.png, border: 2}}\ncolour: true\nsigma: 50\nscoring: {scoring}\n"
    runs, _, notes = report(text + KEEP)
    noisy = pwmf.add_noise(
        clean * 1.0, 50, 0, seed=runs["noise_seed"][0], data_range=255, channel_axis=-1
    )
    noisy = noisy.clip(0, 255) if "clip" in scoring else noisy
    pair = [clean * 1.0, noisy.round() if "round" in scoring else noisy]
    pair = [image @ [0.299, 0.587, 0.114] if "luma" in scoring else image for image in pair]
    expected = peak_signal_noise_ratio(*(image[2:-2, 2:-2] for image in pair), data_range=255)
    assert runs["psnr"][0] == pytest.approx(expected, abs=1e-3)
    assert all(
        words in note and "a border of 2 pixels, with a peak of 255" in note for note in notes
    )


def test_scoring_that_is_off_keeps_the_stored_runs():
    report(f"images: camera\ncrop: 16\nsigma: 50\n{KEEP}")
    for scoring, count in (("{clip: false}", 0), ("{luma: true}", 0), ("{round: true}", 1)):
        text = f"images: camera\ncrop: 16\nsigma: 50\nscoring: {scoring}\n{KEEP}"
        assert len(pending(study_of(text))) == count


def test_ranges_are_recorded_and_warned_of_and_can_be_given():
    for name, top in (("a", 1000), ("b", 1050)):
        truth = np.where(np.quantile(SCENE, 0.7) < SCENE, top, 100 + 800 * SCENE)
        save(f"gt/{name}.tif", truth, np.uint16)
        save(f"raw/{name}.tif", np.rint(truth) + grain(0, 20), np.uint16)
    runs, answer, notes = report(f"images: {{path: gt/*, noisy: raw/*}}\n{KEEP}")
    assert runs["data_range"].tolist() == [1023, 4095] and np.ptp(runs["psnr"]) > 11
    assert all("different ranges (1023 for a and 4095 for b)" in text for text in (answer, *notes))
    runs, answer, notes = report(f"images: {{path: gt/*, noisy: raw/*, data_range: 4095}}\n{KEEP}")
    assert (
        set(runs["data_range"]) == {4095} and "Warning" not in answer and "peak of 4095" in notes[0]
    )
    assert runs["psnr"].tolist() == pytest.approx([20 * np.log10(4095 / 20)] * 2, abs=0.3)
    with pytest.raises(InputError, match="far past data_range 255"):
        report(f"images: {{path: gt/*, noisy: raw/*, data_range: 255}}\n{KEEP}")


def test_a_parameter_or_a_score_keeps_a_name_that_pwmf_has_taken_since():
    Path("mine.py").write_text(
        "def f(noisy, sigma, p, data_range): return noisy\ndef si_psnr(a, b): return 7"
    )
    text = "images: camera\ncrop: 16\np: 0.1\nscores: mine:si_psnr\n"
    text += "methods: {name: mine:f, data_range: 3}"
    [row] = execute(study_of(text))[1].to_dict("records")
    assert (row["data_range"], row["image_data_range"], row["si_psnr"]) == (3, 255, 7)


def test_si_psnr_is_the_psnr_after_the_best_gain_and_offset():
    clean, restored = 255 * SCENE, 20 * SCENE + 7 + grain(0, 1)
    fitted = np.polyval(np.polyfit(restored.ravel(), clean.ravel(), 1), restored)
    expected = peak_signal_noise_ratio(clean, fitted, data_range=255)
    assert get_score("si_psnr").measure(clean, restored) == pytest.approx(expected)
    assert np.isfinite(get_score("si_psnr").measure(clean, np.zeros_like(clean)))


@pytest.mark.parametrize(
    ("gain", "offset", "is_warned"), [(0.1, 0, True), (1, 40, True), (1, 0, False)]
)
def test_another_exposure_is_warned_of_in_the_answer(gain, offset, is_warned):
    save("gt.png", 200 * SCENE)
    save("raw.png", gain * 200 * SCENE + offset + grain(0, 3))
    text = "images: {path: gt.png, noisy: raw.png}\n"
    assert ("add si_psnr" in report(text + KEEP)[1]) == is_warned
    assert "Warning" not in report(text + KEEP.replace("psnr", "si_psnr\nobjective: si_psnr"))[1]


LAYOUTS = {
    "SIDD": (
        "{0}_s/{0}_GT_SRGB_010.PNG",
        "{0}_s/{0}_NOISY_SRGB_010.PNG",
        "*/*_GT_*",
        "*/*_NOISY_*",
    ),
    "SIDD, flat": ("{0}_GT_10.png", "{0}_NOISY_10.png", "*_GT_*.png", "*_NOISY_*.png"),
    "PolyU": ("d/Sony_{0}_mean.png", "d/Sony_{0}_real.png", "d/*_mean.png", "d/*_real.png"),
    "folders": ("s{0}/gt/a.png", "s{0}/raw/a.png", "*/gt/*.png", "*/raw/*.png"),
    "FMD": ("gt/{0}/avg50.png", "raw/{0}/HV{0}_{1}.png", "gt/*/avg50.png", "raw/*/*.png"),
    "W2S": ("{0}/avg400/c0.png", "{0}/avg1/c0_{1}.png", "**/avg400/c?.png", "**/avg1/c?_*.png"),
    "shots first": ("gt/{0}.png", "take{1}/{0}.png", "gt/*.png", "take*/*.png"),
}


def lay_out(layout):
    clean, noisy = LAYOUTS[layout][:2]
    for scene in (1, 2, 3):
        save(clean.format(scene), 60 * scene * SCENE)
        for shot in (10, 9) if "{1}" in noisy else (0,):
            save(noisy.format(scene, shot), 60 * scene * SCENE + grain(shot))
    return {
        clean.format(scene): [
            noisy.format(scene, shot) for shot in ((9, 10) if "{1}" in noisy else (0,))
        ]
        for scene in (1, 2, 3)
    }


def pairs(item):
    images = study_of(f"images: {item}").images
    assert len({image.name for image in images}) == len(images)
    relative = lambda path: str(Path(path).relative_to(Path.cwd()))  # noqa: E731
    return {relative(image.path): [relative(path) for path, _ in image.shots] for image in images}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_files_are_paired_by_what_each_star_matched(layout):
    expected, (*_, path, noisy) = lay_out(layout), LAYOUTS[layout]
    assert pairs(f"{{path: '{path}', noisy: '{noisy}'}}") == expected


@pytest.mark.parametrize(
    ("layout", "path", "noisy"),
    [
        ("PolyU", "d/*.png", "d/*.png"),
        ("PolyU", "d/*.png", "d/*_real.png"),
        ("PolyU", "d/*mean*", "d/Sony*real.png"),
        ("SIDD", "*/*.PNG", "*/*.PNG"),
        ("SIDD, flat", "*GT_10.png", "*_NOISY*"),
    ],
)
def test_an_unclear_pairing_is_refused_with_a_pattern_that_works(layout, path, noisy):
    expected = lay_out(layout)
    with pytest.raises(InputError, match=r"Write \{path") as refusal:
        pairs(f"{{path: '{path}', noisy: '{noisy}'}}")
    assert pairs(re.search("Write (.*)", str(refusal.value))[1]) == expected


@pytest.mark.parametrize(
    "items",
    [
        "{path: gt.png, noisy: 'shot*.png'}",
        [f"{{path: gt.png, noisy: shot{n}.png}}" for n in range(8)],
        [f"{{path: gt.png, noisy: shot{n}.png, name: s{n}}}" for n in range(8)],
    ],
)
def test_shots_of_one_truth_are_repeats_of_one_image(items):
    save("gt.png", 200 * SCENE)
    for shot in range(8):
        save(f"shot{shot}.png", 200 * SCENE + grain(shot, 3 + shot))
    listed = items if isinstance(items, str) else f"[{', '.join(items)}]"
    runs, answer, notes = report(f"images: {listed}\n{KEEP}")
    assert runs["psnr"].is_monotonic_decreasing and len(runs) == 8
    assert "name" in listed or runs["seed"].tolist() == list(range(8))
    assert "on 1 image" in answer and "Images: 1 " in notes[0]


@pytest.mark.parametrize("by", ["[0, 1]", "{between: [0.0, 1.0]}"])
def test_each_image_counts_alike_however_many_shots_it_has(by):
    lay_out("FMD")
    shutil.copy("raw/1/HV1_9.png", "raw/1/HV1_11.png")
    Path("mine.py").write_text("def f(noisy, sigma, p, by=0): return noisy + by")
    text = "images: {path: gt/*/avg50.png, noisy: raw/*/*}\nscores: psnr\ntrials: 3\n"
    runs = execute(study := study_of(f"{text}methods: {{name: mine:f, by: {by}}}"))[1]
    board = SweepReport(ResultsFolder(folder_of(study).path)).findings().leading[0].data
    assert board[["images", "runs"]].to_numpy().tolist() == [[3, 6 if "between" in by else 7]]
    if "between" not in by:
        means = runs.query("by == 0 and variant >= 0").groupby("image")["psnr"].mean()
        assert board["psnr"][0] == pytest.approx(means.mean(), abs=1e-4)


def test_the_photographs_of_polyu_are_paired(outside_data):
    photos = outside_data / "images" / "photos"
    item = f"{{path: '{photos}/*_mean.jpg', noisy: '{photos}/*_real.jpg'}}"
    runs, answer, _ = report(f"images: {item}\ncolour: true\n{KEEP}")
    assert runs["psnr"].tolist() == pytest.approx([34.11, 35.30, 37.22], abs=0.02)
    assert "Warning" not in answer


def test_a_grey_file_in_a_colour_study_gets_a_notice():
    save("plain.png", 200 * SCENE)
    [notice] = study_of("images: [plain.png, chelsea]\ncolour: true\np: 0.1").notices
    assert "2-D array for the grey plain" in notice
