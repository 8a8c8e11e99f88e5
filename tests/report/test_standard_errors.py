"""A regression's corrected standard errors, and what its report says of them."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg
from statsmodels.tsa.arima_process import arma_acovf

from simulators import designs
from simulators.processes import arma, cell_rng
from tests.helpers import assert_rate, kinds, rng, white
from tsdiag.adapters import to_residuals
from tsdiag.report.covariance.table import standard_errors


def errors_of(fit):
    errors = standard_errors(record := to_residuals(fit), 0.05)
    return errors and errors.to_frame(record.source.coefficients.names)


def true_errors(x, covariances):
    weights = np.linalg.pinv(x)
    return np.sqrt(np.vecdot(weights.T, linalg.matmul_toeplitz(covariances, weights.T), axis=0))


@pytest.mark.parametrize(
    ("ar", "ma", "extra"),
    [
        ([0.7], [], 0),
        ([0.8], [-0.5], 0),
        ([1, -0.6], [], 0),
        (0.6 * np.eye(12)[11], [], 0),
        ([0.4, 0, 0.3], [], 0),
        ([0.5], [], 30),
    ],
)
def test_a_long_series_gives_the_true_errors(ar, ma, extra):
    n = 20_000
    x = np.c_[designs.DESIGNS["sines"](None, n), arma(rng(1), n, [0.5], count=1 + extra).T]
    covariances = np.r_[arma_acovf(np.r_[1, -np.array(ar)], np.r_[1, ma], 500), np.zeros(n - 500)]
    frame = errors_of(sm.OLS(arma(rng(2), n, ar, ma), x).fit())
    np.testing.assert_allclose(frame.corrected, true_errors(x, covariances), 0.08)


def test_gaps_do_not_dilute_the_correction():
    y, x = arma(rng(), 20_000, [0.7]), designs.DESIGNS["trend"](None, 20_000)
    kept = rng(1).random(len(y)) > 0.3
    frame = errors_of(sm.OLS(np.where(kept, y, np.nan), x, missing="drop").fit())
    expected = true_errors(x * kept[:, None], 0.7 ** np.arange(len(y)) / 0.51)
    np.testing.assert_allclose(frame.corrected, expected, 0.1)


@pytest.mark.simulation
@pytest.mark.parametrize(
    ("errors", "n"),
    [("independent", 100), ("AR(1) of 0.6", 24), ("AR(1) of 0.8", 48), ("seasonal AR of 0.5", 120)],
)
def test_coverage(errors, n):
    stream, x = cell_rng("test", errors), designs.interrupted(None, n)
    frames = [errors_of(sm.OLS(designs.ERRORS[errors](stream, n), x).fit()) for _ in range(150)]
    assert_rate([f.lower.iloc[2] < 0 < f.upper.iloc[2] for f in frames], 0.93, 0.98)
    if errors == "independent":
        assert np.mean([f.ratio for f in frames]) < 1.1


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(-100, 100), st.integers(-5, 5))
def test_units(of_y, of_x):
    y, x = arma(rng(), 60, [0.5]), designs.interrupted(None, 60)
    frames = (
        errors_of(sm.OLS(y, x).fit()),
        errors_of(sm.OLS(y * 10.0**of_y, x * [1, 10.0**of_x, 1, 1]).fit()),
    )
    np.testing.assert_allclose(*(f[["ratio", "pvalue"]] for f in frames), 1e-4)


def test_a_faint_slow_error_matters_for_a_slow_regressor():
    n = 50_000
    y = designs.ERRORS["noise and 0.02 AR(1) of 0.99"](rng(3), n)
    report = sm.OLS(y, designs.DESIGNS["sines"](None, n)).fit().test_autocorr()
    np.testing.assert_allclose(report.standard_errors.ratio, [5**0.5, 5**0.5, 1], 0.15)
    assert "too small to matter" not in " ".join(str(report).split()) and "corrected" in str(report)


def test_hac_errors_are_judged():
    x = pd.DataFrame({"one": 1.0, "t": np.arange(400)})
    model = sm.OLS(arma(rng(4), 400, [0.8]), x)
    narrow = model.fit(cov_type="HAC", cov_kwds={"maxlags": 1}).test_autocorr()
    assert list(narrow.standard_errors.index) == ["one", "t"]
    assert "HAC standard errors are too small" in " ".join(str(narrow).split())
    wide = sm.OLS(arma(rng(4), 400, [0.3]), np.c_[x.one, white(400)]).fit(
        cov_type="HAC", cov_kwds={"maxlags": 12}
    )
    assert "HAC standard errors are wide enough" in " ".join(str(wide.test_autocorr()).split())


def test_a_variance_that_follows_a_regressor_is_allowed_for():
    x = white(2000, 1)
    fit = sm.OLS(white(2000) * np.abs(x), sm.add_constant(x)).fit()
    assert errors_of(fit).corrected.iloc[1] == pytest.approx(fit.HC3_se[1], rel=0.05)


def test_other_fits_have_none():
    y = arma(rng(), 80, [0.5])
    for fit in (sm.tsa.AutoReg(y, 1).fit(), sm.OLS(y[1:], sm.add_constant(y[:-1])).fit()):
        assert fit.test_autocorr().standard_errors is None


@pytest.mark.slow
@pytest.mark.long
def test_spurious_and_cointegrating_regressions():
    x, y = rng(5).normal(size=(2, 40, 200)).cumsum(axis=-1)
    found = [
        [
            "unit_root" in kinds(sm.OLS(b, sm.add_constant(a)).fit().test_autocorr("ljung_box"))
            for a, b in zip(x, own, strict=True)
        ]
        for own in (y, x + arma(rng(6), 200, [0.7], count=40))
    ]
    assert_rate(found[0], low=0.9)
    assert_rate(found[1], high=0.05)
