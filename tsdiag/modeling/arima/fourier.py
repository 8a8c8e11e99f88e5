"""Fourier terms for long or fractional seasons."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsdiag.core.kernels.likelihood import whiten_rows
from tsdiag.core.kernels.regression import orthonormal_rows, project_out
from tsdiag.core.typing import Array
from tsdiag.modeling.arima.differencing import SHORTEST
from tsdiag.modeling.arima.regression import Differences, Regression

LONGEST_SEASONAL = 60  # beyond this period, seasonal ARIMA terms are too slow to fit unasked
_MOST_HARMONICS = 40  # of each period: a rule of thumb that bounds the size of the regression


def split_periods(periods: Sequence[float], nobs: int) -> tuple[int, tuple[float, ...]]:
    """Return the period of the seasonal ARIMA terms, or 1, and those of the Fourier terms."""
    first, *others = sorted(periods) or [1]
    if first != int(first) or first > LONGEST_SEASONAL:
        first, others = 1, [first, *others]
    is_long_enough = nobs >= max(3 * first, first + SHORTEST)
    return int(first) if is_long_enough else 1, tuple(p for p in others if nobs >= 1.5 * p)


class Fourier(NamedTuple):
    """The harmonics of each period. Those of `short`, which ARIMA terms model, are left out."""

    harmonics: dict[float, int]
    short: int = 1

    @classmethod
    def richest(cls, periods: tuple[float, ...], short: int, nobs: int) -> "Fourier":
        most = max(1, min(_MOST_HARMONICS, nobs // (12 * max(len(periods), 1))))
        return cls({period: min(most, int(period // 2)) for period in periods}, short)

    def waves(self) -> list[tuple[float, int, str]]:
        """Return the period, harmonic and "sin" or "cos" of each term, no frequency twice."""
        found: dict[tuple[float, str], tuple[float, int, str]] = {}
        for period, count in self.harmonics.items():
            for k in range(1, count + 1):
                cycles = k * self.short / period
                if self.short == 1 or abs(cycles - round(cycles)) > 1e-9:
                    for kind in ("sin", "cos") if 2 * k < period else ("cos",):
                        found.setdefault((round(k / period, 10), kind), (period, k, kind))
        return list(found.values())

    @property
    def names(self) -> list[str]:
        return [f"{kind}({k},{period:g})" for period, k, kind in self.waves()]

    def rows(self, times: Array) -> Array:
        waves = [
            getattr(np, kind)(2 * np.pi * k * times / period) for period, k, kind in self.waves()
        ]
        return np.reshape(waves, (-1, len(times)))

    def added_to(self, regression: Regression) -> Regression:
        return regression.with_rows(self.rows(np.arange(len(regression.y))), self.names)

    def pruned(self, regression: Regression, differences: Differences, ic: str) -> "Fourier":
        """Choose each period's harmonics by the criterion, allowing for autocorrelated errors."""
        chosen, times = self, np.arange(len(regression.y))
        (y, fixed), waves = regression.design(differences), self.waves()
        penalty = np.log(len(y)) if ic == "bic" else 2
        everything = np.vstack([y, differences.of(self.rows(times)), fixed])
        for _ in range(2):
            ar = chosen.added_to(regression).pilot(differences).ar
            white = whiten_rows(everything, ar[None], np.ones((1, 1)))[0][:, 0]
            target, terms, others = np.split(white, [1, 1 + len(waves)])
            for period in self.harmonics:
                own = np.array([p == period for p, _, _ in waves], dtype=bool)
                kept = np.array([k <= chosen.harmonics[p] for p, k, _ in waves], dtype=bool)
                basis = orthonormal_rows(np.vstack([others, terms[kept & ~own]]))
                rest = project_out(target, basis)[0]
                gains = (np.linalg.qr(project_out(terms[own], basis).T)[0].T @ rest) ** 2
                squares = np.maximum(rest @ rest - np.r_[0, gains.cumsum()], 1e-300)
                scores = len(y) * np.log(squares) + penalty * np.arange(len(squares))
                harmonic = np.array([0, *(k for p, k, _ in waves if p == period)])
                # A harmonic's sine and cosine come together.
                scores[:-1][harmonic[:-1] == harmonic[1:]] = np.inf
                best = {period: int(harmonic[scores.argmin()])}
                chosen = chosen._replace(harmonics=chosen.harmonics | best)
        return chosen._replace(harmonics={p: k for p, k in chosen.harmonics.items() if k})
