"""Sums of squared autocorrelations: Box-Pierce, Ljung-Box and Li-McLeod."""

from typing import Any

import numpy as np

from tsdiag.core.docs import documented, with_example
from tsdiag.core.engine.batch import Batch
from tsdiag.core.typing import Array, Lags, Period, Rng, Transform
from tsdiag.stattests.base import run_once
from tsdiag.stattests.nulls.budget import RESAMPLES
from tsdiag.stattests.nulls.interface import Traits
from tsdiag.stattests.nulls.limits import Quadratic
from tsdiag.stattests.portmanteau.quadratic import QuadraticTest
from tsdiag.stattests.results.portmanteau import PortmanteauResult

_UNCORRECTED = Traits(Quadratic(corrected=False))


@with_example
class BoxPierce(QuadraticTest):
    """The settings of `box_pierce`, the Box-Pierce test; `run` applies them."""

    title = "Box-Pierce"

    def _traits(self) -> Traits:
        return _UNCORRECTED

    def _terms(self, sample: Batch, max_lag: int) -> Array:
        return sample.precision(max_lag) * sample.squares(max_lag)


@with_example
class LjungBox(QuadraticTest):
    """The settings of `ljung_box`, the Ljung-Box test; `run` applies them."""

    title = "Ljung-Box"

    def _terms(self, sample: Batch, max_lag: int) -> Array:
        return sample.corrected_precision(max_lag) * sample.squares(max_lag)


@with_example
class LiMcLeod(BoxPierce):
    """The settings of `li_mcleod`, the Li-McLeod test; `run` applies them."""

    name, title = "li_mcleod", "Li-McLeod"

    def _traits(self) -> Traits:
        # The added constant does the same job as Ljung and Box's factor.
        return Traits(Quadratic(corrected=True), multivariate=True)

    def _terms(self, sample: Batch, max_lag: int) -> Array:
        shift = sample.columns**2 * np.arange(1, max_lag + 1) / sample.lengths(max_lag)
        return super()._terms(sample, max_lag) + shift


@documented
def box_pierce(
    data: Any,
    lags: Lags = None,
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
) -> PortmanteauResult:
    """Box-Pierce test: n times the sum of the squared autocorrelations.

    It rejects too rarely on short series; `ljung_box` corrects that.

    {chi2_sections}
    >>> round(tsdiag.box_pierce(flow, lags=5).statistic, 2)
    61.32
    """
    return run_once(BoxPierce, locals())


@documented
def ljung_box(
    data: Any,
    lags: Lags = None,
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
) -> PortmanteauResult:
    """Ljung-Box test of the hypothesis that the autocorrelations up to a lag are all zero.

    The statistic is n (n + 2) times the sum of r[j]**2 / (n - j).

    {chi2_sections}
    >>> round(tsdiag.ljung_box(flow, lags=5).statistic, 2)
    63.97
    """
    return run_once(LjungBox, locals())


@documented
def li_mcleod(
    data: Any,
    lags: Lags = None,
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
) -> PortmanteauResult:
    """Li-McLeod test: Box-Pierce plus m (m + 1) / (2 n), for one series or several.

    For an (n, k) array or a VAR, `model_df` is the lag order p + q.

    {chi2_sections}
    >>> round(tsdiag.li_mcleod(flow, lags=5).statistic, 2)
    61.47
    """
    return run_once(LiMcLeod, locals())
