"""Discoveries that can be believed, from every kind of panel."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from distributed import Client, LocalCluster, wait
from numpy.testing import assert_allclose
from scipy import stats

import tsdiag
from simulators import processes
from tests.helpers import assert_size, rng, white
from tests.workflows.panel.test_panel import same
from tsdiag.workflows.panel import diagnosis
from tsdiag.workflows.panel.confirm import threshold


def found(table):
    return table.pvalue_adjusted.to_numpy() <= 0.05


@pytest.mark.long
@pytest.mark.simulation
@pytest.mark.parametrize("adjust", ["fdr_bh", "holm"])
@pytest.mark.parametrize(("noise", "n"), [("normal", 60), ("counts", 100), ("garch", 200)])
def test_null_panels_rarely_have_a_discovery(noise, n, adjust):
    panels = [processes.noise(rng(seed), noise, (4000, n)).T for seed in range(12)]
    textbook = [tsdiag.test_panel(p, adjust=adjust, method="chi2", confirm=False) for p in panels]
    assert np.mean([found(table).any() for table in textbook]) > 0.5
    assert_size([not found(tsdiag.test_panel(p, adjust=adjust)).any() for p in panels], low=0)


@pytest.mark.simulation
def test_true_discoveries_are_kept():
    panel = np.vstack(
        [processes.arma(rng(), 100, (0.45,), count=500), rng(1).standard_normal((9500, 100))]
    )
    classical, adaptive = (found(tsdiag.test_panel(panel.T, t)) for t in ("ljung_box", "adaptive"))
    assert adaptive[:500].sum() > classical[:500].sum() >= 160
    assert classical[500:].sum() <= 0.07 * classical.sum()


@pytest.mark.parametrize("adjust", ["fdr_bh", "fdr_by"])
def test_the_threshold_is_that_of_the_adjustment(adjust):
    p = np.r_[rng().random(30) * 0.003, rng(1).random(170)]
    expected = stats.false_discovery_control(p, method=adjust[-2:]) <= 0.05
    assert expected.any() and ((p <= threshold([p[p < 0.05]], 200, 0.05, adjust)) == expected).all()


def mixed_panel():
    series = {f"noise {i}": white(90, i) for i in range(20)}
    series |= {f"ar {i}": processes.arma(rng(i), 70 + 9 * i, (0.5,)) for i in range(6)}
    series |= {"garch": processes.noise(rng(), "garch", (900,)), "counts": rng().poisson(0.1, 90)}
    series["gaps"] = np.where(np.arange(90) % 9 == 4, np.nan, white(90).cumsum())
    return series


@pytest.mark.slow
def test_pvalues_are_those_of_the_single_tests():
    fits = {
        "ols": sm.OLS(white(60), np.eye(12)[np.arange(60) % 12]).fit(),
        "ar": sm.tsa.AutoReg(processes.arma(rng(), 200, (0.5, 0.3)), 1).fit(),
    }
    data = mixed_panel() | fits
    for notes in (False, True):
        table = tsdiag.test_panel(data, ["verdict", "adaptive", "auto_portmanteau"], notes=notes)
        singles = [
            run(y)
            for y in data.values()
            for run in (
                lambda y: tsdiag.test_autocorr(y).verdict,
                tsdiag.adaptive_portmanteau,
                tsdiag.auto_portmanteau,
            )
        ]
        assert_allclose(table.pvalue, [r.pvalue for r in singles], rtol=1e-6)
        assert table.method.tolist() == [r.method for r in singles]
        assert (table.pvalue_adjusted >= table.pvalue).all()
        assert {"ar", "gaps"} <= set(table.series[found(table) & (table.test == "verdict")])
    assert "are missing" in table.notes[table.series == "gaps"].iloc[0]


@pytest.mark.parametrize("method", ["wild", "surrogate"])
def test_resampling_across_series_equals_resampling_each(method):
    options = {"tests": ["monti", "breusch_godfrey"], "method": method, "rng": 3, "n_resamples": 99}
    long = pd.concat({k: pd.Series(v) for k, v in mixed_panel().items()}).dropna()
    together, alone = (tsdiag.test_panel(long, **options, notes=flag) for flag in (False, True))
    same(together, alone.drop(columns="notes"))


def test_a_count_alone_is_confirmed_and_says_how():
    data = {"wrong": processes.arma(rng(), 200, (0.7,)), "right": white(200)}
    with pytest.warns(tsdiag.DiagnosticWarning, match="without refitting"):
        table = tsdiag.test_panel(data, model_df=1, notes=True)
    assert found(table).tolist() == [True, False] and "without refitting" in table.notes[0]


def test_a_statsforecast_object():
    statsforecast = pytest.importorskip("statsforecast")
    from statsforecast.models import ARIMA, Naive

    rows = processes.arma(rng(), 150, (0.7,), count=2)
    frame = pd.DataFrame(
        {
            "unique_id": np.repeat(["a", "b"], 150),
            "ds": np.tile(np.arange(150), 2),
            "y": rows.ravel(),
        }
    )
    models = [ARIMA((1, 0, 0), alias="ar"), ARIMA((0, 0, 0), alias="mean"), Naive()]
    forecaster = statsforecast.StatsForecast(models, freq=1)
    with pytest.raises(ValueError, match="no fits"):
        tsdiag.test_panel(forecaster)
    table = tsdiag.test_panel(forecaster.fit(frame))
    assert table[["series", "model"]].to_numpy().tolist() == [
        [s, m] for s in "ab" for m in ("ar", "mean", "Naive")
    ]
    assert table.pvalue[3] == tsdiag.adaptive_portmanteau(forecaster.fitted_[1, 0]).pvalue
    assert found(table)[[1, 4]].all() and table.error[[2, 5]].notna().all()


@pytest.mark.slow
def test_dask_confirms_on_the_workers_whatever_the_partitions(tmp_path):
    long = pd.concat({k: pd.Series(v) for k, v in mixed_panel().items()}, names=["unique_id", "ds"])
    long = long.dropna().rename("y").reset_index().sample(frac=1, random_state=0)
    tests = ["verdict", "adaptive"]
    expected = tsdiag.test_panel(long, tests)
    assert not np.allclose(
        expected.pvalue_adjusted, tsdiag.test_panel(long, tests, confirm=False).pvalue_adjusted
    )
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        same(
            tsdiag.test_panel(dd.from_pandas(long.set_index("unique_id"), 3), tests).compute(),
            expected,
        )
        source = dd.from_pandas(long, 9, sort=False).persist()
        wait(source)
        running = client.compute(tsdiag.test_panel(source, tests))
        # Nothing is handed over: the scheduler must compute again what this worker held.
        holder = max(client.has_what().items(), key=lambda item: len(item[1]))[0]
        client.sync(client.scheduler.remove_worker, address=holder, stimulus_id="lost", close=True)
        same(running.result(), expected)
    tsdiag.test_panel(dd.from_pandas(long, 4, sort=False), tests).to_parquet(tmp_path)
    same(pd.read_parquet(tmp_path), expected)


@pytest.mark.slow
def test_only_discoveries_are_searched_and_each_gets_its_own_finding(monkeypatch):
    wide, tests = pd.DataFrame(rng().standard_normal((100, 200))), ["verdict", "monti"]
    wide[7] += 4 * (wide.index > 40)
    wide[150] += 3 * np.sin(wide.index * np.pi / 6)
    searches, find_all = [], diagnosis.find_all
    monkeypatch.setattr(diagnosis, "find_all", lambda case: searches.append(1) or find_all(case))

    table = tsdiag.test_panel(wide, tests, findings=True, rng=0)
    assert len(searches) == table.series[found(table)].nunique() < (table.pvalue < 0.05).sum() / 2
    assert table.finding[~found(table)].isna().all()
    for series in (7, 150):
        kind = tsdiag.test_autocorr(wide[series]).findings[0].kind
        assert table.finding[table.series == series].tolist() == [kind, kind]

    long = wide.rename_axis("ds").melt(var_name="unique_id", value_name="y", ignore_index=False)
    lazy = tsdiag.test_panel(dd.from_pandas(long.reset_index(), 5), tests, findings=True, rng=0)
    assert lazy.compute().finding.fillna("").tolist() == table.finding.fillna("").tolist()
