"""From the parts of a panel to its table. The steps run here, or as tasks on a cluster."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tsdiag._typing import Array
from tsdiag.errors import warn
from tsdiag.nulls.bands import adjust_pvalues
from tsdiag.panel.confirm import ROUNDS, Tally, threshold
from tsdiag.panel.runner import Part
from tsdiag.panel.settings import Settings

_UNREFITTED = (
    "Only model_df is known, so discoveries were confirmed without refitting, which is "
    "conservative. To find more, pass the fitted models, or tsdiag.Residuals with coefficients."
)
_EXTRAPOLATED = "No replicate reached the statistic, so pvalue_adjusted is extrapolated."


def combined(
    parts: Sequence[Any], settings: Settings, defer: Callable[[Any], Any] = lambda f: f
) -> Any:
    """Confirm and adjust across all the parts; `defer` makes a task of a function."""

    def task(function: Callable[..., Any]) -> Any:
        # Wrapped in a partial, the settings are not searched for tasks and rebuilt.
        return defer(partial(function, settings))

    tallies = [task(_start)(part) for part in parts]
    for _ in range(ROUNDS if settings.confirm else 0):
        levels = task(_thresholds)(*map(task(_outlook), parts, tallies))
        if isinstance(levels, list) and not any(levels):
            break
        tallies = [
            task(_advance)(part, tally, levels) for part, tally in zip(parts, tallies, strict=True)
        ]
    return task(_adjusted)(*map(task(_confirmed), parts, tallies))


def _start(settings: Settings, part: Part) -> list[Tally]:
    return [Tally.empty(len(suspects.rows)) for suspects in part.suspects]


def _outlook(settings: Settings, part: Part, tallies: list[Tally]) -> list[tuple[int, Array]]:
    """Return for each test the number of its p-values, and the small ones at their most hopeful."""
    pvalues = _pvalues(part, tallies, hopeful=True).reshape(-1, len(settings.tests)).T
    return [(int((~np.isnan(p)).sum()), p[p <= settings.confirm]) for p in pvalues]


def _thresholds(settings: Settings, *outlooks: list[tuple[int, Array]]) -> list[float]:
    return [
        threshold(
            [small for _, small in test],
            sum(n for n, _ in test),
            settings.confirm,
            str(settings.adjust),
        )
        for test in zip(*outlooks, strict=True)
    ]


def _advance(
    settings: Settings, part: Part, tallies: list[Tally], levels: list[float]
) -> list[Tally]:
    names, seed = (
        pd.Index(part.frame.series, tupleize_cols=False),
        settings.call.seed.or_fixed().value,
    )
    return [
        suspects.advance(tally, levels[suspects.test], names, seed)
        if levels[suspects.test]
        else tally
        for suspects, tally in zip(part.suspects, tallies, strict=True)
    ]


def _pvalues(part: Part, tallies: list[Tally], hopeful: bool) -> Array:
    pvalues = part.frame.pvalue.to_numpy(float, copy=True)
    for suspects, tally in zip(part.suspects, tallies, strict=True):
        if tally.stage.any():
            own = suspects.confirmed(tally, hopeful)
            pvalues[suspects.rows] = (
                own if hopeful else np.where(tally.stage > 0, own, pvalues[suspects.rows])
            )
        elif hopeful:
            pvalues[suspects.rows] = suspects.floor
    return pvalues


def _confirmed(settings: Settings, part: Part, tallies: list[Tally]) -> tuple[pd.DataFrame, bool]:
    """Return the part's frame with the p-values to adjust, and whether any lacked a refit."""
    frame = part.frame.assign(pvalue_adjusted=_pvalues(part, tallies, hopeful=False))
    pairs = zip(part.suspects, tallies, strict=True)
    rows = np.concatenate(
        [[], *(s.rows[t.stage > 0] for s, t in pairs if not s.is_refitted)]
    ).astype(int)
    if settings.notes:
        pairs = zip(part.suspects, tallies, strict=True)
        beyond = [row for s, t in pairs for row in s.rows[(t.stage > 0) & (t.hits == 0)]]
        for noted, note in [(rows, _UNREFITTED), (beyond, _EXTRAPOLATED)]:
            frame.loc[noted, "notes"] = (frame.notes[noted] + " " + note).str.strip()
    return frame, len(rows) > 0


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
