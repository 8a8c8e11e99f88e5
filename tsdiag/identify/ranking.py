"""The table of candidates for one choice of differences."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tsdiag._progress import progress_bar
from tsdiag._typing import Array
from tsdiag.data.batch import Batch
from tsdiag.data.record import Record
from tsdiag.data.roots import Factor, root_flags
from tsdiag.data.sample import Sample
from tsdiag.data.values import safe_factor
from tsdiag.errors import InfeasibleTestError
from tsdiag.identify.candidates import Grid
from tsdiag.identify.differencing import difference, is_flat
from tsdiag.kernels.filters import inverse_roots
from tsdiag.kernels.likelihood import Whitened
from tsdiag.nulls.traits import usual_lags
from tsdiag.portmanteau.box import LjungBox

CRITERIA = ("bic", "aic", "aicc")
_MAX_WORK, _MAX_BAND = 6e10, 5e7  # about a minute, and 400 MB
_CLEAR_DRIFT = 25.0  # a likelihood ratio statistic: five standard errors
_STRONG_EVIDENCE = 6.0  # Kass and Raftery's threshold for a difference in BIC


class Ranking(NamedTuple):
    """`chosen` is the recommended row of `table`, and `factors` its polynomials.

    `overdifferenced` tells whether the first row undoes, by an MA root at 1, a difference that
    no clear trend calls for.
    """

    table: pd.DataFrame
    differenced: Record
    chosen: int
    factors: tuple[Factor, ...]
    overdifferenced: bool


def rank(
    series: Record,
    orders: Array,
    differences: tuple[int, int],
    period: int,
    ic: str,
    progress: bool,
) -> Ranking:
    """Fit every candidate and sort them by the criterion, those that failed last."""
    d, seasonal_d = differences
    factor = safe_factor(series.magnitude)
    x = difference(series.values * factor, d, seasonal_d, period)
    if is_flat(x, series.values * factor):
        raise InfeasibleTestError(
            f"y is constant after differencing (d={d}, D={seasonal_d}): it is an exact trend or "
            "seasonal pattern, with no noise to model."
        )
    n, constant = len(x), d + seasonal_d < 2
    centre = x.mean() * constant
    scale = np.sqrt(np.mean((x - centre) ** 2))
    errors = np.array([_obstacle(order, n, period, constant) for order in orders], dtype=object)
    usable = np.flatnonzero(errors == "")
    grid = Grid((x - centre) / scale, orders[usable], period, constant)
    with progress_bar(progress, len(usable), "candidates") as advance:
        params = grid.fit(advance)
    whitened, factors = grid.whiten(params), grid.factors(params)

    deviance, pvalues = np.full((2, len(orders)), np.nan)
    flags = np.zeros((len(orders), 2), dtype=bool)
    deviance[usable] = whitened.deviance() + 2 * n * (np.log(scale) - np.log(factor))
    pvalues[usable] = _ljung_box(whitened, grid.orders.sum(axis=1), period)
    flags[usable] = [[bool(flag) for flag in root_flags(row)] for row in factors]
    errors[(errors == "") & ~np.isfinite(deviance)] = "the likelihood is not finite"
    k = orders.sum(axis=1) + constant + 1
    scores = {
        "aic": deviance + 2 * k,
        "aicc": deviance + 2 * k * n / np.maximum(n - k - 1, 1),
        "bic": deviance + k * np.log(n),
    }
    score = np.where(errors == "", scores[ic], np.inf)
    ranks = np.argsort(score, kind="stable")
    table = (
        pd.DataFrame(
            {
                "order": [(p, d, q) for p, q, _, _ in orders.tolist()],
                "seasonal_order": [
                    (P, seasonal_d, Q, period if P or Q or seasonal_d else 0)
                    for _, _, P, Q in orders.tolist()
                ],
                **scores,
                "delta": scores[ic] - score.min(),
                "ljung_box_pvalue": pvalues,
                "near_unit_root": flags[:, 0],
                "cancelling_roots": flags[:, 1],
                "error": errors,
            }
        )
        .take(ranks)
        .reset_index(drop=True)
    )
    chosen = _choose(score[ranks], k[ranks], flags[ranks].any(axis=1))
    leader, recommended = np.searchsorted(usable, ranks[[0, chosen]])
    undone = _undoes_a_difference(replace(grid, y=x / scale), params[leader], factors[leader][1])
    differenced = Record.read(x / factor, period=period if period > 1 else None, name=series.name)
    return Ranking(table, differenced, chosen, tuple(factors[recommended]), undone)


def check_work(orders: Array, n: int, period: int) -> None:
    """Refuse a search that would run for minutes."""
    orders = orders[[not _obstacle(order, n, period, False) for order in orders]]
    p, q, seasonal_p, seasonal_q = orders.T.astype(float)
    k, band = orders.sum(axis=1), np.maximum(p + period * seasonal_p, q + period * seasonal_q)
    # Derivatives, times iterations, times a banded factorisation.
    work = np.sum((k + 3) * (8 + k + k * k / 8) * n * (80 + 0.05 * band**2))
    if work > _MAX_WORK or n * band.max() > _MAX_BAND:
        advice = "Lower max_p and max_q, or pass only the last part of the series"
        if band.max() > 100:
            advice = "So long a season suits Fourier terms better than seasonal ARIMA terms"
        raise InfeasibleTestError(
            f"{len(orders)} candidates on {n:,} values, with lags up to {band.max():.0f}, are past "
            f"the limit on the size of a search. {advice}."
        )


def _obstacle(order: Array, n: int, period: int, constant: bool) -> str:
    p, q, seasonal_p, seasonal_q = order
    if (seasonal_p and p >= period) or (seasonal_q and q >= period):
        return "an ordinary lag coincides with a seasonal one"
    if (
        3 * order.sum() + constant + 1 > n
        or max(p + period * seasonal_p, q + period * seasonal_q) > n - 5
    ):
        return f"{n} values are too few for this order"
    return ""


def _ljung_box(whitened: Whitened, counts: Array, period: int) -> Array:
    """Test each candidate's residuals at the lag that its own report would use."""
    test, n = LjungBox(), whitened.innovations.shape[1]
    lags = np.array([usual_lags(n, k, period if period > 1 else None) for k in counts])
    statistics = test.statistic(
        Sample(Batch(whitened.innovations, None)), np.arange(1, lags.max() + 1)
    )
    return special.chdtrc(lags - counts, statistics[np.arange(len(lags)), lags - 1])


def _choose(scores: Array, sizes: Array, flagged: Any) -> int:
    """Pass over a flagged leader for a smaller, sound model that is not clearly worse.

    An overfitted model can gain several points by placing roots on the unit circle.
    """
    sound = ~flagged & (sizes < sizes[0]) & (scores < scores[0] + _STRONG_EVIDENCE)
    return int(sound.argmax()) if flagged[0] else 0


def _undoes_a_difference(grid: Grid, params: Array, ma: Factor) -> bool:
    if np.abs(inverse_roots(ma.polynomial) - 1).min(initial=1) > 0.02:
        return False
    without, with_drift = (
        replace(grid, constant=c).whiten(params[None]).deviance()[0] for c in (False, True)
    )
    return bool(without - with_drift < _CLEAR_DRIFT)
