"""`Residuals`: validated values, their gaps, and what is known of the model behind them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from tsdiag._frozen import Frozen
from tsdiag._typing import Array
from tsdiag.errors import InfeasibleTestError
from tsdiag.estimation import Estimation, arma_term
from tsdiag.inputs.options import check_integer
from tsdiag.inputs.timeline import check_index, date_index
from tsdiag.inputs.values import MIN_OBSERVATIONS, as_float_array, is_constant, name_of
from tsdiag.roots import Factor, root_notes

SUPPLY_COEFFICIENTS = (
    "supply ARMA coefficients, as tsdiag.Residuals(values, ar=..., ma=...) or in a fitted ARIMA, "
    "AutoReg or VAR model"
)


@dataclass(frozen=True, eq=False)
class Origin:
    """Where residuals came from, in the words and facts that a report needs.

    Attributes
    ----------
    model, residuals, counted
        Names the model (None for a plain series), the values tested and what model_df counts.
    dropped
        Start-up values left out.
    verdict, verdict_method
        The test and method that suit the model's verdict.
    volatility_fitted
        Whether the variance was modelled too, which changes the law of tests on squares.
    """

    model: str | None = None
    residuals: str = "values"
    counted: str = "as given"
    dropped: int = 0
    notes: tuple[str, ...] = ()
    verdict: str = "ljung_box"
    verdict_method: str = "auto"
    volatility_fitted: bool = False


_PLAIN, _NOTHING = Origin(), Estimation()


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Residuals(Frozen):
    """Residuals from any library, with the coefficients that make p-values model-aware.

    Parameters
    ----------
    values : array_like
        The residuals in time order, without start-up values. Missing values are trimmed at
        the ends and kept as gaps in the middle. Several columns suit multivariate tests only.
    ar, ma, seasonal_ar, seasonal_ma : sequence of float, optional
        Estimated coefficients with statsmodels' signs: (1 - ar[0] B - ...) y =
        (1 + ma[0] B + ...) e. An exact zero marks a lag that the model leaves out.
    period : int, optional
        The seasonal period. Required with seasonal coefficients.
    model_df : int, optional
        The number of free ARMA parameters; by default that of the non-zero coefficients.
        Any other number means that the coefficients do not describe what was estimated,
        and they are then not used.
    name : str, optional
        Shown in summaries and plots. Taken from a Series by default.

    Attributes
    ----------
    values : ndarray
        A read-only float64 copy, with NaN at the gaps.
    nobs : int
        The number of values observed.
    model_df : int
    period : int or None
    name : str or None
    notes : tuple of str

    Examples
    --------
    >>> import numpy as np, tsdiag
    >>> e = np.random.default_rng(0).normal(size=120)
    >>> residuals = tsdiag.Residuals(e, ar=[0.5], seasonal_ma=[-0.6], period=12)
    >>> residuals
    Residuals(nobs=120, model_df=2, period=12, name=None)
    >>> tsdiag.pena_rodriguez(residuals).method
    'model'
    """

    values: Array
    nobs: int
    model_df: int
    period: int | None
    name: str | None
    notes: tuple[str, ...]
    _observed: Array | None
    _magnitude: Any
    _estimation: Estimation
    _origin: Origin
    _dates: pd.Index | None

    def __init__(
        self,
        values: Any,
        *,
        ar: Sequence[float] | Array = (),
        ma: Sequence[float] | Array = (),
        seasonal_ar: Sequence[float] | Array = (),
        seasonal_ma: Sequence[float] | Array = (),
        period: int | None = None,
        model_df: int | None = None,
        name: str | None = None,
    ) -> None:
        period = _check_period(period)
        factors = [
            _factor(ar, "ar", 1),
            _factor(ma, "ma", 1),
            _factor(seasonal_ar, "seasonal_ar", period),
            _factor(seasonal_ma, "seasonal_ma", period),
        ]
        given = [factor for factor in factors if factor is not None]
        # Zeros were estimated too if model_df counts them.
        all_free = model_df == sum(len(factor.polynomial) - 1 for factor in given)
        terms = [
            term
            for _, polynomial, stride in given
            for term in arma_term(
                polynomial, [i for i, c in enumerate(polynomial) if i and (c or all_free)], stride
            )
        ]
        estimation = Estimation(tuple(terms))
        origin = _PLAIN
        if terms:
            origin = Origin("ARMA model", "residuals", "the coefficients", 0, root_notes(given))
        self._load(values, "values", estimation, origin, estimation.order, period, name)
        if terms and self.values.ndim > 1:
            raise ValueError(
                f"values has {self.values.shape[1]} columns, but ARMA coefficients describe one "
                "series. Pass one column, or the fitted VAR model."
            )
        self.__dict__.update(self._overridden(model_df, None).__dict__)

    @classmethod
    def _build(
        cls,
        values: Any,
        estimation: Estimation = _NOTHING,
        origin: Origin = _PLAIN,
        *,
        model_df: int | None = None,
        period: int | None = None,
        name: str | None = None,
        dates: pd.Index | None = None,
        argument: str = "data",
    ) -> Self:
        """Make residuals for an adapter; `model_df` defaults to what `estimation` holds."""
        self = object.__new__(cls)
        model_df = estimation.order if model_df is None else model_df
        self._load(values, argument, estimation, origin, model_df, period, name, dates)
        return self

    def _load(
        self,
        data: Any,
        argument: str,
        estimation: Estimation,
        origin: Origin,
        model_df: int,
        period: int | None,
        name: str | None,
        dates: pd.Index | None = None,
    ) -> None:
        values = as_float_array(data, argument)
        notes = origin.notes
        if dates is not None:
            notes += check_index(dates, fitted=True)
        elif type(data) is not np.ndarray:
            dates = date_index(data)
            notes += check_index(dates)
            name = name_of(data) if name is None else name
        if values.ndim == 2 and values.shape[1] == 1:
            values = values[:, 0]
        observed, nobs = None, len(values)
        low, high = np.minimum.reduce(values), np.maximum.reduce(values)
        if not _every(np.isfinite(low) & np.isfinite(high)):
            keep, observed = _find_gaps(values, argument)
            values = np.where(observed, values[keep].T, np.nan).T
            estimation = estimation.at(keep, observed)
            dates = None if dates is None else dates[keep]
            nobs = int(observed.sum())
            observed = None if nobs == len(values) else observed
            low, high = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
        magnitude = np.maximum(high, -low)
        if nobs < MIN_OBSERVATIONS:
            raise InfeasibleTestError(too_short(argument, nobs))
        if not _every(high * 0.5 - low * 0.5 > 1e-12 * magnitude):
            notes += _check_variation(low, high, argument)
        if observed is not None:
            notes += (
                f"{len(values) - nobs} of {len(values)} values are missing. The gaps keep their "
                "place in time, and each lag counts its own pairs.",
            )
        values = values.copy()
        values.flags.writeable = False
        self.__dict__.update(
            values=values,
            nobs=nobs,
            model_df=model_df,
            period=period,
            name=None if name is None else str(name),
            notes=notes,
            _observed=observed,
            _magnitude=magnitude,
            _estimation=estimation,
            _origin=origin,
            _dates=dates,
        )

    def _with(self, **changes: Any) -> Self:
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__, **changes)
        return other

    def _overridden(self, model_df: int | None, period: int | None) -> Self:
        """Apply a caller's `model_df` and `period`."""
        result = self if period is None else self._with(period=_check_period(period))
        if model_df is None or check_integer(model_df, "model_df", 0) == self.model_df:
            return result
        if self._origin.model is None:
            return result._with(model_df=int(model_df))
        note = (
            f"model_df={model_df} replaces the model's own count of {self.model_df}, so its "
            "coefficients are not used."
        )
        return result._with(
            model_df=int(model_df),
            notes=(*self.notes, note),
            _estimation=Estimation(regressors=self._estimation.regressors),
            _origin=replace(self._origin, counted="as given"),
        )

    @property
    def _coefficients_known(self) -> bool:
        return self._estimation.order == self.model_df

    @property
    def _columns(self) -> int:
        return 1 if self.values.ndim == 1 else self.values.shape[1]

    def __repr__(self) -> str:
        return (
            f"Residuals(nobs={self.nobs}, model_df={self.model_df}, period={self.period}, "
            f"name={self.name!r})"
        )


def too_short(argument: str, nobs: int) -> str:
    """Say that a series has too few values."""
    return (
        f"{argument} is too short: it has {nobs} observed values, and at least "
        f"{MIN_OBSERVATIONS} are needed."
    )


def _every(flags: Any) -> bool:
    # .all() on a NumPy scalar costs more than the rest of the validation.
    return bool(flags.all() if flags.ndim else flags)


def _check_period(period: Any) -> int | None:
    if period is None:
        return None
    return value if (value := check_integer(period, "period", 1)) > 1 else None


def _factor(coefs: Any, argument: str, stride: int | None) -> Factor | None:
    if np.size(coefs) == 0:
        return None
    values = as_float_array(np.atleast_1d(coefs), argument)
    if values.ndim > 1 or not np.isfinite(values).all():
        raise ValueError(f"{argument} must be a flat list of finite coefficients; got {coefs!r}.")
    if stride is None:
        raise ValueError(f"{argument} needs a period of at least 2, such as period=12.")
    kind = "AR" if argument.endswith("ar") else "MA"
    return Factor(kind, np.r_[1.0, -values if kind == "AR" else values], stride)


def _find_gaps(values: Array, argument: str) -> tuple[slice, Array]:
    """Return the stretch between any missing ends, and which of its rows are observed."""
    rows = values.reshape(len(values), -1)
    infinite = np.isinf(rows).any(axis=1)
    if infinite.any():
        raise ValueError(
            f"{argument} has {infinite.sum()} infinite values (inf), the first at position "
            f"{infinite.argmax()}. Correct them, or set them to NaN to leave gaps."
        )
    observed = ~np.isnan(rows).any(axis=1)
    if not observed.any():
        raise InfeasibleTestError(f"Every value is missing (NaN), so {too_short(argument, 0)}")
    keep = slice(observed.argmax(), len(observed) - observed[::-1].argmax())
    return keep, observed[keep]


def _check_variation(low: Any, high: Any, argument: str) -> tuple[str, ...]:
    constant = np.atleast_1d(is_constant(low, high))
    if constant.any():
        column = int(constant.argmax())
        where = argument if len(constant) == 1 else f"Column {column} of {argument}"
        raise InfeasibleTestError(
            f"{where} is constant (every value is {np.atleast_1d(high)[column]:.6g}, to "
            "rounding), so it has no autocorrelations. Pass a series that varies."
        )
    return (
        "The values are constant but for their last few digits. If those are rounding errors, "
        "the result describes the rounding.",
    )
