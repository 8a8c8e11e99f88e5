"""Whole summaries, word for word. Other tests assert values and codes.

After a change of wording, run with UPDATE_SNAPSHOTS=1 and read the diff of tests/snapshots.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import tsdiag
from simulators import processes
from tests.datasets import data, holt_winters, nile
from tests.helpers import rng, white

TIMES = np.arange(250)


def report(name, **options):
    return tsdiag.test_autocorr(data(name), **options)


def smoothed_noise():
    fits = map(holt_winters, 50 + processes.arma(rng(), 120, (0.4,), count=20))
    return next(fit for fit in fits if not tsdiag.ljung_box(fit).reject).test_autocorr()


def growing():
    y = np.exp(2 + 0.02 * np.arange(200) + 0.05 * white(200).cumsum())
    return sm.tsa.ARIMA(y, order=(0, 1, 0)).filter([np.diff(y).var()]).test_autocorr()


def lead():
    x = pd.Series(processes.arma(rng(), 203, (0.8,)), name="ads")
    y = (0.8 * x.shift(3) + white(203, 1)).rename("sales")
    return tsdiag.ccf_test(x, y, 4, adjust="holm")


CASES = {
    "adequate_fit": lambda: report("airline"),
    "level_shift": lambda: report("shift"),
    "hidden_by_outliers": lambda: report("spikes"),
    "arch_effects": lambda: report("garch"),
    "autocorrelated": lambda: tsdiag.test_autocorr(processes.arma(rng(), 200, (0.8,))),
    "random_walk": lambda: tsdiag.test_autocorr(white(300).cumsum()),
    "season": lambda: report("seasonal", period=12),
    "season_not_given": lambda: tsdiag.test_autocorr(processes.arma(rng(), 400, ma=np.eye(12)[11])),
    "negligible": lambda: tsdiag.test_autocorr(processes.arma(rng(), 100_000, (0.02,))),
    "growing_spread": growing,
    "biased_fit": lambda: report("dummies"),
    "smoothed_noise": smoothed_noise,
    "changing_variance": lambda: tsdiag.ljung_box(data("volatile"), 3),
    "few_values": lambda: tsdiag.test_autocorr(white(30)),
    "horizon": lambda: tsdiag.test_autocorr(processes.arma(rng(), 400, (0.9,)), horizon=3),
    "cumby_huizinga": lambda: tsdiag.cumby_huizinga(data("errors"), 3, horizon=4, method="chi2"),
    "bands": lambda: tsdiag.compare_bands(white(), 2, n_resamples=99, rng=0),
    "lead": lead,
    "cycle": lambda: tsdiag.cumulative_periodogram(1.5 * np.cos(TIMES * 0.9) + white(250)),
    "no_cycle": lambda: tsdiag.cumulative_periodogram(white(250)),
    "slow_swings": lambda: tsdiag.cumulative_periodogram(white(250).cumsum()),
    "orders_nile": lambda: tsdiag.identify_order(nile()),
    "orders_noise": lambda: tsdiag.identify_order(white(300)),
    "orders_ma": lambda: tsdiag.identify_order(processes.arma(rng(), 2000, (), (0.5, 0.4))),
    "orders_too_low": lambda: tsdiag.identify_order(nile(), max_p=0, max_q=1, d=0),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_summary(name):
    path, text = Path(__file__).parent / "snapshots" / f"{name}.txt", f"{CASES[name]()}\n"
    if os.environ.get("UPDATE_SNAPSHOTS"):
        path.write_text(text, encoding="utf-8")
    assert text == path.read_text(encoding="utf-8")
