"""RecursiveLS."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import linalg
from statsmodels.regression.recursive_ls import RecursiveLS

from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.regression import with_own_lags
from tsdiag.adapters.statespace import adapt_other
from tsdiag.fit.estimation import Estimation
from tsdiag.fit.record import Record

# With fewer values for each coefficient, the start of recursive residuals matters: first to the
# adaptive test, which weighs single lags, and then to a sum over many lags as well.
_FEW_FOR_ONE_LAG, _FEW_FOR_A_SUM = 40, 15


def adapt(fit: Fit) -> Record:
    """Test the recursive residuals.

    If the variance changes, coefficients learned from a few values correlate them. The residuals
    of the last coefficients are then the truer account.
    """
    if fit.results.nobs_diffuse >= fit.model.nobs:
        raise ValueError(
            "This RecursiveLS fit has failed: its coefficients are not determined before the last "
            "value. Drop the regressors that repeat others (such as a constant beside a full set "
            "of dummies) or are zero until then, and rescale any that are tiny; or use OLS."
        )
    if fit.model.endog.shape[1] > 1:
        fit = _unconstrained(fit)
    record, model, params = adapt_other(fit), fit.model, np.asarray(fit.results.params)
    if model.nobs >= _FEW_FOR_ONE_LAG * record.origin.dropped:
        return record
    if model.nobs < _FEW_FOR_A_SUM * record.origin.dropped:
        record = record._replace(origin=replace(record.origin, miscounted=True))
    errors = model.endog[:, 0] - model.exog @ params
    origin = replace(record.origin, residuals="full-sample residuals", dropped=0)
    twin = Record.read(errors, Estimation(regressors=model.exog.T), origin)
    return record.with_twin(with_own_lags(twin, model, params).best_account())


def _unconstrained(fit: Fit) -> Fit:
    """Solve the constraints, which statsmodels keeps as further series without any error."""
    model, given = fit.model, fit.model.data.orig_endog
    constraints, targets = model.ssm.design[1:, :, 0], model.endog[0, 1:]
    y = model.endog[:, 0] - model.exog @ np.linalg.pinv(constraints) @ targets
    x = model.exog @ linalg.null_space(constraints)
    if not x.size:
        raise ValueError(
            "The constraints of this RecursiveLS fit fix every coefficient, so it has no "
            "recursive residuals. Pass endog - exog @ params."
        )
    if isinstance(given, pd.DataFrame):
        y = pd.Series(y, given.index, name=given.columns[0])
    with warnings.catch_warnings(action="ignore"):
        results = RecursiveLS(y, x).fit()
    return Fit.of(results, results._results)  # noqa: SLF001 - the wrapper has no public way in
