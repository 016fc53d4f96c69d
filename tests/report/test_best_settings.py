import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

from pwmf.report.intervals import paired_interval
from pwmf.report.outcomes import leave_one_out, outcomes
from pwmf.report.sweep.tables import best_table, differences_table, sensitivity_table
from support.pipeline import execute, study_of


def test_a_choice_is_scored_only_where_it_was_not_made():
    scores = np.array([[40.0, 30, 30], [31, 31, 31]])
    assert leave_one_out(scores).tolist() == [1, 0, 0]


def test_choosing_among_equals_gains_nothing():
    scores = np.random.default_rng(0).normal(size=(300, 50, 4))
    assert np.mean([score.mean(axis=1).max() for score in scores]) > 1
    assert np.mean([score[leave_one_out(score), range(4)] for score in scores]) == pytest.approx(
        0, abs=0.15
    )


def test_the_interval_is_students_for_pairs():
    first, second = map(pd.Series, np.random.default_rng(1).normal(size=(2, 6)))
    interval = paired_interval(first, second)
    expected = ttest_rel(first, second).confidence_interval()
    assert (interval.low, interval.high) == pytest.approx(expected)


def test_the_best_setting_its_gain_and_what_matters(folder):
    method = "{name: pwmf, sigma_m: [5, 20, 11], sigma_i: [30, 60]}"
    study = study_of(f"images: camera\nsigma: 10\np: 0.2\nseeds: 2\ncrop: 16\nmethods: {method}")
    runs = execute(study)[1]
    runs["psnr"] = 30 - abs(runs["sigma_m"] - 20) / 10 - abs(runs["sigma_i"] - 30) / 300
    found = outcomes(study, runs)
    [best] = best_table(study, found).data.to_dict("records")
    assert best["parameters"] == "sigma_m=20, sigma_i=30"
    assert (best["sigma_m"], best["sigma_i"]) == (20, 30)
    assert best["gain"] == pytest.approx(0.9 + (200 / 3 - 30) / 300)
    matters = sensitivity_table(study, found).data
    assert matters["span"].tolist() == pytest.approx([1.5, 0.1])
    assert matters["at_edge"].tolist() == ["yes", "yes"]


def test_methods_are_compared_only_on_the_noisy_images_that_both_have(folder):
    methods = "[pwmf, {name: pwmf, label: fewer, seeds: [1]}]"
    study = study_of(
        f"images: [camera, brick]\np: 0.2\nseeds: 3\ncrop: 16\nholdout: images\nmethods: {methods}"
    )
    found = outcomes(study, execute(study)[1])
    [row] = differences_table(study, found).data.to_dict("records")
    assert (row["difference"], row["low"], row["high"], row["units"]) == (0, 0, 0, 2)
    assert study.shown_seed == 1
