"""A verdict finds an AR(1) that a smoothed level or a regime hides, at its level."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tsdiag
from simulators import families, processes
from simulators.case import Case
from tests.helpers import assert_rate, assert_size, rng, white
from tsdiag.adapters import to_residuals
from tsdiag.core.engine.batch import batch_of
from tsdiag.core.kernels import reversion


def naive_wald(errors):
    rows = [(errors[:t].sum(), errors[t - 1], 1, t) for t in range(1, len(errors))]
    fit = sm.OLS(errors[1:], np.array(rows)).fit()
    past = sm.OLS(np.array(rows)[:, :2], np.array(rows)[:, 2:]).fit().resid
    variances = (fit.resid**2 + np.mean(fit.resid**2)) / 2
    bread = np.linalg.inv(past.T @ past)
    covariance = bread @ (past.T * variances) @ past @ bread
    return fit.params[:2] @ np.linalg.solve(covariance, fit.params[:2]) * (fit.params[0] < 0)


@pytest.mark.parametrize("ma", [0, -0.9, 0.5])
def test_reversion_equals_two_regressions(ma):
    e = processes.arma(rng(), 80, ma=(ma,))
    assert_allclose(reversion.statistic(e, None), naive_wald(e[1:]) + naive_wald(e[:0:-1]))


@given(st.integers(0, 2**32), st.integers(30, 90), st.integers(-50, 50), st.booleans())
def test_reversion_ignores_the_scale_and_the_batch(seed, n, exponent, gaps):
    observed = rng(seed).random(n) > 0.1 if gaps else None
    rows = rng(seed).standard_normal((3, n)) * (observed if gaps else 1)
    singly = [reversion.statistic(row * 10.0**exponent, observed) for row in rows]
    assert_allclose(reversion.statistic(rows, observed), singly, rtol=1e-6)
    assert min(singly) >= 0


def verdict(fit, period=None, **options):
    return tsdiag.test_autocorr(fit, "adaptive", period=period, **options).verdict


@pytest.mark.long
@pytest.mark.simulation
@pytest.mark.parametrize(
    ("family", "design"),
    [
        (families.holt_winters, "plain"),
        (families.theta, "fourier"),
        (families.components, "plain"),
        (families.stl_arima, "plain"),
    ],
)
def test_it_keeps_its_level_and_finds_more(family, design):
    right, wrong = (Case(rng(), design, "normal", 120, wrong) for wrong in (False, True))
    options = {"n_resamples": 99, "rng": rng(1)}
    assert_size([verdict(family(right), right.period, **options).pvalue for _ in range(120)])
    assert np.mean([verdict(family(wrong), wrong.period).reject for _ in range(40)]) >= 0.7


@pytest.mark.slow
def test_a_changing_variance_does_not_cost_the_test_of_the_level():
    case = Case(rng(), "plain", "garch", 120, wrong=True)
    assert_rate([verdict(families.holt_winters(case)).reject for _ in range(60)], low=0.7)


def test_a_smoothed_trend_is_not_asked_to_revert():
    # Its replicates would revert less than its errors do.
    y = white(100) + 0.4 * white(100, 1).cumsum() + 0.2 * white(100, 2).cumsum().cumsum()
    level = white(100) + 0.5 * white(100, 1).cumsum()
    fits = [
        sm.tsa.UnobservedComponents(y, "lltrend").fit(disp=False),
        sm.tsa.ExponentialSmoothing(y, trend="add").fit(),
        sm.tsa.UnobservedComponents(level, "llevel").fit(disp=False),
        sm.tsa.ExponentialSmoothing(level).fit(),
    ]
    assert [bool(to_residuals(f).estimation.level) for f in fits] == [False, False, True, True]


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.slow
def test_a_panel_has_the_verdicts_of_the_reports(n_jobs):
    cases = [Case(rng(), "fourier", "normal", 120, wrong) for wrong in (False, True)]
    fits = {f"{i}{c.wrong}": families.theta(c) for i in range(3) for c in cases}
    table = tsdiag.test_panel(fits, "verdict", confirm=False, n_jobs=n_jobs)
    alone = [tsdiag.test_autocorr(fit).verdict for fit in fits.values()]
    assert_allclose(table[["statistic", "pvalue"]], [(v.statistic, v.pvalue) for v in alone])
    confirmed = tsdiag.test_panel(fits, "verdict", n_jobs=n_jobs)
    assert_allclose(confirmed.statistic, table.statistic)
    assert_allclose(confirmed.pvalue, table.pvalue, atol=0.02)


def test_a_regime_that_never_occurs_hides_nothing():
    for y in 10 + processes.arma(rng(), 120, (0.7,), count=5):
        fit = sm.tsa.MarkovRegression(y, 2).fit([0.01, 1e-6, 9, 10, 2], em_iter=0, cov_type="none")
        assert tsdiag.breusch_godfrey(fit, 4).pvalue < 0.001 and verdict(fit).reject


@pytest.mark.simulation
def test_switches_do_not_drown_an_autocorrelation():
    case = Case(rng(), "trend", "normal", 120, wrong=True)
    assert np.mean([verdict(families.markov(case)).reject for _ in range(30)]) >= 0.7


def after_robust_stl(y, kind=sm.tsa.AutoReg, **options):
    return sm.tsa.STLForecast(y, kind, model_kwargs=options, period=12, robust=True).fit()


@pytest.mark.simulation
def test_level_after_robust_stl_of_persistent_counts():
    case, options = Case(rng(), "fourier", "counts", 72), {"n_resamples": 59, "rng": rng(1)}
    fits = (after_robust_stl(case.mean + case.errors(0.9), lags=1) for _ in range(200))
    assert_size([verdict(fit, **options).pvalue for fit in fits])


def test_robust_stl_is_refitted_on_the_series_behind_the_innovations():
    shocks = processes.noise(rng(), "exponential", (120,))
    fit = after_robust_stl(shocks.cumsum(), sm.tsa.ARIMA, order=(0, 1, 0))
    smoother = to_residuals(fit).estimation.prefilter
    season = sm.tsa.STL(shocks.cumsum(), 12, robust=True).fit(1, smoother.parts[0].passes).seasonal
    assert np.corrcoef(smoother(shocks)[1:], np.diff(season))[0, 1] > 0.9
    assert "without robustness weights" in str(verdict(fit))


@pytest.mark.slow
def test_thetas_rough_constant_is_no_sign_of_reversion():
    case = Case(rng(), "dummies", "normal", 72)
    samples = (batch_of(to_residuals(families.theta(case))) for _ in range(250))
    scores = [
        sample.model.reversion_score(sample.centred)
        for sample in samples
        if sample.model.tests_mean_reversion
    ]
    assert abs(np.mean(scores)) < 3 / np.sqrt(len(scores))
