"""`Record`: validated values, their gaps, and what is known of the model behind them."""

from dataclasses import replace
from functools import lru_cache
from math import inf
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag.core.errors import ConstantError, InfeasibleTestError
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.dynamics import Dynamics
from tsdiag.core.fit.estimation import Estimation
from tsdiag.core.fit.source import Source
from tsdiag.core.inputs.codes import check_codes
from tsdiag.core.inputs.dates.timeline import Timeline
from tsdiag.core.inputs.holidays import Holidays, check_holidays
from tsdiag.core.inputs.options import check_integer, check_period, check_periods
from tsdiag.core.inputs.table import read_table
from tsdiag.core.inputs.values import MIN_OBSERVATIONS, extremes, is_constant
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array

SUPPLY_COEFFICIENTS = (
    "supply ARMA coefficients, as tsdiag.Residuals(values, ar=..., ma=...) or in a fitted ARIMA, "
    "AutoReg or VAR model"
)
_OF_THE_VALUES = Code.GAPS, Code.MISSING_CODE, Code.NEARLY_CONSTANT
_NO_DESCRIPTION, _NO_ESTIMATION, _NO_SOURCE = Description(), Estimation(), Source()


class Record(NamedTuple):
    values: Array  # read-only, (n,) or (n, g), with NaN at the gaps
    nobs: int
    model_df: int
    period: int | None
    name: str | None
    notes: Notes
    observed: Array | None  # None if there are no gaps
    magnitude: Any  # the largest absolute value of each column
    estimation: Estimation
    description: Description
    all_dates: pd.Index | None  # they end with the values, and may begin sooner
    calendar: tuple[float, ...]  # the seasonal periods that the dates imply
    source: Source = _NO_SOURCE
    given_periods: tuple[float, ...] = ()
    model_periods: tuple[float, ...] = ()
    holidays: Holidays | None = None
    # The record that `for_resampling` returns, after the estimation for which it was made.
    representation: tuple[Estimation, Any] | None = None

    @classmethod
    def read(
        cls,
        data: Any,
        estimation: Estimation = _NO_ESTIMATION,
        description: Description = _NO_DESCRIPTION,
        source: Source = _NO_SOURCE,
        *,
        model_df: int | None = None,
        period: int | None = None,
        name: str | None = None,
        notes: Notes = (),
        timeline: Timeline | None = None,
        argument: str = "data",
    ) -> "Record":
        """Validate `data`; `model_df` defaults to what `estimation` holds."""
        values, own_timeline, labels, own_name, _, skipped = read_table(data, argument)
        name = own_name if name is None else name
        if labels is not None:
            source = source._replace(labels=labels, skipped=skipped, places=own_timeline.places)
        dates, periods, date_notes, _ = timeline or own_timeline
        notes, name = notes + date_notes, name if name is None else str(name)
        if values.ndim == 2 and values.shape[1] == 1:
            values = values[:, 0]
        is_one = values.ndim == 1
        every = bool if is_one else np.all
        observed, nobs = None, len(values)
        low, high = extremes(values)
        if not every((low > -inf) & (high < inf)):
            count, (keep, observed) = len(values), _find_gaps(values, argument)
            values = values[keep] if is_one else np.where(observed, values[keep].T, np.nan).T
            estimation = estimation.at(keep, observed)
            dates = None if dates is None else dates[-count:][keep]
            source = source._replace(start=source.start + int(keep.start))
            nobs = int(np.count_nonzero(observed))
            observed = None if nobs == len(values) else observed
            low, high = extremes(values if observed is None else values[observed])
        size = max(high, -low) if is_one else np.maximum(high, -low)
        if nobs < MIN_OBSERVATIONS:
            raise InfeasibleTestError(too_short(argument, nobs))
        if not every(high * 0.5 - low * 0.5 > 1e-12 * size):
            notes += _check_variation(low, high, argument)
        if description.model is None:
            notes += check_codes(values, name or argument, low, high)
        elif source.data is not None:
            notes += check_codes(source.data, "The fitted series")
        if observed is not None:
            note = Code.GAPS(
                f"{len(values) - nobs} of {len(values)} values are missing. The gaps keep their "
                "place in time, and each lag counts its own pairs."
            )
            notes += (note,)
        if source.data is not None:  # findings read it later, when the user may have changed it
            source = source._replace(data=source.data.copy())
        values = values.copy()
        values.setflags(write=False)
        count = estimation.model_df if model_df is None else model_df
        model = estimation, description, dates, periods, source
        return cls(values, nobs, count, period, name, notes, observed, size, *model)

    def overridden(self, model_df: int | None, period: Any) -> "Record":
        result = self
        if period is not None:
            given = check_periods(period) or (1,)
            result = self._replace(period=check_period(period), given_periods=given)
        if model_df is None or check_integer(model_df, "model_df", 0) == self.model_df:
            return result
        if not self.is_fitted:
            return result._replace(model_df=int(model_df))
        note = Code.MODEL_DF(
            f"model_df={model_df} replaces the model's own count of {self.model_df}, so its "
            "coefficients are not used."
        )
        own = self.estimation.with_regressors(self.estimation.regressors)
        dynamics = Dynamics(miscounted=own.dynamics.miscounted)
        return result._replace(
            model_df=int(model_df),
            notes=(*self.notes, note),
            estimation=replace(own, dynamics=dynamics, shaping=None, level=None),
            description=self.description._replace(counted="as given"),
        )

    def with_representation(self, other: "Record") -> "Record":
        """Attach a form of the fit that refits more accurately; only resampling tests use it."""
        return self._replace(representation=(self.estimation, other))

    def for_resampling(self) -> "Record":
        """Return the second representation, unless the estimation has been replaced since."""
        if self.representation is None or self.representation[0] is not self.estimation:
            return self
        periods = ("period", "calendar", "given_periods", "model_periods")
        return self.representation[1]._replace(**{name: getattr(self, name) for name in periods})

    def with_holidays(self, holidays: Any) -> "Record":
        return self if holidays is None else self._replace(holidays=check_holidays(holidays))

    def with_source(self, **changes: Any) -> "Record":
        return self._replace(source=self.source._replace(**changes))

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
    def dates(self) -> pd.Index | None:
        """Those of the values. Slicing an index is slow, and few callers need them."""
        return None if self.all_dates is None else self.all_dates[-len(self.values) :]

    @property
    def periods(self) -> tuple[float, ...]:
        """The seasonal periods: those given, or else those of the model and of the dates."""
        return self.given_periods or (self.model_periods or (self.period or 1,)) + self.calendar

    @property
    def main_period(self) -> int | None:
        """The season that default lags cover: that given or modelled, or the dates' shortest."""
        if self.period or self.given_periods or not self.calendar:
            return self.period
        return round(self.calendar[0])

    @property
    def seasons(self) -> tuple[int, ...]:
        return seasonal_lags(self.periods)

    @property
    def series(self) -> Array:
        """The user's series at the times of the values, or else the values themselves."""
        data, start = self.source.data, self.source.start
        return self.values if data is None else data[start : start + len(self.values)]

    @property
    def is_fitted(self) -> bool:
        """Whether the values are the residuals of a known model, and not a plain series."""
        return self.description.model is not None

    @property
    def has_model(self) -> bool:
        """Whether the values are residuals, even of a model that is known only by its model_df."""
        return self.is_fitted or self.model_df > 0

    @property
    def is_regression(self) -> bool:
        return self.estimation.mean.textbook_test == "breusch_godfrey"

    @property
    def has_components(self) -> bool:
        """Whether the model is neither a regression nor of the ARIMA kind, as ETS is."""
        terms, dynamics = self.source.terms, self.estimation.dynamics
        is_arima = terms is not None and not terms.is_equivalent
        is_linear = is_arima or self.is_regression or dynamics.lagged is not None
        return bool(self.estimation.level or (self.is_fitted and not is_linear))

    @property
    def fit_notes(self) -> Notes:
        """The notes, less those that `read` writes anew for other values of the same fit."""
        return tuple(n for n in self.notes if n.code not in _OF_THE_VALUES)

    @property
    def coefficients_known(self) -> bool:
        return self.estimation.model_df == self.model_df

    @property
    def is_one_series(self) -> bool:
        return self.values.ndim == 1 and self.source.groups is None

    @property
    def columns(self) -> int:
        return 1 if self.values.ndim == 1 else self.values.shape[1]


def labelled_values(record: Record) -> pd.Series | pd.DataFrame:
    """Return a copy of the values, under the user's labels or else their positions."""
    source, count = record.source, len(record.values)
    if source.labels is not None and source.groups is None:
        index = source.labels[source.start : source.start + count]
    else:
        index = pd.RangeIndex(count) + source.start + source.skipped
    if record.columns > 1:
        return pd.DataFrame(record.values.copy(), index)
    return pd.Series(record.values.copy(), index, name=record.name)


@lru_cache(maxsize=64)
def seasonal_lags(periods: tuple[float, ...]) -> tuple[int, ...]:
    return tuple(sorted({round(p) for p in periods if p > 1}))


def too_short(argument: str, nobs: int) -> str:
    return (
        f"{argument} is too short: it has {nobs} observed values, and at least "
        f"{MIN_OBSERVATIONS} are needed."
    )


def _find_gaps(values: Array, argument: str) -> tuple[slice, Array]:
    """Return the stretch between any missing ends, and which of its rows are observed."""
    infinite, missing = np.isinf(values), np.isnan(values)
    if values.ndim > 1:
        if missing.any(axis=1).sum() > len(values) - MIN_OBSERVATIONS >= missing.sum(axis=0).min():
            raise InfeasibleTestError(
                f"{argument} has {values.shape[1]} columns, and nearly every row has a missing "
                "value (NaN) in one of them, while a joint test needs whole rows. Pass one "
                "column, or use test_panel to test each."
            )
        infinite, missing = infinite.any(axis=1), missing.any(axis=1)
    if np.count_nonzero(infinite):
        raise ValueError(
            f"{argument} has {infinite.sum()} infinite values (inf), the first at position "
            f"{infinite.argmax()}. Correct them, or set them to NaN to leave gaps."
        )
    observed = ~missing
    if not np.count_nonzero(observed):
        raise InfeasibleTestError(f"Every value is missing (NaN), so {too_short(argument, 0)}")
    keep = slice(observed.argmax(), len(observed) - observed[::-1].argmax())
    return keep, observed[keep]


def _check_variation(low: Any, high: Any, argument: str) -> Notes:
    constant = np.atleast_1d(is_constant(low, high))
    if constant.any():
        column = int(constant.argmax())
        where = argument if len(constant) == 1 else f"Column {column} of {argument}"
        value = np.atleast_1d(high)[column]
        raise ConstantError(f"{where} is constant (every value is {value:.6g}, to rounding)")
    note = Code.NEARLY_CONSTANT(
        "The values are constant but for their last few digits. If those are rounding errors, "
        "the result describes the rounding."
    )
    return (note,)
