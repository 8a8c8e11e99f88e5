"""GLM and RLM: regressions fitted by reweighted least squares."""

import numpy as np

from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.regression import with_own_lags
from tsdiag.fit.description import Description
from tsdiag.fit.estimation import Estimation, RegressionMean
from tsdiag.fit.record import Record


def adapt_glm(fit: Fit) -> Record:
    """Test the Pearson residuals; the regressors carry the weights of the last iteration."""
    model, family = fit.model, fit.model.family
    if hasattr(model, "groups") or np.ptp(getattr(model, "freq_weights", 1)) > 0:
        raise ValueError(
            f"data is a {type(model).__name__} with groups or frequency weights, so its rows are "
            "not one series in time. Pass the residuals of one series, or use test_panel."
        )
    mean = np.asarray(fit.results.mu)
    weights = model.var_weights * model.n_trials
    # A row without weight was not fitted, and is a gap.
    unit = np.sqrt(family.variance(mean) / np.where(weights > 0, weights, np.nan))
    raw_errors = model.endog - mean
    regressors = model.exog.T / (family.link.deriv(mean) * unit)
    description = Description(
        f"{type(family).__name__} GLM", "Pearson residuals", "regressors are not counted"
    )
    estimation = Estimation(mean=RegressionMean(regressors))
    record = fit.residuals(
        raw_errors / unit, description, estimation, raw_errors=raw_errors, unit=unit
    )
    if (data := record.source.data) is not None and data.ndim > 1:
        # Successes and failures were given as two columns.
        shares = data[:, 0] / data.sum(axis=1)
        record = record._replace(source=record.source._replace(data=shares))
    return record


def adapt_rlm(fit: Fit) -> Record:
    model, params = fit.model, np.asarray(fit.results.params)
    description = Description("RLM", "residuals", "regressors are not counted")
    estimation = Estimation(mean=RegressionMean(model.exog.T.copy()))
    record = fit.residuals(model.endog - model.exog @ params, description, estimation)
    return with_own_lags(record, model, params)
