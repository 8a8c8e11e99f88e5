"""Engle and Granger's (1987) test, which tells a cointegrating regression from a spurious one."""

import numpy as np
from statsmodels.tsa.adfvalues import mackinnonp

from tsdiag.core.kernels.correlation import lagged
from tsdiag.core.typing import Array
from tsdiag.modeling.decomposition.lags import Lags
from tsdiag.report.findings.case import Case

_INTEGRATED = 25.0  # n (1 - r) below this counts as a unit root: Dickey and Fuller's 1% point is 21
_MOST_SERIES = 6  # in MacKinnon's tables


def engle_granger(case: Case) -> float | None:
    """Return the p-value of "no cointegration"; None unless some regressors are integrated."""
    parts, regressors = case.parts, case.record.estimation.regressors
    if not case.record.estimation.mean.is_static or regressors is None:
        return None
    x = regressors[:, parts.observed]
    x = (x - x.mean(axis=1, keepdims=True)) / (np.abs(x).max(axis=1, keepdims=True) + 1e-300)
    changes = np.diff(x)
    energy = np.vecdot(changes, changes)
    is_persistent = x.shape[1] * energy / 2 < _INTEGRATED * np.vecdot(x, x)
    # A trend, a step or a slow wave has changes that are smooth, or mostly zero.
    is_random = np.median(np.abs(np.diff(changes)), axis=1) > 0.05 * np.sqrt(energy / x.shape[1])
    is_random &= np.median(np.abs(np.diff(changes, 3)), axis=1) > np.median(
        np.abs(np.diff(changes)), axis=1
    )
    if not (count := int((is_persistent & is_random).sum())):
        return None
    terms = "ct" if (is_persistent & ~is_random & (energy > 1e-20)).any() else "c"
    statistic = dickey_fuller(parts.x, parts.observed)
    return float(mackinnonp(statistic, terms, min(count + 1, _MOST_SERIES)))


def dickey_fuller(x: Array, observed: Array) -> float:
    """Return the augmented t statistic without deterministic terms, with lags by a criterion."""
    longest = min(8, len(x) // 8)
    order = max(len(Lags(x, observed, longest, np.ones((1, len(x)))).fit().polynomial) - 1, 1)
    changes = lagged(np.diff(x), order - 1)[:, order - 1 :]
    design = np.vstack([x[order - 1 : -1], changes[1:]])
    inverse = np.linalg.pinv(design @ design.T)
    coefs = inverse @ design @ changes[0]
    variance = np.square(changes[0] - coefs @ design).sum() / (design.shape[1] - order)
    return float(coefs[0] / np.sqrt(variance * inverse[0, 0] + 1e-300))
