"""`estimate_ar1` and `compare_ar1`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from tsdiag.core.docs import documented
from tsdiag.core.engine.batch import Batch
from tsdiag.core.engine.sample import Sample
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
from tsdiag.core.notes import Code, Note
from tsdiag.core.progress import tracked
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.interface import usual_lags
from tsdiag.stattests.portmanteau.box import LjungBox
from tsdiag.workflows.ar1 import bayes, classical, gaps, median_unbiased
from tsdiag.workflows.ar1.classical import Estimates
from tsdiag.workflows.ar1.result import AR1Result

_FREQUENTIST = {
    "r1": classical.r1,
    "c": classical.c_statistic,
    "ols": classical.ols,
    "mle": classical.mle,
    "median_unbiased": median_unbiased.estimate,
}
METHODS = ("r1", "c", "ols", "mle", "bayes_flat", "bayes_reference", "median_unbiased")
_VECTORISED = ("r1", "c", "ols", "mle")  # the others hold a large grid for each series
_SHORT = 25  # a rule of thumb
_FEW = Code.SHORT_SERIES(
    f"Fewer than {_SHORT} values are too short a series to say much: the estimate is noisy and the "
    "test has little power. median_unbiased has an exact interval."
)
_NOT_WHITE = Code.AUTOCORRELATED(
    "The AR(1) residuals are not white (Ljung-Box), and an unmodelled MA or AR term biases phi. "
    "identify_order looks for a better model."
)
_OUTSIDE = Code.NEAR_UNIT_ROOT(
    "The estimate is outside the stationary range (-1, 1), which least squares allows."
)
_AT_THE_EDGE = Code.NEAR_UNIT_ROOT(
    "The estimate is at the edge of the stationary range: the data fit a unit root."
)


@documented
def estimate_ar1(
    y: Any,
    method: str = "bayes_reference",
    *,
    alpha: float = 0.05,
    standardize: bool = True,
    mean_prior: tuple[float, float] = (0.0, 2.0),
    sigma_prior: tuple[float, float] = (2.0, 2.0),
    progress: bool = False,
) -> AR1Result:
    """Estimate the coefficient of an AR(1) model, on as few as four values.

    Parameters
    ----------
    y : array_like
        One series, or a 2-D array with a series per column. Missing values are trimmed at the
        ends and are gaps in the middle. A column that cannot be estimated gets NaN, and a note
        with the reason.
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
    read = read_table(y, "y")
    values, notes = read.values, read.timeline.notes
    table = values.reshape(len(values), -1).T
    names = list(range(len(table)) if read.columns is None else read.columns)
    starts, lengths, missing = _spans(table)
    refusals = _refusals(table, lengths, names)
    usable = np.isin(np.arange(len(table)), list(refusals), invert=True)
    missing *= usable
    notes += tuple(Code.INFEASIBLE(reason) for reason in refusals.values())
    check_codes(table[usable].T, "y")
    if missing.any():
        notes += (Code.GAPS(f"{missing.sum()} values are missing. Gaps keep their place in time."),)

    fields, white = np.full((len(Estimates._fields), len(table)), np.nan), np.ones(len(table))
    posterior = None
    size = 2000 if method in _VECTORISED else 16
    batches = _batches(table, starts, lengths * usable, missing, size)
    for rows, batch in tracked(batches, progress, len(table), "series", lambda item: len(item[0])):
        factor = safe_factor(np.nanmax(np.abs(batch), axis=1, keepdims=True))
        observed = ~np.isnan(batch)
        d = batch * factor - np.nanmean(batch * factor, axis=1, keepdims=True)
        scale = np.sqrt(np.nansum(d * d, axis=1) / (observed.sum(axis=1) - 1))[:, None]
        d /= scale
        if method in _FREQUENTIST and observed.all():
            fields[:5, rows] = _FREQUENTIST[method](d, alpha)[:5]
        elif method in _FREQUENTIST:
            fields[:5, rows] = gaps.estimate(d[0], method, alpha)[:5]
        else:
            used = d if standardize else _check_scale(batch)
            fields[:, rows] = bayes.estimate(used, alpha, priors)
            if standardize:
                fields[5:, rows] *= (scale / factor)[:, 0]
                fields[5, rows] += np.nanmean(batch, axis=1)
            if len(table) == 1:
                posterior = bayes.Posterior(used, priors)
        white[rows] = _residual_pvalue(d)

    single = len(table) == 1
    phi, stderr, lower, upper, pvalue, mean, sigma = fields[:, 0].tolist() if single else fields
    bayesian = method not in _FREQUENTIST
    return AR1Result(
        phi=phi,
        stderr=stderr,
        conf_int=(lower, upper),
        pvalue=pvalue,
        mean=mean if bayesian else None,
        sigma=sigma if bayesian else None,
        nobs=int(lengths[0]) if single else lengths,
        method=method,
        alpha=alpha,
        notes=(*notes, *_notes(method, fields[0], lengths, white < alpha)),
        _names=(read.name or "y",) if single else tuple(names),
        _posterior=posterior,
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


def _check_scale(batch: Array) -> Array:
    if np.nanstd(batch, axis=1).min() < 1e-30 or np.nanmax(np.abs(batch)) > 1e30:
        raise ValueError(
            f"y has values of size {np.nanmax(np.abs(batch)):.2g}, out of reach of priors "
            "in its own units. Leave standardize=True."
        )
    return batch


def _spans(table: Array) -> tuple[Array, Array, Array]:
    """Return each series' start, and the numbers of its values observed and missing."""
    observed = ~np.isnan(table)
    starts, lengths = observed.argmax(axis=1), observed.sum(axis=1)
    return starts, lengths, table.shape[1] - observed[:, ::-1].argmax(axis=1) - starts - lengths


def _refusals(table: Array, lengths: Array, names: list[Any]) -> dict[int, str]:
    """Return why each series that cannot be estimated cannot be; raise if that is all of them."""
    observed, is_infinite = ~np.isnan(table), np.isinf(table).any(axis=1)
    is_short = lengths < MIN_OBSERVATIONS
    lacks_pairs = (observed[:, 1:] & observed[:, :-1]).sum(axis=1) < MIN_OBSERVATIONS - 1
    with np.errstate(invalid="ignore"):
        is_flat = is_constant(*observed_extremes(table.T))
    reasons = {}
    for row in np.flatnonzero(is_infinite | is_short | lacks_pairs | is_flat).tolist():
        where = "y" if len(table) == 1 else f"Column {names[row]!r} of y"
        if is_infinite[row]:
            reasons[row] = f"{where} has infinite values (inf); correct them."
        elif is_short[row]:
            reasons[row] = too_short(where, lengths[row])
        elif lacks_pairs[row]:
            reasons[row] = (
                f"The gaps leave {where} fewer than 3 pairs of consecutive values. Put it on the "
                "coarser grid on which it was observed."
            )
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


def _residual_pvalue(d: Array) -> Array:
    """Return the Ljung-Box p-value of the least-squares AR(1) residuals."""
    observed = ~np.isnan(d[:, 1:] + d[:, :-1])
    count = int(observed[0].sum())  # a series with gaps comes alone
    if count < 8:
        return np.ones(len(d))
    phi = (classical.ols(d, 0.05) if observed.all() else gaps.estimate(d[0], "ols", 0.05))[0]
    errors = np.where(observed, d[:, 1:] - np.reshape(phi, (-1, 1)) * d[:, :-1], 0)
    lags = usual_lags(count, 1, None)
    batch = Batch(errors, None if observed.all() else observed)
    return special.chdtrc(lags - 1, LjungBox().statistic(Sample(batch), np.array([lags]))[:, 0])


def _notes(method: str, phi: Array, lengths: Array, not_white: Array) -> Iterator[Note]:
    edge = _OUTSIDE if method == "ols" else _AT_THE_EDGE
    for flags, note in [
        ((lengths < _SHORT) & ~np.isnan(phi), _FEW),
        (not_white, _NOT_WHITE),
        (abs(phi) >= 1, edge),
    ]:
        if flags.any():
            yield note.code(f"{flags.sum()} of {len(flags)} series: " * (len(flags) > 1) + note)
