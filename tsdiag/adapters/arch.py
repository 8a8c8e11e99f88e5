"""Volatility models of the arch package."""

import copy
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tsdiag._typing import Array
from tsdiag.fit.estimation import Estimation, Term
from tsdiag.fit.record import Origin, Record
from tsdiag.fit.source import Source
from tsdiag.inputs.dates.timeline import timeline_of
from tsdiag.inputs.values import name_of
from tsdiag.kernels.filters import stabilise


def adapt(results: Any) -> Record:
    """Test the standardised residuals, counting the AR or HAR terms of the mean."""
    model, values = (
        results.model,
        np.asarray(results.resid / results.conditional_volatility, dtype=float),
    )
    estimated = hasattr(type(results), "convergence_flag")
    notes: tuple[str, ...] = ()
    if not estimated:
        notes = ("The parameters were fixed and not estimated, so model_df is 0.",)
    elif results.convergence_flag:
        notes = ("The fit did not converge. Rescale the data or raise the iteration limit.",)
    estimation = _estimation(results, values) if estimated else Estimation()
    varies = model.volatility.num_params > (model.volatility.name == "Constant Variance")
    if volatility_fitted := estimated and varies:
        estimation = replace(estimation, variance_gradient=_variance_gradient(results))
    origin = Origin(
        f"{model.name.removesuffix(' Mean')} mean with {model.volatility.name}",
        "standardised residuals",
        "lags in the mean equation",
        int(np.isfinite(values).argmax()),
        notes,
        miscounted=estimation.lagged is not None,
        volatility_fitted=volatility_fitted,
    )
    source = Source(
        estimation.terms[0].denominator if estimation.terms else np.ones(1),
        data=np.ravel(np.asarray(model.y, dtype=float)),
        unit=np.asarray(results.conditional_volatility) / getattr(model, "scale", 1.0),
        labels=model.y.index if isinstance(model.y, pd.Series | pd.DataFrame) else None,
    )
    return Record.read(
        values,
        estimation,
        origin,
        source,
        name=name_of(model.y),
        timeline=timeline_of(source.labels, fitted=True),
    )


def _estimation(results: Any, values: Array) -> Estimation:
    """The mean is fitted by weighted least squares, so regressors are divided by the volatility."""
    model = results.model
    if getattr(model, "x", None) is None:
        return Estimation(_terms(results, 0))
    count = np.reshape(model.x, (len(values), -1)).shape[1]
    estimation, first = Estimation(_terms(results, count)), int(model.constant)
    columns = np.asarray(model.regressors, dtype=float).T
    weights = np.nan_to_num(1 / np.asarray(results.conditional_volatility, dtype=float))
    regressors = np.vstack([columns[:first], columns[len(columns) - count :]]) * weights
    if not estimation.order:
        return replace(estimation, regressors=regressors)
    # Only what the lags owe to the regressors stays the same in a replicate.
    sums = columns[first:-count] * [[len(term.numerator)] for term in estimation.terms]
    driven = sums - estimation.gradient(np.nan_to_num(np.asarray(results.resid, float))[None])
    lagged = estimation.gradient(np.nan_to_num(values)[None]) + driven * weights
    return replace(estimation, regressors=regressors, lagged=lagged)


def _variance_gradient(results: Any) -> Array:
    """Differentiate the log of the fitted variance by the parameters of its own equation."""
    model, errors = results.model, np.asarray(results.resid, dtype=float)
    process, used = copy.deepcopy(model.volatility), np.isfinite(errors)
    first, errors = model.num_params, errors[used]
    params = np.array(results.params)[first : first + process.num_params]
    start = process.backcast(errors), process.variance_bounds(errors)

    def log_variance(moved: Array) -> Array:
        return np.log(process.compute_variance(moved, errors, np.zeros(len(errors)), *start))

    steps = np.diag(1e-6 * np.maximum(np.abs(params), 1e-2))
    # The intercept has the units of the data.
    steps[0, 0] = 1e-6 * max(abs(params[0]), 1e-2 * min(errors.var(), 1))
    gradient = np.zeros((len(params), len(used)))
    gradient[:, used] = [log_variance(params + step) for step in steps] - log_variance(params)
    return np.nan_to_num(gradient)


def _terms(results: Any, regressors: int) -> tuple[Term, ...]:
    """Read "y[3]" as lag 3, and HAR's "y[0:5]" as the average of lags 1 to 5."""
    model = results.model
    count = np.shape(model.regressors)[1] - int(model.constant) - regressors
    spans = []
    for name, coef in list(results.params.items())[int(model.constant) :][:count]:
        ends = [int(end) for end in re.findall(r"\d+", name.rpartition("[")[2])]
        spans.append((ends[0] + (len(ends) > 1), ends[-1], coef))
    polynomial = np.eye(1, max((last for _, last, _ in spans), default=0) + 1)[0]
    for first, last, coef in spans:
        polynomial[first : last + 1] -= coef / (last - first + 1)
    return tuple(
        Term((first,), stabilise(polynomial), numerator=np.ones(last - first + 1))
        for first, last, _ in spans
    )
