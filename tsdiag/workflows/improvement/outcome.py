"""The model at which `improve` ends: one that the search fitted, or one in its own family."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.sandwich_covariance import weights_uniform
from statsmodels.tsa.ar_model import AutoReg

from tsdiag.core.display.summary import Table
from tsdiag.core.fit.source import Terms
from tsdiag.modeling.arima.code import source_code
from tsdiag.modeling.arima.fitted import Fitted, check_steps
from tsdiag.modeling.arima.given import Given
from tsdiag.modeling.arima.terms import varying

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

    def forecast(self, steps: int, exog: Any, alpha: float) -> pd.DataFrame:
        return self.fitted.forecast(self.given, steps, exog, alpha)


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
            options |= {"lags": [*map(int, model.ar_lags or ())], "trend": model.trend}
            options |= {"seasonal": True, "period": model.period} if model.seasonal else {}
            options |= {"hold_back": model.hold_back}
        else:
            own = model._get_init_kwds()  # noqa: SLF001 - statsmodels has no public way to list them
            options = {
                k: v
                for k, v in own.items()
                if v is not None and np.asarray(v).tolist() != np.asarray(_DEFAULTS.get(k)).tolist()
            }
            fixed = zip(model.param_names, np.asarray(self.fit.params).tolist(), strict=True)
            if constraints := {k: v for k, v in fixed if k in self.fit.fixed_params}:
                fit = f".fit_constrained({constraints})"
        arguments = ", ".join(
            filter(None, ["y", "exog=exog" * bool(self.given.columns), _keywords(options)])
        )
        name = type(model).__name__
        return (
            f"from {type(model).__module__} import {name}\n\nresults = {name}({arguments}){fit}\n"
        )

    def forecast(self, steps: int, exog: Any, alpha: float) -> pd.DataFrame:
        given, n, steps = self.given, len(self.fitted.data.y), check_steps(steps)
        changing = tuple(np.flatnonzero(varying(self.terms)).tolist())
        index, own = given._replace(kept=changing).ahead(n, steps, exog)
        rows = np.repeat(self.terms.exog[:, given.offset, None], steps, axis=1)
        rows[list(changing)] = own
        # statsmodels forecasts from the last row, and refuses an index that it cannot continue.
        if given.offset + n == len(self.terms.y) or isinstance(self.fit.model, OLS):
            with suppress(ValueError):
                columns = self._predicted(rows.T if len(rows) else None, steps, alpha)
                return pd.DataFrame(columns, index, ["mean", "lower", "upper"])
        return self.fitted.forecast(given, steps, exog, alpha)

    def _predicted(self, exog: Any, steps: int, alpha: float) -> np.ndarray:
        model = self.fit.model
        if isinstance(model, OLS):
            ahead = self.fit.get_prediction(exog, transform=False)
            return np.column_stack([ahead.predicted_mean, ahead.conf_int(obs=True, alpha=alpha)])
        start, keyword = len(model.endog), "exog_oos" if isinstance(model, AutoReg) else "exog"
        ahead = self.fit.get_prediction(start, start + steps - 1, **{keyword: exog})
        return np.column_stack([ahead.predicted_mean, ahead.conf_int(alpha=alpha)])


def _covariance_options(fit: Any) -> dict[str, Any]:
    """Return the arguments of `fit` that give a regression its robust standard errors."""
    own = {k: v for k, v in fit.cov_kwds.items() if k in ("maxlags", "use_correction", "scale")}
    if fit.cov_kwds.get("weights_func") is weights_uniform:
        own["kernel"] = "uniform"
    options = {"cov_type": fit.cov_type, "cov_kwds": own, "use_t": bool(fit.use_t)}
    return {name: value for name, value in options.items() if value}


def _keywords(options: dict[str, Any]) -> str:
    plain = {
        k: v.tolist() if isinstance(v, np.ndarray | np.generic) else v for k, v in options.items()
    }
    with np.printoptions(legacy="1.25"):  # writes a NumPy integer in a tuple as a plain one
        return ", ".join(f"{key}={value!r}" for key, value in plain.items())
