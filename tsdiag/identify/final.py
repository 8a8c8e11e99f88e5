"""Hands the optimum of the search over to statsmodels."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.arima.model import ARIMA

from tsdiag.adapters.convergence import UNCONVERGED, is_at_optimum, reported_failure
from tsdiag.adapters.parameters import Parameters
from tsdiag.data.roots import Factor
from tsdiag.errors import warn
from tsdiag.identify.differencing import difference
from tsdiag.kernels.filters import spread
from tsdiag.kernels.likelihood import whiten

_INSIDE = 0.999  # statsmodels cannot start on the unit circle


def fit_from(
    y: Any, order: Sequence[int], seasonal_order: Sequence[int], factors: Sequence[Factor]
) -> Any:
    """Return ARIMA results, starting at `factors`: statsmodels' own start can end worse."""
    values, d, seasonal_d, period = np.asarray(y), order[1], seasonal_order[1], seasonal_order[3]
    trend = {0: "c", 1: "t"}.get(d + seasonal_d, "n")
    x = difference(values, d, seasonal_d, period)
    wide = [spread(factor.polynomial, factor.stride) for factor in factors]
    ar, ma = np.convolve(wide[0], wide[2]), np.convolve(wide[1], wide[3])
    whitened = whiten(x, ar[None], ma[None], trend != "n")
    variance = float(np.mean(whitened.innovations**2))
    constant = [] if trend == "n" else whitened.mean / (period if seasonal_d else 1)
    coefs = [
        (polynomial * _INSIDE ** np.arange(len(polynomial)))[1:] * (1 if kind == "MA" else -1)
        for kind, polynomial, _ in factors
    ]
    start = np.concatenate([constant, *coefs, [variance]])

    model = ARIMA(y, order=order, seasonal_order=seasonal_order, trend=trend)
    # The diffuse prior and the filter's tolerance assume unit scale; put them in the data's.
    model.ssm.initial_variance *= variance * max(1, np.abs(values).max() / np.sqrt(variance) / 100)
    model.ssm.tolerance *= min(variance, 1) ** 2
    model.initialize_default()
    if variance < 1e-10:
        warn(
            f"The shocks are of size {np.sqrt(variance):.1g}, where statsmodels' filter loses "
            "accuracy. The estimates are right, but rescale y before forecasting."
        )
    if not 1e-6 < variance < 1e6:
        # The optimiser's fixed step sizes can only do harm at such scales.
        return model.smooth(start)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        results = model.fit(start_params=start, method_kwargs={"maxiter": 500})
    if reported_failure(results):
        # Started at the optimum, the line search finds nothing and calls that a failure.
        if is_at_optimum(Parameters(model, results.params)):
            results.mle_retvals.update(converged=True, warnflag=0)
        else:
            warnings.warn(UNCONVERGED, ConvergenceWarning, stacklevel=3)
    return results
