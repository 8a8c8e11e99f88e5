"""Volatility models of the arch package."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.fit.description import Description
from tsdiag.core.fit.dynamics import Arma, Term
from tsdiag.core.fit.estimation import Estimation, FittedVariance, Mean
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import Source
from tsdiag.core.inputs.dates.timeline import timeline_of
from tsdiag.core.inputs.values import name_of
from tsdiag.core.kernels.filters import stabilise
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array

_UNCONVERGED = Code.NOT_CONVERGED(
    "The fit did not converge. Rescale the data or raise the iteration limit."
)


def adapt(results: Any) -> Record:
    model = results.model
    values = np.asarray(results.resid / results.conditional_volatility, dtype=float)
    estimated = hasattr(type(results), "convergence_flag")
    notes: Notes = ()
    if not estimated:
        notes = (Code.MODEL_DF("The parameters were fixed and not estimated, so model_df is 0."),)
    elif results.convergence_flag:
        notes = (_UNCONVERGED,)
    k_exog = 0 if getattr(model, "x", None) is None else np.size(model.x) // len(values)
    terms = _terms(results, k_exog) if estimated else ()
    estimation = Estimation(Arma(terms))
    if estimated and k_exog:
        estimation = _with_regressors(results, values, Arma(terms), k_exog)
    is_constant = type(model.volatility).__name__ == "ConstantVariance"
    if estimated and model.volatility.num_params > is_constant:
        estimation = replace(estimation, variance=FittedVariance(_variance_gradient(results)))
    description = Description(
        f"{model.name.removesuffix(' Mean')} mean with {model.volatility.name}",
        "standardised residuals",
        "lags in the mean equation",
    )
    source = Source(
        terms[0].denominator if terms else np.ones(1),
        dropped=int(np.isfinite(values).argmax()),
        data=np.ravel(np.asarray(model.y, dtype=float)),
        unit=np.asarray(results.conditional_volatility) / getattr(model, "scale", 1.0),
        labels=model.y.index if isinstance(model.y, pd.Series | pd.DataFrame) else None,
    )
    timeline, name = timeline_of(source.labels, fitted=True), name_of(model.y)
    return Record.read(
        values, estimation, description, source, name=name, notes=notes, timeline=timeline
    )


def _with_regressors(results: Any, values: Array, dynamics: Arma, k_exog: int) -> Estimation:
    """The mean is fitted by weighted least squares, so regressors are divided by the volatility."""
    model = results.model
    terms, first = dynamics.terms, int(model.constant)
    columns = np.asarray(model.regressors, dtype=float).T
    weights = np.nan_to_num(1 / np.asarray(results.conditional_volatility, dtype=float))
    regressors = np.vstack([columns[:first], columns[len(columns) - k_exog :]]) * weights
    if not terms:
        return Estimation(mean=Mean(regressors))
    # Each lag has a part due to the innovations, and an exogenous part that replicates keep.
    sums = columns[first:-k_exog] * [[len(term.numerator)] for term in terms]
    exogenous = sums - dynamics.gradient(np.nan_to_num(np.asarray(results.resid, float))[None])
    lagged = dynamics.gradient(np.nan_to_num(values)[None]) + exogenous * weights
    return Estimation(Arma(terms, lagged=lagged, miscounted=True), Mean(regressors))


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
    # The intercept is in squared units of the data, so its step must shrink with them.
    steps[0, 0] = 1e-6 * max(abs(params[0]), 1e-2 * min(errors.var(), 1))
    gradient = np.zeros((len(params), len(used)))
    gradient[:, used] = [log_variance(params + step) for step in steps] - log_variance(params)
    return np.nan_to_num(gradient)


def _terms(results: Any, k_exog: int) -> tuple[Term, ...]:
    """arch keeps a span of lags for each term: an AR term has one lag, a HAR term their mean."""
    model = results.model
    count = np.shape(model.regressors)[1] - int(model.constant) - k_exog
    coefs = np.asarray(results.params)[int(model.constant) :][:count]
    ends = model._lags.T.tolist() if count else []  # noqa: SLF001 - `lags` is as the user gave it
    spans = [(start + 1, stop, coef) for (start, stop), coef in zip(ends, coefs, strict=True)]
    polynomial = np.eye(1, max((last for _, last, _ in spans), default=0) + 1)[0]
    for first, last, coef in spans:
        polynomial[first : last + 1] -= coef / (last - first + 1)
    return tuple(
        Term((first,), stabilise(polynomial), numerator=np.ones(last - first + 1))
        for first, last, _ in spans
    )
