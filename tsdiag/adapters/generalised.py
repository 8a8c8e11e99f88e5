"""GLM, RLM and the discrete models: regressions fitted by reweighted least squares."""

import numpy as np
from statsmodels.discrete.discrete_model import BinaryModel
from statsmodels.genmod.families import Gaussian

from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.convergence import UNCONVERGED, stopped_short
from tsdiag.adapters.regression import (
    fitted_rows,
    mean_of,
    with_coefficients,
    with_feedback,
    with_own_lags,
    without_errors,
)
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.estimation import Estimation
from tsdiag.core.fit.record import Record
from tsdiag.core.typing import Array

_ABSURD = 1e10  # a squared Pearson residual that only a diverged optimiser leaves
_UNCOUNTED = "regressors are not counted"


def adapt_glm(fit: Fit) -> Record:
    model, family = fit.model, fit.model.family
    if np.ptp(getattr(model, "freq_weights", 1)) > 0:
        raise ValueError(
            f"data is a {type(model).__name__} with frequency weights, so its rows are not one "
            "series in time. Pass the residuals of one series, or use test_panel."
        )
    mean, weights = np.asarray(fit.results.mu), model.var_weights * model.n_trials
    # A row without weight was not fitted, and is a gap.
    variance = family.variance(mean) / np.where(weights > 0, weights, np.nan)
    name = f"{type(family).__name__} GLM"
    record = _pearson(fit, name, mean, variance, 1 / family.link.deriv(mean))
    if (data := record.source.data) is not None and data.ndim > 1:
        # Successes and failures were given as two columns.
        shares = data[:, 0] / data.sum(axis=1)
        record = record.with_source(data=shares)
    return record


def adapt_gam(fit: Fit) -> Record:
    """A penalty shrinks the estimates, so that a least-squares sandwich does not describe them."""
    return adapt_glm(fit).with_source(coefficients=None)


def adapt_discrete(fit: Fit) -> Record:
    """Poisson, negative binomial, logit and probit models, as the GLM of the same mean."""
    model, params = fit.model, np.asarray(fit.results.params)
    mean = slope = variance = np.asarray(model.predict(params))
    if isinstance(model, BinaryModel):
        variance = np.maximum(mean * (1 - mean), 1e-12)
        slope = model.pdf(model.exog @ params + getattr(model, "offset", 0))
    elif (method := getattr(model, "loglike_method", None)) == "geometric":
        variance = mean + mean**2
    elif len(params) > model.exog.shape[1]:
        power = 1 if method == "nb1" else getattr(model, "parameterization", 2)
        variance = mean + params[-1] * mean**power
    with np.errstate(all="ignore"):
        sizes = np.square(model.endog - mean) / variance
    if not 0 <= sizes.min() <= sizes.max() < _ABSURD:
        raise InfeasibleTestError(
            "data is a failed fit: its variances are not positive, or far too small. Fit it again "
            "with other start_params, or with fewer regressors."
        )
    record = _pearson(fit, type(model).__name__, mean, variance, slope)
    return record._replace(notes=record.notes + (UNCONVERGED,) * stopped_short(fit.results))


def _pearson(fit: Fit, name: str, mean: Array, variance: Array, slope: Array) -> Record:
    """Test the Pearson residuals; `slope` is that of the mean in the linear predictor."""
    model, unit = fit.model, np.sqrt(variance)
    raw_errors, description = model.endog - mean, Description(name, "Pearson residuals", _UNCOUNTED)
    regressors = fitted_rows(fit, model.exog.T * (slope / unit), raw_errors / unit)
    estimation = Estimation(mean=mean_of(model, regressors))
    record = fit.residuals(
        raw_errors / unit, description, estimation, raw_errors=raw_errors, unit=unit
    )
    is_normal = isinstance(getattr(model, "family", None), Gaussian)
    record = with_coefficients(record.with_source(assumes_normal=is_normal), fit)
    is_binary = np.isin(model.endog, [0, 1]).all() and not is_normal
    if is_binary and (np.abs(raw_errors) < 0.5).all():
        record = without_errors(record, "the regressors separate the outcomes perfectly")
    return with_feedback(record, model)


def adapt_rlm(fit: Fit) -> Record:
    model, params, scale = fit.model, np.asarray(fit.results.params), fit.results.scale
    values, estimation = (
        model.endog - model.exog @ params,
        Estimation(mean=mean_of(model, model.exog.T.copy())),
    )
    record = fit.residuals(values, Description("RLM", "residuals", _UNCOUNTED), estimation)
    if scale > 0 and (slope := np.mean(model.M.psi_deriv(values / scale))) > 0:
        record = with_coefficients(record, fit, scale * model.M.psi(values / scale) / slope)
    return with_own_lags(record, model, params)
