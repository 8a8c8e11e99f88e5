"""MixedLM, GEE and fits with clustered errors: many series, each tested along its own times."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.genmod import cov_struct

from tsdiag.adapters import membership, within
from tsdiag.adapters.accessor import Fit, kept_rows, refuse_exact_fit, regressor_names
from tsdiag.adapters.convergence import after_a_step
from tsdiag.adapters.membership import Membership
from tsdiag.adapters.regression import why_no_errors, without_errors
from tsdiag.core.errors import DiagnosticWarning, InfeasibleTestError
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.dynamics import Arma, arma_term
from tsdiag.core.fit.estimation import Estimation, RegressionMean
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import Clustered, Coefficients, Groups, SharedTimes, Source
from tsdiag.core.inputs.table import with_gaps
from tsdiag.core.inputs.values import MIN_OBSERVATIONS, name_of
from tsdiag.core.kernels.groups import Layout
from tsdiag.core.notes import Code, Note, Notes, has_note
from tsdiag.core.typing import Array

_LONGEST_LAG = 24  # a rule of thumb that bounds the memory
_FEWEST_CLUSTERS = 10
_FEWEST_TIMES = 12  # from which there are enough ways to flip the signs of whole times
_FEWEST_LEFT = 3  # residuals that a typical group must keep, for it to spare one more
_PERSISTENT = 0.01  # the level from which a note says that shared shocks are autocorrelated


def adapt_mixed(fit: Fit) -> Record:
    model, params = fit.model, np.asarray(fit.results.fe_params)
    members = membership.of_groups(model, model.groups)
    layout, errors = Layout.of(members.groups, members.places), model.endog - model.exog @ params
    effects = [] if model.exog_re is None else [np.asarray(model.exog_re, dtype=float)]
    for matrices in model.exog_vc.mats:
        dense = [m.toarray() if hasattr(m, "toarray") else np.asarray(m) for m in matrices]
        effects.append(np.zeros((len(errors), within.few(max(m.shape[1] for m in dense)))))
        for label, matrix in zip(model.group_labels, dense, strict=True):
            effects[-1][model.row_indices[label], : matrix.shape[1]] = matrix
    rows = np.column_stack([errors, model.exog])[layout.order]
    effects = np.column_stack([np.ones(len(errors)), *effects])[layout.order]
    record = _within_groups(fit, "MixedLM", layout, rows, effects)
    if model.k_vc or len(layout.sizes) < _FEWEST_CLUSTERS:
        return record
    names, reported = regressor_names(model)[: len(params)], np.asarray(fit.results.bse_fe)
    covariance = np.asarray(fit.results.cov_re) / fit.results.scale
    rows = _whitened(rows, effects[:, 1:], covariance, layout)
    own = Coefficients(names, params, reported, "nonrobust")
    return _with_errors(record, fit, own, rows, layout, members)


def adapt_gee(fit: Fit) -> Record:
    model, family = fit.model, fit.model.family
    has_one_time = _has_times(model) and np.size(model.time) == len(model.endog)
    members = membership.of_groups(
        model, model.groups, np.ravel(model.time) if has_one_time else None
    )
    layout = Layout.of(members.groups, members.places)
    mean, structure = np.asarray(fit.results.fittedvalues), type(fit.model.cov_struct)
    unit = np.sqrt(np.maximum(family.variance(mean), 1e-12 * np.var(model.endog)))
    if not np.isfinite(unit).all():
        raise InfeasibleTestError("data is a failed fit: its means are not finite. Fit it again.")
    slopes = model.exog / family.link.deriv(mean)[:, None]
    rows = (np.column_stack([model.endog - mean, slopes]) / unit[:, None])[layout.order]
    name, ones = f"{type(family).__name__} GEE", np.ones((len(rows), 1))
    if structure is cov_struct.Autoregressive and _is_regular(model, layout):
        coefficient = float(np.clip(model.cov_struct.dep_params, -0.999, 0.999))
        record = _within_groups(fit, name, layout, rows, ones, coefficient)
        # GEE estimates its coefficient by moments, where replicates have that of least squares.
        record = record.with_representation(after_a_step(record))
        later = _quasi_differences(rows, coefficient, layout)
        rows = np.where(np.isnan(later), rows * np.sqrt(1 - coefficient**2), later)
    elif structure in (cov_struct.Independence, cov_struct.Exchangeable):
        record = _within_groups(fit, name, layout, rows, ones)
        share = min(float(model.cov_struct.dep_params or 0), 0.999)
        rows = _whitened(rows, ones, np.array([[share / (1 - share)]]), layout)
    else:
        raise TypeError(
            f"data is a GEE whose working correlation, {structure.__name__}, already follows the "
            "lags or uneven times. To test for autocorrelation, fit it with Exchangeable()."
        )
    if (own := fit.coefficients()) is None or len(layout.sizes) < _FEWEST_CLUSTERS:
        return record
    if model.weights is not None:
        rows = rows * np.sqrt(np.asarray(model.weights))[layout.order, None]
    return _with_errors(record, fit, own, rows, layout, members)


def adapt_clustered(fit: Fit, members: Membership, adapt: Callable[[Fit], Record]) -> Record:
    """Test within the groups, unless the rows are one series."""
    with warnings.catch_warnings(action="ignore", category=DiagnosticWarning):
        whole = adapt(fit)
    is_panel = members.has_times and len(np.unique(members.places)) < len(members.places)
    is_dated = whole.dates is not None and not has_note(whole.notes, Code.DATES)
    is_one_series = members.has_times or is_dated or members.groups.max() == 0
    if (regressors := whole.estimation.regressors) is None or (is_one_series and not is_panel):
        return adapt(fit)
    # The record has gaps for rows that were dropped or had no weight, and the groups have not.
    observed = np.flatnonzero(~np.isnan(whole.values))
    members = members.at(kept_rows(fit.model).searchsorted(whole.source.start + observed))
    layout = Layout.of(members.groups, members.places)
    rows = np.column_stack([whole.values, regressors.T])[observed][layout.order]
    name = str(whole.description.model)
    record = _within_groups(fit, name, layout, rows, np.ones((len(rows), 1)))
    record = record._replace(notes=record.notes + members.notes)
    if (own := whole.source.coefficients) is None:
        return without_errors(record, whole.source.without_errors)
    return _with_errors(record, fit, own, rows, layout, members)


def _with_errors(
    record: Record, fit: Fit, own: Coefficients, rows: Array, layout: Layout, members: Membership
) -> Record:
    """Cluster by the groups, by whatever the fit does, and by time if the groups share shocks."""
    if reason := why_no_errors(fit):
        return without_errors(record, reason)
    clusters = [layout.codes, *(codes[layout.order] for codes in members.clusters)]
    if members.has_times and has_note(record.notes, Code.SHARED_SHOCKS):
        clusters.append(np.unique(layout.places, return_inverse=True)[1])
    # Two-way and Driscoll-Kraay errors allow for correlations that no one clustering covers.
    is_wider = len(members.clusters) > 1 or own.cov_type in ("hac-groupsum", "nw-groupsum")
    # The fit's own clusters are usually the groups, and need not be computed twice.
    distinct = {pd.factorize(codes)[0].tobytes(): codes for codes in clusters if codes.max() > 0}
    clustered = Clustered(rows[:, 0], rows[:, 1:], tuple(distinct.values()), is_wider)
    return record.with_source(coefficients=own._replace(clustered=clustered))


def _is_regular(model: Any, layout: Layout) -> bool:
    steps = np.diff(np.reshape(model.time, (len(layout.order), -1))[layout.order], axis=0)
    is_by_position = getattr(model.cov_struct, "grid", False) or not _has_times(model)
    return is_by_position or bool((steps[np.diff(layout.codes) == 0] == 1).all())


def _has_times(model: Any) -> bool:
    """Without times, statsmodels numbers the rows of each group, in the order of the groups."""
    return not all((np.ravel(times) == np.arange(len(times))).all() for times in model.time_li)


def _whitened(rows: Array, effects: Array, covariance: Array, layout: Layout) -> Array:
    """Multiply each group's rows by the inverse root of I + effects @ covariance @ effects.T."""
    out = rows.copy()
    for places in layout.by_size() if effects.shape[1] else ():
        basis, triangle = np.linalg.qr(effects[places])
        variances, turns = np.linalg.eigh(triangle @ covariance @ triangle.mT)
        directions, shrinkage = basis @ turns, 1 - np.maximum(1 + variances, 1e-3) ** -0.5
        out[places] -= directions @ (shrinkage[..., None] * (directions.mT @ rows[places]))
    return out


def _quasi_differences(rows: Array, ar: float, layout: Layout) -> Array:
    out = rows - ar * np.roll(rows, 1, axis=0)
    out[layout.starts] = np.nan
    return out


def _within_groups(
    fit: Fit, name: str, layout: Layout, rows: Array, effects: Array, ar: float | None = None
) -> Record:
    """Test the first column of the sorted `rows`; the others are its regressors."""

    def innovations(rows: Array, effects: Array) -> Array:
        if ar is None:
            return within.recursive(rows, effects, layout)
        return _quasi_differences(rows, ar, layout)

    errors, notes = innovations(rows, effects), Notes()
    if within.share_shocks(errors[:, 0], layout):
        shocks = within.time_effects(rows[:, 0], layout)
        own = np.column_stack([rows[:, 0] - shocks[layout.places], rows[:, 1:]])
        # Each group may feel the shocks to its own degree, as in Pesaran's common effects.
        if np.median(layout.sizes) > effects.shape[1] + _FEWEST_LEFT:
            effects = np.column_stack([effects, shocks[layout.places]])
        errors = within.across_groups(innovations(own, effects), layout)
        notes = (_on_shocks(shocks, layout),)
    return _laid_out(fit, name, layout, errors, ar, notes)


def _on_shocks(shocks: Array, layout: Layout) -> Note:
    text = "The groups share a shock at each time, which is removed before the test."
    is_seen = np.bincount(layout.places) > 0
    centred = np.where(is_seen, shocks - shocks[is_seen].mean(), 0) / np.ptp(shocks[is_seen])
    r1, count = centred[1:] @ centred[:-1] / (centred @ centred), is_seen.sum()
    if special.ndtr(-abs(r1 + 1 / count) * np.sqrt(count)) < _PERSISTENT / 2:
        text += f" Those shocks are autocorrelated themselves, with r = {r1:.2f} at lag 1."
    return Code.SHARED_SHOCKS(f"{text} Effects for the times would model them.")


def _laid_out(
    fit: Fit, name: str, layout: Layout, rows: Array, ar: float | None, notes: Notes
) -> Record:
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
    steps = np.where(np.diff(layout.codes) > 0, longest + 1, np.diff(layout.places))
    places = np.r_[0, np.minimum(steps, longest + 1).cumsum()]
    spaced = with_gaps(rows, places)
    shared_times = None
    # Further shocks, such as those of a sector, remain after the common one is removed.
    if notes and len(np.unique(layout.places)) >= _FEWEST_TIMES:
        first, last = places[~np.isnan(rows[:, 0])][[0, -1]]
        times = np.nan_to_num(with_gaps(layout.places, places)[first : last + 1])
        shared_times = SharedTimes(times.astype(int))
    estimation = Estimation(mean=RegressionMean(spaced[:, 1:].T))
    if ar is not None:
        estimation = Estimation(Arma(arma_term(np.array([1, -ar]), [1])), estimation.mean)
    kind = "recursive" if ar is None else "whitened"
    residuals = f"{kind} residuals within {len(counts):,} groups"
    record = Record.read(
        spaced[:, 0],
        estimation,
        Description(name, residuals, "regressors are not counted"),
        Source(groups=Groups(usual, longest, shared_times), blends_errors=ar is None),
        notes=notes,
        name=name_of(fit.model.data.orig_endog),
    )
    return record._replace(notes=tuple(n for n in record.notes if n.code is not Code.GAPS))
