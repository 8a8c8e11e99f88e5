"""Python 3.11 locks a cached property for all instances, so two that need each other can hang."""

from functools import cached_property
from graphlib import TopologicalSorter

import pytest
import statsmodels.api as sm

import tsdiag
from tests.datasets import DATA, MORE_DATA, data, nile


@pytest.mark.slow
def test_cached_properties_are_always_entered_in_one_order(monkeypatch):
    compute, entered, needs = cached_property.__get__, [], {}

    def recorded(self, instance, owner=None):
        name = self.func.__qualname__
        if entered and name not in entered:
            needs.setdefault(entered[-1], set()).add(name)
        elif entered and entered[-1] != name:
            pytest.fail(f"{name} is entered again from {entered[-1]}")
        entered.append(name)
        try:
            return compute(self, instance, owner)
        finally:
            entered.pop()

    monkeypatch.setattr(cached_property, "__get__", recorded)
    for name in (DATA | MORE_DATA).keys() - {"columns"}:
        str(tsdiag.test_autocorr(data(name)))
    str(tsdiag.improve(sm.tsa.ARIMA(nile(), order=(1, 0, 0)).fit()))
    str(tsdiag.identify_order(nile(), outliers=True))
    assert "Fit.deviance" in needs
    TopologicalSorter(needs).prepare()  # raises on a cycle
