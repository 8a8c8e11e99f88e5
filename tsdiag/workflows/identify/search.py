"""`identify_order`: check the arguments, run the search and assemble the result."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.docs import documented
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.series import one_series
from tsdiag.core.inputs.options import (
    check_alpha,
    check_choice,
    check_flag,
    check_integer,
    check_periods,
)
from tsdiag.core.notes import Code, Note
from tsdiag.core.progress import if_slow, progress_bar
from tsdiag.core.typing import Array, Period, Rng
from tsdiag.modeling.calendar import calendar_of
from tsdiag.modeling.constants import LONGEST_SEASONAL_LAG
from tsdiag.modeling.data import Data
from tsdiag.modeling.export.exog import past_exog
from tsdiag.modeling.export.fitted import Fitted
from tsdiag.modeling.export.given import (
    Given,
    exog_expression,
    for_statsmodels,
    gaps_expression,
    row_selection,
    y_expression,
)
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.objective import maximum_likelihood
from tsdiag.modeling.outlier_table import outliers_of
from tsdiag.modeling.ranking import CRITERIA, check_work, rank
from tsdiag.modeling.transform import check_transform, transformed
from tsdiag.stattests.planning import Call, Seed
from tsdiag.workflows.identify import procedure
from tsdiag.workflows.identify.hints import hints
from tsdiag.workflows.identify.procedure import SHORTEST, require_length
from tsdiag.workflows.identify.result import OrderSelection

# Rules of thumb that bound the running time, which grows with the square of the longest lag.
_MAX_CANDIDATES = 2000
_LONGEST_ALONE = 100  # the period of seasonal ARIMA terms, if it is the only one given


@documented
def identify_order(
    y: Any,
    *,
    max_p: int = 3,
    max_q: int = 3,
    d: int | None = None,
    period: Period = None,
    max_P: int = 1,
    max_Q: int = 1,
    D: int | None = None,
    ic: str = "bic",
    alpha: float = 0.05,
    rng: Rng = None,
    progress: bool | None = None,
    exog: Any = None,
    transform: str | float | None = None,
    outliers: bool = False,
    calendar: bool = False,
    holidays: Any = None,
) -> OrderSelection:
    """Recommend ARIMA orders for a series, and show the evidence.

    The search behind a report's findings chooses the differences and any trend. Every candidate
    is then fitted by exact maximum likelihood to the same differenced series, with a mean or a
    drift if at most one difference is taken.

    Parameters
    ----------
    y : array_like
        One series. Gaps enter the exact likelihood; nothing is interpolated.
    max_p, max_q, max_P, max_Q : int
        The largest AR, MA, seasonal AR and seasonal MA orders.
    d, D : int, optional
        The ordinary and seasonal differences. By default they are those of the best
        model in the search behind a report's findings.
    period : number or sequence of numbers, optional
        The seasonal periods; 1 for none. By default one comes from a regular date index. A period
        that is fractional, not the shortest, or above 100 (60 if there are several) gets Fourier
        terms.
    ic : {"bic", "aic", "aicc"}
        The criterion that ranks the candidates.
    alpha : float, default 0.05
        The level of the correlogram bands and of the residual tests.
    rng : int or numpy.random.Generator, optional
        For the bands of a short series. It never changes the orders.
    {progress}
    exog : array_like, optional
        Regressors, without a constant. The orders and differences are those of their errors.
    transform : {None, "auto", "log"} or float
        A Box-Cox power, or "auto" to choose between none, a log and a power.
    outliers : bool, default False
        Add a regressor for each outlier, level shift and transient. Without this, outliers are
        still left aside while the orders are chosen.
    calendar : bool, default False
        Add regressors for any effects of trading days, leap years and Easter in dated months or
        quarters, and for days that recur in daily data.
    {holidays}

    Returns
    -------
    OrderSelection

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> selection = tsdiag.identify_order(sm.datasets.nile.load_pandas().data.volume)
    >>> selection.order
    (1, 1, 1)
    >>> selection.fit().test_autocorr().reject
    False
    """
    ic = check_choice(ic, "ic", CRITERIA)
    alpha = check_alpha(alpha)
    named = {"max_p": max_p, "max_q": max_q, "max_P": max_P, "max_Q": max_Q}
    limits = [check_integer(value, name, 0, 24) for name, value in named.items()]
    d, D = (v if v is None else check_integer(v, name, 0, 3) for name, v in [("d", d), ("D", D)])
    check_flag(outliers, "outliers")
    check_flag(calendar, "calendar")
    transform = check_transform(transform)
    series = one_series(y, "identify_order").with_holidays(holidays)
    require_length(series.nobs, "")
    notes = list(series.notes)
    short, long = _choose_periods(series, period, D, notes)
    orders = _orders(limits if short > 1 else [*limits[:2], 0, 0])
    x, names, rows = past_exog(exog, series)
    check_work(orders, len(series.values), short, len(x) + 20 * len(long))
    first = series.source.start + series.source.skipped
    if isinstance(transform, float):
        transformed(series.values, transform, first)  # refuses values that are not positive
    labels = tuple(name if isinstance(name, str) else f"x{name}" for name in names)
    data = Data(series.values, x, labels, first, (short, *long) if short > 1 else long)
    if calendar or holidays is not None:
        data = replace(data, calendar=calendar_of(series, len(data), is_needed=True))

    scope = procedure.scope_of(d, D, short, long, outliers, calendar)
    with progress_bar(progress, None, "candidates") as advance:
        best = procedure.best_structure(data, scope, transform, advance)
        ranked = Fitted.of(procedure.ranked_fit(best, short, ic))
        ranking = rank(ranked.fit, orders, ic, advance)
    fit = ranking.fit_at(ranking.chosen)
    aside = outliers_of(fit, series, (), is_transformed=True)
    if not outliers:
        fit = Fit(fit.data, fit.model.without(fit.model.events), fit.factors)
    fitted = ranked._replace(fit=maximum_likelihood(fit))

    given = _given(y, exog, series, fit.data, names, fitted.kept, rows)
    is_named = any(isinstance(name, str) for name in names) or bool(fitted.added_columns)
    return OrderSelection(
        order=fit.model.order,
        seasonal_order=fit.model.seasonal_order,
        ic=ic,
        boxcox=fit.model.power,
        outliers=outliers_of(fitted.fit, series, (), is_transformed=True) if outliers else None,
        _notes=(*notes, *fitted.notes),
        _hints=partial(
            hints,
            fitted,
            series,
            transform is None,
            calendar,
            None if outliers else aside,
            progress,
        ),
        _reasons=procedure.reasons_for(best, scope),
        _series=series,
        _call=Call(Seed(rng).drawn(), if_slow(progress), alpha=alpha),
        _ranking=ranking,
        _fitted=fitted,
        _given=given._replace(is_pandas=given.is_pandas or is_named),
    )


def _given(
    y: Any,
    exog: Any,
    series: Record,
    data: Data,
    names: tuple[Any, ...],
    kept: tuple[int, ...],
    rows: Array,
) -> Given:
    source, labels = series.source, series.source.labels
    index, offset = pd.RangeIndex(source.rows) if labels is None else labels, source.start
    if isinstance(y, pd.Series) and source.places is None:
        index, offset = y.index, data.first
    own = None if labels is None else labels[source.start :][: len(data.y)]
    columns = getattr(y, "columns", [None])
    column = next((c for c in columns if str(c) == series.name), columns[-1])
    count = len(y) if isinstance(y, pd.Series | pd.DataFrame) else source.rows
    text, first = y_expression(y, column), data.first
    if source.places is not None:
        text += gaps_expression(y, labels, source.places, source.skipped)
        first, count = source.start, source.rows
    return Given(
        for_statsmodels(own, series.dates),
        series.name,
        labels is not None,
        index,
        offset,
        names,
        kept,
        text + row_selection(first + np.arange(len(data.y)), count),
        exog_expression(exog, names, [names[i] for i in kept], rows, data),
        places=source.places,
    )


def _choose_periods(
    series: Record, period: Period, D: int | None, notes: list[Note]
) -> tuple[int, tuple[float, ...]]:
    """Return the period of the seasonal terms, or 1, and those of the Fourier terms."""
    inferred = period is None
    periods = tuple(round(p) for p in series.calendar[:1]) if inferred else check_periods(period)
    longest = _LONGEST_ALONE if len(periods) == 1 else LONGEST_SEASONAL_LAG
    short, long = 1, periods
    if periods and periods[0] == int(periods[0]) and (inferred or D or periods[0] <= longest):
        short, long = int(periods[0]), periods[1:]
    if D and short == 1:
        raise ValueError(f"D={D} needs a period that is whole and at least 2, such as period=12.")
    for passed in (p for p in long if series.nobs < 1.5 * p):
        note = Code.SHORT_SERIES(
            f"{series.nobs} values are too few for Fourier terms of period {passed:g}, which need "
            "a period and a half; none are considered."
        )
        notes.append(note)
    long = tuple(p for p in long if series.nobs >= 1.5 * p)
    if short == 1 or D:
        return short, long
    if series.nobs < max(3 * short, short + SHORTEST):
        note = Code.SHORT_SERIES(
            f"{series.nobs} values are too few for seasonal terms of period {short}, which need "
            "three full periods; none are considered."
        )
    elif inferred and short > LONGEST_SEASONAL_LAG:
        note = Code.SEASON(
            f"The dates suggest a period of {short}, which is too long to model unasked. Pass "
            f"period={short} to include it."
        )
    else:
        note = Code.DATES(f"The period, {short}, comes from the date index; period=1 turns it off.")
        notes += [note] if inferred else []
        return short, long
    notes.append(note)
    return 1, long


def _orders(limits: Sequence[int]) -> Array:
    count = int(np.prod(np.add(limits, 1)))
    if count > _MAX_CANDIDATES:
        raise ValueError(
            f"max_p, max_q, max_P and max_Q give {count} candidates, and the limit is "
            f"{_MAX_CANDIDATES}. Lower them."
        )
    return np.array(list(product(*(range(limit + 1) for limit in limits))))
