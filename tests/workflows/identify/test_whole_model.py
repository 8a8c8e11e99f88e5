"""What `identify_order` prints, fits, writes as code and checks is one model."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import tsdiag
from simulators.processes import airline, arma, cell_rng, garch
from tests.helpers import assert_rate, refitted, rng, white
from tsdiag.modeling.finding import power_of
from tsdiag.modeling.grid import Grid

N = 144
TIMES, MONTHS = np.arange(N), pd.date_range("2000", periods=N, freq="MS")
ERRORS, X = arma(rng(1), N, [0.6]), pd.DataFrame({"a": white(N, 2), "b": white(N, 3)}, MONTHS)
DRIFTING = pd.Series(50 + (0.5 + arma(rng(4), N, ma=[-0.4])).cumsum(), MONTHS, name="y")
SPOILT = (ERRORS + 12 * (TIMES == 40) + X.a).where(~np.isin(TIMES, [0, 1, 70, N - 1]))
GROWING = pd.Series(np.exp(3 + 0.02 * TIMES + 0.02 * airline(rng(5), N)), MONTHS)
CASES = {
    "drift": (DRIFTING, None, {}),
    "list": (DRIFTING.tolist(), None, {}),
    "frame with dates": (DRIFTING.rename_axis("date").reset_index(), None, {}),
    "power": (GROWING, None, {"transform": 0.25}),
    "outliers and gaps": (SPOILT, X, {"outliers": True}),
    "longer exog": (SPOILT[10:], X[::-1].sort_index(), {}),
    "array exog": (ERRORS + X.a.to_numpy(), X.to_numpy(), {}),
    "fourier": (np.r_[np.nan, ERRORS + 3 * np.sin(TIMES / 2.9)], None, {"period": 18.22}),
    "changing variance": (pd.Series(garch(rng(6), (N,), 0.1, 0.5, 0.4), MONTHS), None, {}),
}


def selection_of(name):
    y, exog, options = CASES[name]
    return tsdiag.identify_order(y, exog=exog, max_p=1, max_q=1, **options)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_the_code_and_the_check_are_those_of_the_fit(name):
    selection = selection_of(name)
    results, table = selection.fit(), selection.candidates
    assert refitted(selection.code, *CASES[name][:2]).llf == pytest.approx(results.llf, abs=0.01)
    pvalue = results.test_autocorr().pvalue
    assert selection._verdict.pvalue == pytest.approx(pvalue, abs=0.003)
    own = table[
        (table.order == selection.order) & (table.seasonal_order == selection.seasonal_order)
    ]
    assert own.ljung_box_pvalue.item() == pytest.approx(tsdiag.ljung_box(results).pvalue, abs=0.03)
    assert len(str(selection).splitlines()) < 35


@pytest.mark.parametrize("name", ["drift", "outliers and gaps"])
def test_the_attributes_are_the_whole_model(name):
    s, y = selection_of(name), CASES[name][0]
    retyped = sm.tsa.ARIMA(y, s.exog, s.order, s.seasonal_order, s.trend).fit()
    assert retyped.llf == pytest.approx(s.fit().llf, abs=0.01)
    assert list(s.fit().params.index)[:1] == ["drift" if name == "drift" else "const"]
    assert ("with a drift" in str(s)) == (s.trend == "t")
    assert (s.exog is None) if name == "drift" else list(s.exog) == ["a", "b", "additive_40"]


def test_the_standard_errors_are_those_of_the_information_matrix():
    selection = tsdiag.identify_order(arma(rng(7), 2000, [0.5], [0.4]), d=0, max_p=1, max_q=1)
    rows = selection._fitted.coefficients().rows
    results = selection.fit()
    assert [row[0] for row in rows] == results.model.param_names
    np.testing.assert_allclose([float(row[2]) for row in rows[:3]], results.bse[:3], 0.07)


def test_a_long_autoregression_is_not_passed_over_for_its_roots():
    spots = sm.datasets.sunspots.load_pandas().data.SUNACTIVITY ** 0.5
    assert tsdiag.identify_order(spots, d=0, max_p=9, max_q=1).order == (9, 0, 0)


def test_a_step_function_is_modelled_with_outliers_on():
    changes = rng(8).choice([-0.25, 0, 0.25, 0.5], 120, p=[0.04, 0.9, 0.04, 0.02])
    selection = tsdiag.identify_order(3 + changes.cumsum(), outliers=True)
    assert not selection.outliers and np.isfinite(selection.forecast(2)).all(axis=None)


def test_the_table_fits_only_what_the_search_left(monkeypatch):
    selection, counts = tsdiag.identify_order(arma(rng(9), 400, [0.7])), []
    monkeypatch.setattr(Grid, "hannan_rissanen", lambda self: counts.append(1))
    assert len(selection.candidates) == 16 and not counts


@pytest.mark.simulation
@pytest.mark.parametrize("power", [0, 0.25, 0.5])
@pytest.mark.long
def test_a_report_and_auto_find_the_power(power):
    noise = airline(rng(10), N, -0.6, -0.8, count=30)
    advised, chosen = [], []
    for z in 1 + 0.03 * TIMES + 0.04 * noise + 0.1 * np.sin(TIMES * np.pi / 6):
        y = pd.Series(np.exp(z) if power == 0 else z ** (1 / power), MONTHS)
        findings = sm.tsa.ARIMA(y, None, (0, 1, 1), (0, 1, 1, 12)).fit().test_autocorr().findings
        advised.append(bool(findings) and power_of(findings[0]) == power)
        chosen.append(tsdiag.identify_order(y, transform="auto", max_p=0, max_q=1).boxcox == power)
    assert_rate(advised, low=0.9)
    assert_rate(chosen, low=0.9)


@pytest.mark.slow
def test_growth_that_slows_is_not_transformed():
    stream, t = cell_rng("test", "slowing"), np.arange(20)
    draws = 1000 / (1 + 30 * np.exp(-0.3 * t)) * np.exp(0.04 * stream.normal(size=(40, 20)))
    powers = [tsdiag.identify_order(y, transform="auto", max_p=0, max_q=0).boxcox for y in draws]
    assert_rate([power is None for power in powers], low=0.95)
