"""UnobservedComponents, and state space models that have no adapter of their own."""

from tsdiag.adapters.fit import Fit
from tsdiag.adapters.innovations import clean_innovations
from tsdiag.data.record import Origin, Record


def adapt_components(fit: Fit) -> Record:
    """Count the free coefficients of the autoregressive component."""
    model, innovations = fit.model, clean_innovations(fit)
    names = {f"ar.L{lag + 1}" for lag in range(model.ar_order)} - set(fit.results.fixed_params)
    note = (
        "model_df leaves out the estimated variances and cycle parameters, and resampling does "
        "not refit them, so the p-values are somewhat too large."
    )
    origin = Origin(
        "UnobservedComponents",
        "standardised innovations",
        "free AR parameters",
        innovations.dropped,
        innovations.notes if innovations.out_of_sample else (*innovations.notes, note),
    )
    periods = [model.seasonal_periods or 0, *(model.freq_seasonal_periods or ())]
    model_df = 0 if innovations.out_of_sample else len(names)
    return fit.residuals(
        innovations.values,
        origin,
        model_df=model_df,
        period=round(max(periods)),
        misfit=innovations.misfit,
    )


def adapt_other(fit: Fit) -> Record:
    """Test the innovations, and say that nothing is known of the parameters."""
    innovations, name = clean_innovations(fit), type(fit.model).__name__
    note = (
        f"tsdiag does not know which parameters of a {name} shape its autocorrelations, so it "
        "counts and refits none, and the p-values may be too large. Pass model_df if you do."
    )
    notes = (*innovations.notes, note)
    origin = Origin(name, "standardised innovations", "none known", innovations.dropped, notes)
    period = getattr(fit.model, "seasonal_periods", None)
    return fit.residuals(innovations.values, origin, period=period, misfit=innovations.misfit)
