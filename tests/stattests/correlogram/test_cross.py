"""`ccf_test`: its numbers, its level, its alignment and its direction."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import tsdiag
from simulators import processes
from tests.helpers import assert_size, has_note, rng, white
from tsdiag.core.notes import Code

MONTHS = pd.date_range("2000", periods=200, freq="MS")
DRIVER = processes.arma(rng(), 203, (0.9,))
X = pd.Series(DRIVER[3:], MONTHS, name="ads")
Y = pd.Series(0.8 * DRIVER[:-3] + white(200, 5), MONTHS, name="sales")


def test_against_a_loop():
    x, y = (v - v.mean() for v in (white(80), white(80, 2)))
    lags = np.arange(-4, 5)
    r = [sum(x[t - j] * y[t] for t in range(80) if 0 <= t - j < 80) for j in lags]
    r = np.array(r) / np.sqrt((x @ x) * (y @ y))
    haugh = 80**2 * (r * r / (80 - np.abs(lags))).sum()
    result = tsdiag.ccf_test(x + 5, y, 4, prewhiten=False, method="chi2")
    assert_allclose(result.estimate, r)
    assert_allclose(result.estimate[4:], sm.tsa.ccf(y, x, adjusted=False)[:5])
    assert_allclose([result.statistic, result.pvalue], [haugh, stats.chi2.sf(haugh, 9)])


@pytest.mark.simulation
@pytest.mark.parametrize("case", ["persistent", "walks", "seasonal", "gaps", "counts", "volatile"])
def test_level(case):
    phi, kind = {"walks": (1, "normal"), "counts": (0, "counts")}.get(case, (0.9, "normal"))
    x, y = processes.arma(rng(), 200, (phi,), count=800, kind=kind).reshape(2, 400, 200)
    if case == "seasonal":
        x, y = (v + 9 * np.sin(np.arange(200) * np.pi / 6) + np.arange(200) for v in (x, y))
    if case == "gaps":
        x, y = np.where(rng(1).random((2, 400, 200)) < 0.1, np.nan, [x, y])
    if case == "volatile":
        x, y = rng().standard_normal((2, 400, 200)) * np.repeat([1, 4], [150, 50])
    options = {"period": 12 if case == "seasonal" else None, "n_resamples": 99, "rng": rng(2)}
    assert_size([tsdiag.ccf_test(a, b, **options).pvalue for a, b in zip(x, y, strict=True)])


def test_direction():
    result = tsdiag.ccf_test(X, Y, adjust="holm")
    assert (result.peak_lag, tsdiag.ccf_test(Y, X).peak_lag) == (3, -3)
    assert 3 in result.significant_lags
    frame = result.to_frame()
    assert (frame.reject == ~frame.estimate.between(frame.lower, frame.upper)).all()
    assert has_note(tsdiag.ccf_test(X, Y, prewhiten=False), Code.AUTOCORRELATED)
    assert not result.notes
    result.plot().canvas.draw()


def test_alignment():
    late, early = X[20:], Y[:180]
    expected = tsdiag.ccf_test(late, early)
    assert expected.peak_lag == 3 and 145 <= expected.nobs <= 160
    for x, y in [
        (late.to_period("M"), early),
        (late.set_axis(late.index + pd.offsets.MonthEnd()), early),
        (late.set_axis(late.index.astype(str)), early.rename_axis("date").reset_index()),
        (late.set_axis(range(20, 200)), early.set_axis(range(180))),
        (np.r_[[np.nan] * 20, late], np.r_[early, [np.nan] * 20]),
    ]:
        assert_allclose(tsdiag.ccf_test(x, y, 10, period=12).estimate, expected.estimate)
    with pytest.warns(tsdiag.DiagnosticWarning, match="skips 2"):
        assert tsdiag.ccf_test(X.drop(MONTHS[[30, 90]]), Y).peak_lag == 3
    with pytest.raises(ValueError, match="same kind of index"):
        tsdiag.ccf_test(X, Y.reset_index(drop=True))
    with pytest.raises(ValueError, match="same grid"):
        tsdiag.ccf_test(X, Y[::3])
    with pytest.raises(ValueError, match="200 rows and y has 180"):
        tsdiag.ccf_test(X.to_numpy(), early.to_numpy())


@pytest.mark.parametrize("form", [pd.Series.copy, pd.Series.to_numpy])
def test_fitted_models_keep_their_place_in_time(form):
    fits = sm.tsa.AutoReg(form(X), 4).fit(), sm.tsa.ARIMA(form(Y), order=(0, 1, 1)).fit()
    assert tsdiag.ccf_test(*fits).peak_lag == tsdiag.ccf_test(fits[0], form(Y)).peak_lag == 3


def test_refusals_name_their_argument():
    for x, message in [
        (np.ones(200), "x is constant"),
        (np.arange(200), "x is predicted exactly"),
        (np.c_[X, Y], "x has 2 columns"),
        (np.r_[X[1:], np.inf], "x has 1 infinite"),
    ]:
        with pytest.raises(ValueError, match=message):
            tsdiag.ccf_test(x, Y.to_numpy())
    with pytest.raises(ValueError, match="lags must be below"):
        tsdiag.ccf_test(X, Y, 10**9)


@given(st.integers(0, 2**32), st.integers(-150, 150))
def test_scale_and_symmetry(seed, exponent):
    x, y = processes.arma(rng(seed), 60, (0.5,), count=2)
    a, b = (
        tsdiag.ccf_test(x, y, method="chi2"),
        tsdiag.ccf_test(y * 10.0**exponent, x, method="chi2"),
    )
    assert_allclose(a.estimate, b.estimate[::-1], atol=1e-9)
    assert 0 < a.pvalue <= 1


@pytest.mark.simulation
@pytest.mark.parametrize("case", ["few cycles", "airline", "growing", "wild values"])
def test_level_on_awkward_pairs(case):
    t, noise = np.arange(144), rng().standard_normal((600, 144))
    series = {
        "few cycles": (8 * (t % 12 == 11) + noise)[:, :47],
        "airline": processes.airline(rng(), count=600),
        "growing": np.exp(t / 60 + 0.3 * np.sin(t * np.pi / 6) + 0.03 * noise),
        "wild values": noise + 15 * (t == rng(1).integers(144, size=(600, 1))),
    }[case].reshape(300, 2, -1)
    period = None if case == "wild values" else 12
    assert_size([tsdiag.ccf_test(*pair, period=period, n_resamples=99).pvalue for pair in series])


def test_dropped_rows_and_ends_of_quarters_keep_their_dates():
    x = pd.Series(white(203)[3:], MONTHS)
    y = pd.Series(0.8 * white(203)[:-3] + 0.5 * white(200, 1), MONTHS)
    fit = sm.GLM(x.mask(x.index == MONTHS[50])[2:], np.ones(198), missing="drop").fit()
    assert tsdiag.ccf_test(fit, y[:-2]).peak_lag == 3
    for unit in "QY":
        starts, ends = (pd.date_range("1960", periods=200, freq=unit + end) for end in "SE")
        assert tsdiag.ccf_test(x.set_axis(starts), y.set_axis(ends)).peak_lag == 3
    assert has_note(tsdiag.ccf_test(x, y.to_numpy()), Code.DATES)
    assert has_note(tsdiag.ccf_test(np.r_[500, white(99)], white(100, 1)), Code.START_UP)
