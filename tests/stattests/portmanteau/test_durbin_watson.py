"""The Durbin-Watson test against R, against other routes to its distribution, and by simulation."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import tsdiag
from simulators.designs import interrupted
from simulators.processes import arma, garch
from tests import reference
from tests.helpers import assert_rate, assert_size, kinds, rng, white
from tsdiag.core.kernels import ratio
from tsdiag.core.kernels.regression import orthonormal_rows, project_out

LONGLEY, T = sm.datasets.longley.load_pandas(), np.arange(60.0)
NILE = reference.series("nile")[:60]
# lmtest::dwtest(y ~ x - 1, alternative=...): the statistic, and "greater", "two.sided" and "less".
IN_R = [
    (
        LONGLEY.endog,
        sm.add_constant(LONGLEY.exog.GNP),
        (1.618839295, 0.1368206585, 0.2736413171, 0.8631793415),
    ),
    (
        LONGLEY.endog,
        sm.add_constant(LONGLEY.exog),
        (2.559487689, 0.4834242222, 0.9668484444, 0.5165757778),
    ),
    (NILE, np.c_[T**0, T, T >= 28], (1.776096038, 0.1283275432, 0.2566550863, 0.8716724568)),
    (NILE, T, (0.09595263019, 1.979507919e-33, 3.959015838e-33, 1.0)),
]


@pytest.mark.parametrize(("y", "x", "expected"), IN_R)
def test_against_r(y, x, expected):
    fit = sm.OLS(y, x).fit()
    results = [tsdiag.durbin_watson(fit, alternative=a) for a in ("greater", "two-sided", "less")]
    np.testing.assert_allclose([results[0].statistic, *(r.pvalue for r in results)], expected, 1e-6)
    assert fit.test_autocorr()["durbin_watson"].pvalue == results[1].pvalue


def imhof(d, x, observed):
    """P(ratio < d), from dense matrices and Imhof's integral."""
    changes = np.diff(np.eye(len(x)), axis=0)[observed[1:] & observed[:-1]][:, observed]
    residual = np.eye(observed.sum()) - x[observed] @ np.linalg.pinv(x[observed])
    w = np.linalg.eigvalsh(residual @ (changes.T @ changes - d * np.eye(len(residual))) @ residual)

    def integrand(u):
        return np.sin(np.arctan(w * u).sum() / 2) / u * np.exp(-np.log1p((w * u) ** 2).sum() / 4)

    return 0.5 - integrate.quad(integrand, 0, np.inf, epsabs=1e-11, limit=500)[0] / np.pi


@pytest.mark.parametrize(
    ("n", "gaps", "tolerance"),
    [(6, [], 1e-7), (40, [7, 8, 20], 1e-7), (100, [], 1e-7), (300, [], 1e-7), (700, [99], 1e-5)],
)
def test_each_way_to_the_distribution(n, gaps, tolerance):
    y, x = arma(rng(n), n, [0.05]), interrupted(None, n)
    y[gaps] = np.nan
    result = tsdiag.durbin_watson(sm.OLS(y, x, missing="drop").fit(), alternative="greater")
    assert result.pvalue == pytest.approx(imhof(result.statistic, x, ~np.isnan(y)), abs=tolerance)


def test_a_long_series_takes_the_exact_moments(monkeypatch):
    fit = sm.OLS(arma(rng(), 5000, [0.04]), interrupted(None, 5000)).fit()
    exact = tsdiag.durbin_watson(fit).pvalue
    monkeypatch.setattr(ratio, "_BY_COSINES", 0)
    assert tsdiag.durbin_watson(fit).pvalue == pytest.approx(exact, rel=1e-6)


@given(st.integers(-140, 140), st.integers(0, 99))
def test_scale_and_range(exponent, seed):
    y = white(30, seed)
    pvalue = tsdiag.durbin_watson(y).pvalue
    assert 0 < pvalue <= 1
    assert tsdiag.durbin_watson((y + 5) * 10.0**exponent).pvalue == pytest.approx(pvalue)
    panel = tsdiag.test_panel(np.c_[y, y[::-1]], "durbin_watson", confirm=False)
    np.testing.assert_allclose(panel.pvalue, pvalue)


@pytest.mark.slow
def test_size_and_the_findings_of_a_short_regression():
    x = interrupted(None, 24)
    fits = [sm.OLS(y, x).fit() for y in arma(rng(1), 24, count=400)]
    assert_size([tsdiag.durbin_watson(fit).pvalue for fit in fits])
    assert_rate([bool(fit.test_autocorr("ljung_box").findings) for fit in fits[:80]], high=0.1)
    wrong = [
        sm.OLS(y, x).fit().test_autocorr("ljung_box") for y in arma(rng(2), 24, [0.6], count=60)
    ]
    assert_rate(["short_lags" in kinds(report) for report in wrong], low=0.48)


@pytest.mark.simulation
def test_the_wild_bootstrap_holds_under_a_changing_variance():
    test, x = tsdiag.DurbinWatson(method="wild", n_resamples=99), interrupted(None, 100)
    errors, stream = garch(rng(3), (400, 100), 0.1, 0.4, 0.5), rng(4)
    assert_size([test.run(sm.OLS(y, x).fit(), rng=stream).pvalue for y in errors])


def test_a_lagged_dependent_variable_is_refused():
    y = arma(rng(), 80, [0.5])
    fits = sm.OLS(y[1:], sm.add_constant(y[:-1])).fit(), sm.tsa.AutoReg(y, 1).fit()
    for fit in fits:
        assert "durbin_watson" not in list(fit.test_autocorr())
        with pytest.raises(tsdiag.InfeasibleTestError, match="Breusch-Godfrey"):
            tsdiag.durbin_watson(fit)


@pytest.mark.parametrize("frequency", [0.01, 0.05, 0.5, 3.1])
@pytest.mark.parametrize("size", [1, 5, 50])
def test_the_far_tail_of_a_long_series_is_that_of_its_eigenvalues(frequency, size):
    t = np.arange(200)
    basis = orthonormal_rows(np.vstack([t**0, t]))
    errors = project_out(size * np.sin(frequency * t) + rng().standard_normal(200), basis)
    d = ratio.ratio(errors, None)
    by_cosines, by_eigenvalues = (min(ratio.tails(d, basis, seen)) for seen in (None, t >= 0))
    assert by_cosines == pytest.approx(by_eigenvalues, rel=1e-6, abs=1e-100)
