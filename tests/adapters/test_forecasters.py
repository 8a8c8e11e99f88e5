"""Prophet, darts, sktime's transformers and the learners that need a back-test."""

import logging
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import tsdiag
from simulators.processes import arma
from tests.helpers import has_note, rng, white
from tsdiag.adapters import to_residuals
from tsdiag.core.notes import Code

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::UserWarning")
logging.getLogger("cmdstanpy").disabled = True
MONTHS = pd.date_range("2000", periods=144, freq="MS")
Y = pd.Series(
    50 + 3 * np.sin(np.arange(144) * np.pi / 6) + arma(rng(), 144, [0.6]), MONTHS, name="y"
)
LONG = pd.DataFrame({"unique_id": "a", "ds": MONTHS, "y": Y.to_numpy()})


def advised(model, **names):
    """Run the call that the error names."""
    with pytest.raises(TypeError, match="back-test") as error:
        tsdiag.test_autocorr(model)
    *steps, last = re.search(r"back-test: (.*\))", str(error.value))[1].split("; ")
    names = {"y": Y} | names | {"tsdiag": tsdiag, "model": model, "forecaster": model}
    exec("\n".join(steps), names)
    return eval(last, names)


def test_prophet():
    model = pytest.importorskip("prophet").Prophet(yearly_seasonality=2)
    with pytest.raises(TypeError, match="not fitted"):
        tsdiag.test_autocorr(model)
    model.fit(LONG.drop([40, 41]))
    record = to_residuals(model)
    expected = model.history.y.to_numpy() - model.predict().yhat.to_numpy()
    np.testing.assert_allclose(np.delete(record.values, [40, 41]), expected)
    assert model.uncertainty_samples == 1000 and record.calendar == (12,)


@pytest.mark.parametrize(("ar", "counts"), [(0, range(3)), (0.6, range(6, 9))])
def test_prophet_is_judged_by_its_errors(ar, counts):
    prophet = pytest.importorskip("prophet").Prophet
    frames = (LONG.assign(y=y) for y in arma(rng(), 144, [ar], count=8) + np.arange(144) / 9)
    fits = (prophet(yearly_seasonality=2).fit(frame) for frame in frames)
    assert sum(tsdiag.adaptive_portmanteau(fit).reject for fit in fits) in counts


def test_darts():
    darts, models = map(pytest.importorskip, ["darts", "darts.models"])
    series = darts.TimeSeries.from_series(Y)
    assert tsdiag.adaptive_portmanteau(series).pvalue == tsdiag.adaptive_portmanteau(Y).pvalue
    assert tsdiag.test_panel([series, series]).pvalue.notna().all()
    arima = models.ARIMA(1, 0, 0).fit(series)
    assert tsdiag.ljung_box(arima).pvalue == tsdiag.ljung_box(arima.model).pvalue
    assert tsdiag.improve(arima).forecast(1).index[0] == pd.Timestamp("2012")
    assert to_residuals(models.ExponentialSmoothing().fit(series)).dates.equals(MONTHS)
    assert advised(models.NaiveDrift().fit(series), series=series).nobs > 100
    with pytest.raises(TypeError, match="back-test"):
        tsdiag.test_autocorr(models.Theta().fit(series))


def test_xarray():
    array = pytest.importorskip("xarray").DataArray([Y], {"place": ["a"], "time": MONTHS}, name="y")
    assert to_residuals(array).dates.equals(MONTHS)
    two = array.reindex(place=["a", "b"], fill_value=0) + [[0], [1]] * white(144)
    assert tsdiag.test_panel(two).series.tolist() == ["a", "b"]


def test_learners_get_a_back_test_that_runs():
    recursive, selection, mlforecast = map(
        pytest.importorskip, ["skforecast.recursive", "skforecast.model_selection", "mlforecast"]
    )
    learner = pytest.importorskip("sklearn.linear_model").LinearRegression()
    forecaster = recursive.ForecasterRecursive(learner, lags=2)
    forecaster.fit(Y)
    assert advised(forecaster, **vars(selection)).nobs == 72
    model = mlforecast.MLForecast(learner, "MS", lags=[1])
    frame = model.cross_validation(LONG, 12, 2, step_size=1, refit=False)
    assert tsdiag.test_panel(frame).pvalue.notna().tolist() == [True, True]
    with pytest.raises(TypeError, match="cross_validation"):
        tsdiag.test_autocorr(model)


def pipeline(*steps):
    compose = pytest.importorskip("sktime.forecasting.compose")
    model = pytest.importorskip("sktime.forecasting.arima").StatsModelsARIMA((1, 0, 0))
    return compose.TransformedTargetForecaster([*steps, model]).fit(Y.to_period())


def test_sktime_transformers():
    detrend = pytest.importorskip("sktime.transformations.series.detrend")
    optional = pytest.importorskip("sktime.transformations.compose").OptionalPassthrough
    stl = sm.tsa.STLForecast(Y, sm.tsa.ARIMA, model_kwargs={"order": (1, 0, 0)}).fit()
    for step in (detrend.STLTransformer(12), optional(detrend.STLTransformer(12))):
        assert tsdiag.test_autocorr(pipeline(step)).pvalue == pytest.approx(
            stl.test_autocorr().pvalue, abs=0.005
        )
    nested = to_residuals(pipeline(detrend.Detrender() * detrend.Deseasonalizer(12)))
    assert len(nested.estimation.regressors) == 12
    assert (
        to_residuals(pipeline(optional(detrend.Deseasonalizer(12), True))).estimation.regressors
        is None
    )
    hampel = pytest.importorskip("sktime.transformations.series.outlier_detection").HampelFilter
    with pytest.warns(tsdiag.DiagnosticWarning, match="HampelFilter"):
        tsdiag.ljung_box(pipeline(hampel(n_sigma=50)))


def test_a_fitted_sktime_forecaster_is_not_called_unfitted():
    squaring = pytest.importorskip("sktime.forecasting.squaring_residuals").SquaringResiduals
    with pytest.raises(TypeError, match="back-test"):
        tsdiag.test_autocorr(squaring().fit(Y.to_period()[:12], fh=[1]))
    naive = pytest.importorskip("sktime.forecasting.naive").NaiveForecaster()
    assert advised(naive.fit(Y[:30].to_period()), y=Y[:30].to_period()).nobs > 10


@pytest.mark.parametrize(("truncate", "with_exog"), [(None, False), (None, True), (100, False)])
def test_statsforecast_on_the_end_of_a_series(truncate, with_exog):
    y = white(300) + 12 * (np.arange(300) == 270)
    y[: 0 if truncate else 30] = np.nan
    model = pytest.importorskip("statsforecast.models").AutoARIMA(
        max_p=1, max_q=0, truncate=truncate, approximation=True
    )
    fit = model.fit(y, white(300, 1)[:, None] if with_exog else None)
    assert tsdiag.find_outliers(fit).to_frame().position.tolist() == [270]
    assert "270" in tsdiag.test_autocorr(fit).findings[0].message


def test_statsforecast_with_student_errors_has_converged():
    arima = pytest.importorskip("statsforecast.models").ARIMA
    fits = [
        arima((1, 0, 0), distribution="t").fit(y)
        for y in arma(rng(), 200, [0.5], count=4, kind="t")
    ]
    assert not any(has_note(tsdiag.ljung_box(fit), Code.NOT_CONVERGED) for fit in fits)


@pytest.mark.parametrize("lag", [1, 12])
def test_an_outlier_is_placed_through_a_differencer(lag):
    pytest.importorskip("sktime")
    from sktime.forecasting.sarimax import SARIMAX
    from sktime.transformations.series.difference import Differencer

    y = np.random.default_rng(0).normal(size=(180 // lag, lag)).cumsum(axis=0).ravel()
    y[100] += 15
    pipeline = Differencer(lag) * SARIMAX((0, 0, 0), trend="n", disp=False)
    found = tsdiag.find_outliers(pipeline.fit(pd.Series(y))).to_frame()
    assert list(zip(found.position, found.kind, strict=True)) == [(100, "additive")]
