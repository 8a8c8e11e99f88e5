"""Every kind of input, on every public test."""

import inspect
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tools.sm_exceptions import ModelWarning

import tsdiag
from tests.helpers import EVERY_TEST, has_note, numbers, rng, white
from tsdiag.adapters import to_residuals
from tsdiag.core.notes import Code

Y = np.round(10 * white(60))
DAYS = pd.date_range("2020-01-01", periods=60)
VECTOR = (tsdiag.hosking, tsdiag.li_mcleod, tsdiag.mahdi_mcleod)


@pytest.fixture(params=[*EVERY_TEST, tsdiag.test_autocorr], ids=lambda f: f.__name__)
def run(request):
    return request.param


def read_only(x):
    x = x.copy()
    x.flags.writeable = False
    return x


SAME = {
    "list": Y.tolist(),
    "tuple": tuple(Y),
    "int8": Y.astype(np.int8),
    "float32": Y.astype(np.float32),
    "strided": np.repeat(Y, 2)[::2],
    "read-only": read_only(Y),
    "column": Y[:, None],
    "frame": pd.DataFrame({"a": Y}),
    "nullable": pd.Series(Y, dtype="Int64"),
    "arrow": pd.Series(Y, dtype="float64[pyarrow]"),
    "object": pd.Series([Decimal(int(Y[0])), *Y[1:]], dtype=object),
    "polars": pl.Series("a", Y),
    "text": pd.Series([f" {y:g}" for y in Y] + ["", "nan"]),
    "list of text": [str(y) for y in Y],
    "tiny": Y * 1e-150,
    "huge": Y * 1e150,
    "NaN ends": np.r_[np.nan, Y, np.nan, np.nan],
    "None ends": [None, *Y, None],
    "NA ends": pd.Series([pd.NA, *Y], dtype="Float64"),
    "masked ends": np.ma.masked_array(np.r_[np.inf, Y], np.arange(61) == 0),
    "Residuals": tsdiag.Residuals(Y),
}


@pytest.mark.slow
def test_containers_give_the_same_result(run):
    expected = numbers(run(Y))
    for label, data in SAME.items():
        assert_allclose(numbers(run(data)), expected, rtol=1e-8, err_msg=label)


def test_input_is_not_modified(run):
    data = np.where(np.arange(60) == 9, np.nan, Y)
    before = data.copy()
    run(data)
    assert_array_equal(data, before)
    assert data.flags.writeable


def test_gaps_in_any_notation(run):
    gap = np.arange(60) == 30
    expected = run(np.where(gap, np.nan, Y))
    assert has_note(expected, Code.GAPS, "1 of 60")
    listed = [None if g else y for g, y in zip(gap, Y, strict=True)]
    for data in (
        listed,
        pd.Series(listed, dtype="Int64"),
        pl.Series(listed),
        np.ma.masked_array(Y, gap),
    ):
        assert_allclose(numbers(run(data)), numbers(expected))


def removed():
    fit = sm.tsa.ARIMA(Y, order=(1, 0, 0)).fit()
    fit.remove_data()
    return fit


REFUSED = [
    (np.r_[Y, np.inf], ValueError, "data has 1 infinite"),
    (Y + 1j, TypeError, "complex"),
    ([*map(str, Y), "n.a."], TypeError, "text 'n.a.' in row 60"),
    (pd.Series([*Y[:9], "1,5", *Y]), TypeError, "'1,5' in row 9.*decimal=','"),
    (pd.Series([*map(str, Y), "1,234.5"]), TypeError, "thousands=','"),
    ("residuals", TypeError, "got str"),
    (None, TypeError, "got NoneType"),
    ({"a": Y}, TypeError, "got dict"),
    (pd.Series(DAYS), TypeError, "dates"),
    (list(DAYS.date), TypeError, "date values"),
    ([], ValueError, "empty"),
    ([np.nan] * 9, ValueError, "missing"),
    ([3.0] * 60, ValueError, "constant"),
    (np.resize([0.3, 0.1 + 0.2], 60), ValueError, "constant"),
    ([1.0, 2.0, 4.0], ValueError, "too short"),
    (np.zeros((4, 4, 4)), ValueError, "dimensions"),
    ([[1, 2], [3]], ValueError, "different lengths"),
    (sm.tsa.ARIMA(Y), TypeError, r"\.fit\(\)"),
    (removed(), ValueError, "remove_data"),
    (pd.Series(Y, DAYS[::-1]), ValueError, "backwards.*sort_index"),
    (pd.Series(Y, rng().permutation(DAYS)), ValueError, "time order.*sort_index"),
    (pd.Series(Y, DAYS[:30].repeat(2)), ValueError, "repeated"),
]


def test_bad_data_are_refused(run):
    for data, error, message in REFUSED:
        with pytest.raises(error, match=message):
            run(data)


def takes(run, argument):
    return argument in inspect.signature(run).parameters


def test_bad_options_are_refused(run):
    for options in [
        {"lags": 0}, {"lags": 2.5}, {"lags": 60}, {"lags": 10**12}, {"lags": [3, -1]}, {"lags": []},
        {"lags": "5"}, {"lags": True}, {"method": "other"}, {"alpha": 5}, {"model_df": -1},
        {"period": 0}, {"n_resamples": 0}, {"n_resamples": 10**9},
    ]:  # fmt: skip
        if takes(run, argument := next(iter(options))):
            with pytest.raises((ValueError, TypeError), match=argument):
                run(Y, **options)
    with pytest.raises(TypeError, match="rng"):
        run(Y, method="surrogate", rng="seed")


def test_several_columns(run):
    data = rng().standard_normal((60, 2))
    if run in VECTOR:
        assert 0 < run(data).pvalue < 1
        with pytest.raises(ValueError, match="collinear"):
            run(np.column_stack([data, data.sum(axis=1)]))
    else:
        with pytest.raises(ValueError, match=r"2 columns.*test_panel"):
            run(data)


@pytest.mark.parametrize(
    "run", [f for f in (*EVERY_TEST, tsdiag.test_autocorr) if takes(f, "lags")]
)
def test_many_lags_earn_a_note(run):
    assert has_note(run(Y, lags=16), Code.MANY_LAGS)
    assert not has_note(run(Y, lags=15), Code.MANY_LAGS)


def test_fifteen_points_and_a_random_walk(run):
    assert np.isfinite(numbers(run(Y[:15]))).all()
    result = run(np.exp(0.1 * white(500).cumsum()))  # skewed, so that values and squares correlate
    counted = getattr(result, "name", "") in ("li_mak", "cumby_huizinga", "cumulative_periodogram")
    assert np.min(result.pvalue) <= (0.01 if counted or getattr(result, "n_resamples", 0) else 1e-6)


def test_absent_rows_warn(run):
    with pytest.warns(ModelWarning, match="skips 2.*asfreq") as caught:
        result = run(pd.Series(Y, DAYS).drop(DAYS[[7, 20]]))
    assert has_note(result, Code.DATES) and caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "freq", ["B", "D", "h", "W", "MS", "ME", "BME", "QS", "YS", "bh", "SMS", "28D"]
)
def test_regular_calendars_are_not_gaps(freq):
    dates = pd.date_range("2021-03-01", periods=60, freq=freq, tz="Europe/Paris")
    assert not tsdiag.ljung_box(pd.Series(Y, pd.DatetimeIndex(list(dates)))).notes


@pytest.mark.parametrize(
    "index",
    [
        pd.bdate_range("2021", periods=61),
        pd.date_range("2021", periods=61, freq="ME"),
        pd.period_range("2021", periods=61, freq="Q"),
    ],
)
def test_absent_rows_in_other_calendars(index):
    with pytest.warns(tsdiag.DiagnosticWarning, match="skips 1 "):
        tsdiag.ljung_box(pd.Series(Y, index.delete(12)))


def test_uneven_times_warn():
    times = pd.to_datetime(rng().exponential(1e6, 60).cumsum(), unit="s")
    with pytest.warns(tsdiag.DiagnosticWarning, match="unevenly"):
        tsdiag.ljung_box(pd.Series(Y, times))


def test_booleans_and_data_constant_after_a_transform():
    assert tsdiag.ljung_box(Y > 0).statistic == tsdiag.ljung_box((Y > 0) * 1.0).statistic
    signs = rng().permutation(np.repeat([1, -1], 60))
    for transform in ("square", "abs", "log_square"):
        with pytest.raises(tsdiag.InfeasibleTestError, match="constant after"):
            tsdiag.acf_test(signs, transform=transform)
    with pytest.raises(ValueError, match="zero"):
        tsdiag.ljung_box(np.r_[Y, 0], transform="log_square", demean=False)
    with pytest.raises(ValueError, match="two-valued"):
        tsdiag.mixed_portmanteau(Y > 0)
    frame = tsdiag.test_autocorr(signs).to_frame()
    assert frame.pvalue.isna().tolist() == frame.note.str.contains("constant").tolist()
    assert frame.index[frame.pvalue.isna()].tolist() == ["mcleod_li", "mixed_portmanteau"]


def test_lags_without_pairs():
    with pytest.raises(ValueError, match="no complete pair"):
        tsdiag.ljung_box(np.where(np.arange(60) % 2, np.nan, Y))


def test_size_limits():
    y = white(6000)
    with pytest.raises(ValueError, match="lags must be at most 1000"):
        tsdiag.mixed_portmanteau(y, 1001)
    with pytest.raises(ValueError, match="n_resamples must be at most"):
        tsdiag.ljung_box(y, 900, method="wild", n_resamples=10**6)
    assert tsdiag.test_autocorr(y, period=168).to_frame().pvalue.notna().all()
    frame = tsdiag.test_autocorr(y, lags=1200).to_frame()
    assert np.isfinite(frame.pvalue["ljung_box"]) and "at most" in frame.note["pena_rodriguez"]


def test_residuals_arguments():
    assert tsdiag.Residuals(Y, ar=[0.5, 0, 0.1]).model_df == 2
    assert to_residuals(tsdiag.Residuals(Y, ar=[0.5, 0, 0.1], model_df=3)).coefficients_known
    assert not to_residuals(tsdiag.Residuals(Y, ar=[0.5, 0.1], model_df=1)).coefficients_known
    assert has_note(tsdiag.Residuals(Y, ma=[2.0]), Code.NEAR_UNIT_ROOT)
    with pytest.raises(ValueError, match="seasonal_ar needs a period"):
        tsdiag.Residuals(Y, seasonal_ar=[0.5])
    with pytest.raises(ValueError, match="ma must be"):
        tsdiag.Residuals(Y, ma=[np.nan])
