"""The plot of a series and its forecast."""

import numpy as np
import pandas as pd

from tsdiag.core.display import plots
from tsdiag.core.typing import Axes
from tsdiag.modeling.forecast.intervals import Levels

_LEAST_PAST, _PAST_PER_STEP = 150, 6  # values that are drawn before the forecast


def draw_forecast(
    ax: Axes, past: pd.Series, ahead: pd.DataFrame, levels: Levels, title: str
) -> None:
    """Draw the end of a series; `ahead` continues its index."""
    past = past.iloc[-max(_LEAST_PAST, _PAST_PER_STEP * len(ahead)) :]
    if isinstance(ahead.index, pd.DatetimeIndex | pd.PeriodIndex):
        times = plots.time_axis(ax, past.index.append(ahead.index), 0, 0)
    elif past.index.dtype.kind in "iuf" and ahead.index[0] > past.index[-1]:
        times = past.index.append(ahead.index)
        ax.set_xlabel(plots.plain(str(past.index.name or "Observation")))
    else:
        times = plots.time_axis(ax, None, ahead.index[0] - len(past), len(past) + len(ahead))
    ax.plot(times[: len(past)], past, color=plots.GREY, linewidth=0.9)

    # The fan opens at the last value, so that a single step has a width too.
    later = times[len(past) - 1 :]
    fan = {name: np.r_[past.iloc[-1], column] for name, column in ahead.items()}
    ax.plot(later, fan["mean"], color=plots.BLUE, linewidth=1.5, label="forecast")
    for rank, (ending, level) in enumerate(reversed(levels.items())):
        limits, shade = (fan[f"lower{ending}"], fan[f"upper{ending}"]), min(0.15 * (rank + 1), 0.6)
        ax.fill_between(later, *limits, color=plots.BLUE, alpha=shade, lw=0, label=f"{level:g}%")
    ax.set_title(plots.plain(title), wrap=True)
    ax.set_ylabel(plots.plain(str(past.name or "")))
    plots.legend(ax, columns=1 + len(levels), room=0.1)
