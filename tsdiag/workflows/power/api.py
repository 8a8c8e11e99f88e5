"""`simulate_power`."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from tsdiag.core.defaults import given
from tsdiag.core.docs import documented
from tsdiag.core.errors import InfeasibleTestError, warn
from tsdiag.core.fit.residuals import Residuals
from tsdiag.core.inputs.options import check_alpha, check_choice, check_integer, draw_seed
from tsdiag.core.inputs.values import MIN_OBSERVATIONS, as_float_array, is_constant
from tsdiag.core.kernels.filters import inverse_roots
from tsdiag.core.progress import if_slow, progress_bar
from tsdiag.core.typing import Array, Rng
from tsdiag.stattests.base import AutocorrTest
from tsdiag.stattests.catalogue import unique_keys
from tsdiag.workflows.panel.api import panel_test, test_panel
from tsdiag.workflows.power.fits import fitted
from tsdiag.workflows.power.result import PowerTable

Noise = Callable[[np.random.Generator, tuple[int, int]], Array]
_NOISES: dict[str, Noise] = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "t": lambda rng, shape: rng.standard_t(5, shape),
    "exponential": lambda rng, shape: rng.standard_exponential(shape) - 1,
}
_VALUES_AT_A_TIME, _MOST_VALUES = 1_000_000, 1_000_000_000
_REPLICATES_BEYOND = (
    10  # that reject at the level alpha; with so many, few points of power are lost
)
_FORGOTTEN = 1e-3  # the share of its start that a process keeps after the burn-in
_PROBED = 20  # series that show which method a test takes when it has the coefficients


@documented
def simulate_power(
    tests: str | AutocorrTest | Sequence[str | AutocorrTest],
    *,
    nobs: int | Sequence[int],
    ar: Sequence[float] = (),
    ma: Sequence[float] = (),
    order: tuple[int, int] = (0, 0),
    noise: str | Noise = "normal",
    n_simulations: int = 1000,
    alpha: float = 0.05,
    rng: Rng = None,
    progress: bool | None = None,
) -> PowerTable:
    """Simulate how often tests reject an ARMA model that is fitted to an ARMA process.

    If the model holds the process, that is their size, and otherwise their power.

    Parameters
    ----------
    tests : str, AutocorrTest or a sequence of them
        As in `test_panel`; "verdict" is that of a default report. All see the same series. A test
        that resamples draws 10 / alpha replicates, unless it has its own `n_resamples`.
    nobs : int or sequence of int
        The lengths of the series.
    ar, ma : sequence of float
        The coefficients of the process from lag 1, with statsmodels' signs. It must be stationary.
    order : (int, int), default (0, 0)
        The AR and MA orders that are fitted, with a mean.
    noise : {"normal", "t", "exponential"} or callable
        The innovations; "t" has 5 degrees of freedom. A function gets a generator and a shape,
        (series, time), and returns an array of that shape. It is called apart for the burn-in.
    n_simulations : int, default 1000
        The number of series of each length. Any that are constant are left out.
    alpha : float, default 0.05
        The significance level.
    rng : int or numpy.random.Generator, optional
        The source of randomness. The same seed gives the same result.
    {progress}

    Returns
    -------
    PowerTable
        A DataFrame indexed by `test` and `nobs`, with `power`, the share that is rejected, and its
        standard error `mc_error`. Its `plot` draws the curves.

    Examples
    --------
    >>> import tsdiag
    >>> table = tsdiag.simulate_power(["verdict", "ljung_box"], nobs=[50, 100], ar=[0.3], rng=0)
    >>> print(f"{table.power['verdict', 100]:.1f} against {table.power['ljung_box', 100]:.1f}")
    0.7 against 0.5
    """
    alpha, count = check_alpha(alpha), check_integer(n_simulations, "n_simulations", 2)
    listed = list(tests) if isinstance(tests, Iterable) and not isinstance(tests, str) else [tests]
    if not (chosen := [panel_test(test) for test in listed]):
        raise ValueError("tests is empty; name at least one, such as ['ljung_box'].")
    if np.shape(order) != (2,):
        raise ValueError(f"order must be the AR and the MA order, such as (1, 0); got {order!r}.")
    p, q = (check_integer(part, "order", 0, 24) for part in order)
    least = MIN_OBSERVATIONS + 3 * (p + q)
    lengths = sorted({check_integer(n, "nobs", least) for n in np.atleast_1d(nobs).tolist()})
    if not 0 < count * sum(lengths) <= _MOST_VALUES:
        raise InfeasibleTestError(
            f"nobs and n_simulations must give from 1 to {_MOST_VALUES:,} values; got "
            f"{count * sum(lengths):,}."
        )
    draw = _process(
        ar, ma, noise if callable(noise) else _NOISES[check_choice(noise, "noise", _NOISES)]
    )
    generator = np.random.default_rng(draw_seed(rng))
    run = partial(
        test_panel,
        adjust=None,
        n_resamples=round(_REPLICATES_BEYOND / alpha) - 1,
        rng=generator,
        progress=if_slow(progress),
    )

    keys = unique_keys("verdict" if test is None else test.name for test in chosen)
    outcomes: dict[tuple[str, int], list[pd.DataFrame]] = {
        (k, n): [] for k in keys for n in lengths
    }
    with progress_bar(progress, count * len(lengths), "series") as advance:
        for n in lengths:
            for part in np.array_split(
                np.arange(count), min(-(-count * n // _VALUES_AT_A_TIME), count)
            ):
                tested = _tester(draw(generator, len(part), n), p, q, run)
                for key, test in zip(keys, chosen, strict=True):
                    outcomes[key, n].append(tested(test or "verdict"))
                advance(len(part))
    levels = [given(test.alpha, alpha) if test else alpha for test in chosen for _ in lengths]
    cells = zip(outcomes.items(), levels, strict=True)
    rates = [_rate(*cell, pd.concat(frames), level) for (cell, frames), level in cells]
    table = PowerTable(
        rates, pd.MultiIndex.from_tuples(outcomes, names=["test", "nobs"]), ["power", "mc_error"]
    )
    table.attrs = {"alpha": alpha, "title": f"Tests of an ARMA({p},{q}) fit"}
    return table


def _process(ar: Any, ma: Any, noise: Noise) -> Callable[[np.random.Generator, int, int], Array]:
    coefs = [
        as_float_array(np.r_[0, np.ravel(c)], name)[1:] for c, name in [(ar, "ar"), (ma, "ma")]
    ]
    if not np.isfinite(np.concatenate(coefs)).all():
        raise ValueError("ar and ma must be finite coefficients, from lag 1.")
    denominator, numerator = np.r_[1, -coefs[0], 0], np.r_[1, coefs[1]]
    if (root := np.abs(inverse_roots(denominator)).max(initial=0)) > 0.999:
        raise ValueError(
            f"ar={coefs[0].tolist()} is not stationary. Give the coefficients of y[t] = ar[0] * "
            "y[t-1] + ..., without a leading 1."
        )
    burn = (
        len(numerator) - 1 + (int(np.log(_FORGOTTEN) / np.log(root)) + len(coefs[0]) if root else 0)
    )

    def shocks(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        values = as_float_array(noise(rng, shape), "The result of noise")
        if values.shape != shape or not np.isfinite(values).all():
            raise ValueError(f"noise must return finite values of the shape given, {shape}.")
        return values

    def draw(rng: np.random.Generator, count: int, n: int) -> Array:
        parts = [shocks(rng, (count, length)) for length in (burn, n) if length]
        series = signal.lfilter(numerator, denominator, np.hstack(parts))[:, burn:]
        # Rare events may never come, and nobody would test such a series.
        if not (varies := ~is_constant(series.min(axis=1), series.max(axis=1))).any():
            raise InfeasibleTestError("noise gives only constant series, which have no test.")
        return series[varies]

    return draw


def _tester(
    series: Array, p: int, q: int, run: Callable[..., Any]
) -> Callable[[Any], pd.DataFrame]:
    """Return a function that runs a test on each series' fit, as a user would."""
    if not p + q:
        return partial(run, series.T)
    fits = fitted(series, p, q)

    def with_coefficients(test: Any, rows: Array) -> pd.DataFrame:
        records = {
            row: Residuals(fits.residuals[row], **fits.coefficients(row)) for row in rows.tolist()
        }
        return run(records, test)

    def tested(test: Any) -> pd.DataFrame:
        """A chi-square p-value needs only the number of coefficients, so those are one batch."""
        every = np.arange(len(series))
        first, others = with_coefficients(test, every[:_PROBED]), every[_PROBED:]
        if not len(others):
            return first
        if not (first.method == "chi2").any():
            return pd.concat([first, with_coefficients(test, others)])
        batch = run(fits.residuals[others].T, test, model_df=p + q)
        is_done = (batch.method == "chi2").to_numpy() & ~fits.has_slow_roots()[others]
        rest = [with_coefficients(test, others[~is_done])] if not is_done.all() else []
        return pd.concat([first, batch[is_done], *rest])

    return tested


def _rate(key: str, n: int, outcomes: pd.DataFrame, alpha: float) -> tuple[float, float]:
    pvalues, errors = outcomes.pvalue.dropna(), outcomes.error.dropna()
    if not len(pvalues):
        raise InfeasibleTestError(f"{key} cannot test such series of {n} values: {errors.iloc[0]}")
    if len(errors):
        warn(f"{key} leaves out {len(errors)} series of {n} values: {errors.iloc[0]}")
    rate = float((pvalues <= alpha).mean())
    return rate, float(np.sqrt(rate * (1 - rate) / len(pvalues)))
