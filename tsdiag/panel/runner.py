"""Runs tests on the pieces of a panel: in batches where one law serves them all."""

import hashlib
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsdiag._progress import progress_bar
from tsdiag._typing import Array, Period
from tsdiag.adapters import to_residuals
from tsdiag.catalogue import unique_keys
from tsdiag.data.batch import About, Batch, batch_of
from tsdiag.data.options import check_period, check_periods
from tsdiag.data.values import MIN_OBSERVATIONS, is_constant, safe_factor
from tsdiag.nulls.bands import adjust_pvalues
from tsdiag.nulls.interface import Outcome, Plan
from tsdiag.nulls.resampling import measure
from tsdiag.panel.sources import Source, Task
from tsdiag.planning import Call, Procedure

_NUMBERS = ("lags", "nobs", "statistic", "df", "pvalue")
_MATRIX_ELEMENTS = 2**21


@dataclass(frozen=True)
class Settings:
    """What to run. The call's rng is a fixed integer, or None for the tests' own defaults."""

    tests: list[Procedure]
    call: Call
    model_df: int | Mapping[Any, int] | None
    period: Period


def run_panel(
    source: Source, settings: Settings, n_jobs: int = 1, progress: bool = False
) -> pd.DataFrame:
    """Return a row per series and test, without adjusted p-values."""
    runner = _Runner(source.names, settings)
    sizes, tasks = zip(*source.tasks, strict=True)
    with (
        progress_bar(progress, len(source.names), "series") as advance,
        ThreadPoolExecutor(n_jobs) as pool,
    ):
        done = pool.map(runner.run, tasks) if n_jobs > 1 else map(runner.run, tasks)
        for size, _ in zip(sizes, done, strict=True):
            advance(size)
    return runner.frame()


class _Runner:
    """Tasks write to disjoint rows of the output, so threads need no lock."""

    def __init__(self, names: pd.Index, settings: Settings) -> None:
        self.names, self.settings = names, settings
        shape = (len(names), len(settings.tests))
        self.numbers = {name: np.full(shape, np.nan) for name in _NUMBERS}
        self.method, self.error = np.full((2, *shape), None, dtype=object)
        self.period = check_period(settings.period)
        self.seasons = tuple(dict.fromkeys(round(p) for p in check_periods(settings.period)))
        counts = settings.model_df
        self.unlisted = np.zeros(len(names), dtype=bool)
        if isinstance(counts, Mapping):
            self.unlisted = np.array([name not in counts for name in names])
            self.model_df = np.array([counts.get(name, 0) for name in names])
        else:
            self.model_df = np.full(len(names), counts or 0)

    def frame(self) -> pd.DataFrame:
        keys = unique_keys(test.statistic.name for test in self.settings.tests)
        frame = pd.DataFrame(
            {
                "series": self.names.repeat(len(keys)),
                "test": pd.Series(
                    np.tile(np.array(keys, dtype=object), len(self.names)), dtype=object
                ),
                **{name: values.ravel() for name, values in self.numbers.items()},
                "pvalue_adjusted": np.nan,
                "method": pd.Series(self.method.ravel(), dtype=object),
                "error": pd.Series(self.error.ravel(), dtype=object),
            }
        )
        return frame.fillna({"lags": 0, "nobs": 0}).astype({"lags": int, "nobs": int})

    def run(self, task: Task) -> None:
        for piece in task():
            positions, content = piece.positions, piece.content
            if isinstance(content, Exception):
                self.error[positions] = str(content)
            elif piece.stacked and content.dtype == float:
                self._rows(positions, content)
            else:
                for position, item in zip(
                    positions, content if piece.stacked else [content], strict=True
                ):
                    self._single(int(position), item, range(len(self.settings.tests)))

    def _rows(self, positions: Array, rows: Array) -> None:
        """Batch the sound series by lags and model_df; the rest get a single test's reasons."""
        rows = np.ascontiguousarray(rows)
        low, high = rows.min(axis=1), rows.max(axis=1)
        observed, nobs, data = None, np.full(len(rows), rows.shape[1]), rows
        if np.isnan(low).any():
            observed = ~np.isnan(rows)
            low, high = np.fmin.reduce(rows, axis=1), np.fmax.reduce(rows, axis=1)
            nobs, data = observed.sum(axis=1), np.where(observed, rows, 0.0)
        with np.errstate(invalid="ignore"):
            sound = np.isfinite(low) & np.isfinite(high) & ~is_constant(low, high)
        sound &= (nobs >= MIN_OBSERVATIONS) & ~self.unlisted[positions]
        factor = safe_factor(np.where(sound, np.maximum(high, -low), 1.0))
        data = data if (factor == 1).all() else data * factor[:, None]

        pending = np.ones((len(rows), len(self.settings.tests)), dtype=bool)
        for model_df, members in self._groups(sound, nobs, self.model_df[positions]):
            whole = len(members) == len(rows)
            mask = None if observed is None or observed[members].all() else observed[members]
            sample = Batch(
                data if whole else data[members], mask, None, About(model_df, self.seasons)
            )
            for column in range(len(self.settings.tests)):
                pending[members, column] = self._batch(
                    column, sample, positions[members], nobs[members]
                )
        for row in np.flatnonzero(pending.any(axis=1)):
            self._single(int(positions[row]), rows[row], np.flatnonzero(pending[row]))

    def _groups(self, sound: Array, nobs: Array, model_df: Array) -> list[tuple[int, Array]]:
        """Group rows that share model_df and every test's lags, in batches of bounded memory."""
        settings, groups = self.settings, {}  # type: ignore[var-annotated]
        kinds = model_df * (nobs.max() + 1) + nobs
        for kind in np.unique(kinds[sound]):
            count, length = divmod(int(kind), int(nobs.max()) + 1)
            lags = [
                int(np.max(t.lags(settings.call, length, About(count, self.seasons), self.period)))
                for t in settings.tests
            ]
            key = (count, max(lags) >= length, *lags)
            groups.setdefault(key, []).append(np.flatnonzero(sound & (kinds == kind)))
        return [
            (key[0], part)
            for key, parts in groups.items()
            for members in [np.sort(np.concatenate(parts))]
            for part in np.array_split(
                members, min(len(members), 1 + len(members) * max(key[2:]) ** 2 // _MATRIX_ELEMENTS)
            )
        ]

    def _batch(self, column: int, sample: Batch, positions: Array, nobs: Array) -> Array:
        """Fill in one test for a batch; return which of its series need a closer look."""
        test, settings = self.settings.tests[column], self.settings
        blocked = np.zeros(len(positions), dtype=bool)
        try:
            plan = test.bind(sample, settings.call, int(nobs.min()), self.period)
        except ValueError:
            return ~blocked
        if plan.null.resamples:
            return ~blocked
        plan = plan._replace(lags=plan.lags[-1:])
        if plan.null.allows_changing_variance:
            blocked |= plan.sparse
        for flags, _ in test.obstacles(plan):
            blocked |= flags
        if blocked.all():
            return blocked
        self._record(positions, column, plan, measure([plan])[0], nobs)
        return blocked | np.isnan(self.numbers["pvalue"][positions, column])

    def _record(
        self, where: Array | int, column: int, plan: Plan, measured: Any, nobs: Array | int
    ) -> Outcome:
        outcome = plan.null.outcome(plan, *measured)
        df = np.nan if outcome.df is None else outcome.df[-1]
        values = (plan.max_lag, nobs, measured[0][..., -1], df, outcome.pvalues[..., -1])
        for name, value in zip(_NUMBERS, values, strict=True):
            self.numbers[name][where, column] = value
        self.method[where, column] = plan.null.name
        return outcome

    def _single(self, position: int, data: Any, columns: Any) -> None:
        settings, name, counts = self.settings, self.names[position], self.settings.model_df
        for values in self.numbers.values():
            values[position, columns] = np.nan
        self.method[position, columns] = None
        try:
            model_df = counts.get(name) if isinstance(counts, Mapping) else counts
            record = to_residuals(data, model_df, settings.period)
            if self.unlisted[position] and record.origin.model is None:
                raise ValueError(
                    f"model_df has no entry for {name!r}; add one, 0 if nothing was fitted."
                )
        except (TypeError, ValueError) as error:
            self.error[position, columns] = str(error)
            return
        self.numbers["nobs"][position, columns] = record.nobs
        sample, plans = batch_of(record), {}
        for column in columns:
            try:
                plan = settings.tests[column].plan(record, sample, settings.call)
                # A built-in test that resamples unasked gives what it gives alone.
                seed = plan.seed if plan.automatic and plan.limit else _own_seed(plan.seed, name)
                plans[column] = plan._replace(lags=plan.lags[-1:], seed=seed)
            except ValueError as error:
                self.error[position, column] = str(error)
        for (column, plan), measured in zip(plans.items(), measure([*plans.values()]), strict=True):
            try:
                outcome = self._record(position, column, plan, measured, record.nobs)
                if np.isnan(outcome.pvalues[-1]):
                    self.error[position, column] = outcome.notes[-1]
            except ValueError as error:
                self.error[position, column] = str(error)


def _own_seed(seed: int, name: Any) -> int:
    """Give a series a stream that depends on its name, and not on its place in the panel."""
    return int.from_bytes(hashlib.sha256(f"{seed} {name}".encode()).digest()[:8])


def adjusted(frame: pd.DataFrame, adjust: str | None) -> pd.DataFrame:
    """Fill in `pvalue_adjusted`. The tests of a series are in consecutive rows."""
    values = frame.pvalue.to_numpy(copy=True)
    count = frame.test.nunique()
    for column in (values[i::count] for i in range(count if adjust else 0)):
        if (valid := ~np.isnan(column)).any():
            column[valid] = adjust_pvalues(column[valid], str(adjust))
    return frame.assign(pvalue_adjusted=values)
