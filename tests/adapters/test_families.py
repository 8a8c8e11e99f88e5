"""The other model families of statsmodels, and those of other libraries."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.tsa.ardl import UECM
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

import tsdiag
from simulators import processes
from tests.helpers import has_note, rng, white
from tsdiag.adapters import to_residuals
from tsdiag.core.notes import Code

DATES = pd.date_range("2000", periods=150, freq="MS")
Y = pd.Series(processes.arma(rng(), 150, (0.6, -0.2)), DATES, name="y")
X = pd.DataFrame({"x": white(150, 1)}, DATES)
WALK = 100 + (0.5 * white(150, 2)).cumsum() + Y + 3 * np.sin(np.arange(150) * np.pi / 6)
NOISY = WALK + 2 * white(150, 3)  # so that a free smoothing weight stays below 1
PAIR = processes.var1(rng(), 150, count=1)[0]


def z(fit, burn=0):
    return fit.standardized_forecasts_error[0, burn:]


# name: how to fit, the residuals expected, model_df
FAMILIES = {
    "ARIMA": (lambda: sm.tsa.ARIMA(Y, X, (1, 0, 1)).fit(), z, 2),
    "AutoReg": (
        lambda: sm.tsa.AutoReg(Y, [1, 3], "ct", seasonal=True, exog=X).fit(),
        lambda f: f.resid,
        2,
    ),
    "AutoReg(0)": (lambda: sm.tsa.AutoReg(Y, 0).fit(), lambda f: f.resid, 0),
    "ARDL": (lambda: sm.tsa.ARDL(Y, 2, X, 3).fit(), lambda f: f.resid, 2),
    "UECM": (lambda: UECM(Y, 3, X, 2).fit(), lambda f: sm.tsa.ARDL(Y, 3, X, 2).fit().resid, 3),
    "ETS": (lambda: ETSModel(NOISY, "mul", seasonal="add").fit(disp=False), lambda f: f.resid, 1),
    "ETS fixed": (
        lambda: ETSModel(WALK).fit_constrained({"smoothing_level": 0.5}, disp=False),
        lambda f: f.resid,
        0,
    ),
    "Holt-Winters": (
        lambda: sm.tsa.ExponentialSmoothing(NOISY, seasonal="add").fit(),
        lambda f: f.resid,
        1,
    ),
    "Holt fixed": (
        lambda: sm.tsa.Holt(WALK, initialization_method="heuristic").fit(0.5, 0.1, optimized=False),
        lambda f: f.resid,
        0,
    ),
    "components": (
        lambda: sm.tsa.UnobservedComponents(WALK, "llevel", seasonal=12, autoregressive=1).fit(
            disp=0
        ),
        lambda f: z(f, 12),
        1,
    ),
    "STLForecast": (
        lambda: sm.tsa.STLForecast(WALK, sm.tsa.ARIMA, model_kwargs={"order": (1, 1, 1)}).fit(),
        lambda f: z(f.model_result, 1),
        2,
    ),
    "OLS": (lambda: sm.OLS(Y, sm.add_constant(X)).fit(), lambda f: f.resid, 0),
    "WLS": (
        lambda: sm.WLS(Y, sm.add_constant(X), np.linspace(1, 2, 150)).fit(),
        lambda f: f.wresid,
        0,
    ),
    "GLSAR": (lambda: sm.GLSAR(Y, sm.add_constant(X), 2).iterative_fit(8), lambda f: f.wresid, 2),
    "GLSAR given": (lambda: sm.GLSAR(Y, sm.add_constant(X), 2).fit(), lambda f: f.wresid, 0),
    "VAR": (lambda: sm.tsa.VAR(PAIR, exog=X.to_numpy()).fit(2), lambda f: f.resid, 2),
    "VAR(0)": (lambda: sm.tsa.VAR(PAIR).fit(0), lambda f: f.resid, 0),
    "RecursiveLS": (lambda: sm.RecursiveLS(Y, sm.add_constant(X)).fit(), lambda f: z(f, 2), 0),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FAMILIES)
def test_family(name):
    make, expected, model_df = FAMILIES[name]
    fit = make()
    pickle.dumps(fit)
    before = pickle.dumps(fit)
    report = fit.test_autocorr()
    resampled = fit.test_autocorr(method="bootstrap", n_resamples=49)
    assert pickle.dumps(fit) == before
    assert report.model_df == model_df
    assert f"model_df = {model_df}" in " ".join(str(report).split())
    assert_allclose(to_residuals(fit).values, expected(fit), atol=2e-3)
    assert report.to_frame().pvalue.notna().all() and resampled.to_frame().pvalue.notna().all()
    report.plot().canvas.draw()


def test_uecm_is_its_ardl():
    a, b = (tsdiag.pena_rodriguez(model(Y, 3, X, 2).fit()) for model in (UECM, sm.tsa.ARDL))
    assert a.pvalue == pytest.approx(b.pvalue)


def test_smoothing_gradient_equals_finite_differences():
    params = np.array([0.4, 0.1, 0.2, 0.9])
    model = ETSModel(
        white(80),
        "add",
        "add",
        True,
        "add",
        4,
        initialization_method="known",
        initial_level=0,
        initial_trend=0,
        initial_seasonal=np.zeros(4),
    )
    fit = model.smooth(params)
    numeric = [(fit.resid - model.smooth(params + step).resid) / 1e-6 for step in 1e-6 * np.eye(4)]
    gradient = to_residuals(fit).estimation.dynamics.gradient(fit.resid[None])
    assert_allclose(np.diag(np.corrcoef(gradient, numeric), 4), 1, atol=1e-6)


def test_smoothing_on_gaps_is_refused():
    with pytest.raises(ValueError, match="missing values"):
        ETSModel(WALK.mask(np.arange(150) == 70)).smooth([0.5, 100]).test_autocorr()


def test_dropped_rows_are_gaps():
    y = Y.mask(np.isin(np.arange(150), [0, 40, 41]))
    frame = X.assign(y=y)
    for fit in (
        sm.OLS(y, sm.add_constant(X), missing="drop").fit(),
        sm.OLS.from_formula("y ~ x", frame).fit(),
    ):
        assert_allclose(to_residuals(fit).values, fit.resid.reindex(DATES)[1:], atol=1e-12)
    values = to_residuals(sm.tsa.AutoReg(y.to_numpy(), 2, missing="drop").fit()).values
    assert (np.flatnonzero(np.isnan(values)) + 3).tolist() == [40, 41]


def test_the_textbook_test_of_a_regression_is_breusch_godfrey():
    fit = sm.OLS(Y[1:], sm.add_constant(Y.shift()[1:])).fit()
    report = fit.test_autocorr(verdict="textbook")
    assert report.pvalue == report["breusch_godfrey"].pvalue
    assert has_note(tsdiag.ljung_box(fit, method="chi2"), Code.REGRESSORS)
    assert not has_note(FAMILIES["OLS"][0]().test_autocorr(method="chi2"), Code.REGRESSORS)
    assert "breusch_godfrey" not in FAMILIES["ARIMA"][0]().test_autocorr()


def test_exact_and_unsupported_fits_are_refused():
    with pytest.raises(ValueError, match="exact fit"):
        sm.OLS(2 + 3 * X.x, sm.add_constant(X)).fit().test_autocorr()
    with pytest.raises(TypeError, match=r"not a supported.*by GLM"):
        tsdiag.test_autocorr(sm.MNLogit(1.0 * (np.median(Y) < Y), X).fit(disp=False))


def test_varmax():
    var = sm.tsa.VAR(PAIR).fit(1).test_autocorr()
    varmax = sm.tsa.VARMAX(PAIR, order=(1, 0)).fit(disp=0).test_autocorr()
    assert list(varmax) == ["hosking", "li_mcleod", "mahdi_mcleod"]
    assert_allclose(varmax.to_frame().pvalue, var.to_frame().pvalue, atol=0.1)
    gappy = PAIR.copy()
    gappy[30, 0] = np.nan
    fit = sm.tsa.VARMAX(gappy, order=(1, 1)).fit(disp=0, maxiter=10)
    assert (fit.test_autocorr().nobs, fit.test_autocorr()["hosking"].df) == (149, 32)
    for method in ("wild", "rwb", "robust", "model"):
        assert fit.test_autocorr(method=method, n_resamples=49).to_frame().pvalue.notna().all()


def test_multivariate_tests_ignore_linear_transforms():
    a, b = (sm.tsa.VAR(PAIR @ m).fit(1) for m in (np.eye(2), np.array([[1e3, 2], [0, 1e-2]])))
    for method in ("auto", "robust", "wild"):
        p, q = (f.test_autocorr(method=method, rng=0).to_frame().pvalue for f in (a, b))
        assert_allclose(p, q, rtol=1e-5)


def test_pmdarima():
    pm = pytest.importorskip("pmdarima")
    from pmdarima.pipeline import Pipeline
    from pmdarima.preprocessing import BoxCoxEndogTransformer

    fit = pm.ARIMA((1, 1, 1)).fit(WALK)
    report = tsdiag.test_autocorr(fit)
    assert (report.nobs, report.model_df) == (149, 2)
    assert report.pvalue == fit.arima_res_.test_autocorr().pvalue
    auto = pm.AutoARIMA(start_p=0, start_q=0, max_p=1, max_q=1, seasonal=False).fit(Y)
    assert tsdiag.test_autocorr(auto).model_df == sum(auto.model_.order[::2])
    pipeline = Pipeline([("boxcox", BoxCoxEndogTransformer()), ("arima", pm.ARIMA((2, 1, 0)))]).fit(
        WALK
    )
    assert tsdiag.test_autocorr(pipeline).model_df == 2
    with pytest.raises(TypeError, match="not fitted"):
        tsdiag.test_autocorr(pm.ARIMA((1, 0, 0)))


def test_statsforecast():
    models = pytest.importorskip("statsforecast.models")
    y = WALK.to_numpy()
    fit = models.ARIMA((1, 1, 1), 12, (0, 1, 1), fixed={"ma1": -0.3}).fit(y)
    twin = sm.tsa.ARIMA(y, order=(1, 1, 1), seasonal_order=(0, 1, 1, 12)).filter(
        [*fit.model_["coef"].values(), 1]
    )
    report = tsdiag.test_autocorr(fit)
    assert (report.nobs, report.model_df, report.period) == (137, 2, 12)
    assert report["monti"].statistic == pytest.approx(tsdiag.monti(twin).statistic, rel=1e-3)
    css = models.ARIMA((2, 1, 0), method="CSS").fit(y, X.to_numpy())
    assert tsdiag.test_autocorr(css, method="bootstrap").nobs == 147
    auto = models.AutoARIMA().fit(Y.to_numpy())
    assert tsdiag.test_autocorr(auto).model_df == sum(auto.model_["arma"][:4])
    with pytest.raises(TypeError, match="not a fitted ARIMA"):
        tsdiag.test_autocorr(models.AutoARIMA())


def test_arch():
    arch = pytest.importorskip("arch")
    y = pd.Series(processes.arma(rng(), 600, (0.4,), kind="garch"), name="r[1]")
    for mean, lags, model_df, nobs in [
        ("Constant", 0, 0, 600),
        ("Zero", 0, 0, 600),
        ("AR", [1, 3], 2, 597),
        ("AR", 2, 2, 598),
        ("HAR", [1, 5], 2, 595),
    ]:
        model = arch.arch_model(y, mean=mean, lags=lags)
        fit = model.fit(disp="off")
        report = tsdiag.test_autocorr(fit)
        assert (report.model_df, report.nobs) == (model_df, nobs)
        assert_allclose(to_residuals(fit).values, fit.std_resid.dropna())
        assert has_note(tsdiag.mcleod_li(fit, method="chi2"), Code.FITTED_VARIANCE)
        assert not has_note(tsdiag.monti(fit, method="chi2"), Code.FITTED_VARIANCE)
    assert tsdiag.test_autocorr(model.fix(fit.params)).model_df == 0


def test_exact_fits_of_other_kinds_are_refused():
    line, years = 1 + 0.1 * np.arange(50), np.vander(1900.0 + np.arange(500), 3)
    for fit in (
        sm.tsa.Holt(line, initialization_method="estimated").fit(),
        sm.WLS(2 + 3 * X.x, sm.add_constant(X), np.arange(1, 151)).fit(),
        sm.tsa.ARIMA(line, order=(0, 2, 0)).filter([1e-10]),
        sm.OLS(years @ [0.01, -3, 7], years).fit(),
    ):
        with pytest.raises(ValueError, match="exact fit"):
            fit.test_autocorr()


def test_dropping_rows_does_not_hide_absent_ones():
    frame = X.assign(y=Y.mask(np.arange(150) == 90))
    assert not has_note(sm.OLS.from_formula("y ~ x", frame).fit().test_autocorr(), Code.DATES)
    with pytest.warns(tsdiag.DiagnosticWarning, match="skips 30"):
        sm.OLS.from_formula("y ~ x", frame.drop(DATES[30:60])).fit().test_autocorr()


def test_varmax_life_cycle():
    model = sm.tsa.VARMAX(PAIR[:100], order=(1, 0))
    fit = model.fit(disp=0)
    assert model.fit(disp=0, low_memory=True).test_autocorr().pvalue == pytest.approx(
        fit.test_autocorr().pvalue
    )
    assert fit.extend(PAIR[100:]).test_autocorr().model_df == 0


def test_a_smoothing_parameter_at_a_given_bound_is_not_counted():
    model = ETSModel(WALK, bounds={"smoothing_level": (0.1, 0.3)})
    assert model.fit(disp=False).test_autocorr().model_df == 0
