"""The notes that follow from a plan, whatever its outcome."""

from collections.abc import Iterator

import numpy as np

from tsdiag._cache import cached_per_object
from tsdiag._notes import Code, Note, Notes
from tsdiag.engine.batch import Batch
from tsdiag.fit.record import SUPPLY_COEFFICIENTS, Record
from tsdiag.nulls.bias import is_biased
from tsdiag.nulls.interface import Plan

_CLEAR = 2.5  # standard errors; a rule of thumb that white noise exceeds about 1% of the time
SPARSE_VALUES = "The values are sparse (mostly near one value, with a few spikes)"
_NO_REFIT = "Only model_df={} is known, so there is no model to refit in each replicate"
_REMEDY = "so this p-value is not valid and can be too small. Use method='bootstrap'."
_BIASED = Code.BIASED_FIT(
    f"The regressors or initial states bias the correlations of so short a series, {_REMEDY}"
)
_SMOOTHED = Code.BIASED_FIT(f"The seasonal filter itself correlates the residuals, {_REMEDY}")
_SPARSE = Code.SPARSE(f"{SPARSE_VALUES}, {_REMEDY}")


def plan_notes(plan: Plan) -> Notes:
    """Return the notes of one series' plan that need no result."""
    sample, statistic, null, record = plan.sample, plan.statistic, plan.null, plan.record
    assert record is not None
    notes, n, default_lags = plan.notes, record.nobs, plan.default_lags
    if null.resamples and not record.coefficients_known:
        note = Code.COEFFICIENTS_UNKNOWN(
            f"{_NO_REFIT.format(record.model_df)}, which matters little after this transform. To "
            f"refit, {SUPPLY_COEFFICIENTS}."
        )
        notes += (note,)
    adaptive, sign_free = plan.limit.chooses_lags, statistic.sign_free
    if plan.max_lag > n / 4 and not (adaptive and default_lags):
        note = Code.MANY_LAGS(
            f"{plan.max_lag} lags is more than a quarter of the {n} values; correlations that far "
            "out rest on few pairs."
        )
        notes += (note,)
    if not null.refits and is_biased(plan):
        is_filtered = sample.model is None or sample.model.estimation.prefilter is not None
        notes += (_SMOOTHED if is_filtered else _BIASED,)
    if sign_free:
        return (*notes, *_on_squares(plan, record))
    if not null.allows_sparse and plan.view.sparse:
        notes += (_SPARSE,)
    if default_lags and not adaptive and sample.columns == 1 and statistic.linear:
        notes += tuple(_overlooked_season(plan, record))
    return notes


def check_refit(plan: Plan, record: Record) -> None:
    """Refuse to resample if the fit matters and is not known."""
    if plan.model_df and not record.coefficients_known:
        raise ValueError(
            f"{_NO_REFIT.format(record.model_df)}. To resample, {SUPPLY_COEFFICIENTS}; or use "
            "method='auto' or 'robust'."
        )


def _overlooked_season(plan: Plan, record: Record) -> Iterator[Note]:
    if not plan.limit.notes_season or record.estimation.overlap:
        return
    period, m = record.period or (record.calendar and round(record.calendar[0])), plan.max_lag
    if not period or not m < period < record.nobs - 5:
        return
    correlation, z = _far_correlation(plan.view, period, m)
    if abs(z) > _CLEAR:
        source = "" if record.period else " that the dates give"
        fix = f"lags={period}" if record.period else f"period={period}"
        if period > record.nobs // 5 and not record.period:
            fix += f", lags={period}"
        yield Code.SEASON(
            f"The seasonal lag {period}{source} lies beyond the {m} lags tested, and is clearly "
            f"correlated (r = {correlation:.2f}). Pass {fix} to test it."
        )


@cached_per_object
def _far_correlation(sample: Batch, lag: int, near_lags: int) -> tuple[float, float]:
    """Return one autocorrelation and its z-score, allowing for ARCH effects and the near lags."""
    x, near = sample.white[0], sample.filled(near_lags)
    products = x[lag:] * x[:-lag]
    variance = max(products @ products, 1 / sample.nobs) * (1 + 2 * near @ near)
    return products.sum(), products.sum() / variance**0.5


def _on_squares(plan: Plan, record: Record) -> Iterator[Note]:
    sample, n = plan.sample, record.nobs
    if record.estimation.variance:
        yield Code.FITTED_VARIANCE(
            "The variance was modelled too (GARCH). Of the tests on squares only Li and Mak's, "
            "li_mak, allows for that: the p-values of the others are too large."
        )
    if not plan.statistic.demean and sample.columns == 1:
        shift = abs(sample.data.sum()) / n / (sample.norm[0] / np.sqrt(n))
        if shift > max(0.1, 3.5 / np.sqrt(n)):
            yield Code.NONZERO_MEAN(
                f"The mean is {shift:.2g} standard deviations from zero, so squares partly "
                "mirror the values themselves. Centre them, or give the test itself demean=True."
            )
