"""Wooldridge's test, for many short series that share a model."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tsdiag.adapters import is_plain
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.inputs.codes import check_codes
from tsdiag.core.inputs.dates.grid import regular_grid, without_clock_changes
from tsdiag.core.inputs.frames import as_pandas, refuse_back_test
from tsdiag.core.inputs.options import check_alpha
from tsdiag.core.inputs.values import safe_factor
from tsdiag.core.notes import Code
from tsdiag.core.typing import Array
from tsdiag.workflows.panel.layout import as_long
from tsdiag.workflows.panel.long import Rows, read_rows
from tsdiag.workflows.panel.wooldridge_result import WooldridgeResult

# Rules of thumb for a clustered variance.
_FEWEST = 5  # series
_FEW = 30  # their effective number, given unequal variances, below which it is too small
_EVEN_SHARE = 0.5  # of their number; short series of one variance have about 0.6 or more
_STANDARDISED = Code.STATISTIC_REPLACED(
    "A few series carry most of the variance, which would make the p-value too small. So each "
    "series is divided by its own standard deviation."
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
    test regresses them on their lags, pooled, with a variance clustered by series. If a few
    series carry most of the variance, each is first divided by its own standard deviation.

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
    values = values * safe_factor(np.nanmax(np.abs(values), initial=0))
    sums = _sums(series, places, values)
    if len(sums) < _FEWEST:
        raise InfeasibleTestError(
            f"data has {len(sums)} series with three consecutive values, and wooldridge needs "
            f"{_FEWEST}. Use test_panel for a few long series."
        )
    notes = []
    if left_out := len(rows.names) - len(sums):
        notes.append(
            Code.GAPS(f"{left_out} series lack three consecutive values, and are left out.")
        )
    test = textbook = _wald_test(sums)
    if textbook.effective_count < min(_FEW, _EVEN_SHARE * len(sums)):
        test = _wald_test(_sums(series, places, _standardised(series, values)))
        notes.append(_STANDARDISED)
    return WooldridgeResult(
        statistic=test.statistic,
        pvalue=test.pvalue,
        textbook_pvalue=textbook.pvalue,
        slope=test.slope,
        n_series=len(sums),
        nobs=int(sums[:, 0].sum()),
        alpha=alpha,
        notes=tuple(notes),
    )


def _sums(series: Array, places: Array, values: Array) -> Array:
    """Return for each series its pairs (x, y) of differences, and the sums of x, y, xx and xy."""
    changes = np.diff(values)
    changes[(np.diff(series) != 0) | (np.diff(places) != 1)] = np.nan
    present = ~np.isnan(changes[:-1] + changes[1:])
    x, y, owners = changes[:-1][present], changes[1:][present], series[2:][present]
    sums = np.transpose([np.bincount(owners, w) for w in (None, x, y, x * x, x * y)])
    return sums[sums[:, 0] > 0]


def _standardised(series: Array, values: Array) -> Array:
    """A series' standard deviation does not depend on its order, so the slope stays -1/2."""
    spreads = pd.Series(values).groupby(series).transform("std").to_numpy()
    return values / np.where(spreads > 1e-12 * np.abs(values), spreads, np.inf)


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


class _Wald(NamedTuple):
    slope: float
    statistic: float
    pvalue: float
    effective_count: float  # of series, given their shares of the variance


def _wald_test(sums: Array) -> _Wald:
    """Test that the pooled slope is -1/2, with a variance clustered by series."""
    count = len(sums)
    pairs, x, y, xx, xy = sums.T
    mean_x, mean_y = x.sum() / pairs.sum(), y.sum() / pairs.sum()
    spreads = xx - 2 * mean_x * x + pairs * mean_x**2
    products = xy - mean_x * y - mean_y * x + pairs * mean_x * mean_y
    if spreads.sum() <= 1e-12 * xx.sum():
        raise InfeasibleTestError("data is constant, or a straight line, within every series.")
    slope = products.sum() / spreads.sum()
    variance = np.square(products - slope * spreads).sum() / spreads.sum() ** 2
    statistic = (slope + 0.5) ** 2 / max(variance, 1e-300)
    pvalue = special.fdtrc(1, count - 1, statistic * (count - 1) / count)
    effective_count = spreads.sum() ** 2 / (spreads @ spreads)
    return _Wald(float(slope), float(statistic), float(pvalue), effective_count)
