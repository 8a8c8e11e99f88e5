"""A row of a report is the same whichever other rows are listed, and in any order."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tsdiag
from tests.datasets import data
from tests.helpers import numbers, rng
from tsdiag.stattests.catalogue import BY_NAME
from tsdiag.stattests.nulls.registry import NULLS

OPTIONS = {"n_resamples": 39, "rng": 0}
NAMES = ["sparse", "garch", "gaps", "arma", "skewed dummies", "needless level", "stl", "errors"]


def variants():
    """Yield every test with every method and transform that it takes."""
    for test in [*BY_NAME.values(), *(tsdiag.CumbyHuizinga(horizon=h) for h in (2, 4))]:
        for method in NULLS:
            for transform in (None, "rank", "abs"):
                with suppress(ValueError):
                    yield replace(test, method=method, transform=transform, **OPTIONS)


def applies(test, values):
    try:
        return test.run(values)
    except ValueError:
        return None


VARIANTS = list(variants())


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_every_row_equals_its_test_run_alone(name):
    alone = {test: result for test in VARIANTS if (result := applies(test, data(name)))}
    tests = list(alone)
    tests = [tests[i] for i in rng().permutation(len(tests))]
    report = tsdiag.test_autocorr(data(name), tests, **OPTIONS)
    for key, test in zip(report, tests, strict=True):
        assert_allclose(numbers(report[key]), numbers(alone[test]), 1e-6, err_msg=repr(test))


@pytest.mark.slow
@settings(max_examples=60)
@given(st.sampled_from(NAMES), st.lists(st.sampled_from(VARIANTS), min_size=2, max_size=5))
def test_a_row_and_its_star_are_those_of_a_report_of_that_row(name, tests):
    tests = [test for test in [*tests, tsdiag.ACFTest()] if applies(test, data(name))]
    report = tsdiag.test_autocorr(data(name), tests, rng=0)
    for key, test in zip(report, tests, strict=True):
        single = tsdiag.test_autocorr(data(name), [test], rng=0)
        assert_allclose(numbers(report[key]), numbers(single[test.name]), 1e-6)
        if key in report.to_frame().index and not key.startswith("ljung_box_"):
            assert report.to_frame().reject[key] == single.to_frame().reject.item()


def test_plain_and_ranked_adaptive_tests_on_sparse_values():
    tests = [tsdiag.AdaptivePortmanteau(rng=0), tsdiag.AdaptivePortmanteau(transform="rank", rng=0)]
    y = data("sparse") + np.roll(data("sparse"), 1) + 1e-3 * rng().random(300)
    alone = [test.run(y).pvalue for test in tests]
    assert tsdiag.test_autocorr(y, tests).to_frame().pvalue.tolist() == alone
    assert tsdiag.test_autocorr(y, tests[::-1]).to_frame().pvalue.tolist() == alone[::-1]
    first, second = (tsdiag.test_panel({"y": y}, order).pvalue for order in (tests, tests[::-1]))
    assert first.tolist() == second.tolist()[::-1]


@pytest.mark.parametrize("row", [tsdiag.McLeodLi(1, alpha=1e-30), tsdiag.McLeodLi(method="rwb")])
def test_a_row_on_the_squares_does_not_steer_the_verdict(row):
    y = data("garch")
    assert tsdiag.test_autocorr(y, ["ljung_box", row], rng=0).pvalue == tsdiag.ljung_box(y).pvalue
