"""The steps of the search: the differences, the outliers, the regressors, the Fourier terms."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.record import Record
from tsdiag.core.notes import Code, Note
from tsdiag.core.progress import progress_bar
from tsdiag.core.typing import Array
from tsdiag.modeling.arima.differencing import choose_differences
from tsdiag.modeling.arima.fourier import Fourier
from tsdiag.modeling.arima.model import Model
from tsdiag.modeling.arima.ranking import Ranking, rank
from tsdiag.modeling.arima.regression import Differences, Regression
from tsdiag.modeling.arima.specification import MIN_EVENT_T, event_names, event_rows
from tsdiag.modeling.outliers.api import search
from tsdiag.modeling.outliers.counts import dwarfing, is_step_function
from tsdiag.modeling.outliers.events import KINDS, LEVEL_SHIFT, Event

# These are rules of thumb; docs/identify.md has the accuracy that they give.
_PERSISTENT, _SEASONALLY_PERSISTENT = 0.75, 0.6  # sums of AR coefficients that suggest a unit root
_OUTLIER_ROUNDS = 3
_STEPS = Code.OUTLIERS(
    "The series stays at one value between its steps. They are its innovations and not outliers, "
    "so none gets a regressor."
)
_NOTHING_LEFT = Code.OUTLIERS(
    "Regressors for all the outliers would leave no noise to model, so some are left out."
)


class Options(NamedTuple):
    """`d` and `seasonal_d` are None where they are to be chosen."""

    orders: Array
    d: int | None
    seasonal_d: int | None
    period: int
    ic: str
    progress: bool


def initial_differences(
    regression: Regression, options: Options
) -> tuple[Differences, dict[str, str]]:
    return choose_differences(regression, options.period, options.d, options.seasonal_d)


def choose(regression: Regression, options: Options) -> tuple[Ranking, tuple[str, ...]]:
    """Return the ranking and the reasons for its differences, which its best roots may revise."""
    differences, reasons = initial_differences(regression, options)

    def best(differences: Differences) -> Ranking:
        constant = regression.needs_constant(differences)
        with progress_bar(options.progress, len(options.orders), "candidates") as advance:
            return rank(regression, options.orders, differences, constant, options.ic, advance)

    def explained(ranking: Ranking) -> tuple[Ranking, tuple[str, ...]]:
        orders = {"d": ranking.differences.d, "D": ranking.differences.seasonal}
        return ranking, tuple(f"{name} = {orders[name]}: {why}" for name, why in reasons.items())

    ranking = best(differences)
    if options.d is None and (d := differences.d) and ranking.overdifferenced:
        reasons["d"] += (
            f" But the best model for d = {d} undoes a difference with a unit MA root, so one "
            "fewer is taken."
        )
        return explained(best(differences._replace(d=d - 1)))
    while (more := _extra_difference(ranking.model, options)) is not None:
        try:
            rival = best(more)
        except ValueError:  # too short, or the difference removes a regressor
            break
        first = sum(more.lags)
        worse = first < sum(differences.lags) or _bic(rival, first) >= _bic(ranking, first)
        if worse or rival.overdifferenced:
            break
        seasonal = more.seasonal > differences.seasonal
        reasons["D" if seasonal else "d"] += (
            " But the best model is then nearly integrated, and on the same values the one with "
            "that difference has the lower BIC."
        )
        if seasonal and more.d != differences.d:
            reasons["d"] = "the seasonal difference takes the place of one."
        ranking, differences = rival, more
    return explained(ranking)


def _bic(ranking: Ranking, first: int) -> float:
    """Return the BIC of the values from `first` on, but for the regressors that all share."""
    model = ranking.model
    count = sum(model.orders) + model.differences.has_constant
    return model.deviance(first) + count * np.log(len(model.regression.y) - first)


def _extra_difference(model: Model, options: Options) -> Differences | None:
    """Return differences to try if a seasonal model nearly has a unit root; None if it has not."""
    d, seasonal_d, period = model.differences
    ordinary, seasonal = (1 - model.factors[i].polynomial.sum() for i in (0, 2))
    may_add_seasonal = period > 1 and options.seasonal_d is None and not seasonal_d
    if may_add_seasonal and seasonal > _SEASONALLY_PERSISTENT:
        return Differences(min(d, 1) if options.d is None else d, 1, period)
    if seasonal_d == 1 and options.d is None and not d and ordinary > _PERSISTENT:
        return Differences(1, 1, period)
    return None


def _with_events(regression: Regression, events: list[Event], first: int = 0) -> Regression:
    """Add a regressor for each outlier, named by its row in the user's series."""
    rows = event_rows(events, np.arange(len(regression.y)))
    return regression.with_rows(rows, event_names(events, first))


def _events_in(record: Record) -> list[Event]:
    found = search(record).to_frame()
    return [Event(int(row.position), KINDS.index(row.kind)) for row in found.itertuples()]


def add_outliers(
    ranking: Ranking, reasons: tuple[str, ...], options: Options, first: int, notes: list[Note]
) -> tuple[Ranking, tuple[str, ...], list[Event]]:
    """Add the model's outliers as regressors and choose again, until none are new."""
    regression, tried = ranking.regression, set()
    events: list[Event] = []
    if is_step_function(regression.y) and not dwarfing(Record.read(regression.y)):
        notes.append(_STEPS)
        return ranking, reasons, events
    for turn in range(_OUTLIER_ROUNDS):
        found, (d, seasonal_d, _) = _events_in(ranking.model.residuals()), ranking.differences
        if turn == 0 and d and not seasonal_d:
            # Differencing turns a level shift into one spike, so search the undifferenced errors.
            errors = Record.read(regression.pilot(Differences(0, 0, 1)).errors + 0 * regression.y)
            shifts = [e for e in _events_in(errors) if e.kind == LEVEL_SHIFT]
            found = shifts + [e for e in found if all(abs(e.time - s.time) > 1 for s in shifts)]
        if not (new := [event for event in found if event not in tried]):
            break
        tried.update(new)
        more = _independent(regression, [*events, *new], ranking.differences)
        try:
            refitted = choose(_with_events(regression, more, first), options)
        except InfeasibleTestError:
            notes.append(_NOTHING_LEFT)
            break
        (ranking, reasons), events = refitted, more
        strong = np.abs(ranking.model.slopes[1][len(regression.x) :]) > MIN_EVENT_T
        if not strong.all():
            events = [event for event, keep in zip(events, strong, strict=True) if keep]
            ranking, reasons = choose(_with_events(regression, events, first), options)
    return ranking, reasons, events


def _independent(
    regression: Regression, events: list[Event], differences: Differences
) -> list[Event]:
    """Keep the events that are not collinear with the other regressors."""
    kept: list[Event] = []
    for event in events:
        with suppress(ValueError):
            for option in (differences, Differences(0, 0, 1)):
                _with_events(regression, [*kept, event]).needs_constant(option)
            kept.append(event)
    return sorted(kept)


def without_collinear(
    regression: Regression, options: Options, notes: list[Note]
) -> tuple[Regression, tuple[int, ...]]:
    """Drop regressors that the chosen differences make collinear; give the positions kept."""
    kept = list(range(len(regression.x)))
    if not kept:
        return regression, ()
    differences = initial_differences(regression, options)[0]
    given = Differences(options.d or 0, options.seasonal_d or 0, options.period)
    regression.needs_constant(given)  # collinearity under the user's own d and D is an error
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


def choose_fourier(regression: Regression, periods: tuple[float, ...], options: Options) -> Fourier:
    richest = Fourier.richest(periods, options.period, len(regression.y))
    if not periods:
        return richest
    differences = initial_differences(richest.added_to(regression), options)[0]
    return richest.pruned(regression, differences, options.ic)
