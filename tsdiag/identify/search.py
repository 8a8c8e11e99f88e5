"""`identify_order`: difference, look at the evidence, and rank the candidates."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from tsdiag._docs import documented
from tsdiag._typing import Array, Rng
from tsdiag.base import run_together
from tsdiag.correlogram.acf import ACFTest
from tsdiag.correlogram.pacf import PACFTest
from tsdiag.data.options import check_alpha, check_choice, check_integer
from tsdiag.data.record import Record
from tsdiag.data.series import complete_series
from tsdiag.data.values import safe_factor
from tsdiag.errors import InfeasibleTestError
from tsdiag.identify import differencing
from tsdiag.identify.extended_acf import esacf, shortest
from tsdiag.identify.ranking import CRITERIA, Ranking, check_work, rank
from tsdiag.identify.result import OrderSelection
from tsdiag.planning import Call, Seed

_SHORTEST = 10
_MAX_CANDIDATES = 2000
_LONGEST_INFERRED_PERIOD = 60


@documented
def identify_order(
    y: Any,
    *,
    max_p: int = 3,
    max_q: int = 3,
    d: int | None = None,
    period: int | None = None,
    max_P: int = 1,
    max_Q: int = 1,
    D: int | None = None,
    ic: str = "bic",
    alpha: float = 0.05,
    rng: Rng = None,
    progress: bool = False,
) -> OrderSelection:
    """Recommend ARIMA orders for a series, and show the evidence.

    Every candidate is fitted by exact maximum likelihood to the same differenced series, with
    a mean or a drift if at most one difference is taken.

    Parameters
    ----------
    y : array_like
        One series without gaps.
    max_p, max_q, max_P, max_Q : int
        The largest AR, MA, seasonal AR and seasonal MA orders.
    d, D : int, optional
        The ordinary and seasonal differences. By default the KPSS test and the STL seasonal
        strength choose them.
    period : int, optional
        The seasonal period; 1 for none. By default it comes from a regular date index.
    ic : {"bic", "aic", "aicc"}
        The criterion that ranks the candidates.
    alpha : float, default 0.05
        The level of the correlogram bands and of the residual tests.
    rng : int or numpy.random.Generator, optional
        For the bands of a short series. It never changes the orders.
    progress : bool, default False
        Show a progress bar (needs the `progress` extra).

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
    series = complete_series(y, "identify_order")
    _require_length(series.nobs, "")
    notes = list(series.notes)
    period = _choose_period(series, period, D, notes)
    orders = _orders(limits if period > 1 else [*limits[:2], 0, 0])

    check_work(orders, series.nobs, period)

    values = series.values * safe_factor(series.magnitude)
    reasons = []
    if period > 1:
        D, reason = (
            differencing.choose_seasonal(values, period)
            if D is None
            else (D, f"D = {D}, as given.")
        )
        reasons.append(reason)
    seasonal_d = D or 0
    _require_length(series.nobs - seasonal_d * period - (d or 0), " after differencing")
    given = d is not None
    if d is None:
        adjusted = differencing.difference(values, 0, seasonal_d, period)
        d, reason = differencing.choose_ordinary(adjusted, values, 1 if seasonal_d else 2)
    else:
        reason = f"d = {d}, as given."

    def ranked(d: int) -> Ranking:
        return rank(series, orders, (d, seasonal_d), period, ic, progress)

    ranking = ranked(d)
    if not given and d and ranking.overdifferenced:
        d -= 1
        reason = (
            f"d = {d}:{reason.partition(':')[2]} But the best model for d = {d + 1} undoes a "
            "difference with a unit MA root, so one fewer is taken."
        )
        ranking = ranked(d)
    acf, pacf = _correlograms(ranking.differenced, alpha, rng)
    return OrderSelection(
        order=ranking.table.order.iloc[ranking.chosen],
        seasonal_order=ranking.table.seasonal_order.iloc[ranking.chosen],
        ic=ic,
        acf=acf,
        pacf=pacf,
        esacf=esacf(ranking.differenced.values, *_esacf_size(ranking.differenced.nobs)),
        notes=tuple(notes),
        _candidates=ranking.table,
        _reasons=(*reasons, reason),
        _series=series,
        _index=_own_index(series),
        _start=ranking.factors,
        _chosen=ranking.chosen,
    )


def _own_index(series: Record) -> pd.Index | None:
    """Return the index of a pandas series, less its missing ends."""
    labels, first = series.source.labels, series.source.start
    return None if labels is None else labels[first : first + len(series.values)]


def _require_length(nobs: int, when: str) -> None:
    if nobs < _SHORTEST:
        raise InfeasibleTestError(
            f"y is too short to identify a model: it has {max(nobs, 0)} values{when}, and at least "
            f"{_SHORTEST} are needed. estimate_ar1 suits very short series."
        )


def _choose_period(series: Record, period: int | None, D: int | None, notes: list[str]) -> int:
    """Return the period to model, or 1, and note any that is passed over."""
    inferred = period is None
    if period is None:
        period = round(series.calendar[0]) if series.calendar else 1
    period = check_integer(period, "period", 1)
    if D and period == 1:
        raise ValueError(f"D={D} needs a period of at least 2, such as period=12.")
    if period == 1 or D:
        return period
    if series.nobs < max(3 * period, period + _SHORTEST):
        notes.append(
            f"{series.nobs} values are too few for seasonal terms of period {period}, which need "
            "three full periods; none are considered."
        )
        return 1
    if inferred and period > _LONGEST_INFERRED_PERIOD:
        notes.append(
            f"The dates suggest a period of {period}, at which seasonal ARIMA is slow, so no "
            f"seasonal terms are considered. Pass period={period} to include them."
        )
        return 1
    if inferred:
        notes.append(f"The period, {period}, comes from the date index; period=1 turns it off.")
    return period


def _orders(limits: Sequence[int]) -> Array:
    count = int(np.prod(np.add(limits, 1)))
    if count > _MAX_CANDIDATES:
        raise ValueError(
            f"max_p, max_q, max_P and max_Q give {count} candidates, and the limit is "
            f"{_MAX_CANDIDATES}. Lower them."
        )
    return np.array(list(product(*(range(limit + 1) for limit in limits))))


def _correlograms(differenced: Record, alpha: float, rng: Rng) -> list[Any]:
    """Test the ACF against MA(q) and the PACF against AR(p), allowing for the many lags."""
    tests = [ACFTest(method="ma", adjust="simultaneous"), PACFTest(adjust="simultaneous")]
    return run_together(tests, differenced, Call(Seed(rng), alpha=alpha))


def _esacf_size(nobs: int) -> tuple[int, int]:
    max_p, max_q = 7, 13
    while 3 * shortest(max_p, max_q) > 2 * nobs and max_q > 1:
        max_p, max_q = max(1, min(max_p, (max_q + 1) // 2)), max_q - 1
    return max_p, max_q
