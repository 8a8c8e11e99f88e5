"""darts' wrappers of known models, and the back-test that serves any other learner."""

from typing import Any

# Others, such as Theta, keep a model of an adjusted series under the same name.
_WRAPPERS = {"ARIMA", "VARIMA", "ExponentialSmoothing", "Prophet", "StatsForecastModel"}
_WINDOWS = "tsdiag.test_panel(model.cross_validation(df=df, h=1, n_windows=60, step_size=1))"
_BACK_TESTS = {
    "darts": "tsdiag.test_autocorr(model.residuals(series, forecast_horizon=1))",
    "skforecast": (
        "_, ahead = backtesting_forecaster(forecaster, y, TimeSeriesFold(1, len(y) // 2), "
        "'mean_absolute_error'); tsdiag.test_autocorr(y - ahead['pred'])"
    ),
    "mlforecast": _WINDOWS,
    "neuralforecast": "tsdiag.test_panel(model.cross_validation(df, n_windows=60, step_size=1))",
    "statsforecast": _WINDOWS + ", where model is its StatsForecast",
    "sktime": (
        "ahead = forecaster.fit(y[: len(y) // 2], fh=1).update_predict(y[len(y) // 2 :]); "
        "tsdiag.test_autocorr(y - ahead)"
    ),
}


def inside_darts(model: Any) -> Any:
    """Return the fit that a darts model wraps; None if it is of no known kind."""
    if not {cls.__name__ for cls in type(model).__mro__} & _WRAPPERS:
        return None
    if getattr(model, "training_series", None) is None:
        raise TypeError(
            f"data is a darts {type(model).__name__} that is not fitted. Call its .fit()."
        )
    return model.model


def back_test_for(packages: set[str]) -> str | None:
    """Return the advice for a forecaster of one of these packages."""
    call = next((call for package, call in _BACK_TESTS.items() if package in packages), None)
    return call and f"A learner's in-sample residuals prove nothing, so test a back-test: {call}."
