"""Replicates from new innovations: by permutation, normal draws or the wild bootstrap."""

import numpy as np

from tsdiag.core.engine.batch import Batch
from tsdiag.core.engine.local_variance import wild_innovations
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.interface import Plan
from tsdiag.stattests.nulls.resampling import Resampling


class Surrogate(Resampling):
    """Permute the observed values among the observed times."""

    name, stream = "surrogate", 0
    assumes = "independent values of any distribution"
    has_bca = refits = allows_sparse = draws_panels = ignores_order = True

    def draw(self, plan: Plan, rng: np.random.Generator, size: int) -> Batch:
        sample = plan.sample
        assert sample.model is not None
        # With nothing to refit, a permutation of the data is already the replicate.
        plain = sample.model.is_empty
        rows = sample.rows if plain else sample.model.innovations
        if not (plain or sample.model.estimation.mean.is_estimated):
            # Restore the mean that centring removed, up to two standard errors; more is misfit.
            chance = 2 * sample.norm / sample.nobs
            rows = rows + np.clip(sample.rows - rows, -chance, chance)
        values = rows if sample.observed is None else rows[:, sample.observed]
        g, n = values.shape
        if g == 1:
            # Sorted first, series with the same values in any order get the same replicates.
            innovations = np.repeat(np.sort(values)[None], size, axis=0)
            rng.permuted(innovations, axis=-1, out=innovations)
        else:
            order = rng.permuted(np.broadcast_to(np.arange(n), (size, n)), axis=-1)
            innovations = np.ascontiguousarray(values[:, order].swapaxes(0, 1))
        innovations = _around_gaps(sample, innovations)
        return sample.like(innovations) if plain else sample.refitted(innovations)

    def plain_innovations(self, row: Array, rng: np.random.Generator, out: Array) -> None:
        if (observed := ~np.isnan(row)).all():
            out[:] = np.sort(row)
            rng.permuted(out, axis=-1, out=out)
        else:
            out[:, observed] = rng.permuted(np.tile(np.sort(row[observed]), (len(out), 1)), axis=-1)


class Parametric(Resampling):
    """Draw normal innovations with the observed covariance."""

    name, stream = "parametric", 1
    assumes = "independent normal values"
    assumes_normal_squares = refits = True

    def draw(self, plan: Plan, rng: np.random.Generator, size: int) -> Batch:
        sample = plan.sample
        root = sample.centred_rows @ sample.white.T / np.sqrt(sample.nobs)
        noise = rng.standard_normal((size, sample.columns, sample.nobs))
        innovations = root * noise if sample.columns == 1 else root @ noise
        return sample.refitted(_around_gaps(sample, innovations))


class Wild(Resampling):
    """The wild bootstrap: multiply each value by a random sign."""

    name, stream = "wild", 2
    assumes = "uncorrelated values, whose variance may change"
    allows_changing_variance = needs_signs = refits = draws_panels = True

    def draw(self, plan: Plan, rng: np.random.Generator, size: int) -> Batch:
        assert plan.sample.model is not None
        rows = wild_innovations(plan.sample.model)
        groups = plan.sample.about.groups
        if groups and (times := groups.shared_times):
            signs = _signs(rng, size, times.codes.max() + 1)[:, times.codes]
        else:
            signs = _signs(rng, size, rows.shape[-1])
        return plan.sample.refitted(rows * signs[:, None])

    def plain_innovations(self, row: Array, rng: np.random.Generator, out: Array) -> None:
        times = np.flatnonzero(~np.isnan(row))
        span = slice(times[0], times[-1] + 1)
        values = row if len(times) == len(row) else np.nan_to_num(row[span])
        np.multiply(values, _signs(rng, len(out), len(values)), out=out[:, span])

    def obstacles(self, plan: Plan) -> tuple[()]:
        if not plan.statistic.linear:
            sample = plan.sample
            signs = np.resize([1, -1, -1, 1, -1], sample.data.shape[-1])
            changed = self.keep(plan, sample.like(sample.rows * signs))
            if np.allclose(changed, self.keep(plan, sample), 1e-12, 0):
                raise ValueError(
                    f"method='wild' changes only signs, which leaves the statistic of "
                    f"{plan.statistic.name} unchanged. Use method='surrogate'."
                )
        return ()


def _signs(rng: np.random.Generator, size: int, n: int) -> Array:
    # Whole words per replicate keep the stream independent of the batch size.
    words = rng.integers(2**64, size=(size, -(-n // 64)), dtype=np.uint64)
    bits = np.unpackbits(words.astype("<u8", copy=False).view(np.uint8), axis=-1, count=n)
    return bits.view(np.int8) * 2 - 1


def _around_gaps(sample: Batch, innovations: Array) -> Array:
    if sample.observed is None:
        return innovations
    placed = np.zeros((*innovations.shape[:-1], len(sample.observed)))
    placed[..., sample.observed] = innovations
    return placed
