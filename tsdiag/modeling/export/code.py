"""Python source that fits a model again with statsmodels alone."""

import json
import textwrap
from collections.abc import Iterator

import numpy as np

from tsdiag.core.kernels.filters import inverse_roots
from tsdiag.modeling.export import bridge, estimates
from tsdiag.modeling.export.fitted import Fitted
from tsdiag.modeling.export.given import Given
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.terms.dated import Dated
from tsdiag.modeling.terms.trend import Trend

# The values' size times their errors', from which statsmodels' default start shifts the first
# standardised residuals by 0.005; and the error below which its filter settles too early.
_LARGE, _SMALL = 1e4, 1e-2
_ILL_SCALED = 1e5  # the ratio of two standard errors whose square nears a pseudo-inverse's cut


def source_code(fitted: Fitted, given: Given) -> str:
    """Return source that reads the names `y` and `exog`, and leaves the fit in `results`."""
    model, series = fitted.fit.model, given.y_expression
    if model.power is not None:
        series = f"boxcox({series}, {model.power:g})" if model.power else f"np.log({series})"
    regressors = list(_regressors(fitted, given))
    arguments = ["series", "regressors"] if regressors else ["series"]
    arguments.append(f"order={model.order}")
    if any(model.seasonal_order):
        arguments.append(f"seasonal_order={model.seasonal_order}")
    arguments.append(f"trend={fitted.trend_argument!r}".replace("'", '"'))
    body = [
        f"series = {series}",
        *regressors,
        f"model = ARIMA({', '.join(arguments)})",
        *_scaling(fitted),
        textwrap.fill(f"start = [{_start(fitted.fit)}]", 88, subsequent_indent=" " * 9),
        *_fit(fitted.fit),
    ]
    imports = {
        "import numpy as np": any("np." in line for line in body),
        "import pandas as pd": any("pd." in line for line in body),
        "from scipy.special import boxcox": model.power,
        "from statsmodels.tsa.arima.model import ARIMA": True,
    }
    return "\n".join([*filter(imports.get, imports), "", *body, ""])


def _regressors(fitted: Fitted, given: Given) -> Iterator[str]:
    data, added = fitted.fit.data, fitted.added_columns
    if added or data.names:
        yield f"regressors = {given.exog_expression}"
    if data.names and len(data.missing):
        yield "series = series.mask(regressors.isna().any(axis=1))"
        yield "regressors = regressors.fillna(0)"
    if any(isinstance(term, Dated) for term in fitted.fit.model.terms) and data.calendar:
        yield from data.calendar.source()
    if any(not isinstance(term, Dated | Trend) for term in fitted.fit.model.terms):
        yield "t = np.arange(len(series))" + (f" + {data.first}" if data.first else "")
    for name, source in added:
        yield f"regressors[{json.dumps(name, ensure_ascii=False)}] = {source}"


def _scaling(fitted: Fitted) -> Iterator[str]:
    y, sd = fitted.series, fitted.fit.sd or 1.0
    prior, tolerance = bridge.scaling(y, sd)
    if fitted.fit.lost and (sd < _SMALL or np.nanmax(np.abs(y)) * sd > _LARGE):
        yield f"model.ssm.initial_variance *= {prior:.3g}  # the default suits values near 1"
        yield "model.initialize_default()"
    if sd < _SMALL:
        yield f"model.ssm.tolerance *= {tolerance:.1g}"


def _fit(fit: Fit) -> Iterator[str]:
    errors = estimates.standard_errors(fit)
    if errors.max() > _ILL_SCALED * errors.min() or not bridge.is_near_unit_scale(fit.sd):
        yield "# In these units statsmodels can neither optimise nor give standard errors: rescale."
        yield "results = model.filter(start)"
    elif any(term.kind == "outlier" or fit.lost for term in fit.model.events):
        yield "# The default covariance fails for a regressor that acts on a single value."
        yield 'results = model.fit(start_params=start, cov_type="oim")'
    else:
        yield "results = model.fit(start_params=start)"


def _start(fit: Fit) -> str:
    """Write the estimates with enough digits to keep the roots inside the unit circle."""
    roots = [np.abs(inverse_roots(factor.polynomial)).max(initial=0) for factor in fit.factors]
    start, count = estimates.parameters(fit), len(fit.basis)
    digits = np.full(len(start), 4 if max(roots, default=0) < 0.95 else 10)
    # A coefficient that is many standard errors from zero needs more.
    tvalues = start[:count] / (estimates.standard_errors(fit)[:count] + 1e-300)
    digits[:count] = np.log10(np.abs(tvalues) + 10).clip(max=14) + 3
    return ", ".join(f"{value:.{places}g}" for value, places in zip(start, digits, strict=True))
