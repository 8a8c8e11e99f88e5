"""A report's plot, on which each finding can be seen."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tsdiag.core.display import plots
from tsdiag.core.fit.record import Record
from tsdiag.core.typing import Array, Axes, Figure
from tsdiag.modeling.finding import Finding
from tsdiag.modeling.outlier_table import on_grid
from tsdiag.report.findings.case import Case
from tsdiag.report.text.story import Evidence
from tsdiag.stattests.results.correlogram import CorrelogramResult, draw
from tsdiag.stattests.results.portmanteau import PortmanteauResult, label_of

_SHAPING = frozenset(["unit_root", "trend", "level_shift", "season"])
_OF_VARIANCE = {
    "variance_with_level",
    "variance_shift",
    "seasonal_variance",
    "volatility_clustering",
}


def plot_report(
    fig: Figure | None,
    shown: Record,
    case: Case,
    evidence: Evidence,
    findings: Sequence[Finding],
    bands: Sequence[tuple[str, CorrelogramResult]],
    by_lag: PortmanteauResult,
    adaptive: PortmanteauResult | None,
) -> Figure:
    """Draw the residuals across the top, and the other panels in pairs below."""
    height = 2 + -(-len(bands) // 2)
    fig = plots.figure(fig, (11, 3.1 * height + 0.3))
    grid = fig.add_gridspec(height, 2)
    _residuals(fig.add_subplot(grid[0, :]), shown, case)
    panels = [fig.add_subplot(grid[i + 2]) for i in range(len(bands) + 2)]
    named = [f.period for f in findings if f.kind == "season" and f.period]
    for ax, (title, band) in zip(panels, bands, strict=False):
        periods = named or case.record.seasons
        plots.seasonal_lags(ax, periods, int(band.lags[-1]))
        draw(ax, band, title)
    curves = {}
    if by_lag is not adaptive:
        pvalues = by_lag.to_frame().pvalue
        pvalues.index += evidence.horizon - 1 if by_lag.name == "cumby_huizinga" else 0
        curves[f"{label_of(by_lag)} ({by_lag.method})"] = pvalues
    curves["ARCH effects"] = pd.Series(case.arch_pvalues, range(1, case.max_lag + 1))
    level = ("Adaptive, all lags", adaptive.pvalue) if adaptive else None
    plots.pvalues(panels[-2], curves, evidence.verdict.alpha, "P-values by lag", level)
    plots.normal_quantiles(panels[-1], *_errors(shown, case))
    fig.suptitle(plots.plain(evidence.subject.heading("Autocorrelation diagnostics")))
    return fig


def _errors(shown: Record, case: Case) -> tuple[Array, str]:
    """A trend or a season would hide the distribution, so show the values that it was judged by."""
    if (
        shown.is_one_series
        and case.horizon == 1
        and case.earlier & _SHAPING
        and case.parts.is_random
    ):
        white, observed = case.parts.white
        return white[observed], "Normal Q-Q, after the findings about the mean"
    return shown.values / shown.magnitude, "Normal Q-Q"


def _residuals(ax: Axes, shown: Record, case: Case) -> None:
    title, start = shown.description.residuals, case.position(0)
    times = plots.time_axis(ax, shown.dates, start, len(shown.values))
    # A series has its own mean, but residuals should have none.
    is_errors = case.is_fitted or case.horizon > 1
    outliers = None
    if shown.is_one_series:
        outliers, parts = on_grid(case.outliers), case.separated.untransformed
        mean = _mean(case)
        if mean is not None:
            plots.curve(ax, times, mean, "mean")
        if case.earlier & _OF_VARIANCE and parts.variances and case.horizon == 1:
            white, observed = parts.white
            scale = parts.scale(with_clustering=True)
            # Not the spread of their ratio, which the smallest scales would decide.
            size = np.linalg.norm(white) / np.linalg.norm(scale * observed)
            reach = 2 * size * scale * parts.base.unit
            centre = np.nanmean(shown.values) if mean is None else mean
            if not is_errors and len(parts.filter) > 1:
                centre = np.where(observed, shown.values - white * parts.unit, np.nan)
            plots.envelope(ax, times, centre - reach, centre + reach, "±2 standard deviations")
    line = 0.0 if is_errors else float(np.nanmean(shown.values))
    plots.series(ax, shown.values, times, title[0].upper() + title[1:], start, outliers, line)


def _mean(case: Case) -> Array | None:
    """Return the mean of the residuals over time, if a finding concerns it."""
    parts, values = case.separated.untransformed, case.record.values
    if not case.earlier & {"drift", "trend", "level_shift"} or case.horizon > 1:
        return None
    moving = np.zeros(len(values))
    if parts.base is parts:
        moving = (parts.x - parts.seasons.pattern - parts.adjusted) * parts.unit
    if not ("drift" in case.earlier or np.ptp(moving) > 1e-9 * parts.unit):
        return None
    return moving + np.nanmean(values - moving)
