"""What stands in the way of a test, found before anything costly is computed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tsdiag.errors import InfeasibleTestError
from tsdiag.job import Job
from tsdiag.nulls import replicates
from tsdiag.residuals import SUPPLY_COEFFICIENTS, Residuals

MAX_MATRIX_LAGS = 1000
MAX_MATRIX_SIZE = 4000

Obstacle = tuple[Any, str]  # which series of a batch cannot be tested, and why


def check_size(job: Job) -> None:
    """Refuse a matrix past the documented limits."""
    test = job.test
    rows = test._matrix_rows(job)
    if rows and (job.max_lag > MAX_MATRIX_LAGS or rows > MAX_MATRIX_SIZE):
        limit = min(MAX_MATRIX_LAGS, MAX_MATRIX_SIZE * job.max_lag // rows)
        raise InfeasibleTestError(
            f"lags must be at most {limit} for {test.name} with method={job.method!r}, which "
            f"needs a matrix of lags by lags; got {job.max_lag}. ljung_box has no such limit."
        )


def obstacles(job: Job) -> Iterator[Obstacle]:
    """Yield the obstacles that apply to every test."""
    test = job.test
    sample, transform = job.sample, test._transform
    if sample._observed is not None:
        pairs = sample._lengths(job.max_lag) - np.arange(1, job.max_lag + 1)
        yield (
            (pairs < 1).any(axis=-1),
            f"The gaps leave no complete pair at some lag up to {job.max_lag}. Lower lags, "
            "or put the series on the coarser grid on which it was observed.",
        )
    if transform == "log_square":
        zero = (sample._centred if test.demean else sample._data) == 0
        yield (
            (zero if sample._observed is None else zero & sample._observed).any(axis=-1),
            "transform='log_square' cannot take a value of zero; use 'abs' or 'square'.",
        )
    if transform is not None:
        # A logarithm magnifies rounding, so judge by the absolute values.
        judged = sample._transformed("abs", test.demean) if transform == "log_square" else None
        yield (
            (judged or job.view)._constant,
            f"data is constant after the {transform!r} transform, so {test.name} has "
            "nothing to correlate. Test the values themselves, with ljung_box.",
        )
    if sample._columns > 1:
        yield (
            np.linalg.eigvalsh(job.view._contemporaneous)[0] < 1e-10,  # type: ignore[attr-defined]
            f"The {sample._columns} columns of data are collinear: one is a combination of "
            "the others. Drop the redundant column (time must run down the rows).",
        )


def check_resampling(job: Job, residuals: Residuals) -> None:
    """Refuse replicates that would not stand for the null hypothesis."""
    test = job.test
    replicates.check_memory(job, test._draw_width(job))
    if not residuals._coefficients_known:
        reason = (
            f"Only model_df={residuals.model_df} is known, so there is no model to refit in "
            "each replicate"
        )
        if job.model_df:
            raise ValueError(
                f"{reason}. To resample, {SUPPLY_COEFFICIENTS}; or use method='auto' or 'robust'."
            )
        job.notes.append(
            f"{reason}, which matters little after this transform. To refit, {SUPPLY_COEFFICIENTS}."
        )
    if job.method == "wild" and not test.linear:
        rows = job.sample._rows
        flipped = job.sample._like(rows * np.resize([1, -1, -1, 1, -1], rows.shape[-1]))
        if np.allclose(test._evaluate(test._view(flipped), job.lags), job.observed, 1e-12, 0):
            raise ValueError(
                f"method='wild' flips signs, which leaves the statistic of {test.name} "
                "unchanged. Use method='surrogate'."
            )
