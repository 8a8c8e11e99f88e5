"""Separates outliers from the other parts of a series. Each can pass for the other."""

from typing import NamedTuple

import numpy as np
from scipy import special

from tsdiag.core.engine.batch import Batch
from tsdiag.core.fit.estimation import Estimation
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import is_integrated
from tsdiag.core.kernels.filters import apply_filter
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array
from tsdiag.modeling.decomposition.level import LONGEST_PATCH
from tsdiag.modeling.decomposition.parts import Parts
from tsdiag.modeling.decomposition.variance import Change
from tsdiag.modeling.outliers.behind import outliers_behind_fit, shifts_behind_smoother
from tsdiag.modeling.outliers.counts import beyond_counts, dwarfing, has_counts
from tsdiag.modeling.outliers.events import (
    ADDITIVE,
    LEVEL_SHIFT,
    TRANSIENT,
    Event,
    decayed,
    total_effect,
)
from tsdiag.modeling.outliers.interventions import EXTRA_LAGS, LONG, Interventions, Outlier
from tsdiag.modeling.outliers.search import EVENT_COST, MOST_EVENTS, Search
from tsdiag.modeling.outliers.stretches import in_stretches
from tsdiag.modeling.outliers.variance import beyond_variance

_SHORTEST = 12  # a rule of thumb: fewer values give no usable robust scale
# A search is needed only beyond the standard errors that so many of n normal values would exceed.
# The estimates of a model that smooths its level have taken up much of a shift.
_SCREEN, _SCREEN_OF_SHIFTS, _LEAST_SCREEN = 0.015, 0.19, 3.8
_SMOOTHS = 0.15  # the share of a step that such a model leaves in the next residual
_HUGE, _FEW = 12.0, 4  # median absolute values, or eight standard deviations; outliers
_WILD = 10.0  # times the root of the other residuals' sum of squares
_RECENT = 6  # values; after more, a shift has shown that it lasts
_TOO_SHORT = Code.SHORT_SERIES(f"Outliers cannot be told from chance in under {_SHORTEST} values.")
_COUNTS = Code.SPARSE("The values or their changes are sparse, so their spikes are not outliers.")
_BENT = Code.OUTLIERS("The outliers have distorted the estimates, so only a refit can show more.")
_TOO_MANY = Code.OUTLIERS(f"The search stops at {MOST_EVENTS} outliers, so there may be more.")


class Separated(NamedTuple):
    """The outliers in time order, and the parts of the residuals without the sudden ones.

    If a series' spread grows with its level, `parts` are those of its log or its square root.
    """

    outliers: list[Outlier]
    parts: Parts
    untransformed: Parts
    notes: Notes = ()
    needs_refit: bool = False  # before anything else can be told; `parts` still has the outliers


def separate(
    record: Record, alpha: float, progress: bool = False, sample: Batch | None = None
) -> Separated:
    """`sample` is that of the record, if its correlations are at hand."""
    parts = Parts(record, alpha, sample=sample)
    if record.nobs < _SHORTEST:
        return Separated([], parts, parts, (_TOO_SHORT,))

    def search(other: Record) -> list[Outlier]:
        return separate(other, alpha).outliers

    if record.estimation.is_detrended and (behind := shifts_behind_smoother(record, search)):
        return Separated(behind, parts, parts)
    if behind := outliers_behind_fit(parts, search):
        return Separated(behind, parts, parts, (_BENT,), needs_refit=True)
    if record.is_fitted or not (growth := parts.variances.get(Change.WITH_LEVEL)):
        return _search(parts, progress)
    y, power = record.values, growth.power
    transformed = special.boxcox(np.nan_to_num(y / record.magnitude, nan=1), power)
    own = record.with_values(transformed, record.estimation)
    found = _search(Parts(own._replace(source=own.source._replace(data=None)), alpha), progress)

    def in_units(outlier: Outlier) -> Outlier:
        value = transformed[outlier.time]
        ends = special.inv_boxcox(
            np.maximum([value - outlier.size, value], -1 / (power + 1e-9)), power
        )
        return outlier._replace(size=float(ends[1] - ends[0]) * record.magnitude)

    return found._replace(outliers=[*map(in_units, found.outliers)], untransformed=parts)


def _search(parts: Parts, progress: bool) -> Separated:
    """Search what the parts leave; then take apart again what the outliers leave."""
    parts = parts.confirmed()
    record, alpha = parts.record, parts.alpha
    if is_counts := has_counts(record, parts):
        sudden = [outlier for outlier in dwarfing(record) if outlier.pvalue <= alpha]
    else:
        sudden = _beside_wild(parts, _sudden(parts, progress))
    if parts.level.shifts and not sudden and not is_counts and len(parts.x) <= LONG:
        sudden = _transients_for_shifts(parts)
    if sudden and (cleaned := _without(record, parts, sudden)) is not None:
        parts = Parts(cleaned, alpha).confirmed()
    # In residuals that were differenced, a step is a change of slope.
    shifts = [
        Outlier(
            shift.time, LEVEL_SHIFT, shift.size * parts.base.unit, shift.statistic, shift.pvalue
        )
        for shift in parts.level.shifts
        if not (shift.is_jump or is_integrated(parts.base.record.source))
        and (shift.time, LEVEL_SHIFT) not in {outlier[:2] for outlier in sudden}
    ]
    notes = (_COUNTS,) * (is_counts and not sudden) + (_TOO_MANY,) * (len(sudden) == MOST_EVENTS)
    outliers = sorted(sudden + shifts)
    if outliers and len(parts.x) <= LONG:
        outliers = _estimated(record, parts, sudden, shifts)
    outliers = _with_ended_shift(outliers, len(parts.x) - 1)
    return Separated(outliers, parts, parts, notes)


def _sudden(parts: Parts, progress: bool = False) -> list[Outlier]:
    if not parts.is_random:
        return []
    if (behind := _behind_variance(parts)) or not _stands_out(parts):
        return beyond_counts(parts.record, behind)
    remainder, lost = _remainder(parts, parts.adjusted)
    scale = np.broadcast_to(parts.scale(), len(parts.x))[lost:]
    found = in_stretches(remainder, scale, parts.alpha, progress)
    found = [outlier._replace(time=outlier.time + lost) for outlier in found]
    return beyond_counts(parts.record, beyond_variance(parts, found))


def is_wild(outlier: Outlier, nobs: int) -> bool:
    """Tell whether an outlier sets the scale of the residuals, and decides all that is fitted."""
    return bool(abs(outlier.statistic) > _WILD * nobs**0.5)


def _beside_wild(parts: Parts, found: list[Outlier]) -> list[Outlier]:
    """Search again for the lesser outliers, once the parts are free of the wild ones."""
    wild = [outlier for outlier in found if is_wild(outlier, parts.record.nobs)]
    if not 0 < len(wild) < len(found) or (cleaned := _without(parts.record, parts, wild)) is None:
        return found
    lesser, times = _sudden(Parts(cleaned, parts.alpha).confirmed()), {o.time for o in wild}
    return sorted(wild + [outlier for outlier in lesser if outlier.time not in times])


def _behind_variance(parts: Parts) -> list[Outlier]:
    """Return the outliers whose echoes are all there is to a change in the variance."""
    changes, (white, observed) = {Change.SHIFT, Change.CLUSTERING}, parts.white
    # Seasonal dummies pass a part of one value on to all others of its phase.
    changes |= {Change.SEASONAL} if parts.record.estimation.regressors is not None else set()
    sizes = np.abs(white[observed])
    if (
        len(white) > LONG
        or not changes & {*parts.variances}
        or sizes.max() < _HUGE * np.median(sizes)
    ):
        return []
    remainder, lost = _remainder(parts, parts.adjusted)
    found = Search(remainder, np.ones(len(white) - lost), parts.alpha).run(is_steady=True)
    found = [outlier._replace(time=outlier.time + lost) for outlier in found]
    most = 1 if Change.SEASONAL in changes & {*parts.variances} else _FEW
    if not 0 < len(found) <= most or (cleaned := _without(parts.record, parts, found)) is None:
        return []
    return [] if changes & {*Parts(cleaned, parts.alpha).variances} else found


def _with_ended_shift(outliers: list[Outlier], last: int) -> list[Outlier]:
    """A last value that is back at the old level ends a shift, and is not the odd one out."""
    if len(outliers) < 2:
        return outliers
    *earlier, shift, end = outliers
    cancels = abs(shift.size + end.size) < abs(shift.size) / 2
    if not (cancels and shift.kind == LEVEL_SHIFT and end.time == last > shift.time):
        return outliers
    if last - shift.time <= LONGEST_PATCH:
        return earlier + [shift._replace(time=t, kind=ADDITIVE) for t in range(shift.time, last)]
    if last - shift.time <= _RECENT:
        return [*earlier, shift, end._replace(kind=LEVEL_SHIFT)]
    return outliers


def _stands_out(parts: Parts) -> bool:
    """Screen every time for each kind of event, without refitting anything."""
    source, (white, observed) = parts.base.record.source, parts.white
    numerator, x = np.convolve(source.numerator, parts.filter), white / parts.scale()
    rows = np.zeros((2, len(x)))
    rows[0], rows[1, 0] = x[::-1] * (0.8 * observed.sum() / np.abs(x).sum()), 1
    rows = apply_filter(numerator, source.denominator, rows)
    usual = max(-special.ndtri(_SCREEN / len(x)), _LEAST_SCREEN)
    smooths = is_integrated(source) and rows[1, :2].sum() > _SMOOTHS
    of_shifts = -special.ndtri(_SCREEN_OF_SHIFTS / len(x)) if smooths else usual
    for kind, threshold in enumerate([usual, usual, of_shifts]):
        products, response = decayed(rows, kind)
        if (products**2 > threshold**2 * (response**2).cumsum()).any():
            return True
    return False


def _transients_for_shifts(parts: Parts) -> list[Outlier]:
    """Return the transients that were taken for level shifts, if there are any."""
    if not parts.is_random:
        return []
    scale = np.broadcast_to(parts.scale(), len(parts.x))
    found = [o for o in Search(parts.record, scale, parts.alpha).run() if o.kind == TRANSIENT]
    if not found or (cleaned := _without(parts.record, parts, found)) is None:
        return []
    rest = Parts(cleaned, parts.alpha)
    spreads = [own.base.unit * own.white[0][own.white[1]].std() for own in (rest, parts)]
    loss = 2 * parts.record.nobs * np.log(spreads[0] / spreads[1] + 1e-300)
    fits_worse = loss > EVENT_COST * max(len(parts.level.shifts) - len(found), 0.5)
    return [] if rest.level.moves or fits_worse else found


def _remainder(parts: Parts, x: Array) -> tuple[Record, int]:
    """Return `x` as residuals that the search can whiten, and how many first values they lack."""
    record, polynomial = parts.base.record, parts.filter
    values = x * parts.base.unit * parts.observed
    if len(polynomial) <= EXTRA_LAGS + 1 and len(parts.long_filter) == 1:
        is_whole = not (parts.level.moves or parts.seasons.found)
        estimation = record.estimation if is_whole else record.estimation.without_lagged()
        return record.with_values(values, estimation), 0
    source, lost = record.source, len(polynomial) - 1
    values = apply_filter(polynomial, np.ones(1), x * parts.base.unit)[lost:]
    observed = parts.white[1][lost:]
    return record._replace(
        values=np.where(observed, values, np.nan),
        observed=None if observed.all() else observed,
        nobs=int(observed.sum()),
        magnitude=np.abs(values[observed]).max(),
        estimation=Estimation(prefilter=record.estimation.prefilter),
        source=source._replace(
            numerator=np.convolve(source.numerator, polynomial),
            start=source.start + lost,
            dropped=source.dropped + lost,
        ),
    ), lost


def _without(record: Record, parts: Parts, outliers: list[Outlier]) -> Record | None:
    """Return the residuals of the model refitted with the outliers; None if nothing is left."""
    source, n = record.source, len(record.values)
    times, kinds, sizes = np.array(outliers).T[:3]
    effect = total_effect(
        times.astype(int) + source.start, kinds.astype(int), sizes, source.start + n
    )
    values = record.values - apply_filter(source.numerator, source.denominator, effect)[-n:]
    if parts.model.order:
        mean = np.nanmean(values)
        rows = np.nan_to_num(values - mean)[None] / parts.unit
        stepped, gradient = parts.model.step(rows)[0], record.estimation.dynamics.gradient
        # The step changes the filter, and so the mean that passes through it.
        coefs = np.linalg.lstsq(gradient(rows).T, rows[0] - stepped, rcond=None)[0]
        gain = 1 - coefs @ gradient(np.ones((1, n)))[:, -1]
        values = stepped * parts.unit + mean * np.clip(gain, 0, 3)
    if np.nanstd(values / record.magnitude) < 1e-12:
        return None
    if source.data is not None and len(source.data) >= len(effect):
        data = source.data.copy()
        data[: len(effect)] -= effect * np.nanmedian(source.unit)
        source = source._replace(data=data)
    cleaned = record.with_values(np.nan_to_num(values), record.estimation.without_lagged())
    return cleaned._replace(source=source)


def _estimated(
    record: Record, parts: Parts, sudden: list[Outlier], shifts: list[Outlier]
) -> list[Outlier]:
    """Estimate the sizes again, jointly and through the model's filter, now that all is known."""
    n, level, lost, kept = len(parts.x), parts.level, 0, []
    if min(level.trend, level.unit_root) < 1 or parts.base.seasons.found:
        steps = sum(shift.size * (np.arange(n) >= shift.time) for shift in shifts)
        record, lost = _remainder(parts, parts.adjusted + steps / parts.base.unit)
        kept, sudden = sudden, []
    if not (outliers := sorted(sudden + shifts)):
        return kept
    model = Interventions(record, np.broadcast_to(parts.scale(), n)[lost:], parts.alpha)
    again = model.estimate([Event(max(o.time - lost, min(o.time, 0)), o.kind) for o in outliers])
    pairs = zip(outliers, again, strict=True)
    return sorted(kept + [old._replace(size=o.size, statistic=o.statistic) for old, o in pairs])
