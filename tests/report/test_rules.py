"""The table of rules: each is reached, the docs repeat it, and a panel follows it."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from tsdiag.report.verdict.facts import Facts
from tsdiag.report.verdict.rules import RULES

import tsdiag
from simulators import processes, regressions
from simulators.case import Case
from simulators.vector import dynamic_factor
from tests.helpers import rng, rule_of, white
from tests.released.calls import data, local_level, many
from tsdiag._cache import cached_property

PAGE = (Path(__file__).parents[2] / "docs" / "verdict.md").read_text(encoding="utf-8")


def table_under(heading):
    """Return the cells of the first table under a heading of the docs."""
    rows = re.search(rf"## {heading}\n.*?^\|[-| ]+\n(.*?)\n\n", PAGE, re.S | re.M)[1]
    return [[cell.strip() for cell in row.strip("|").split("|")] for row in rows.splitlines()]


def documented(rule):
    method = f"`{rule.method}`" if rule.method else "Unchanged"
    method += (
        " or `surrogate`" * rule.may_permute + ", if that passes the model" * rule.only_overturns
    )
    when = " and ".join(f"`{name}`" for name in rule.when) or "Otherwise"
    return [f"`{rule.name}`", when, method, rule.reason, "Yes" if rule.marks_rows else "No"]


def test_the_docs_have_the_rules_in_their_order():
    assert table_under("The rules") == [documented(rule) for rule in RULES]


def test_the_docs_define_each_fact_as_its_docstring_does():
    facts = {n: f for n, f in vars(Facts).items() if isinstance(f, cached_property) and n[0] != "_"}
    assert set(facts) == {name for rule in RULES for name in rule.when}
    expected = [[f"`{name}`", " ".join(inspect.getdoc(f).split())] for name, f in facts.items()]
    assert table_under("The facts") == expected


def overturned():
    series = processes.noise(rng(), "garch", (900, 72))
    return next(y for y in series if rule_of(tsdiag.test_autocorr(y, "monti")) == "borderline")


def level_with_arch():
    scale = np.repeat([1, 4], 100)
    return local_level(scale * white(200) + 0.45 * (scale * white(200, 1)).cumsum())


def growing_errors():
    return sm.OLS(data("garch")[-70:] * np.geomspace(1, 50, 70), np.ones(70)).fit()


# For each rule: the data, the method asked for, and the verdict's method.
EXAMPLES = {
    "given": (lambda: data("dummies"), "chi2", "chi2"),
    "sparse": (lambda: data("sparse"), "auto", "surrogate"),
    "biased": (lambda: data("skewed dummies"), "auto", "surrogate"),
    "groups": (lambda: regressions.gee(Case(rng(), "plain", "normal", 200)), "auto", "wild"),
    "joint": (lambda: dynamic_factor(Case(rng(), "plain", "normal", 100)), "auto", "wild"),
    "arch_short": (growing_errors, "auto", "wild"),
    "short": (lambda: data("short ols"), "auto", "wild"),
    "arch_level": (level_with_arch, "auto", "wild"),
    "level": (lambda: data("local level"), "auto", "wild"),
    "arch": (lambda: data("garch"), "chi2", "robust"),
    "miscounted": (lambda: data("ardl"), "auto", "model"),
    "borderline": (overturned, "auto", "wild"),
    "textbook": (lambda: data("arma"), "auto", "chi2"),
}


@pytest.mark.parametrize("name", [rule.name for rule in RULES])
@pytest.mark.slow
def test_each_rule_decides_some_report_and_the_same_in_a_panel(name):
    make, asked, method = EXAMPLES[name]
    report = tsdiag.test_autocorr(values := make(), method=asked)
    assert (rule_of(report), report.verdict.method) == (name, method)
    row = tsdiag.test_panel({"y": values}, "verdict", method=asked, confirm=False).iloc[0]
    assert (row.method, row.pvalue) == (method, pytest.approx(report.pvalue))


def test_a_panel_follows_the_rules():
    ar = processes.arma(rng(), 100, (0.6,), count=30, kind="garch")
    table = np.c_[many(), ar.T, processes.noise(rng(1), "garch", (150, 100)).T]
    table[rng(2).random(table.shape) < 0.03 * (np.arange(table.shape[1]) % 2)] = np.nan
    panel = tsdiag.test_panel(table, "verdict", confirm=False)
    reports = [tsdiag.test_autocorr(y, "monti") for y in table.T]
    assert {"sparse", "arch", "textbook"} <= set(map(rule_of, reports))
    assert panel.method.tolist() == [report.verdict.method for report in reports]
    assert_allclose(panel.pvalue, [report.pvalue for report in reports], rtol=1e-6)


HOMOSKEDASTIC = {
    "AR(1)": lambda n: processes.arma(rng(), n, (0.7,), count=100),
    "alternating": lambda n: processes.arma(rng(), n, (-0.8,), count=100),
    "far from zero": lambda n: 50 + processes.arma(rng(), n, (0.4,), count=100),
    "moving average": lambda n: processes.arma(rng(), n, ma=(0.9, 0.7), count=100),
    "quarterly": lambda n: processes.arma(rng(), n, (0, 0, 0, 0.7), count=100),
    "random walk": lambda n: rng().standard_normal((100, n)).cumsum(axis=1),
    "trend": lambda n: np.arange(n) + 0.3 * rng().standard_normal((100, n)),
    "cycle": lambda n: 5 * np.sin(np.arange(n) / 2) + rng().standard_normal((100, n)),
}


@pytest.mark.parametrize("n", [60, 300])
@pytest.mark.parametrize("kind", HOMOSKEDASTIC)
def test_autocorrelation_is_not_taken_for_arch_effects(kind, n):
    methods = tsdiag.test_panel(HOMOSKEDASTIC[kind](n).T, "verdict", confirm=False).method
    assert (methods != "chi2").sum() <= 13  # a true 5% passes that once in 2,000 times


def test_nor_is_it_in_residuals_or_in_several_series():
    fits = [
        sm.tsa.AutoReg(y, 1).fit() for y in processes.arma(rng(), 300, (0.5,), (0.9,), count=60)
    ]
    fits += [sm.tsa.VAR(y).fit(0) for y in processes.var1(rng(), 300, count=40)]
    assert sum(rule_of(fit.test_autocorr("li_mcleod")) != "textbook" for fit in fits) <= 13


def test_arch_effects_are_still_seen_under_autocorrelation():
    series = processes.arma(rng(), 500, (0.7,), count=100, kind="garch")
    assert (tsdiag.test_panel(series.T, "verdict", confirm=False).method == "robust").mean() > 0.9


def test_the_verdict_ignores_an_offset():
    for y in processes.noise(rng(), "garch", (40, 150)):
        near, far = (tsdiag.test_autocorr(x, "monti").verdict for x in (y, y + 100))
        assert (near.method, near.pvalue) == (far.method, pytest.approx(far.pvalue))
