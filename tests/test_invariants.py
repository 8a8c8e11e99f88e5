"""Properties that hold for any data."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tsdiag
from simulators import processes
from tests.helpers import EVERY_TEST, NAMED, PORTMANTEAU, has_note, numbers, rng, supports, white
from tsdiag.core.notes import Code
from tsdiag.stattests.nulls.registry import NULLS


@st.composite
def series(draw, count=None):
    source = rng(draw(st.integers(0, 2**32)))
    n, phi = draw(st.integers(25, 90)), draw(st.floats(-0.95, 0.95))
    y = processes.arma(source, n, (phi,), count=count, kind=draw(st.sampled_from(processes.NOISES)))
    if draw(st.booleans()):
        y[source.random(y.shape) < 0.1] = np.nan
    return y


@pytest.mark.slow
@given(series(), st.integers(-150, 150))
def test_scale(y, exponent):
    for test in EVERY_TEST:
        a, b = (test(x, n_resamples=99) for x in (y, y * 10.0**exponent))
        assert_allclose(numbers(a), numbers(b), rtol=1e-6, atol=1e-12, err_msg=test.__name__)


@given(series(), st.floats(-1e9, 1e9))
def test_offset(y, offset):
    y = (y + offset) - offset
    for test in (
        tsdiag.ljung_box,
        tsdiag.pena_rodriguez,
        tsdiag.auto_portmanteau,
        tsdiag.breusch_godfrey,
    ):
        assert_allclose(test(y + offset).statistic, test(y).statistic, rtol=1e-4, atol=1e-6)


@pytest.mark.slow
@given(series(count=4), st.sampled_from(["auto", "robust", "model"]))
def test_batch_equals_single(rows, method):
    tests = [test for test in PORTMANTEAU if supports(test.__name__, method)]
    panel = tsdiag.test_panel(rows.T, [test.__name__ for test in tests], method=method)
    singles = [test(y, method=method) for y in rows for test in tests]
    expected = [[r.lags, r.nobs, r.statistic, r.df, r.pvalue] for r in singles]
    assert_allclose(panel[["lags", "nobs", "statistic", "df", "pvalue"]], expected, rtol=1e-6)


@given(
    series(),
    st.sampled_from([name for name in NULLS if name != "exact"]),
    st.floats(-0.99, 0.99),
    st.floats(-1, 1),
)
def test_pvalues_are_probabilities(y, method, phi, theta):
    names = [name for name in [*NAMED, "acf", "pacf"] if supports(name, method)]
    data = tsdiag.Residuals(y, ar=[phi], ma=[theta])
    report = tsdiag.test_autocorr(data, names, lags=5, method=method, n_resamples=50, rng=0)
    for name in report:
        pvalues = report[name].to_frame().pvalue
        assert pvalues.dropna().between(0, 1).all()
        assert pvalues.notna().all() or has_note(report[name], Code.INFEASIBLE)


@given(
    series(),
    st.sampled_from(
        [
            "normal",
            "ma",
            "bartlett",
            "robust",
            "wild",
            "surrogate",
            "surrogate_bca",
            "block",
            "block_bca",
        ]
    ),
    st.sampled_from([None, "holm", "fdr_bh", "simultaneous"]),
    st.sampled_from([0.01, 0.05, 0.3]),
    st.booleans(),
)
def test_bounds_agree_with_pvalues(y, method, adjust, alpha, discrete):
    y = np.sign(y - np.nanmedian(y)) if discrete else y
    result = tsdiag.compare_bands(
        y, 6, methods=[method], adjust=adjust, alpha=alpha, n_resamples=399, rng=0
    )[method]
    target = result.estimate if result.bounds == "null band" else 0
    assert (result.reject == ((target < result.lower) | (target > result.upper))).all()


@given(
    series(),
    st.sampled_from([None, 1, 6]),
    st.sampled_from([0, 1e3, 1e13]),
    st.sampled_from([1, 90]),
)
def test_a_function_equals_its_class_and_survives_pickling(y, lags, offset, first):
    y = y + offset
    y[0] *= first
    quick, full = tsdiag.ljung_box(y, lags), tsdiag.LjungBox(lags).run(y)
    assert str(pickle.loads(pickle.dumps(quick))) == str(full)
    assert quick.to_frame().equals(full.to_frame())


@pytest.mark.parametrize("scale", [1 + 1e-15, 3.7])
def test_breusch_godfrey_of_small_coefficients_does_not_depend_on_rounding(scale):
    first, second = (
        tsdiag.breusch_godfrey(tsdiag.Residuals(white() * c, ar=[0.02], ma=[0.01]), 12).statistic
        for c in (1, scale)
    )
    # As the coefficients vanish, the test becomes one of lags 3 to 14 given the first two.
    plain = tsdiag.breusch_godfrey(white(), [2, 14]).to_frame().statistic
    assert first == pytest.approx(second, rel=1e-9)
    assert first == pytest.approx(plain[14] - plain[2], rel=0.1)
