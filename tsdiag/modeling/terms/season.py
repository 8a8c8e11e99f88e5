"""`Season`: a fixed pattern that repeats, as Fourier terms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal

from tsdiag.core.kernels.autoregression import yule_walker
from tsdiag.core.kernels.filters import ONE
from tsdiag.core.kernels.regression import solve_normal
from tsdiag.core.typing import Array
from tsdiag.modeling import constants
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.periods import (
    Periodogram,
    most_harmonics,
    season_multiplicity,
    wave_count,
    waves,
)
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.scan import Scan
from tsdiag.modeling.term import Candidate, Column, MeanTerm, Term
from tsdiag.modeling.wording import Wording, Words, as_period

_MOST_SEASONS = 6  # in one model, which bounds the time of a search
_SAME_PERIOD = 2e-3  # the relative error of a period that was estimated
# In cycles a month: where the monthly counts of the weekdays have their two main spectral peaks.
_TRADING_DAY = (0.3482, 0.4316)


@dataclass(frozen=True)
class Season(MeanTerm):
    """With all its harmonics, a whole period spans the same as seasonal dummies."""

    period: float
    harmonics: int

    kind, noun, rank = "season", "season", 1
    keeps_form = True

    @classmethod
    def candidates(cls, scan: Scan) -> Iterator[Candidate]:
        # Persistence that the model still lacks raises all long periods, and not just a peak.
        scores = scan.residuals * scan.weights
        scores = signal.lfilter([1, min(yule_walker(scores, 1)[1], 0)], ONE, scores)
        scores /= np.sqrt(scores @ scores + scan.floor * scan.weights @ scan.weights)
        periodogram = Periodogram(scores, scan.prices)
        periods = [period for period in periodogram.promising() if not _would_beat(period, scan)]
        held = {term.period: term.harmonics for term in scan.held if isinstance(term, Season)}
        peak, periods = periodogram.peak(), [*periods, *held]
        if len(held) >= _MOST_SEASONS:
            peak, periods = None, [*held]
        if peak is not None and not _would_beat(peak, scan) and not _is_dated(peak, scan):
            line = cls(_refined(peak, scan), 1)
            yield Candidate((line,), scan.gain(scan.explained_by(line.values(scan.times))[-1]))
            if abs(1 / line.period - 1 / round(line.period)) * len(scan) < 0.5:
                periods.append(round(line.period))
        for period in dict.fromkeys(periods):
            if most := periodogram.harmonics(period, held.get(period, 0)):
                yield from cls._with_best_harmonics(period, most, scan)

    @classmethod
    def _with_best_harmonics(cls, period: float, most: int, scan: Scan) -> Iterator[Candidate]:
        """Yield the best season of this period, and the best that takes in the model's others."""
        whole = cls(period, most_harmonics(period))
        others = [term for term in scan.held if whole.replaces(term)]
        covering = max(
            (round(period / season.period) * season.harmonics for season in others), default=1
        )
        seasons = [cls(period, harmonics) for harmonics in range(1, max(most, covering) + 1)]
        gains = scan.gain(scan.explained_by(seasons[-1].values(scan.times)))

        def best(options: list[Season]) -> Candidate:
            multiplicities = (
                season_multiplicity(scan.prices, period, season.harmonics) for season in options
            )
            own_gains = gains[[season.width - 1 for season in options]]
            choice = np.argmax(own_gains - list(map(scan.prices.cost, multiplicities)))
            return Candidate((options[choice],), own_gains[choice])

        held = max((season.harmonics for season in others if season.period == period), default=0)
        yield best(seasons[held:])
        if covering > max(held, 1):
            yield best(seasons[covering - 1 :])

    def by_criterion(self, scan: Scan, penalty: float) -> "Season":
        """Return it with the harmonics that gain their `penalty`, by a scan of a fit without it."""
        gains = scan.gain(scan.explained_by(self.values(scan.times)))
        options = [Season(self.period, harmonics) for harmonics in range(1, self.harmonics + 1)]
        return max(options, key=lambda season: gains[season.width - 1] - penalty * season.width)

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        return season_multiplicity(prices, self.period, self.harmonics)

    @property
    def is_whole(self) -> bool:
        return self.period == round(self.period)

    @property
    def width(self) -> int:
        return wave_count(self.period, self.harmonics)

    def values(self, times: Array) -> Array:
        return waves(self.period, self.harmonics, times)

    def columns(self, first: int) -> list[Column]:
        time = f"(t - {first})" if first else "t"
        return [
            Column(
                f"{wave}({k},{self.period:g})",
                f"np.{wave}(2 * np.pi * {k} * {time} / {self.period})",
            )
            for k in range(1, self.harmonics + 1)
            for wave in (("sin", "cos") if 2 * k < self.period else ("cos",))
        ]

    def is_removed_by(self, differences: Differences) -> bool:
        return differences.seasonal > 0 and differences.period % self.period == 0

    def replaces(self, other: MeanTerm) -> bool:
        """It replaces a season of its own period, and one whose waves are all among its own."""
        if not isinstance(other, Season):
            return False
        if other.period == self.period:
            return True
        multiple = round(self.period / other.period)
        is_harmonic = abs(self.period - multiple * other.period) < _SAME_PERIOD * self.period
        return is_harmonic and multiple * other.harmonics <= self.harmonics

    def topic(self, own: Differences) -> tuple[str, float]:
        return self.kind, self.period

    def words(self, group: Sequence[Any], wording: Wording) -> Words:
        period = as_period(self.period)
        if (
            _is_of_trading_days(period, wording.record.nobs)
            and 12 in wording.record.periods
            and not isinstance(period, int)
        ):
            return Words(
                f"There is a cycle of period {period:g}, as trading days give in monthly data",
                "Give the series its dates, and tsdiag counts the weekdays of each month.",
                period=period,
            )
        if isinstance(period, int) and period <= constants.LONGEST_SEASONAL_LAG:
            advice = f"Add seasonal dummies or a seasonal difference, with period {period}."
        else:
            advice = f"Add Fourier terms of period {period:g}."
        message = (
            f"There is a {'season' if isinstance(period, int) else 'cycle'} of period {period:g}"
        )
        return season_words(message, advice, period, wording)


def season_words(message: str, advice: str, period: float, wording: Wording) -> Words:
    """Suit the words for any kind of season to the user's model."""
    record = wording.record
    is_modelled = record.has_model and period in record.model_periods
    if is_modelled:
        message = f"The model leaves correlation at the seasonal period, {period:g}"
    if record.has_components and is_modelled:
        advice = "Try the other kind of season, or a seasonal ARIMA model."
    elif record.has_components and isinstance(period, int):
        advice = f"Add a seasonal component of period {period}."
    return Words(message, advice, period=period)


def _is_of_trading_days(period: float, nobs: int) -> bool:
    return any(abs(1 / period - peak) * nobs < 1 for peak in _TRADING_DAY)


def _is_dated(period: float, scan: Scan) -> bool:
    """Tell whether the weekdays can be counted, in the place of a wave that mimics them."""
    has_months = scan.calendar is not None and scan.calendar.has_months
    return has_months and _is_of_trading_days(period, len(scan))


def _would_beat(period: float, scan: Scan) -> bool:
    """Tell whether a wave is near one of the model's, with which it would mimic a slow change."""
    if period in scan.prices.periods:
        return False
    seasons = [term for term in scan.held if isinstance(term, Season)]
    frequencies = [k / season.period for season in seasons for k in range(1, season.harmonics + 1)]
    return any(
        0 < round(abs(1 / period - frequency) * len(scan), 6) < 1.5 for frequency in frequencies
    )


def _refined(period: float, scan: Scan) -> float:
    """Take Gauss-Newton steps on the frequency of one sinusoid."""
    times, frequency = scan.times - len(scan) / 2, 2 * np.pi / period
    for _ in range(3):
        both = np.array([np.sin(frequency * times), np.cos(frequency * times)])
        rows = scan.unexplained(np.vstack([both, both * times / len(scan)]))
        a, b, c, d = solve_normal(rows @ rows.T, rows @ scan.residuals[:, None])[:, 0]
        frequency += np.clip((a * d - b * c) / (a * a + b * b + 1e-300), -1, 1) / len(scan)
    digits = 3 + len(str(len(scan)))  # enough to keep the phase over the whole series
    return max(float(f"{2 * np.pi / frequency:.{digits}g}"), 2.0)
