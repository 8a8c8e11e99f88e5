"""`Fitted`: a model with its estimates, in the user's terms."""

from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag.adapters.arma import filtered_regressors
from tsdiag.core.display.summary import Table
from tsdiag.core.errors import warn
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.estimation import Estimation, Mean, ZeroMean
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.roots import whitening_filter
from tsdiag.core.fit.source import Source, Terms
from tsdiag.core.inputs.dates.timeline import Timeline
from tsdiag.core.inputs.options import check_integer
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array
from tsdiag.modeling.export import bridge, estimates
from tsdiag.modeling.export.given import Given
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.forecast.intervals import Levels, forecast_of
from tsdiag.modeling.forecast.rivals import late_shock
from tsdiag.modeling.term import Column
from tsdiag.modeling.terms.holiday import Holiday
from tsdiag.modeling.terms.season import Season
from tsdiag.modeling.transform import transform_name, transformed

_MOST_STEPS = 1_000_000
_TRENDS = {(): "n", (0,): "c", (1,): "t", (0, 1): "ct", (0, 1, 2): "ctt"}


class Fitted(NamedTuple):
    """The regressors are the trend's, the user's and the added ones, in that order."""

    fit: Fit
    kept: tuple[int, ...]  # the places of its regressors among those that the search was given
    notes: Notes = ()

    @classmethod
    def of(cls, fit: Fit) -> "Fitted":
        """Leave out the terms, and the user's regressors, that the differences or others span."""
        data, model, is_kept = fit.data, fit.model, fit.kept[: len(fit.data.x)]
        notes = tuple(
            Code.REGRESSORS(
                f"The regressor {name!r} is left out, as the differences (d = {model.differences.d}"
                f", D = {model.differences.seasonal}) take up its effect."
            )
            for name in compress(data.names, ~is_kept)
        )
        if not fit.kept.all():
            data = replace(data, x=data.x[is_kept], names=tuple(compress(data.names, is_kept)))
            terms = [term for term in model.terms if term in fit.owners]
            fit = Fit(data, model.with_terms(terms), fit.factors)
        return cls(fit, tuple(np.flatnonzero(is_kept).tolist()), notes)

    @property
    def label(self) -> str:
        return self.fit.model.label(len(self.fit.data.x))

    @property
    def series(self) -> Array:
        """The values that the model describes, after any transform."""
        return transformed(self.fit.data.y, self.fit.model.power, self.fit.data.first)

    @property
    def trend_argument(self) -> str | list[int]:
        """The trend as statsmodels' ARIMA spells it."""
        trend = self.fit.model.trend
        return _TRENDS.get(trend) or [int(power in trend) for power in range(max(trend) + 1)]

    def _columns(self) -> list[Column]:
        """Describe the terms' regressors, under names that none of the user's has."""
        data, columns = self.fit.data, list[Column]()
        every = (column for term in self.fit.model.terms for column in term.columns(data.first))
        for name, source in compress(every, self.fit.kept[len(data.x) :]):
            while name in (*data.names, *(column.name for column in columns)):
                name += "_"
            columns.append(Column(name, source))
        return columns

    @property
    def added_columns(self) -> list[Column]:
        return self._columns()[len(self.fit.model.trend) :]

    @property
    def names(self) -> list[str]:
        of_terms, count = [column.name for column in self._columns()], len(self.fit.model.trend)
        return [*of_terms[:count], *self.fit.data.names, *of_terms[count:]]

    def regressors(self, times: Array, x: Array) -> Array:
        """Return a row for each of `names` at some times, at which the user's are `x`."""
        return self.fit.regressors(times, x)[estimates.regression_order(self.fit)]

    def _exog_rows(self) -> Array:
        """Return every regressor but the trend, which statsmodels makes itself."""
        data = self.fit.data
        return self.regressors(np.arange(len(data)), data.x)[len(self.fit.model.trend) :]

    def record(self, like: Record) -> Record:
        """Return what the adapter makes of this model in statsmodels; `like` has its times."""
        fit, source = self.fit, like.source
        data, model, lags = fit.data, fit.model, fit.model.differences.lags
        factors = [factor for factor in fit.factors if len(factor.polynomial) > 1]
        rows = self.regressors(np.arange(len(data)), data.x)
        filtered = filtered_regressors(rows, factors, lags)[:, fit.lost :]
        mean = Mean(filtered if len(filtered) else None) if len(rows) else ZeroMean()

        y = np.concatenate([np.full(data.first, np.nan), self.series])
        exog = np.pad(rows[len(model.trend) :], [(0, 0), (data.first, 0)])
        source = Source(
            *whitening_filter(factors, lags),
            y[source.skipped :],
            fit.sd,
            source.labels,
            data.first - source.skipped + fit.lost,
            source.skipped,
            dropped=fit.lost,
            terms=Terms(y, exog, factors, lags, model.trend),
            places=source.places,
        )
        values = np.full(len(data), np.nan)
        innovations, times = fit.one_step_errors
        values[times] = innovations * (fit.response.size / (fit.sd + 1e-300))
        record = Record.read(
            values[fit.lost :],
            Estimation(fit.dynamics, mean),
            Description("ARIMA", "standardised innovations", "free ARMA parameters"),
            source,
            period=model.seasonal_order[3] or None,
            timeline=Timeline(None, like.calendar),
        )
        record = record._replace(model_periods=(record.period,) if record.period else ())
        return record.overridden(None, like.given_periods or None)

    def coefficients(self) -> Table:
        """Return the estimates under statsmodels' names, with standard errors, but for waves."""
        fit = self.fit
        names, values = [*self.names, *estimates.arma_names(fit)], estimates.parameters(fit)
        owners = [fit.owners[place] for place in estimates.regression_order(fit)]
        waves = {
            name for name, owner in zip(names, owners, strict=False) if isinstance(owner, Season)
        }
        rows = [
            [name, f"{value:.4g}", f"{error:.2g}"]
            for name, value, error in zip(
                names, values, estimates.standard_errors(fit), strict=False
            )
            if name not in waves
        ]
        rows.append(["sigma2", f"{values[-1]:.4g}", ""])
        return Table(["parameter", "estimate", "std. error"], rows, "lrr")

    def exog(self, given: Given) -> pd.DataFrame | None:
        """Return every regressor but the trend, in all the user's rows; None if there is none."""
        data, count = self.fit.data, len(self.fit.model.trend)
        if not (names := self.names[count:]):
            return None
        times = np.arange(len(given.index)) - given.offset
        x = np.pad(data.x, [(0, 0), (given.offset, times[-1] + 1 - len(data))])
        frame = pd.DataFrame(self.regressors(times, x)[count:].T, given.index, names)
        return frame if given.places is None else frame.iloc[given.places]

    def in_statsmodels(self, given: Given) -> Any:
        series: Any = self.series.copy()
        exog: Any = rows.T.copy() if len(rows := self._exog_rows()) else None
        if given.is_pandas:
            series = pd.Series(series, given.labels, name=given.name)
            names = self.names[len(self.fit.model.trend) :]
            exog = None if exog is None else pd.DataFrame(exog, series.index, names)
        return bridge.results(self.fit, series, exog, self.trend_argument, self.names)

    def forecast(self, given: Given, steps: int, exog: Any, levels: Levels) -> pd.DataFrame:
        """Return the mean and the limits of its intervals, in the units of the series."""
        fit, n, steps = self.fit, len(self.fit.data), check_steps(steps)
        index, x = given.ahead(n, steps, exog)
        frame = pd.DataFrame(forecast_of(fit, x, levels), index)
        if (beyond := ~np.isfinite(frame.to_numpy()).all(axis=1)).any():
            warn(
                f"From step {beyond.argmax() + 1} the forecast leaves the range of the transform, "
                "so it or its upper limit is infinite. Take a higher power, or fewer steps."
            )
        if (unseen := self._in_unobserved_season(np.arange(n, n + steps))).any():
            frame.loc[unseen] = np.nan
        if fit.data.calendar and any(isinstance(term, Holiday) for term in fit.model.terms):
            fit.data.calendar.check_holidays_reach(n + steps)
        return frame

    def forecast_advice(self, results: str) -> str | None:
        """Warn against the forecast of statsmodels' `results`, where that would mislead or fail."""
        if (power := self.fit.model.power) is not None:
            fault = f"gives {transform_name(power)} of the series"
        elif self.added_columns:
            fault = "lacks the added regressors"
        else:
            return None
        return f"Forecast with this result's own `forecast`, as `{results}.forecast()` {fault}."

    @property
    def forecast_notes(self) -> Notes:
        if (time := late_shock(self.fit)) is None:
            return ()
        since = len(self.fit.data) - time
        where = "The last value is" if since == 1 else f"The last {since} values begin with"
        text = (
            f"{where} a shock, which may last or pass. The forecast's intervals span both "
            "readings, and its mean takes one."
        )
        return (Code.LATE_SHOCK(text),)

    def _in_unobserved_season(self, times: Array) -> Array:
        """Tell which times are at a part of a differenced or fixed season that has no value."""
        model, unseen = self.fit.model, np.zeros(len(times), dtype=bool)
        periods = [s for s, harmonics in model.harmonics.items() if harmonics > 1 and s == round(s)]
        if model.differences.seasonal:
            periods.append(model.differences.period)
        for period in periods:
            seen = np.flatnonzero(self.fit.data.observed) % period
            unseen |= (is_unseen := ~np.isin(times % period, seen))
            if is_unseen.any():
                warn(
                    f"y is missing at the same place of every season of {period:g}, so the "
                    f"forecast is NaN at step {is_unseen.argmax() + 1} and all like it."
                )
        return unseen


def check_steps(steps: int) -> int:
    return check_integer(steps, "steps", 1, _MOST_STEPS)
