"""The remainders of seasonal_decompose, STL and MSTL."""

import numpy as np
import pytest
from statsmodels.tsa.seasonal import MSTL, STL, seasonal_decompose

import tsdiag
from simulators.processes import arma
from tests.helpers import assert_rate, assert_size, rng, white
from tsdiag.adapters import to_residuals

T = np.arange(500)
Y = 30 + 0.01 * T + 3 * np.sin(T * np.pi / 12) + white(500)
CASES = {
    "classical": (lambda: seasonal_decompose(Y, period=24), (24,)),
    "one-sided": (
        lambda: seasonal_decompose(Y, "multiplicative", period=24, two_sided=False),
        (24,),
    ),
    "extrapolated": (lambda: seasonal_decompose(Y, period=7, extrapolate_trend=7), (7,)),
    "STL": (lambda: STL(Y, 24).fit(), (24,)),
    "other windows": (lambda: STL(Y, 24, 25, 101, seasonal_deg=0).fit(), (24,)),
    "another period": (lambda: STL(Y, 52).fit(), (52,)),
    "robust": (lambda: STL(Y, 12, robust=True).fit(), (12,)),
    "MSTL": (lambda: MSTL(Y, periods=[7, 24]).fit(), (7, 24)),
}


@pytest.mark.parametrize("name", CASES)
def test_the_recovered_filter_gives_the_remainder(name):
    decompose, periods = CASES[name]
    record = to_residuals(decompose())
    ours = (Y - record.estimation.prefilter(Y))[record.source.start :][: len(record.values)]
    assert record.model_periods == periods
    assert np.corrcoef(ours[30:-30], record.values[30:-30])[0, 1] > 0.95


@pytest.mark.simulation
def test_size_and_power():
    noise, correlated = (
        arma(rng(i), 140, ar, count=count) for i, ar, count in [(1, [], 200), (2, [0.7], 40)]
    )
    assert_size(
        [
            seasonal_decompose(y, period=7).test_autocorr("ljung_box", n_resamples=99).pvalue
            for y in noise
        ],
        0.025,
        0.075,
    )
    assert_size(
        [STL(y, 7).fit().test_autocorr("ljung_box", n_resamples=99).pvalue for y in noise[:50]],
        0.025,
        0.075,
    )
    reports = [
        seasonal_decompose(y, period=14).test_autocorr(verdict="adaptive") for y in correlated
    ]
    assert_rate([report.reject for report in reports], low=0.8)


def test_a_filter_of_ones_own_is_refused():
    with pytest.raises(tsdiag.InfeasibleTestError, match="could not be recovered"):
        seasonal_decompose(Y, filt=np.ones(5) / 5, period=24).test_autocorr()
