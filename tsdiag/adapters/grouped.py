"""MixedLM and GEE: many short series, each in the order of its rows or of a GEE's `time`.

Removing a group's mean would correlate its residuals. Recursive residuals remove its effects
and stay uncorrelated, so that every test applies to them as it is.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.genmod import cov_struct

from tsdiag._notes import Code, has_note
from tsdiag._typing import Array
from tsdiag.adapters.accessor import Fit, refuse_exact_fit, regressor_names
from tsdiag.adapters.convergence import after_a_step
from tsdiag.errors import DiagnosticWarning, InfeasibleTestError
from tsdiag.fit.description import Description
from tsdiag.fit.dynamics import Arma, arma_term
from tsdiag.fit.estimation import Estimation, RegressionMean
from tsdiag.fit.record import Record
from tsdiag.fit.source import Coefficients, Groups, Source
from tsdiag.inputs.values import MIN_OBSERVATIONS, name_of

_MOST_EFFECTS, _LONGEST_LAG = 30, 24  # in a group; rules of thumb that bound the memory
_RIDGE, _UNIDENTIFIED = 1e-8, 1e4  # a larger prediction variance means that an effect is new
_FEWEST_CLUSTERS = 10


class _Layout(NamedTuple):
    order: Array  # sorts the rows by group, and by time within one
    codes: Array  # the group of each sorted row
    starts: Array
    sizes: Array

    @classmethod
    def of(cls, groups: Any, times: Array | None = None) -> "_Layout":
        codes = pd.factorize(np.asarray(groups))[0]
        order = np.lexsort([codes] if times is None else [times, codes])
        sizes = np.bincount(codes)
        return cls(order, codes[order], sizes.cumsum() - sizes, sizes)

    def by_size(self) -> list[Array]:
        """Return for each size of group the sorted rows of all such groups, (groups, size)."""
        return [self.starts[self.sizes == s, None] + np.arange(s) for s in np.unique(self.sizes)]


def adapt_mixed(fit: Fit) -> Record:
    model, layout, params = (
        fit.model,
        _Layout.of(fit.model.groups),
        np.asarray(fit.results.fe_params),
    )
    errors = model.endog - model.exog @ params
    effects = [] if model.exog_re is None else [np.asarray(model.exog_re, dtype=float)]
    for matrices in model.exog_vc.mats:
        dense = [m.toarray() if hasattr(m, "toarray") else np.asarray(m) for m in matrices]
        effects.append(np.zeros((len(errors), _few(max(m.shape[1] for m in dense)))))
        for label, matrix in zip(model.group_labels, dense, strict=True):
            effects[-1][model.row_indices[label], : matrix.shape[1]] = matrix
    rows = np.column_stack([errors, model.exog])[layout.order]
    effects = np.column_stack([np.ones(len(errors)), *effects])[layout.order]
    record = _laid_out(fit, "MixedLM", layout, _recursive(rows, effects, layout), None)
    if model.k_vc or len(layout.sizes) < _FEWEST_CLUSTERS:
        return record
    reported = np.asarray(fit.results.bse_fe)
    corrected = _by_cluster(
        rows, effects[:, 1:], np.asarray(fit.results.cov_re) / fit.results.scale, layout
    )
    names = regressor_names(model)[: len(params)]
    return record.with_source(
        coefficients=Coefficients(names, params, reported, "nonrobust", None, corrected)
    )


def adapt_gee(fit: Fit) -> Record:
    model, family = fit.model, fit.model.family
    has_one_time = _has_times(model) and np.size(model.time) == len(model.endog)
    layout = _Layout.of(model.groups, np.ravel(model.time) if has_one_time else None)
    mean, structure = np.asarray(fit.results.fittedvalues), type(fit.model.cov_struct)
    unit = np.sqrt(np.maximum(family.variance(mean), 1e-12 * np.var(model.endog)))
    if not np.isfinite(unit).all():
        raise InfeasibleTestError("data is a failed fit: its means are not finite. Fit it again.")
    slopes = model.exog / family.link.deriv(mean)[:, None]
    rows = (np.column_stack([model.endog - mean, slopes]) / unit[:, None])[layout.order]
    name, coefficient = f"{type(family).__name__} GEE", None
    if structure is cov_struct.Autoregressive and _is_regular(model, layout):
        coefficient = float(np.clip(model.cov_struct.dep_params, -0.999, 0.999))
        rows[1:] -= coefficient * rows[:-1]
        rows[layout.starts] = np.nan
    elif structure in (cov_struct.Independence, cov_struct.Exchangeable):
        rows = _recursive(rows, np.ones((len(rows), 1)), layout)
    else:
        raise TypeError(
            f"data is a GEE whose working correlation, {structure.__name__}, already follows the "
            "lags or uneven times. To test for autocorrelation, fit it with Exchangeable()."
        )
    record, own = _laid_out(fit, name, layout, rows, coefficient), fit.coefficients()
    if coefficient is not None:
        # GEE estimates its coefficient by moments, where replicates have that of least squares.
        record = record.with_representation(after_a_step(record))
    if own is None or len(layout.sizes) < _FEWEST_CLUSTERS:
        return record
    count, robust = len(layout.sizes), np.sqrt(np.diag(fit.results.cov_robust))
    return record.with_source(
        coefficients=own._replace(corrected=robust * np.sqrt(count / (count - 1)))
    )


def clusters_of(results: Any) -> Array | None:
    """Return the groups of a clustered or panel covariance, if they are many."""
    given = getattr(results, "cov_kwds", None) or {}
    groups, times = given.get("groups"), given.get("time")
    if groups is None and times is not None:
        times = pd.Series(pd.factorize(np.asarray(times), sort=True)[0])
        is_stacked = (times.diff() == 0).mean() < 0.5
        groups = (times.diff() <= 0).cumsum() if is_stacked else times.groupby(times).cumcount()
    if groups is None:
        return None
    groups = np.asarray(groups[0] if isinstance(groups, tuple) else groups)
    groups = groups.reshape(len(groups), -1)[:, 0]
    return groups if len(pd.unique(groups)) >= _FEWEST_CLUSTERS else None


def adapt_clustered(fit: Fit, groups: Array, adapt: Callable[[Fit], Record]) -> Record:
    """Test within the clusters, unless dates show that the rows are one series."""
    with warnings.catch_warnings(action="ignore", category=DiagnosticWarning):
        whole = adapt(fit)
    regressors, own = whole.estimation.regressors, whole.source.coefficients
    is_one_series = whole.dates is not None and not has_note(whole.notes, Code.DATES)
    if is_one_series or regressors is None or whole.nobs != len(groups):
        return adapt(fit)
    layout, rows = _Layout.of(groups), np.column_stack([whole.values, regressors.T])
    rows = rows[~np.isnan(whole.values)][layout.order]
    rows = _recursive(rows, np.ones((len(rows), 1)), layout)
    record = _laid_out(fit, str(whole.description.model), layout, rows, None)
    return record.with_source(coefficients=own and own._replace(corrected=own.reported))


def _is_regular(model: Any, layout: _Layout) -> bool:
    steps = np.diff(np.reshape(model.time, (len(layout.order), -1))[layout.order], axis=0)
    is_by_position = getattr(model.cov_struct, "grid", False) or not _has_times(model)
    return is_by_position or bool((steps[np.diff(layout.codes) == 0] == 1).all())


def _has_times(model: Any) -> bool:
    """Without times, statsmodels numbers the rows of each group, in the order of the groups."""
    return not all((np.ravel(times) == np.arange(len(times))).all() for times in model.time_li)


def _few(count: int) -> int:
    if count > _MOST_EFFECTS:
        raise InfeasibleTestError(
            f"data has {count} random effects in a group, as crossed effects give, and the limit "
            f"is {_MOST_EFFECTS}. Fit it with the series as groups, or pass its residuals with "
            "their ids and times to wooldridge."
        )
    return count


def _recursive(rows: Array, effects: Array, layout: _Layout) -> Array:
    """Predict each row from its group's earlier ones by `effects`, whose first column is 1.

    The errors are standardised, and NaN while the effects are not yet identified.
    """
    out, count = np.empty(rows.shape), _few(effects.shape[1])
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


def _by_cluster(rows: Array, effects: Array, covariance: Array, layout: _Layout) -> Array:
    """Return the cluster-robust standard errors of GLS under these random effects."""
    sizes, moments = np.abs(rows).max(axis=0) + 1e-300, []
    for places in layout.by_size():
        z, y = effects[places], rows[places] / sizes
        inner = np.eye(len(covariance)) + covariance @ z.mT @ z
        moments.append(y.mT @ y - y.mT @ z @ np.linalg.solve(inner, covariance @ z.mT @ y))
    every, count = np.concatenate(moments), len(layout.sizes)
    influence = every[:, 0, 1:] @ np.linalg.pinv(every.sum(axis=0)[1:, 1:])
    return np.sqrt(np.square(influence).sum(axis=0) * count / (count - 1)) * sizes[0] / sizes[1:]


def _laid_out(fit: Fit, name: str, layout: _Layout, rows: Array, ar: float | None) -> Record:
    """Lay the groups end to end, with gaps between them."""
    counts = np.bincount(layout.codes, ~np.isnan(rows[:, 0]))
    if np.maximum(counts - 1, 0).sum() < MIN_OBSERVATIONS or counts.max() < 2 + (ar is not None):
        raise InfeasibleTestError(
            f"The groups of data are too short: after their own effects, {counts.max():.0f} values "
            "at most are left in one, and too few pairs in all."
        )
    refuse_exact_fit(rows[:, 0], np.asarray(fit.model.endog))
    longest = int(min(counts.max() - 1, _LONGEST_LAG))
    # Half the length of a typical value's group, as later lags have few pairs.
    usual = int(np.clip(counts @ counts / counts.sum() // 2, 1 + (ar is not None), longest))
    places = np.arange(len(rows)) + longest * layout.codes
    spaced = np.full((places[-1] + 1, rows.shape[1]), np.nan)
    spaced[places] = rows
    estimation = Estimation(mean=RegressionMean(spaced[:, 1:].T))
    if ar is not None:
        estimation = Estimation(Arma(arma_term(np.array([1, -ar]), [1])), estimation.mean)
    kind = "recursive" if ar is None else "whitened"
    residuals = f"{kind} residuals within {len(counts):,} groups"
    record = Record.read(
        spaced[:, 0],
        estimation,
        Description(name, residuals, "regressors are not counted"),
        Source(groups=Groups(len(counts), usual, longest)),
        name=name_of(fit.model.data.orig_endog),
    )
    return record._replace(notes=tuple(n for n in record.notes if n.code is not Code.GAPS))
