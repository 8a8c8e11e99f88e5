"""Every statistic against R."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import tsdiag
from tests import reference
from tests.reference import R
from tsdiag.adapters import to_residuals

SERIES = list(R["series"])
METHODS = {"pvalue": "chi2", "pvalue_gamma": "gamma", "pvalue_chi2": "chi2"}


def check(data, entry, rtol, **options):
    checked = 0
    for name, expected in entry.items():
        if isinstance(expected, dict):
            test = getattr(tsdiag, "mixed_portmanteau" if name == "mixed" else name)
            key = next((key for key in METHODS if key in expected), "pvalue")
            # R squares the values as they are.
            own = {"demean": False} if name in ("mcleod_li", "mixed") else {}
            method = METHODS[key] if key in expected or name == "auto_portmanteau" else "model"
            result = test(data, entry["lags"], method=method, **own, **options)
            assert_allclose(result.statistic, expected["statistic"], rtol=rtol, err_msg=name)
            if key in expected:
                # A relative error in the statistic grows by about |log p| in the p-value.
                growth = max(1, -np.log(result.pvalue)) * 2
                assert_allclose(result.pvalue, expected[key], rtol * growth, 1e-12, err_msg=name)
            checked += 1
    assert checked


@pytest.mark.parametrize("name", SERIES)
def test_portmanteau_on_series(name):
    for entry in R["series"][name]["tests"]:
        check(reference.series(name), entry, 1e-9)


@pytest.mark.parametrize("name", R["models"])
def test_portmanteau_on_models(name):
    entry, fit = R["models"][name], reference.model(name)
    residuals = to_residuals(fit)
    assert (residuals.nobs, residuals.model_df) == (entry["nobs"], entry["tests"]["model_df"])
    unit = np.sqrt(entry["sigma2"])
    assert_allclose(residuals.values[:3] * unit, entry["first_residuals"], atol=1e-4 * unit)
    check(fit, entry["tests"], 1e-5)


@pytest.mark.parametrize("name", SERIES)
def test_correlograms(name):
    y, entry = reference.series(name), R["series"][name]
    assert_allclose(tsdiag.acf_test(y, 10).estimate, entry["acf"], rtol=1e-9)
    assert_allclose(tsdiag.pacf_test(y, 10).estimate, entry["pacf"], rtol=1e-9)
    robust = tsdiag.acf_test(y, 10, method="robust")
    assert_allclose(robust.estimate / robust.upper * stats.norm.isf(0.025), entry["robust_t"], 1e-9)
    assert_allclose(robust.pvalue, 2 * stats.norm.sf(np.abs(entry["robust_t"])), 1e-8)


@pytest.mark.parametrize("name", SERIES)
def test_automatic_esacf_and_ar1(name):
    y, entry = reference.series(name), R["series"][name]
    check(y, {"lags": 10, "auto_portmanteau": entry["auto_portmanteau"]}, 1e-9)
    assert_allclose(tsdiag.esacf(y, 3, 5).to_frame(), entry["esacf"], rtol=1e-9, atol=1e-11)
    assert_allclose(tsdiag.esacf(y).to_frame().loc[:3, :5], entry["esacf"], rtol=1e-9, atol=1e-11)
    assert_allclose(tsdiag.estimate_ar1(y, "mle").phi, entry["ar1_mle"], atol=1e-4)


def test_gaps():
    result = tsdiag.acf_test(reference.series("co2_monthly_change"), 12)
    assert_allclose(result.estimate, R["gaps"]["co2_monthly_change"]["acf"], rtol=1e-9)


def test_regression():
    data = reference.growth("realcons", "realdpi")
    fit = sm.OLS(data.realcons, sm.add_constant(data.realdpi)).fit()
    check(fit, R["regression"]["consumption_on_income"], 1e-9)


def test_var():
    fit = sm.tsa.VAR(reference.growth("realgdp", "realcons", "realinv")).fit(2)
    check(fit, R["var"]["macro_var2"], 1e-9)
    check(fit.resid, R["var"]["macro_var2"], 1e-9, model_df=2)
