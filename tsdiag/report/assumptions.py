"""Notes on data that contradict the assumptions of a test or of its method."""

from collections.abc import Sequence

import numpy as np

from tsdiag.data.batch import Batch
from tsdiag.nulls.interface import Plan


def assumption_notes(
    sample: Batch, plans: Sequence[Plan], volatile: bool, correlated: bool
) -> list[str]:
    """Name the tests whose p-values are in doubt, and the method to use instead."""
    notes = []
    fragile = _names([p for p in plans if p.statistic.sign_free and p.null.assumes_normal_squares])
    if fragile and sample.columns == 1 and (shape := _shape(sample)):
        notes.append(
            f"The values are {shape}, so the p-values of {fragile} are unreliable. Use "
            "method='bootstrap'."
        )
    linear = [p for p in plans if p.statistic.linear and not p.statistic.sign_free]
    exposed = _names([p for p in linear if not p.null.allows_changing_variance])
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


def _names(plans: Sequence[Plan]) -> str:
    return ", ".join(dict.fromkeys(plan.statistic.name for plan in plans))


def _shape(sample: Batch) -> str:
    """Describe skew and heavy tails that are both significant and large enough to matter."""
    n, x = sample.nobs, sample.centred
    variance = sample.norm[0] ** 2 / n
    skewness = np.einsum("t,t,t->", x, x, x) / n / variance**1.5
    kurtosis = np.einsum("t,t,t,t->", x, x, x, x) / n / variance**2 - 3
    found = []
    if abs(skewness) > max(0.3, 2.8 * np.sqrt(6 / n)):
        found.append(f"skewed (skewness {skewness:.1f})")
    if kurtosis > max(0.7, 3.3 * np.sqrt(24 / n)):
        found.append(f"heavy-tailed (excess kurtosis {kurtosis:.1f})")
    return " and ".join(found)
