"""The table of rules: each is reached, the docs repeat it, and every entry point follows it."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import tsdiag
from simulators import families, panels, processes, regressions
from simulators.case import Case
from tests.datasets import data, many
from tests.helpers import assert_rate, has_note, rng, white
from tsdiag.core.notes import Code
from tsdiag.stattests.nulls.rules import RULES

PAGE = (Path(__file__).parents[3] / "docs" / "verdict.md").read_text(encoding="utf-8")


def documented(rule):
    methods = ", or ".join(f"`{m}`" for m in (rule.method, rule.if_heteroskedastic) if m)
    definition = " ".join(inspect.getdoc(rule.holds).split())
    return [f"`{rule.holds.__name__}`", definition, methods, rule.reason]


def test_the_docs_have_the_rules_in_their_order():
    rows = re.search(r"## The rules\n.*?^\|[-| ]+\n(.*?)\n\n", PAGE, re.S | re.M)[1].splitlines()
    table = [[cell.strip() for cell in row.strip("|").split("|")] for row in rows]
    assert table == [documented(rule) for rule in RULES]


def garch_fit():
    pytest.importorskip("arch")
    return families.arch(Case(rng(), "plain", "garch", 400))


def with_a_break(n):
    return white(n) * np.repeat([1, 5], n // 2)


# For each rule: the data, the test, and the method that the rule gives it.
EXAMPLES = {
    "shared_shocks": (lambda: panels.clustered_fit(panels.firms(rng(), shock=1)), "monti", "wild"),
    "sparse": (lambda: data("sparse"), "ljung_box", "surrogate"),
    "fitted_variance": (garch_fit, "mcleod_li", "surrogate"),
    "non_normal": (lambda: rng().standard_t(3, 300), "mixed_portmanteau", "surrogate"),
    "grouped": (lambda: regressions.gee(Case(rng(), "plain", "normal", 200)), "monti", "wild"),
    "biased": (lambda: data("skewed dummies"), "ljung_box", "surrogate"),
    "absorbed": (lambda: tsdiag.Residuals(white(200), ar=[0.1]), "acf", "surrogate"),
    "inaccurate": (lambda: data("short ols"), "breusch_godfrey", "surrogate"),
    "heteroskedastic_and_short": (lambda: with_a_break(100), "ljung_box", "wild"),
    "heteroskedastic": (lambda: with_a_break(400), "ljung_box", "robust"),
    "dominated": (lambda: white(100) + 12 * np.eye(100)[40], "ljung_box", "surrogate"),
    "miscounted": (lambda: data("ardl"), "ljung_box", "model"),
}


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.holds.__name__)
def test_a_single_test_a_row_and_a_panel_follow_each_rule(rule):
    make, name, method = EXAMPLES[rule.holds.__name__]
    values, run = make(), getattr(tsdiag, "acf_test" if name == "acf" else name)
    single, row = run(values), tsdiag.test_autocorr(values)[name]
    assert single.method == row.method == method
    assert_allclose(row.pvalue, single.pvalue)
    assert rule.reason in " ".join(str(single).split()) and "textbook" in str(single)

    textbook = run(values, method={"acf": "normal", "mixed_portmanteau": "gamma"}.get(name, "chi2"))
    assert_allclose(single.textbook_pvalue, textbook.pvalue)
    if name != "acf":
        panel = tsdiag.test_panel({"y": values}, name, confirm=False).iloc[0]
        assert (panel.method, panel.pvalue) == (method, pytest.approx(single.pvalue))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ljung_box", "mcleod_li", "verdict"])
def test_a_batch_is_split_by_the_rules(name):
    ar = processes.arma(rng(), 100, (0.6,), count=30, kind="garch")
    others = [processes.noise(rng(1), kind, (40, 100)).T for kind in ("garch", "counts", "t3")]
    table = np.column_stack([many(), ar.T, *others])
    table[rng(2).random(table.shape) < 0.03 * (np.arange(table.shape[1]) % 2)] = np.nan
    table[:60, ::7] = np.nan
    panel = tsdiag.test_panel(table, name, confirm=False)
    singles = [
        tsdiag.test_autocorr(y, "acf" if name == "verdict" else name).verdict for y in table.T
    ]
    assert panel.method.nunique() > 1
    assert panel.method.tolist() == [result.method for result in singles]
    assert_allclose(panel.pvalue, [result.pvalue for result in singles], rtol=1e-6)


@pytest.mark.parametrize("method", ["chi2", "robust", "wild", "rwb"])
def test_a_named_method_is_obeyed_with_a_note_where_it_does_not_hold(method):
    result = tsdiag.ljung_box(data("sparse"), method=method, n_resamples=99)
    assert result.method == method and has_note(result, Code.SPARSE)
    report = tsdiag.test_autocorr(with_a_break(400), method=method, n_resamples=99)
    assert report.verdict.method == report["ljung_box"].method == method
    assert has_note(report, Code.ARCH_EFFECTS) == (method == "chi2")


@pytest.mark.parametrize("n", [20, 50, 200, 1000])
def test_independent_normal_values_nearly_always_get_the_textbook_pvalue(n):
    table = tsdiag.test_panel(rng().standard_normal((n, 1000)), "ljung_box", n_resamples=19)
    assert_rate(table.method == "chi2", low=0.92)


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
def test_autocorrelation_is_not_taken_for_a_changing_variance(kind, n):
    table = tsdiag.test_panel(HOMOSKEDASTIC[kind](n).T, "ljung_box", confirm=False, n_resamples=19)
    assert_rate(table.method != "chi2", high=0.1)


def test_nor_is_it_in_residuals_or_in_several_series():
    series = processes.arma(rng(), 300, (0.5,), (0.9,), count=60)
    fits = [sm.tsa.AutoReg(y, 1).fit() for y in series]
    fits += [sm.tsa.VAR(y).fit(0) for y in processes.var1(rng(), 300, count=40)]
    assert_rate([tsdiag.li_mcleod(fit, n_resamples=19).method != "chi2" for fit in fits], high=0.1)


def test_a_changing_variance_is_still_seen_under_autocorrelation():
    series = processes.arma(rng(), 500, (0.5,), count=100, kind="garch")
    assert_rate(tsdiag.test_panel(series.T, "ljung_box", confirm=False).method == "robust", low=0.8)


def test_the_rules_ignore_an_offset():
    for y in processes.noise(rng(), "garch", (20, 150)):
        for test in (tsdiag.monti, tsdiag.mcleod_li, tsdiag.mixed_portmanteau):
            near, far = (test(x, n_resamples=99) for x in (y, y + 100))
            assert (near.method, near.pvalue) == (far.method, pytest.approx(far.pvalue))


def test_beyond_its_replicates_a_pvalue_is_no_smaller_than_the_textbook_one():
    volatile = processes.noise(rng(), "garch", (2000,))
    correlated = processes.arma(rng(), 150, (0.7,), kind="break")
    for result in (tsdiag.mcleod_li(volatile), tsdiag.ljung_box(correlated, 30)):
        assert result.n_resamples and has_note(result, Code.EXTRAPOLATED)
        assert result.textbook_pvalue <= result.pvalue < 1e-4


def test_two_adjacent_outliers_give_no_tiny_pvalue_on_squares():
    result = tsdiag.mcleod_li(white(20_000) + 60 * np.isin(np.arange(20_000), [500, 501]))
    assert result.textbook_pvalue < 1e-100 and result.pvalue > 1e-4


def test_over_a_thousand_lags_still_allow_for_a_changing_variance():
    result = tsdiag.ljung_box(with_a_break(24_000), 1100)
    assert result.method == "wild" and result.textbook_pvalue < 1e-10
