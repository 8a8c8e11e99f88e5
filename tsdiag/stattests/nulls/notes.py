"""The notes that follow from a plan, whatever its outcome."""

from collections.abc import Iterator

from tsdiag.core.fit.record import SUPPLY_COEFFICIENTS, Record
from tsdiag.core.notes import Code, Note, Notes
from tsdiag.stattests.nulls import facts
from tsdiag.stattests.nulls.interface import USE_AUTO, Plan

_NO_REFIT = "Only model_df={} is known, so there is no model to refit in each replicate"
_INVALID = f"so the method that you named is not valid. {USE_AUTO}"
_BIASED = Code.BIASED_FIT(f"The fit itself biases the correlations of its residuals, {_INVALID}")
_SPARSE = Code.SPARSE(
    f"The values are sparse (mostly near one value, with a few spikes), {_INVALID}"
)
_MISCOUNTED = Code.REGRESSORS(f"The degrees of freedom do not suit this model, {_INVALID}")
_FITTED_VARIANCE = Code.FITTED_VARIANCE(f"The variance was modelled too (GARCH), {_INVALID}")
_HETEROSKEDASTIC = Code.ARCH_EFFECTS(f"The variance changes over time, {_INVALID}")
_NON_NORMAL = Code.NON_NORMAL(f"The values are skewed or heavy-tailed, {_INVALID}")
_FLAT = Code.COEFFICIENTS_UNKNOWN(
    "Without the model's coefficients the ACF and PACF bands are flat, which is too wide at low "
    f"lags. For the right ones, {SUPPLY_COEFFICIENTS}."
)


def plan_notes(plan: Plan) -> Notes:
    """Return the notes of one series' plan that need no result."""
    record = plan.record
    assert record is not None
    notes = list(plan.notes)
    if plan.automatic and plan.limit.is_per_lag and not plan.coefficients_known:
        notes.append(_FLAT)
    elif plan.null.resamples and not record.coefficients_known:
        text = f"{_NO_REFIT.format(record.model_df)}. To refit, {SUPPLY_COEFFICIENTS}."
        notes.append(Code.COEFFICIENTS_UNKNOWN(text))
    if plan.max_lag > record.nobs / 4 and not plan.default_lags:
        text = (
            f"{plan.max_lag} lags is more than a quarter of the {record.nobs} values; correlations "
            "that far out rest on few pairs."
        )
        notes.append(Code.MANY_LAGS(text))
    if not plan.automatic:
        notes += [*plan.null.caveats(plan), *_on_named_method(plan)]
    return tuple(notes)


def variance_notes(plan: Plan) -> Notes:
    """Return a report's note on a named method that assumes a constant variance, if it changes."""
    is_assumed = not (plan.automatic or plan.null.allows_changing_variance)
    return (_HETEROSKEDASTIC,) if is_assumed and facts.heteroskedastic(plan) else ()


def check_refit(plan: Plan, record: Record) -> None:
    """Refuse a named method that resamples, if the fit matters and is not known."""
    needs_refit = not (plan.automatic and plan.limit.is_known)
    if needs_refit and plan.model_df and not record.coefficients_known:
        raise ValueError(
            f"{_NO_REFIT.format(record.model_df)}. To resample, {SUPPLY_COEFFICIENTS}; or use "
            "method='auto' or 'robust'."
        )


def _on_named_method(plan: Plan) -> Iterator[Note]:
    null, is_on_squares = plan.null, plan.statistic.sign_free
    if plan.fitted and facts.biased(plan):
        yield _BIASED
    if plan.fitted and not null.resamples:
        other = plan.sample.representation
        if facts.miscounted(plan.on(other[1]) if other else plan):
            yield _MISCOUNTED
    if not is_on_squares:
        if not null.allows_sparse and facts.sparse(plan):
            yield _SPARSE
    elif not null.refits and facts.fitted_variance(plan):
        yield _FITTED_VARIANCE
    elif null.assumes_normal_squares and facts.non_normal(plan):
        yield _NON_NORMAL
