"""The model at which `improve` ends: one that the search fitted, or one in its own family."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import signal
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.sandwich_covariance import weights_uniform
from statsmodels.tsa.ar_model import AutoReg

from tsdiag.core.display.summary import Table
from tsdiag.core.fit.roots import Factor
from tsdiag.core.fit.source import Terms
from tsdiag.core.kernels.filters import ONE, stabilise
from tsdiag.core.typing import Array
from tsdiag.modeling.export.code import source_code
from tsdiag.modeling.export.fitted import Fitted, check_steps
from tsdiag.modeling.export.given import Given
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.forecast.intervals import Levels, forecast_of
from tsdiag.modeling.start import varying
from tsdiag.modeling.terms.trend import Trend

_DEFAULTS: dict[str, Any] = {
    "seasonal_order": (0, 0, 0, 0),
    "measurement_error": False,
    "time_varying_regression": False,
    "mle_regression": True,
    "simple_differencing": False,
    "enforce_stationarity": True,
    "enforce_invertibility": True,
    "hamilton_representation": False,
    "concentrate_scale": False,
    "trend_offset": 1,
}


class Searched(NamedTuple):
    fitted: Fitted
    given: Given

    def results(self) -> Any:
        return self.fitted.in_statsmodels(self.given)

    def coefficients(self) -> Table | None:
        return self.fitted.coefficients()

    def exog(self) -> pd.DataFrame | None:
        return self.fitted.exog(self.given)

    def code(self) -> str:
        return source_code(self.fitted, self.given)

    def forecast(self, steps: int, exog: Any, levels: Levels) -> pd.DataFrame:
        return self.fitted.forecast(self.given, steps, exog, levels)


class Native(NamedTuple):
    """The user's own results, or an AutoReg with other lags. `fitted` has the user's terms."""

    fit: Any
    fitted: Fitted
    given: Given
    terms: Terms

    def results(self) -> Any:
        return self.fit

    def coefficients(self) -> Table | None:
        return None

    def exog(self) -> pd.DataFrame | None:
        given, exog = self.given, self.terms.exog
        return (
            pd.DataFrame(exog.T, given.index, list(given.columns), copy=True) if len(exog) else None
        )

    def code(self) -> str:
        model, fit = self.fit.model, ".fit()"
        has_gaps = len(getattr(model.data, "missing_row_idx", ()))
        options: dict[str, Any] = {"missing": "drop"} if has_gaps else {}
        if isinstance(model, OLS):
            if self.fit.cov_type != "nonrobust":
                fit = f".fit({_keywords(_covariance_options(self.fit))})"
        elif isinstance(model, AutoReg):
            options |= _autoreg_arguments(model)
        else:
            options = _arguments(model)
            fixed = zip(model.param_names, np.asarray(self.fit.params).tolist(), strict=True)
            if constraints := {k: v for k, v in fixed if k in self.fit.fixed_params}:
                fit = f".fit_constrained({constraints})"
        arguments = ", ".join(
            filter(None, ["y", "exog=exog" * bool(self.given.columns), _keywords(options)])
        )
        name = type(model).__name__
        imports = f"from {type(model).__module__} import {name}"
        if "array(" in fit:
            imports = f"from numpy import array\n{imports}"
        return f"{imports}\n\nresults = {name}({arguments}){fit}\n"

    def forecast(self, steps: int, exog: Any, levels: Levels) -> pd.DataFrame:
        """The mean is statsmodels' own, and the intervals are those of any other model."""
        given, n, steps = self.given, len(self.fitted.fit.data), check_steps(steps)
        changing = tuple(np.flatnonzero(varying(self.terms)).tolist())
        index, own = given._replace(kept=changing).ahead(n, steps, exog)
        rows = np.repeat(self.terms.exog[:, given.offset, None], steps, axis=1)
        rows[list(changing)] = own
        exog, model = rows.T if len(rows) else None, self.fit.model
        fit, x = self.fitted.fit, rows[list(given.kept)]
        if isinstance(model, OLS):
            ahead = self.fit.get_prediction(exog, transform=False)
        elif isinstance(model, AutoReg):
            ahead = self._of_autoreg(exog, steps)
            fit, x = self._with_ar_errors(x) if self.terms.is_dynamic else (fit, x)
        else:
            ahead = self._of_arima(exog, steps)
        return pd.DataFrame(forecast_of(fit, x, levels, np.asarray(ahead.predicted_mean)), index)

    def _with_ar_errors(self, x: Array) -> tuple[Fit, Array]:
        """An AutoReg is a regression with AR errors, on its regressors filtered by its lags."""
        own, lags = self.fitted.fit, self.fit.model.ar_lags or []
        ar = signal.unit_impulse(max(lags, default=0) + 1)
        first = len(self.fit.params) - len(lags) - len(self.terms.exog)
        ar[lags] = -np.asarray(self.fit.params)[first : first + len(lags)]
        ar, both = stabilise(ar), np.hstack([own.data.x, x])
        both = signal.lfilter(ONE, ar, both - own.data.x.mean(axis=1, keepdims=True))
        model = own.model._replace(orders=(len(ar) - 1, 0, 0, 0)).adding((Trend(0),))
        data = replace(own.data, x=both[:, : len(own.data)])
        return Fit(data, model, [Factor("AR", ar, 1), *own.factors[1:]]), both[:, len(own.data) :]

    def _of_autoreg(self, exog: Any, steps: int) -> Any:
        """Predict from a copy without an index, as statsmodels refuses one it cannot continue."""
        model, options = self.fit.model, _autoreg_arguments(self.fit.model)
        copy = AutoReg(model.endog, exog=model.exog, **options).fit()
        return copy.get_prediction(len(model.endog), len(model.endog) + steps - 1, exog_oos=exog)

    def _of_arima(self, exog: Any, steps: int) -> Any:
        """Filter on through missing values; statsmodels' own forecast forgets a trend's offset."""
        model, end = self.fit.model, self.given.offset + len(self.fitted.fit.data)
        y = np.concatenate([self.terms.y[:end], np.full(steps, np.nan)])
        x = None if exog is None else np.vstack([self.terms.exog.T[:end], exog])
        longer = type(model)(y, exog=x, **_arguments(model))
        return longer.filter(np.asarray(self.fit.params), cov_type="none").get_prediction(end)


def _arguments(model: Any) -> dict[str, Any]:
    """Return those of an ARIMA or SARIMAX model that differ from the defaults."""
    # statsmodels has no public way to list them, and ARIMA leaves out its trend's offset.
    own = model._get_init_kwds()  # noqa: SLF001
    own["trend_offset"] = getattr(model, "_spec_arima", model).trend_offset
    own = {name: _plain(value) for name, value in own.items() if value is not None}
    return {name: value for name, value in own.items() if value != _DEFAULTS.get(name)}


def _autoreg_arguments(model: AutoReg) -> dict[str, Any]:
    season = {"seasonal": True, "period": model.period} if model.seasonal else {}
    lags = [*map(int, model.ar_lags or ())] or 0
    return {"lags": lags, "trend": model.trend, **season, "hold_back": model.hold_back}


def _covariance_options(fit: Any) -> dict[str, Any]:
    """Return the arguments of `fit` that give a regression its robust standard errors."""
    names = ("maxlags", "use_correction", "scale", "groups", "time", "df_correction")
    own = {name: value for name, value in fit.cov_kwds.items() if name in names}
    if "time" in own:
        own["time"] = _ArraySource(np.asarray(own["time"]).tolist())
    if fit.cov_kwds.get("weights_func") is weights_uniform:
        own["kernel"] = "uniform"
    options = {"cov_type": fit.cov_type, "cov_kwds": own, "use_t": bool(fit.use_t)}
    return {name: value for name, value in options.items() if value}


def _keywords(options: dict[str, Any]) -> str:
    return ", ".join(f"{name}={_plain(value)!r}" for name, value in options.items())


def _plain(value: Any) -> Any:
    """Return a value in Python's own types, at any depth, so that its repr is source for it."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value))
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.DataFrame | range):
        return np.asarray(value).tolist()
    return value


class _ArraySource(list):
    """A list that is written as an array, for an argument that must be one."""

    def __repr__(self) -> str:
        return f"array({super().__repr__()})"
