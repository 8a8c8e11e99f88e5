"""UnobservedComponents, and state space models that have no adapter of their own."""

from typing import Any

from statsmodels.regression.recursive_ls import RecursiveLS

from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.innovations import Innovations, clean_innovations
from tsdiag.adapters.sensitivity import Sensitivity, sensitivity_of
from tsdiag.fit.estimation import Estimation
from tsdiag.fit.record import Origin, Record


def adapt_components(fit: Fit) -> Record:
    """Count the free coefficients of the autoregressive component, and refit the rest too."""
    model = fit.model
    names = {f"ar.L{lag + 1}" for lag in range(model.ar_order)} - set(fit.results.fixed_params)
    periods = [model.seasonal_periods or 0, *(model.freq_seasonal_periods or ())]
    return _adapt(fit, "free AR parameters", len(names), periods)


def adapt_other(fit: Fit) -> Record:
    """Count nothing, and refit whatever the innovations respond to."""
    return _adapt(fit, "none counted", 0, getattr(fit.model, "seasonal_periods", None))


def _adapt(fit: Fit, counted: str, model_df: int, period: Any) -> Record:
    innovations, name = clean_innovations(fit), type(fit.model).__name__
    model_df *= not innovations.out_of_sample
    (estimation, whitening), notes = _sensitivity(fit, innovations, model_df), innovations.notes
    if estimation is None:
        notes += (
            f"This {name} varies in time, so its parameters are neither counted nor refitted, and "
            "the p-values may be too large. Pass model_df if you know how many shape its "
            "autocorrelations.",
        )
    miscounted = estimation is not None and estimation.order != model_df
    origin = Origin(
        name, "standardised innovations", counted, innovations.dropped, notes, miscounted=miscounted
    )
    return fit.residuals(
        innovations.values,
        origin,
        estimation,
        model_df=model_df,
        period=period,
        misfit=innovations.misfit,
        whitening=whitening,
        unit=innovations.unit,
    )


def _sensitivity(fit: Fit, innovations: Innovations, model_df: int) -> Sensitivity:
    # Recursive residuals owe nothing to later data: the coefficients are states.
    if innovations.out_of_sample or isinstance(fit.model, RecursiveLS):
        return Sensitivity(Estimation(counted=0))
    return sensitivity_of(fit.parameters(), model_df)
