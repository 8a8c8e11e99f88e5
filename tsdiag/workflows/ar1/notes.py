"""What to know about estimates of φ, for all the rows of a table at once."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from tsdiag.core.engine.batch import Batch
from tsdiag.core.engine.sample import Sample
from tsdiag.core.notes import Code, Note
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.interface import usual_lags
from tsdiag.stattests.portmanteau.box import LjungBox

_SHORT = 25  # a rule of thumb
_MARGIN = 8.0  # in -2 log-likelihood; a step is the best of many times, and so must win clearly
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
_PASS_EXOG = "explains the correlation better than an AR(1) does. If that is a"


def notes_on(
    method: str, phi: Array, pvalue: Array, d: Array, alpha: float, is_plain: bool
) -> Iterator[Note]:
    """`d` has the standardised series. Their residuals are judged only if they are `is_plain`."""
    is_estimated, none = ~np.isnan(phi), np.zeros(len(phi), dtype=bool)
    has_step, has_trend, not_white, place = none.copy(), none.copy(), none.copy(), 0
    if is_plain:
        not_white[is_estimated] = _residual_pvalues(d[is_estimated]) < alpha
        if (rows := (pvalue < alpha) & (phi > 0)).any():
            has_step[rows], has_trend[rows], [place, *_] = _rivals(d[rows])
    where = f" after its first {place} values" if len(phi) == 1 else ""
    for flags, note in [
        ((np.isfinite(d).sum(axis=1) < _SHORT) & is_estimated, _FEW),
        (
            has_step,
            Code.OUTLIERS(
                f"A step in the mean{where} {_PASS_EXOG} new phase, pass the phases as exog."
            ),
        ),
        (has_trend, Code.OUTLIERS(f"A steady trend {_PASS_EXOG} real one, pass the time as exog.")),
        (not_white & ~(has_step | has_trend), _NOT_WHITE),
        (abs(phi) >= 1, _OUTSIDE if method == "ols" else _AT_THE_EDGE),
    ]:
        if flags.any():
            yield note.code(f"{flags.sum()} of {len(flags)} series: " * (len(flags) > 1) + note)


def _least_squares(d: Array) -> tuple[Array, Array]:
    """Return the AR(1) residuals, which are zero without a complete pair, and where those are."""
    is_pair = ~np.isnan(d[:, 1:] + d[:, :-1])
    now, past = (np.where(is_pair, part, 0) for part in (d[:, 1:], d[:, :-1]))
    slopes = np.vecdot(now, past) / (np.vecdot(past, past) + 1e-300)
    return now - slopes[:, None] * past, is_pair


def _residual_pvalues(d: Array) -> Array:
    """Return the Ljung-Box p-values of the least-squares residuals."""
    (errors, is_pair), pvalues = _least_squares(d), np.ones(len(d))
    counts, places = np.unique(is_pair.sum(axis=1), return_inverse=True)
    lags = np.array([usual_lags(count, 1, None) * (count >= 8) for count in counts])[places]
    for lag in np.unique(lags[lags > 0]):
        rows = lags == lag
        batch = Batch(errors[rows], None if is_pair[rows].all() else is_pair[rows])
        statistics = LjungBox().statistic(Sample(batch), np.array([lag]))[:, 0]
        pvalues[rows] = special.chdtrc(lag - 1, statistics)
    return pvalues


def _rivals(d: Array) -> tuple[Array, Array, Array]:
    """Tell where white noise with a step, or with a trend, beats an AR(1); and place the step."""
    (errors, is_pair), observed, d = _least_squares(d), ~np.isnan(d), np.nan_to_num(d)
    nobs, before, total = observed.sum(axis=1), observed.cumsum(axis=1), np.vecdot(d, d)
    shares = before * (1 - before / nobs[:, None])
    of_steps = np.square(d.cumsum(axis=1)) / np.where(shares > 1, shares, np.inf)
    times = observed * np.arange(d.shape[1])
    times = times - observed * (times.sum(axis=1) / nobs)[:, None]
    of_step, of_trend = of_steps.max(axis=1), np.vecdot(times, d) ** 2 / np.vecdot(times, times)

    of_ar = np.vecdot(errors, errors) / np.maximum(is_pair.sum(axis=1), 1)
    wins = (total - np.maximum(of_step, of_trend)) / nobs < of_ar * np.exp(-_MARGIN / nobs)
    places = before[np.arange(len(d)), of_steps.argmax(axis=1)]
    return wins & (of_step > of_trend), wins & (of_step <= of_trend), places
