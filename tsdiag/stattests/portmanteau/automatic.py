"""Escanciano and Lobato's robust test, at a lag chosen from the data."""

from typing import Any

import numpy as np

from tsdiag.core.docs import documented, with_example
from tsdiag.core.engine.batch import Batch
from tsdiag.core.engine.sample import Sample, batch_behind
from tsdiag.core.kernels.correlation import lagged_products
from tsdiag.core.typing import Array, Lags, Period, Rng, Transform
from tsdiag.stattests.base import AutocorrTest, run_once
from tsdiag.stattests.nulls.budget import RESAMPLES
from tsdiag.stattests.nulls.interface import Plan, Traits
from tsdiag.stattests.nulls.limits import Selected
from tsdiag.stattests.results.portmanteau import PortmanteauResult

_SWITCH = 2.4  # Escanciano and Lobato's q: AIC replaces BIC once a term exceeds q log n


@with_example
class AutoPortmanteau(AutocorrTest):
    """The settings of `auto_portmanteau`, the automatic portmanteau test; `run` applies them."""

    title = "Automatic portmanteau"
    linear = True

    def _traits(self) -> Traits:
        return Traits(Selected(self._unstudentised))

    def _choose(self, sample: Batch, lags: Array, studentised: bool = True) -> tuple[Array, Array]:
        """Return the statistic and the chosen lag, for each largest lag considered."""
        m = int(lags[-1])
        order, lengths = np.arange(1, m + 1), sample.lengths(m)
        squares = np.square(sample.centred / sample.norm)
        pairs = np.maximum(lengths - order, 1)
        variances = lagged_products(squares, squares, m)[..., 1:] * (lengths / pairs)
        weights = 1 / np.maximum(variances, 1e-300) if studentised else sample.precision(m)
        terms = sample.squares(m) * weights
        totals, log_n = terms.cumsum(axis=-1), np.log(sample.nobs)
        strong = np.maximum.accumulate(terms, axis=-1) > _SWITCH * log_n
        by_aic, by_bic = _best_so_far(totals - 2 * order), _best_so_far(totals - log_n * order)
        chosen = np.where(strong, by_aic, by_bic)[..., lags - 1]
        return np.take_along_axis(totals, chosen, axis=-1), chosen + 1

    def statistic(self, sample: Sample, lags: Array) -> Array:
        return self._choose(batch_behind(sample), lags)[0]

    def _unstudentised(self, sample: Batch, lags: Array) -> Array:
        return self._choose(sample, lags, studentised=False)[0]

    def _details(self, plan: Plan) -> dict[str, Any]:
        studentised = plan.statistic.evaluate != self._unstudentised
        return {"chosen_lag": int(self._choose(plan.view, plan.lags[-1:], studentised)[1][0])}


def _best_so_far(scores: Array) -> Array:
    """Return for each position the index of the first maximum up to it."""
    improves = np.diff(np.maximum.accumulate(scores, axis=-1), prepend=-np.inf) > 0
    return np.maximum.accumulate(improves * np.arange(scores.shape[-1]), axis=-1)


@documented
def auto_portmanteau(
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
    """Automatic portmanteau test of Escanciano and Lobato (2009).

    The statistic allows a changing variance, and the data choose its lag: `lags` is the largest
    considered, and the result's `chosen_lag` the one used.

    {test_parameters}
    method : str, default "auto"
        "surrogate", "chi2", "wild", "parametric" or "bootstrap". "auto" permutes, with a fixed
        seed unless `rng` is given, and repeats the choice of lag in each replicate. It takes the
        published "chi2" only on 5,000 plain values or more, or if the coefficients are unknown.
    {transform}
    {nile_ending}
    >>> result = tsdiag.auto_portmanteau(flow, lags=10)
    >>> round(result.statistic, 2), result.chosen_lag
    (71.48, 9)
    """
    return run_once(AutoPortmanteau, locals())
