"""Volatility models of the arch package."""

import re
from typing import Any

import numpy as np

from tsdiag.data.estimation import Estimation, Term
from tsdiag.data.record import Origin, Record
from tsdiag.data.timeline import date_index
from tsdiag.data.values import name_of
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
    origin = Origin(
        f"{model.name} mean with {model.volatility.name}",
        "standardised residuals",
        "lags in the mean equation",
        int(np.isfinite(values).argmax()),
        notes,
        volatility_fitted=estimated and model.volatility.num_params > 1,
    )
    estimation = Estimation(_terms(results) if estimated else ())
    dates = date_index(model.y)
    return Record.read(values, estimation, origin, name=name_of(model.y), dates=dates)


def _terms(results: Any) -> tuple[Term, ...]:
    """Read "y[3]" as lag 3, and HAR's "y[0:5]" as the average of lags 1 to 5."""
    model = results.model
    count = 0 if model.lags is None else np.shape(model.lags)[-1] if np.ndim(model.lags) else 0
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
