"""Hands a `Fit` to statsmodels' ARIMA, whose start and tolerances assume data of unit scale."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace import kalman_filter

from tsdiag.core.errors import warn
from tsdiag.modeling.export.estimates import covariance_root, parameters
from tsdiag.modeling.fit import Fit

_MOST_STORED = 2_000_000  # entries of the states' covariances over time, at 16 MB an array
_WITHOUT_STATE_COVARIANCES = (
    kalman_filter.MEMORY_NO_PREDICTED_COV
    | kalman_filter.MEMORY_NO_FILTERED_COV
    | kalman_filter.MEMORY_NO_GAIN
    | kalman_filter.MEMORY_NO_SMOOTHING
)


def scaling(y: Any, sd: float) -> tuple[float, float]:
    """Return the factors for the diffuse prior's variance and for the filter's tolerance."""
    return sd * sd * max(1, np.nanmax(np.abs(y)) / sd / 100), min(sd * sd, 1) ** 2


def is_near_unit_scale(sd: float) -> bool:
    """Tell whether statsmodels' optimiser, whose step sizes are fixed, would work."""
    return 1e-6 < sd * sd < 1e6


def _arima(fit: Fit, y: Any, exog: Any, trend: Any, sd: float) -> ARIMA:
    arima = ARIMA(y, exog, fit.model.order, fit.model.seasonal_order, trend)
    prior, tolerance = scaling(y, sd)
    arima.ssm.initial_variance *= prior
    arima.ssm.tolerance *= tolerance
    arima.initialize_default()
    if arima.nobs * arima.k_states**2 > _MOST_STORED:
        arima.ssm.set_conserve_memory(_WITHOUT_STATE_COVARIANCES)
    return arima


def results(fit: Fit, y: Any, exog: Any, trend: Any, names: Sequence[str]) -> Any:
    """Return ARIMA results at the fit's estimates, which are those of maximum likelihood."""
    if fit.sd * fit.sd < 1e-10:
        warn(
            f"The innovations are of size {fit.sd:.1g}, where statsmodels' filter loses accuracy. "
            "The estimates are right, but use tsdiag's own forecast(), or rescale y."
        )
    arima, root = _arima(fit, y, exog, trend, fit.sd or 1.0), covariance_root(fit)
    if names:
        arima.data.xnames = list(names)
    with np.errstate(over="ignore"):
        covariance = {
            "custom_cov_type": "information",
            "custom_cov_params": root @ root.T,
            "custom_description": "Covariance matrix calculated from the information matrix.",
        }
    filtered = arima.filter(parameters(fit), cov_type="custom", cov_kwds=covariance)
    # As after `fit`, this says that the parameters were estimated on these data.
    filtered.mle_retvals = {"converged": True}
    return filtered
