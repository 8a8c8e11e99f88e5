"""The machinery that the ACF and PACF tests share."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tsdiag._typing import Array
from tsdiag.base import AutocorrTest
from tsdiag.correlogram import stderr
from tsdiag.correlogram.bands import Band, NormalBand, ResampledBand, adjusted
from tsdiag.errors import InfeasibleTestError
from tsdiag.feasibility import Obstacle
from tsdiag.inputs.options import check_choice, check_integer
from tsdiag.job import Job
from tsdiag.kernels import jackknife
from tsdiag.nulls import block, replicates
from tsdiag.residuals import SUPPLY_COEFFICIENTS, Residuals
from tsdiag.results.correlogram import CorrelogramResult

_SHORT = 200
_REDRAW_ROUNDS = 10
_INTERVAL_METHODS = ("bartlett", "block")
_CAVEATS = {
    "bartlett": "Bartlett's interval is conservative: it rejects too rarely on short series.",
    "block": "The block bootstrap is liberal: it rejects too often. Prefer method='surrogate'.",
}


@dataclass(frozen=True, kw_only=True)
class PerLagTest(AutocorrTest):
    """A subclass gives the estimates, from a sample and from rows of autocorrelations."""

    n_resamples: int = 2000
    interval: str = "percentile"
    adjust: str | None = None
    block_length: int | None = None

    linear = True
    _laws: ClassVar[tuple[str, ...]] = ("normal", "model", "robust")
    _resampled = ("surrogate", "block", "wild", "parametric", "bootstrap")
    _default_resamples = 2000

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice(self.interval, "interval", ("percentile", "bca"))
        check_choice(self.adjust, "adjust", (None, "holm", "fdr_bh", "simultaneous"))
        if self.block_length is not None:
            self.__dict__["block_length"] = check_integer(self.block_length, "block_length", 1)

    def _from_acf(self, acf: Array) -> Array:
        return acf

    def _default_lags(self, nobs: int, model_df: int, period: int | None) -> int:
        usual = min(int(10 * np.log10(nobs)), nobs // 4)
        return max(usual, min(2 * (period or 0), nobs // 2), 1)

    def _automatic_method(self, job: Job) -> str:
        if not job.coefficients_known:
            job.notes.append(
                "Without the model's coefficients the ACF and PACF bands are flat, which is too "
                f"wide at low lags. For the right ones, {SUPPLY_COEFFICIENTS}."
            )
            return "normal"
        if job.fitted and self.interval != "bca":
            return "model"
        short = job.sample.nobs < _SHORT and not job.in_default_report
        return "surrogate" if short or self.interval == "bca" else "normal"

    def _obstacles(self, job: Job) -> Iterator[Obstacle]:
        yield from super()._obstacles(job)
        yield (
            job.method == "model" and not job.coefficients_known,
            f"method='model' needs more than model_df={job.model_df} for a band; "
            f"{SUPPLY_COEFFICIENTS}.",
        )
        if self.interval == "bca" and job.method not in ("surrogate", "block"):
            raise ValueError(
                f"interval='bca' needs method='surrogate' or 'block'; got {job.method!r}."
            )
        if job.method == "block" and self._length(job) > job.sample.nobs // 2:
            raise ValueError(
                f"block_length must be at most half the series, {job.sample.nobs // 2}; "
                f"got {self._length(job)}."
            )

    def _length(self, job: Job) -> int:
        return self.block_length or round(job.sample._data.shape[-1] ** (1 / 3))

    def _scheme_options(self, job: Job) -> tuple[Any, ...]:
        return (self._length(job),) if job.method == "block" else ()

    def _stderr(self, job: Job) -> Array:
        formula = {"normal": stderr.flat, "model": stderr.under_model, "robust": stderr.sandwich}
        return formula[job.method](job.view, job.max_lag)

    def _shrinkage(self, job: Job) -> Array | float:
        if job.method == "robust":
            return 1.0
        return 1 / np.sqrt(job.view._correction(job.max_lag)[job.lags - 1])

    def _band(self, job: Job) -> Band:
        is_null = job.method not in _INTERVAL_METHODS
        if job.method in self._laws:
            centre = 0.0 if is_null else job.observed
            return NormalBand(
                job.observed, self._stderr(job)[job.lags - 1], centre, self._shrinkage(job)
            )
        band = ResampledBand(job.draws, job.observed * is_null, is_null)
        if self.interval == "bca" and self.adjust == "simultaneous":
            job.notes.append("A simultaneous band has no BCa form; interval='bca' is not used.")
        elif self.interval == "bca":
            pivot = 0.0 if is_null else job.observed
            failed = band.correct(pivot, self._acceleration(job), job.alpha)
            if failed.any():
                job.notes.append(
                    f"At lags {job.lags[failed].tolist()} all or nearly all replicates lie on one "
                    "side, so BCa is undefined; the percentile bounds are given there."
                )
        return band

    def _acceleration(self, job: Job) -> Array:
        x, observed = job.view._centred, job.view._observed
        present = np.ones(len(x)) if observed is None else observed.astype(float)
        if job.method == "block":
            x, present = (block.oriented(job.sample, a) for a in (x, present))
            rows = jackknife.delete_block(x, present, job.max_lag, self._length(job))
        else:
            rows = jackknife.delete_one(x, present, job.max_lag)
        estimates = self._from_acf(rows)[:, job.lags - 1]
        return jackknife.acceleration(np.where(np.abs(estimates) <= 1, estimates, np.nan))

    def _redraw(self, job: Job) -> int:
        """Replace block replicates that are constant or leave [-1, 1]; return how many were."""
        kept, redrawn = [], 0
        draws, missing = job.draws, job.n_resamples
        for attempt in range(1, _REDRAW_ROUNDS + 2):
            valid = (np.abs(draws) <= 1).all(axis=1)
            kept.append(draws[valid])
            missing -= int(valid.sum())
            if missing == 0 or attempt > _REDRAW_ROUNDS:
                break
            redrawn += missing
            draws = replicates.simulate([job], missing, stream=attempt)[0]
        job.draws = np.concatenate(kept)
        if len(job.draws) < job.n_resamples / 4:
            raise InfeasibleTestError(
                f"Only {len(job.draws)} of {job.n_resamples + redrawn} block replicates were "
                "usable: the rest were constant or had a PACF outside [-1, 1]. Lower lags, or "
                "use method='surrogate'."
            )
        if redrawn:
            job.notes.append(
                f"{redrawn} block replicates of the {self.title} were constant or outside "
                f"[-1, 1] and were redrawn; {len(job.draws)} are used."
            )
        return redrawn

    def _finish(self, job: Job, residuals: Residuals) -> CorrelogramResult:
        redrawn = self._redraw(job) if job.method == "block" else 0
        pvalues, (lower, upper), level = adjusted(self._band(job), job.alpha, self.adjust)
        mc_error = None
        if job.method not in self._laws:
            if level / 2 * (len(job.draws) + 1) < 1:
                job.notes.append(replicates.too_few_resamples(job))
            mc_error = _mc_error(pvalues, len(job.draws), level / job.alpha, self.adjust)
        if job.method in _CAVEATS:
            job.notes.append(_CAVEATS[job.method])
        if job.model_df and job.coefficients_known and job.method in ("normal", "ma", "bartlett"):
            job.notes.append(
                f"The {job.method} bounds ignore the fit, so they are too wide at low lags. "
                "Use method='model'."
            )
        return CorrelogramResult(
            lags=job.lags,
            estimate=job.observed,
            lower=lower,
            upper=upper,
            pvalue=pvalues,
            bounds="confidence interval" if job.method in _INTERVAL_METHODS else "null band",
            interval=self.interval if job.method in ("surrogate", "block") else None,
            adjust=self.adjust,
            n_redrawn=redrawn,
            mc_error=mc_error,
            **self._labels(job, residuals),
        )


def _mc_error(pvalues: Array, count: int, level_ratio: float, adjust: str | None) -> Array:
    """Return the binomial error of p-values that are a multiple of a tail share."""
    multiple = 1 if adjust == "simultaneous" else 2 / level_ratio
    return np.sqrt(pvalues * (multiple - pvalues) / count)
