"""The steps of the search: the transform, the Fourier terms, the differences, the outliers."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tsdiag._notes import Code, Note
from tsdiag._typing import Array
from tsdiag.errors import InfeasibleTestError
from tsdiag.fit.record import Record
from tsdiag.identify import differencing
from tsdiag.identify.fourier import Fourier
from tsdiag.identify.model import Model
from tsdiag.identify.ranking import rank
from tsdiag.identify.regression import Differences, Regression
from tsdiag.inputs.values import safe_factor
from tsdiag.outliers.api import search
from tsdiag.outliers.events import KINDS, Event, regressor

SHORTEST = 10
_PERSISTENT, _SEASONALLY_PERSISTENT = 0.75, 0.6
_KEPT = 3.5  # the t statistic that keeps an outlier in the model
_ROUNDS = 3


class Options(NamedTuple):
    """`d` and `seasonal_d` are None where they are to be chosen."""

    orders: Array
    d: int | None
    seasonal_d: int | None
    period: int
    ic: str
    progress: bool


class Choice(NamedTuple):
    """A model, and the reasons for its differences: the seasonal one first, if there is one."""

    model: Model
    reasons: list[str]

    def sentences(self) -> tuple[str, ...]:
        d, seasonal_d, _ = self.model.ranking.differences
        orders = [f"D = {seasonal_d}", f"d = {d}"][-len(self.reasons) :]
        return tuple(f"{order}: {why}" for order, why in zip(orders, self.reasons, strict=True))


def first_differences(regression: Regression, options: Options) -> tuple[Differences, list[str]]:
    """Choose the differences by tests on the errors of the regression."""
    period, d, seasonal_d = options.period, options.d, options.seasonal_d
    unit = regression._replace(y=regression.y * safe_factor(np.nanmax(np.abs(regression.y))))
    errors = unit.y if unit.is_plain else unit.pilot(Differences(0, 0, period)).errors
    reasons = []
    if period > 1:
        reason = "as given."
        if seasonal_d is None:
            seasonal_d, reason = differencing.choose_seasonal(errors, period)
        reasons.append(reason)
    seasonal_d = seasonal_d or 0
    require_length(
        int((~np.isnan(unit.y)).sum()) - seasonal_d * period - (d or 0), " after differencing"
    )
    reason = "as given."
    if d is None:
        adjusted = differencing.difference(errors, 0, seasonal_d, period)
        d, reason = differencing.choose_ordinary(adjusted, errors, 1 if seasonal_d else 2)
    return Differences(d, seasonal_d, period), [*reasons, reason]


def choose(regression: Regression, options: Options) -> Choice:
    """Rank the candidates, and let the best of them correct the tests' differences."""
    differences, reasons = first_differences(regression, options)

    def best(differences: Differences) -> Model:
        return Model(rank(regression, options.orders, differences, options.ic, options.progress))

    model = best(differences)
    if options.d is None and (d := differences.d) and model.ranking.overdifferenced:
        reasons[-1] += (
            f" But the best model for d = {d} undoes a difference with a unit MA root, so one "
            "fewer is taken."
        )
        return Choice(best(differences._replace(d=d - 1)), reasons)
    for _ in range(2):
        if (more := _one_more(model, options)) is None:
            break
        try:
            rival = best(more)
        except ValueError:  # too short, or the difference removes a regressor
            break
        extra = sum(more.lags) - sum(model.ranking.differences.lags)
        if (
            extra < 0
            or rival.criterion_after(0) >= model.criterion_after(extra)
            or rival.ranking.overdifferenced
        ):
            break
        seasonal = more.seasonal > model.ranking.differences.seasonal
        reasons[0 if seasonal else -1] += (
            " But the best model is then nearly integrated, and on the same values the one with "
            "that difference has the lower BIC."
        )
        if seasonal and more.d != model.ranking.differences.d:
            reasons[-1] = "the seasonal difference takes the place of one."
        model = rival
    return Choice(model, reasons)


def _one_more(model: Model, options: Options) -> Differences | None:
    """Return the differences that a seasonal model's AR terms all but take, if they are open."""
    (d, seasonal_d, period), factors = model.ranking.differences, model.ranking.factors
    ordinary, seasonal = (1 - factors[i].polynomial.sum() for i in (0, 2))
    if (
        period > 1
        and options.seasonal_d is None
        and not seasonal_d
        and seasonal > _SEASONALLY_PERSISTENT
    ):
        return Differences(min(d, 1) if options.d is None else d, 1, period)
    if seasonal_d == 1 and options.d is None and not d and ordinary > _PERSISTENT:
        return Differences(1, 1, period)
    return None


def with_events(regression: Regression, events: list[Event], first: int = 0) -> Regression:
    """Add a regressor for each outlier, named by its row among the user's."""
    rows = np.reshape(
        [regressor(event, len(regression.y)) for event in events], (-1, len(regression.y))
    )
    return regression.with_rows(rows, [f"{KINDS[kind]}_{first + time}" for time, kind in events])


def events_in(record: Record) -> list[Event]:
    """Return the outliers of some residuals, by their place in the series."""
    found = search(record)[0].to_frame()
    return [
        Event(int(time), KINDS.index(kind))
        for time, kind in zip(found.position, found.kind, strict=True)
    ]


def choose_with_outliers(
    regression: Regression, options: Options, first: int
) -> tuple[Choice, list[Event]]:
    """Search, add the outliers as regressors, and search again until none are new."""
    choice, tried = choose(regression, options), set()
    events: list[Event] = []
    for turn in range(_ROUNDS):
        found = events_in(choice.model.residuals())
        if turn == 0 and choice.model.order[1] and not choice.model.seasonal_order[1]:
            # A difference that a level shift called for turns the shift into one large step.
            errors = regression.pilot(Differences(0, 0, 1)).errors + 0 * regression.y
            shifts = [event for event in events_in(Record.read(errors)) if event.kind == 2]
            found = shifts + [e for e in found if all(abs(e.time - s.time) > 1 for s in shifts)]
        if not (new := [event for event in found if event not in tried]):
            break
        tried.update(new)
        events = _independent(regression, [*events, *new], choice.model.ranking.differences)
        choice = choose(with_events(regression, events, first), options)
        strong = np.abs(choice.model.slopes[1][len(regression.x) :]) > _KEPT
        if not strong.all():
            events = [event for event, keep in zip(events, strong, strict=True) if keep]
            choice = choose(with_events(regression, events, first), options)
    return choice, events


def _independent(
    regression: Regression, events: list[Event], differences: Differences
) -> list[Event]:
    """Keep the events that the model can tell from its other regressors."""
    kept: list[Event] = []
    for event in events:
        with suppress(ValueError):
            for option in (differences, Differences(0, 0, 1)):
                with_events(regression, [*kept, event]).needs_constant(option)
            kept.append(event)
    return sorted(kept)


def without_absorbed(
    regression: Regression, options: Options, notes: list[Note]
) -> tuple[Regression, tuple[int, ...]]:
    """Drop the regressors whose work the search's own differences do; give those that are kept."""
    kept = list(range(len(regression.x)))
    if not kept:
        return regression, ()
    differences = first_differences(regression, options)[0]
    given = Differences(options.d or 0, options.seasonal_d or 0, options.period)
    regression.needs_constant(given)
    while group := regression.collinear_after(differences):
        last = group[-1]
        note = Code.REGRESSORS(
            f"The regressor {regression.names[last]!r} is left out, as the differences "
            f"(d = {differences.d}, D = {differences.seasonal}) take up its effect. To estimate "
            "it, pass a lower d or D."
        )
        notes.append(note)
        del kept[last]
        names = regression.names[:last] + regression.names[last + 1 :]
        regression = Regression(regression.y, np.delete(regression.x, last, axis=0), names)
    return regression, tuple(kept)


def with_fourier(regression: Regression, periods: tuple[float, ...], options: Options) -> Fourier:
    """Choose the harmonics of the long periods."""
    richest = Fourier.richest(periods, options.period, len(regression.y))
    if not periods:
        return richest
    differences = first_differences(richest.added_to(regression), options)[0]
    return richest.pruned(regression, differences, options.ic)


def require_length(nobs: int, when: str) -> None:
    """Refuse a series that is too short for a search."""
    if nobs < SHORTEST:
        raise InfeasibleTestError(
            f"y is too short to identify a model: it has {max(nobs, 0)} values{when}, and at least "
            f"{SHORTEST} are needed. estimate_ar1 suits very short series."
        )
