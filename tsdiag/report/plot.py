"""A report's plot, on which each finding can be seen."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tsdiag.core.display import plots
from tsdiag.core.fit.record import Record
from tsdiag.core.kernels.filters import apply_filter
from tsdiag.core.typing import Array, Axes, Figure
from tsdiag.modeling.finding import NOT_STATIONARY, OF_THE_SCALE, Finding
from tsdiag.modeling.outlier_table import on_grid
from tsdiag.modeling.term import MeanTerm
from tsdiag.report.findings.case import Case
from tsdiag.report.text.story import Evidence
from tsdiag.stattests.results.correlogram import CorrelogramResult, draw
from tsdiag.stattests.results.portmanteau import PortmanteauResult, label_of

_MOST_DOTS = 5000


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
    nonlinear = [finding for finding in findings if finding.kind == "nonlinear"]
    height = 2 + -(-len(bands) // 2)
    fig = plots.figure(fig, (11, 3.1 * height + 0.3))
    grid = fig.add_gridspec(height, 2)
    kinds = {finding.kind for finding in findings}
    _residuals(fig.add_subplot(grid[0, 0] if nonlinear else grid[0, :]), shown, case, kinds)
    if nonlinear:
        _against_lag(fig.add_subplot(grid[0, 1]), case, nonlinear[0])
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
    plots.normal_quantiles(panels[-1], *_errors(shown, case, kinds))
    fig.suptitle(plots.plain(evidence.subject.heading("Autocorrelation diagnostics")))
    return fig


def _errors(shown: Record, case: Case, kinds: set[str]) -> tuple[Array, str]:
    """A trend or a season would hide the distribution, so show the values that it was judged by."""
    if kinds & NOT_STATIONARY and case.horizon == 1 and not case.solution.fit.is_exact:
        return case.solution.fit.one_step_errors[0], "Normal Q-Q, after the findings about the mean"
    return shown.values / shown.magnitude, "Normal Q-Q"


def _residuals(ax: Axes, shown: Record, case: Case, kinds: set[str]) -> None:
    title, start = shown.description.residuals, shown.source.start + shown.source.skipped
    times = plots.time_axis(ax, shown.dates, start, len(shown.values))
    outliers = on_grid(case.outliers) if shown.is_one_series else None
    if shown.is_one_series and case.horizon == 1:
        centre = np.full(len(shown.values), np.nanmean(shown.values))
        if "drift" in kinds or kinds & {term.kind for term in _lasting(case)}:
            centre = _mean(case)
            plots.curve(ax, times, centre, "mean")
        if kinds & OF_THE_SCALE:
            plots.envelope(ax, times, *_envelope(case, centre), "±2 standard deviations")
    # A series has its own mean, but residuals should have none.
    line = 0.0 if case.record.has_model else float(np.nanmean(shown.values))
    plots.series(ax, shown.values, times, title[0].upper() + title[1:], start, outliers, line)


def _against_lag(ax: Axes, case: Case, finding: Finding) -> None:
    """Draw the stationary series against its lag, with a line that bends as the finding says."""
    past, [lag] = case.solution.fit.past, finding.lags
    values, both = past.centre + past.unit * past.values, past.present[lag:] & past.present[:-lag]
    earlier, later = values[:-lag][both], values[lag:][both]
    shown = slice(None, None, 1 + len(later) // _MOST_DOTS)
    ax.plot(earlier[shown], later[shown], ".", color=plots.BLUE, alpha=0.5, markersize=4)

    def design(x: Array) -> Array:
        z = (x - earlier.mean()) / np.ptp(earlier)
        bend = np.square(z) if finding.threshold is None else np.maximum(x - finding.threshold, 0)
        return np.column_stack([np.ones(len(x)), z, bend / bend.max()])

    grid = np.linspace(earlier.min(), earlier.max(), 200)
    plots.curve(ax, grid, design(grid) @ np.linalg.lstsq(design(earlier), later)[0], "mean")
    if finding.threshold is not None:
        ax.axvline(finding.threshold, 0, 0.85, color=plots.RED, linestyle="--", label="threshold")
    name = "Change" if case.solution.fit.lost else "Value"
    ax.set(title=f"{name}s against lag {lag}", xlabel=f"{name} at lag {lag}", ylabel=name)
    plots.legend(ax, columns=2)


def _times_shown(case: Case) -> Array:
    """Return the times of the residuals among those of the searched series."""
    source, data = case.record.source, case.solution.fit.data
    times = source.start + source.skipped - data.first + np.arange(len(case.record.values))
    return times.clip(0, len(data) - 1)


def _lasting(case: Case) -> list[MeanTerm]:
    return [term for term in case.solution.fit.model.terms if term.moves_level]


def _mean(case: Case) -> Array:
    """Regress the residuals on what the user's model leaves of the trends and the shifts."""
    record, fit = case.record, case.solution.fit
    times, source = np.arange(len(fit.data)), record.source
    rows = np.vstack([np.zeros(len(times)), *(term.values(times) for term in _lasting(case))])
    rows = apply_filter(source.numerator, source.denominator, rows - rows[:, :1])
    rows = (rows / (np.abs(rows).max(axis=1, keepdims=True) + 1e-300))[:, _times_shown(case)]
    rows[0] = 1
    seen = ~np.isnan(record.values)
    return np.linalg.lstsq(rows[:, seen].T, record.values[seen], rcond=1e-9)[0] @ rows


def _envelope(case: Case, centre: Array) -> tuple[Array, Array]:
    """Return two standard deviations on either side of the mean, or of a series' predictions."""
    record, (fit, objective, _) = case.record, case.solution
    times, variances = _times_shown(case), objective.noise.variances
    predictions = fit.predictions[times]
    scale = np.ones(len(times)) if variances is None else np.sqrt(variances[times])
    if fit.model.power is not None:
        scale *= (predictions / predictions.max()) ** (1 - fit.model.power)
    if not record.has_model:
        centre = predictions
    errors = np.nan_to_num(record.values - centre) / record.magnitude
    # Not the spread of their ratio, which the smallest scales would decide.
    reach = 2 * scale * record.magnitude * np.linalg.norm(errors) / np.linalg.norm(scale)
    return centre - reach, centre + reach
