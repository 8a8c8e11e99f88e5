"""The table of candidates for one choice of differences."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tsdiag._typing import Array
from tsdiag.errors import InfeasibleTestError
from tsdiag.identify.candidates import Grid
from tsdiag.identify.differencing import difference, is_flat
from tsdiag.inputs.values import safe_factor
from tsdiag.kernels.likelihood import Whitened
from tsdiag.portmanteau.box import LjungBox
from tsdiag.progress import progress_bar
from tsdiag.residuals import Residuals
from tsdiag.roots import Factor, root_flags
from tsdiag.sample import Sample

CRITERIA = ("bic", "aic", "aicc")
_CLEAR_DRIFT = 5.0


class Ranking(NamedTuple):
    """`leading_factors` belong to the least criterion, `best_factors` to the recommendation."""

    table: pd.DataFrame
    differenced: Residuals
    best_factors: tuple[Factor, ...]
    leading_factors: tuple[Factor, ...]
    drift_t: float

    def overdifferenced(self) -> bool:
        """Tell whether an MA root at 1 undoes a difference that no clear trend calls for."""
        polynomial = self.leading_factors[1].polynomial
        at_one = len(polynomial) > 1 and np.abs(np.roots(polynomial) - 1).min() < 0.02
        return bool(at_one and self.drift_t < _CLEAR_DRIFT)


def rank(
    series: Residuals,
    orders: Array,
    differences: tuple[int, int],
    period: int,
    ic: str,
    progress: bool,
) -> Ranking:
    """Fit every candidate and sort them: sound ones by criterion, then flagged, then failed."""
    d, seasonal_d = differences
    factor = safe_factor(series._magnitude)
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
    best = tuple(factors[np.searchsorted(usable, ranks[0])])
    differenced = Residuals._build(
        x / factor, period=period if period > 1 else None, name=series.name
    )
    return Ranking(table, differenced, best, best, _drift_t(x, best))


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
    lags = np.array([test._default_lags(n, k, period if period > 1 else None) for k in counts])
    statistics = test.statistic(Sample(whitened.innovations, None), np.arange(1, lags.max() + 1))
    return special.chdtrc(lags - counts, statistics[np.arange(len(lags)), lags - 1])


def _drift_t(x: Array, factors: tuple[Factor, ...]) -> float:
    """Return the t statistic of a trend in the summed series, taken to be stationary."""
    level, time = np.r_[0, x.cumsum()], np.arange(len(x) + 1) - len(x) / 2
    slope = level @ time / (time @ time)
    gain = [abs(factor.polynomial.sum()) for factor in factors]
    ma = np.polydiv(factors[1].polynomial, [1, -1])[0]
    rest = level - level.mean() - slope * time
    shocks = np.convolve(rest, factors[0].polynomial)[: len(rest)]
    long_run = shocks.std() * abs(ma.sum()) / np.linalg.norm(ma) / gain[0] if ma.any() else np.inf
    return float(abs(slope) * np.linalg.norm(time) / (long_run + 1e-300))
