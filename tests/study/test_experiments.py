"""Colour, kinds of impulses, pairs of noise levels, and sets of images."""

import numpy as np
import pytest
import tifffile
from skimage import data

import pwmf
from pwmf.core.errors import InputError
from pwmf.core.planes import central
from support.pipeline import execute, pending, study_of

pytestmark = pytest.mark.usefixtures("folder")

SMALL = "p: 0.2\ncrop: 24\n"


def test_colour_keeps_the_channels_and_impulses_are_axes():
    axes = "impulses: [uniform, salt-and-pepper]\nwhole_pixels: [false, true]\nscores: [ssim, ds]"
    runs = execute(study_of(f"images: [chelsea, camera]\n{SMALL}colour: true\n{axes}"))[1]
    assert len(runs) == 8 and runs.query("image == 'chelsea'")["psnr"].nunique() == 4
    clean = central(data.chelsea(), 24)
    noisy = tifffile.imread(
        "results/study/noisy/chelsea/sigma0_p0.2_salt-and-pepper_whole-pixels.tif"
    )
    hit = noisy != clean
    assert set(noisy[hit]) == {0, 255} and np.array_equal(hit.any(axis=2), hit.all(axis=2))
    assert runs["psnr"][3] == pwmf.psnr(clean, pwmf.denoise(noisy, 0, 0.2, channel_axis=-1))


def test_a_new_kind_of_noise_leaves_the_old_runs_alone():
    execute(study_of(f"images: chelsea\n{SMALL}"))
    [run] = pending(study_of(f"images: chelsea\n{SMALL}impulses: [uniform, salt-and-pepper]"))
    assert run.case.noise.impulses == "salt-and-pepper"
    assert len(pending(study_of(f"images: chelsea\n{SMALL}colour: true"))) == 1


def test_levels_are_pairs_and_not_a_grid():
    study = study_of("images: camera\nlevels: [{p: 0.2}, {sigma: [10, 20], p: 0.3}, {p: 0.2}]")
    assert [case.noise[:2] for case in study.seeds_by_case] == [(0, 0.2), (10, 0.3), (20, 0.3)]
    with pytest.raises(InputError, match="either levels, or sigma and p"):
        study_of("images: camera\np: 0.1\nlevels: {p: 0.2}")


def test_a_set_stands_for_its_images_without_fetching_them():
    study = study_of("images: [set12, kodak24, bsd68-test007]\np: 0.2")
    assert [image.name for image in study.images][11:13] == ["set12-12", "kodak24-01"]
    assert len(pending(study)) == 37


def test_an_image_that_is_named_first_stays_in_its_set():
    images = study_of("images: [set12-05, set12]\np: 0.2").images
    assert images[0].name == "set12-05" and [image.set for image in images] == ["set12"] * 12
