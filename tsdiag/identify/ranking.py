"""The table of candidates for one choice of differences."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tsdiag._progress import progress_bar
from tsdiag._typing import Array
from tsdiag.data.batch import Batch
from tsdiag.data.roots import Factor, root_flags
from tsdiag.data.sample import Sample
from tsdiag.data.values import safe_factor
from tsdiag.errors import InfeasibleTestError
from tsdiag.identify.candidates import Grid
from tsdiag.identify.differencing import is_flat
from tsdiag.identify.regression import Differences, Regression
from tsdiag.kernels.filters import inverse_roots
from tsdiag.kernels.likelihood import Whitened
from tsdiag.nulls.traits import usual_lags
from tsdiag.portmanteau.box import LjungBox

CRITERIA = ("bic", "aic", "aicc")
_MAX_WORK, _MAX_BAND = 6e10, 5e7  # about a minute, and 400 MB
_MOST_REFINED = 8
_CLEAR_DRIFT = 25.0  # a likelihood ratio statistic: five standard errors
_STRONG_EVIDENCE = 6.0  # Kass and Raftery's threshold for a difference in BIC


class Ranking(NamedTuple):
    """The candidates for one regression and one choice of differences.

    Attributes
    ----------
    chosen, factors
        The recommended row of `table`, and its polynomials.
    errors
        The differenced errors of the regression, with their gaps estimated.
    overdifferenced
        Whether the first row undoes, by an MA root at 1, a difference that no trend calls for.
    """

    table: pd.DataFrame
    regression: Regression
    differences: Differences
    constant: bool
    errors: Array
    chosen: int
    factors: tuple[Factor, ...]
    overdifferenced: bool


def rank(
    regression: Regression, orders: Array, differences: Differences, ic: str, progress: bool
) -> Ranking:
    """Fit every candidate and sort them by the criterion, those that failed last."""
    d, seasonal_d, period = differences
    constant, factor = (
        regression.needs_constant(differences),
        safe_factor(np.nanmax(np.abs(regression.y))),
    )
    unit = regression._replace(y=regression.y * factor)
    x = differences.of(unit.y if unit.is_plain else unit.pilot(differences).errors)
    if is_flat(x, unit.y[~np.isnan(unit.y)] * (1 if unit.is_plain else 1e3)):
        raise InfeasibleTestError(
            f"y is constant after differencing (d={d}, D={seasonal_d}): it is an exact trend or "
            "seasonal pattern, or follows exactly from exog, with no noise to model."
        )
    gaps = int(np.isnan(unit.y).sum())
    n, fixed = len(x) - gaps, constant + len(unit.x)
    # A regression that holds the trend has left it in the pilot's errors.
    centred = constant or (differences.has_constant and len(unit.x) > 0)
    centre = x.mean() * centred
    scale = np.sqrt(np.mean((x - centre) ** 2))
    errors = np.array(
        [_obstacle(order, n, period, fixed) for order in orders.tolist()], dtype=object
    )
    if not len(usable := np.flatnonzero(errors == "")):
        raise InfeasibleTestError(f"y is too short: {n} values cannot carry {fixed} regressors.")
    grid = Grid(
        (x - centre) / scale, orders[usable], period, np.ones((1, len(x))) if centred else None
    )
    penalty = np.log(n) if ic == "bic" else 2
    with progress_bar(progress, len(usable), "candidates") as advance:
        params = grid.fit(advance, None if unit.is_plain else penalty)
    exact = grid
    if not unit.is_plain:
        y, rows, pulses = unit.parts(differences)
        rows = np.vstack([np.ones((int(constant), len(y))), rows, pulses])
        exact = replace(grid, y=(y - y.mean() * constant) / scale, regressors=rows, gaps=gaps)
        # The estimates from the pilot's errors are near their optimum; refine those that could win.
        scores = np.nan_to_num(
            exact.whiten(params).deviance(), nan=np.inf
        ) + penalty * grid.orders.sum(axis=1)
        near = np.argsort(scores)[:_MOST_REFINED]
        near = near[scores[near] < scores.min() + _STRONG_EVIDENCE + gaps / 4]
        params[near] = exact.refine(params[near], grid.free[near], lambda done: None)[0]
    whitened, factors = exact.whiten(params), grid.factors(params)

    deviance, pvalues = np.full((2, len(orders)), np.nan)
    flags = np.zeros((len(orders), 2), dtype=bool)
    deviance[usable] = whitened.deviance() + 2 * n * (np.log(scale) - np.log(factor))
    pvalues[usable] = _ljung_box(whitened, grid.orders.sum(axis=1), period)
    flags[usable] = [[bool(flag) for flag in root_flags(row)] for row in factors]
    errors[(errors == "") & ~np.isfinite(deviance)] = "the likelihood is not finite"
    k = orders.sum(axis=1) + fixed + 1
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
    return Ranking(
        table,
        regression,
        differences,
        constant,
        x / factor,
        chosen,
        tuple(factors[recommended]),
        undone,
    )


def check_work(orders: Array, n: int, period: int, rows: int) -> None:
    """Refuse a search that would run for minutes; `rows` counts regressors and gaps."""
    orders = orders[[not _obstacle(order, n, period, 0) for order in orders.tolist()]]
    p, q, seasonal_p, seasonal_q = orders.T.astype(float)
    k, band = orders.sum(axis=1), np.maximum(p + period * seasonal_p, q + period * seasonal_q)
    # Derivatives, times iterations, times a banded factorisation.
    work = np.sum((k + 3) * (8 + k + k * k / 8) * n * (80 + 0.05 * band**2))
    work += (len(orders) + 30 * _MOST_REFINED) * n * rows * (10 + band.max() + rows / 10) / 2
    if work > _MAX_WORK or n * max(band.max(), rows) > _MAX_BAND:
        advice = "Lower max_p and max_q, or pass only the last part of the series"
        if rows > 100:
            advice = f"Each of its {rows} gaps and regressors adds to it: pass a stretch with fewer"
        elif band.max() > 100:
            advice = "Leave D out, so that so long a season gets Fourier terms"
        raise InfeasibleTestError(
            f"{len(orders)} candidates on {n:,} values, with lags up to {band.max():.0f}, are past "
            f"the limit on the size of a search. {advice}."
        )


def _obstacle(order: list[int], n: int, period: int, fixed: int) -> str:
    p, q, seasonal_p, seasonal_q = order
    if (seasonal_p and p >= period) or (seasonal_q and q >= period):
        return "an ordinary lag coincides with a seasonal one"
    if (
        3 * sum(order) + fixed + 1 > n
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
        replace(grid, regressors=c).whiten(params[None]).deviance()[0]
        for c in (None, np.ones((1, len(grid.y))))
    )
    return bool(without - with_drift < _CLEAR_DRIFT)
