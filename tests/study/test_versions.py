"""A version stands for the same numbers for as long as it is kept."""

import json

import pytest

from pwmf.study.spec.versions import PARTS, version_of
from support.pins import NUMBERS, TOLERANCE, numbers


@pytest.mark.parametrize("part", PARTS)
def test_a_part_gives_the_numbers_of_its_version(part):
    assert version_of(part).isdecimal(), "the source was edited: run `make versions`"
    assert numbers(part) == pytest.approx(json.loads(NUMBERS.read_text())[part], abs=TOLERANCE)
