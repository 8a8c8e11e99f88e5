"""Notes on data that contradict the assumptions of a test or of its method."""

from collections.abc import Sequence

import numpy as np

from tsdiag.engine.batch import Batch
from tsdiag.nulls.interface import Plan
from tsdiag.report.rows import Run
from tsdiag.report.trust import VOLATILE, Trust


def assumption_notes(trust: Trust, runs: Sequence[Run]) -> list[str]:
    """Name the tests whose p-values are in doubt, and the method to use instead."""
    notes, sample = [], trust.sample
    plans = [run.plan for run in runs if run.plan]
    # After a GARCH fit the tests on squares have a note of their own, which overrides this one.
    if sample.columns == 1 and not trust.record.origin.volatility_fitted:
        fragile = _names(
            [p for p in plans if p.statistic.sign_free and p.null.assumes_normal_squares]
        )
        if fragile and (shape := _shape(sample)):
            notes.append(
                f"The values are {shape}, so the p-values of {fragile} are unreliable. Use "
                "method='bootstrap'."
            )
    exposed = (better[1] for plan in plans if (better := trust.better_method(plan)))
    if trust.volatile and VOLATILE in exposed and not (sample.columns == 1 and trust.is_echo):
        notes.append(
            "The variance changes over time, so textbook p-values can be too small. The verdict "
            "and the stars allow for it; method='bootstrap' makes every row do so."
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
