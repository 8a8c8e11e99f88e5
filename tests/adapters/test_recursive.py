"""RecursiveLS with many coefficients, lags, constraints and redundant regressors."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox

import tsdiag
from simulators.case import Case
from tests.helpers import rng
from tsdiag.adapters import to_residuals


@pytest.mark.parametrize("lagged", [False, True])
def test_the_adaptive_test_is_that_of_ols_after_many_coefficients(lagged):
    case = Case(rng(), "dummies", "garch", 240)
    y, x = case.mean + case.errors(0.7 * lagged), sm.add_constant(case.x)
    if lagged:
        y, x = y[1:], np.c_[x[1:], y[:-1]]
    fits = [model(y, x).fit() for model in (sm.RecursiveLS, sm.OLS)]
    found, expected = (tsdiag.adaptive_portmanteau(fit, period=12, rng=1) for fit in fits)
    assert_allclose([found.statistic, found.pvalue], [expected.statistic, expected.pvalue], 1e-5)


def test_constraints_give_the_residuals_of_the_model_that_solves_them():
    dates = pd.date_range("2001", periods=150, freq="MS")
    x = pd.DataFrame(rng().standard_normal((150, 2)), dates, ["a", "b"]).assign(const=1.0)
    y = (5 + 0.3 * x.a + 0.7 * x.b + rng(1).standard_normal(150)).rename("sales")
    fit = sm.RecursiveLS(y, x, constraints="a + b = 1").fit()
    solved = sm.RecursiveLS(y - x.b, np.c_[x.const, x.a - x.b]).fit()
    expected = acorr_ljungbox(solved.resid_recursive[2:], [10]).lb_stat.item()
    assert_allclose(tsdiag.ljung_box(fit, lags=10).statistic, expected)
    assert to_residuals(fit).name == "sales"
    with pytest.raises(ValueError, match="fix every coefficient"):
        sm.RecursiveLS(y, x, constraints="a = 0.3, b = 0.7, const = 5").fit().test_autocorr()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("extra", [np.ones(60), np.eye(60)[-1]])
def test_coefficients_that_are_never_determined_are_named(extra):
    fit = sm.RecursiveLS(rng().standard_normal(60), np.c_[np.ones(60), extra]).fit()
    with pytest.raises(ValueError, match="coefficients are not determined"):
        fit.test_autocorr()
