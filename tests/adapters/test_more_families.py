"""GLM, RLM, VECM, Theta, Markov switching, AutoETS, MSTL and sktime."""

import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import signal, stats
from statsmodels.tsa.forecasting.theta import ThetaModel
from statsmodels.tsa.vector_ar.vecm import VECM

import tsdiag
from simulators import families, processes
from simulators.case import Case
from tests.helpers import assert_size, has_note, numbers, rng, white
from tsdiag.adapters import to_residuals
from tsdiag.core.engine.batch import batch_of
from tsdiag.core.notes import Code

T = np.arange(120)
SALES = pd.Series(
    500 + 5 * np.sin(T * np.pi / 6) + processes.arma(rng(), 120, (0.6,)).cumsum(),
    pd.period_range("2010", periods=120, freq="M"),
)


def glm_fits():
    x = sm.add_constant(white(120, 1))
    mean, trials = np.exp(1 + 0.4 * x[:, 1]), rng().integers(5, 30, 120)
    wins = rng().binomial(trials, mean / (1 + mean))
    yield sm.GLM(rng().poisson(mean * trials), x, sm.families.Poisson(), exposure=trials).fit()
    yield sm.GLM(np.c_[wins, trials - wins], x, sm.families.Binomial()).fit()
    yield sm.GLM(
        rng().gamma(trials, mean / trials),
        x,
        sm.families.Gamma(sm.families.links.Log()),
        var_weights=trials,
    ).fit()


@pytest.mark.parametrize("fit", list(glm_fits()))
def test_glm(fit):
    record = to_residuals(fit)
    assert_allclose(record.values, fit.resid_pearson)
    assert_allclose(record.estimation.regressors @ record.values, 0, atol=1e-3)
    assert fit.test_autocorr(verdict="textbook").verdict.name == "breusch_godfrey"


def test_rlm():
    fit = families.rlm(Case(rng(), "trend", "t", 100))
    assert_allclose(to_residuals(fit).values, fit.resid)
    assert fit.test_autocorr()["ljung_box"].pvalue == tsdiag.ljung_box(fit.resid).pvalue


@pytest.mark.parametrize(
    ("terms", "lags", "rank"), [("co", 1, 1), ("cili", 2, 1), ("ci", 0, 2), ("co", 1, 0)]
)
def test_vecm(terms, lags, rank):
    y = rng().standard_normal((200, 3)) + white(200, 2).cumsum()[:, None]
    fit = VECM(y, k_ar_diff=lags, coint_rank=rank, deterministic=terms).fit()
    ours, theirs = tsdiag.hosking(fit, 8), fit.test_whiteness(8, adjusted=True)
    assert ours.df == theirs.df and ours.statistic == pytest.approx(theirs.test_statistic, rel=0.02)
    design = batch_of(to_residuals(fit)).model
    if "o" in terms:
        assert_allclose(design.step(design.residuals), design.residuals, atol=1e-8)
    assert 0 < fit.test_autocorr().pvalue <= 1


@pytest.mark.parametrize(
    "options", [{"deseasonalize": False}, {"use_test": False}, {"use_test": False, "method": "add"}]
)
def test_theta_errors_continue_into_its_forecast(options):
    fit = ThetaModel(SALES, **options).fit()
    record, (slope, alpha) = to_residuals(fit), fit.params
    season = np.resize(fit._seasonal, 121) if len(fit._seasonal) else np.zeros(121)
    multiplies = len(fit._seasonal) and fit.model.method == "mul"
    last = SALES.iloc[-1] / season[119] if multiplies else SALES.iloc[-1] - season[119]
    ahead = last + slope / 2 - (1 - alpha) * record.values[-1]
    expected = ahead * season[120] if multiplies else ahead + season[120]
    assert fit.forecast(1).iloc[0] == pytest.approx(expected)
    assert fit.test_autocorr().nobs == 119


def test_markov_errors_against_hamiltons_filter():
    fit = families.markov(Case(rng(), "plain", "normal", 150))
    stay, back, low, high, variance, phi = fit.params
    y, means = fit.model.orig_endog, np.array([low, high])
    transition, errors = np.array([[stay, 1 - stay], [back, 1 - back]]), []
    beliefs = [np.array([back, 1 - stay]) / (back + 1 - stay)]
    for t in range(1, 150):
        joint = beliefs[-1][:, None] * transition
        misses = y[t] - means - phi * (y[t - 1] - means[:, None])
        joint *= stats.norm.pdf(misses, scale=variance**0.5)
        errors.append(np.average(misses, weights=joint) / variance**0.5)
        beliefs.append(joint.sum(axis=0) / joint.sum())
    filtered, predicted = np.array(beliefs[1:]), np.array(beliefs[:-1]) @ transition
    centred, counts = errors - np.mean(errors), filtered.sum(axis=0) + 5
    offset = predicted @ (centred @ filtered / counts)
    variance = predicted @ ((stats.zscore(errors) ** 2 @ filtered + 5) / counts)
    assert_allclose(to_residuals(fit).values, (errors - offset) / variance**0.5, atol=1e-8)


def test_markov_errors_of_counts_do_not_depend_on_the_regime_before():
    case = Case(rng(), "plain", "counts", 3000)
    regimes = (case.rng.random(case.n) < 0.1).cumsum() % 2
    model = sm.tsa.MarkovRegression(4 * regimes + case.errors(), 2)
    errors = to_residuals(model.fit([0.9, 0.1, 0, 4, 1], cov_type="none", em_iter=0)).values[1:]
    low, high = (errors[regimes[:-1] == regime] for regime in (0, 1))
    assert abs(low.mean() - high.mean()) < 0.11  # three standard errors
    assert 2 / 3 < low.var() / high.var() < 3 / 2


def test_a_failed_markov_fit_is_named():
    with warnings.catch_warnings(action="ignore"):
        fit = sm.tsa.MarkovRegression(white(80), 2).smooth([1, 0, 4e4, 5e4, 1], cov_type="none")
    with pytest.raises(ValueError, match=r"fit has failed.*start_params"):
        fit.test_autocorr()


def test_a_markov_fit_without_errors_is_refused():
    model = sm.tsa.MarkovRegression(np.tile([0.0, 4.0], 5).repeat(10), 2)
    with pytest.raises(tsdiag.InfeasibleTestError, match="constant"):
        model.filter([0.9, 0.1, 0, 4, 1e-4], cov_type="none").test_autocorr()


@pytest.mark.parametrize("options", [{"order": 2, "switching_variance": True}, {"order": 0}])
@pytest.mark.slow
def test_other_markov_models(options):
    y = families.markov(Case(rng(), "plain", "normal", 150)).model.orig_endog
    kind = sm.tsa.MarkovAutoregression if options["order"] else sm.tsa.MarkovRegression
    fit = kind(y - y.mean(), 2, **options).fit(disp=False)
    assert 0.7 < to_residuals(fit).values.std() < 1.3 and 0 < fit.test_autocorr().pvalue <= 1


@pytest.mark.simulation
@pytest.mark.parametrize(
    ("family", "design", "noise"),
    [
        (families.glm, "dummies", "counts"),
        (families.rlm, "fourier", "t"),
        (families.vecm, "trend", "normal"),
        (families.theta, "dummies", "normal"),
    ],
)
def test_level(family, design, noise):
    case, streams = Case(rng(), design, noise, 96), rng(1)
    options = {"period": case.period, "n_resamples": 99, "rng": streams}
    reports = [
        tsdiag.test_autocorr(family(case), ["li_mcleod", "adaptive"], **options) for _ in range(120)
    ]
    assert_size([[report.pvalue, report.adaptive.pvalue] for report in reports])


@pytest.mark.parametrize("letters", ["AAA", "MAM", "ANN"])
def test_statsforecast_ets(letters):
    models = pytest.importorskip("statsforecast.models")
    fit = models.AutoETS(12, letters, damped=False).fit(SALES.to_numpy())
    record, fitted = to_residuals(fit), fit.predict_in_sample()["fitted"]
    assert_allclose(
        record.values, (SALES - fitted) / (fitted if letters[0] == "M" else 1), atol=1e-9
    )
    assert record.period == (None if letters == "ANN" else 12)
    assert tsdiag.test_autocorr(fit).reject


def test_statsforecast_mstl():
    models = pytest.importorskip("statsforecast.models")
    y = white(300) + np.sin(np.arange(300) * np.pi / 6)
    fit = models.MSTL([5, 12]).fit(y)
    record = to_residuals(fit)
    assert_allclose(
        record.estimation.prefilter(y), fit.model_.filter(like="seasonal").sum(axis=1), atol=0.02
    )
    assert_allclose(record.values, fit.trend_forecaster.model_["residuals"])
    assert record.seasons == (5, 12) and tsdiag.test_autocorr(fit).verdict.n_resamples


def sktime_forecasters():
    pytest.importorskip("sktime")
    from sktime.forecasting import arima, compose, ets, sarimax, statsforecast
    from sktime.transformations.series.boxcox import LogTransformer

    small = {"start_p": 0, "start_q": 0, "max_p": 1, "max_q": 1, "suppress_warnings": True}
    for model, inside in [
        (arima.ARIMA((0, 1, 0)), lambda m: m._forecaster.arima_res_),
        (arima.AutoARIMA(**small), lambda m: m._forecaster),
        (sarimax.SARIMAX((1, 1, 0), disp=False), lambda m: m._fitted_forecaster),
        (ets.AutoETS(), lambda m: m._fitted_forecaster),
        (statsforecast.StatsForecastAutoARIMA(), lambda m: m._forecaster),
        (LogTransformer() * arima.ARIMA((0, 1, 1)), lambda m: m.forecaster_._forecaster),
        (compose.ForecastingPipeline([arima.ARIMA()]), lambda m: m.forecaster_._forecaster),
    ]:
        yield model.fit(SALES), inside


def test_a_wrapper_gives_the_numbers_of_the_model_inside():
    for model, inside in sktime_forecasters():
        ours, theirs = tsdiag.test_autocorr(model), tsdiag.test_autocorr(inside(model))
        assert_allclose(numbers(ours), numbers(theirs))
        assert (ours.pvalue, ours.adaptive.pvalue) == (theirs.pvalue, theirs.adaptive.pvalue)


def test_sktime_steps_and_refusals():
    pytest.importorskip("sktime")
    from sktime.forecasting.naive import NaiveForecaster

    adjusted = families.sktime(Case(rng(), "fourier", "normal", 72))
    assert tsdiag.ljung_box(adjusted).n_resamples
    with pytest.raises(TypeError, match="not fitted"):
        tsdiag.ljung_box(NaiveForecaster())
    with pytest.raises(TypeError, match="back-test"):
        tsdiag.ljung_box(NaiveForecaster().fit(SALES))


@pytest.mark.slow
def test_no_peer_is_imported():
    peers = {"sktime", "statsforecast", "arch", "pmdarima"}
    code = f"import sys, tsdiag; print({peers} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("order", "seasonal", "count"),
    [((0, 1, 0), (0, 0, 0, 0), 1), ((0, 1, 1), (0, 1, 1, 12), 13), ((1, 0, 0), (0, 1, 0, 12), 12)],
)
def test_raw_residuals_earn_a_note(order, seasonal, count):
    raw = sm.tsa.ARIMA(SALES, order=order, seasonal_order=seasonal).fit().resid
    assert has_note(tsdiag.test_autocorr(raw), Code.START_UP, f"resid[{count}:]")
    assert has_note(tsdiag.Residuals(raw, ar=[0.3]), Code.START_UP)
    assert not has_note(tsdiag.ljung_box(raw[count:]), Code.START_UP)


def test_ordinary_series_earn_none():
    series = [*rng().standard_t(4, (300, 60)), *rng().standard_normal((100, 60)).cumsum(axis=1)]
    assert np.mean([has_note(tsdiag.ljung_box(y), Code.START_UP) for y in series]) < 0.01


def test_a_season_that_starts_at_zero_earns_the_note_too():
    raw = np.r_[500 * (1 - np.cos(np.arange(12) * np.pi / 6)), rng().standard_normal(100)]
    assert has_note(tsdiag.ljung_box(raw), Code.START_UP, "resid[12:]")
    assert not has_note(tsdiag.ljung_box(np.r_[0, 500, raw[12:]]), Code.START_UP)


def test_gaps_in_theta_and_rows_without_weight():
    model = ThetaModel(SALES.mask(np.arange(len(SALES)) == 50), deseasonalize=False)
    assert tsdiag.ljung_box(model.fit(use_mle=True)).nobs == len(SALES) - 2
    with pytest.raises(ValueError, match="failed fit"):
        tsdiag.ljung_box(model.fit())
    weights = 1.0 * (np.arange(len(SALES)) != 50)
    fit = sm.GLM(SALES, np.ones(len(SALES)), var_weights=weights).fit()
    assert tsdiag.test_autocorr(fit).nobs == len(SALES) - 1


def test_sktime_differences_updates_dates_and_panels():
    pytest.importorskip("sktime")
    from sktime.forecasting import arima, compose, sarimax, statsforecast
    from sktime.transformations.series.difference import Differencer

    direct = tsdiag.ljung_box(arima.ARIMA((0, 1, 0)).fit(SALES))
    piped = tsdiag.ljung_box((Differencer() * arima.ARIMA((0, 0, 0))).fit(SALES))
    assert (piped.nobs, piped.statistic) == (direct.nobs, pytest.approx(direct.statistic))
    chosen = compose.MultiplexForecaster([("a", arima.ARIMA((0, 1, 0)))], "a").fit(SALES)
    assert tsdiag.ljung_box(chosen).statistic == direct.statistic
    for model in (sarimax.SARIMAX(disp=False), statsforecast.StatsForecastAutoARIMA()):
        assert to_residuals(model.fit(SALES[:80])).dates[-1] == SALES.index[79]
        assert not has_note(tsdiag.ljung_box(model), Code.OTHER_DATA)
        assert has_note(tsdiag.ljung_box(model.update(SALES[80:])), Code.OTHER_DATA)
    both = arima.ARIMA((0, 1, 0)).fit(pd.DataFrame({"a": SALES, "b": SALES**2}))
    assert (
        tsdiag.test_panel(both, "ljung_box").set_index("series").statistic["a"] == direct.statistic
    )


def test_a_level_constant_that_stalls_at_zero_is_not_blamed_on_the_model():
    pytest.importorskip("statsforecast")
    case = Case(rng(), "fourier", "normal", 72)
    fits = (families.auto_ets(case) for _ in range(400))
    stalled = [fit for fit in fits if fit.model_["par"][0] < 0.05]
    results = [tsdiag.adaptive_portmanteau(fit, n_resamples=99) for fit in stalled]
    # The errors of these fits, as they stand, are rejected more often than not.
    assert len(results) > 15 and np.mean([result.reject for result in results]) < 0.3
    assert any(has_note(result, Code.LOST_CONSTANT) for result in results)
    representations = [to_residuals(fit).for_resampling() for fit in stalled]
    assert all(each.model_df == each.estimation.model_df for each in representations)


class UnevenAR(sm.tsa.statespace.MLEModel):
    """An AR(1) whose innovations have a known variance that grows."""

    start_params, param_names = (0.3,), ("phi",)

    def __init__(self, y):
        super().__init__(y, k_states=1, initialization="diffuse")
        self["design"] = self["selection"] = [[1.0]]
        self["state_cov"] = np.linspace(1, 4, len(y))[None, None]

    def update(self, params, **options):
        self["transition", 0, 0] = super().update(params, **options)[0]


@pytest.mark.simulation
def test_a_model_that_varies_in_time_is_refitted():
    shocks = rng().standard_normal((300, 150)) * np.linspace(1, 4, 150) ** 0.5
    series = signal.lfilter([1], [1, -0.5], shocks)
    fits = [UnevenAR(y).fit(disp=False, cov_type="none") for y in series]
    # Had the fit been ignored, this test of two lags would reject about 1%.
    assert_size([tsdiag.pena_rodriguez(fit, 2).pvalue for fit in fits], low=0.04, high=0.07)


@pytest.mark.parametrize("order", [(0, 1, 1), (1, 0, 0)])
def test_sparse_counts_beside_a_regression_in_the_state_are_resampled(order):
    """Running estimates blur the zeros, and the normal limit then rejected 8% of correct fits."""
    case = Case(rng(), "fourier", "counts", 240)
    errors = case.errors(ma=-0.5).cumsum() if order[1] else case.errors(ar=0.5)
    y, params = case.mean - 10 + errors, [-0.5 if order[1] else 0.5, 1]
    model = sm.tsa.SARIMAX(y, case.x, order, mle_regression=False)
    fit = model.filter(params, cov_type="none")
    slopes = fit.filtered_state[-case.x.shape[1] :, -1]
    fixed = sm.tsa.SARIMAX(y, case.x, order).filter([*slopes, *params], cov_type="none")
    resampled, expected = to_residuals(fit).for_resampling(), to_residuals(fixed)
    assert_allclose(resampled.values, expected.values, atol=1e-3)
    assert tsdiag.adaptive_portmanteau(fit).method == "surrogate"
    smooth = model.clone(case.mean + rng(1).normal(size=240), case.x).filter(params)
    assert (record := to_residuals(smooth)).for_resampling() is record
