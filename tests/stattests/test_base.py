"""Whose setting wins: the test object's or the call's."""

import copy
import dataclasses
import gc
import json
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import tsdiag
from tests.helpers import has_note, white
from tsdiag.core.notes import Code
from tsdiag.stattests.catalogue import BY_NAME

CALL = {"alpha": 0.2, "n_resamples": 49, "method": "wild", "rng": 0}


def used(test):
    result = tsdiag.test_autocorr(white(), [test], **CALL)[test.name]
    return result.alpha, result.n_resamples, result.method


@pytest.mark.parametrize(
    "duplicate",
    [
        lambda test: test,
        copy.deepcopy,
        lambda test: pickle.loads(pickle.dumps(test)),
        lambda test: dataclasses.replace(test, lags=4),
    ],
)
def test_a_given_setting_wins_even_at_its_default_value(duplicate):
    for test, expected in [
        (tsdiag.LjungBox(), (0.2, 49, "wild")),
        (tsdiag.LjungBox(alpha=0.05), (0.05, 49, "wild")),
        (tsdiag.LjungBox(n_resamples=999), (0.2, 999, "wild")),
        (tsdiag.LjungBox(method="auto"), (0.2, None, "chi2")),
        (tsdiag.ACFTest(), (0.2, 49, "wild")),
        (tsdiag.ACFTest(n_resamples=2000), (0.2, 2000, "wild")),
    ]:
        assert used(duplicate(test)) == expected


def test_a_given_setting_wins_in_a_panel():
    walks, tests = np.c_[white().cumsum()], [tsdiag.Monti(n_resamples=999), tsdiag.Monti()]
    table = tsdiag.test_panel(walks, tests, method="wild", n_resamples=49, rng=0)
    assert table.pvalue.tolist() == [0.001, 0.02]


def test_a_given_progress_wins(capsys):
    tsdiag.LjungBox(method="wild", progress=False).run(white(), progress=True)
    assert not capsys.readouterr().err
    tsdiag.LjungBox(method="wild").run(white(), progress=True)
    assert "999/999" in capsys.readouterr().err


def test_defaults_look_like_their_values_and_stay_out_of_results():
    assert (tsdiag.LjungBox().alpha, tsdiag.LjungBox().method) == (0.05, "auto")
    result = tsdiag.LjungBox(method="wild").run(white())
    assert (type(result.alpha), type(result.n_resamples)) == (float, int)


def test_a_subclass_may_add_and_change_settings():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Power(tsdiag.AutocorrTest):
        power: int = 2
        alpha: float = 0.05
        linear = True

        def statistic(self, sample, lags):
            return np.abs(sample.acf(lags[-1])[..., lags - 1]) ** self.power

    assert used(Power(power=3)) == (0.05, 49, "wild")
    assert Power(power=2, alpha=0.05) == Power() != Power(n_resamples=999)


@pytest.mark.parametrize("kind", [type(test) for test in BY_NAME.values()])
def test_tests_are_equal_only_if_they_behave_alike(kind):
    plain = kind()
    for name in {"alpha", "method", "n_resamples", "horizon"} & vars(plain).keys():
        value = json.loads(json.dumps(getattr(plain, name)))
        given = kind(**{name: value})
        assert given != plain and repr(given) != repr(plain) and len({given, plain}) == 2
        assert pickle.loads(pickle.dumps(given)) == given == eval(repr(given), vars(tsdiag))
    assert len({plain, copy.deepcopy(plain), kind(None, demean=None, rng=None)}) == 1


@pytest.mark.slow
def test_a_result_can_be_pickled_while_another_thread_reads_it():
    with ThreadPoolExecutor(2) as pool:
        for seed in range(100):
            result = tsdiag.pena_rodriguez(white(200, seed))
            reading, pickling = pool.submit(str, result), pool.submit(pickle.dumps, result)
            assert str(pickle.loads(pickling.result())) == reading.result()


def test_a_repeated_call_without_a_seed_draws_anew():
    first, second = (tsdiag.ljung_box(white(), 5, method="wild") for _ in range(2))
    assert not np.array_equal(first.null_distribution, second.null_distribution)


@pytest.mark.parametrize("keep", [lambda r: r, copy.deepcopy, dataclasses.replace])
def test_notes_that_are_read_late_describe_the_data_as_they_were(keep):
    values = np.r_[500, white(99)]
    result = tsdiag.mixed_portmanteau(values, 5)
    expected = tsdiag.test_autocorr(values, "mixed_portmanteau", lags=5)["mixed_portmanteau"]
    expected = expected.notes, expected.components
    values[:] = 0
    assert (keep(result).notes, result.components) == expected
    assert has_note(result, Code.START_UP)


def test_a_pickled_result_does_not_hold_its_data():
    assert len(pickle.dumps(tsdiag.ljung_box(white(2000), 5))) < 2000


@pytest.mark.parametrize("order", [(1, 0, 0), (0, 1, 1)])
def test_a_single_test_of_a_fit_equals_its_row_in_a_report(order):
    y = white().cumsum()
    y[[3, 50]] = -99.99, np.nan
    fit = sm.tsa.ARIMA(y, order=order).filter([0, 0.99, 1] if order[0] else [-0.99, 1])
    with pytest.warns(tsdiag.DiagnosticWarning, match="-99.99"):
        single, row = tsdiag.ljung_box(fit), tsdiag.test_autocorr(fit, "ljung_box")["ljung_box"]
    fit.remove_data()
    assert len(single.notes) >= 3 and str(single) == str(row)


def test_a_result_does_not_keep_the_index_that_its_data_were_cut_from():
    index = pd.date_range("2000", periods=5000, freq="h")
    stamps, part = weakref.ref(index.values.base), pd.Series(white(100), index[-100:])
    result = tsdiag.ljung_box(part)
    del index, part
    gc.collect()
    assert stamps() is None and result.nobs == 100


def test_a_missing_code_is_seen_before_simple_differencing():
    y = np.where(np.arange(120) == 60, -999, 50 + white().cumsum())
    fit = sm.tsa.SARIMAX(y, order=(1, 1, 0), simple_differencing=True).filter([0.1, 1])
    with pytest.warns(tsdiag.DiagnosticWarning, match="-999"):
        tsdiag.ljung_box(fit)
