"""UnobservedComponents, and state space models that have no adapter of their own."""

from typing import Any

from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.convergence import after_a_step
from tsdiag.adapters.innovations import clean_innovations
from tsdiag.adapters.sensitivity import by_derivatives, linearise
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.estimation import Estimation
from tsdiag.core.fit.record import Record


def adapt_components(fit: Fit) -> Record:
    """Count the free coefficients of the autoregressive component, and refit the rest too."""
    model = fit.model
    # The AR coefficients come last but for those of the regressors.
    last = model.k_params - model.k_exog * model.mle_regression
    model_df = int(fit.is_free[last - model.ar_order : last].sum())
    periods = [model.seasonal_periods or 0, *(model.freq_seasonal_periods or ())]
    record = _adapt(fit, "free AR parameters", model_df, periods)
    variances = [name for name in model.param_names if name.startswith("sigma2")]
    return record.with_source(blends_errors=len(variances) > 1)


def adapt_other(fit: Fit) -> Record:
    """Take model_df as 0; resampling refits every parameter that moves the innovations."""
    return _adapt(fit, "none counted", 0, getattr(fit.model, "seasonal_periods", None))


def _adapt(fit: Fit, counted: str, model_df: int, period: Any) -> Record:
    name, innovations = type(fit.model).__name__, clean_innovations(fit)
    description = Description(name, "standardised innovations", counted)
    if innovations.out_of_sample:
        return innovations.as_record(description, Estimation(), period=period)
    if (linearised := linearise(fit.parameters(), model_df)) is not None:
        estimation, whitening = linearised
        record = innovations.as_record(description, estimation, period=period, whitening=whitening)
        # The likelihood also fits the covariances, so the correlations are off their optimum.
        return record.with_representation(after_a_step(record)) if record.columns > 1 else record
    if innovations.values.ndim > 1:
        raise InfeasibleTestError(
            f"This {name} of several series varies in time, so the effect of its parameters on the "
            "innovations is not known. Pass results.standardized_forecasts_error.T, less its "
            "start-up, to hosking, with the model_df that you know."
        )
    estimation = by_derivatives(fit.parameters(), innovations.values, model_df)
    return innovations.as_record(description, estimation, period=period)
