"""The API promise: what the releases (commits 0e31f52 and d40441d) offered still works."""

from dataclasses import replace
from functools import partial

import pytest
import statsmodels.api as sm

import tsdiag
from tests.released import record
from tests.released.calls import CALLS, data

API, NUMBERS = record.load("api"), record.load("numbers")

ADDED = {
    "Report.findings",
    "Report.standard_errors",
    *(f"OrderSelection.{name}" for name in ("trend", "exog", "code")),
}


def test_every_released_name_keeps_its_parameters_and_defaults():
    now = record.api()
    assert not API.keys() - now.keys()
    for name, then in API.items():
        if name.startswith("bases of"):
            assert set(then) <= set(now[name]), name
        elif isinstance(then, list):
            assert [p for p in now[name] if p in then] == then, name
            assert all(p[0] == "*" and "=" in p for p in now[name] if p not in then), name
        else:
            assert now[name] == then, name


def test_public_classes_show_nothing_else():
    classes = {name.partition(".")[0] for name in API if "." in name}
    shown = {name for name in record.api() if "." in name and name.partition(".")[0] in classes}
    assert shown - ADDED == {name for name in API if "." in name}


def test_results_have_the_method():
    fit = sm.tsa.ARIMA(data("series")).filter([0, 1])
    for results in (fit, *map(data, ("arimax", "autoreg", "ardl", "ols", "ets", "var"))):
        assert results.test_autocorr(lags=4).lags == 4


def assert_same(now, then, where):
    if isinstance(then, dict):
        for key in then:
            assert_same(now[key], then[key], f"{where}: {key}")
    elif isinstance(then, list):
        for a, b in zip(now, then, strict=True):
            assert_same(a, b, where)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-6, abs=1e-14), where
    else:
        assert now == then, where


# Released results that were wrong, with the values that changed. The CHANGELOG lists them.
_PERMUTED = ("df", "pvalue", "method")
CORRECTED = {
    # The chi-square distribution missed its level. Its numbers are pinned under method="chi2".
    **{f"auto_portmanteau({d})": _PERMUTED for d in ("series", "gaps", "arma", "airline", "ols")},
    # Discoveries are now confirmed. `test_unconfirmed_panels` pins these numbers.
    **dict.fromkeys(["long panel", "robust panel", "model panel"], ("pvalue_adjusted",)),
    # Bands and stars that assumed a constant variance, where it changes.
    "test_autocorr(volatile)": ("acf", "pacf", "reject"),
    "test_autocorr(ets)": ("acf", "pacf", "reject"),
    # Autocorrelation was taken for ARCH effects. tests/report/test_rules.py has the right values.
    **{f"test_autocorr({d}, verdict=auto)": ("verdict",) for d in ("errors", "long errors")},
    **{
        f"confirmed panel(verdict, {a})": (*_PERMUTED, "pvalue_adjusted")
        for a in ("fdr_bh", "holm")
    },
    # The bands judged the variance by another test than the verdict did.
    "test_autocorr(transient, verdict=auto)": ("acf", "pacf"),
    # Each candidate now has the p-value of its own report.
    **{f"orders({d})": ("ljung_box_pvalue",) for d in ("gaps", "power", "season")},
    # Skewed errors and a smoothed random walk have no outliers; `explained` had been winsorised.
    **{
        f"test_autocorr({d}, verdict=auto)": ("outliers", "explained")
        for d in ("ets", "skewed dummies")
    },
}


@pytest.mark.parametrize("name", NUMBERS)
def test_numbers(name):
    right = {k: v for k, v in NUMBERS[name].items() if k not in CORRECTED.get(name, ())}
    result = CALLS[name]()
    if isinstance(result, tsdiag.typing.Report):
        rows = tuple(row for row in result._rows if row.key != "durbin_watson")  # a row added since
        result = replace(result, _rows=rows)
    assert_same(record.numbers(result), right, name)


@pytest.mark.parametrize("name", ["long panel", "robust panel", "model panel"])
def test_unconfirmed_panels(name, monkeypatch):
    monkeypatch.setattr(tsdiag, "test_panel", partial(tsdiag.test_panel, confirm=False))
    assert_same(record.numbers(CALLS[name]()), NUMBERS[name], name)
