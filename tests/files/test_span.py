import numpy as np
import pytest

from pwmf.files.image_file import ImageFile, plain_page
from pwmf.files.layers import page_spans

RAMP = np.linspace(0, 1, 64 * 64).reshape(64, 64)
NOISE = np.random.default_rng(0).normal(size=RAMP.shape)


def span_of(array, maximum=None, data_range=None):
    return page_spans(ImageFile.of([plain_page(array, maximum)]), data_range)(0)


def with_spots(array, value, side=1):
    spotted = array.copy()
    for start in (5, 20, 41):
        spotted[start : start + side, start : start + side] = value
    return spotted


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        ((RAMP * 9).astype("u1"), (0, 255)),
        ((RAMP * 900).astype("u2"), (0, 1023)),
        ((RAMP * 4000).astype("u2"), (0, 4095)),
        ((RAMP * 50000).astype("u2"), (0, 65535)),
        ((RAMP * 40).astype("u2") * 257, (0, 65535)),
        (with_spots((RAMP * 4000).astype("u2"), 65535), (0, 4095)),
        (with_spots((RAMP * 4000).astype("u2"), 65535, side=2), (0, 65535)),
        ((RAMP * 200).astype("i8"), (0, 255)),
        ((RAMP * 4000 - 1024).astype("i2"), (-1024, 4095)),
        (RAMP + 0.15 * NOISE, (0, 1)),
        (255 * RAMP + 40 * NOISE, (0, 255)),
        (with_spots(RAMP, 1e6), (0, 1)),
        (RAMP * 5000 + 1000, (1000, 5000)),
        (RAMP * 1e-9, (0, 1e-9)),
        (RAMP * 2 - 1, (-1, 2)),
        (RAMP * 4, (0, 4)),
        (np.zeros((4, 4)), (0, 1)),
    ],
)
def test_the_span_follows_from_type_and_data(array, expected):
    assert span_of(array) == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_stated_depth_counts_whatever_the_data():
    assert span_of((RAMP * 100).astype("u2"), maximum=4095) == (0, 4095)


def test_a_given_range_counts():
    assert span_of((RAMP * 100).astype("u2"), data_range=65535) == (0, 65535)
    assert span_of(RAMP * 2 - 1, data_range=2) == (-1, 2)


def test_a_dark_page_shares_the_span_of_its_stack():
    pages = [plain_page((RAMP * top).astype("u2")) for top in (100, 4000)]
    assert list(map(page_spans(ImageFile.of(pages)), (0, 1))) == [(0, 4095)] * 2
