"""Quantile regression."""

import numpy as np
from scipy import special, stats

from tsdiag._typing import Array
from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.regression import mean_of, with_coefficients, with_own_lags
from tsdiag.engine.batch import Batch
from tsdiag.fit.description import Description
from tsdiag.fit.estimation import Estimation
from tsdiag.fit.record import Record
from tsdiag.kernels.regression import orthonormal_rows, project_out

_UNEVEN, _SIZE_LAGS = (
    0.02,
    10,
)  # the level and lags of the test of the spread; set against benchmarks.family_grid


def adapt(fit: Fit) -> Record:
    """Test the residuals if their distribution stays the same, and otherwise only their signs.

    A correct quantile makes the signs independent, but a changing spread then moves the residuals'
    mean. The signs alone have a fraction of the power, at an outer quantile under half.
    """
    model, quantile = fit.model, float(fit.results.q)
    params, design = np.asarray(fit.results.params), model.exog.T.copy()
    errors = model.endog - params @ design
    # The fit passes through some points, to the tolerance of its iterations.
    is_zero = np.abs(errors) <= 1e-5 * np.median(np.abs(errors))
    signs = np.where(is_zero, 0, quantile - (errors < 0))
    name, counted = f"QuantReg at {quantile:g}", "regressors are not counted"
    estimation = Estimation(mean=mean_of(model, design))
    if _spread_changes(errors, design):
        description = Description(name, "signs of the residuals", counted)
        record = fit.residuals(signs, description, estimation, raw_errors=errors)
        record = record.with_source(data=None)
    else:
        # The projection takes out the error of the estimates, as it does in each replicate.
        values = project_out(errors, orthonormal_rows(design))
        record = fit.residuals(values, Description(name, "centred residuals", counted), estimation)
        record = with_own_lags(record, model, params)
    return with_coefficients(
        record.with_source(assumes_normal=False), fit, signs * fit.results.sparsity
    )


def _spread_changes(errors: Array, design: Array) -> bool:
    """Tell whether the errors' sizes follow the regressors or their squares."""
    n, centred = len(errors), design - design.mean(axis=1, keepdims=True)
    centred /= np.abs(centred).max(axis=1, keepdims=True) + 1e-300
    rest = project_out(errors, orthonormal_rows(np.vstack([np.ones(n), design])))
    white = Batch(rest / np.abs(rest).max(), None).prewhitened(1)
    sizes = special.ndtri(0.5 + stats.rankdata(np.abs(white.data - np.median(white.data))) / 2 / n)
    basis = orthonormal_rows(np.vstack([np.ones(n), centred, np.square(centred)])[:, 1:])
    sizes -= sizes.mean()
    scores = basis @ sizes
    # Under ARCH effects alone the residuals keep their mean, and the signs are correlated.
    near = Batch(sizes - scores @ basis, None).filled(min(_SIZE_LAGS, n // 8))
    inflation = max(1 + 2 * near.sum(), 1)
    statistic = (n - 1) * (scores @ scores) / (sizes @ sizes + 1e-300) / inflation
    return len(basis) > 1 and bool(special.chdtrc(len(basis) - 1, statistic) < _UNEVEN)
