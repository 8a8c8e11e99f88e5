"""What a test declares about itself, so that the methods that suit it can find it."""

from collections.abc import Callable
from typing import NamedTuple

from tsdiag._typing import Array, Transform
from tsdiag.engine.batch import SIGN_FREE, TRANSFORMS, Batch
from tsdiag.fit.record import Record
from tsdiag.kernels.patterns import Patterns


class Quadratic(NamedTuple):
    """The statistic tends to a weighted sum of squared correlations.

    Attributes
    ----------
    published
        The approximations that its authors give.
    taper
        Gives t for each largest lag m, such that lag j has the weight t * (m + 1 - j).
    extra
        Correlations per lag beside those of the values.
    corrected
        Whether the terms carry Ljung and Box's small-sample factor.
    df_in_mean
        Whether the published gamma law takes model_df from its mean.
    correlations, mixing
        Give the correlations behind the terms as (..., lags, per lag), and a matrix that the
        statistic applies to those of each lag.
    """

    published: tuple[str, ...] = ("chi2",)
    taper: Callable[[Array], Array] | None = None
    extra: int = 0
    corrected: bool = True
    df_in_mean: bool = True
    correlations: Callable[[Batch, int], Array] | None = None
    mixing: Callable[[Batch], Array] | None = None


class Lagrange(NamedTuple):
    """The statistic is a score test of m lags; `scores` gives its terms, (..., n, m)."""

    scores: Callable[[Batch, int], Array]


class Selected(NamedTuple):
    """The statistic is taken at a lag that the data choose, which tends to 1 under the null.

    Its terms are studentised; `unstudentised` evaluates it with those of independent values.
    """

    unstudentised: Callable[[Batch, Array], Array]


class Mixture(NamedTuple):
    """The statistic is the log of a Bayes factor, from near-normal correlations at some lags.

    It has one row, looks at every season, and its `patterns` depend on the sample's model.
    """

    patterns: Callable[[Batch, int], Patterns]


class Wald(NamedTuple):
    """The statistic is m correlations of a moving average, whitened by their covariance."""

    horizon: int

    @property
    def settled(self) -> int:
        """The length from which the covariance is known well enough for the limit law."""
        return 50 * self.horizon


class Spectral(NamedTuple):
    """The statistic is the largest gap of a cumulative periodogram. It takes no lags."""


class PerLag(NamedTuple):
    """The statistic is a correlation at each lag, partial or not, and wants bounds."""

    partial: bool
    interval: str
    adjust: str | None
    block_length: int | None
    truncation: int = 0


def usual_lags(nobs: int, model_df: int, period: int | None) -> int:
    """Return the default largest lag of a portmanteau test."""
    usual = min(2 * period if period else 10, nobs // 5)
    return min(max(usual, model_df + 3 if model_df else 1), nobs - 1)


class Traits(NamedTuple):
    """A test's declaration.

    Attributes
    ----------
    limit
        How the statistic behaves on long series. With None it can only be resampled.
    transforms, implied
        The transforms that it accepts, and the one that it takes if none is given.
    squares
        Whether it involves squares, whatever the transform.
    feels_fit
        False if estimation leaves its law alone.
    multivariate, vector_models
        Whether it takes any several columns, or only those of a fitted vector model.
    recursive
        Whether it needs partial autocorrelations, which cost the square of the lag.
    workspace
        Gives the elements that one series needs at a largest lag, to size the batches.
    derive
        Gives the record that the test looks at in place of the residuals' own.
    method
        What "auto" takes if a model's effect is known, where that is not the limit's default.
    stacks
        False if the series of a panel must be tested one by one.
    """

    limit: Quadratic | Lagrange | Selected | Mixture | Wald | Spectral | PerLag | None = None
    transforms: tuple[Transform, ...] = TRANSFORMS
    implied: Transform = None
    squares: bool = False
    feels_fit: bool = True
    multivariate: bool = False
    vector_models: bool = False
    recursive: bool = False
    default_lags: Callable[[int, int, int | None], int] = usual_lags
    workspace: Callable[[Batch, int], int] | None = None
    derive: Callable[[Record], Record] | None = None
    method: str | None = None
    stacks: bool = True


class Statistic(NamedTuple):
    """All that a method knows of a test. `evaluate` takes a batch after its `view`."""

    name: str
    title: str
    linear: bool
    transform: Transform
    demean: bool
    traits: Traits
    evaluate: Callable[[Batch, Array], Array]

    @property
    def sign_free(self) -> bool:
        """Whether the statistic involves squares or absolute values."""
        return self.traits.squares or self.transform in SIGN_FREE

    def view(self, batch: Batch) -> Batch:
        return batch.transformed(self.transform, self.demean)

    def effective_df(self, model_df: int) -> int:
        return model_df if self.traits.feels_fit and self.transform not in SIGN_FREE else 0
