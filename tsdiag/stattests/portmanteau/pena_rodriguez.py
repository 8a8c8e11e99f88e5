"""Peña and Rodríguez's tests on the determinant of the autocorrelation matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsdiag.core.docs import documented, with_example
from tsdiag.core.engine.batch import Batch
from tsdiag.core.engine.sample import Sample
from tsdiag.core.inputs.options import check_flag
from tsdiag.core.typing import Array, Lags, Period, Rng, Transform
from tsdiag.stattests.base import run_once
from tsdiag.stattests.nulls.budget import RESAMPLES
from tsdiag.stattests.nulls.interface import Traits
from tsdiag.stattests.nulls.limits import Quadratic
from tsdiag.stattests.portmanteau.quadratic import QuadraticTest
from tsdiag.stattests.results.portmanteau import PortmanteauResult


@with_example
@dataclass(frozen=True, kw_only=True)
class PenaRodriguez(QuadraticTest):
    """The settings of `pena_rodriguez`, the determinant test; `run` applies them."""

    variant: str = "log"
    standardize: bool = True

    title = "Peña-Rodríguez"

    def __post_init__(self) -> None:
        self._spell("variant", ("log", "root"))
        check_flag(self.standardize, "standardize")
        super().__post_init__()

    def _traits(self) -> Traits:
        shift = int(self.variant == "log")
        limit = Quadratic(("gamma", "normal"), lambda m: 1 / (m + shift), 0, self.standardize)
        return Traits(limit)

    def _terms(self, sample: Batch, max_lag: int) -> Array:
        squares = sample.filled_pacf(max_lag) ** 2
        if self.standardize:
            squares = squares * sample.correction(max_lag)
        with np.errstate(divide="ignore"):
            return -sample.precision(max_lag) * np.log1p(-np.minimum(squares, 1))

    def statistic(self, sample: Sample, lags: Array) -> Array:
        total = super().statistic(sample, lags)
        return total if self.variant == "log" else -sample.nobs * np.expm1(-total / sample.nobs)


@documented
def pena_rodriguez(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: Period = None,
    method: str = "auto",
    variant: str = "log",
    standardize: bool = True,
    transform: Transform = None,
    demean: bool | None = None,
    alpha: float = 0.05,
    n_resamples: int = RESAMPLES,
    rng: Rng = None,
    progress: bool | None = None,
) -> PortmanteauResult:
    """Peña-Rodríguez test: a function of the determinant of the autocorrelation matrix.

    Low lags count most, which gives more power than Ljung-Box against most wrong orders.

    {test_parameters}
    method : str, default "auto"
        "model", "gamma", "normal", "robust", "rwb", "wild", "surrogate", "parametric" or
        "bootstrap". "auto" is "model" where that holds, and otherwise a method that does. The
        published "gamma" and "normal" over-reject on fitted models.
    variant : {"log", "root"}
        D* (2006), from the logarithm of the determinant, or D_m (2002), from its m-th root.
    standardize : bool, default True
        Multiply each squared partial autocorrelation by (n + 2) / (n - j).
    {transform}
    {nile_ending}
    >>> round(tsdiag.pena_rodriguez(flow, lags=5).statistic, 2)
    27.68
    """
    return run_once(PenaRodriguez, locals())
