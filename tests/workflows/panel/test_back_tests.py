"""Back-test frames, and errors of forecasts several steps ahead."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import tsdiag
from simulators.back_tests import back_test
from simulators.processes import forecast_errors
from tests.helpers import assert_rate, assert_size, rng, white

FRAME = back_test(rng(), 3, 80, 3, poor=1)


def errors_of(frame, series, model, horizon):
    rows = frame[(frame.unique_id == series) & ((frame.ds - frame.cutoff).dt.days == horizon)]
    return (rows.y - rows[model]).to_numpy()


def test_each_row_is_the_test_of_those_errors():
    frame = FRAME.assign(**{"best-lo-80": 0.0, "best-hi-80": 1.0}).sample(frac=1, random_state=0)
    table = tsdiag.test_panel(frame, ["ljung_box", "cumby_huizinga"])
    assert list(table)[:4] == ["series", "model", "horizon", "test"] and len(table) == 36
    table = table.set_index(["series", "model", "horizon", "test"])
    for key in [(0, "mean", 1), (1, "best", 3), (2, "mean", 2)]:
        report = tsdiag.test_autocorr(
            errors_of(FRAME, *key), ["ljung_box", "cumby_huizinga"], horizon=key[2]
        )
        np.testing.assert_allclose(table.pvalue[key], report.to_frame().pvalue)
    found = table[table.pvalue_adjusted < 0.05].index
    assert (0, "mean", 1, "ljung_box") in found and {key[:2] for key in found} == {(0, "mean")}


@pytest.mark.parametrize(("step", "overlaps"), [(2, [1, 1, 2, 2, 3]), (5, [1] * 5), (30, [1] * 5)])
def test_the_spacing_of_the_cutoffs_gives_the_overlap(step, overlaps):
    frame = back_test(rng(1), 1, 60, 5, step).drop(columns="mean")
    table = tsdiag.test_panel(frame, "cumby_huizinga", confirm=False)
    expected = [
        tsdiag.cumby_huizinga(errors_of(frame, 0, "best", h), horizon=q).pvalue
        for h, q in enumerate(overlaps, 1)
    ]
    np.testing.assert_allclose(table.pvalue, expected)


def test_prophets_layout_other_names_text_and_dask():
    expected = tsdiag.test_panel(FRAME)
    one = FRAME[FRAME.unique_id == 0].drop(columns=["unique_id", "mean"])
    one = one.rename(columns={"best": "yhat"}).assign(yhat_lower=0.0, yhat_upper=1.0)
    table = tsdiag.test_panel(one.astype({"ds": str, "cutoff": str}))
    assert set(table.model) == {"yhat"} and table.pvalue.tolist() == expected.pvalue[:3].tolist()
    names = {"id_col": "shop", "time_col": "day", "cutoff_col": "origin", "value_col": "sales"}
    renamed = FRAME.set_axis([*names.values(), "best", "mean"], axis=1)
    pd.testing.assert_frame_equal(tsdiag.test_panel(renamed, **names), expected)
    pd.testing.assert_frame_equal(tsdiag.test_panel(FRAME.set_index("unique_id")), expected)
    lazy = tsdiag.test_panel(dd.from_pandas(FRAME, npartitions=3)).compute(scheduler="sync")
    pd.testing.assert_frame_equal(
        lazy[["horizon", "pvalue_adjusted"]], expected[["horizon", "pvalue_adjusted"]]
    )


def test_errors_that_the_user_computed_are_tested_as_they_are():
    one_step = back_test(rng(2), 2, 50, 1).eval("error = y - best")
    table = tsdiag.test_panel(one_step, "ljung_box", value_col="error")
    assert table.pvalue[0] == pytest.approx(
        tsdiag.ljung_box(errors_of(one_step, 0, "best", 1)).pvalue
    )


def test_too_few_cutoffs_say_how_many_would_do():
    table = tsdiag.test_panel(back_test(rng(), 1, 10, 3).drop(columns="mean"))
    assert table.pvalue.notna().tolist() == [True, False, False]
    assert "cutoffs, 10" in table.error[2] and "at least 16" in table.error[2]


@pytest.mark.parametrize(
    "function", [tsdiag.test_autocorr, tsdiag.identify_order, tsdiag.wooldridge]
)
def test_other_entry_points_name_test_panel(function):
    with pytest.raises(ValueError, match=r"back-test.*test_panel"):
        function(FRAME)


@pytest.mark.simulation
def test_the_horizon_of_a_panel():
    errors = forecast_errors(rng(3), 150, 4, 120).T
    table = tsdiag.test_panel(errors, ["ljung_box", "verdict"], horizon=4, n_resamples=99)
    assert_size(table.pvalue.to_numpy().reshape(-1, 2), 0.025, 0.075)
    assert not (table.pvalue_adjusted < 0.05).any()


def test_efficient_forecasts_have_no_outliers():
    errors = forecast_errors(rng(4), 200, 7, 25)
    reports = [tsdiag.test_autocorr(e, "cumby_huizinga", horizon=7, n_resamples=19) for e in errors]
    assert_rate([bool(report.outliers) for report in reports], high=0.05)


@pytest.mark.parametrize(("step", "kept"), [(1, [7]), (1, [4, 5, 6]), (3, [4, 5, 6]), (2, [2, 3])])
def test_a_back_test_of_only_some_horizons(step, kept):
    whole = back_test(rng(), 2, 60, 7, step)
    table = tsdiag.test_panel(whole[(whole.ds - whole.cutoff).dt.days.isin(kept)], confirm=False)
    expected = tsdiag.test_panel(whole, confirm=False).query("horizon in @kept")
    columns = ["horizon", "nobs", "statistic"]
    np.testing.assert_array_equal(table[columns], expected[columns])


@pytest.mark.parametrize("column", ["y", "model"])
def test_a_code_for_missing_values_gets_a_warning(column):
    times = np.arange(100)
    frame = pd.DataFrame(
        {"ds": times + 1, "cutoff": times, "y": white(100), "model": white(100, 1)}
    )
    frame.loc[[30, 60], column] = -9999
    with pytest.warns(tsdiag.DiagnosticWarning, match="-9999 2 times"):
        table = tsdiag.test_panel(frame.assign(error=frame.y - frame.model))
    assert list(table.model) == ["model"]
