"""What `read_csv` makes of files as people save them: the clean result, or the cause."""

import io
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import tsdiag
from simulators import processes
from tests.helpers import EVERY_TEST, rng, white
from tsdiag.workflows.identify import tables

MONTHS = pd.date_range("2015", periods=72, freq="MS", name="date")
SALES = pd.Series(
    np.round(2000 + 100 * processes.arma(rng(), 72, ma=0.8 * np.eye(12)[11]), 2),
    MONTHS,
    name="sales",
)
ENTRY_POINTS = {
    **{function.__name__: function for function in EVERY_TEST},
    "test_autocorr": tsdiag.test_autocorr,
    "compare_bands": lambda y: tsdiag.compare_bands(y, methods=["normal"]),
    "find_outliers": tsdiag.find_outliers,
    "identify_order": lambda y: tsdiag.identify_order(y, max_p=1, max_q=0, max_P=0),
    "esacf": tsdiag.esacf,
    "scan": tsdiag.scan,
    "ccf_test": lambda y: tsdiag.ccf_test(y, pd.Series(white(72), MONTHS)),
    "horizon": lambda y: tsdiag.test_autocorr(y, horizon=2),
    "estimate_ar1": tsdiag.estimate_ar1,
    "compare_ar1": tsdiag.compare_ar1,
    "Residuals": lambda y: tsdiag.adaptive_portmanteau(tsdiag.Residuals(y)),
    "test_panel": lambda y: panel_of_one(y),
}


def panel_of_one(y):
    table = tsdiag.test_panel({"y": y}, "adaptive_portmanteau")
    if table.error.notna().any():
        raise ValueError(table.error[0])
    return table


def figures(result):
    frame = result if isinstance(result, pd.DataFrame) else result.to_frame()
    return (
        frame.drop(columns=["position", "time"], errors="ignore")
        .select_dtypes("number")
        .to_numpy(float)
    )


def read(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


CSV = SALES.to_csv()
YEAR_MONTH = pd.DataFrame({"Year": MONTHS.year, "Month": MONTHS.month, "sales": SALES.to_numpy()})
CLEAN = {
    "text index": read(CSV, index_col=0).sales,
    "two columns": read(CSV),
    "empty rows": read(CSV + ",\n,\n"),
    "empty rows, indexed": read(CSV.replace("\n", "\n,\n", 1) + ",\n", index_col=0),
    "all text": read(CSV, dtype=str),
    "row numbers": read(SALES.reset_index().to_csv()),
    "trailing commas": read(CSV.replace("\n", ",\n")),
    "day first": read(
        SALES.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"), sep=";", decimal=","
    ),
    "month names": read(SALES.to_csv(date_format="%b %Y")),
    "codes": read(SALES.to_csv(date_format="%Y%m") + ",\n"),
    "year and month": YEAR_MONTH,
    "(year, month)": YEAR_MONTH.set_index(["Year", "Month"]).sales,
    "polars": pl.DataFrame({"when": MONTHS.date.tolist(), "sales": SALES.to_numpy()}),
}
REFUSED = [
    (read(SALES[::-1].to_csv()), "backwards"),
    (
        read(SALES.sample(frac=1, random_state=0).to_csv(date_format="%Y%m"), index_col=0),
        "time order",
    ),
    (read(SALES.iloc[[0, *range(72)]].to_csv(date_format="%Y-%m")), "repeated"),
    (read(SALES.to_csv(sep=";", decimal=","), sep=";"), "row 0.*decimal=','"),
    (read(SALES.to_csv(sep=";", decimal=",")), "sep=';'"),
    (read(SALES.to_csv(sep="\t")), "sep="),
    (read(SALES.map("{:,.2f}".format).to_csv()), "thousands=','"),
    (read(CSV + "Total,99\n"), "'Total' in row 72"),
    (read(CSV.replace(str(SALES.iloc[30]), "tbc")), "'tbc' in row 30"),
    (SALES.mask(MONTHS[5] == MONTHS, np.inf), "infinite"),
    (SALES * 0, "constant"),
    (SALES[:3], "too short"),
]


@pytest.mark.slow
@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_every_entry_point_reads_a_monthly_series(name):
    run = ENTRY_POINTS[name]
    expected = figures(run(SALES))
    for label, data in CLEAN.items():
        with warnings.catch_warnings(action="error", category=tsdiag.DiagnosticWarning):
            assert_allclose(figures(run(data)), expected, rtol=1e-9, err_msg=label)
    for data, cause in REFUSED:
        with pytest.raises((ValueError, TypeError), match=cause):
            run(data)
    with pytest.warns(tsdiag.DiagnosticWarning, match="skips 1 "):
        run(read(SALES.drop(MONTHS[40]).to_csv(date_format="%Y%m")))


def test_a_model_fitted_on_text_dates_knows_them():
    y = CLEAN["text index"] + 2000 * (np.arange(72) == 30)
    report = sm.OLS(y, np.ones(72)).fit().test_autocorr()
    assert (
        report.adaptive.leading_lags[0] == 12
        and MONTHS[30] in report.outliers.to_frame().time.tolist()
    )
    with pytest.warns(tsdiag.DiagnosticWarning, match="backwards"):
        sm.OLS(y[::-1], np.ones(72)).fit().test_autocorr()


LONG = pd.DataFrame(
    {
        "store": np.repeat(["a", "b", "c"], 72),
        "when": np.tile(MONTHS, 3),
        "sales": white(216).round(3),
    }
)
COLUMNS = {"id_col": "store", "time_col": "when", "value_col": "sales"}


def panel(frame, **columns):
    return tsdiag.test_panel(frame, "adaptive_portmanteau", **(columns or COLUMNS))


@pytest.mark.parametrize(
    "layout", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%Y%m", "%Y%m%d", "%Y-%m", "%b %Y"]
)
@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}])
def test_a_long_panel(layout, options):
    rows = LONG.drop(100).sample(frac=1, random_state=0)
    saved = rows.to_csv(index=False, date_format=layout, **options) + options.get("sep", ",") * 2
    singles = [
        tsdiag.adaptive_portmanteau(g.set_index("when").sales.sort_index().asfreq("MS"))
        for _, g in rows.groupby("store")
    ]
    assert_allclose(panel(read(saved, **options)).pvalue, [r.pvalue for r in singles])


def test_week_codes_and_opening_hours_in_a_long_panel():
    weeks, hours = (
        pd.date_range("2020-10", periods=72, freq="W"),
        pd.date_range("2021", periods=72, freq="bh"),
    )
    expected = tsdiag.test_panel(LONG, **COLUMNS, period=1).pvalue
    for times in (weeks.strftime("%G%V").astype(int), hours, hours.astype(str)):
        assert_allclose(
            tsdiag.test_panel(LONG.assign(when=np.tile(times, 3)), **COLUMNS, period=1).pvalue,
            expected,
        )


def test_a_polars_time_zone_is_kept():
    months = pl.Series(np.tile(MONTHS, 3)).dt.replace_time_zone("Europe/London")
    frame = pl.DataFrame(
        {"store": LONG.store.tolist(), "when": months, "sales": LONG.sales.to_numpy()}
    )
    assert_allclose(panel(frame).pvalue, panel(LONG).pvalue)


def test_one_bad_cell_fails_one_series():
    for column in ("sales", "when"):
        frame = LONG.astype(str)
        frame.loc[80, column] = "oops"
        table = panel(frame)
        assert (
            table.error.notna().tolist() == [False, True, False]
            and "'oops' in row 80" in table.error[1]
        )
    with pytest.raises(TypeError, match="decimal=','"):
        panel(read(LONG.to_csv(sep=";", decimal=","), sep=";"))


def test_other_layouts_of_a_panel():
    expected, wide = panel(LONG).pvalue, LONG.pivot(index="when", columns="store", values="sales")
    for data in (
        read(wide.to_csv() + ",,,\n"),
        [wide[c] for c in wide],
        LONG.set_index(["store", "when"]).sales,
    ):
        table = tsdiag.test_panel(data, "adaptive_portmanteau")
        assert table.series.tolist() == ["a", "b", "c"]
        assert_allclose(table.pvalue, expected)
    table = panel(LONG.assign(item=7), **COLUMNS | {"id_col": ["store", "item"]})
    assert table.series.tolist() == [("a", 7), ("b", 7), ("c", 7)]
    assert_allclose(table.pvalue, expected)


def test_a_long_frame_is_not_taken_for_a_wide_one():
    numbered = pd.DataFrame(
        {"store": np.repeat([1, 2, 3], 72), "week": np.tile(np.arange(72), 3), "sales": LONG.sales}
    )
    for frame, time_col in [(LONG, "when"), (LONG.astype(str), "when"), (numbered, "week")]:
        with pytest.raises(
            ValueError, match=f"id_col='store', time_col='{time_col}', value_col='sales'"
        ):
            tsdiag.test_panel(frame)
    counts = pd.DataFrame(rng().poisson(2, (72, 3)), columns=["a", "b", "c"])
    assert tsdiag.test_panel(counts).error.isna().all()


@pytest.mark.parametrize("times", [MONTHS, np.arange(72), np.arange(1950, 2022)])
def test_a_regression_on_stacked_series_warns(times):
    stacked = LONG.assign(when=np.tile(times, 3)).set_index(["store", "when"])
    with pytest.warns(tsdiag.DiagnosticWarning, match=r"wooldridge.*test_panel"):
        sm.OLS(stacked.sales, np.ones(216)).fit().test_autocorr()


def test_names_in_other_spellings():
    report = tsdiag.test_autocorr(
        SALES,
        ["Ljung-Box", "Peña-Rodríguez", "McLeodLi", "ACF test"],
        method="Bootstrap",
        verdict="Adaptive",
        n_resamples=19,
    )
    assert list(report) == ["ljung_box", "pena_rodriguez", "mcleod_li", "acf"]
    assert (
        tsdiag.acf_test(SALES, method="Surrogate", interval="BCa", adjust="FDR-BH").adjust
        == "fdr_bh"
    )
    assert tsdiag.estimate_ar1(SALES, "Median-Unbiased").method == "median_unbiased"
    for call in (
        lambda: tsdiag.ljung_box(SALES, method="botstrap"),
        lambda: tsdiag.test_autocorr(SALES, "monty"),
    ):
        with pytest.raises(ValueError, match=r"Did you mean '(bootstrap|monti)'"):
            call()


def test_a_constant_series_has_nothing_to_model():
    with pytest.raises(tsdiag.InfeasibleTestError, match=r"constant.*nothing to model"):
        tsdiag.identify_order([5.0] * 40)


def test_a_name_in_brackets_stays_text_in_latex():
    latex = (
        tsdiag.estimate_ar1(pd.DataFrame({"a": white(), "[kg] sold": white(seed=1)}))
        .summary()
        .as_latex()
    )
    assert "\n{[}kg{]} sold" in latex


def test_jobs_past_the_limits_are_refused():
    long = white(10**6)
    for call, message in [
        (lambda: tsdiag.ljung_box(long, range(1, 10**9)), "at most 1,000,000 lags"),
        (lambda: tsdiag.pacf_test(long, 200_000), "at most 25,000"),
        (lambda: tsdiag.acf_test(long, 200_000, method="robust"), "limit on the size"),
        (lambda: tsdiag.acf_test(long, 200_000, method="bartlett"), "at most 20,000"),
        (lambda: tsdiag.ljung_box(long, method="wild", n_resamples=10**6), "limit on the size"),
        (lambda: tsdiag.identify_order(long), "limit on the size"),
        (lambda: tsdiag.identify_order(long[:500], max_p=24, max_q=24), "limit on the size"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_the_esacf_of_a_long_series_needs_only_its_ends(monkeypatch):
    y = processes.arma(rng(), 20_000, (0.8,), (0.4,))
    expected = tsdiag.esacf(y).values
    monkeypatch.setattr(tables, "_LONG", 1000)
    assert_allclose(tsdiag.esacf(y).values, expected, atol=1e-6)
