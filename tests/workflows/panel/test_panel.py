"""Panels in every form, on one machine and on a Dask cluster."""

import os

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import tsdiag
from tests.helpers import rng, white
from tsdiag.workflows.panel import sources

DATES = pd.date_range("2000", periods=80, freq="MS", name="ds")
WIDE = pd.DataFrame(rng().standard_normal((80, 12)), DATES, [f"s{i:02}" for i in range(12)])
WIDE["s01"] = WIDE.s01.cumsum()
WIDE.iloc[:35, 2] = WIDE.iloc[[10, 11, 50], 3] = np.nan
WIDE["s04"] = 1.0
LONG = WIDE.melt(var_name="unique_id", value_name="y", ignore_index=False).dropna().reset_index()
SHUFFLED = LONG.sample(frac=1, random_state=0)
TESTS = ["ljung_box", "mixed_portmanteau"]


def same(a, b):
    a, b = (f.sort_values(["series", "test"], ignore_index=True) for f in (a, b))
    a, b = (
        f.astype(dict.fromkeys(["series", "test", "method", "error"], "string")) for f in (a, b)
    )
    assert_frame_equal(a, b, rtol=1e-9)


@pytest.mark.parametrize("method", ["auto", "bootstrap"])
@pytest.mark.slow
def test_every_form_gives_the_same_table(method, monkeypatch):
    options = {"tests": TESTS, "method": method, "rng": 1, "n_resamples": 99, "period": 12}
    expected = tsdiag.test_panel(WIDE, **options)
    assert list(expected) == [
        "series",
        "test",
        "lags",
        "nobs",
        "statistic",
        "df",
        "pvalue",
        "pvalue_adjusted",
        "method",
        "error",
    ]
    monkeypatch.setattr(sources, "BATCH_ELEMENTS", 200)
    months = SHUFFLED.assign(ds=SHUFFLED.ds.dt.year * 12 + SHUFFLED.ds.dt.month)
    forms = [
        LONG,
        SHUFFLED,
        months,
        SHUFFLED.astype({"unique_id": "category"}),
        SHUFFLED.assign(ds=SHUFFLED.ds.dt.to_period("M")),
        pl.from_pandas(SHUFFLED),
        WIDE.iloc[:, ::-1],
        WIDE.astype("Float64"),
        dict(WIDE),
        {k: v.to_numpy() for k, v in WIDE.items()},
    ]
    for data in forms:
        same(tsdiag.test_panel(data, **options, n_jobs=2), expected)
    renamed = SHUFFLED.set_axis(["t", "id", "e"], axis=1)
    same(tsdiag.test_panel(renamed, id_col="id", time_col="t", value_col="e", **options), expected)


def test_adjustment_is_within_each_test():
    table = tsdiag.test_panel(WIDE, TESTS, confirm=False).dropna(subset="pvalue")
    for _, rows in table.groupby("test"):
        assert_allclose(rows.pvalue_adjusted, stats.false_discovery_control(rows.pvalue))
    plain = tsdiag.test_panel(WIDE, adjust=None)
    assert_allclose(plain.pvalue_adjusted, plain.pvalue)


def test_series_have_their_own_streams():
    table = tsdiag.test_panel(np.tile(white()[:, None], 5), "ljung_box", method="wild", rng=0)
    assert table.pvalue.nunique() > 2
    assert_allclose(table.pvalue, tsdiag.ljung_box(white(), method="wild", rng=0).pvalue, atol=0.08)


def test_a_bad_series_gets_its_reason():
    y = white()
    bad = {
        "constant": np.ones(120),
        "infinite": np.r_[y[1:], np.inf],
        "too short": y[:2],
        "text": list("abcdef"),
        "empty": [],
        "missing": np.full(120, np.nan),
        "lags must be below": y[:8],
        "not fitted": sm.tsa.ARIMA(y),
        "2 columns": y.reshape(60, 2),
        "backwards": pd.Series(y[:80], DATES[::-1]),
        "got int": 3,
        "no complete pair": np.where(np.arange(120) % 2, y, np.nan),
    }
    table = tsdiag.test_panel({"good": y, **bad}, "ljung_box", lags=10).set_index("series")
    assert table.pvalue["good"] == table.pvalue_adjusted["good"] == tsdiag.ljung_box(y).pvalue
    assert pd.isna(table.error["good"])
    for reason in bad:
        assert reason in table.error[reason] and np.isnan(table.pvalue[reason])
    assert "text" in tsdiag.test_panel(pd.DataFrame({"a": y, "b": "x"})).error[1]
    assert "degrees of freedom" in tsdiag.test_panel(y, lags=2, model_df=2, method="chi2").error[0]
    repeated = tsdiag.test_panel(pd.concat([LONG, LONG.head(1)]))
    assert "repeated" in repeated.error[0] and repeated.error[1:4].isna().all()


def test_models_and_model_df_by_series():
    fits = {p: sm.tsa.ARIMA(white(), order=(p, 0, 0)).fit() for p in (1, 2)}
    table = tsdiag.test_panel(fits, "pena_rodriguez")
    assert_allclose(table.pvalue, [tsdiag.pena_rodriguez(fit).pvalue for fit in fits.values()])
    wide = WIDE[["s00", "s05", "s06"]]
    for model_df in (
        [0, 2, 9],
        {"s06": 9, "s00": 0, "s05": 2},
        pd.Series([9, 2, 0], wide.columns[::-1]),
    ):
        table = tsdiag.test_panel(wide, model_df=model_df, method="chi2", period=1)
        assert (table.df.tolist(), table.lags.tolist()) == ([10, 8, 3], [10, 10, 12])
    assert "no entry" in tsdiag.test_panel(wide, model_df={"s00": 1}).error[1]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (WIDE, {"tests": "acf"}, "portmanteau"),
        (WIDE, {"tests": "mcleod_li", "method": "wild"}, "method for mcleod_li"),
        (WIDE, {"n_jobs": 0}, "n_jobs"),
        (WIDE, {"model_df": [1, 2]}, "model_df has 2"),
        (WIDE[::-1], {}, "backwards"),
        (LONG, {"value_col": "resid"}, "value_col"),
        (LONG.assign(ds="soon"), {}, "to_datetime"),
        ({}, {}, "empty"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tsdiag.test_panel(data, **options)


def test_progress(capsys):
    tsdiag.test_panel(WIDE, progress=True, n_jobs=2)
    assert "12/12" in capsys.readouterr().err


@pytest.mark.slow
def test_dask_on_a_cluster():
    options = {
        "tests": [*TESTS, tsdiag.Monti(method="rwb")],
        "method": "bootstrap",
        "n_resamples": 99,
        "rng": 4,
    }
    expected = tsdiag.test_panel(LONG, **options)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        assert len(set(client.run(os.getpid).values())) == 2
        for frame, partitions in [(SHUFFLED, 7), (LONG, 12), (LONG, 1)]:
            lazy = tsdiag.test_panel(dd.from_pandas(frame, partitions, sort=False), **options)
            assert isinstance(lazy, dd.DataFrame)
            same(lazy.compute(), expected)
        assert_allclose(lazy.pvalue_adjusted.compute(), expected.pvalue_adjusted)
    same(lazy.compute(scheduler="synchronous"), expected)


def test_long_data_are_never_read_as_one_series():
    expected = tsdiag.test_panel(LONG)
    indexed = SHUFFLED.set_index(["unique_id", "ds"])
    for data in (
        indexed,
        indexed.y,
        indexed.rename_axis(["id", "t"]).swaplevel(),
        SHUFFLED.set_index("unique_id"),
        SHUFFLED.set_index("ds"),
        pl.from_pandas(LONG).lazy(),
    ):
        same(tsdiag.test_panel(data), expected)
    with pytest.raises(ValueError, match="id_col"):
        tsdiag.test_panel(LONG.rename(columns={"unique_id": "id"}))
    with pytest.raises(ValueError, match="repeated dates"):
        tsdiag.ljung_box(indexed.y)


def test_stray_text_and_coded_months_in_a_long_frame():
    spoiled = LONG.astype({"y": object})
    spoiled.loc[3, "y"] = "n/a"
    table = tsdiag.test_panel(spoiled)
    assert "n/a" in table.error[0]
    assert_allclose(table.pvalue[1:], tsdiag.test_panel(LONG).pvalue[1:])
    coded = LONG.assign(ds=LONG.ds.dt.year * 100 + LONG.ds.dt.month)
    same(tsdiag.test_panel(coded), tsdiag.test_panel(LONG))
