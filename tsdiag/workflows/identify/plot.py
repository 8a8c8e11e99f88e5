"""The panels of the plot of an order search."""

import numpy as np
import pandas as pd

from tsdiag.core.display import plots
from tsdiag.core.display.summary import number
from tsdiag.core.kernels.filters import inverse_roots
from tsdiag.core.typing import Axes
from tsdiag.modeling.export.estimates import regression_coefs
from tsdiag.modeling.export.fitted import Fitted
from tsdiag.modeling.outlier_table import Outliers, on_grid
from tsdiag.modeling.transform import transform_name


def draw_series(
    ax: Axes, fitted: Fitted, dates: pd.Index | None, outliers: Outliers | None
) -> None:
    """Draw the transformed series, and the part that its regressors explain."""
    fit, y = fitted.fit, fitted.series
    power, first = fit.model.power, fit.data.first
    title = "The series" if power is None else f"T{transform_name(power)[1:]} of the series"
    times = plots.time_axis(ax, dates, first, len(y))
    if len(fit.basis) > 1 or fitted.added_columns or len(fit.data.x):
        explained = regression_coefs(fit) @ fitted.regressors(np.arange(len(y)), fit.data.x)
        # Differencing hides the level from the regression.
        plots.curve(ax, times, explained + np.nanmean(y - explained), "regressors")
    plots.series(ax, y, times, title, first, on_grid(outliers) if outliers else None, np.nanmean(y))


def draw_criterion(ax: Axes, fitted: Fitted, candidates: pd.DataFrame, ic: str) -> None:
    """Draw the criterion over the AR and MA orders, for the chosen seasonal part."""
    seasonal = fitted.fit.model.seasonal_order
    rows = candidates[[s == seasonal for s in candidates.seasonal_order]]
    p, _, q = np.array(list(rows.order)).T
    delta = np.full((p.max() + 1, q.max() + 1), np.nan)
    delta[p, q] = rows.delta
    title = f"{ic.upper()} above the best" + f", with {seasonal}" * any(seasonal)
    labels = np.array([[number(value, 1) for value in row] for row in delta])
    plots.order_grid(ax, 0.6 * np.exp(-delta / 6), labels, fitted.fit.model.order[::2], title)


def draw_roots(ax: Axes, fitted: Fitted) -> None:
    """Draw the inverse roots in the unit circle. Seasonal ones are those of B ** period."""
    angles = np.linspace(0, 2 * np.pi, 200)
    ax.plot(np.cos(angles), np.sin(angles), color=plots.GREY, linewidth=0.8)
    for line in (ax.axhline, ax.axvline):
        line(0, color=plots.GREY, linewidth=0.4)
    for i, (kind, polynomial, _) in enumerate(fitted.fit.factors):
        if len(roots := inverse_roots(polynomial)):
            colour, name = (plots.BLUE, plots.RED)[i % 2], "seasonal " * (i > 1) + kind
            ax.plot(
                roots.real, roots.imag, "ox^+"[i], fillstyle="none", ms=8, color=colour, label=name
            )
    ax.set(title="Inverse roots", xlabel="Real part", ylabel="Imaginary part")
    ax.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15), aspect="equal")
    if any(fitted.fit.model.orders):
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
