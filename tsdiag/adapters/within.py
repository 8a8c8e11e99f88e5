"""Residuals within the groups of a panel, less each group's effects and each time's shock.

Removing a group's mean would correlate its residuals. Recursive residuals remove its effects
and stay uncorrelated, so that every test applies to them as it is.
"""

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import lsqr

from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.kernels.groups import Layout
from tsdiag.core.typing import Array

_MOST_EFFECTS = 30  # in a group; a rule of thumb that bounds the memory
_RIDGE, _UNIDENTIFIED = 1e-8, 1e4  # a larger prediction variance means that an effect is new
# Shocks too faint for a test at this level hardly change the size of one for autocorrelation.
_SHARED = 0.01


def few(count: int) -> int:
    if count > _MOST_EFFECTS:
        raise InfeasibleTestError(
            f"data has {count} random effects in a group, as crossed effects give, and the limit "
            f"is {_MOST_EFFECTS}. Fit it with the series as groups, or pass its residuals with "
            "their ids and times to wooldridge."
        )
    return count


def recursive(rows: Array, effects: Array, layout: Layout) -> Array:
    """Predict each row from its group's earlier ones by `effects`, whose first column is 1.

    The errors are standardised, and NaN while the effects are not yet identified.
    """
    out, count = np.empty(rows.shape), few(effects.shape[1])
    for places in layout.by_size():
        z, y = effects[places], rows[places]
        z[..., 1:] -= z[:, :1, 1:]
        z /= np.abs(z).max(axis=1, keepdims=True) + 1e-300
        y = y - y[:, :1]
        grams, moments = (z[..., :, None] * other[..., None, :] for other in (z, y))
        earlier = grams.cumsum(axis=1) - grams + _RIDGE * np.eye(count)
        weights = np.linalg.solve(earlier, z[..., None])
        variance = 1 + np.vecdot(weights[..., 0], z)
        errors = y - (weights * (moments.cumsum(axis=1) - moments)).sum(axis=-2)
        out[places] = (
            errors / np.sqrt(np.where(variance < _UNIDENTIFIED, variance, np.nan))[..., None]
        )
    # Of a regressor that the effects explain, only the ridge is left.
    explained = np.fmax.reduce(np.abs(out), axis=0, initial=0) < 1e-4 * np.ptp(rows, axis=0)
    return out * ~(explained & (np.arange(rows.shape[1]) > 0))


def share_shocks(values: Array, layout: Layout) -> bool:
    """Tell by an analysis of variance whether residuals of the same time are alike."""
    observed = ~np.isnan(values)
    if not observed.any():
        return False
    values, places = (
        values[observed] / (np.abs(values[observed]).max() + 1e-300),
        layout.places[observed],
    )
    values, counts = values - values.mean(), np.bincount(places)
    between = (np.square(np.bincount(places, values)) / np.maximum(counts, 1)).sum()
    df_between = np.count_nonzero(counts) - 1
    df_within = len(values) - df_between - 1
    if min(df_between, df_within) < 1 or between == 0:
        return False
    ratio = between / df_between / (max(values @ values - between, 1e-300) / df_within)
    return bool(special.fdtrc(df_between, df_within, ratio) < _SHARED)


def time_effects(values: Array, layout: Layout) -> Array:
    """Return the effect of each time, in a regression on both groups and times."""
    rows, count, size = np.arange(len(values)), len(layout.sizes), np.abs(values).max()
    columns = np.r_[layout.codes, count + layout.places]
    dummies = sparse.csr_array((np.ones(len(columns)), (np.r_[rows, rows], columns)))
    return lsqr(dummies, values / size, atol=1e-10, btol=1e-10)[0][count:] * size


def across_groups(rows: Array, layout: Layout) -> Array:
    """Predict each row from those of earlier groups at its time, as `recursive` does in time."""
    kept = np.flatnonzero(~np.isnan(rows[:, 0]))
    by_time = Layout.of(layout.places[kept], layout.codes[kept])
    kept = kept[by_time.order]
    out = np.full(rows.shape, np.nan)
    out[kept] = recursive(rows[kept], np.ones((len(kept), 1)), by_time)
    return out
