"""Peña and Rodríguez's tests on the determinant of the autocorrelation matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsdiag._docs import documented
from tsdiag._typing import Array, Lags, Rng, Transform
from tsdiag.inputs.options import check_choice, check_flag
from tsdiag.portmanteau.quadratic import QuadraticTest
from tsdiag.results.portmanteau import PortmanteauResult
from tsdiag.sample import Sample


@dataclass(frozen=True, kw_only=True)
class PenaRodriguez(QuadraticTest):
    """The settings of `pena_rodriguez`, the determinant test; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.PenaRodriguez(lags=3).run([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]).name
    'pena_rodriguez'
    """

    variant: str = "log"
    standardize: bool = True

    title = "Peña-Rodríguez"
    _laws = ("model", "gamma", "normal", "robust")

    def __post_init__(self) -> None:
        check_choice(self.variant, "variant", ("log", "root"))
        check_flag(self.standardize, "standardize")
        super().__post_init__()

    @property
    def _corrected(self) -> bool:
        return self.standardize

    def _taper(self, lags: Array) -> Array:
        return 1 / (lags + 1 if self.variant == "log" else lags)

    def _terms(self, sample: Sample, max_lag: int) -> Array:
        squares = sample._filled_pacf(max_lag) ** 2
        if self.standardize:
            squares = squares * sample._correction(max_lag)
        with np.errstate(divide="ignore"):
            return -sample._precision(max_lag) * np.log1p(-np.minimum(squares, 1))

    def statistic(self, sample: Sample, lags: Array) -> Array:
        total = super().statistic(sample, lags)
        return total if self.variant == "log" else -sample.nobs * np.expm1(-total / sample.nobs)


@documented
def pena_rodriguez(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: int | None = None,
    method: str = "auto",
    variant: str = "log",
    standardize: bool = True,
    transform: Transform = None,
    demean: bool = False,
    alpha: float = 0.05,
    n_resamples: int = 999,
    rng: Rng = None,
    progress: bool = False,
) -> PortmanteauResult:
    """Peña-Rodríguez test: a function of the determinant of the autocorrelation matrix.

    Low lags count most, which gives more power than Ljung-Box against most wrong orders.

    Parameters
    ----------
    {data}
    {lags}
    {model}
    method : str, default "auto"
        "model" (which "auto" picks), "gamma", "normal", "robust", "rwb", "wild", "surrogate",
        "parametric" or "bootstrap". "gamma" and "normal" over-reject on fitted models.
    variant : {"log", "root"}
        D* (2006), from the logarithm of the determinant, or D_m (2002), from its m-th root.
    standardize : bool, default True
        Multiply each squared partial autocorrelation by (n + 2) / (n - j).
    {transform}
    {settings}

    {portmanteau_returns}

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> flow = sm.datasets.nile.load_pandas().data.volume
    >>> round(tsdiag.pena_rodriguez(flow, lags=5).statistic, 2)
    27.68
    """
    test = PenaRodriguez(
        lags,
        method=method,
        variant=variant,
        standardize=standardize,
        transform=transform,
        demean=demean,
        alpha=alpha,
        n_resamples=n_resamples,
    )
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)
