"""`estimate_ar1` and `compare_ar1`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.docs import documented
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.record import too_short
from tsdiag.core.inputs.codes import check_codes
from tsdiag.core.inputs.options import check_alpha, check_choice, check_flag
from tsdiag.core.inputs.table import read_table
from tsdiag.core.inputs.values import (
    MIN_OBSERVATIONS,
    as_float_array,
    is_constant,
    observed_extremes,
    safe_factor,
)
from tsdiag.core.notes import Code, Notes
from tsdiag.core.progress import tracked
from tsdiag.core.typing import Array
from tsdiag.workflows.ar1 import bayes, classical, gaps, likelihood, median_unbiased
from tsdiag.workflows.ar1.classical import Estimates
from tsdiag.workflows.ar1.notes import notes_on
from tsdiag.workflows.ar1.reading import Layout, read_study
from tsdiag.workflows.ar1.result import AR1Result
from tsdiag.workflows.ar1.sequences import Sequences

_FREQUENTIST = {
    "r1": classical.r1,
    "c": classical.c_statistic,
    "ols": classical.ols,
    "mle": classical.mle,
    "median_unbiased": median_unbiased.estimate,
}
METHODS = ("r1", "c", "ols", "mle", "bayes_flat", "bayes_reference", "median_unbiased")
_TOGETHER = 16  # series whose grids fit the cache
_LISTED = 10  # refusals that get a note each
_VECTORISED = ("r1", "c", "ols", "mle")  # the others hold a large grid for each series
_ON_A_GRID = ("bayes_reference", "bayes_flat", "mle")  # those that take every option


@documented
def estimate_ar1(
    y: Any,
    method: str = "bayes_reference",
    *,
    alpha: float = 0.05,
    standardize: bool = True,
    mean_prior: tuple[float, float] = (0.0, 2.0),
    sigma_prior: tuple[float, float] = (2.0, 2.0),
    progress: bool | None = None,
    exog: Any = None,
    id_col: Any = None,
    time_col: Any = None,
    value_col: Any = None,
    block_col: Any = None,
    spacing: Any = None,
) -> AR1Result:
    """Estimate the coefficient of an AR(1) model, on as few as four values.

    Parameters
    ----------
    y : array_like
        One series, a 2-D array with a series per column, or a long frame. Missing values are
        trimmed at the ends and are gaps in the middle. One of several series that cannot be
        estimated gets NaN, and a note with the reason.
    method : str, default "bayes_reference"
        "r1", "c", "ols", "mle", "bayes_flat", "bayes_reference" or "median_unbiased".
    alpha : float, default 0.05
        The interval has the level 1 - alpha.
    standardize : bool, default True
        Apply the priors to the standardised series, so that the units of `y` do not matter.
    mean_prior : (float, float), default (0, 2)
        The mean and standard deviation of the normal prior on the process mean.
    sigma_prior : (float, float), default (2, 2)
        The shape and rate of the gamma prior on the innovations' standard deviation.
    {progress}
    exog : array_like, str or list of str, optional
        Regressors, such as the phases of a single-case design or the time; or their columns in
        `y`. Text is read as categories. Each series has its own coefficients.
    id_col, value_col : str, optional
        The columns of a long frame that hold the person and the value.
    time_col : str or list of str, optional
        The column of times, or several that count, such as ``["day", "beep"]``. Absent times are
        gaps. By default the rows are in order.
    block_col : str, optional
        No pair of values spans two of its blocks, such as days.
    spacing : str, Timedelta or float, optional
        The step to which phi refers, such as "1h". The times may then be uneven. This,
        `block_col` and `exog` need "mle" or a Bayesian method, which then has flat priors on the
        mean and on the log of sigma.

    Returns
    -------
    AR1Result

    {nile_example}
    >>> round(tsdiag.estimate_ar1(flow, "mle").phi, 3)
    0.506
    """
    method = check_choice(method, "method", METHODS)
    check_flag(standardize, "standardize")
    alpha = check_alpha(alpha)
    priors = bayes.Priors(
        method == "bayes_reference",
        *_check_prior(mean_prior, "mean_prior", "(mean, sd) with sd > 0", -np.inf),
        *_check_prior(sigma_prior, "sigma_prior", "(shape, rate), both > 0", 0),
    )
    layout = Layout(exog, id_col, time_col, value_col, block_col, spacing)
    if layout.options and method not in _ON_A_GRID:
        raise ValueError(
            f"method={method!r} cannot take {' or '.join(layout.options)}. Use 'bayes_reference', "
            "which is the default, 'bayes_flat' or 'mle'."
        )
    table, sequences, names, notes = read_study(y, layout)
    starts, lengths, missing = _spans(table)
    refusals = _refusals(table, lengths, names, sequences if layout.options else None)
    usable = np.isin(np.arange(len(table)), list(refusals), invert=True)
    missing *= usable
    notes += _listed_refusals(refusals)
    check_codes(table[usable].T, "y")
    if missing.any() and block_col is None and spacing is None:
        notes += (Code.GAPS(f"{missing.sum()} values are missing. Gaps keep their place in time."),)

    d, centres, scales = _standardised(np.where(usable[:, None], table, np.nan))
    fields, posterior = np.full((len(Estimates._fields), len(table)), np.nan), None
    has_priors = method not in _FREQUENTIST and not layout.options
    if sequences is not None and layout.options:
        found = likelihood.likelihoods(sequences.only(usable))
        fields[:5, usable] = likelihood.estimate(found, method, alpha)[:5]
    elif has_priors:
        used = d if standardize else _check_scale(table, usable)
        batches = np.array_split(np.flatnonzero(usable), -(-usable.sum() // _TOGETHER))
        for rows in tracked(batches, progress, len(table), "series", len):
            fields[:, rows] = bayes.estimate(used[rows], alpha, priors)
        if standardize:
            fields[5:] = fields[5] * scales + centres, fields[6] * scales
        posterior = bayes.Posterior(used, priors) if len(table) == 1 else None
    else:
        size = 2000 if method in _VECTORISED else _TOGETHER
        parts = _batches(d, starts, lengths * usable, missing, size)
        for rows, batch in tracked(parts, progress, len(table), "series", lambda p: len(p[0])):
            if np.isnan(batch).any():
                fields[:5, rows] = gaps.estimate(batch[0], method, alpha)[:5]
            else:
                fields[:5, rows] = _FREQUENTIST[method](batch, alpha)[:5]

    single = len(table) == 1
    phi, stderr, lower, upper, pvalue, mean, sigma = fields[:, 0].tolist() if single else fields
    notes += tuple(notes_on(method, fields[0], fields[4], d, alpha, is_plain=exog is None))
    return AR1Result(
        phi=phi,
        stderr=stderr,
        conf_int=(lower, upper),
        pvalue=pvalue,
        mean=mean if has_priors else None,
        sigma=sigma if has_priors else None,
        nobs=int(lengths[0]) if single else lengths,
        method=method,
        alpha=alpha,
        notes=notes,
        _names=tuple(names),
        _posterior=posterior,
        _series=d if sequences is None else sequences,
    )


def compare_ar1(y: Any, *, alpha: float = 0.05, standardize: bool = True) -> pd.DataFrame:
    """Tabulate every method of `estimate_ar1` on one series.

    Parameters
    ----------
    y : array_like
        One series.
    alpha : float, default 0.05
    standardize : bool, default True
        As in `estimate_ar1`.

    Returns
    -------
    DataFrame
        `phi`, `stderr`, `lower`, `upper`, `pvalue` and `nobs`, indexed by method.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.compare_ar1([3, 4, 6, 5, 7, 6, 4, 3, 4, 5]).shape
    (7, 6)
    """
    if (values := read_table(y, "y").values).size != len(values):
        raise ValueError(f"y has {values.shape[1]} columns, but compare_ar1 takes one series.")
    results = [estimate_ar1(y, method, alpha=alpha, standardize=standardize) for method in METHODS]
    table = pd.concat([result.to_frame() for result in results], join="inner")
    return table.set_axis(pd.Index(METHODS, name="method"))


def _check_prior(prior: Any, argument: str, form: str, first_above: float) -> tuple[float, float]:
    values = as_float_array(prior, argument)
    if values.shape != (2,) or not (np.isfinite(values) & (values > [first_above, 0])).all():
        raise ValueError(f"{argument} must be {form}; got {prior!r}.")
    return float(values[0]), float(values[1])


def _standardised(table: Array) -> tuple[Array, Array, Array]:
    """Return the rows with a mean of 0 and a variance of 1, and their means and scales."""
    counts = (~np.isnan(table)).sum(axis=1, keepdims=True)
    factor = safe_factor(np.abs(np.nan_to_num(table)).max(axis=1, keepdims=True))
    with np.errstate(invalid="ignore", divide="ignore"):
        centres = np.nansum(table * factor, axis=1, keepdims=True) / counts
        d = table * factor - centres
        scales = np.sqrt(np.nansum(d * d, axis=1, keepdims=True) / (counts - 1))
        return d / scales, (centres / factor)[:, 0], (scales / factor)[:, 0]


def _listed_refusals(refusals: dict[int, str]) -> Notes:
    reasons = list(refusals.values())
    if len(reasons) > _LISTED:
        reasons[_LISTED:] = [f"{len(reasons) - _LISTED} more series cannot be estimated."]
    return tuple(map(Code.INFEASIBLE, reasons))


def _check_scale(table: Array, usable: Array) -> Array:
    batch = table[usable]
    if np.nanstd(batch, axis=1).min() < 1e-30 or np.nanmax(np.abs(batch)) > 1e30:
        raise ValueError(
            f"y has values of size {np.nanmax(np.abs(batch)):.2g}, out of reach of priors "
            "in its own units. Leave standardize=True."
        )
    return table


def _spans(table: Array) -> tuple[Array, Array, Array]:
    """Return each series' start, and the numbers of its values observed and missing."""
    observed = ~np.isnan(table)
    starts, lengths = observed.argmax(axis=1), observed.sum(axis=1)
    return starts, lengths, table.shape[1] - observed[:, ::-1].argmax(axis=1) - starts - lengths


def _refusals(
    table: Array, lengths: Array, names: list[Any], sequences: Sequences | None
) -> dict[int, str]:
    """Return why each series that cannot be estimated cannot be; raise if that is all of them."""
    observed, is_infinite = ~np.isnan(table), np.isinf(table).any(axis=1)
    is_short = lengths < MIN_OBSERVATIONS
    lacks_pairs = (observed[:, 1:] & observed[:, :-1]).sum(axis=1) < MIN_OBSERVATIONS - 1
    with np.errstate(invalid="ignore"):
        is_flat = is_constant(*observed_extremes(table.T))
    is_fitted = np.zeros(len(table), dtype=bool)
    if sequences is not None:
        # The likelihood uses steps of any length, but none between blocks.
        lacks_pairs = sequences.sums(np.isfinite(sequences.steps)) < MIN_OBSERVATIONS - 1
        others = ~(is_infinite | is_short)
        is_absent = likelihood.orthonormal_design(sequences.only(others))[1]
        rank = (~is_absent[:, :-1]).sum(axis=1)
        is_fitted[others] = is_absent[:, -1] | (lengths[others] - rank < MIN_OBSERVATIONS - 1)
    reasons = {}
    for row in np.flatnonzero(is_infinite | is_short | lacks_pairs | is_flat | is_fitted).tolist():
        where = "y" if len(table) == 1 else f"The series {names[row]!r}"
        if is_infinite[row]:
            reasons[row] = f"{where} has infinite values (inf); correct them."
        elif is_short[row]:
            reasons[row] = too_short(where, lengths[row])
        elif lacks_pairs[row]:
            reasons[row] = (
                f"The gaps leave {where} fewer than 3 pairs of consecutive values. Put it on the "
                "coarser grid on which it was observed."
            )
        elif not is_flat[row]:
            reasons[row] = f"The regressors leave next to nothing of {where}. Pass fewer."
        else:
            reasons[row] = (
                f"{where} is constant, so it has no autocorrelation. Pass series that vary."
            )
    if len(reasons) == len(table):
        raise (ValueError if is_infinite[0] else InfeasibleTestError)(reasons[0])
    return reasons


def _batches(
    table: Array, starts: Array, lengths: Array, missing: Array, size: int
) -> Iterator[tuple[Array, Array]]:
    """Yield the positions and the trimmed values of series of one length; gapped ones alone."""
    for row in np.flatnonzero(missing):
        yield np.array([row]), table[[row], starts[row] : starts[row] + lengths[row] + missing[row]]
    for length in np.unique(lengths[(missing == 0) & (lengths > 0)]):
        group = np.flatnonzero((lengths == length) & (missing == 0))
        for rows in np.array_split(group, -(-len(group) // size)):
            yield rows, table[rows[:, None], starts[rows, None] + np.arange(length)]
