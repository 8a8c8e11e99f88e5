"""Wooldridge's test against a loop, and its level."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import tsdiag
from simulators import processes
from tests.helpers import assert_size, rng


def stacked(values):
    index = pd.MultiIndex.from_product(
        [range(len(values)), range(2010, 2010 + values.shape[1])], names=["firm", "year"]
    )
    return pd.Series(values.ravel(), index, name="e")


def test_against_a_loop():
    e = stacked(processes.arma(rng(), 7, (0.2,), count=60)).sample(frac=0.9, random_state=0)
    rows = [
        (firm, e[firm, year] - e[firm, year - 1], e[firm, year - 1] - e[firm, year - 2])
        for firm, year in e.index
        if {(firm, year - 1), (firm, year - 2)} <= set(e.index)
    ]
    firms, y, x = np.transpose(rows)
    options = {"groups": firms.astype(int), "use_correction": False}
    fit = sm.OLS(y, sm.add_constant(x)).fit(cov_type="cluster", cov_kwds=options)
    result = tsdiag.wooldridge(e)
    assert result.statistic == pytest.approx(((fit.params[1] + 0.5) / fit.bse[1]) ** 2)
    assert (result.slope, result.nobs) == pytest.approx((fit.params[1], len(rows)))
    columns = {"id_col": "firm", "time_col": "year", "value_col": "e"}
    for same in (
        tsdiag.wooldridge((1e140 * e).reset_index(), **columns),
        tsdiag.wooldridge(sm.OLS(e, np.ones(len(e))).fit()),
    ):
        assert same.pvalue == pytest.approx(result.pvalue)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    result.plot().canvas.draw()


@pytest.mark.simulation
def test_level_and_power_with_fixed_effects():
    def pvalues(phi, count):
        series = rng()
        effects = 5 * series.standard_normal((200, 1))
        return [
            tsdiag.wooldridge(
                stacked(effects + series.standard_normal((200, 6)) @ mixing(phi))
            ).pvalue
            for _ in range(count)
        ]

    def mixing(phi):
        return np.eye(6) + phi * np.eye(6, k=1)

    assert_size(pvalues(0, 1000))
    assert np.mean(np.array(pvalues(0.3, 30)) <= 0.05) > 0.9


def test_refusals():
    e = stacked(rng().standard_normal((30, 6)))
    for data, message in [
        (e.to_numpy(), r"\(id, time\) index"),
        (e[:12], "needs 5"),
        (e * 0, "constant"),
        (pd.concat([e, e[:1]]), "repeated"),
        (e.mask(e > 2, np.inf), "infinite"),
    ]:
        with pytest.raises(ValueError, match=message):
            tsdiag.wooldridge(data)


def test_an_absent_row_is_a_gap_however_many_are_absent():
    e = stacked(rng().standard_normal((300, 6)))
    kept = rng(1).random(len(e)) < 0.7
    dropped, blanked = tsdiag.wooldridge(e[kept]), tsdiag.wooldridge(e.where(kept))
    assert (dropped.pvalue, dropped.nobs) == (blanked.pvalue, blanked.nobs)
    with pytest.raises(ValueError, match=r"series 0 cannot be read.*repeated"):
        tsdiag.wooldridge(pd.concat([e, e[:1]]))
    with pytest.raises(ValueError, match="set_index"):
        tsdiag.wooldridge(
            sm.OLS(e.to_numpy(), np.ones(len(e))).fit(), id_col="firm", time_col="year"
        )
