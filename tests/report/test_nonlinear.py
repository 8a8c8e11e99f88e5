"""The findings `nonlinear` and `leverage`, the mixed test's components, and the table by lags."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import scipy
import statsmodels.api as sm

import tsdiag
from simulators.nonlinear import LEVERAGE, NEITHER, NONLINEAR
from simulators.processes import arma, cell_rng
from tests.helpers import assert_rate, assert_size, kinds, report_of, rng, white
from tsdiag.modeling.finding import advice_of


def reports(name, count, series):
    rows = series[name](cell_rng("test nonlinear", name), 500, count)
    return [report_of(sm.tsa.AutoReg(y, 1).fit()) for y in rows]


def run_advice(finding, **names):
    *steps, call = re.findall("`([^`]+)`", advice_of(finding))
    names |= {"np": np, "pd": pd, "scipy": scipy, "sm": sm}
    exec("\n".join(steps), names)
    return eval(call, names)


@pytest.mark.simulation
@pytest.mark.parametrize("name", ["absolute value", "threshold at lag 2", "bilinear"])
def test_a_nonlinear_mean_comes_first(name):
    assert_rate([kinds(r)[:1] == ["nonlinear"] for r in reports(name, 40, NONLINEAR)], low=0.85)


@pytest.mark.simulation
def test_gjr_has_leverage():
    assert_rate(
        ["leverage" in kinds(r) for r in reports("GJR, short memory", 60, LEVERAGE)], low=0.7
    )


@pytest.mark.long
@pytest.mark.simulation
def test_linear_and_garch_series_have_neither():
    found = [kinds(report) for name in NEITHER for report in reports(name, 30, NEITHER)]
    assert_rate([bool({"nonlinear", "leverage"} & {*own}) for own in found], high=0.04)


@pytest.mark.parametrize("is_integrated", [False, True])
def test_the_advice_runs_and_removes_a_threshold(is_integrated):
    [x] = 1000 + 7 * NONLINEAR["threshold at 0"](rng(), 1500, 1)
    y = pd.Series(x.cumsum() if is_integrated else x)
    report = (
        sm.tsa.ARIMA(y, order=(1, is_integrated, 0), trend=[*[0] * is_integrated, 1])
        .fit()
        .test_autocorr()
    )
    [finding] = [f for f in report.findings if f.kind == "nonlinear"]
    assert finding.lags == (1,) and finding.threshold == pytest.approx(1000, abs=3)
    assert "Next: More ARMA terms will not help" in str(report)
    assert "nonlinear" not in kinds(report_of(run_advice(finding, y=y)))
    assert report.plot().axes[1].get_title().endswith("against lag 1")


def test_the_advice_on_a_product_runs():
    [y] = NONLINEAR["bilinear"](rng(), 1000, 1)
    fit = sm.tsa.AutoReg(y, 1).fit()
    assert run_advice(report_of(fit).findings[0], y=y).sigma2 < 0.9 * fit.sigma2
    assert "nonlinear" in str(tsdiag.improve(fit))


def test_the_advice_on_leverage_runs():
    arch = pytest.importorskip("arch")
    [y] = LEVERAGE["GJR"](rng(), 3000, 1)
    [finding] = [f for f in report_of(y).findings if f.kind == "leverage"]
    assert "falls raise" in finding.message
    assert run_advice(finding, residuals=y, arch=arch).tvalues["gamma[1]"] > 3


def test_no_model_is_kept_beside_a_clear_mixed_test():
    e = white(3007)
    report = sm.tsa.AutoReg(e[7:] + 0.12 * e[:-7] ** 2, 1).fit().test_autocorr()
    assert report["mixed_portmanteau"].pvalue < 1e-2 and "Keep the model" not in str(report)


def test_component_pvalues_point_to_the_dependence():
    e = white(2001)
    for y, name in [(arma(rng(), 2000, [0.15]), "linear"), (e[1:] + 0.3 * e[:-1] ** 2, "cross")]:
        result = pickle.loads(pickle.dumps(tsdiag.mixed_portmanteau(y)))
        assert list(result.component_pvalues) == list(result.components)
        assert result.component_pvalues[name] < 0.005
    assert tsdiag.ljung_box(e).component_pvalues == {}


@pytest.mark.simulation
def test_component_pvalues_have_their_size():
    fits = (sm.tsa.AutoReg(y, 1).fit() for y in arma(cell_rng("parts"), 100, [0.6], count=300))
    assert_size([[*tsdiag.mixed_portmanteau(fit).component_pvalues.values()] for fit in fits])


def test_listed_lags_give_a_table_of_tests_by_lags():
    report = tsdiag.test_autocorr(white(200), lags=[5, 10, 20, 30])
    summary, own = report.summary(), report["ljung_box"].to_frame()
    for text in (summary.as_text(), summary.as_html(), summary.as_latex()):
        assert "Peña-Rodríguez" in text and "ljung_box" not in text
        for lag, row in own.iterrows():
            assert f"lag {lag}" in text and f"{row.statistic:.2f} ({row.pvalue:.3f})" in text
    assert max(map(len, summary.as_text().splitlines())) < 80


def test_the_advice_keeps_the_regressors_and_the_trend():
    [e], exog = NONLINEAR["absolute value"](rng(), 1500, 1), white(1500, 1)
    y = 100 + 5 * exog + 0.05 * np.arange(1500) + e
    fit = sm.tsa.ARIMA(y, exog, order=(1, 0, 0), trend="ct").fit()
    [finding] = [f for f in report_of(fit).findings if f.kind == "nonlinear"]
    assert run_advice(finding, y=y, exog=exog).params[-1] == pytest.approx(1, abs=0.3)


@pytest.mark.simulation
def test_a_variance_that_follows_the_last_count_is_no_leverage():
    generator, counts = cell_rng("inar"), np.ones((400, 40), int)
    for t in range(1, 400):
        counts[t] = generator.binomial(counts[t - 1], 0.6) + generator.poisson(0.4, 40)
    found = [kinds(report_of(sm.tsa.AutoReg(1.0 * y, 1).fit())) for y in counts.T]
    assert_rate(["leverage" in own for own in found], high=0.05)


def test_a_few_rare_outcomes_close_together_are_no_shift():
    x = sm.add_constant(np.linspace(-2, 2, 400))
    y = cell_rng("rare outcomes").logistic(size=400) < x @ [-1, 1.5]
    y[:80] = np.isin(np.arange(80), [42, 43, 45])
    findings = report_of(sm.Logit(y, x).fit(disp=0)).findings
    assert not any(42 in f.positions for f in findings if f.kind == "level_shift")


@pytest.mark.simulation
def test_a_correct_logit_seldom_has_a_finding():
    x, generator = sm.add_constant(np.linspace(-2, 2, 400)), cell_rng("logit")
    outcomes = generator.logistic(size=(60, 400)) < x @ [-1, 1.5]
    assert_rate([bool(kinds(report_of(sm.Logit(y, x).fit(disp=0)))) for y in outcomes], high=0.1)
