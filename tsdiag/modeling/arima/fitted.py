"""`Fitted`: a specification with its estimates, in the user's terms."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tsdiag.adapters.arma import filtered_regressors
from tsdiag.core.display.summary import Table
from tsdiag.core.errors import warn
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.estimation import Estimation, Mean, ZeroMean
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.roots import whitening_filter
from tsdiag.core.fit.source import Arima, Source, Terms
from tsdiag.core.inputs.dates.timeline import Timeline
from tsdiag.core.inputs.options import check_integer
from tsdiag.core.kernels.regression import solve_normal
from tsdiag.core.typing import Array
from tsdiag.modeling.arima import bridge
from tsdiag.modeling.arima.given import Given
from tsdiag.modeling.arima.model import Model
from tsdiag.modeling.arima.specification import Observations, Specification
from tsdiag.modeling.arima.transform import restored

_MOST_STEPS = 1_000_000


class Fitted(NamedTuple):
    data: Observations
    specification: Specification
    model: Model

    @property
    def label(self) -> str:
        return self.specification.label(len(self.data.x))

    def record(self, like: Record) -> Record:
        """Return what the adapter makes of this model in statsmodels; `like` has its times."""
        model, spec, source = self.model, self.specification, like.source
        (y, x, _), lags, gls = model.regression, model.differences.lags, model.gls
        factors, lost = [f for f in model.factors if len(f.polynomial) > 1], sum(lags)
        filtered = filtered_regressors(x, factors, lags)[:, lost:]
        mean = Mean(filtered if len(filtered) else None) if len(gls.coefs) else ZeroMean()
        before = self.data.first - source.skipped
        y = np.concatenate([np.full(before, np.nan), y])
        rows = np.vstack([(np.arange(x.shape[1]) + 1.0) ** len(lags), x])[1 - model.constant :]
        own = x[len(spec.trend) - spec.constant :]
        rows, own = (np.hstack([np.zeros((len(r), before)), r]) for r in (rows, own))
        source = Source(
            *whitening_filter(factors, lags),
            y,
            gls.sd,
            source.labels,
            before + lost,
            source.skipped,
            dropped=lost,
            arima=Arima(factors, lags, rows if len(rows) else None),
            terms=Terms(y, own, factors, lags, spec.trend),
        )
        values = np.where(np.isnan(y[before + lost :]), np.nan, gls.innovations / gls.sd)
        description = Description("ARIMA", "standardised innovations", "free ARMA parameters")
        period, timeline = model.seasonal_order[3], Timeline(None, like.calendar)
        estimation = Estimation(model.dynamics, mean)
        record = Record.read(
            values, estimation, description, source, period=period or None, timeline=timeline
        )
        record = record._replace(model_periods=(period,) * bool(period))
        return record.overridden(None, like.given_periods or None)

    def coefficients(self) -> Table:
        """Return the estimates under statsmodels' names, with standard errors."""
        model, gls = self.model, self.model.gls
        gradient = model.dynamics.gradient(gls.innovations[None] / gls.sd)
        inverse = solve_normal(gradient @ gradient.T, np.eye(len(gradient)))
        estimates, k = bridge.parameters(model, 1.0), len(gls.coefs)
        errors = np.r_[
            np.abs(estimates[:k]) / (np.abs(gls.tvalues) + 1e-300),
            np.sqrt(np.abs(inverse.diagonal())),
        ]
        names = [*self.regressor_names(), *self._arma_names()]
        waves = self.specification.fourier.names
        rows = [
            [name, f"{estimate:.4g}", f"{error:.2g}"]
            for name, estimate, error in zip(names, estimates, errors, strict=False)
            if name not in waves
        ]
        rows.append(["sigma2", f"{estimates[-1]:.4g}", ""])
        return Table(["parameter", "estimate", "std. error"], rows, "lrr")

    def regressor_names(self) -> list[str]:
        """Return the names of the trend's terms and then of the other regressors."""
        return [
            *self.specification.trend_names[: self.model.constant],
            *self.model.regression.names,
        ]

    def _arma_names(self) -> Iterator[str]:
        for i, (kind, polynomial, stride) in enumerate(self.model.factors):
            for power in range(1, len(polynomial)):
                yield f"{kind.lower()}{'.S' * (i > 1)}.L{power * stride}"

    def exog(self, given: Given) -> pd.DataFrame | None:
        """Return every regressor but the trend, in all the user's rows; None if there is none."""
        data, spec = self.data, self.specification
        if not (names := [*data.names, *spec.added_names(data.first)]):
            return None
        times = np.arange(len(given.index)) - given.offset
        own = np.pad(data.x, [(0, 0), (given.offset, times[-1] + 1 - len(data.y))])
        frame = pd.DataFrame(np.vstack([own, spec.added_rows(times)]).T, given.index, names)
        return frame if given.places is None else frame.iloc[given.places]

    def in_statsmodels(self, given: Given) -> Any:
        spec, (y, x, names) = self.specification, self.model.regression
        own = slice(len(spec.trend) - spec.constant, None)
        series: Any = y.copy()
        exog: Any = x[own].T.copy() if len(x[own]) else None
        if given.is_pandas:
            series = pd.Series(series, given.labels, name=given.name)
            exog = None if exog is None else pd.DataFrame(exog, series.index, list(names[own]))
        return bridge.fit(self.model, series, exog, spec.trend_argument, self.regressor_names())

    def forecast(self, given: Given, steps: int, exog: Any, alpha: float) -> pd.DataFrame:
        """Return the mean and the limits of an interval, in the units of the series."""
        spec, n, steps = self.specification, len(self.data.y), check_steps(steps)
        (index, own), times = given.ahead(n, steps, exog), np.arange(n, n + steps)
        rows = np.vstack([spec.trend_rows(times), own, spec.added_rows(times)])
        mean, stderr = bridge.forecast(self.model, rows)
        mean[self._in_unobserved_season(times)] = np.nan
        margin = -special.ndtri(alpha / 2) * stderr
        columns = {"mean": mean, "lower": mean - margin, "upper": mean + margin}
        frame = pd.DataFrame({k: restored(v, spec.power) for k, v in columns.items()}, index)
        if (beyond := np.isinf(frame.upper.to_numpy())).any():
            warn(
                f"From step {beyond.argmax() + 1} the forecast leaves the range of the transform "
                f"(power {spec.power:g}), so it or its upper limit is infinite. Take a higher "
                "power, or fewer steps."
            )
        return frame

    def _in_unobserved_season(self, times: Array) -> Array:
        _, differenced, period = self.model.differences
        seen = np.flatnonzero(~np.isnan(self.data.y)) % period
        unseen = ~np.isin(times % period, seen) & bool(differenced)
        if unseen.any():
            warn(
                f"y is missing at the same place of every season of {period}, so the forecast is "
                f"NaN at step {unseen.argmax() + 1} and at every other such step."
            )
        return unseen


def check_steps(steps: int) -> int:
    return check_integer(steps, "steps", 1, _MOST_STEPS)
