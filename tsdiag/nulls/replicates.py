"""Runs replicates in batches, once for all the tests that share a method."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tsdiag._typing import Array
from tsdiag.job import Job
from tsdiag.kernels import BATCH_ELEMENTS
from tsdiag.nulls import block, refit, rwb
from tsdiag.progress import progress_bar
from tsdiag.sample import Sample

SCHEMES: dict[str, Callable[..., Sample]] = {
    "surrogate": refit.surrogate,
    "parametric": refit.parametric,
    "wild": refit.wild,
    "rwb": rwb.draw,
    "block": block.draw,
}
MAX_STORED = 50_000_000
TIE = 1e-10


def check_memory(job: Job, width: int) -> None:
    """Refuse a job whose draws would not fit the fixed budget."""
    if job.n_resamples * width > MAX_STORED:
        raise ValueError(
            f"n_resamples must be at most {MAX_STORED // width:,} for {job.test.name} with "
            f"{job.max_lag} lags; got {job.n_resamples}. Lower it, or ask for fewer lags."
        )


def resample(jobs: Sequence[Job], progress: bool = False) -> None:
    """Fill in the draws of every job that resamples. The jobs share one sample."""
    groups = defaultdict(list)
    for job in jobs:
        if job.method in SCHEMES:
            groups[job.method, job.seed, job.test._scheme_options(job)].append(job)
    for group in groups.values():
        count = max(job.n_resamples for job in group)
        show = progress or any(job.test.progress for job in group)
        for job, draws in zip(group, simulate(group, count, progress=show), strict=True):
            job.draws = draws[: job.n_resamples]


def simulate(
    jobs: Sequence[Job], count: int, stream: int = 0, progress: bool = False
) -> list[Array]:
    """Return `count` draws for each job, from the random stream of that number."""
    first = jobs[0]
    sample, options = first.sample, first.test._scheme_options(first)
    rng = np.random.default_rng([first.seed, list(SCHEMES).index(first.method), stream])
    # The longest request goes first, so that its cached correlations serve the others.
    order = sorted(range(len(jobs)), key=lambda i: -jobs[i].max_lag)
    rows = 1 + (0 if sample._design is None else sample._design.order)
    elements = max(rows * sample._data.size, *(job.test._workspace(job) for job in jobs))
    size = max(1, 3 * BATCH_ELEMENTS // elements)
    draws = [np.empty((count, job.test._draw_width(job))) for job in jobs]
    with progress_bar(progress, count, first.method) as advance:
        for start in range(0, count, size):
            stop = min(start + size, count)
            batch = SCHEMES[first.method](sample, rng, stop - start, *options)
            for i in order:
                draws[i][start:stop] = jobs[i].test._replicate(jobs[i], batch)
            advance(stop - start)
    return draws


def count_exceedances(job: Job) -> dict[str, Any]:
    """Return p-values that count the observed statistic among the replicates, and ties too."""
    count = len(job.draws)
    threshold = job.observed * (1 - TIE * np.sign(job.observed))
    pvalues = (1 + (job.draws >= threshold).sum(axis=0)) / (count + 1)
    share = min(pvalues[-1], count / (count + 1))
    if 1 / (count + 1) > job.alpha:
        job.notes.append(too_few_resamples(job))
    return {
        "_pvalues": pvalues,
        "mc_error": float(np.sqrt(share * (1 - share) / count)),
        "null_distribution": job.draws[:, -1].copy(),
    }


def too_few_resamples(job: Job) -> str:
    """Say that the smallest possible p-value is above alpha."""
    return (
        f"{len(job.draws)} replicates are too few to reach alpha={job.alpha:g}, so the test "
        "cannot reject. Raise n_resamples."
    )
