"""Notes on data that contradict the assumptions of a test or of its method."""

from collections.abc import Iterator, Sequence

import numpy as np

from tsdiag._notes import Code, Note
from tsdiag.engine.batch import Batch
from tsdiag.report.rows import Run
from tsdiag.report.verdict.facts import DataFacts, Facts

_ARCH = Code.ARCH_EFFECTS(
    "The variance changes over time, so textbook p-values can be too small. The verdict and the "
    "stars allow for it; method='bootstrap' makes every row do so."
)


def assumption_notes(data: DataFacts, runs: Sequence[Run]) -> Iterator[Note]:
    """Name the tests whose p-values are in doubt, and the method to use instead."""
    plans = [run.plan for run in runs if run.plan]
    # After a GARCH fit the tests on squares have a note of their own, which overrides this one.
    if data.sample.columns == 1 and not data.estimation.variance:
        fragile = [p for p in plans if p.statistic.sign_free and p.null.assumes_normal_squares]
        if fragile and (shape := _shape(data.sample)):
            names = ", ".join(dict.fromkeys(plan.statistic.name for plan in fragile))
            yield Code.NON_NORMAL(
                f"The values are {shape}, so the p-values of {names} are unreliable. Use "
                "method='bootstrap'."
            )
    if data.arch.reject and any(Facts(data, plan, np.nan).arch_effects for plan in plans):
        yield _ARCH


def _shape(sample: Batch) -> str:
    """Describe skew and heavy tails that are both significant and large enough to matter."""
    n, x = sample.nobs, sample.centred
    variance = sample.norm[0] ** 2 / n
    skewness = np.einsum("t,t,t->", x, x, x) / n / variance**1.5
    kurtosis = np.einsum("t,t,t,t->", x, x, x, x) / n / variance**2 - 3
    found = []
    # Rules of thumb: a least size, and about three standard errors under normality.
    if abs(skewness) > max(0.3, 2.8 * np.sqrt(6 / n)):
        found.append(f"skewed (skewness {skewness:.1f})")
    if kurtosis > max(0.7, 3.3 * np.sqrt(24 / n)):
        found.append(f"heavy-tailed (excess kurtosis {kurtosis:.1f})")
    return " and ".join(found)
