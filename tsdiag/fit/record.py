"""`Record`: validated values, their gaps, and what is known of the model behind them."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag._typing import Array
from tsdiag.errors import ConstantError, InfeasibleTestError
from tsdiag.fit.estimation import Estimation
from tsdiag.fit.source import Source
from tsdiag.inputs.dates.timeline import Timeline
from tsdiag.inputs.options import check_integer, check_period, check_periods
from tsdiag.inputs.table import read_table
from tsdiag.inputs.values import MIN_OBSERVATIONS, is_constant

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
    verdict
        The test that suits the model.
    miscounted
        Whether model_df misstates what the fit absorbs, so that chi-square laws are off.
    keeps_law
        Whether the verdict keeps its limit law unless a smoothed level clearly does not wander.
    volatility_fitted
        Whether the variance was modelled too, which changes the law of tests on squares.
    """

    model: str | None = None
    residuals: str = "values"
    counted: str = "as given"
    dropped: int = 0
    notes: tuple[str, ...] = ()
    verdict: str = "ljung_box"
    miscounted: bool = False
    keeps_law: bool = False
    volatility_fitted: bool = False


_PLAIN, _NOTHING, _ITSELF = Origin(), Estimation(), Source()


class Record(NamedTuple):
    """`values` is read-only, (n,) or (n, g), with NaN at the gaps; `observed` is None without."""

    values: Array
    nobs: int
    model_df: int
    period: int | None
    name: str | None
    notes: tuple[str, ...]
    observed: Array | None
    magnitude: Any
    estimation: Estimation
    origin: Origin
    dates: pd.Index | None
    calendar: tuple[float, ...]
    source: Source = _ITSELF
    given_periods: tuple[float, ...] = ()
    model_periods: tuple[float, ...] = ()
    twin: tuple[Estimation, Any] | None = None

    @classmethod
    def read(
        cls,
        data: Any,
        estimation: Estimation = _NOTHING,
        origin: Origin = _PLAIN,
        source: Source = _ITSELF,
        *,
        model_df: int | None = None,
        period: int | None = None,
        name: str | None = None,
        timeline: Timeline | None = None,
        argument: str = "data",
    ) -> "Record":
        """Validate `data`; `model_df` defaults to what `estimation` holds."""
        table = read_table(data, argument)
        values, (dates, periods, notes) = table.values, timeline or table.timeline
        notes, name = origin.notes + notes, table.name if name is None else name
        if table.labels is not None:
            source = source._replace(labels=table.labels, skipped=table.skipped)
        if values.ndim == 2 and values.shape[1] == 1:
            values = values[:, 0]
        observed, nobs = None, len(values)
        low, high = np.minimum.reduce(values), np.maximum.reduce(values)
        if not _every((low > -np.inf) & (high < np.inf)):
            keep, observed = _find_gaps(values, argument)
            values = np.where(observed, values[keep].T, np.nan).T
            estimation = estimation.at(keep, observed)
            dates = None if dates is None else dates[keep]
            source = source._replace(start=source.start + int(keep.start))
            nobs = int(observed.sum())
            observed = None if nobs == len(values) else observed
            low, high = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
        size = np.maximum(high, -low) if values.ndim > 1 else max(high, -low)
        if nobs < MIN_OBSERVATIONS:
            raise InfeasibleTestError(too_short(argument, nobs))
        if not _every(high * 0.5 - low * 0.5 > 1e-12 * size):
            notes += _check_variation(low, high, argument)
        if observed is not None:
            notes += (
                f"{len(values) - nobs} of {len(values)} values are missing. The gaps keep their "
                "place in time, and each lag counts its own pairs.",
            )
        values = values.copy()
        values.flags.writeable = False
        count = estimation.model_df if model_df is None else model_df
        name = None if name is None else str(name)
        return cls(
            values,
            nobs,
            count,
            period,
            name,
            notes,
            observed,
            size,
            estimation,
            origin,
            dates,
            periods,
            source,
        )

    def overridden(self, model_df: int | None, period: Any) -> "Record":
        """Apply a caller's `model_df` and `period`."""
        result = self
        if period is not None:
            given = check_periods(period) or (1,)
            result = self._replace(period=check_period(period), given_periods=given)
        if model_df is None or check_integer(model_df, "model_df", 0) == self.model_df:
            return result
        if self.origin.model is None:
            return result._replace(model_df=int(model_df))
        note = (
            f"model_df={model_df} replaces the model's own count of {self.model_df}, so its "
            "coefficients are not used."
        )
        own = self.estimation
        return result._replace(
            model_df=int(model_df),
            notes=(*self.notes, note),
            estimation=Estimation(
                regressors=own.regressors,
                smoother=own.smoother,
                variance_gradient=own.variance_gradient,
            ),
            origin=replace(self.origin, counted="as given"),
        )

    def with_twin(self, twin: "Record") -> "Record":
        """Keep a truer account of the same fit, for a test that owes nothing to a textbook."""
        return self._replace(twin=(self.estimation, twin))

    def best_account(self) -> "Record":
        """Return the twin, unless what was estimated has been changed since it was made."""
        if self.twin is None or self.twin[0] is not self.estimation:
            return self
        periods = ("period", "calendar", "given_periods", "model_periods")
        return self.twin[1]._replace(**{name: getattr(self, name) for name in periods})

    def standardised(self) -> Array:
        """Return the values with mean 0 and variance 1, and zero at the gaps."""
        values = self.values / self.magnitude
        values = np.nan_to_num(values - np.nanmean(values))
        return values * np.sqrt(self.nobs / (values @ values))

    def with_values(self, values: Array, estimation: Estimation) -> "Record":
        """Return a record of other values at the same times, which are zero at the gaps."""
        shown = values if self.observed is None else np.where(self.observed, values, np.nan)
        return self._replace(values=shown, magnitude=np.abs(values).max(), estimation=estimation)

    @property
    def seasons(self) -> tuple[int, ...]:
        """The seasonal lags: those given, or else those of the model and of the dates."""
        periods = self.given_periods or self.model_periods or (self.period or 1,)
        if self.calendar and not self.given_periods:
            periods += self.calendar
        return () if periods == (1,) else tuple(sorted({round(p) for p in periods if p > 1}))

    @property
    def coefficients_known(self) -> bool:
        return self.estimation.model_df == self.model_df

    @property
    def columns(self) -> int:
        return 1 if self.values.ndim == 1 else self.values.shape[1]


def too_short(argument: str, nobs: int) -> str:
    """Say that a series has too few values."""
    return (
        f"{argument} is too short: it has {nobs} observed values, and at least "
        f"{MIN_OBSERVATIONS} are needed."
    )


def _every(flags: Any) -> bool:
    # .all() on a NumPy scalar costs more than the rest of the validation.
    return bool(flags.all() if flags.ndim else flags)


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
        raise ConstantError(
            f"{where} is constant (every value is {np.atleast_1d(high)[column]:.6g}, to "
            "rounding), so it has no autocorrelations. Pass a series that varies."
        )
    return (
        "The values are constant but for their last few digits. If those are rounding errors, "
        "the result describes the rounding.",
    )
