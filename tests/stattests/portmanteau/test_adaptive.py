"""The adaptive test: its statistic, its level, its power and its periods."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import special, stats

import tsdiag
from simulators import alternatives, families, processes
from simulators.case import Case
from tests.helpers import assert_size, has_note, rng, white
from tsdiag.core.kernels.patterns import Patterns, Prior
from tsdiag.core.notes import Code


def test_bayes_factors_are_ratios_of_normal_densities():
    lost = 0.9 * np.linalg.qr(rng().standard_normal((6, 2)))[0]
    covariance, z = np.eye(6) - lost @ lost.T, white(6, 1)
    members, along = np.arange(6) < 4, np.linalg.qr(rng(2).standard_normal((6, 1)))[0]
    prior = Prior(np.arange(1, 7), [(members, 3, 2.0)], (along, np.ones(1), np.full(1, 5.0)))
    patterns = Patterns(prior, lost)

    def log_factor(prior):
        density = stats.multivariate_normal.logpdf
        return density(z, cov=covariance + covariance @ prior @ covariance) - density(
            z, cov=covariance
        )

    factors = [log_factor(2 * np.diag(members)), log_factor(5 * along @ along.T)]
    assert patterns.score(z) == pytest.approx(special.logsumexp(factors, b=[0.75, 0.25]))


def test_the_statistic_by_a_loop():
    y, n = processes.arma(rng(), 100, (0.3,), kind="t"), 100
    ordered, median = np.sort(y), np.median(y)
    reach = max(ordered[-4] - median, median - ordered[3])
    d = np.clip(y, median - reach, median + reach)
    d = (d - d.mean()) / np.linalg.norm(d - d.mean())
    products = [d[j:] * d[:-j] for j in (1, 2)]
    usual = np.array([n - 1, n - 2]) / n**2
    variances = np.maximum([p @ p for p in products], usual / 2)
    variances += max(np.mean(variances / usual) - 1, 0) * usual * 20 / n
    z = np.array([p.sum() for p in products]) / np.sqrt(variances) + np.sqrt(usual) * n / (n - 1)

    def factor(values, v):
        return np.prod(np.exp(np.square(values) * v / (2 + 2 * v)) / np.sqrt(1 + v))

    terms = [
        (0.22, factor(z[0], 8)),
        (0.24 * 4 / 7, factor(z[0], 10)),
        (0.24 * 3 / 7, factor(z[1], 10)),
    ]
    terms += [(w, factor(z, v)) for w, v in [(0.12, 5), (0.10, 2.5), (0.12, 1.4), (0.04, 0.6)]]
    terms += [(0.05, factor((z[0] + r * z[1]) / np.hypot(1, r), 10)) for r in (0.6, 0.9)]
    weights, factors = np.transpose(terms)
    assert tsdiag.adaptive_portmanteau(y, 2).statistic == pytest.approx(
        np.log(np.average(factors, weights=weights))
    )


@pytest.mark.simulation
@pytest.mark.parametrize(
    "name",
    [
        "normal, short",
        "t(3), long",
        "garch, AR(1) fit",
        "break, plain",
        "product, plain",
        "rare, AR(1) fit",
        "counts, plain",
    ],
)
def test_level(name):
    series, streams = rng(), rng(1)
    records = []
    while len(records) < 400:
        try:
            records.append(alternatives.draw(series, alternatives.NULLS[name]))
        except tsdiag.InfeasibleTestError:
            continue
    assert_size(
        [tsdiag.adaptive_portmanteau(r, n_resamples=99, rng=streams).pvalue for r in records]
    )


@pytest.mark.simulation
def test_level_with_gaps_a_count_alone_and_a_var():
    gappy = np.where(rng().random((150, 3000)) < 0.2, np.nan, rng(1).standard_normal((150, 3000)))
    assert_size(tsdiag.test_panel(gappy, "adaptive_portmanteau").pvalue)
    fits = [sm.tsa.AutoReg(y, 1).fit() for y in processes.arma(rng(), 150, (0.7,), count=500)]
    assert_size([tsdiag.adaptive_portmanteau(f.resid, model_df=1).pvalue for f in fits], low=0.03)
    pairs = processes.var1(rng(), 200, count=400)
    assert_size([tsdiag.adaptive_portmanteau(sm.tsa.VAR(y).fit(1)).pvalue for y in pairs])


@pytest.mark.parametrize(
    ("name", "least"),
    [("AR(1) 0.3, one value off by 10 sd", 0.58), ("AR(1) 0.5, two values off by 20 sd", 0.95)],
)
def test_wild_values_do_not_blind_it(name, least):
    series = rng()
    records = [alternatives.draw(series, alternatives.ALTERNATIVES[name]) for _ in range(400)]
    assert (
        np.mean([tsdiag.adaptive_portmanteau(r, n_resamples=99).reject for r in records]) >= least
    )


def test_parameters_far_from_their_optimum_are_found():
    y = processes.arma(rng(), 200, (0.7,))
    assert tsdiag.adaptive_portmanteau(sm.tsa.ARIMA(y, order=(1, 0, 0)).filter([0, 0.2, 1])).reject


@pytest.mark.parametrize(
    ("freq", "n", "lag"), [("MS", 120, 12), ("h", 1000, 24), ("h", 1000, 168), ("D", 1500, 365)]
)
def test_it_looks_at_each_period_of_the_dates(freq, n, lag):
    y = processes.arma(rng(), n + lag, ma=0.6 * np.eye(lag)[-1])[lag:]
    dated = tsdiag.adaptive_portmanteau(pd.Series(y, pd.date_range("2001", periods=n, freq=freq)))
    assert dated.reject and dated.leading_lags[0] == lag
    periods = {"MS": 12, "h": (24, 168), "D": (7, 365.25)}[freq]
    assert tsdiag.adaptive_portmanteau(y, period=periods).pvalue == dated.pvalue
    assert tsdiag.test_autocorr(y, period=periods).adaptive.pvalue == dated.pvalue


def test_it_is_repeatable_and_its_small_pvalues_keep_falling():
    weak, wave = processes.arma(rng(), 48, (0.2,)), np.sin(np.arange(48) / 4)
    short = [tsdiag.adaptive_portmanteau(y) for y in (weak, weak, wave)]
    assert short[0].pvalue == short[1].pvalue and short[0].n_resamples is None
    assert 0 < short[2].pvalue < 1e-4
    assert_allclose(short[0].to_frame().index, [10])
    assert has_note(tsdiag.adaptive_portmanteau(white(), model_df=2), Code.COEFFICIENTS_UNKNOWN)


@pytest.mark.slow
@pytest.mark.parametrize(
    "family", [f for f in families.FAMILIES if f.__name__ not in families.PEERS]
)
def test_every_family(family):
    fit = family(Case(rng(), "trend", "normal", 72))
    report = tsdiag.test_autocorr(fit, verdict="adaptive")
    assert 0 < report.pvalue == tsdiag.adaptive_portmanteau(fit).pvalue <= 1
    assert 0 <= report.explained <= 1 and "Verdict" in str(report)


@pytest.mark.simulation
@pytest.mark.parametrize(
    ("family", "design"),
    [(families.robust_stl, "dummies"), (families.state_space_smoothing, "plain")],
)
def test_size_after_a_robust_smoother_or_with_a_concentrated_scale(family, design):
    case, streams = Case(rng(), design, "normal", 72), rng(1)
    fits = (family(case) for _ in range(120))
    assert_size([tsdiag.adaptive_portmanteau(f, n_resamples=99, rng=streams).pvalue for f in fits])


def test_a_regression_on_its_own_lags_is_an_autoregression():
    y, x = processes.arma(rng(), 200, (0.5, 0.2)), white(200, 1)
    ols = sm.OLS(y[2:], np.c_[y[:-2], np.ones(198), x[2:], y[1:-1]]).fit()
    ours, same = map(tsdiag.adaptive_portmanteau, (ols, sm.tsa.AutoReg(y, 2, exog=x).fit()))
    assert_allclose([ours.statistic, ours.pvalue], [same.statistic, same.pvalue], rtol=1e-6)


def test_costly_replicates_are_fewer_unless_asked_for():
    fit = families.robust_stl(Case(rng(), "plain", "normal", 240))
    assert tsdiag.adaptive_portmanteau(fit).n_resamples < 999
    assert tsdiag.adaptive_portmanteau(fit).pvalue == fit.test_autocorr().adaptive.pvalue
    assert tsdiag.adaptive_portmanteau(fit, n_resamples=150).n_resamples == 150


@pytest.mark.simulation
def test_level_far_in_the_tail():
    pvalues = tsdiag.test_panel(
        rng().standard_normal((100, 30_000)), "adaptive", confirm=False
    ).pvalue
    assert (pvalues <= 0.001).sum() <= stats.binom.isf(0.001, 30_000, 0.001)


@pytest.mark.parametrize(
    ("test", "options"),
    [
        (tsdiag.adaptive_portmanteau, {"method": "model"}),
        (tsdiag.adaptive_portmanteau, {"method": "surrogate", "n_resamples": 99}),
        (tsdiag.adaptive_portmanteau, {"method": "wild", "n_resamples": 99}),
        (tsdiag.auto_portmanteau, {"n_resamples": 99}),
    ],
)
def test_an_extrapolated_pvalue_says_so(test, options):
    far, near = (test(y, rng=0, **options) for y in (white(200).cumsum(), white(200)))
    assert far.pvalue < 1e-6 and has_note(far, Code.EXTRAPOLATED, far.n_resamples or "")
    assert not has_note(near, Code.EXTRAPOLATED)


def test_so_do_a_report_and_a_panel():
    walk = white(200).cumsum()
    assert has_note(tsdiag.test_autocorr(walk, verdict="adaptive"), Code.EXTRAPOLATED)
    assert not has_note(tsdiag.ljung_box(walk, method="wild"), Code.EXTRAPOLATED)
    table = tsdiag.test_panel({"walk": walk, "noise": white(200)}, "ljung_box", notes=True)
    assert table.notes.str.contains("extrapolated").tolist() == [True, False]


@pytest.mark.parametrize("alpha", [0.001, 0.05, 0.3])
def test_a_report_gives_the_same_pvalue_however_late_it_is_read(alpha):
    for seed, ma in enumerate([0, 0, 0.2, 0.4]):
        fit = sm.tsa.AutoReg(processes.arma(rng(seed), 260, [0.5], [0, ma]), 1).fit()
        alone, report = tsdiag.adaptive_portmanteau(fit), tsdiag.test_autocorr(fit, alpha=alpha)
        assert report.adaptive.reject == (alone.pvalue <= alpha)
        stored = pickle.loads(pickle.dumps(report.adaptive))
        assert stored.pvalue == report.adaptive.pvalue == alone.pvalue
        assert stored.reject == report.adaptive.reject == (alone.pvalue <= alpha)
