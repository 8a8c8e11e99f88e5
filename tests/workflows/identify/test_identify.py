"""identify_order, from differencing to the fitted model."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import tsdiag
from simulators import orders, processes
from simulators.processes import cell_rng
from tests.helpers import has_note, rng, white
from tsdiag.core.notes import Code
from tsdiag.modeling import grid

Y = processes.arma(rng(), 400, (0.7,), (0.4,))
AIRLINE = (0, 1, 1), (0, 1, 1, 12)


def test_criteria_and_residual_tests_equal_statsmodels():
    selection = tsdiag.identify_order(Y + 50, max_p=2, max_q=1)
    assert selection.order == (1, 0, 1) and selection.candidates.bic.is_monotonic_increasing
    for row in selection.candidates.itertuples():
        fit = sm.tsa.ARIMA(Y + 50, order=row.order).fit()
        assert_allclose([row.aic, row.aicc, row.bic], [fit.aic, fit.aicc, fit.bic], atol=0.02)
        assert row.ljung_box_pvalue == pytest.approx(tsdiag.ljung_box(fit).pvalue, abs=0.01)
        assert row.delta == pytest.approx(row.bic - selection.candidates.bic[0])
    assert tsdiag.identify_order(Y, ic="aic").candidates.aic.is_monotonic_increasing


def test_seasonal_fit_has_the_criterion_of_the_table():
    y = pd.Series(processes.airline(rng()), pd.date_range("2000", periods=144, freq="MS"), name="y")
    selection = tsdiag.identify_order(y, d=1, D=1)
    fit = selection.fit()
    assert (fit.model.order, fit.model.seasonal_order) == (
        selection.order,
        selection.seasonal_order,
    )
    assert fit.bic == pytest.approx(selection.candidates.bic[0], abs=0.05)
    assert len(selection.candidates) == 64 and fit.forecast().index[0].year == 2012


@pytest.mark.slow
def test_airline_series_most_often_give_the_airline_model():
    found = Counter(
        (s.order, s.seasonal_order)
        for s in (tsdiag.identify_order(y, period=12) for y in processes.airline(rng(), count=30))
    )
    assert found.most_common(1)[0][0] == AIRLINE


@pytest.mark.parametrize(("ar", "ma"), [((), ()), ((0.5, -0.4), ()), ((), (0.5, 0.4))])
@pytest.mark.slow
def test_long_series_give_the_true_order(ar, ma):
    found = [tsdiag.identify_order(y).order for y in processes.arma(rng(), 500, ar, ma, count=20)]
    assert found.count((len(ar), 0, len(ma))) >= 16


def test_the_esacf_finds_a_mixed_order():
    assert tsdiag.esacf(processes.arma(rng(), 3000, (0.7,), (0.4,))).vertex == (1, 1)


def test_a_line_gets_a_trend_and_a_walk_a_difference_and_a_drift():
    for errors, d, trend in [(white(200), 0, "ct"), (white(200).cumsum(), 1, "t")]:
        selection = tsdiag.identify_order(0.5 * np.arange(200) + errors)
        assert (selection.order[1], selection.trend) == (d, trend)
        assert np.diff(selection.fit().forecast(30))[-1] == pytest.approx(0.5, abs=0.2)
    twice = tsdiag.identify_order(white(300).cumsum().cumsum())
    assert twice.order[1] == 2 and twice.fit().model.k_trend == 0
    assert tsdiag.identify_order(Y + 50).fit().params[0] == pytest.approx(50, abs=1)


@pytest.mark.parametrize(
    ("freq", "period"), [("MS", 12), ("QE", 4), ("D", 7), ("B", 5), ("h", 24), ("YS", 0)]
)
def test_the_period_comes_from_the_dates(freq, period):
    dates = pd.DatetimeIndex(list(pd.date_range("1950", periods=120, freq=freq)))
    candidates = tsdiag.identify_order(pd.Series(white(), dates), max_p=0, max_q=0).candidates
    assert max(order[3] for order in candidates.seasonal_order) == period


def test_the_answer_depends_on_the_data_alone():
    y = Y[:100]
    first = tsdiag.identify_order(y)
    assert str(first) == str(tsdiag.identify_order(y))
    for other in (
        tsdiag.identify_order(y, rng=1),
        tsdiag.identify_order(y * 1e-150),
        tsdiag.identify_order(y * 1e9 + 1e12),
    ):
        assert other.order == first.order
        assert_allclose(other.candidates.delta[:3], first.candidates.delta[:3], atol=0.01)


def test_short_series_list_what_cannot_be_fitted():
    selection = tsdiag.identify_order(white(12), period=12)
    failed = selection.candidates.dropna(subset="error").query("error != ''")
    assert len(failed) and failed.bic.isna().all() and failed.error.str.contains("too few").all()
    assert has_note(selection, Code.SHORT_SERIES)
    selection.plot().canvas.draw()


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (white(8), {}, "too short"),
        (np.ones(50), {}, "constant"),
        (0.1 * np.arange(50), {}, "exact trend"),
        (np.resize([1.0, 5, 2, 7], 48), {"period": 4, "D": 1}, "exact trend or seasonal"),
        (Y, {"D": 1}, "needs a period"),
        (Y, {"ic": "hqic"}, "ic must be"),
        (Y, {"max_p": -1}, "max_p"),
    ],
)
def test_refusals(y, options, message):
    with pytest.raises(ValueError, match=message):
        tsdiag.identify_order(y, **options)


def test_nearly_deterministic_series_do_not_break_the_search():
    for y in (
        np.sin(np.arange(100) / 3),
        np.resize([1.0, -1.0], 60),
        1.1 ** np.arange(60),
        np.eye(40)[7],
    ):
        assert np.isfinite(tsdiag.identify_order(y).candidates.bic[0])


def test_progress(capsys):
    tsdiag.identify_order(Y, progress=True)
    assert "candidates" in capsys.readouterr().err


@pytest.mark.parametrize("scale", [1e-4, 1e4, 1e9])
def test_the_fit_does_not_depend_on_units(scale):
    y = pd.Series(Y[:120].cumsum() + 100, pd.RangeIndex(1900, 2020))
    unit, scaled = (tsdiag.identify_order(y * s, d=1).fit() for s in (1, scale))
    assert_allclose(scaled.params.iloc[1:-1], unit.params.iloc[1:-1], atol=0.01)
    assert_allclose(scaled.forecast(3) / scale, unit.forecast(3), rtol=1e-3)
    assert scaled.forecast().index[0] == 2020


def test_a_fit_below_the_reach_of_statsmodels_warns():
    with pytest.warns(tsdiag.DiagnosticWarning, match="rescale"):
        tsdiag.identify_order(Y * 1e-6).fit()


@pytest.mark.slow
def test_a_flagged_leader_gives_way_to_a_smaller_model():
    selections = (tsdiag.identify_order(y, d=0) for y in rng().standard_normal((200, 60)))
    selection = next(s for s in selections if s.order != s.candidates.order[0])
    leader = selection.candidates.iloc[0]
    assert leader.near_unit_root or leader.cancelling_roots
    assert sum(selection.order) < sum(leader.order) and "overfitting" in str(selection)
    assert selection.fit().model.order == selection.order


@pytest.mark.parametrize("model", orders.CORPUS, ids=str)
@pytest.mark.slow
def test_leaving_hopeless_candidates_changes_no_choice(model, monkeypatch):
    # Series 43 of the eighth model has a winner whose first fit is far behind.
    series = processes.arma(cell_rng("orders", *model, 100), 100, *model, count=100)[40:46]
    screened = [tsdiag.identify_order(y).order for y in series]
    monkeypatch.setattr(grid, "_DROP_MARGIN", np.inf)
    assert screened == [tsdiag.identify_order(y).order for y in series]
