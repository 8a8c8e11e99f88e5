"""UnobservedComponents, and state space models that have no adapter of their own."""

from typing import Any

from tsdiag._notes import Code
from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.innovations import Innovations, clean_innovations
from tsdiag.adapters.sensitivity import Sensitivity, sensitivity_of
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
    """Count nothing, and refit whatever the innovations respond to."""
    return _adapt(fit, "none counted", 0, getattr(fit.model, "seasonal_periods", None))


def _adapt(fit: Fit, counted: str, model_df: int, period: Any) -> Record:
    innovations = clean_innovations(fit)
    if innovations.out_of_sample:
        return as_record(fit, innovations, Sensitivity(Estimation()), counted, 0, period)
    sensitivity = sensitivity_of(fit.parameters(), model_df)
    return as_record(fit, innovations, sensitivity, counted, model_df, period)


def as_record(
    fit: Fit,
    innovations: Innovations,
    sensitivity: Sensitivity,
    counted: str = "none counted",
    model_df: int = 0,
    period: Any = None,
) -> Record:
    """Return the innovations of a state space fit, with their response to its parameters."""
    name = type(fit.model).__name__
    varying = Code.CONSERVATIVE(
        f"This {name} varies in time, so its parameters are neither counted nor refitted, and the "
        "p-values may be too large. Pass model_df if you know how many shape its autocorrelations."
    )
    return fit.residuals(
        innovations.values,
        Description(name, "standardised innovations", counted),
        sensitivity.estimation,
        model_df=model_df,
        period=period,
        dropped=innovations.dropped,
        notes=innovations.notes + (varying,) * (sensitivity.estimation is None),
        misfit=innovations.misfit,
        whitening=sensitivity.whitening,
        unit=innovations.unit,
    )
