"""RecursiveLS."""

import warnings

import numpy as np
import pandas as pd
from scipy import linalg
from statsmodels.regression.recursive_ls import RecursiveLS

from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.innovations import clean_innovations
from tsdiag.adapters.regression import with_own_lags
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.dynamics import StateSpace
from tsdiag.core.fit.estimation import Estimation, Mean
from tsdiag.core.fit.record import Record
from tsdiag.core.typing import Array

# Values per coefficient below which the first recursive residuals distort the size under ARCH:
# of the adaptive test, which weighs single lags, and of a sum over lags. Rules of thumb; the first
# answers a size of 8% with monthly dummies and GARCH errors.
_FEW_FOR_ONE_LAG, _FEW_FOR_A_SUM = 40, 15


def adapt(fit: Fit) -> Record:
    """Test the recursive residuals.

    They are uncorrelated only under homoskedasticity, and least so at the start. On a short
    series, resampling tests therefore take the residuals of the full-sample coefficients.
    """
    if fit.results.nobs_diffuse >= fit.model.nobs:
        raise ValueError(
            "This RecursiveLS fit has failed: its coefficients are not determined before the last "
            "value. Drop the regressors that repeat others (such as a constant beside a full set "
            "of dummies) or are zero until then, and rescale any that are tiny; or use OLS."
        )
    if fit.model.endog.shape[1] > 1:
        fit = _unconstrained(fit)
    model, params, innovations = fit.model, np.asarray(fit.results.params), clean_innovations(fit)
    # Recursive residuals do not depend on later data, so there is nothing to refit.
    dynamics = StateSpace((), miscounted=model.nobs < _FEW_FOR_A_SUM * innovations.dropped)
    description = Description(type(model).__name__, "standardised innovations", "none counted")
    record = innovations.as_record(description, Estimation(dynamics))
    if model.nobs >= _FEW_FOR_ONE_LAG * innovations.dropped:
        return record
    errors = model.endog[:, 0] - model.exog @ params
    full = full_sample(record, errors, Estimation(mean=Mean(model.exog.T)))
    return record.with_representation(with_own_lags(full, model, params).for_resampling())


def full_sample(record: Record, errors: Array, estimation: Estimation) -> Record:
    """Return the record of the errors at the final estimates of a recursive fit's coefficients."""
    description = record.description._replace(residuals="full-sample residuals")
    return Record.read(errors, estimation, description, notes=record.fit_notes)


def _unconstrained(fit: Fit) -> Fit:
    """Substitute out the constraints, which statsmodels keeps as extra, noise-free series."""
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
