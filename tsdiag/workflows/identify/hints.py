"""Suggests the arguments that the data call for and the user did not give."""

from collections.abc import Iterator
from dataclasses import replace

from tsdiag.core.fit.record import Record
from tsdiag.core.notes import Code, Note
from tsdiag.core.progress import if_slow, progress_bar
from tsdiag.modeling.calendar import calendar_of
from tsdiag.modeling.export.fitted import Fitted
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.outlier_table import Outliers, described, outliers_of
from tsdiag.modeling.scope import Scope
from tsdiag.modeling.search import search
from tsdiag.modeling.terms.dated import Dated
from tsdiag.modeling.terms.season import Season
from tsdiag.modeling.wording import as_period


def hints(
    fitted: Fitted,
    series: Record,
    may_transform: bool,
    has_calendar: bool,
    aside: Outliers | None,
    progress: bool | None,
) -> Iterator[Note]:
    """Search on from the recommended model, over every kind of term.

    `aside` has the outliers that the ranking left aside, or is None if the model has regressors.
    """
    own, passed = fitted.fit, fitted.fit.data.periods
    dated = [period for period in series.calendar if len(own.data) >= 1.5 * period]
    calendar = own.data.calendar or calendar_of(series, len(own.data))
    data = replace(own.data, periods=tuple(dict.fromkeys([*passed, *dated])), calendar=calendar)
    start, scope = Fit(data, own.model, own.factors), Scope(tries_powers=may_transform)
    with progress_bar(if_slow(progress), None, "candidates") as advance:
        best = search(start, scope, 0.05, advance).fit

    if may_transform and best.model.power is not None:
        yield Code.TRANSFORM("The spread follows the level: pass transform='auto'.")
    if aside is not None and (found := outliers_of(best, series, ()) or aside):
        text = f"There is {described(found)}."
        if aside:
            text += " The candidates were ranked with regressors for outliers; the model has none."
        yield Code.OUTLIERS(f"{text} To model such events, pass outliers=True.")

    added = [t for t in best.model.terms if isinstance(t, Dated) and t not in own.model.terms]
    if added and not has_calendar:
        message = added[-1].message(added)
        yield Code.CALENDAR(f"{message}. To model them, pass calendar=True.")

    seasons = [term for term in best.model.terms if isinstance(term, Season)]
    periods = [season.period for season in sorted(seasons, key=best.loss_without, reverse=True)]
    if any(best.model.seasonal_order):
        periods.append(best.model.differences.period)
    if new := [s for s in periods if all(abs(s - own) > 0.5 and own % s for own in passed)]:
        every = ", ".join(f"{as_period(period):g}" for period in sorted([*passed, new[0]]))
        argument = f"({every})" if passed else every
        yield Code.SEASON(
            f"There is a cycle of {as_period(new[0]):g} steps: pass period={argument}."
        )
