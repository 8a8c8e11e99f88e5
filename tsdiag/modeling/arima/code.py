"""Python source that fits a model again with statsmodels alone."""

import textwrap
from collections.abc import Iterator

import numpy as np

from tsdiag.core.kernels.filters import inverse_roots
from tsdiag.modeling.arima import bridge
from tsdiag.modeling.arima.fitted import Fitted
from tsdiag.modeling.arima.given import Given
from tsdiag.modeling.outlier_table import REGRESSORS
from tsdiag.modeling.outliers.events import EVENT_KINDS

# The values' size times their errors', from which statsmodels' default start shifts the first
# standardised residuals by 0.005; and the error below which its filter settles too early.
_LARGE, _SMALL = 1e4, 1e-2


def source_code(fitted: Fitted, given: Given) -> str:
    """Return source that reads the names `y` and `exog`, and leaves the fit in `results`."""
    spec, model = fitted.specification, fitted.model
    series = given.y_expression
    if spec.power is not None:
        series = f"boxcox({series}, {spec.power:g})" if spec.power else f"np.log({series})"
    regressors = list(_regressors(fitted, given))
    arguments = ["series", *["regressors"] * bool(regressors), f"order={model.order}"]
    arguments += [f"seasonal_order={model.seasonal_order}"] * any(model.seasonal_order)
    arguments.append(f"trend={spec.trend_argument!r}".replace("'", '"'))
    body = [
        f"series = {series}",
        *regressors,
        f"model = ARIMA({', '.join(arguments)})",
        *_scaling(fitted),
        textwrap.fill(f"start = [{_start(fitted)}]", 88, subsequent_indent=" " * 9),
        *_fit(fitted),
    ]
    imports = [
        *["import numpy as np"] * any("np." in line for line in body),
        *["import pandas as pd"] * any("pd." in line for line in body),
        *["from scipy.special import boxcox"] * bool(spec.power),
        "from statsmodels.tsa.arima.model import ARIMA",
    ]
    return "\n".join([*imports, "", *body, ""])


def _regressors(fitted: Fitted, given: Given) -> Iterator[str]:
    spec, data = fitted.specification, fitted.data
    added = spec.added_names(data.first)
    if added or data.names:
        yield f"regressors = {given.exog_expression}"
    if data.names and np.isnan(data.y).any():
        yield "series = series.mask(regressors.isna().any(axis=1))"
        yield "regressors = regressors.fillna(0)"
    if added:
        yield "t = np.arange(len(series))" + f" + {data.first}" * bool(data.first)
    time = f"(t - {data.first})" if data.first else "t"
    terms = [f"np.{kind}(2 * np.pi * {k} * {time} / {s})" for s, k, kind in spec.fourier.waves()]
    terms += [
        f"1.0 * ({REGRESSORS[EVENT_KINDS[kind]].format(data.first + t)})" for t, kind in spec.events
    ]
    for name, term in zip(added, terms, strict=True):
        yield f'regressors["{name}"] = {term}'


def _scaling(fitted: Fitted) -> Iterator[str]:
    y, sd, is_integrated = (
        fitted.model.regression.y,
        fitted.model.gls.sd,
        fitted.model.differences.lags,
    )
    prior, tolerance = bridge.scaling(y, sd)
    if is_integrated and (sd < _SMALL or np.nanmax(np.abs(y)) * sd > _LARGE):
        yield f"model.ssm.initial_variance *= {prior:.3g}  # the default suits values near 1"
        yield "model.initialize_default()"
    if sd < _SMALL:
        yield f"model.ssm.tolerance *= {tolerance:.1g}"


def _fit(fitted: Fitted) -> Iterator[str]:
    if bridge.is_ill_scaled(fitted.model):
        yield "# In these units statsmodels can neither optimise nor give standard errors: rescale."
        yield "results = model.smooth(start)"
    else:
        yield "results = model.fit(start_params=start)"


def _start(fitted: Fitted) -> str:
    """Write the estimates with enough digits to keep the roots inside the unit circle."""
    model = fitted.model
    largest = max(np.abs(inverse_roots(f.polynomial)).max(initial=0) for f in model.factors)
    digits = np.full(len(start := bridge.parameters(model)), 4 if largest < 0.95 else 10)
    # A coefficient that is many standard errors from zero needs more.
    digits[: len(model.gls.coefs)] = np.log10(np.abs(model.gls.tvalues) + 10).clip(max=14) + 3
    return ", ".join(f"{value:.{count}g}" for value, count in zip(start, digits, strict=True))
