"""What the releases offered still works: their names, textbook numbers and examples."""

import re

import pytest
import statsmodels.api as sm

from tests.datasets import data
from tests.released import record
from tests.released.calls import CALLS

API, NUMBERS = record.load("api"), record.load("numbers")
EXAMPLES = {
    f"{path.stem}: {page}": program
    for path in sorted(record.HERE.glob("examples-*.txt"))
    for page, program in re.findall(r"(?s)### (\S+)\n(.+?)(?=\n### |\Z)", path.read_text("utf-8"))
}


def test_every_released_name_keeps_its_parameters():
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
    assert shown == {name for name in API if "." in name}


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


@pytest.mark.parametrize("name", NUMBERS)
def test_textbook_numbers(name):
    assert_same(record.numbers(CALLS[name]()), NUMBERS[name], name)


@pytest.mark.slow
@pytest.mark.parametrize("page", EXAMPLES)
def test_the_released_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile(EXAMPLES[page], page, "exec"), {"__name__": "__main__"})
