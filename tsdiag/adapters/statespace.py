"""UnobservedComponents, and state space models that have no adapter of their own."""

from typing import Any

from tsdiag._notes import Code
from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.convergence import after_a_step
from tsdiag.adapters.innovations import clean_innovations
from tsdiag.adapters.sensitivity import linearise
from tsdiag.fit.description import Description
from tsdiag.fit.estimation import Estimation
from tsdiag.fit.record import Record


def adapt_components(fit: Fit) -> Record:
    """Count the free coefficients of the autoregressive component, and refit the rest too."""
    model = fit.model
    # The AR coefficients come last but for those of the regressors.
    last = model.k_params - model.k_exog * model.mle_regression
    model_df = int(fit.is_free[last - model.ar_order : last].sum())
    periods = [model.seasonal_periods or 0, *(model.freq_seasonal_periods or ())]
    return _adapt(fit, "free AR parameters", model_df, periods)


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
    note = Code.CONSERVATIVE(
        f"This {name} varies in time, so its parameters are neither counted nor refitted, and the "
        "p-values may be too large. Pass model_df if you know how many shape its autocorrelations."
    )
    return innovations.as_record(
        description, Estimation(), (note,), model_df=model_df, period=period
    )
