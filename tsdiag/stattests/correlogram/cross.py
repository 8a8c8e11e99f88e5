"""`ccf_test`: which lags of one series lead another."""

import math
from typing import Any

import numpy as np
from scipy import fft, special

from tsdiag.core.docs import documented
from tsdiag.core.engine.batch import Batch
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.inputs import options
from tsdiag.core.kernels import BATCH_ELEMENTS
from tsdiag.core.kernels.correlation import lagged_products
from tsdiag.core.notes import Code
from tsdiag.core.progress import progress_bar
from tsdiag.core.typing import Array, Period, Rng
from tsdiag.stattests.correlogram.alignment import aligned
from tsdiag.stattests.correlogram.prewhitening import Side, read_side
from tsdiag.stattests.nulls.bands import Band, NormalBand, ResampledBand, adjusted
from tsdiag.stattests.nulls.interface import usual_lags
from tsdiag.stattests.nulls.registry import NULLS
from tsdiag.stattests.nulls.resampling import Resampling, exceedances
from tsdiag.stattests.planning import Seed
from tsdiag.stattests.results.cross import CrossCorrelationResult

_METHODS = ("auto", "chi2", "wild", "surrogate", "bootstrap")
# These limits are rules of thumb.
_SHORTEST = 10  # times in common
_HEAVY = 0.5  # tails are heavy if the product of the two kurtoses exceeds this share of n
_MAX_WORK, _MAX_STORED = 1e12, 5e7  # multiplications, and values stored (400 MB)
_BOTH_CORRELATED = Code.AUTOCORRELATED(
    "Both series are autocorrelated, so these p-values and bounds are not valid: independent "
    "series would look related too. Pass plain series with prewhiten=True, or better models."
)


@documented
def ccf_test(
    x: Any,
    y: Any,
    lags: int | None = None,
    *,
    prewhiten: bool = True,
    period: Period = None,
    method: str = "auto",
    adjust: str | None = None,
    alpha: float = 0.05,
    n_resamples: int = 999,
    rng: Rng = None,
    progress: bool | None = None,
) -> CrossCorrelationResult:
    """Test the cross-correlations of two series; at a positive lag, x leads y.

    Persistent series look related at every lag even if they are independent, so each is first
    whitened by an autoregression of its own. The overall p-value is that of Haugh's test.

    Parameters
    ----------
    x, y : array_like or fitted model
        They are aligned on their dates, or else by position. A model gives its residuals.
    lags : int, optional
        Test the lags from -lags to lags. The default is min(10, n/5), or min(2 * period, n/5).
    prewhiten : bool, default True
        Whiten a plain series. Turn it off only if one of the two is white noise already.
    period : number or sequence of numbers, optional
        The seasonal periods that the whitening considers. By default those of the dates.
    method : {"auto", "chi2", "wild", "surrogate"}
        "auto" is "chi2", but "surrogate" if both are sparse or have outliers, and "wild" if the
        variance of both changes. It then has a fixed seed, unless `rng` is given.
    adjust : {None, "holm", "fdr_bh", "simultaneous"}
        Allow for testing many lags, in their p-values and bounds.
    {settings}

    Returns
    -------
    CrossCorrelationResult

    Examples
    --------
    >>> import numpy as np, tsdiag
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 203))
    >>> x = x.cumsum()
    >>> result = tsdiag.ccf_test(x[3:], 0.8 * x[:-3] + noise[3:], adjust="holm")
    >>> result.reject, result.peak_lag
    (True, 3)
    """
    options.check_flag(prewhiten, "prewhiten")
    method = options.check_choice(method, "method", _METHODS)
    adjust = options.check_choice(adjust, "adjust", (None, "holm", "fdr_bh", "simultaneous"))
    alpha, count = options.check_alpha(alpha), options.check_resamples(n_resamples)
    lags = None if lags is None else options.check_integer(lags, "lags")
    sides = read_side(x, "x", period, prewhiten), read_side(y, "y", period, prewhiten)
    *values, pairing = aligned(*sides)
    if (n := int((~np.isnan(values[0] + values[1])).sum())) < _SHORTEST:
        raise InfeasibleTestError(
            f"x and y are too short: they have {n} times in common, and {_SHORTEST} are needed."
        )
    first, second = map(_as_batch, values, "xy")
    m = lags or usual_lags(n, 0, sides[0].record.period or sides[1].record.period)
    if m >= n:
        raise ValueError(f"lags must be below the number of common times, {n}; got {m}.")
    pairs = np.rint(_cross_products(1.0 * ~np.isnan(values[0]), 1.0 * ~np.isnan(values[1]), m))
    if pairs.min() < 1:
        raise InfeasibleTestError(
            f"The gaps leave no complete pair at some lag up to {m}. Lower lags."
        )
    sums = _cross_products(first.white[0], second.white[0], m)
    # As in an ACF with gaps, the divisor of lag j is its complete pairs plus j.
    scale = np.sqrt(first.nobs * second.nobs) / (pairs + np.abs(np.arange(-m, m + 1)))
    share = _effective_share(sides, first, second, n)
    weights = share * first.nobs * second.nobs / pairs
    statistic, seed = float(weights @ sums**2), Seed(rng, fixed=method == "auto")
    band: Band = NormalBand(sums * scale, scale / np.sqrt(weights))
    pvalue = max(special.chdtrc(2 * m + 1, statistic), np.finfo(float).tiny)
    if (method := _resolved(method, first, second)) != "chi2":
        draws = _replicates(method, first, second, m, count, seed.value, progress) / share**0.5
        band = ResampledBand(draws * scale, sums * scale, is_null=True)
        pvalue = (1 + exceedances(np.array(statistic), draws**2 @ weights)) / (count + 1)
    pvalues, (lower, upper), _ = adjusted(band, alpha, adjust)
    notes = [note.code(f"{side.argument}: {note}") for side in sides for note in side.record.notes]
    notes += pairing
    if all(sample.is_correlated(max(1, min(10, n // 5)), 0.01) for sample in (first, second)):
        notes.append(_BOTH_CORRELATED)
    names = [side.record.name for side in sides]
    return CrossCorrelationResult(
        lags=np.arange(-m, m + 1),
        estimate=sums * scale,
        lower=lower,
        upper=upper,
        pvalues=pvalues,
        statistic=statistic,
        pvalue=float(pvalue),
        df=2.0 * m + 1 if method == "chi2" else np.nan,
        nobs=n,
        method=method,
        adjust=adjust,
        alpha=alpha,
        n_resamples=None if method == "chi2" else count,
        notes=tuple(notes),
        _names=tuple(map(str, names)) if all(names) and names[0] != names[1] else ("x", "y"),
        _sources=tuple(side.how for side in sides),
    )


def _as_batch(values: Array, argument: str) -> Batch:
    observed = ~np.isnan(values)
    sample = Batch(np.nan_to_num(values), None if observed.all() else observed)
    if sample.constant:
        raise InfeasibleTestError(f"{argument} is constant over the times that x and y share.")
    return sample


def _cross_products(x: Array, y: Array, m: int) -> Array:
    """Return the sums of x[t - j] * y[t] for j from -m to m."""
    return np.concatenate([lagged_products(x, y, m)[..., :0:-1], lagged_products(y, x, m)], axis=-1)


def _effective_share(sides: tuple[Side, Side], first: Batch, second: Batch, n: int) -> float:
    """Return the effective sample size as a share of n: below 1 if both series are seasonal."""
    if all(side.prewhitened_season for side in sides):
        # Bartlett's variance factor, as prewhitening leaves part of a changing season in both.
        x, y = (np.abs(fft.fft(sample.white[0])) ** 2 for sample in (first, second))
        return 1 / max(np.mean(x * y), 1)
    return 1 - min((math.gcd(sides[0].season, sides[1].season) - 1) / n, 0.5)


def _resolved(method: str, first: Batch, second: Batch) -> str:
    if method not in ("auto", "bootstrap"):
        return method
    if first.sparse and second.sparse:
        return "surrogate"
    lags = min(5, first.nobs // 4)
    changing = all(s.transformed("square", True).is_correlated(lags, 0.1) for s in (first, second))
    if changing or method == "bootstrap":
        return "wild"
    # An outlier in each series gives one huge product, which the chi-square limit cannot allow for.
    tails = np.prod([np.sum(s.white**4) * s.nobs for s in (first, second)])
    return "surrogate" if tails > max(_HEAVY * first.nobs, 30) else "chi2"


def _replicates(
    method: str, first: Batch, second: Batch, m: int, count: int, seed: int, progress: bool | None
) -> Array:
    """Resample x by permutation or the wild bootstrap, which makes it independent of y."""
    null, n = NULLS[method], len(first.data)
    assert isinstance(null, Resampling)
    if count * n * min(2 * m + 40, 800) > _MAX_WORK or 2 * count * m > _MAX_STORED:
        raise InfeasibleTestError(
            f"{count:,} replicates of {n:,} values at {2 * m + 1} lags are past the limit on the "
            "size of a job. Lower lags or n_resamples."
        )
    rng, row = np.random.default_rng([seed, null.stream]), first.white[0] + 0 * first.values
    draws, size = np.empty((count, 2 * m + 1)), max(1, 3 * BATCH_ELEMENTS // n)
    with progress_bar(progress, count, method) as advance:
        for start in range(0, count, size):
            innovations = np.zeros((min(size, count - start), n))
            null.plain_innovations(row, rng, innovations)
            draws[start : start + size] = _cross_products(innovations, second.white, m)
            advance(len(innovations))
    return draws
