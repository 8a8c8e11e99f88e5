"""Errors of forecasts several steps ahead: Cumby-Huizinga, and the report that rests on it."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import tsdiag
from simulators import processes
from tests.helpers import assert_size, has_note, naive_acf, rng, white
from tsdiag.adapters import to_residuals
from tsdiag.core.fit.overlap import overlapping
from tsdiag.core.notes import Code


@pytest.mark.parametrize("horizon", [1, 2, 5])
def test_against_a_loop(horizon):
    e = processes.forecast_errors(rng(), 150, horizon, 1)[0]
    r = np.r_[1, naive_acf(e, horizon + 5)[0]]

    def rho(u):
        return r[abs(u)] if abs(u) < horizon else 0

    covariance = [
        [sum(rho(u) * rho(u + abs(i - j)) for u in range(-horizon, horizon)) for i in range(6)]
        for j in range(6)
    ]
    expected = 150 * r[horizon:] @ np.linalg.solve(covariance, r[horizon:])
    result = tsdiag.cumby_huizinga(e, 6, horizon=horizon, method="chi2")
    assert_allclose(
        [result.statistic, result.pvalue], [expected, stats.chi2.sf(expected, 6)], rtol=1e-6
    )
    assert (result._first_lag, result.lags) == (horizon, 6)


def test_the_moving_average_is_that_of_statsmodels():
    e = processes.forecast_errors(rng(), 400, 3, 1, decay=0.7)[0]
    e[[30, 31, 200]] = np.nan
    ours = overlapping(to_residuals(e), 3).estimation.overlap.numerator
    assert_allclose(ours[1:], sm.tsa.ARIMA(e, order=(0, 0, 2)).fit().maparams, atol=0.02)


@pytest.mark.simulation
@pytest.mark.parametrize(
    ("horizon", "kind", "method"),
    [
        (2, "normal", "chi2"),
        (2, "garch", "auto"),
        (12, "normal", "auto"),
        (4, "counts", "surrogate"),
    ],
)
def test_level(horizon, kind, method):
    options = {"horizon": horizon, "method": method, "n_resamples": 99, "rng": rng(1)}
    errors = processes.forecast_errors(rng(), 200, horizon, 250, kind, 0.8)
    assert_size([tsdiag.cumby_huizinga(e, **options).pvalue for e in errors])


@pytest.mark.simulation
def test_a_report_allows_for_the_overlap_everywhere():
    errors = processes.forecast_errors(rng(), 200, 6, 100, decay=0.8)
    reports = [tsdiag.test_autocorr(e, horizon=6, n_resamples=199) for e in errors]
    assert_size([[r.pvalue, r.adaptive.pvalue, r["mcleod_li"].pvalue] for r in reports])
    for name in ("acf", "pacf"):
        flagged = np.array([r[name].reject for r in reports])
        assert flagged[:, :5].mean() < 0.05 and 0.025 < flagged[:, 5:].mean() < 0.075


def test_a_report_finds_what_the_forecasts_missed():
    errors = processes.arma(rng(), 400, (0.9,))
    report = tsdiag.test_autocorr(errors, horizon=3)
    assert (
        report.reject
        and report["cumby_huizinga"].pvalue == tsdiag.cumby_huizinga(errors, horizon=3).pvalue
    )
    assert 3 in report["acf"].significant_lags
    assert tsdiag.test_autocorr(errors, horizon=3, verdict="textbook").reject
    named = tsdiag.test_autocorr(errors, ["ljung_box"], horizon=3)
    assert (named.verdict.name, named["ljung_box"].model_df) == ("ljung_box", 2)
    report.plot().canvas.draw()


def test_what_a_horizon_cannot_apply_to():
    with pytest.raises(ValueError, match="one step ahead"):
        sm.tsa.AutoReg(white(), 1).fit().test_autocorr(horizon=3)
    with pytest.raises(ValueError, match="too short for horizon=12"):
        tsdiag.cumby_huizinga(white(30), horizon=12)
    with pytest.raises(ValueError, match="horizon must be at least 1"):
        tsdiag.test_autocorr(white(), horizon=0)
    overlapped = sm.OLS(
        processes.forecast_errors(rng(), 200, 4, 1)[0], sm.add_constant(white(200, 2))
    ).fit()
    assert overlapped.test_autocorr().reject and not overlapped.test_autocorr(horizon=4).reject


def test_persistent_errors_at_a_long_horizon_are_not_called_efficient():
    report = tsdiag.test_autocorr(white(200).cumsum(), horizon=12, n_resamples=99)
    assert has_note(report, Code.AUTOCORRELATED)
    assert report.adaptive.reject


def test_a_test_object_gives_its_horizon_to_the_verdict():
    errors = np.convolve(white(300), np.ones(6), "valid")
    report = tsdiag.test_autocorr(errors, [tsdiag.CumbyHuizinga(horizon=6)])
    assert report.pvalue == tsdiag.test_autocorr(errors, horizon=6, verdict="textbook").pvalue
