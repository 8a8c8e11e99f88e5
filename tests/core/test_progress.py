"""The bar that appears once the user has waited."""

import itertools

import pytest
import statsmodels.api as sm

import tsdiag
from simulators.processes import arma
from tests.helpers import rng
from tsdiag.core import progress

Y, PANEL = arma(rng(), 100, [0.7]), arma(rng(), 100, [0.7], count=3).T
CALLS = {
    "wild": lambda **options: tsdiag.ljung_box(Y, method="wild", **options),
    "candidates, findings": lambda **options: tsdiag.test_autocorr(Y, **options).findings,
    "candidates, orders": lambda **options: str(tsdiag.identify_order(Y, **options)),
    "candidates, improve": lambda **options: str(tsdiag.improve(sm.tsa.ARIMA(Y).fit(), **options)),
    "findings, panel": lambda **options: tsdiag.test_panel(PANEL, findings=True, **options),
    "replicates to confirm": lambda **options: tsdiag.test_panel(PANEL, **options),
    "series, power": lambda **options: tsdiag.simulate_power("ljung_box", nobs=30, **options),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_slow_call_shows_a_bar_unless_told_not_to(name, monkeypatch, capsys):
    monkeypatch.setattr(progress, "monotonic", lambda: 0)
    CALLS[name]()
    assert not capsys.readouterr().err

    monkeypatch.setattr(progress, "monotonic", itertools.count(step=progress.PATIENCE).__next__)
    CALLS[name](progress=False)
    assert not capsys.readouterr().err
    CALLS[name]()
    assert name.split(",")[0] in capsys.readouterr().err
