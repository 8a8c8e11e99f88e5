"""`identify_order`: check the arguments, run the search and assemble the result."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from tsdiag._docs import documented
from tsdiag._notes import Code, Note
from tsdiag._typing import Array, Period, Rng
from tsdiag.fit.record import Record
from tsdiag.fit.series import one_series
from tsdiag.identify import procedure
from tsdiag.identify.exog import past_exog
from tsdiag.identify.fourier import Fourier
from tsdiag.identify.hints import hints
from tsdiag.identify.model import Model
from tsdiag.identify.procedure import SHORTEST, Options
from tsdiag.identify.ranking import CRITERIA, check_work
from tsdiag.identify.regression import Differences, Regression
from tsdiag.identify.result import OrderSelection, Regressors
from tsdiag.identify.transform import MIN_GAIN, best_power, check_transform, transformed
from tsdiag.inputs.options import (
    check_alpha,
    check_choice,
    check_flag,
    check_integer,
    check_periods,
)
from tsdiag.outliers.api import as_result
from tsdiag.outliers.events import Event
from tsdiag.outliers.search import Outlier
from tsdiag.planning import Call, Seed
from tsdiag.results.outliers import Outliers

# Rules of thumb that bound the running time, which grows with the square of the longest lag.
_MAX_CANDIDATES = 2000
_LONGEST_INFERRED_PERIOD = 60  # for seasonal ARIMA terms, if inferred or one of several periods
_LONGEST_SEASONAL = 100  # the same, if it is the only period given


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
    progress: bool = False,
    exog: Any = None,
    transform: str | float | None = None,
    outliers: bool = False,
) -> OrderSelection:
    """Recommend ARIMA orders for a series, and show the evidence.

    Every candidate is fitted by exact maximum likelihood to the same differenced series, with
    a mean or a drift if at most one difference is taken.

    Parameters
    ----------
    y : array_like
        One series. Gaps enter the exact likelihood; nothing is interpolated.
    max_p, max_q, max_P, max_Q : int
        The largest AR, MA, seasonal AR and seasonal MA orders.
    d, D : int, optional
        The ordinary and seasonal differences. By default the KPSS test and the STL seasonal
        strength choose them.
    period : number or sequence of numbers, optional
        The seasonal periods; 1 for none. By default one comes from a regular date index. A period
        that is fractional, above 100 or not the shortest gets Fourier terms.
    ic : {"bic", "aic", "aicc"}
        The criterion that ranks the candidates.
    alpha : float, default 0.05
        The level of the correlogram bands and of the residual tests.
    rng : int or numpy.random.Generator, optional
        For the bands of a short series. It never changes the orders.
    progress : bool, default False
        Show a progress bar (needs the `progress` extra).
    exog : array_like, optional
        Regressors, without a constant. The orders and differences are those of their errors.
    transform : {None, "auto", "log"} or float
        A Box-Cox power, or "auto" to choose between none, a log and a power.
    outliers : bool, default False
        Find outliers, level shifts and transients, add them as regressors and search again.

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
    transform = check_transform(transform)
    series = one_series(y, "identify_order")
    procedure.require_length(series.nobs, "")
    notes = list(series.notes)
    short, long = _choose_periods(series, period, D, notes)
    orders = _orders(limits if short > 1 else [*limits[:2], 0, 0])
    regression = Regression(series.values, *past_exog(exog, series))
    regression.needs_constant(Differences(0, 0, 1))  # refuses collinear regressors
    n = len(series.values)
    check_work(orders, n, short, n - series.nobs + len(regression.x) + 20 * len(long))

    options = Options(orders, d, D, short, ic, progress)
    power = _choose_power(regression, long, options) if isinstance(transform, str) else transform
    first, names = series.source.start + series.source.skipped, regression.names
    regression = regression._replace(y=transformed(regression.y, power, first))
    regression, kept = procedure.without_collinear(regression, options, notes)
    fourier = procedure.choose_fourier(regression, long, options)
    regression = fourier.added_to(regression)
    model, reasons = procedure.choose(regression, options)
    events: list[Event] = []
    if outliers:
        model, reasons, events = procedure.add_outliers(model, reasons, options, first)
    return OrderSelection(
        order=model.order,
        seasonal_order=model.seasonal_order,
        ic=ic,
        boxcox=power,
        outliers=_outliers(model, events, series) if outliers else None,
        _notes=tuple(notes),
        _hints=partial(hints, model, fourier, transform is None, not outliers, series),
        _reasons=reasons,
        _series=series,
        _differenced=_differenced(model, series),
        _call=Call(Seed(rng).drawn(), alpha=alpha),
        _model=model,
        _regressors=Regressors(names, fourier, tuple(events), kept),
    )


def _choose_power(
    regression: Regression, long: tuple[float, ...], options: Options
) -> float | None:
    if np.nanmin(regression.y) <= 0:
        return None
    regression = Fourier.richest(long, options.period, len(regression.y) // 4).added_to(regression)
    logs = regression._replace(y=np.log(regression.y))
    return best_power(regression, procedure.initial_differences(logs, options)[0], MIN_GAIN)


def _differenced(model: Model, series: Record) -> Record:
    """Return the differenced errors, with gaps wherever a missing value enters."""
    differences = model.ranking.differences
    values = model.ranking.errors + differences.of(0 * series.values)
    period = differences.period if differences.period > 1 else None
    return Record.read(values, period=period, name=series.name)


def _outliers(model: Model, events: list[Event], series: Record) -> Outliers:
    sizes, statistics = (values[len(values) - len(events) :] for values in model.slopes)
    rows = zip(events, sizes, statistics, strict=True)
    return as_result([Outlier(*event, size, t) for event, size, t in rows], series, ())


def _choose_periods(
    series: Record, period: Period, D: int | None, notes: list[Note]
) -> tuple[int, tuple[float, ...]]:
    """Return the period of the seasonal terms, or 1, and those of the Fourier terms."""
    inferred = period is None
    periods = tuple(round(p) for p in series.calendar[:1]) if inferred else check_periods(period)
    longest = _LONGEST_SEASONAL if len(periods) == 1 else _LONGEST_INFERRED_PERIOD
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
    elif inferred and short > _LONGEST_INFERRED_PERIOD:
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
