"""A regression's standard errors, as reported and as corrected."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tsdiag.core.fit.record import Record
from tsdiag.core.kernels.regression import loadings_on, orthonormal_rows, project_out
from tsdiag.core.typing import Array
from tsdiag.report.covariance.clusters import clustered_errors
from tsdiag.report.covariance.posterior import Variances, averaged
from tsdiag.report.covariance.season import without_season
from tsdiag.report.covariance.spectra import seasonal_lag

_Z = 1.959964  # the corrected errors are those that give a 95% interval its coverage
_UNEVEN = 3.0  # standard errors, from which White's correction is applied unasked
_FEWEST_DF = 3


class StandardErrors(NamedTuple):
    """Each field has a value for each coefficient."""

    reported: Array
    corrected: Array
    ratio: Array
    lower: Array
    upper: Array
    pvalue: Array

    def to_frame(self, names: Sequence[Any]) -> pd.DataFrame:
        return pd.DataFrame(self._asdict(), pd.Index(names, name="coefficient"), copy=True)


def standard_errors(record: Record, alpha: float) -> StandardErrors | None:
    """Return None for anything but a regression that they can mend."""
    if (coefficients := record.source.coefficients) is None:
        return None
    if coefficients.clustered is not None:
        corrected, df = clustered_errors(coefficients.clustered, coefficients.reported, alpha)
    else:
        corrected, df = _corrected(record)
    if df < _FEWEST_DF:
        return None
    estimates, margin = coefficients.estimates, -special.stdtrit(df, alpha / 2) * corrected
    with np.errstate(divide="ignore", invalid="ignore"):  # a regressor that is all zeros
        ratio, t = corrected / coefficients.reported, estimates / corrected
    limits, pvalues = (estimates - margin, estimates + margin), 2 * special.stdtr(df, -np.abs(t))
    return StandardErrors(coefficients.reported, corrected, ratio, *limits, pvalues)


def _corrected(record: Record) -> tuple[Array, int]:
    coefficients, design = record.source.coefficients, record.estimation.regressors
    assert coefficients is not None and design is not None
    observed = np.ones(design.shape[1], dtype=bool) if record.observed is None else record.observed
    scores, basis = np.zeros(len(observed)), orthonormal_rows(design)
    scores[observed] = (
        record.values[observed] if coefficients.scores is None else coefficients.scores
    )
    size, df = np.abs(scores).max(), record.nobs - len(basis)
    if df < _FEWEST_DF:
        return coefficients.reported, df
    residuals = project_out(scores / size, basis)
    # The estimates are loadings @ basis @ errors. Each row has length 1, and `units` the rest.
    loadings, sizes = loadings_on(basis, design)
    lengths = np.linalg.norm(loadings, axis=1) + 1e-300
    loadings, units = loadings / lengths[:, None], size * lengths / sizes
    season, of_season = seasonal_lag(residuals, record.seasons), np.zeros(len(loadings))
    if found := without_season(residuals, observed, basis, loadings, season[0]):
        of_season, residuals = found
        season = seasonal_lag(residuals, record.seasons)
    variances, weights = averaged(basis, residuals, loadings, *season)
    # The zeros at gaps have diluted the correlations, and the variance.
    plain, share = residuals @ residuals / (len(observed) - len(basis)), observed.mean()
    variances = np.maximum(plain + (variances - plain) / share, variances / 4) / share
    is_robust = coefficients.cov_type != "nonrobust"
    white = _white_factors(
        loadings @ basis[:, observed], residuals[observed], basis[:, observed], is_robust
    )
    errors = np.sqrt(np.square(_covering(Variances(variances, weights))) * white + of_season)
    return errors * units * coefficients.factors, df


def _covering(variances: Variances) -> Array:
    """Return the standard errors whose 95% intervals cover a mixture of normal distributions."""
    sd, weights = np.sqrt(variances.values + 1e-300), variances.weights
    limit = _Z * np.exp(weights @ np.log(sd))
    for _ in range(5):  # Newton's method, on the logarithm of the limit
        z = np.minimum(limit / sd, 30)
        tail, slope = weights @ special.ndtr(-z), weights @ (z * np.exp(-z * z / 2)) / 2.5066
        limit *= np.exp(np.clip(np.log(tail / 0.025) * tail / slope, -1, 1))
    return limit / _Z


def _white_factors(influence: Array, residuals: Array, basis: Array, is_robust: bool) -> Array:
    """Return how much a changing variance raises each variance, where it clearly does."""
    squares = np.square(residuals) / np.maximum(1 - np.square(basis).sum(axis=0), 1e-6)
    squares, shares = squares / squares.mean() - 1, np.square(influence)
    excess = shares @ squares
    error = squares.std() * np.linalg.norm(shares - 1 / len(squares), axis=1)
    return 1 + np.maximum(excess, 0) * (is_robust | (excess > _UNEVEN * error))
