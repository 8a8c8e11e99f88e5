"""Inputs that could be read wrongly without a word."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm

import tsdiag
from simulators.processes import arma
from tests.helpers import has_note, kinds, rng, white
from tsdiag.adapters import to_residuals
from tsdiag.core.notes import Code

WALKS = rng().normal(size=(12, 40)).cumsum(axis=1)
LABELS = {
    "years": range(1960, 2000),
    "years as text": [str(year) for year in range(1960, 2000)],
    "World Bank": [f"{year} [YR{year}]" for year in range(1960, 2000)],
    "M4": [f"V{i}" for i in range(2, 42)],
    "M5": [f"d_{i}" for i in range(1, 41)],
    "dates": pd.date_range("2020", periods=40).strftime("%m/%d/%y"),
}


@pytest.mark.parametrize("name", LABELS)
def test_times_as_columns(name):
    wide = pd.DataFrame(WALKS, pd.Index(list("abcdefghijkl"), name="V1"), LABELS[name])
    for frame in (wide, wide.reset_index()):
        with pytest.warns(tsdiag.DiagnosticWarning, match=r"\.T\b"):
            tsdiag.test_panel(frame, confirm=False)
    long = wide.reset_index().melt("V1", var_name="ds", value_name="y")
    table = tsdiag.test_panel(
        long.sample(frac=1, random_state=0), id_col="V1", confirm=False, period=1
    )
    np.testing.assert_allclose(table.pvalue, tsdiag.test_panel(WALKS.T, confirm=False).pvalue)


@pytest.mark.filterwarnings("error::tsdiag.DiagnosticWarning")
def test_numbered_series_are_not_taken_for_times():
    for columns in (range(12), [f"V{i}" for i in range(1, 13)], [f"store_{i}" for i in range(12)]):
        tsdiag.test_panel(pd.DataFrame(WALKS.T, columns=columns), confirm=False)
    tsdiag.test_panel(
        pd.DataFrame(WALKS.T, pd.date_range("2020", periods=40), range(2001, 2013)), confirm=False
    )
    tsdiag.ljung_box(np.resize([79.99, 89.99, 99.99, 84.99, 99.99], 40))


@pytest.mark.parametrize("code", [-99.99, -9999, 9999, np.float32(-999.9)])
@pytest.mark.parametrize(
    "call",
    [
        tsdiag.ljung_box,
        tsdiag.estimate_ar1,
        lambda y: tsdiag.identify_order(y, max_p=0, max_q=0),
        lambda y: tsdiag.identify_order(white(), exog=y, max_p=0, max_q=0),
        lambda y: tsdiag.ccf_test(white(), y),
        lambda y: tsdiag.ljung_box(sm.tsa.AutoReg(y, 1).fit()),
        lambda y: tsdiag.test_panel(np.c_[white(), y], confirm=False),
    ],
)
def test_codes_for_missing_values(call, code):
    y = 300 + white().cumsum()
    y[[30, 77]] = code
    with pytest.warns(tsdiag.DiagnosticWarning, match="2 times.*code for a missing value.*np.nan"):
        call(y)


MONTHS, DAYS = pd.date_range("2010", periods=60, freq="MS"), pd.bdate_range("2010", periods=60)


def excel(dates):
    return (dates - pd.Timestamp("1899-12-30")).days


def unix(dates):
    return (dates - pd.Timestamp(0)) // pd.Timedelta("1s")


HOURS = pd.date_range("2023-01-01 01:00", periods=60, freq="h")
TIMES = {
    "Excel months": (excel(MONTHS), 12),
    "Excel working days": (excel(DAYS), 5),
    "Unix seconds": (unix(MONTHS), 12),
    "Unix milliseconds": (1000 * unix(HOURS), 24),
    "mid-month": (np.round(2010 + (np.arange(60) + 0.5) / 12, 4), 12),
    "mid-month, two digits": (np.round(2010 + (np.arange(60) + 0.5) / 12, 2), 12),
    "ISO week dates": (pd.date_range("2019-01-07", periods=60).strftime("%G-W%V-%u"), 7),
    "year:quarter": ([f"{2000 + i // 4}:{i % 4 + 1}" for i in range(60)], 4),
    "fiscal years": ([f"{y}-{(y + 1) % 100:02}" for y in range(1960, 2020)], None),
    "24:00": (
        [
            f"{(t - pd.Timedelta('1h')):%d/%m/%Y} {t.hour or 24:02}:00"
            for t in HOURS + pd.Timedelta("12D")
        ],
        24,
    ),
}


@pytest.mark.filterwarnings("error::tsdiag.DiagnosticWarning")
@pytest.mark.parametrize("name", TIMES)
def test_spellings_of_times(name):
    times, period = TIMES[name]
    frame = pd.DataFrame({"date": times, "y": white(60)})
    for data in (frame, frame.set_index("date").y.rename_axis(None)):
        record = to_residuals(data)
        assert record.dates is not None and record.calendar[:1] == ((period,) if period else ())
    long = frame.rename(columns={"date": "ds"}).assign(unique_id="a")
    assert (
        tsdiag.test_panel(long, "adaptive").pvalue[0] == tsdiag.adaptive_portmanteau(frame).pvalue
    )


def test_row_numbers_are_not_excel_dates():
    assert to_residuals(pd.Series(white(60), np.arange(40_000, 40_060))).dates is None


def test_parquet_files_that_share_an_id(tmp_path):
    long = pd.DataFrame(
        {"unique_id": np.repeat(range(4), 50), "ds": [*range(50)] * 4, "y": white(200)}
    )
    for i, rows in enumerate([slice(75), slice(75, 90), slice(90, 200)]):
        long[rows].set_index("unique_id").to_parquet(tmp_path / f"{i}.parquet")
    lazy = dd.read_parquet(tmp_path, calculate_divisions=True)
    table = tsdiag.test_panel(lazy).compute(scheduler="sync")
    assert lazy.known_divisions
    np.testing.assert_allclose(table.pvalue, tsdiag.test_panel(long).pvalue)


@pytest.mark.parametrize(
    ("method", "ar", "ma"), [("innovations", [], [0.8]), ("yule_walker", [1.7, -0.8], [])]
)
def test_a_poor_estimator_is_named(method, ar, ma):
    models = [
        sm.tsa.ARIMA(y, order=(len(ar), 0, len(ma))) for y in arma(rng(1), 200, ar, ma, count=12)
    ]
    reports = [model.fit(method=method).test_autocorr("ljung_box") for model in models]
    rejected = [report for report in reports if report.reject]
    assert rejected and all(kinds(report)[0] == "not_converged" for report in rejected)
    assert "maximum likelihood" in " ".join(str(rejected[0]).split())
    assert not has_note(models[0].fit().test_autocorr(), Code.INEFFICIENT)


def test_zero_weights_are_gaps():
    y, x, kept = arma(rng(), 100, [0.3]), sm.add_constant(white(100, 1)), np.arange(100) % 9 > 0
    weighted = sm.WLS(np.where(kept, y, 50), x, 1.0 * kept).fit().test_autocorr()
    dropped = sm.OLS(np.where(kept, y, np.nan), x, missing="drop").fit().test_autocorr()
    np.testing.assert_allclose(weighted.to_frame().pvalue, dropped.to_frame().pvalue)


def test_a_constant_at_the_users_bound_is_fixed():
    options = {"initialization_method": "estimated", "bounds": {"smoothing_level": (0.1, 0.3)}}
    fit = sm.tsa.ExponentialSmoothing(white().cumsum(), **options).fit()
    assert fit.params["smoothing_level"] == pytest.approx(0.3) and fit.test_autocorr().model_df == 0


def test_a_failed_fit_is_called_one():
    fit = sm.tsa.ARIMA(white().cumsum(), order=(2, 0, 0)).filter(
        [0, 0.5, 0.2, 0.0], cov_type="none"
    )
    assert fit.llf == 0
    with pytest.raises(tsdiag.InfeasibleTestError, match="failed fit"):
        fit.test_autocorr()


def test_unused_columns_and_the_advice_on_text():
    long = pl.DataFrame({"unique_id": [1] * 40, "ds": range(40), "y": white(40)})
    nested = long.with_columns(extra=pl.struct("ds", "y"), lists=pl.concat_list("ds", "ds"))
    assert tsdiag.test_panel(nested).pvalue[0] == tsdiag.test_panel(long).pvalue[0]
    with pytest.raises(TypeError, match=r"pass one column, as in \['y'\]"):
        tsdiag.ljung_box(pd.DataFrame({"y": white(40), "remark": "as reported"}))
    accounts = pd.Series(["0.10", "(0.20)", "0.30-", "0.05", "0.4"])
    with pytest.raises(TypeError, match="negative number") as error:
        tsdiag.ljung_box(accounts)
    advice = str(error.value).partition("sign: ")[2].rpartition(", and then")[0]
    assert pd.to_numeric(eval(f"accounts{advice}")).tolist() == [0.1, -0.2, -0.3, 0.05, 0.4]


def test_dollar_signs_are_not_typeset():
    text = tsdiag.ljung_box(pd.Series(white(), name="US$ per A$"))._repr_html_()
    assert (
        text.count('<span class="tex2jax_ignore mathjax_ignore">$</span>') == text.count("$") == 2
    )


@pytest.mark.parametrize("form", ["X%Y.%m.%d", "FY%Y"])
def test_further_spellings_of_times_across_the_columns(form):
    labels = pd.date_range("1990", periods=24, freq="YS").strftime(form)
    with pytest.warns(tsdiag.DiagnosticWarning, match=r"\.T"):
        tsdiag.test_panel(pd.DataFrame(rng().normal(size=(30, 24)), columns=labels))
