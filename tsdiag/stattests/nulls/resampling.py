"""`Resampling`: the base class of methods that draw replicates, and the loops that run them."""

from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

import numpy as np

from tsdiag.core.engine.batch import Batch
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.kernels import BATCH_ELEMENTS, jackknife
from tsdiag.core.kernels.toeplitz import durbin_levinson
from tsdiag.core.notes import Code, Notes
from tsdiag.core.progress import progress_bar
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.absorbed import absorbed_part
from tsdiag.stattests.nulls.bands import TIE, ResampledBand, adjusted
from tsdiag.stattests.nulls.interface import Null, Outcome, Plan, statistic_work

_MAX_STORED = 50_000_000  # floats kept of a test's replicates: 400 MB
_NO_BCA = Code.METHOD_REPLACED("A simultaneous band has no BCa form; interval='bca' is not used.")


class Resampling(Null):
    """A subclass gives `draw`, and a `stream` number of its own for its random numbers."""

    resamples = serves_all = True
    stream: ClassVar[int]
    draws_panels: ClassVar[bool] = False  # it has `plain_innovations`
    ignores_order: ClassVar[bool] = (
        False  # the replicates of a plain series depend on its values alone
    )

    def draw(self, plan: Plan, rng: np.random.Generator, size: int) -> Batch:
        """Return `size` replicates of the plan's sample."""
        raise NotImplementedError

    def plain_innovations(self, row: Array, rng: np.random.Generator, out: Array) -> None:
        """Fill `out` with what `draw` gives for one centred series without a model, if it can."""
        raise NotImplementedError

    def variant(self, plan: Plan) -> Hashable:
        """Return the settings that change the replicates themselves."""
        return None

    def width(self, plan: Plan) -> int:
        """Return how many numbers `keep` takes of each replicate."""
        return len(plan.lags)

    def keep(self, plan: Plan, replicates: Batch) -> Array:
        view = plan.statistic.view(replicates)
        return plan.statistic.evaluate(view, plan.lags) - self._absorbed(plan, view)

    def _absorbed(self, plan: Plan, view: Batch) -> Array | float:
        """A band compares what the fit leaves free, and is centred on the data's absorbed part."""
        return absorbed_part(plan, view) if plan.limit.is_per_lag and self.refits else 0.0

    def jackknife(self, plan: Plan, x: Array, present: Array) -> Array:
        """Return the autocorrelations under each deletion, for BCa bounds."""
        return jackknife.delete_one(x, present, plan.max_lag)

    def work(self, plan: Plan) -> float:
        g, n = plan.sample.rows.shape[-2:]
        return plan.n_resamples * (statistic_work(plan) + 40 * g * n)

    def resolve(self, plan: Plan) -> Plan:
        if plan.n_resamples * (width := self.width(plan)) > _MAX_STORED:
            raise ValueError(
                f"n_resamples must be at most {_MAX_STORED // width:,} for {plan.statistic.name} "
                f"with {plan.max_lag} lags; got {plan.n_resamples}. Lower it, or use fewer lags."
            )
        return plan

    def outcome(self, plan: Plan, observed: Array, draws: Array) -> Outcome:
        """Return (1 + exceedances) / (1 + replicates), which is never zero."""
        if plan.limit.is_per_lag:
            return self._bounds(plan, observed, draws)
        if np.isnan(observed).any() or np.isnan(draws).any():
            raise InfeasibleTestError(
                f"The statistic of {plan.statistic.name} came out as NaN. Gaps are NaN in "
                "sample.values; sample.acf and sample.pacf allow for them."
            )
        count = len(draws)
        pvalues = (1 + exceedances(observed, draws)) / (count + 1)
        share = np.minimum(pvalues[..., -1], count / (count + 1))
        error = np.sqrt(share * (1 - share) / count).tolist()
        counted, pvalues = pvalues, plan.limit.extrapolated(plan, observed, draws, pvalues)
        notes = _too_few(count, plan.alpha, plan.alpha)
        if (pvalues < counted).any():
            note = Code.EXTRAPOLATED(
                f"The statistic exceeds all {count:,} replicates, so a p-value below "
                f"1/{count + 1:,} is extrapolated. Counting them gives only that bound."
            )
            notes += (note,)
        return Outcome(pvalues, notes, None, count, error, draws[..., -1].copy())

    def _bounds(self, plan: Plan, estimate: Array, draws: Array) -> Outcome:
        options, is_null, count = plan.limit, not self.gives_interval, len(draws)
        draws = draws + self._absorbed(plan, plan.view)
        band = ResampledBand(draws, estimate * is_null, is_null)
        notes: Notes = ()
        if options.interval == "bca" and options.adjust == "simultaneous":
            notes = (_NO_BCA,)
        elif options.interval == "bca":
            pivot = 0.0 if is_null else estimate
            failed = band.correct(pivot, self._acceleration(plan), plan.alpha)
            note = Code.METHOD_REPLACED(
                f"At lags {plan.lags[failed].tolist()} all or nearly all replicates lie on one "
                "side, so BCa is undefined; the percentile bounds are given there."
            )
            notes = (note,) * bool(failed.any())
        pvalues, bounds, level = adjusted(band, plan.alpha, options.adjust)
        # The p-values are a multiple of a tail share, whose error is binomial.
        multiple = 1 if options.adjust == "simultaneous" else 2 / (level / plan.alpha)
        error = np.sqrt(pvalues * (multiple - pvalues) / count)
        notes += _too_few(count, level / 2, plan.alpha)
        return Outcome(pvalues, notes, None, count, error, bounds=bounds)

    def _acceleration(self, plan: Plan) -> Array:
        x, observed = plan.view.centred, plan.view.observed
        rows = self.jackknife(plan, x, np.ones(len(x)) if observed is None else observed * 1.0)
        estimates = (durbin_levinson(rows) if plan.limit.partial else rows)[:, plan.lags - 1]
        return jackknife.acceleration(np.where(np.abs(estimates) <= 1, estimates, np.nan))


def exceedances(observed: Array, draws: Array) -> Array:
    """Count the draws that reach the observed statistic, ties included."""
    return (draws >= observed * (1 - TIE * np.sign(observed))).sum(axis=0)


def _too_few(count: int, tail: float, alpha: float) -> Notes:
    note = Code.REPLICATES(
        f"{count} replicates are too few to reach alpha={alpha:g}, so the test cannot reject. "
        "Raise n_resamples."
    )
    return (note,) if 1 / (count + 1) > tail else ()


def measure(plans: Sequence[Plan]) -> list[tuple[Array, Any]]:
    """Return each plan's statistics and draws. Plans on one sample share its replicates."""
    # The longest request goes first, so that its cached correlations serve the others.
    order = sorted(range(len(plans)), key=lambda i: -plans[i].max_lag)
    observed = {i: plans[i].statistic.evaluate(plans[i].view, plans[i].lags) for i in order}
    groups: dict[Any, list[int]] = {}
    draws: dict[int, Array] = {}
    for i, plan in enumerate(plans):
        if isinstance(plan.null, Resampling):
            key = plan.null, plan.seed, plan.null.variant(plan), id(plan.sample)
            groups.setdefault(key, []).append(i)
    for (null, *_), members in groups.items():
        group = [plans[i] for i in members]
        drawn = simulate(null, group, max(plan.n_resamples for plan in group))
        draws |= {i: d[: plans[i].n_resamples] for i, d in zip(members, drawn, strict=True)}
    return [(observed[i], draws.get(i)) for i in range(len(plans))]


def replicates(plan: Plan) -> Array | None:
    """Return the draws of one plan; None unless it resamples."""
    if not isinstance(plan.null, Resampling):
        return None
    return simulate(plan.null, [plan], plan.n_resamples)[0]


def simulate(null: Resampling, plans: Sequence[Plan], count: int, turn: int = 0) -> list[Array]:
    """Return `count` draws for each plan; each `turn` has random numbers of its own."""
    first, sample = plans[0], plans[0].sample
    rng = np.random.default_rng([first.seed, null.stream, turn])
    # The longest request goes first, so that its cached correlations serve the others.
    order = sorted(range(len(plans)), key=lambda i: -plans[i].max_lag)
    rows = 1 + (0 if sample.model is None else sample.model.order)
    needs = [f(sample, plan.max_lag) for plan in plans if (f := plan.statistic.traits.workspace)]
    size = max(1, 8 * BATCH_ELEMENTS // max([rows * sample.data.size, *needs]))
    draws = [np.empty((count, null.width(plan)), order="F") for plan in plans]
    wishes = {plan.progress for plan in plans if not turn}
    shown = True if True in wishes else None if None in wishes else False
    with progress_bar(shown, count, null.name) as advance:
        for start in range(0, count, size):
            stop = min(start + size, count)
            replicates = null.draw(first, rng, stop - start)
            for i in order:
                draws[i][start:stop] = null.keep(plans[i], replicates)
            del replicates  # so that the next batch can take its memory, which is in the cache
            advance(stop - start)
    return draws


def simulate_panel(plan: Plan, seeds: Sequence[int], count: int, turn: int = 0) -> Array:
    """Return draws (count, series, lags) for a batch of plain series, each with its own seed.

    A series gets the replicates that it would get alone, but all are evaluated together.
    """
    null, sample = plan.null, plan.sample
    assert isinstance(null, Resampling)
    if null.ignores_order and sample.observed is None and len(set(seeds)) == 1:
        # Series of low counts often have the same values, and so need only one set of draws.
        ordered = np.sort(sample.data)
        _, firsts, places = np.unique(ordered, axis=0, return_index=True, return_inverse=True)
        if len(firsts) < len(seeds):
            distinct = plan.on(Batch(ordered[firsts], None, None, sample.about))
            return simulate_panel(distinct, seeds[: len(firsts)], count, turn)[:, places.ravel()]
    n, needs = sample.data.shape[-1], plan.statistic.traits.workspace
    rows = max(1, 3 * BATCH_ELEMENTS // max(n, needs(sample, plan.max_lag) if needs else 0))
    size, together = min(count, rows), max(1, rows // count)
    draws = np.empty((count, len(seeds), len(plan.lags)))
    for first in range(0, len(seeds), together):
        part = slice(first, first + together)
        streams = [np.random.default_rng([seed, null.stream, turn]) for seed in seeds[part]]
        observed = None if sample.observed is None else sample.observed[part, None]
        centred = sample.centred[part]
        series = centred if observed is None else np.where(observed[:, 0], centred, np.nan)
        for start in range(0, count, size):
            innovations = np.zeros((len(streams), min(size, count - start), n))
            for row, rng, out in zip(series, streams, innovations, strict=True):
                null.plain_innovations(row, rng, out)
            if plan.statistic.sign_free:
                innovations += (sample.data[part] - centred)[:, None]
            batch = Batch(innovations, observed, None, sample.about)
            batch.original = Batch(centred[:, None], observed, None, sample.about)
            kept = null.keep(plan, batch)
            draws[start : start + size, part] = kept.swapaxes(0, 1)
    return draws
