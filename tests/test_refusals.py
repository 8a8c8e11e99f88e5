"""Bad input to each entry point gets an error that names its cause."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import tsdiag
from tests.helpers import rng, white

X, TWO = white(), rng(1).standard_normal((120, 2))
DAYS = pd.date_range("2020", periods=120)
DESIGN, COUNTS = sm.add_constant(TWO), rng(2).poisson(3, 120)
GROUPS = np.arange(120) // 6
LONG = pd.DataFrame({"unique_id": GROUPS // 10, "ds": np.arange(120) % 60, "y": X})
BACK_TEST = LONG.assign(cutoff=LONG.ds - 1, model=0.0)


def of_gee(structure, groups=GROUPS, **options):
    return tsdiag.test_autocorr(sm.GEE(X, DESIGN, groups, cov_struct=structure, **options).fit())


def with_regressors():
    return tsdiag.identify_order(X + TWO[:, 0], exog=pd.DataFrame(TWO, columns=["a", "b"]))


def alternate(values):
    return np.where(np.arange(len(values)) % 2, np.nan, values)


CASES = {
    "parameters are not finite": lambda: tsdiag.ljung_box(
        sm.OLS(np.r_[np.nan, X[1:]], DESIGN).fit()
    ),
    "several response": lambda: tsdiag.ljung_box(sm.OLS(TWO, sm.add_constant(X)).fit()),
    "frequency weights": lambda: tsdiag.ljung_box(
        sm.GLM(COUNTS, DESIGN, sm.families.Poisson(), freq_weights=1 + GROUPS % 2).fit()
    ),
    "decomposition of several": lambda: tsdiag.ljung_box(sm.tsa.seasonal_decompose(TWO, period=4)),
    "already follows the lags": lambda: of_gee(sm.cov_struct.Stationary(grid=True)),
    "group": lambda: of_gee(sm.cov_struct.Independence(), np.arange(120) // 2),
    "has groups": lambda: tsdiag.find_outliers(sm.GEE(X, DESIGN, GROUPS).fit()),
    "2 columns, but compare_ar1": lambda: tsdiag.compare_ar1(TWO),
    "pairs": lambda: tsdiag.estimate_ar1(alternate(X)),
    "exog has 100": lambda: tsdiag.identify_order(X, exog=TWO[:100]),
    "no regressors of yours": lambda: tsdiag.identify_order(X).forecast(2, exog=TWO[:2]),
    "needs the columns": lambda: with_regressors().forecast(
        2, exog=pd.DataFrame(TWO[:2], columns=["a", "c"])
    ),
    "from -3": lambda: tsdiag.identify_order(X + 10, transform=7),
    "max_p must be at most": lambda: tsdiag.identify_order(X, max_p=200),
    "methods is empty": lambda: tsdiag.compare_bands(X, methods=[]),
    "no method 'wild'": lambda: tsdiag.compare_bands(X, methods=["normal"])["wild"],
    "has 2 columns": lambda: tsdiag.ccf_test(TWO, X),
    "runs backwards": lambda: tsdiag.ccf_test(pd.Series(X, DAYS), pd.Series(X, DAYS[::-1])),
    "horizon needs one series": lambda: tsdiag.test_autocorr(TWO, horizon=3),
    "column": lambda: tsdiag.Residuals(TWO, ar=[0.5]),
    "too short": lambda: tsdiag.esacf(X[:6], max_p=5, max_q=5),
    "missing dates": lambda: tsdiag.ljung_box(pd.Series(X, DAYS.where(DAYS[50] != DAYS))),
    "period must be a number": lambda: tsdiag.ljung_box(X, period=True),
    "alpha must be a number": lambda: tsdiag.ljung_box(X, alpha="5%"),
    "demean must be True or False": lambda: tsdiag.ljung_box(X, demean="no"),
    "constant": lambda: tsdiag.li_mak((-1.0) ** np.arange(60), model_df=1),
    "back-test": lambda: tsdiag.test_panel(BACK_TEST, horizon=3),
    "cutoff_col is 'origin'": lambda: tsdiag.test_panel(BACK_TEST, cutoff_col="origin"),
    "forecast": lambda: tsdiag.test_panel(BACK_TEST.drop(columns="model")),
    "cutoff": lambda: tsdiag.test_panel(BACK_TEST.assign(cutoff=LONG.ds + 1)),
    "data is empty; pass a frame with a row for each s": lambda: tsdiag.test_panel(LONG[:0]),
    "data is empty; pass a frame with a row": lambda: tsdiag.test_panel(BACK_TEST[:0]),
    "data is empty; pass a frame with a series": lambda: tsdiag.test_panel(pd.DataFrame(TWO)[:0]),
    "time_col has 'month'": lambda: tsdiag.test_panel(LONG, time_col=["ds", "month"]),
    "unique_id": lambda: tsdiag.test_panel(LONG.assign(unique_id=LONG.unique_id.where(X < 2))),
}


@pytest.mark.parametrize("cause", CASES)
def test_the_error_names_the_cause(cause):
    with pytest.raises((ValueError, TypeError, KeyError), match=cause):
        CASES[cause]()


@pytest.mark.slow
def test_a_robust_decomposition_of_low_counts_names_its_weights():
    counts = np.random.default_rng(0).poisson(0.15, 1000) + np.random.default_rng(1).normal(
        0, 0.001, 1000
    )
    with pytest.raises(tsdiag.InfeasibleTestError, match="robust=False"):
        tsdiag.ljung_box(sm.tsa.STL(counts, 12, robust=True).fit())
