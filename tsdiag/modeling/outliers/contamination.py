"""Normal innovations with a few events, against heavy or skewed ones with none.

The test of the tails sees one side at a time. This Bayes factor also counts outliers that mask each
other, and an event's effect on the innovations after its first.
"""

import numpy as np
from scipy import special

from tsdiag.core.typing import Array
from tsdiag.modeling.outliers.events import ADDITIVE
from tsdiag.modeling.outliers.tails import student_log_density

# The priors were set against the error rates in benchmarks.findings.
_DF = np.array([1.5, 2.5, 4, 6, 10])[:, None, None]  # of Student's t
_SKEWS = np.array([0.2, 0.35, 0.55, 0.8, -0.2, -0.35, -0.55, -0.8])[:, None, None]  # lognormal
_PRIOR = np.log([2, 1.0, 0.45, 0.25, 0.05, *[0.2] * len(_SKEWS)])[:, None]
_SIZES = 4.5 * 1.2 ** np.arange(6)  # of an event, in standard errors
_OF_SIZES = np.array([0.35, 0.3, 0.15, 0.1, 0.05, 0.05])
_EVENTS = 2.0  # expected in a series
# Sizes, and the log odds of another kind than additive. A faint value finds one to fit by chance.
_OTHER_KINDS = (6.0, 8.5), (-1.9, 0.7)
_AT_EVEN_ODDS = 0.062  # the p-value, which falls in proportion to the Bayes factor
_SCALES = np.geomspace(0.5, 1.5, 17)[:, None]


def contamination_pvalue(before: Array, after: Array, statistics: Array, kinds: Array) -> float:
    """Compare the innovations `before` and `after` fitting events with these t statistics."""
    share, unit = _EVENTS / len(before), np.median(np.abs(after - np.median(after))) / 0.6745
    if not unit > 1e-9 * np.abs(before).max():
        return 1.0
    # Events that were too faint to be fitted are still among the values.
    z = (after - after.mean()) / unit / _SCALES
    mixed = np.logaddexp(np.log1p(-share) - z * z / 2, np.log(share) + _of_event(z))
    sizes = np.abs(statistics)
    capped = np.minimum(sizes, _SIZES[-1])
    events = np.log(share) + _of_event(capped) + 3 * np.log(capped / sizes)
    events += (kinds != ADDITIVE) * np.interp(sizes, *_OTHER_KINDS)
    normal = (mixed - np.log(_SCALES)).sum(axis=-1) + events.sum()
    z = (before - np.median(before)) / unit / _SCALES
    others = (np.vstack([_student(z), _lognormal(z)]) - np.log(_SCALES)).sum(axis=-1) + _PRIOR
    log_odds = special.logsumexp(normal) - special.logsumexp(others)
    return float(_AT_EVEN_ODDS * np.exp(-max(log_odds, np.log(_AT_EVEN_ODDS))))


# These three return log densities, times the root of 2 pi.


def _of_event(z: Array) -> Array:
    return np.log(np.exp(-np.square(np.abs(z)[..., None] - _SIZES) / 2) @ _OF_SIZES / 2 + 1e-300)


def _student(z: Array) -> Array:
    return student_log_density(z, _DF) + np.log(2 * np.pi) / 2


def _lognormal(z: Array) -> Array:
    """The short side goes on as a straight line, as estimates and noise blur any bound."""
    slope = np.maximum(1 + _SKEWS * z, 0.35)
    scores = (np.log(slope) + (1 + _SKEWS * z) / slope - 1) / _SKEWS
    return -scores * scores / 2 - np.log(slope)
