"""A version stands for the same numbers for as long as it is kept."""

import inspect
import json
from dataclasses import replace

import pytest

from pwmf.core import noise
from pwmf.core.noise import IMPULSES
from pwmf.filters.registry import get_method
from pwmf.study.spec.noise_level import MIXED_FIELDS
from pwmf.study.spec.versions import PARTS, version_of
from support.pins import NUMBERS, TOLERANCE, agree, noisy_images, numbers

pytestmark = [pytest.mark.slow, pytest.mark.oldest]


@pytest.mark.parametrize("part", PARTS)
def test_a_part_gives_the_numbers_of_its_version(part):
    assert version_of(part).isdecimal(), "the source was edited: run `make versions`"
    assert numbers(part) == pytest.approx(json.loads(NUMBERS.read_text())[part], abs=TOLERANCE)


def test_the_probes_have_every_value_of_every_option_of_the_noise():
    probes = list(noisy_images())
    seen = {name: {getattr(case.noise, name) for _, case, _ in probes} for name in MIXED_FIELDS[2:]}
    assert seen == {name: {False, True} for name in seen} | {"impulses": set(IMPULSES)}
    assert {clean.ndim for clean, _, _ in probes} == {2, 3}


def test_the_probes_notice_another_colour_gain(monkeypatch):
    method = get_method("pwmf")
    tripled = replace(
        method, colour_gains=lambda *at: {"sigma_m": 3 * method.colour_gains(*at)["sigma_m"]}
    )
    monkeypatch.setattr("pwmf.filters.pwmf.METHOD", tripled)
    assert not agree(numbers("pwmf"), json.loads(NUMBERS.read_text())["pwmf"])


def test_the_probes_notice_another_share_of_salt(monkeypatch):
    source = inspect.getsource(noise)
    exec(source.replace("values >= 0.5", "values >= 0.6"), changed := {})
    monkeypatch.setattr("pwmf.noise_models.mixed.with_mixed_noise", changed["with_mixed_noise"])
    assert not agree(numbers("scoring"), json.loads(NUMBERS.read_text())["scoring"])
