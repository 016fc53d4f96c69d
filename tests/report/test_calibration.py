"""A gain is seldom claimed where there is none. benchmarks/calibration.py runs more studies."""

import pytest
from scipy.stats import binom

from support.simulation import shares_of_claims

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("design", "studies"), [("grid", 40), ("search", 10), ("tune_on", 20), ("two methods", 20)]
)
def test_each_kind_of_claim_is_made_in_at_most_one_study_in_twenty(design, studies):
    """A sample this small can only refute that, which it does at the level of 1%."""
    shares = [shares_of_claims(design, images, studies) for images in (4, 12, 68)]
    for claim in shares[0]:
        count = round(sum(share[claim] for share in shares) * studies)
        assert count <= binom.ppf(0.99, 3 * studies, 0.05), claim


@pytest.mark.parametrize("design", ["grid", "search", "tune_on"])
@pytest.mark.parametrize("images", [7, 68])
def test_a_clear_gain_is_found(design, images):
    assert set(shares_of_claims(design, images, 2, gain=2.0).values()) == {1.0}
