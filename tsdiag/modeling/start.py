"""Where a search starts: the user's series, model or residuals, as a `Fit`."""

from collections.abc import Sequence
from itertools import compress, repeat
from typing import NamedTuple

import numpy as np

from tsdiag.core.fit.record import Record
from tsdiag.core.fit.roots import Factor
from tsdiag.core.fit.source import Terms, is_integrated, units_at
from tsdiag.core.kernels.filters import ONE, stabilise
from tsdiag.core.kernels.regression import orthonormal_rows, project_out
from tsdiag.core.typing import Array
from tsdiag.modeling.calendar import calendar_of
from tsdiag.modeling.constants import SHORTEST_SEARCH
from tsdiag.modeling.data import Data, Residualised
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.finding import OF_THE_NOISE
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.model import Model
from tsdiag.modeling.scope import Scope
from tsdiag.modeling.term import MeanTerm
from tsdiag.modeling.terms.kinds import MEAN_TERMS
from tsdiag.modeling.terms.season import Season
from tsdiag.modeling.terms.trend import Trend

_WIDEST_BAND = 110  # lags; the time of an exact likelihood grows with their square
_WEEKS = 52.18  # in a year. A lag must be whole, but Fourier terms need not be
_FEW_OUTCOMES = 6  # as of a binary or a small binomial response
_MANY_ZEROS = 0.2  # as a share of a count response
_OF_A_SMOOTHER = frozenset(["unit_root", "overdifferenced", "drift", "trend", "short_lags"])


class Start(NamedTuple):
    """The search may find the `unnamed` kinds, but they are no fault of the user's model."""

    fit: Fit
    scope: Scope = Scope()
    unnamed: frozenset[str] = frozenset()


def start_of(record: Record, is_overlapping: bool = False) -> Start:
    """Search the series itself where the model has an ARIMA form, and otherwise its residuals."""
    terms = record.source.terms
    if terms is not None and not is_overlapping and _is_in_our_class(terms, record):
        start = Start(fit_of(terms, record))
    elif record.estimation.prefilter is not None and record.source.data is not None:
        start = _of_decomposition(record)
    elif record.has_model:
        start = _of_residuals(record, is_overlapping)
    else:
        data = _data(record.values, record.source.start + record.source.skipped, record)
        start = Start(Fit(data, Model(terms=(Trend(0),))))
    return start._replace(scope=start_scope(record, start.scope))


def start_scope(record: Record, scope: Scope) -> Scope:
    """Also exclude what the model has already, and what too few values cannot tell apart."""
    excluded = scope.excluded
    if record.source.is_relative:
        excluded |= {"variance_with_level"}
    if excluded & {"drift", *(term.kind for term in MEAN_TERMS if term.moves_level)}:
        excluded |= {"overdifferenced"}  # only those terms could take the place of a difference
    if record.nobs < SHORTEST_SEARCH:
        return scope._replace(excluded=excluded | {"overdifferenced"}, degree=1)
    return scope._replace(excluded=excluded)


def _is_in_our_class(terms: Terms, record: Record) -> bool:
    """The search estimates every lag up to the orders, so it cannot see what a subset lacks."""
    lags = sum(len(factor.polynomial) - 1 for factor in terms.factors)
    longest = max(((len(f.polynomial) - 1) * f.stride for f in terms.factors), default=0)
    has_every_lag = terms.is_equivalent or record.estimation.order == lags
    return has_every_lag and longest <= _WIDEST_BAND and not terms.is_dynamic


def _data(
    y: Array,
    first: int,
    record: Record,
    x: Array | None = None,
    names: tuple[str, ...] = (),
    residualised: Residualised | None = None,
) -> Data:
    known = record.periods
    if 52 in record.calendar and not record.given_periods:
        known = tuple(_WEEKS if period == 52 else period for period in known)
    periods = dict.fromkeys(period for period in known if 2 <= period <= len(y) / 1.5)
    x = np.empty((0, len(y))) if x is None else x
    return Data(y, x, names, first, tuple(periods), residualised, calendar_of(record, len(y)))


def fit_of(terms: Terms, record: Record, names: Sequence[str] = ()) -> Fit:
    """Return the user's fit at its own ARMA coefficients; `names` are those of its regressors."""
    observed = ~np.isnan(terms.y)
    first, last = np.flatnonzero(observed)[[0, -1]].tolist()
    kept, rows = kept_regressors(terms), slice(first, last + 1)
    names = tuple(compress(names or repeat("x"), kept))
    data = _data(terms.y[rows] * 1.0, first, record, x=terms.exog[kept, rows], names=names)

    lags = list(terms.differences)
    period = max([1, *lags, *(factor.stride for factor in terms.factors)])
    given = {(factor.kind, factor.stride > 1): factor.polynomial for factor in terms.factors}
    factors = [
        Factor(kind, stabilise(given.get((kind, is_seasonal), ONE)), period if is_seasonal else 1)
        for is_seasonal in (False, True)
        for kind in ("AR", "MA")
    ]
    own: list[MeanTerm] = [Trend(degree) for degree in terms.trend]
    if terms.exog[~kept][:, observed].any():
        own.append(Trend(0))
    if terms.dummies:
        own.append(Season(terms.dummies, terms.dummies // 2))
    orders = tuple(len(factor.polynomial) - 1 for factor in factors)
    differences = Differences(lags.count(1), len(lags) - lags.count(1), period)
    return Fit(data, Model(orders, differences).with_terms(own), factors)


def without_subsets(fit: Fit) -> Fit:
    """Drop the lags beyond one that was left out, as the search takes every lag up to an order."""
    orders = tuple(int(np.append(f.polynomial[1:] != 0, False).argmin()) for f in fit.factors)
    if orders == fit.model.orders:
        return fit
    factors = [
        factor._replace(polynomial=stabilise(factor.polynomial[: order + 1]))
        for factor, order in zip(fit.factors, orders, strict=True)
    ]
    return Fit(fit.data, fit.model._replace(orders=orders), factors)


def varying(terms: Terms) -> Array:
    return np.ptp(terms.exog[:, ~np.isnan(terms.y)], axis=1) > 0


def kept_regressors(terms: Terms) -> Array:
    """Tell which stay regressors: all but a constant, or the first of dummies that add up to it."""
    kept, x = varying(terms), terms.exog[:, ~np.isnan(terms.y)]
    dummies = np.flatnonzero(((x == 0) | (x == 1)).all(axis=1))
    if kept.all() and len(dummies) > 1 and not (terms.differences or 0 in terms.trend):
        weights = np.linalg.lstsq(x[dummies].T, np.ones(x.shape[1]), rcond=None)[0]
        if np.allclose(weights @ x[dummies], 1):
            kept[dummies[(weights > 0.5).argmax()]] = False
    return kept


def _of_decomposition(record: Record) -> Start:
    """A smoother spreads an event both ways, and fits its ends best, so search its series."""
    source = record.source
    y = record.series
    is_multiplicative = record.estimation.is_detrended and np.ndim(source.unit) and np.nanmin(y) > 0
    model = Model(terms=(Trend(0),), power=0.0 if is_multiplicative else None)
    fit = Fit(_data(y, source.start + source.skipped, record), model)
    return Start(fit, Scope(tries_powers=not is_multiplicative), _OF_A_SMOOTHER)


def _of_residuals(record: Record, is_overlapping: bool) -> Start:
    """The regressors are the residuals' derivatives, which refit the model to first order."""
    source, estimation, n = record.source, record.estimation, len(record.values)
    gradient = estimation.dynamics.lagged
    if gradient is None:
        gradient = estimation.dynamics.gradient(record.standardised()[None])
    x = gradient if estimation.regressors is None else np.vstack([estimation.regressors, gradient])
    units = units_at(source, source.start + np.arange(n))
    levels = np.nan_to_num(record.series - record.values * units, nan=np.nanmean(record.series))
    wanders = estimation.level or is_integrated(source)
    series = None if wanders else record.series
    residualised = Residualised(source.numerator, source.denominator, units, levels, series)
    first = source.start + source.skipped
    data = _data(record.values, first, record, x=np.nan_to_num(x), residualised=residualised)

    has_own_mean = estimation.variance or estimation.dynamics.is_empirical or _has_constant(record)
    model = Model(terms=(Trend(0),) if has_own_mean or is_overlapping else ())
    # Residuals that wander show a level that is smoothed too slowly, and no further unit root.
    excluded = frozenset(["unit_root"] if wanders else [])
    unnamed = frozenset(["short_lags", "overdifferenced"] if estimation.distorts else [])
    scope = Scope(excluded, tries_powers=False)
    if not source.assumes_normal and len(np.unique(record.series[data.observed])) <= _FEW_OUTCOMES:
        # The fitted mean then fixes the whole distribution, in which no value is an outlier.
        kinds = tuple(kind for kind in MEAN_TERMS if kind.kind != "outlier")
        scope = Scope(excluded | {"unit_root", *OF_THE_NOISE}, kinds, tries_powers=False)
        # Two or three rare outcomes close together would pass for a short block.
        scope = scope._replace(shortest_block=SHORTEST_SEARCH)
    elif not source.assumes_normal and np.mean(record.series == 0) > _MANY_ZEROS:
        # Where a count is mostly zero its residuals are mostly tiny, whatever their variance.
        scope = scope._replace(excluded=excluded | {"variance_shift", "seasonal_variance"})
    return Start(Fit(data, model), scope, unnamed)


def _has_constant(record: Record) -> bool:
    """A robust or generalised regression with a constant need not leave a mean of zero."""
    regressors = record.estimation.regressors
    if not record.is_regression or regressors is None:
        return False
    ones = 1.0 * ~np.isnan(record.values)
    return bool(np.square(project_out(ones, orthonormal_rows(regressors))).mean() < 0.05)
