"""The panels that results draw. matplotlib is imported only when a plot is asked for."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from tsdiag.core.typing import Array, Axes, Figure

BLUE, RED, GREY = "#2166ac", "#c0392b", "#555555"
_MOST_POINTS = 20_000  # far more than a figure has pixels across


def figure(fig: Figure | None, size: tuple[float, float]) -> Figure:
    if fig is not None:
        return fig
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib: pip install matplotlib, or install tsdiag's `plot` extra."
        ) from error
    return pyplot.figure(figsize=size, layout="constrained")


def axes(ax: Axes | None, size: tuple[float, float] = (7.5, 4)) -> tuple[Any, Axes]:
    """Return the figure of `ax` and `ax`, or new ones."""
    ax = figure(None, size).add_subplot() if ax is None else ax
    return ax.figure, ax


def plain(text: str) -> str:
    """Keep matplotlib from reading a name as mathematics."""
    return text.replace("$", r"\$")


def lag_axis(ax: Axes, label: str = "Lag") -> None:
    ax.set_xlabel(label)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)


def legend(ax: Axes, columns: int = 1, room: float = 0.18) -> None:
    """Add a legend, extending the y axis by the share `room` so that it covers no data."""
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + room * (high - low))
    ax.legend(loc="upper right", fontsize="small", frameon=False, ncols=columns)


def time_axis(ax: Axes, dates: pd.Index | None, start: int, count: int) -> Any:
    """Return the dates, or else the positions from `start`, at which to draw a series."""
    if isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex) and not dates.hasnans:
        stamps = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
        return stamps.tz_localize(None)
    ax.set_xlabel("Observation")
    return start + np.arange(count)


def curve(ax: Axes, times: Any, values: Array, label: str) -> None:
    """Draw something that was fitted to a series."""
    shown = slice(None, None, 1 + len(values) // _MOST_POINTS)
    ax.plot(times[shown], values[shown], color="C1", linewidth=1.3, label=label, zorder=3)


def envelope(ax: Axes, times: Any, low: Array, high: Array, label: str) -> None:
    shown = slice(None, None, 1 + len(low) // _MOST_POINTS)
    ax.fill_between(times[shown], low[shown], high[shown], color="C1", alpha=0.2, lw=0, label=label)


def series(
    ax: Axes,
    values: Array,
    times: Any,
    title: str,
    start: int,
    outliers: pd.DataFrame | None,
    line: float,
) -> None:
    """Draw a series and a horizontal line; the first value has the position `start`."""
    if len(values) > _MOST_POINTS and values.ndim == 1:
        # The extremes of each stretch are all that a screen can show.
        starts = np.linspace(0, len(values), _MOST_POINTS // 10, endpoint=False).astype(int)
        extremes = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        ax.fill_between(times[starts], *extremes, color=BLUE, linewidth=0)
    else:
        ax.plot(times, values, color=BLUE if values.ndim == 1 else None, linewidth=0.9)
    ax.axhline(line, color=GREY, linewidth=0.6)
    ax.set_title(plain(title))
    for kind, found in () if outliers is None else outliers.groupby("kind"):
        rows, label = np.maximum(found.position.to_numpy() - start, 0), kind.replace("_", " ")
        if kind == "level_shift":
            ax.vlines(
                times[rows], 0, 0.85, RED, "dashed", label=label, transform=ax.get_xaxis_transform()
            )
        else:
            marker = "o" if kind == "additive" else "^"
            ax.plot(times[rows], values[rows], marker, color=RED, fillstyle="none", label=label)
    if ax.get_legend_handles_labels()[0]:
        legend(ax, columns=4)


def seasonal_lags(ax: Axes, periods: Iterable[float], max_lag: int) -> None:
    """Mark the multiples of each period."""
    if lags := [lag for period in periods for lag in np.arange(period, max_lag + 0.5, period)]:
        place = ax.get_xaxis_transform()
        ax.vlines(lags, 0, 0.85, "C1", "dotted", label="seasonal lags", transform=place)


def normal_quantiles(ax: Axes, values: Array, title: str) -> None:
    """Draw a Q-Q plot of each column, standardised."""
    for column in values.reshape(len(values), -1).T:
        ordered = np.sort(column[~np.isnan(column)])
        # A long series is thinned in its centre, where the points overlap.
        ranks = np.unique(np.geomspace(1, len(ordered) / 2 + 1, 2000).astype(int)) - 1
        ranks = np.union1d(ranks, len(ordered) - 1 - ranks)
        normal = special.ndtri((ranks + 0.625) / (len(ordered) + 0.25))
        own = (ordered[ranks] - ordered.mean()) / ordered.std()
        ax.plot(normal, own, ".", color=BLUE if values.ndim == 1 else None, markersize=4)
    ax.axline((0, 0), slope=1, color=RED, linewidth=0.9)
    ax.set(title=title, xlabel="Normal quantile", ylabel="Standardised value")


def whiskers(ax: Axes, x: Array, low: Array, high: Array, **style: Any) -> None:
    """Draw intervals, which need not be centred on their estimates."""
    ax.errorbar(x, (low + high) / 2, (high - low) / 2, fmt="none", **style)


def correlogram(
    ax: Axes, table: pd.DataFrame, is_null: bool, label: str, title: str, remark: str | None = None
) -> None:
    """Draw a null band as a shaded area around zero, and confidence intervals as whiskers."""
    ax.use_sticky_edges = False
    lags, low, high = table.index.to_numpy(), table.lower.to_numpy(), table.upper.to_numpy()
    if is_null:
        ax.bar(lags, high - low, 1, low, color=BLUE, alpha=0.18, linewidth=0, label=label)
    else:
        whiskers(ax, lags, low, high, color=BLUE, alpha=0.6, capsize=3, label=label)
    estimate, colours = table.estimate.to_numpy(), np.where(table.reject, RED, GREY).tolist()
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.vlines(lags, 0, estimate, colors=colours, linewidth=1.2)
    ax.scatter(lags, estimate, c=colours, s=18 if len(lags) < 60 else 5, zorder=3)
    lag_axis(ax, "Lag" if remark is None else f"Lag ({remark})")
    ax.set_title(plain(title))
    legend(ax, columns=2)


def pvalues(
    ax: Axes,
    curves: dict[str, pd.Series],
    alpha: float,
    title: str,
    level: tuple[str, float] | None = None,
) -> None:
    """Draw p-values by largest lag on a square-root scale; `level` is one that has no lag.

    The first curve lies on top, and the others are faint.
    """
    main: dict[str, Any] = {"color": BLUE, "marker": "o", "markersize": 4.5, "zorder": 4}
    faint: dict[str, Any] = {"color": "0.65", "linestyle": ":", "marker": ".", "markersize": 3}
    for rank, (label, curve) in enumerate(curves.items()):
        ax.plot(curve, lw=1, label=plain(label), clip_on=False, **(faint if rank else main))
    if level:
        ax.axhline(level[1], color="C1", linewidth=1.6, label=level[0], clip_on=False, zorder=3)
    ax.axhline(alpha, color=RED, linestyle="--", linewidth=0.9)
    ax.set_yscale("function", functions=(lambda p: np.sqrt(np.maximum(p, 0)), np.square))
    clear_of_alpha = (t for t in (0.01, 0.25, 0.5, 1) if abs(t**0.5 - alpha**0.5) > 0.07)
    ticks = sorted({0, alpha, *clear_of_alpha})
    ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set(ylim=(0, 1.2 + 0.2 * -(-len(curves) // 3)), ylabel="p-value", title=plain(title))
    spacing = {"columnspacing": 0.8, "handlelength": 1.2, "handletextpad": 0.4}
    ax.legend(loc="upper center", fontsize="small", frameon=False, ncols=3, **spacing)
    lag_axis(ax, "Largest lag")


def order_grid(
    ax: Axes,
    shades: Array,
    labels: Array,
    chosen: tuple[int, ...] | None,
    title: str,
    is_hint: bool = False,
) -> None:
    """Draw a table over AR orders (rows) and MA orders (columns), with one cell framed.

    The frame of a hint is dashed, and that of a choice solid.
    """
    ax.imshow(shades, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (p, q), text in np.ndenumerate(labels):
        ax.text(q, p, text, ha="center", va="center")
    if chosen is not None:
        corners = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]) * 0.47
        style: Any = (
            {"color": "black", "ls": "--", "lw": 1.2} if is_hint else {"color": RED, "lw": 2}
        )
        ax.plot(chosen[1] + corners[0], chosen[0] + corners[1], **style)
        title += f"\n{'a hint at' if is_hint else 'chosen:'} p = {chosen[0]}, q = {chosen[1]}"
    ax.set(xticks=range(labels.shape[1]), yticks=range(labels.shape[0]))
    ax.set(xlabel="MA order", ylabel="AR order", title=title)
