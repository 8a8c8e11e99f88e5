"""`find_outliers`."""

from typing import Any

from tsdiag.adapters import to_residuals
from tsdiag.core.docs import documented
from tsdiag.core.inputs.options import check_alpha
from tsdiag.core.progress import progress_bar
from tsdiag.modeling.outlier_table import Outliers, outliers_of
from tsdiag.modeling.search import search
from tsdiag.modeling.start import start_of


@documented
def find_outliers(data: Any, *, alpha: float = 0.05, progress: bool | None = None) -> Outliers:
    """Find additive outliers, level shifts and transients in a series or behind a fitted model.

    A transient is a jump that fades by the factor 0.7 each step. A value is named only if the rest
    of its distribution cannot give it, so heavy tails, skew and counts are not outliers. Trends,
    seasons, autocorrelation and a changing variance are allowed for.

    Parameters
    ----------
    {data}
    alpha : float, default 0.05
        The largest chance that a clean normal series is found to have any.
    {progress}

    Returns
    -------
    Outliers

    {nile_example}
    >>> tsdiag.find_outliers(flow.set_axis(range(1871, 1971))).to_frame().round()
       position  time         kind   size  statistic
    0        28  1899  level_shift -248.0       -9.0
    """
    record, alpha = to_residuals(data), check_alpha(alpha)
    if record.columns > 1:
        raise ValueError(f"data has {record.columns} columns, but find_outliers takes one series.")
    if record.source.groups:
        raise ValueError("data has groups, but find_outliers takes one series.")
    start = start_of(record)
    with progress_bar(progress, None, "candidates") as advance:
        best = search(start.fit, start.scope, alpha, advance)
    return outliers_of(best.fit, record, record.notes)
