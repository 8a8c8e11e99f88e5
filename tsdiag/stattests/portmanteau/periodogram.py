"""Bartlett's test of the cumulative periodogram."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import fft

from tsdiag.core.docs import documented
from tsdiag.core.engine.batch import Batch
from tsdiag.core.engine.sample import Sample, batch_behind
from tsdiag.core.typing import Array, Period, Rng, Transform
from tsdiag.stattests.base import AutocorrTest, common_fields, run_once
from tsdiag.stattests.nulls.budget import RESAMPLES
from tsdiag.stattests.nulls.interface import Obstacle, Outcome, Plan, Traits
from tsdiag.stattests.nulls.limits import Spectral
from tsdiag.stattests.results.periodogram import PeriodogramResult

_SHORTEST = 7  # gives three Fourier frequencies
# Rules of thumb for a spectral line. The largest of q white-noise ordinates is near log q times
# their level; a line is _LINE_RATIO times that, with the level taken within _NEIGHBOURS of it.
_LINE_RATIO, _NEIGHBOURS = 3.0, 8


class CumulativePeriodogram(AutocorrTest):
    """The settings of `cumulative_periodogram`, which takes no lags; `run` applies them.

    Examples
    --------
    >>> import numpy as np, tsdiag
    >>> round(tsdiag.CumulativePeriodogram().run(np.sin(np.arange(200))).peak_period, 1)
    6.3
    """

    title = "Cumulative periodogram"
    hypothesis = "a flat spectrum"
    linear = True

    def _traits(self) -> Traits:
        return Traits(Spectral(), stacks=False)

    def statistic(self, sample: Sample, lags: Array) -> Array:
        batch = batch_behind(sample)
        shares, n = _cumulative(batch), batch.data.shape[-1]
        diagonal = np.minimum(2 * np.arange(1, n // 2 + 1) / (n - 1), 1)
        return np.abs(shares - diagonal).max(axis=-1, keepdims=True)

    def _obstacles(self, plan: Plan) -> Iterator[Obstacle]:
        yield (
            plan.view.nobs < _SHORTEST,
            f"data is too short for a periodogram: it has {plan.view.nobs} values and needs "
            f"{_SHORTEST}. Use ljung_box.",
        )

    def _result(self, plan: Plan, observed: Array, outcome: Outcome) -> PeriodogramResult:
        draws, n = outcome.null_distribution, plan.view.data.shape[-1]
        peak, peak_pvalue, is_line = _peak(plan.view)
        return PeriodogramResult(
            **common_fields(self, plan, observed, outcome),
            null_distribution=draws,
            peak_period=peak,
            _hypothesis=self.hypothesis,
            _lags=np.array([plan.limit.reported_lag(plan)]),
            _statistics=observed,
            _pvalues=outcome.pvalues,
            _peak_pvalue=peak_pvalue,
            _is_line=is_line,
            _shares=_cumulative(plan.view),
            _length=n,
            _critical=outcome.bounds if draws is None else np.quantile(draws, 1 - plan.alpha),
        )


def _cumulative(batch: Batch) -> Array:
    """Return the share of the variance up to each Fourier frequency above 0."""
    spectrum = fft.rfft(batch.centred / batch.norm)[..., 1:]
    power = np.square(spectrum.real) + np.square(spectrum.imag)
    if batch.data.shape[-1] % 2 == 0:
        power[..., -1] /= 2  # the frequency 1/2 has a cosine but no sine
    sums = power.cumsum(axis=-1)
    return sums / np.maximum(sums[..., -1:], 1e-20)


def _peak(batch: Batch) -> tuple[float, float, bool]:
    """Return the strongest period, Fisher's bound on its p-value, and whether it is a line."""
    spectrum = fft.fft(batch.centred / batch.norm)
    n, power = len(spectrum), np.abs(spectrum[: len(spectrum) // 2 + 1]) ** 2
    k = 1 + int(power[1:].argmax())
    before, here, after = spectrum[k - 1 : k + 2]
    # Jacobsen's estimate of where the peak lies between the Fourier frequencies.
    place = k + np.clip(((before - after) / (2 * here - before - after)).real, -0.5, 0.5)
    count, harmonic = len(power) - 1, 1
    pvalue = count * max(1 - power[k] / power[1:].sum(), 0) ** (count - 1)
    if is_line := _is_line(power, k):
        # A season that is not a sine has lines at every multiple of its frequency.
        for divisor in range(2, min(int(place / 3), 400) + 1):
            lower = round(place / divisor)
            if power[lower] > power[k] / 5 and _is_line(power, lower):
                harmonic = divisor
    return float(max(harmonic * n / place, 2)), float(min(pvalue, 1)), is_line


def _is_line(power: Array, k: int) -> bool:
    """Tell whether ordinate k is a spectral line: far above both its sides, unlike a broad peak."""
    sides = power[max(k - _NEIGHBOURS, 1) : max(k - 1, 1)], power[k + 2 : k + _NEIGHBOURS + 1]
    level = max((np.median(side) for side in sides if len(side)), default=0)
    return bool(power[k] > _LINE_RATIO * np.log(len(power)) * level)


@documented
def cumulative_periodogram(
    data: Any,
    *,
    model_df: int | None = None,
    period: Period = None,
    method: str = "auto",
    transform: Transform = None,
    demean: bool | None = None,
    alpha: float = 0.05,
    n_resamples: int = RESAMPLES,
    rng: Rng = None,
    progress: bool | None = None,
) -> PeriodogramResult:
    """Bartlett's test that all frequencies carry the same variance, naming the strongest cycle.

    The statistic is the largest gap between the cumulative periodogram and the diagonal.

    Parameters
    ----------
    {data}
    {model}
    method : str, default "auto"
        "kolmogorov", "wild", "surrogate", "parametric" or "bootstrap". "auto" is "kolmogorov" for
        a plain, complete series with a constant variance, and otherwise "bootstrap", which
        refits, with a fixed seed unless `rng` is given.
    {transform}
    {settings}

    Returns
    -------
    PeriodogramResult

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> result = tsdiag.cumulative_periodogram(sm.datasets.sunspots.load_pandas().data.SUNACTIVITY)
    >>> result.reject, round(result.peak_period)
    (True, 11)
    """
    return run_once(CumulativePeriodogram, locals())
