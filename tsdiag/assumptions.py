"""Notes on data that contradict the assumptions of a test or of its method."""

from collections.abc import Sequence

import numpy as np

from tsdiag.job import Job
from tsdiag.residuals import Residuals
from tsdiag.sample import Sample

ALLOW_CHANGING_VARIANCE = ("robust", "wild", "rwb", "bootstrap")
_ASSUME_NORMAL = ("chi2", "gamma", "normal", "model", "parametric")


def assumption_notes(
    sample: Sample, jobs: Sequence[Job], volatile: bool, correlated: bool
) -> list[str]:
    """Name the tests whose p-values are in doubt, and the method to use instead."""
    notes = []
    fragile = _names([j for j in jobs if j.test._sign_free and j.method in _ASSUME_NORMAL])
    if fragile and sample._columns == 1 and (shape := _shape(sample)):
        notes.append(
            f"The values are {shape}, so the p-values of {fragile} are unreliable. Use "
            "method='bootstrap'."
        )
    exposed = _names(
        [
            j
            for j in jobs
            if j.test.linear and not j.test._sign_free and j.method not in ALLOW_CHANGING_VARIANCE
        ]
    )
    if volatile and exposed:
        premise = (
            "If the variance changes over time,"
            if correlated
            else "The variance changes over time, so"
        )
        notes.append(
            f"{premise} the p-values of {exposed} can be too small. Use method='bootstrap' or "
            "'robust'; the verdict already allows for it."
        )
    return notes


def _names(jobs: Sequence[Job]) -> str:
    return ", ".join(dict.fromkeys(job.test.name for job in jobs))


def _shape(sample: Sample) -> str:
    """Describe skew and heavy tails that are both significant and large enough to matter."""
    n, x = sample.nobs, sample._centred
    variance = sample._norm[0] ** 2 / n
    skewness = np.einsum("t,t,t->", x, x, x) / n / variance**1.5
    kurtosis = np.einsum("t,t,t,t->", x, x, x, x) / n / variance**2 - 3
    found = []
    if abs(skewness) > max(0.3, 2.8 * np.sqrt(6 / n)):
        found.append(f"skewed (skewness {skewness:.1f})")
    if kurtosis > max(0.7, 3.3 * np.sqrt(24 / n)):
        found.append(f"heavy-tailed (excess kurtosis {kurtosis:.1f})")
    return " and ".join(found)


def notes_on_squares(residuals: Residuals, sample: Sample, demean: bool) -> list[str]:
    """Say when squares do not mean what a test on them takes them to."""
    notes = []
    if residuals._origin.volatility_fitted:
        notes.append(
            "The variance was modelled too (GARCH), and tests on squares do not allow for that: "
            "the chi-square law of McLeod-Li does not hold (Li and Mak, 1994), nor does "
            "resampling refit the variance. These p-values are too large."
        )
    if not demean and sample._columns == 1:
        shift = abs(sample._data.sum()) / sample.nobs / (sample._norm[0] / np.sqrt(sample.nobs))
        if shift > max(0.1, 3.5 / np.sqrt(sample.nobs)):
            notes.append(
                f"The mean is {shift:.2g} standard deviations from zero, so squares partly "
                "mirror the values themselves. Pass demean=True to centre first."
            )
    return notes
