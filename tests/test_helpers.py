"""The check of a rate fails when it should."""

import pytest

from tests.helpers import assert_rate


@pytest.mark.parametrize("hits", [[], [True, False] * 3, [True] * 6, [True] * 26 + [False] * 14])
def test_a_low_rate_or_too_few_trials_fail(hits):
    with pytest.raises(AssertionError):
        assert_rate(hits, low=0.9)


def test_a_rate_at_its_bound_passes_and_one_far_above_does_not():
    assert_rate([True] * 34 + [False] * 6, low=0.9)
    with pytest.raises(AssertionError, match="12 of 40"):
        assert_rate([True] * 12 + [False] * 28, high=0.05)
