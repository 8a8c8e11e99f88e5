"""Suggests the arguments that the data call for and the user did not give."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from tsdiag.core.engine.batch import batch_of
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.record import Record
from tsdiag.core.notes import Code, Note
from tsdiag.modeling.arima.fourier import Fourier
from tsdiag.modeling.arima.model import Model
from tsdiag.modeling.arima.transform import transform_name
from tsdiag.modeling.outlier_table import described
from tsdiag.modeling.outliers.api import search
from tsdiag.modeling.outliers.counts import is_step_function

_MIN_Z = 4.0  # standard errors of a seasonal autocorrelation: a rule of thumb, strict on purpose
_MIN_ORDINATE = 18.0  # a chi-square(2) variable exceeds it once in 8,000 times


def hints(
    fourier: Fourier,
    choose_power: Callable[[], float | None] | None,
    on_outliers: bool,
    series: Record,
    model: Model,
) -> Iterator[Note]:
    if choose_power and (power := choose_power()) is not None:
        yield Code.TRANSFORM(
            f"The spread follows the level, and {transform_name(power)} fits better: pass "
            "transform='auto'."
        )
    with suppress(InfeasibleTestError):
        residuals = model.residuals()
        if on_outliers:
            yield from _on_outliers(residuals, model, series)
        yield from _on_seasons(residuals, model, fourier, series)


def _on_outliers(residuals: Record, model: Model, series: Record) -> Iterator[Note]:
    own, source = residuals.source, series.source
    placed = own._replace(
        start=own.start + source.start, skipped=source.skipped, labels=source.labels, data=None
    )
    found = search(residuals._replace(source=placed))
    if is_step_function(model.regression.y):
        return
    if not found and model.order[1] and model.regression.is_plain and not model.seasonal_order[1]:
        # Differencing turns a level shift into one spike, so search the undifferenced series.
        shifts = search(series._replace(values=model.regression.y))
        found = shifts if "level_shift" in shifts.to_frame().kind.tolist() else found
    if found:
        yield Code.OUTLIERS(
            f"There is {described(found)}. Outliers can hide terms or call for a needless "
            "difference: pass outliers=True."
        )


def _on_seasons(
    residuals: Record, model: Model, fourier: Fourier, series: Record
) -> Iterator[Note]:
    sample, short = batch_of(residuals), model.differences.period
    for period in series.calendar[1:] or (7 * short,) * (short in (24, 48)):
        if residuals.nobs <= 1.5 * period or round(period) in map(round, fourier.harmonics):
            continue
        periods = f"({short}, {period:g})" if short > 1 else f"{period:g}"
        lag, times = round(period), np.arange(len(sample.data))
        # ARMA terms can absorb a smooth cycle's autocorrelation, but not its periodogram peak.
        waves = np.exp(2j * np.pi * np.outer([1, 2], times) / period) @ sample.white[0]
        if (r := sample.acf(lag)[-1]) * np.sqrt(residuals.nobs) > _MIN_Z:
            yield Code.SEASON(
                f"The residuals correlate by {r:.2f} at lag {lag}: pass period={periods}."
            )
        elif 2 * np.abs(waves).max() ** 2 > _MIN_ORDINATE:
            yield Code.SEASON(
                f"The residuals have a cycle of {period:g} steps: pass period={periods}."
            )
