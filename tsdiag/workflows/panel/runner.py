"""Runs tests on the pieces of a panel, in batches where the series share a null distribution."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag.adapters import to_residuals
from tsdiag.core.defaults import given
from tsdiag.core.engine.batch import About, Batch, batch_of
from tsdiag.core.fit.overlap import overlapping, whitened
from tsdiag.core.fit.record import Record
from tsdiag.core.inputs.codes import CODES, check_codes
from tsdiag.core.inputs.options import check_period, check_periods
from tsdiag.core.inputs.values import MIN_OBSERVATIONS, is_constant, safe_factor
from tsdiag.core.notes import Notes
from tsdiag.core.progress import Advance, progress_bar
from tsdiag.core.typing import Array
from tsdiag.stattests.base import procedure_of
from tsdiag.stattests.catalogue import BY_NAME
from tsdiag.stattests.nulls.interface import Outcome, Plan
from tsdiag.stattests.nulls.notes import plan_notes
from tsdiag.stattests.nulls.resampling import measure
from tsdiag.stattests.portmanteau.cumby_huizinga import CumbyHuizinga
from tsdiag.stattests.verdict import preferred_test, verdict_plan
from tsdiag.workflows.panel import batched
from tsdiag.workflows.panel.confirm import Candidates
from tsdiag.workflows.panel.diagnosis import Suspect
from tsdiag.workflows.panel.settings import Settings
from tsdiag.workflows.panel.sources import Piece, Source

# The numeric columns, with their values for a series that was not tested.
_UNTESTED = {"lags": 0, "nobs": 0, "statistic": np.nan, "df": np.nan, "pvalue": np.nan}
_MATRIX_ELEMENTS = 2**21  # in a batch's matrices of lags by lags: 16 MB, a rule of thumb


class Part(NamedTuple):
    """A row per series and test, and the series that may have to be confirmed or diagnosed."""

    frame: pd.DataFrame
    candidates: list[Candidates]
    suspects: list[Suspect]


def run_panel(
    source: Source, settings: Settings, n_jobs: int = 1, progress: bool | None = False
) -> Part:
    """Test every series, without adjusting the p-values."""
    with (
        progress_bar(progress, len(source.names), "series") as advance,
        ThreadPoolExecutor(n_jobs) as pool,
    ):
        runner = _Runner(source.names, settings, advance)
        list(pool.map(runner.run, source.tasks) if n_jobs > 1 else map(runner.run, source.tasks))
    return Part(runner.frame(), runner.candidates, runner.suspects)


class _Runner:
    """Tasks write to disjoint rows of the output, so threads need no lock."""

    def __init__(self, names: pd.Index, settings: Settings, advance: Advance) -> None:
        self.names, self.settings, self.advance = names, settings, advance
        shape = (len(names), len(settings.tests))
        self.numbers = {name: np.full(shape, blank) for name, blank in _UNTESTED.items()}
        self.method, self.error, self.notes, self.finding = np.full((4, *shape), None, dtype=object)
        self.candidates: list[Candidates] = []
        self.suspects: list[Suspect] = []
        self.period, counts = check_period(settings.period), settings.model_df
        plain_verdict = procedure_of(preferred_test(BY_NAME["ljung_box"], settings.call.method))
        self.stacked_tests = [test or plain_verdict for test in settings.tests]
        self.unlisted = np.zeros(len(names), dtype=bool)
        if isinstance(counts, Mapping):
            self.unlisted = np.array([name not in counts for name in names])
            self.model_df = np.array([counts.get(name, 0) for name in names])
        else:
            self.model_df = np.full(len(names), counts or 0)

    def frame(self) -> pd.DataFrame:
        keys = np.array(self.settings.keys, dtype=object)
        words = {name: getattr(self, name) for name in self.settings.text_columns}
        columns = {
            "series": self.names.repeat(len(keys)),
            "test": pd.Series(np.tile(keys, len(self.names)), dtype=object, copy=False),
            **{name: values.ravel() for name, values in self.numbers.items()},
            "pvalue_adjusted": self.numbers["pvalue"].flatten(),
            **{k: pd.Series(v.ravel(), dtype=object, copy=False) for k, v in words.items()},
        }
        return pd.DataFrame(columns, copy=False)

    def run(self, load: Callable[[], list[Piece]]) -> None:
        every = range(len(self.settings.tests))
        for piece in load():
            horizon = piece.horizon or self.settings.horizon
            if isinstance(piece.content, Exception):
                self.error[piece.positions] = str(piece.content)
            elif piece.stacked and horizon == 1 and not self.settings.notes:
                self._rows(piece)
            else:
                items = piece.content if piece.stacked else [piece.content]
                for position, item in zip(piece.positions.tolist(), items, strict=True):
                    self._single(position, item, every, piece.calendar, horizon, piece.notes)
            if self.settings.findings:
                self._keep_suspects(piece, horizon)
            self.advance(len(piece.positions))

    def _keep_suspects(self, piece: Piece, horizon: int) -> None:
        rejects = (self.numbers["pvalue"][piece.positions] <= self.settings.call.alpha).any(axis=1)
        for row in np.flatnonzero(rejects):
            # A copy of one row lets the rest of its batch be freed.
            data = piece.content[row].copy() if piece.stacked else piece.content
            position = piece.positions[row]
            record = self._read(position, data, piece.calendar)
            self.suspects.append(Suspect(position, record, horizon))

    def _rows(self, piece: Piece) -> None:
        """Test the valid series in batches, and the rest singly, which gives their errors."""
        positions, rows = piece.positions, piece.content
        low, high = rows.min(axis=1), rows.max(axis=1)
        observed, nobs, data = None, np.full(len(rows), rows.shape[1]), rows
        if np.isnan(low).any():
            rows = np.ascontiguousarray(rows)
            observed = ~np.isnan(rows)
            low, high = np.fmin.reduce(rows, axis=1), np.fmax.reduce(rows, axis=1)
            nobs, data = observed.sum(axis=1), np.where(observed, rows, 0.0)
        with np.errstate(invalid="ignore"):
            valid = np.isfinite(low) & np.isfinite(high) & ~is_constant(low, high)
        valid &= (nobs >= MIN_OBSERVATIONS) & ~self.unlisted[positions]
        self._check_codes(positions, rows, low, high)
        factor = safe_factor(np.where(valid, np.maximum(high, -low), 1.0))
        data = data if (factor == 1).all() else data * factor[:, None]

        named = self.settings.period
        periods = piece.calendar if named is None else check_periods(named)
        seasons = tuple(sorted({round(period) for period in periods}))
        period = seasons[0] if named is None and seasons else self.period
        pending = np.ones((len(rows), len(self.settings.tests)), dtype=bool)
        for about, members in self._groups(valid, nobs, self.model_df[positions], seasons, period):
            whole = len(members) == len(rows)
            mask = None if observed is None or observed[members].all() else observed[members]
            sample = Batch(data if whole else data[members], mask, None, about)
            names = self.names[positions[members]]
            for column, test in enumerate(self.stacked_tests):
                results = batched.run(test, sample, names, self.settings.call, period)
                for tested, plan, statistics, outcome in results:
                    self._record(positions[members[tested]], column, plan, statistics, outcome)
                    pending[members[tested], column] = np.isnan(outcome.pvalues[:, -1])
        for row in np.flatnonzero(pending.any(axis=1)):
            columns = np.flatnonzero(pending[row])
            self._single(int(positions[row]), rows[row], columns, piece.calendar)

    def _check_codes(self, positions: Array, rows: Array, low: Array, high: Array) -> None:
        """Warn once for a batch, of its first series that has a code for missing values."""
        for row in np.flatnonzero(np.isin([low, high], list(CODES)).any(axis=0)):
            subject = f"The series {self.names[positions[row]]!r}, and maybe others,"
            if check_codes(rows[row], subject, low[row], high[row]):
                break

    def _groups(
        self,
        valid: Array,
        nobs: Array,
        model_df: Array,
        seasons: tuple[int, ...],
        period: int | None,
    ) -> Iterator[tuple[About, Array]]:
        """Group rows that share model_df and every test's lags, in batches of bounded memory."""
        groups: dict[tuple[Any, ...], list[int]] = {}
        call, tests = self.settings.call, self.stacked_tests
        # One integer per (model_df, nobs) pair, which is quicker to group by than the pair.
        kinds = np.where(valid, model_df * (nobs.max() + 1) + nobs, -1)
        for kind in pd.unique(kinds[valid]).tolist():
            count, length = divmod(kind, int(nobs.max()) + 1)
            about = About(count, seasons)
            lags = [int(np.max(test.lags(call, length, about, period))) for test in tests]
            groups.setdefault((about, max(lags), *lags, max(lags) >= length), []).append(kind)
        for (about, largest, *_), alike in groups.items():
            members = np.flatnonzero(np.isin(kinds, alike) if len(alike) > 1 else kinds == alike[0])
            parts = min(len(members), 1 + len(members) * largest**2 // _MATRIX_ELEMENTS)
            yield from ((about, part) for part in np.array_split(members, parts))

    def _record(
        self, where: Any, column: int, plan: Plan, observed: Array, outcome: Outcome
    ) -> None:
        statistics, pvalues = observed[..., -1], outcome.pvalues[..., -1]
        self.numbers["lags"][where, column] = plan.limit.reported_lag(plan)
        self.numbers["nobs"][where, column] = np.squeeze(plan.sample.nobs)
        self.numbers["statistic"][where, column] = statistics
        self.numbers["df"][where, column] = np.nan if outcome.df is None else outcome.df[-1]
        self.numbers["pvalue"][where, column] = pvalues
        self.method[where, column] = plan.null.name
        rows = np.atleast_1d(where) * len(self.settings.tests) + column
        self.candidates += Candidates.among(rows, column, plan, statistics, pvalues, self.settings)

    def _read(self, position: int, data: Any, calendar: Any) -> Record:
        name, counts = self.names[position], self.settings.model_df
        model_df = counts.get(name) if isinstance(counts, Mapping) else counts
        record = to_residuals(data, model_df, self.settings.period)
        if self.unlisted[position] and not record.is_fitted:
            raise ValueError(
                f"model_df has no entry for {name!r}; add one, 0 if nothing was fitted."
            )
        return record._replace(calendar=calendar) if calendar else record

    def _single(
        self,
        position: int,
        data: Any,
        columns: Iterable[int],
        calendar: Any,
        horizon: int = 1,
        notes: Notes = (),
    ) -> None:
        settings, name, columns = self.settings, self.names[position], list(columns)
        for key, values in self.numbers.items():
            values[position, columns] = _UNTESTED[key]
        self.method[position, columns] = None
        try:
            record = self._read(position, data, calendar)
            errors = overlapping(record, horizon)
        except (TypeError, ValueError) as error:
            self.error[position, columns] = str(error)
            return
        self.numbers["nobs"][position, columns] = record.nobs
        record = record if horizon == 1 else whitened(record, errors)
        sample, plans = batch_of(record), {}
        for column in columns:
            try:
                test, own = settings.tests[column], settings.objects[column]
                if test is None:
                    plan = verdict_plan(record, sample, settings.call)
                elif horizon > 1 and isinstance(own, CumbyHuizinga):
                    own = replace(own, horizon=given(own.horizon, horizon), rng=test.own.rng)
                    plan = procedure_of(own).plan(errors, batch_of(errors), settings.call)
                else:
                    plan = test.plan(record, sample, settings.call)
                seed = batched.seed_for(plan, name)
                plans[column] = plan._replace(lags=plan.lags[-1:], seed=seed)
            except ValueError as error:
                self.error[position, column] = str(error)
        for (column, plan), measured in zip(plans.items(), measure([*plans.values()]), strict=True):
            try:
                outcome = plan.null.outcome(plan, *measured)
            except ValueError as error:
                self.error[position, column] = str(error)
                continue
            self._record(position, column, plan, measured[0], outcome)
            why = [f"Method {plan.null.name} is used as {plan.reason}."] if plan.reason else []
            told = (*notes, *record.notes, *why, *plan_notes(plan), *outcome.notes)
            self._note(position, column, told)

    def _note(self, position: int, column: int, notes: tuple[str, ...]) -> None:
        self.notes[position, column] = " ".join(notes)
        if np.isnan(self.numbers["pvalue"][position, column]):
            self.error[position, column] = notes[-1]
