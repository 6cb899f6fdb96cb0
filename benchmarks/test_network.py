"""The fused network at three widths. The studies have every other kind."""

import pytest
from networks import against_rivals, against_the_peak

pytestmark = pytest.mark.section("Kernels")


@pytest.mark.parametrize("what", ["value", "dq"])
@pytest.mark.parametrize("width", [60, 128])
def test_against_rivals(race, width, what):
    against_rivals(race, width, "elu", what)


@pytest.mark.parametrize("width", [20, 60, 128])
def test_share_of_peak(race, width):
    against_the_peak(race, width, "elu", "value")
