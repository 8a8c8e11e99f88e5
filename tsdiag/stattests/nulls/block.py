"""The vectorised moving block bootstrap. It resamples lagged pairs, so none spans two blocks."""

import numpy as np

from tsdiag.core.engine.batch import Batch
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.kernels import jackknife
from tsdiag.core.kernels.correlation import centre, pair_correlations
from tsdiag.core.kernels.toeplitz import durbin_levinson
from tsdiag.core.notes import Code
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.interface import Outcome, Plan
from tsdiag.stattests.nulls.resampling import Resampling, simulate

_REDRAW_ROUNDS = 10  # a rule of thumb, to bound the time spent replacing unusable replicates
_CAVEAT = Code.LIBERAL("The block bootstrap rejects too often. Prefer method='surrogate'.")


class Block(Resampling):
    """Draw enough blocks of consecutive times to cover the series."""

    name, stream = "block", 4
    assumes = "a stationary series whose dependence is shorter than a block"
    gives_interval = has_bca = True
    serves_all = False

    def variant(self, plan: Plan) -> int:
        return plan.limit.block_length or round(plan.sample.data.shape[-1] ** (1 / 3))

    def obstacles(self, plan: Plan) -> tuple[()]:
        if (length := self.variant(plan)) > (most := plan.sample.nobs // 2):
            raise ValueError(f"block_length must be at most half the series, {most}; got {length}.")
        return ()

    def draw(self, plan: Plan, rng: np.random.Generator, size: int) -> Batch:
        sample, length = plan.sample, self.variant(plan)
        n = sample.data.shape[-1]
        starts = (rng.random((size, -(-n // length))) * (n - length + 1)).astype(np.intp)
        # The last block is cut so that exactly n times are drawn.
        stops = starts + np.minimum(length, n - length * np.arange(starts.shape[1]))
        row, cells = np.arange(size)[:, None] * (n + 1), size * (n + 1)
        opened, closed = (np.bincount((t + row).ravel(), None, cells) for t in (starts, stops))
        counts = (opened - closed).reshape(size, n + 1)[:, :n].cumsum(axis=1, dtype=float)
        data = sample.reweighted(counts)[:, 0] if _is_refitted(sample) else sample.data
        return _Blocks(data, sample, counts)

    def jackknife(self, plan: Plan, x: Array, present: Array) -> Array:
        x, present = _oriented(plan.sample, x), _oriented(plan.sample, present)
        return jackknife.delete_block(x, present, plan.max_lag, self.variant(plan))

    def outcome(self, plan: Plan, observed: Array, draws: Array) -> Outcome:
        """First replace the replicates that are constant or leave [-1, 1]."""
        kept, redrawn = draws[(np.abs(draws) <= 1).all(axis=1)], 0
        for turn in range(1, _REDRAW_ROUNDS + 1):
            if missing := plan.n_resamples - len(kept):
                redrawn += missing
                draws = simulate(self, [plan], missing, turn)[0]
                kept = np.concatenate([kept, draws[(np.abs(draws) <= 1).all(axis=1)]])
        if len(kept) < plan.n_resamples / 4:
            raise InfeasibleTestError(
                f"Only {len(kept)} of {plan.n_resamples + redrawn} block replicates were "
                "usable: the rest were constant or had a PACF outside [-1, 1]. Lower lags, or "
                "use method='surrogate'."
            )
        note = Code.REPLICATES(
            f"{redrawn} block replicates of the {plan.statistic.title} were constant or outside "
            f"[-1, 1] and were redrawn; {len(kept)} are used."
        )
        outcome = super().outcome(plan, observed, kept)
        notes = (*[note] * bool(redrawn), *outcome.notes, _CAVEAT)
        return outcome._replace(notes=notes, n_redrawn=redrawn)


def _is_refitted(sample: Batch) -> bool:
    return sample.model is not None and sample.model.order > 0


def _oriented(sample: Batch, x: Array) -> Array:
    """Order time so that a block holds the later point of each pair.

    Blocks of a plain series hold start times, as published, so its time is reversed. In a
    refit each residual must have the same weight in the fit as in its pairs with the past.
    """
    return x if _is_refitted(sample) else x[..., ::-1]


class _Blocks(Batch):
    """Replicates of `source` that count each pair as often as its time was drawn."""

    def __init__(self, data: Array, source: Batch, draws: Array) -> None:
        super().__init__(data, source.observed, about=source.about)
        self.source, self.draws, self.shape = source, draws, draws.shape[:-1]

    def acf(self, max_lag: int) -> Array:
        return self._by_lag("pairs", max_lag, self._pair_correlations)

    def pacf(self, max_lag: int) -> Array:
        return durbin_levinson(self.acf(max_lag))

    def _pair_correlations(self, max_lag: int) -> Array:
        observed = None if self.observed is None else _oriented(self.source, self.observed)
        x = centre(_oriented(self.source, self.data), observed)
        return pair_correlations(x, observed, self.draws, max_lag)

    def _child(self, data: Array, transform: object, demean: bool) -> "_Blocks":
        return _Blocks(data, self.source, self.draws)
