"""Wooldridge's test, for many short series that share a model."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from tsdiag._notes import Code
from tsdiag._typing import Array
from tsdiag.adapters import is_plain
from tsdiag.errors import InfeasibleTestError
from tsdiag.inputs.codes import check_codes
from tsdiag.inputs.dates.grid import regular_grid, without_clock_changes
from tsdiag.inputs.frames import as_pandas, refuse_back_test
from tsdiag.inputs.options import check_alpha
from tsdiag.inputs.values import safe_factor
from tsdiag.panel.layout import as_long
from tsdiag.panel.long import Rows, read_rows
from tsdiag.results.wooldridge import WooldridgeResult

# Rules of thumb for a clustered variance: refuse fewer than _FEWEST series, and add a note if their
# effective number, given unequal variances, is below _FEW.
_FEWEST, _FEW = 5, 30
_UNEVEN = Code.LIBERAL(
    "A few series carry most of the variance, and the p-value can then be too small. Rescale the "
    "series, or use test_panel if they are long."
)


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
    if not is_plain(data):
        data, value_col = _residuals(data), None
        wanted = [*np.ravel(id_col or []), *np.ravel(time_col or [])]
        if absent := [name for name in wanted if name not in data.index.names]:
            raise ValueError(
                f"The regression's rows have no index level {str(absent[0])!r}. Fit it on "
                f"data.set_index({list(map(str, wanted))})."
            )
    refuse_back_test(data := as_pandas(data))
    frame, columns = as_long(data, id_col, time_col, value_col)
    if columns is None:
        raise ValueError(
            "data must say which rows belong to which series: give it, or the data of the "
            "regression, an (id, time) index, or name id_col, time_col and value_col."
        )
    rows = read_rows(frame, columns)
    series, places, values = _on_one_grid(rows)
    check_codes(values, "data")
    changes = np.diff(values * safe_factor(np.nanmax(np.abs(values), initial=0)))
    changes[(np.diff(series) != 0) | (np.diff(places) != 1)] = np.nan
    present = ~np.isnan(changes[:-1] + changes[1:])
    x, y, owners = changes[:-1][present], changes[1:][present], series[2:][present]
    sums = np.transpose([np.bincount(owners, w) for w in (None, x, y, x * x, x * y)])
    return _test(sums[sums[:, 0] > 0], len(rows.names), alpha)


def _on_one_grid(rows: Rows) -> tuple[Array, Array, Array]:
    """Return the series, places and values in order. A series that skips a time has a gap."""
    grid = regular_grid(without_clock_changes(rows.times))
    if grid is None:
        raise ValueError(
            "The times of data are uneven. Put them on a regular grid, or number the waves."
        )
    order = _argsort(rows.series.astype(np.int64) * len(rows.times) + rows.time_codes)
    series, places = rows.series[order], grid.positions[rows.time_codes[order]]
    repeated = series[1:][(np.diff(series) == 0) & (np.diff(places) == 0)]
    errors = dict.fromkeys(repeated[:1].tolist(), "It has repeated times; aggregate them.")
    errors |= dict.fromkeys(
        rows.series[np.isinf(rows.values)][:1].tolist(), "It has infinite values."
    )
    for code, reason in (errors | rows.errors).items():
        raise ValueError(f"The series {rows.names.tolist()[code]!r} cannot be read. {reason}")
    return series, places, rows.values[order]


def _argsort(keys: Array) -> Array:
    """Return argsort(keys), in linear time if the keys are distinct and dense in their range."""
    if len(keys) and keys.max() < 4 * len(keys):
        slots = np.full(keys.max() + 1, -1)
        slots[keys] = np.arange(len(keys))
        if len(order := slots[slots >= 0]) == len(keys):
            return order
    return np.argsort(keys)


def _residuals(fit: Any) -> Any:
    if not hasattr(getattr(fit, "model", None), "wexog"):
        raise TypeError(
            f"data is a {type(fit).__name__}; wooldridge takes a panel or a fitted regression."
        )
    model = fit.model
    index = getattr(model.data.orig_endog, "index", None)
    return pd.Series(model.endog - model.exog @ np.asarray(fit.params), index, name="y")


def _test(sums: Array, total: int, alpha: float) -> WooldridgeResult:
    """`sums` has for each series its number of pairs (x, y), and the sums of x, y, xx and xy."""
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
    left_out = Code.GAPS(f"{total - count} series lack three consecutive values, and are left out.")
    is_uneven = bool(spreads.sum() ** 2 < _FEW * (spreads @ spreads))
    notes = (left_out,) * (count < total) + (_UNEVEN,) * is_uneven
    pvalue = special.fdtrc(1, count - 1, statistic * (count - 1) / count)
    return WooldridgeResult(
        float(statistic), float(pvalue), float(slope), count, int(pairs.sum()), alpha, notes
    )
