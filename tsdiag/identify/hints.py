"""Suggests the arguments that the data call for and the user did not give."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from tsdiag.data.batch import batch_of
from tsdiag.data.record import Record
from tsdiag.errors import InfeasibleTestError
from tsdiag.identify.model import Model
from tsdiag.identify.transform import NEEDED, best_power
from tsdiag.outliers.api import search
from tsdiag.results.outliers import described

_CLEAR = 4.0  # standard errors, for the largest of many lags


def hints(model: Model, on_transform: bool, on_outliers: bool, series: Record) -> Iterator[str]:
    """Yield a note for each."""
    power = (
        best_power(model.regression, model.ranking.differences, 2 * NEEDED)
        if on_transform
        else None
    )
    if power is not None:
        name = "A log" if power == 0 else f"A Box-Cox power of {power:g}"
        yield f"The spread follows the level. {name} fits much better: pass transform='auto'."
    with suppress(InfeasibleTestError):
        residuals = model.residuals()
        if on_outliers:
            yield from _on_outliers(residuals, model, series)
        yield from _on_seasons(residuals, model, series)


def _on_outliers(residuals: Record, model: Model, series: Record) -> Iterator[str]:
    own, source = residuals.source, series.source
    placed = own._replace(
        start=own.start + source.start, skipped=source.skipped, labels=source.labels, data=None
    )
    found = search(residuals._replace(source=placed))[0]
    if not found and model.order[1] and model.regression.is_plain and not model.seasonal_order[1]:
        # Once differenced, a level shift is only one large step.
        shifts = search(series._replace(values=model.regression.y))[0]
        found = shifts if "level_shift" in shifts.to_frame().kind.tolist() else found
    if found:
        yield (
            f"There is {described(found)}. Outliers can hide terms or call for a needless "
            "difference: pass outliers=True."
        )


def _on_seasons(residuals: Record, model: Model, series: Record) -> Iterator[str]:
    sample, short = batch_of(residuals), model.ranking.differences.period
    modelled = " ".join(map(str, model.regression.names))
    for period in series.calendar[1:] or (7 * short,) * (short in (24, 48)):
        lag = round(period)
        if 1.5 * period < residuals.nobs and f",{period:g})" not in modelled:
            r = sample.acf(lag)[-1]
            if r * np.sqrt(residuals.nobs) > _CLEAR:
                periods = f"({short}, {period:g})" if short > 1 else f"{period:g}"
                yield f"The residuals correlate by {r:.2f} at lag {lag}: pass period={periods}."
