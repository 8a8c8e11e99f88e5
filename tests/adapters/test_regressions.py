"""Instruments, quantiles, discrete responses and groups; and every other class of statsmodels."""

import importlib
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels
import statsmodels.api as sm
from statsmodels.base.model import Results

import tsdiag
from simulators import families, regressions
from simulators.case import Case
from simulators.processes import arma, cell_rng
from tests.helpers import assert_rate, assert_size, rng, white
from tsdiag import adapters
from tsdiag.adapters import to_residuals
from tsdiag.adapters.regression import is_dynamic, own_lags
from tsdiag.adapters.routes import route_for

pytestmark = pytest.mark.filterwarnings("ignore")
QUICK = ["iv", "iv_lagged", "median", "uneven_quantile", "poisson", "logit", "gee", "gee_binary"]


def case(name, n=150, wrong=False):
    return Case(cell_rng("test", name), "trend", "normal", n, wrong, 0.7)


@pytest.mark.parametrize("family", regressions.FAMILIES, ids=lambda family: family.__name__)
@pytest.mark.slow
def test_a_whole_report_leaves_the_fit_alone(family):
    fit = family(case(family.__name__, 300, wrong=True))
    before = set(vars(fit.model.data)), pickle.dumps(np.asarray(fit.model.endog))
    report = fit.test_autocorr(verdict="adaptive")
    refused = report.to_frame().query("pvalue.isna()")
    assert report.reject and refused.note.str.contains("blend").all() and "Next:" in str(report)
    assert before == (set(vars(fit.model.data)), pickle.dumps(np.asarray(fit.model.endog)))


@pytest.mark.simulation
@pytest.mark.parametrize("name", QUICK)
def test_size(name):
    own = case(name)
    records = [to_residuals(families.BY_NAME[name](own)) for _ in range(80)]
    tests = "breusch_godfrey", "adaptive"
    reports = [tsdiag.test_autocorr(record, tests, n_resamples=99) for record in records]
    assert_size([(r.pvalue, r.adaptive.pvalue) for r in reports], 0.025, 0.075)


@pytest.mark.parametrize(
    ("model", "family"),
    [
        (sm.Poisson, sm.families.Poisson()),
        (sm.Logit, sm.families.Binomial()),
        (sm.Probit, sm.families.Binomial(sm.families.links.Probit())),
        (sm.NegativeBinomial, None),
    ],
)
def test_a_discrete_model_is_tested_as_its_glm(model, family):
    x = sm.add_constant(white(200))
    y = rng(1).negative_binomial(2, 0.4, 200)
    y = 1.0 * (y > 2) if isinstance(family, sm.families.Binomial) else y
    fit = model(y, x).fit(disp=0, gtol=1e-9)
    glm = sm.GLM(y, x, family or sm.families.NegativeBinomial(alpha=fit.params[-1])).fit()
    reports = fit.test_autocorr(), glm.test_autocorr()
    np.testing.assert_allclose(*(r.to_frame().pvalue for r in reports), 1e-3)
    np.testing.assert_allclose(*(r.standard_errors.corrected for r in reports), 1e-3)


@pytest.mark.parametrize("model", [sm.Poisson, sm.NegativeBinomial, sm.Logit])
def test_a_line_search_that_fails_at_the_optimum_has_converged(model):
    x, y = sm.add_constant(white(200)), rng(1).negative_binomial(2, 0.4, 200)
    y = 1.0 * (y > 2) if model is sm.Logit else y
    usual = model(y, x).fit(disp=0, method="bfgs")
    strict = model(y, x).fit(disp=0, method="bfgs", gtol=-1, maxiter=1000)
    assert not strict.mle_retvals["converged"]
    reports = usual.test_autocorr(), strict.test_autocorr()
    assert "converge" not in str(reports[1])
    np.testing.assert_allclose(*(r.standard_errors.corrected for r in reports), 1e-3)


def test_a_line_search_that_fails_elsewhere_has_not():
    x, y = sm.add_constant(white(200)), rng(1).poisson(20, 200)
    early = sm.Poisson(y, x).fit([2.5, 0.3], disp=0, method="bfgs", maxiter=1)
    early.mle_retvals["warnflag"] = 2
    report = early.test_autocorr()
    assert report.standard_errors is None and "did not converge" in " ".join(str(report).split())


def test_groups_give_helmert_residuals_in_any_order_of_the_groups():
    groups, y = np.repeat(np.arange(30), 5), white(150) + np.repeat(white(30, 1), 5)
    record = to_residuals(sm.MixedLM(y, np.ones(150), groups).fit())
    rows = y.reshape(30, 5)
    helmert = [(r[t] - r[:t].mean()) * (t / (t + 1)) ** 0.5 for r in rows for t in range(1, 5)]
    np.testing.assert_allclose(record.values[record.observed], helmert, atol=1e-6)
    by_visit = np.arange(150).reshape(30, 5).T.ravel()
    other = sm.GEE(y[by_visit], np.ones(150), groups[by_visit]).fit()
    assert tsdiag.ljung_box(other).pvalue == pytest.approx(tsdiag.ljung_box(record).pvalue)
    with pytest.raises(tsdiag.InfeasibleTestError, match="within these groups"):
        tsdiag.ljung_box(other, 4)


def test_nested_effects_are_removed_too():
    stream, groups = rng(2), np.repeat(np.arange(40), 8)
    data = {"g": groups, "half": np.tile(np.repeat([0, 1], 4), 40)}
    data["y"] = np.repeat(3 * stream.normal(size=80), 4) + stream.normal(size=320)
    fit = sm.MixedLM.from_formula(
        "y ~ 1", pd.DataFrame(data), groups="g", vc_formula={"h": "0 + C(half)"}
    ).fit()
    record = to_residuals(fit)
    assert record.nobs == 240 and np.nanstd(record.values) == pytest.approx(1, abs=0.15)


def test_the_cluster_errors_of_a_mixed_model_are_those_of_gee():
    groups, x = np.repeat(np.arange(200), 6), sm.add_constant(arma(rng(3), 1200, [0.7]))
    y = arma(rng(4), 1200, [0.6]) + np.repeat(white(200), 6)
    fits = sm.MixedLM(y, x, groups), sm.GEE(y, x, groups, cov_struct=sm.cov_struct.Exchangeable())
    frames = [model.fit().test_autocorr().standard_errors for model in fits]
    np.testing.assert_allclose(frames[0].corrected, frames[1].corrected, 0.01)


def results_classes():
    root = Path(statsmodels.__file__).parent
    for path in root.rglob("*.py"):
        parts = path.relative_to(root.parent).with_suffix("").parts
        if "tests" not in parts and re.search(
            r"(?m)^class \w+\(.*Results", path.read_text("utf-8")
        ):
            importlib.import_module(".".join(parts))
    found, new = set(), {Results, *(row[0] for row in adapters._STATSMODELS)}
    while new := new - found:
        found |= new
        new = {sub for cls in new for sub in cls.__subclasses__()}
    return {cls for cls in found if cls.__module__.startswith("statsmodels.")}


@pytest.mark.simulation
def test_every_class_is_in_the_size_grid_or_has_a_route():
    own = (f for f in families.FAMILIES if f.__name__ not in families.PEERS)
    fits = [family(Case(rng(), "plain", "normal", 60)) for family in own]
    measured = {type(getattr(fit, "_results", fit)) for fit in fits}
    # Bases that no model of statsmodels returns as they are.
    bases = {"Results", "LikelihoodModelResults", "GenericLikelihoodModelResults", "MLEResults"}
    bases |= {"TimeSeriesModelResults", "StateSpaceMLEResults", "MarkovSwitchingResults"}
    for cls in results_classes() - measured:
        if cls.__name__ not in bases:
            results = object.__new__(cls)
            assert route_for(results), cls
            with pytest.raises(TypeError, match="not a supported kind"):
                to_residuals(results)


@pytest.mark.simulation
def test_the_routes_hold_their_level():
    stream, rejected = rng(5), []
    for _ in range(60):
        x, groups = sm.add_constant(arma(stream, 150, [0.8])), np.repeat(np.arange(25), 6)
        inflated = stream.poisson(np.exp(1 + 0.2 * x[:, 1])) * (stream.random(150) < 0.7)
        category = x[:, 1] + 2 * stream.logistic(size=150) > 1
        grouped = stream.poisson(np.exp(0.2 * x[:, 1] + 0.5 * stream.normal(size=25)[groups]))
        fits = [
            sm.GLM(inflated, x, sm.families.Poisson()),
            sm.GLM(category, x, sm.families.Binomial()),
            sm.GEE(
                grouped,
                x,
                groups,
                family=sm.families.Poisson(),
                cov_struct=sm.cov_struct.Exchangeable(),
            ),
        ]
        rejected += [fit.fit().test_autocorr("breusch_godfrey").reject for fit in fits]
    assert_rate(rejected, 0.025, 0.075)


def test_a_geometric_fit_is_tested_as_its_glm():
    x = sm.add_constant(white(200))
    y = rng(1).geometric(1 / (1 + np.exp(x @ [1, 0.3]))) - 1
    fit = sm.NegativeBinomial(y, x, "geometric").fit(disp=False)
    glm = sm.GLM(y, x, sm.families.NegativeBinomial(alpha=1.0)).fit()
    assert tsdiag.ljung_box(fit).statistic == pytest.approx(tsdiag.ljung_box(glm).statistic, 1e-3)


def test_an_autoregressive_gee_counts_rows_if_it_has_no_times():
    x, groups = sm.add_constant(white(300, 1)), np.arange(300) // 10
    y = arma(rng(), 10, [0.5], count=30).ravel()
    models = [
        sm.GEE(y, x, groups, cov_struct=sm.cov_struct.Autoregressive(grid=False), time=time)
        for time in (None, np.arange(300) % 10)
    ]
    without, timed = (tsdiag.ljung_box(model.fit(), 3).statistic for model in models)
    assert without == pytest.approx(timed)


def test_runs_of_zeros_or_ones_are_not_lags_of_the_response():
    r, dummy = rng(), sm.add_constant(1.0 * (np.arange(200) < 100))
    for _ in range(25):
        x = sm.add_constant(arma(r, 200, [0.95]))
        assert not is_dynamic(sm.Logit(1 * (3 * x[:, 1] + r.logistic(size=200) > 0), x))
        assert not is_dynamic(sm.Poisson(r.poisson(0.15, 200), dummy))


@pytest.mark.parametrize("lag", [1, 7])
def test_a_lag_of_sparse_counts_is_found_though_they_end_in_zeros(lag):
    y = np.r_[rng().poisson(0.2, 200), np.zeros(30)]
    assert own_lags(sm.Poisson(y[lag:], sm.add_constant(y[:-lag]))) == {lag: 1}


def test_a_gee_is_tested_in_the_order_of_its_times():
    y, rows = arma(rng(), 8, [0.7], count=40).ravel(), np.arange(320)
    fits = [
        sm.GEE(y[i], sm.add_constant(i % 8), i // 8, time=i % 8).fit()
        for i in (rows, rng(1).permutation(rows))
    ]
    ordered, shuffled = (tsdiag.ljung_box(fit) for fit in fits)
    assert ordered.reject and shuffled.statistic == pytest.approx(ordered.statistic)


@pytest.mark.simulation
def test_a_quantile_s_intervals_cover_where_the_spread_follows_a_regressor():
    r, x, covered = rng(), sm.add_constant(1.0 * (np.arange(200) >= 150)), []
    for _ in range(100):
        fit = sm.QuantReg(x @ [1, 1] + x @ [1, 2] * arma(r, 200, [0.4]), x).fit()
        row = tsdiag.test_autocorr(fit, "ljung_box").standard_errors.iloc[1]
        covered.append(row.lower < 1 < row.upper)
    assert_rate(covered, low=0.9)


def test_overdispersed_counts_are_not_told_to_transform():
    x = sm.add_constant(np.linspace(0, 4, 300)[rng().permutation(300)])
    y = 1 + rng(1).negative_binomial(3, 3 / (3 + np.exp(x @ [1, 1])))
    text = str(tsdiag.test_autocorr(sm.Poisson(y, x).fit(disp=False)))
    assert "negative binomial" in " ".join(text.split()) and "Box-Cox" not in text
