"""Quantile regression."""

import numpy as np
from scipy import special, stats
from statsmodels.regression.quantile_regression import hall_sheather

from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.regression import mean_of, with_coefficients, with_own_lags, without_errors
from tsdiag.core.engine.batch import Batch
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.estimation import Estimation
from tsdiag.core.fit.record import Record
from tsdiag.core.kernels.regression import orthonormal_rows, project_out
from tsdiag.core.typing import Array

# The level and the lags of the test of the spread; set against benchmarks.family_grid.
_UNEVEN, _SIZE_LAGS = 0.02, 10
_FEWEST_BEYOND = 5  # values, from which a quantile's density is estimated; a rule of thumb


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
    if is_uneven := _spread_changes(errors, design):
        description = Description(name, "signs of the residuals", counted)
        record = fit.residuals(signs, description, estimation, raw_errors=errors)
        record = record.with_source(data=None)
    else:
        # The projection takes out the error of the estimates, as it does in each replicate.
        values = project_out(errors, orthonormal_rows(design))
        record = fit.residuals(values, Description(name, "centred residuals", counted), estimation)
        record = with_own_lags(record, model, params)
    record = record.with_source(assumes_normal=False)
    if (beyond := len(errors) * min(quantile, 1 - quantile)) < _FEWEST_BEYOND:
        reason = f"only about {beyond:.0f} of the values can lie beyond this quantile"
        return without_errors(record, reason)
    if not is_uneven:
        return with_coefficients(record, fit, signs * fit.results.sparsity)
    record = with_coefficients(record, fit, signs)
    own, factors = record.source.coefficients, _sandwich_factors(errors, design, quantile)
    return record.with_source(coefficients=own and own._replace(factors=factors))


def _sandwich_factors(errors: Array, design: Array, quantile: float) -> Array:
    """Return each estimate's standard error over that from regressing the signs.

    Each row has its own density at the quantile (Koenker, 2005, section 3.2.3), which is taken
    to follow a scale that is log-quadratic in the regressors.
    """
    basis, sizes = _quadratic(design), np.abs(errors) + 0.05 * np.abs(errors).mean()
    logs = np.log(sizes) @ basis.T @ basis
    for _ in range(8):  # Fisher's scoring, for a gamma regression
        logs += np.minimum(sizes / np.exp(logs) - 1, 3) @ basis.T @ basis
    scale = np.exp(logs)
    width = min(hall_sheather(len(errors), quantile), 0.99 * min(quantile, 1 - quantile))
    sparsity = np.ptp(np.quantile(errors / scale, [quantile - width, quantile + width])) / 2 / width
    rows = design / (np.abs(design).max(axis=1, keepdims=True) + 1e-300)
    own, plain = (np.linalg.pinv(w * rows @ rows.T) @ rows for w in (1 / scale, 1))
    return sparsity * np.linalg.norm(own, axis=1) / (np.linalg.norm(plain, axis=1) + 1e-300)


def _quadratic(design: Array, first: int = 0) -> Array:
    """Return an orthonormal basis of a constant, the regressors and their squares."""
    centred = design - design.mean(axis=1, keepdims=True)
    centred /= np.abs(centred).max(axis=1, keepdims=True) + 1e-300
    rows = np.vstack([np.ones(design.shape[1]), centred, np.square(centred)])
    return orthonormal_rows(rows[:, first:])


def _spread_changes(errors: Array, design: Array) -> bool:
    """Tell whether the errors' sizes follow the regressors or their squares."""
    n = len(errors)
    rest = project_out(errors, orthonormal_rows(np.vstack([np.ones(n), design])))
    white = Batch(rest / np.abs(rest).max(), None).prewhitened(1)
    sizes = special.ndtri(0.5 + stats.rankdata(np.abs(white.data - np.median(white.data))) / 2 / n)
    basis = _quadratic(design, 1)
    sizes -= sizes.mean()
    scores = basis @ sizes
    # Under ARCH effects alone the residuals keep their mean, and the signs are correlated.
    near = Batch(sizes - scores @ basis, None).filled(min(_SIZE_LAGS, n // 8))
    inflation = max(1 + 2 * near.sum(), 1)
    statistic = (n - 1) * (scores @ scores) / (sizes @ sizes + 1e-300) / inflation
    return len(basis) > 1 and bool(special.chdtrc(len(basis) - 1, statistic) < _UNEVEN)
