"""Regressions whose design or covariance changes what may be said of them."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import tsdiag
from simulators.processes import arma
from tests.helpers import rng, white

SERIES = pd.DataFrame({"y": arma(rng(), 120, [0.5], [0.7]), "t": np.arange(120)})
VISITS = pd.DataFrame({"id": np.arange(360) // 6, "visit": np.arange(360) % 6, "x": white(360, 1)})
VISITS["y"] = 2 * white(60, 2)[VISITS.id] + VISITS.x + white(360)


@pytest.mark.parametrize(
    "formula",
    [
        "y.diff() ~ y.shift(1) + t",
        "y ~ I(3 + y.shift(2) / 7)",
        "y ~ y.shift(1).rolling(12).mean()",
    ],
)
def test_any_function_of_the_past_response_makes_a_regression_dynamic(formula):
    fit = smf.ols(formula, SERIES).fit()
    assert fit.test_autocorr().standard_errors is None
    with pytest.raises(tsdiag.InfeasibleTestError, match="breusch_godfrey"):
        tsdiag.durbin_watson(fit)


def test_collinear_regressors_share_their_correction():
    ratios = smf.ols("y ~ t + I(2 * t)", SERIES).fit().test_autocorr().standard_errors.ratio
    alone = smf.ols("y ~ t", SERIES).fit().test_autocorr().standard_errors.ratio
    assert_allclose(ratios, alone.iloc[[0, 1, 1]], rtol=1e-3)


@pytest.mark.filterwarnings("error::tsdiag.DiagnosticWarning")
@pytest.mark.parametrize("order", [["id", "visit"], ["visit", "id"]])
@pytest.mark.parametrize("cov_type", ["cluster", "hac-groupsum"])
def test_a_clustered_fit_is_tested_within_its_clusters(cov_type, order):
    frame = VISITS.sort_values(order).set_index(order, drop=False)
    options = (
        {"groups": frame.id}
        if cov_type == "cluster"
        else {"time": frame.visit.values, "maxlags": 1}
    )
    report = smf.ols("y ~ x", frame).fit(cov_type=cov_type, cov_kwds=options).test_autocorr()
    grouped = sm.GEE(VISITS.y, sm.add_constant(VISITS.x), VISITS.id).fit().test_autocorr()
    assert report.verdict.statistic == pytest.approx(grouped.verdict.statistic)
    # Driscoll and Kraay's errors rest on the six times alone, and are too small.
    assert report.standard_errors.ratio.between(0.99, 1.05 if cov_type == "cluster" else 3).all()


def test_one_dated_series_stays_one_if_it_is_clustered_by_year():
    frame = SERIES.set_axis(pd.date_range("2000", periods=120, freq="MS"))
    model, options = smf.ols("y ~ t", frame), {"groups": frame.t // 12}
    clustered = model.fit(cov_type="cluster", cov_kwds=options)
    assert clustered.test_autocorr().pvalue == model.fit().test_autocorr().pvalue
