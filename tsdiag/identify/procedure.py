"""The steps of the search: the differences, the outliers, the regressors, the Fourier terms."""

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

# These four are rules of thumb; docs/identify.md has the accuracy that they give.
SHORTEST = 10  # values left after differencing
_PERSISTENT, _SEASONALLY_PERSISTENT = 0.75, 0.6  # sums of AR coefficients that suggest a unit root
_MIN_OUTLIER_T = 3.5  # the |t| that keeps an outlier in the model
_OUTLIER_ROUNDS = 3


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
    """Choose the differences by tests on the regression's errors; give reasons for "D" and "d"."""
    period, d, seasonal_d = options.period, options.d, options.seasonal_d
    unit = regression._replace(y=regression.y * safe_factor(np.nanmax(np.abs(regression.y))))
    errors = unit.y if unit.is_plain else unit.pilot(Differences(0, 0, period)).errors
    reasons = dict.fromkeys(["D", "d"] if period > 1 else ["d"], "as given.")
    if period > 1 and seasonal_d is None:
        seasonal_d, reasons["D"] = differencing.choose_seasonal(errors, period)
    seasonal_d = seasonal_d or 0
    require_length(len(unit.y) - unit.gaps - seasonal_d * period - (d or 0), " after differencing")
    if d is None:
        adjusted = Differences(0, seasonal_d, period).of(errors)
        d, reasons["d"] = differencing.choose_ordinary(adjusted, errors, 1 if seasonal_d else 2)
    return Differences(d, seasonal_d, period), reasons


def choose(regression: Regression, options: Options) -> tuple[Model, tuple[str, ...]]:
    """Return the best model and the reasons for its differences, which its roots may revise."""
    differences, reasons = initial_differences(regression, options)

    def best(differences: Differences) -> Model:
        return Model(rank(regression, options.orders, differences, options.ic, options.progress))

    def explained(model: Model) -> tuple[Model, tuple[str, ...]]:
        orders = {"d": model.order[1], "D": model.seasonal_order[1]}
        return model, tuple(f"{name} = {orders[name]}: {why}" for name, why in reasons.items())

    model = best(differences)
    if options.d is None and (d := differences.d) and model.ranking.overdifferenced:
        reasons["d"] += (
            f" But the best model for d = {d} undoes a difference with a unit MA root, so one "
            "fewer is taken."
        )
        return explained(best(differences._replace(d=d - 1)))
    while (more := _extra_difference(model, options)) is not None:
        try:
            rival = best(more)
        except ValueError:  # too short, or the difference removes a regressor
            break
        lost = sum(more.lags) - sum(differences.lags)
        worse = lost < 0 or rival.conditional_bic(0) >= model.conditional_bic(lost)
        if worse or rival.ranking.overdifferenced:
            break
        seasonal = more.seasonal > differences.seasonal
        reasons["D" if seasonal else "d"] += (
            " But the best model is then nearly integrated, and on the same values the one with "
            "that difference has the lower BIC."
        )
        if seasonal and more.d != differences.d:
            reasons["d"] = "the seasonal difference takes the place of one."
        model, differences = rival, more
    return explained(model)


def _extra_difference(model: Model, options: Options) -> Differences | None:
    """Return differences to try if a seasonal model nearly has a unit root; None if it has not."""
    (d, seasonal_d, period), factors = model.ranking.differences, model.ranking.factors
    ordinary, seasonal = (1 - factors[i].polynomial.sum() for i in (0, 2))
    may_add_seasonal = period > 1 and options.seasonal_d is None and not seasonal_d
    if may_add_seasonal and seasonal > _SEASONALLY_PERSISTENT:
        return Differences(min(d, 1) if options.d is None else d, 1, period)
    if seasonal_d == 1 and options.d is None and not d and ordinary > _PERSISTENT:
        return Differences(1, 1, period)
    return None


def _with_events(regression: Regression, events: list[Event], first: int = 0) -> Regression:
    """Add a regressor for each outlier, named by its row in the user's series."""
    n = len(regression.y)
    rows = np.reshape([regressor(event, n) for event in events], (-1, n))
    return regression.with_rows(rows, [f"{KINDS[kind]}_{first + time}" for time, kind in events])


def _events_in(record: Record) -> list[Event]:
    found = search(record).to_frame()
    return [Event(int(row.position), KINDS.index(row.kind)) for row in found.itertuples()]


def add_outliers(
    model: Model, reasons: tuple[str, ...], options: Options, first: int
) -> tuple[Model, tuple[str, ...], list[Event]]:
    """Add the model's outliers as regressors and choose again, until none are new."""
    regression, tried = model.regression, set()
    events: list[Event] = []
    for turn in range(_OUTLIER_ROUNDS):
        found = _events_in(model.residuals())
        if turn == 0 and model.order[1] and not model.seasonal_order[1]:
            # Differencing turns a level shift into one spike, so search the undifferenced errors.
            errors = Record.read(regression.pilot(Differences(0, 0, 1)).errors + 0 * regression.y)
            shifts = [e for e in _events_in(errors) if e.kind == KINDS.index("level_shift")]
            found = shifts + [e for e in found if all(abs(e.time - s.time) > 1 for s in shifts)]
        if not (new := [event for event in found if event not in tried]):
            break
        tried.update(new)
        events = _independent(regression, [*events, *new], model.ranking.differences)
        model, reasons = choose(_with_events(regression, events, first), options)
        strong = np.abs(model.slopes[1][len(regression.x) :]) > _MIN_OUTLIER_T
        if not strong.all():
            events = [event for event, keep in zip(events, strong, strict=True) if keep]
            model, reasons = choose(_with_events(regression, events, first), options)
    return model, reasons, events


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


def require_length(nobs: int, when: str) -> None:
    if nobs < SHORTEST:
        raise InfeasibleTestError(
            f"y is too short to identify a model: it has {max(nobs, 0)} values{when}, and at least "
            f"{SHORTEST} are needed. estimate_ar1 suits very short series."
        )
