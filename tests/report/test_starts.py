"""Findings where the first values, or a stretch that does not vary, could mislead them."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from simulators.processes import arma
from tests.helpers import kinds, report_of, rng, white

T = np.arange(132)


@pytest.mark.parametrize("order", [(1, 0, 0), (2, 0, 0), (1, 1, 0), (2, 1, 0)])
def test_the_start_up_of_a_fit_that_lacks_a_huge_season_is_no_outlier(order):
    noise = white(132).cumsum() if order[1] else white(132)
    y = 80 * np.resize([3, 2, 1.5, 0, -2, -3, -1.5], 132) + noise
    assert kinds(report_of(sm.tsa.ARIMA(y, order=order).fit(cov_type="none"))) == ["season"]


@pytest.mark.parametrize(("lags", "time"), [(1, 0), (2, 0), (4, 2)])
def test_a_bad_value_that_only_serves_as_a_lag_is_named(lags, time):
    y = arma(rng(), 132, [0.5]) - 40 * np.equal(T, time)
    [finding] = report_of(sm.tsa.AutoReg(y, lags).fit()).findings
    assert (finding.kind, finding.positions) == ("outlier", (time,))


@pytest.mark.parametrize("seed", range(3))
def test_a_bad_first_value_gives_a_smoothed_level_no_drift(seed):
    y = arma(rng(seed), 132, ma=[-0.7]).cumsum() - 200 * (T == 0)
    found = kinds(report_of(sm.tsa.ETSModel(pd.Series(y)).fit(disp=False)))
    assert found[0] == "outlier" and "drift" not in found


@pytest.mark.parametrize("is_on", [T > 35, T < 90])
def test_zeros_before_a_launch_or_after_an_end_are_no_cluster_or_tail(is_on):
    assert kinds(report_of(is_on * (15 + 2 * white(132)))) == ["level_shift", "variance_shift"]
