"""From the parts of a panel to its table. The steps run here, or as tasks on a cluster."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.errors import warn
from tsdiag.core.progress import Advance, progress_bar
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.bands import adjust_pvalues
from tsdiag.workflows.panel.confirm import ROUNDS, Tally, threshold
from tsdiag.workflows.panel.diagnosis import first_findings
from tsdiag.workflows.panel.runner import Part
from tsdiag.workflows.panel.settings import Settings

_UNREFITTED = (
    "Only model_df is known, so discoveries were confirmed without refitting, which is "
    "conservative. To find more, pass the fitted models, or tsdiag.Residuals with coefficients."
)
_EXTRAPOLATED = "No replicate reached the statistic, so pvalue_adjusted is extrapolated."


def combined(
    parts: Sequence[Any],
    settings: Settings,
    defer: Callable[[Any], Any] = lambda f: f,
    progress: bool | None = False,
) -> Any:
    """Confirm, adjust and diagnose across all the parts; `defer` makes a task of a function."""

    def task(function: Callable[..., Any]) -> Any:
        # Dask would search a plain argument for tasks and rebuild it; it leaves a partial alone.
        return defer(partial(function, settings))

    tallies = [defer(_empty_tallies)(part) for part in parts]
    with progress_bar(progress, None, "replicates to confirm") as advance:
        settle = defer(partial(_settled, settings, advance))
        for _ in range(ROUNDS if settings.confirm else 0):
            levels = task(_thresholds)(*map(task(_lower_bounds), parts, tallies))
            if isinstance(levels, list) and not any(levels):
                break
            tallies = [settle(*pair, levels) for pair in zip(parts, tallies, strict=True)]
    table = task(_adjusted)(*map(task(_confirmed), parts, tallies))
    if not settings.findings:
        return table

    discoveries = task(_discoveries)(table, *map(defer(_row_count), parts))
    diagnose = defer(partial(_diagnosed, settings, progress))
    kinds = [diagnose(part, discoveries[i]) for i, part in enumerate(parts)]
    return defer(_with_findings)(table, *kinds)


def _empty_tallies(part: Part) -> list[Tally]:
    return [Tally.empty(len(group.rows)) for group in part.candidates]


def _lower_bounds(settings: Settings, part: Part, tallies: list[Tally]) -> list[tuple[int, Array]]:
    """Return for each test the number of its p-values, and lower bounds on the small ones."""
    pvalues = _pvalues(part, tallies, optimistic=True).reshape(-1, len(settings.tests)).T
    return [(int((~np.isnan(p)).sum()), p[p <= settings.confirm]) for p in pvalues]


def _thresholds(settings: Settings, *bounds: list[tuple[int, Array]]) -> list[float]:
    levels = []
    for of_test in zip(*bounds, strict=True):
        counts, small = zip(*of_test, strict=True)
        levels.append(threshold(small, sum(counts), settings.confirm, str(settings.adjust)))
    return levels


def _settled(
    settings: Settings, advance: Advance, part: Part, tallies: list[Tally], levels: list[float]
) -> list[Tally]:
    names = pd.Index(part.frame.series, tupleize_cols=False)
    seed = settings.call.seed.or_fixed().value
    return [
        group.settle(tally, levels[group.test], names, seed, advance)
        if levels[group.test]
        else tally
        for group, tally in zip(part.candidates, tallies, strict=True)
    ]


def _pvalues(part: Part, tallies: list[Tally], optimistic: bool) -> Array:
    pvalues = part.frame.pvalue.to_numpy(float, copy=True)
    for group, tally in zip(part.candidates, tallies, strict=True):
        if tally.stage.any():
            chosen = optimistic | (tally.stage > 0)
            pvalues[group.rows[chosen]] = group.confirmed(tally, optimistic)[chosen]
        elif optimistic:
            pvalues[group.rows] = group.floor
    return pvalues


def _confirmed(settings: Settings, part: Part, tallies: list[Tally]) -> tuple[pd.DataFrame, bool]:
    """Return the part's frame with the p-values to adjust, and whether any lacked a refit."""
    frame = part.frame.assign(pvalue_adjusted=_pvalues(part, tallies, optimistic=False))
    pairs = list(zip(part.candidates, tallies, strict=True))
    unrefitted = [r for c, t in pairs if not c.plan.coefficients_known for r in c.rows[t.stage > 0]]
    if settings.notes:
        beyond = [r for c, t in pairs for r in c.rows[(t.stage > 0) & (t.exceedances == 0)]]
        for rows, note in [(unrefitted, _UNREFITTED), (beyond, _EXTRAPOLATED)]:
            frame.loc[rows, "notes"] = (frame.notes[rows] + " " + note).str.strip()
    return frame, bool(unrefitted)


def _adjusted(settings: Settings, *parts: tuple[pd.DataFrame, bool]) -> pd.DataFrame:
    """Fill in `pvalue_adjusted`. The tests of a series are in consecutive rows."""
    if any(unrefitted for _, unrefitted in parts):
        warn(_UNREFITTED)
    frames = [frame for frame, _ in parts if len(frame)] or [parts[0][0]]
    frame = frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)
    values, count = frame.pvalue_adjusted.to_numpy(float, copy=True), len(settings.tests)
    for column in (values[i::count] for i in range(count if settings.adjust else 0)):
        if (valid := ~np.isnan(column)).any():
            column[valid] = adjust_pvalues(column[valid], str(settings.adjust))
    return frame.assign(pvalue_adjusted=np.maximum(values, frame.pvalue.to_numpy(float)))


def _row_count(part: Part) -> int:
    return len(part.frame)


def _discoveries(settings: Settings, table: pd.DataFrame, *row_counts: int) -> list[Array]:
    """Tell for each part which of its rows are discoveries."""
    is_discovery = table.pvalue_adjusted.to_numpy(float) <= settings.call.alpha
    return np.split(is_discovery, np.cumsum(row_counts)[:-1])


def _diagnosed(settings: Settings, progress: bool | None, part: Part, is_discovery: Array) -> Array:
    return first_findings(settings, progress, part.suspects, is_discovery)


def _with_findings(table: pd.DataFrame, *kinds: Array) -> pd.DataFrame:
    return table.assign(finding=pd.Series(np.concatenate(kinds), table.index, dtype=object))
