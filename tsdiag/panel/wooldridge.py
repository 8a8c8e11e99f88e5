"""Wooldridge's test, for many short series that share a model."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from tsdiag._typing import Array
from tsdiag.adapters import is_plain
from tsdiag.data.options import check_alpha
from tsdiag.data.values import safe_factor
from tsdiag.errors import InfeasibleTestError
from tsdiag.panel.layout import as_long
from tsdiag.panel.long import from_long
from tsdiag.results.wooldridge import WooldridgeResult

_FEWEST, _FEW = 5, 30


def wooldridge(
    data: Any,
    *,
    id_col: Any = None,
    time_col: Any = None,
    value_col: Any = None,
    alpha: float = 0.05,
) -> WooldridgeResult:
    """Test a whole panel of short series for autocorrelation, allowing each its own mean.

    Without autocorrelation, the first differences of a series have the correlation -1/2. The
    test regresses them on their lags, pooled, with a variance clustered by series.

    Parameters
    ----------
    data : DataFrame, Series or fitted regression
        A long frame; a Series or frame with an (id, time) index; or a statsmodels regression
        fitted on one, whose residuals are tested. Absent times are gaps.
    id_col, time_col, value_col : label, optional
        The columns of a long frame: "unique_id", "ds" and "y" by default.
    alpha : float, default 0.05
        The significance level.

    Returns
    -------
    WooldridgeResult

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> firms = sm.datasets.grunfeld.load_pandas().data.set_index(["firm", "year"])
    >>> fit = sm.OLS(firms.invest, sm.add_constant(firms[["value", "capital"]])).fit()
    >>> tsdiag.wooldridge(fit).reject
    True
    """
    alpha = check_alpha(alpha)
    frame, columns = as_long(
        data if is_plain(data) else _residuals(data), id_col, time_col, value_col
    )
    if columns is None:
        raise ValueError(
            "data must say which rows belong to which series: give it, or the data of the "
            "regression, an (id, time) index, or name id_col, time_col and value_col."
        )
    source, blocks = from_long(frame, columns), []
    for piece in (piece for _, task in source.tasks for piece in task()):
        if isinstance(piece.content, Exception) or np.isinf(piece.content).any():
            reason = (
                piece.content if isinstance(piece.content, Exception) else "It has infinite values."
            )
            raise ValueError(
                f"The series {source.names[piece.positions[0]]!r} cannot be read. {reason}"
            )
        blocks.append(np.diff(piece.content))
    factor = safe_factor(max(np.nanmax(np.abs(block), initial=0) for block in blocks))
    sums = np.concatenate([_sums(block * factor) for block in blocks])
    return _test(sums[sums[:, 0] > 0], len(source.names), alpha)


def _residuals(fit: Any) -> Any:
    if not hasattr(getattr(fit, "model", None), "wexog"):
        raise TypeError(
            f"data is a {type(fit).__name__}; wooldridge takes a panel or a fitted regression."
        )
    model = fit.model
    index = getattr(model.data.orig_endog, "index", None)
    return pd.Series(model.endog - model.exog @ np.asarray(fit.params), index)


def _sums(changes: Array) -> Array:
    """Return for each series the count of its pairs (x, y), and the sums of x, y, xx and xy."""
    x, y = changes[:, :-1], changes[:, 1:]
    present = ~np.isnan(x + y)
    x, y = np.where(present, x, 0), np.where(present, y, 0)
    return np.stack([present, x, y, x * x, x * y], axis=1).sum(axis=2)


def _test(sums: Array, total: int, alpha: float) -> WooldridgeResult:
    count = len(sums)
    if count < _FEWEST:
        raise InfeasibleTestError(
            f"data has {count} series with three consecutive values, and wooldridge needs "
            f"{_FEWEST}. Use test_panel for a few long series."
        )
    pairs, x, y, xx, xy = sums.T
    mean_x, mean_y = x.sum() / pairs.sum(), y.sum() / pairs.sum()
    spreads = xx - 2 * mean_x * x + pairs * mean_x**2
    products = xy - mean_x * y - mean_y * x + pairs * mean_x * mean_y
    if spreads.sum() <= 1e-12 * xx.sum():
        raise InfeasibleTestError("data is constant, or a straight line, within every series.")
    slope = products.sum() / spreads.sum()
    variance = np.square(products - slope * spreads).sum() / spreads.sum() ** 2
    statistic = (slope + 0.5) ** 2 / max(variance, 1e-300)
    notes = []
    if count < total:
        notes.append(f"{total - count} series have no three consecutive values, and are left out.")
    if spreads.sum() ** 2 < _FEW * (spreads @ spreads):
        notes.append(
            "A few series carry most of the variance, and the p-value can then be too small. "
            "Rescale the series, or use test_panel if they are long."
        )
    pvalue = special.fdtrc(1, count - 1, statistic * (count - 1) / count)
    return WooldridgeResult(
        float(statistic), float(pvalue), float(slope), count, int(pairs.sum()), alpha, tuple(notes)
    )
