"""The adaptive test: a Bayes factor over the correlation patterns that misspecification leaves."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from tsdiag.core.cache import cached_per_object
from tsdiag.core.docs import documented, with_example
from tsdiag.core.engine.batch import About, Batch
from tsdiag.core.engine.linearised import LinearisedModel
from tsdiag.core.engine.sample import Sample, batch_behind
from tsdiag.core.fit.record import Record
from tsdiag.core.kernels import reversion
from tsdiag.core.kernels.correlation import products_at, winsorise
from tsdiag.core.kernels.patterns import Patterns, Prior
from tsdiag.core.typing import Array, Lags, Period, Rng, Transform
from tsdiag.stattests.base import AutocorrTest, run_once
from tsdiag.stattests.nulls.budget import RESAMPLES
from tsdiag.stattests.nulls.interface import MANY_LAGS, Obstacle, Plan, Traits
from tsdiag.stattests.nulls.limits import Mixture
from tsdiag.stattests.results.portmanteau import PortmanteauResult

# Rules of thumb, but for _ARCH_INFLATION. docs/formulas.md tabulates the whole prior.
WINSORISED_SHARE = 0.03  # of the values, in the longer tail
_MOST_CORRELATIONS = 400  # at the non-seasonal lags of a vector model
_ARCH_INFLATION = 20.0  # of a lag's variance; set by simulating a threefold break in the scale
_MISFIT_WEIGHT, _MISFIT_VARIANCE = 0.02, 10.0  # the prior of "the estimates are not at the optimum"


@with_example
class AdaptivePortmanteau(AutocorrTest):
    """The settings of `adaptive_portmanteau`, which needs no choice of lag; `run` applies them."""

    title = "Adaptive portmanteau"
    linear = True

    def _traits(self) -> Traits:
        return Traits(
            Mixture(_patterns, _log_bayes_factor),
            vector_models=True,
            default_lags=_default_lags,
            derive=Record.for_resampling,
        )

    def statistic(self, sample: Sample, lags: Array) -> Array:
        return _log_bayes_factor(batch_behind(sample), lags)

    def _obstacles(self, plan: Plan) -> Iterator[Obstacle]:
        yield (
            plan.max_lag <= _skipped_lags(plan.view),
            f"model_df={plan.model_df} leaves none of the {plan.max_lag} lags to test. Raise lags.",
        )

    def _details(self, plan: Plan) -> dict[str, Any]:
        patterns, z = _patterns(plan.view, plan.max_lag), _z_scores(plan.view, plan.max_lag)
        shares = patterns.shares(z)
        order = np.argsort(-shares, kind="stable")[:5]
        leading = patterns.lags[order[shares[order] >= 0.3 * shares.max()]]
        return {"_leading_lags": tuple(leading.tolist())}


def _log_bayes_factor(batch: Batch, lags: Array) -> Array:
    scores = [_patterns(batch, m).score(_z_scores(batch, m)) for m in lags.tolist()]
    others = np.logaddexp(_misfit_factor(batch), _reversion_factor(batch))
    return np.logaddexp(np.stack(scores, axis=-1), others[..., None])


def _default_lags(nobs: int, model_df: int, period: int | None) -> int:
    usual = max(24 if nobs >= 96 else 10, 2 * (period or 0))
    return min(max(min(usual, nobs // 2), model_df + 2), nobs - 1)


@cached_per_object
def _z_scores(batch: Batch, max_lag: int) -> Array:
    """Return the studentised correlations of the winsorised values, less their null means."""
    rows, model, g, lags = batch.rows, batch.model, batch.columns, _patterns(batch, max_lag).lags
    mask = None if batch.observed is None else batch.observed[..., None, :]
    # Replicates must get the statistic that the data get, whether or not they look sparse.
    sparse = (batch.original or batch).sparse
    if model is None or model.is_empty:
        rows = winsorise(rows, mask, WINSORISED_SHARE)
    else:
        # Winsorising sparse residuals would leave only the errors of the estimates.
        rows = rows if sparse else winsorise(rows, mask, WINSORISED_SHARE)
        # The fit's effect on the correlations is known only at its optimum.
        rows = model.step(rows)
    white = batch.like(rows).white
    later, earlier = white[..., None, :, :], white[..., :, None, :]
    lengths = batch.lengths(int(lags[-1]))
    pairs = (lengths if batch.observed is None else lengths[..., lags - 1]) - lags
    iid_variance = (np.maximum(pairs, 1) / batch.nobs**2)[..., None, None, :]
    products = products_at(later, earlier, lags)
    white *= white
    # In sparse data few products are non-zero, so floor each lag's variance estimate.
    variances = np.maximum(products_at(later, earlier, lags), iid_variance / 2)
    # Under ARCH effects all lags depend on the same few large values, which fattens the joint tail.
    excess = np.maximum((variances / iid_variance)[..., :10].mean(axis=-1, keepdims=True) - 1, 0)
    variances += excess * iid_variance * _ARCH_INFLATION / np.asarray(batch.nobs)[..., None, None]
    variances = np.where(np.asarray(sparse)[..., None, None, None], iid_variance, variances)
    means = _bias(batch, lags, pairs)[..., None, None, :] * np.eye(g)[:, :, None]
    z = products / np.sqrt(variances) - means / np.sqrt(iid_variance)
    usable = lags > _skipped_lags(batch)
    z = np.where((pairs > 0)[..., None, None, :] & usable, z, 0)
    return z.swapaxes(-1, -2).swapaxes(-2, -3).reshape(*batch.shape, -1)


def _bias(batch: Batch, lags: Array, pairs: Array) -> Array:
    """Return the means of the correlations of a correct model's residuals."""
    model = batch.model
    if model and model.estimation.distorts:
        return _simulated_bias(model, tuple(lags.tolist()))
    if model and model.estimation.regressors is not None:
        return model.bias(int(lags[-1]))[lags - 1]
    return -pairs / (batch.nobs * (batch.nobs - 1))


@cached_per_object
def _simulated_bias(model: LinearisedModel, lags: tuple[int, ...]) -> Array:
    shape = (2 + min(62, 20_000 // model.nobs), *model.residuals.shape)
    innovations = np.random.default_rng(0).standard_normal(shape)
    rows = winsorise(model.refit(innovations), None, WINSORISED_SHARE)
    return products_at(rows, rows, np.array(lags)).sum(axis=(0, 1)) / np.square(rows).sum()


def _misfit_factor(batch: Batch) -> float:
    """Return the weighted log Bayes factor for parameters that are far from their optimum."""
    model = batch.model
    # Replicates have just been refitted.
    if model is None or not model.order or batch.shape:
        return -np.inf
    evidence = model.misfit(batch.centred_rows) * _MISFIT_VARIANCE / (1 + _MISFIT_VARIANCE)
    return np.log(_MISFIT_WEIGHT) + (evidence - model.order * np.log1p(_MISFIT_VARIANCE)) / 2


def _reversion_factor(batch: Batch) -> Any:
    """Return the weighted log Bayes factor for mean reversion of a stochastic level."""
    if batch.model is None or not batch.model.tests_mean_reversion:
        return -np.inf
    return reversion.log_factor(batch.model.reversion_score(batch.centred))


def _skipped_lags(batch: Batch) -> int:
    """Return how many of the first lags to leave out: model_df, if the coefficients are unknown."""
    known = 0 if batch.model is None else batch.model.estimation.model_df
    return batch.about.model_df if known != batch.about.model_df else 0


def _patterns(batch: Batch, max_lag: int) -> Patterns:
    if batch.model is None or not batch.model.order:
        return _plain_patterns(max_lag, batch.about, batch.columns)
    return _fitted_patterns(batch.model, max_lag, batch.about, batch.columns)


@cached_per_object
def _fitted_patterns(model: LinearisedModel, max_lag: int, about: About, g: int) -> Patterns:
    lags, per_lag = _lags(max_lag, about, g), model.absorbed_per_lag()
    absorbed = model.absorbed(max_lag).reshape(max_lag, per_lag, -1)[lags - 1]
    absorbed = absorbed.reshape(-1, absorbed.shape[-1])
    absorbed = absorbed if per_lag == g * g else np.kron(absorbed, np.eye(g * g // per_lag))
    # k counts only the low lags that the fit absorbs; a seasonal term absorbs none of those.
    k = round(float(np.square(absorbed[: (5 + model.order) * g * g]).sum()) / g**2 + 0.25)
    return Patterns(_prior(max_lag, about, k, g), absorbed)


@lru_cache(maxsize=32)
def _plain_patterns(max_lag: int, about: About, g: int) -> Patterns:
    lags = _lags(max_lag, about, g)
    absorbed = np.eye(len(lags) * g * g, min(about.model_df, len(lags)) * g * g)
    return Patterns(_prior(max_lag, about, about.model_df, g), absorbed)


@lru_cache(maxsize=32)
def _lags(max_lag: int, about: About, g: int) -> Array:
    near = max(min(MANY_LAGS, _MOST_CORRELATIONS // g**2), about.model_df + 2)
    seasonal = [lag for s in about.seasons for lag in (s - 1, s, s + 1, 2 * s) if lag <= max_lag]
    return np.union1d(np.arange(1, min(near, max_lag) + 1), np.array(seasonal, dtype=int))


@lru_cache(maxsize=32)
def _prior(max_lag: int, about: About, k: int, g: int) -> Prior:
    """Return the prior for a fit that absorbs k lags. A set is (lags, weight, prior variance)."""
    lag = (lags := _lags(max_lag, about, g)).repeat(g * g)
    sets = [
        (lag <= 1 + k, 0.22, 8 / (1 + k / 2)),
        (lag <= 2 + k, 0.12, 5 / (1 + k / 2)),
        (lag <= 4 + k, 0.10, 2.5),
        (lag <= 10, 0.12, 1.4),
        (lag > 0, 0.04, 0.6),
    ]
    seasons = tuple(s for s in about.seasons if s <= lags[-1])
    for s in seasons:
        share = 1 / len(seasons) ** 0.5
        sets += [(lag == s, 0.18 * share, 9), ((lag == s) | (lag == 2 * s), 0.07 * share, 5)]
        sets += [((abs(lag - s) <= 1) | (lag == 1), 0.03 * share, 4)]
    # Single lags, and the slow decay that a missed trend, level shift or long memory leaves.
    alone = 1 / (lag + 2.0)
    decays = np.array([0.6, 0.9]) ** (lag[:, None] - 1) * np.resize(np.eye(g), (len(lag), 1))
    directions = (
        np.hstack([np.eye(len(lag)), decays / np.linalg.norm(decays, axis=0)]),
        np.r_[0.24 * alone / alone.sum(), 0.05, 0.05],
        np.full(len(lag) + 2, 10.0),
    )
    return Prior(lags, [(mask, w, v / g) for mask, w, v in sets], directions)


@documented
def adaptive_portmanteau(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: Period = None,
    method: str = "auto",
    transform: Transform = None,
    demean: bool | None = None,
    alpha: float = 0.05,
    n_resamples: int = RESAMPLES,
    rng: Rng = None,
    progress: bool | None = None,
) -> PortmanteauResult:
    """Test for autocorrelation with no lag to choose, and robust to a few outliers.

    The statistic is the log of a Bayes factor that weighs the first lags, each single lag, a slow
    decay and the seasonal lags. It allows for a changing variance, counts and gaps. The result's
    `leading_lags` are those that carry the evidence. A p-value beyond the reach of the simulated
    null distribution is extrapolated, and a note says so.

    Parameters
    ----------
    {data}
    lags : int, optional
        The largest lag to consider. The default suits the length and the periods.
    model_df : int, optional
        The number of free ARMA parameters: read from a model, 0 for an array.
    period : number or sequence of numbers, optional
        The seasonal periods; 1 for none. By default those of the model and of the dates.
    method : str, default "auto"
        "model", "surrogate", "wild", "parametric" or "bootstrap". "auto" is "model", but
        "surrogate" for sparse values and for short or biased fits.
    {transform}
    {nile_ending}
    >>> result = tsdiag.adaptive_portmanteau(sm.tsa.ARIMA(flow, order=(0, 1, 0)).fit())
    >>> result.reject, result.leading_lags
    (True, [1])
    """
    return run_once(AdaptivePortmanteau, locals())
