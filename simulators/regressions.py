"""Regressions beyond least squares, as further families. Each takes a `Case`."""

from functools import partial

import numpy as np
import statsmodels.api as sm
from scipy import signal, special, stats
from statsmodels.gam.api import BSplines, GLMGam
from statsmodels.regression.feasible_gls import GLSHet
from statsmodels.sandbox.regression.gmm import IV2SLS
from statsmodels.sandbox.regression.penalized import TheilGLS

from simulators import processes


def _design(c):
    return np.c_[np.ones(c.n), c.x]


def iv(c):
    """A persistent instrument, and a regressor that holds most of the error."""
    z, u = processes.arma(c.rng, c.n, (0.8,)), c.errors()
    x = 0.5 * z + 0.8 * u + 0.3 * c.shocks()
    return IV2SLS(c.mean + x + u, np.c_[_design(c), x], np.c_[_design(c), z]).fit()


def iv_lagged(c):
    """The lagged response is instrumented by a lagged regressor."""
    z, u = processes.arma(c.rng, c.n, (0.5,)), c.errors()
    y = signal.lfilter([1], [1, -0.5], c.mean - 10 + z + u)
    shared = np.c_[_design(c), z][1:]
    return IV2SLS(y[1:], np.c_[shared, y[:-1]], np.c_[shared, z[:-1]]).fit()


def _quantile(c, q, scale=1.0, x=None):
    errors = c.errors()
    if x is not None:
        errors -= np.quantile(processes.noise(c.rng, c.noise, (20_000,)), q)
    # Ties at the quantile would leave it undefined.
    errors += 0.2 * c.rng.normal(size=c.n) * (c.noise == "counts")
    design = _design(c) if x is None else np.c_[_design(c), x]
    return sm.QuantReg(c.mean + scale * errors, design).fit(q)


def median(c):
    return _quantile(c, 0.5)


def upper_quantile(c):
    return _quantile(c, 0.9)


def uneven_quantile(c):
    """Only this quantile is linear: the spread is the exponential of a persistent regressor."""
    x, c = (
        c.driver()[:, 0],
        c._replace(noise="exponential" if c.noise == "exponential" else "normal"),
    )
    return _quantile(c, 0.9, np.exp(0.3 * x), x)


def _uniform(c):
    """Return uniform values; the noise's shape has no meaning for a discrete response."""
    return special.ndtr(c._replace(noise="normal").errors() * np.sqrt(1 - c.ar**2 * c.wrong))


def _counts(c, distribution, model):
    mean = np.exp((c.mean - 10) / 4) * (0.5 if c.noise == "counts" else 8)
    return model(distribution(mean).ppf(_uniform(c)), _design(c)).fit(disp=0, maxiter=200)


def poisson(c):
    return _counts(c, stats.poisson, sm.Poisson)


def _overdispersed(mean):
    return stats.nbinom(2, 2 / (2 + mean))


def negative_binomial(c):
    return _counts(c, _overdispersed, sm.NegativeBinomial)


def negative_binomial_p(c):
    return _counts(c, _overdispersed, sm.NegativeBinomialP)


def geometric(c):
    model = partial(sm.NegativeBinomial, loglike_method="geometric")
    return _counts(c, lambda mean: stats.nbinom(1, 1 / (1 + mean)), model)


def _binary(c, link, model):
    chance = link((c.mean - 10) / 6 - (c.noise == "counts") * 0.8)
    return model(1.0 * (_uniform(c) < chance), _design(c)).fit(disp=0, method="bfgs", maxiter=200)


def logit(c):
    return _binary(c, special.expit, sm.Logit)


def probit(c):
    return _binary(c, special.ndtr, sm.Probit)


def _visits(c):
    """Return the groups and the visits of about n / 6 subjects with 3 to 9 visits."""
    sizes = c.rng.integers(3, 10, c.n)
    groups = np.repeat(np.arange(c.n), sizes)[: c.n]
    return groups, np.arange(c.n) - (sizes.cumsum() - sizes)[groups]


def mixed(c):
    groups, _ = _visits(c)
    y = c.mean + c.rng.normal(size=c.n)[groups] + c.errors()
    return sm.MixedLM(y, _design(c), groups).fit()


def mixed_slopes(c):
    groups, visits = _visits(c)
    effects = np.c_[np.ones(c.n), visits]
    y = c.mean + np.vecdot(c.rng.normal(size=(c.n, 2))[groups], effects * [1, 0.5]) + c.errors()
    return sm.MixedLM(y, np.c_[_design(c), visits], groups, effects).fit()


def gee(c):
    groups, _ = _visits(c)
    y = c.mean + c.rng.normal(size=c.n)[groups] + c.errors()
    return sm.GEE(y, _design(c), groups, cov_struct=sm.cov_struct.Exchangeable()).fit(maxiter=20)


def gee_binary(c):
    groups, _ = _visits(c)
    chance = special.expit((c.mean - 10) / 6 + c.rng.normal(size=c.n)[groups])
    return sm.GEE(
        1.0 * (_uniform(c) < chance), _design(c), groups, family=sm.families.Binomial()
    ).fit()


def gee_autoregressive(c):
    groups, _ = _visits(c)
    structure = sm.cov_struct.Independence() if c.wrong else sm.cov_struct.Autoregressive(grid=True)
    return sm.GEE(c.mean + c.errors(0.5), _design(c), groups, cov_struct=structure).fit(maxiter=20)


def gam(c):
    x = c.driver()
    splines = BSplines(x, [6], [3])
    return GLMGam(c.mean + np.sin(x[:, 0] / 3) + c.errors(), _design(c), splines, alpha=[1.0]).fit()


def theil(c):
    design = np.c_[_design(c), c.driver()]
    return TheilGLS(c.mean + c.errors(), design, np.eye(design.shape[1])[-1:]).fit(100.0)


def feasible_gls(c):
    t = np.linspace(1, 2, c.n)
    model = GLSHet(c.mean + np.sqrt(t) * c.errors(), _design(c), np.c_[np.ones(c.n), t])
    fit = model.iterative_fit(2)
    if not np.isfinite(fit.params).all():
        raise np.linalg.LinAlgError("A fitted variance is negative.")
    return fit


FAMILIES = dict.fromkeys(
    [
        *(iv, iv_lagged, median, upper_quantile, uneven_quantile),
        *(poisson, negative_binomial, negative_binomial_p, logit, probit),
        *(mixed, mixed_slopes, gee, gee_binary, gee_autoregressive, gam, theil, feasible_gls),
    ],
    1,
)
