"""`Fit`: a model at given ARMA coefficients, with its regression by generalised least squares."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from tsdiag.core.fit.dynamics import Arma, arma_term
from tsdiag.core.fit.roots import Factor, multiplied
from tsdiag.core.kernels.filters import ONE
from tsdiag.core.kernels.gaps import RIDGE, Gaps
from tsdiag.core.kernels.likelihood import standardised_errors
from tsdiag.core.typing import Array
from tsdiag.modeling.data import Data
from tsdiag.modeling.feedback import Past
from tsdiag.modeling.innovations import Innovations
from tsdiag.modeling.model import Model
from tsdiag.modeling.prices import Prices
from tsdiag.modeling.scan import Scan
from tsdiag.modeling.term import MeanTerm
from tsdiag.modeling.terms.event import Outlier
from tsdiag.modeling.terms.trend import Trend
from tsdiag.modeling.transform import restored

_COLLINEAR = 1e-10  # a regressor that keeps a smaller share of its square is left out


class Fit:
    """`factors` are the AR, MA, seasonal AR and seasonal MA polynomials, or none for white noise.

    `weights` are the reciprocals of the innovations' scale, at every time. The regressors are the
    user's and then those of the terms, less any that are collinear with earlier ones: `kept` tells.
    All values are in the scale of `response`.
    """

    def __init__(
        self, data: Data, model: Model, factors: Sequence[Factor] = (), weights: Array | None = None
    ) -> None:
        self.data, self.model, self.factors = data, model, tuple(factors)
        self.response, self.lost = data.response(model.power), model.differences.lost
        self.weights = None if weights is None else weights[self.lost :]
        self.ar, self.ma = multiplied([f for f in factors if len(f.polynomial) > 1])
        self.gaps = Gaps(data.missing, model.differences.polynomial) if len(data.missing) else None

        design = np.vstack([data.x, *map(self._regressors_of, model.terms)])
        self._sizes = np.abs(design).max(axis=1, initial=0) + 1e-300
        design /= self._sizes[:, None]
        rows = np.vstack([self.response.values, np.ones(len(data)), design])
        white, self.spreads, self.logdet = self._whitened(rows)
        self._precision_of_mean = white[1] @ white[1]
        self.kept, self._inverse_root = _independent(white[2:])
        self.basis = self._inverse_root @ white[2:][self.kept]

        # The second pass removes the rounding errors of the first.
        self._projection, self.residuals = np.zeros(len(self.basis)), white[0]
        for _ in range(2):
            projection = self.basis @ self.residuals
            self._projection += projection
            self.residuals = self.residuals - projection @ self.basis
        self._coefs = self._projection @ self._inverse_root
        self.errors = self.response.values - self._coefs @ design[self.kept]

    def _regressors_of(self, term: MeanTerm) -> Array:
        values = term.values(np.arange(len(self.data)))
        return values if term.keeps_form else self.data.as_searched(values)

    def _whitened(self, rows: Array) -> tuple[Array, Array, float]:
        """Return the rows' innovations, their standard errors over sigma, and the determinant."""
        rows, logdet = self.model.differences.of(rows), None
        if self.gaps is not None:
            rows, logdet = self.gaps.filled(rows, self.ar, self.ma)
        white, spreads = standardised_errors(rows, self.ar[None], self.ma[None])
        if logdet is None:
            logdet = 2 * float(np.log(spreads).sum())
        white = white[:, 0] if self.weights is None else white[:, 0] * self.weights
        return white, spreads[0], logdet

    @property
    def dynamics(self) -> Arma:
        terms = (arma_term(p, range(1, len(p)), stride) for _, p, stride in self.factors)
        return Arma(tuple(term for of_factor in terms for term in of_factor))

    @property
    def nobs(self) -> int:
        """The number of values that the differences leave."""
        return self.data.nobs - self.lost

    @property
    def count(self) -> int:
        """The number of coefficients, without the variance."""
        return len(self.basis) + sum(self.model.orders)

    @cached_property
    def floor(self) -> float:
        if self.weights is None:
            return self.response.floor
        return self.response.floor * float(np.square(self.weights).mean())

    @cached_property
    def squares(self) -> float:
        """The sum of the squared innovations, and of what rounding hides of them."""
        return float(self.residuals @ self.residuals + self.data.nobs * self.floor)

    @property
    def is_exact(self) -> bool:
        """Whether hardly anything but rounding is left."""
        return self.squares < 1.1 * self.data.nobs * self.floor

    @property
    def is_noiseless(self) -> bool:
        """Whether not even that is left, so that no likelihood can be estimated."""
        return bool(np.abs(self.residuals).max() <= 1e-11 * np.ptp(self.response.values))

    @cached_property
    def deviance(self) -> float:
        """-2 log-likelihood, up to a constant, in a form that compares across differences.

        It is the likelihood of orthonormal contrasts (Francke, Koopman and de Vos, 2010): without a
        difference the mean is integrated out, so that it is continuous at a unit root. A seasonal
        difference with an MA root at 1 gets the value of seasonal dummies.
        """
        nobs, lags = self.data.nobs, self.model.differences.lags
        logdet = self.logdet - sum(lag * np.log(nobs / lag) for lag in lags)
        if not lags:
            total = nobs if self.weights is None else np.square(self.weights).sum()
            logdet += np.log(self._precision_of_mean / total + 1e-300)
        elif self.gaps is not None and self.model.differences.seasonal:
            # A part of the season that was never observed adds only its prior.
            period = self.model.differences.period
            unseen = period - len(np.unique(np.flatnonzero(self.data.observed) % period))
            logdet += unseen * np.log(nobs / period / RIDGE)
        # What rounding hides is white, whatever the model.
        logdet *= 1 - nobs * self.floor / self.squares
        deviance = nobs * np.log(self.squares / nobs) + logdet * nobs / max(self.nobs, 1)
        return float(deviance) if np.isfinite(deviance) else np.inf

    def deviance_after(self, first: int, is_transformed: bool = False) -> float:
        """Return -2 log-likelihood of the user's values from `first` on, given the earlier ones.

        It is statsmodels' if `first` is `lost` and there is no power, or if `is_transformed`.
        """
        skipped, y = first - self.lost, self.data.y[first:]
        residuals, y = self.residuals[skipped:], y[~np.isnan(y)]
        logdet = self.logdet - 2 * np.log(self.spreads[:skipped]).sum()
        log_variance = np.log(residuals @ residuals / len(y) + 1e-300)
        log_variance += 2 * np.log(self.response.size)
        power = None if is_transformed else self.model.power
        jacobian = 0 if power is None else (power - 1) * np.log(y).sum()
        return float(len(y) * (np.log(2 * np.pi) + log_variance + 1) + logdet - 2 * jacobian)

    @property
    def sd(self) -> float:
        """The innovations' standard deviation, in the units of the transformed series."""
        return float(np.sqrt(self.residuals @ self.residuals / self.nobs) * self.response.size)

    @cached_property
    def owners(self) -> list[MeanTerm | None]:
        """The term of each kept regressor, and None for each of the user's."""
        every: list[MeanTerm | None] = [None] * len(self.data.x)
        every += [term for term in self.model.terms for _ in range(term.width)]
        return [owner for owner, is_kept in zip(every, self.kept, strict=True) if is_kept]

    def regressors(self, times: Array, x: Array) -> Array:
        """Return a row for each kept regressor at some times, at which the user's are `x`."""
        return np.vstack([x, *(term.values(times) for term in self.model.terms)])[self.kept]

    @property
    def coefs(self) -> Array:
        """Those of the kept regressors, in their units; a mean lacks `response.offset`."""
        return self._coefs * self.response.size / self._sizes[self.kept]

    @property
    def covariance_root(self) -> Array:
        """A matrix whose product with its own transpose is the covariance of `coefs`."""
        return self._inverse_root.T * self.sd / self._sizes[self.kept, None]

    def loss_without(self, term: MeanTerm) -> float:
        """Return how far the deviance rises without a term, at the same ARMA coefficients."""
        is_of_term = np.array([owner == term for owner in self.owners], dtype=bool)
        root, coefs = self._inverse_root[:, is_of_term], self._coefs[is_of_term]
        explained = coefs @ np.linalg.solve(root.T @ root, coefs)
        return float(self.data.nobs * np.log1p(explained / self.squares))

    @cached_property
    def differenced_errors(self) -> Array:
        """The series less its regression, differenced, with estimates at its gaps."""
        errors = self.model.differences.of(self.errors)
        if self.gaps is None:
            return errors
        return self.gaps.filled(errors[None], self.ar, self.ma)[0][0]

    @cached_property
    def one_step_errors(self) -> tuple[Array, Array]:
        """The weighted innovations at the observed times, and those times."""
        times = self.lost + np.flatnonzero(self.data.observed[self.lost :])
        if self.gaps is None:
            return self.residuals, times
        # The estimates at a gap spread the next innovation over that gap. Gather it again.
        sums = np.square(self.residuals).cumsum()[times - self.lost]
        sizes = np.sqrt(np.diff(sums, prepend=0))
        return np.copysign(sizes, self.residuals[times - self.lost]), times

    def innovations(self, prices: Prices) -> Innovations:
        """Return what the choice of a scale and a shape needs."""
        is_outlier = np.array([isinstance(owner, Outlier) for owner in self.owners], dtype=bool)
        sizes = (self._coefs / np.linalg.norm(self._inverse_root, axis=0))[is_outlier]
        values, times = self.one_step_errors
        is_start = np.zeros(len(self.data), dtype=bool)
        is_start[[event.time for event in self.model.events]] = True
        # A prediction may be below zero where no value is.
        levels = np.maximum(self.predictions, np.nanmin(self.data.y))
        return Innovations(values, times, self.floor, sizes, is_start[times], levels, prices)

    @property
    def has_moving_mean(self) -> bool:
        """Whether the differenced series has more in its mean than a constant and outliers."""
        constant = Trend(self.model.differences.total)
        return any(o is None or (o != constant and o.kind != "outlier") for o in self.owners)

    @cached_property
    def past(self) -> Past:
        """What the choice of a nonlinear term needs."""
        (innovations, times), errors = self.one_step_errors, np.zeros(len(self.data))
        present = np.zeros(len(self.data), dtype=bool)
        errors[times], present[times] = innovations, True
        gradient = self.dynamics.gradient(self.residuals[None])
        linear = self._padded(np.vstack([self.basis, gradient]))

        values, size, offset, _ = self.response
        stationary = self._padded(self.differenced_errors)
        centre = size * (self.model.differences.of(values) - self.differenced_errors).mean()
        centre = 0 if self.has_moving_mean else centre + offset * (not self.lost)
        if (before := self.data.residualised) is not None and before.series is not None:
            centre, size = np.nanmean(before.series), np.nanmax(np.abs(before.series))
            stationary = np.nan_to_num(before.series - centre) / size
        return Past(stationary, float(centre), float(size), errors, present, linear)

    @property
    def predictions(self) -> Array:
        """The one-step predictions of the user's series, in its units."""
        if self.data.residualised is not None:
            return self.data.residualised.levels
        values, size, offset, _ = self.response
        errors = self.residuals if self.weights is None else self.residuals / self.weights
        return restored(offset + size * (values - self._padded(errors)), self.model.power)

    def _padded(self, rows: Array) -> Array:
        """Put zeros in the place of the values that the differences have used up."""
        return np.concatenate([np.zeros((*rows.shape[:-1], self.lost)), rows], axis=-1)

    def scan(self, prices: Prices) -> Scan:
        weights = np.ones(len(self.residuals)) if self.weights is None else self.weights
        weights = self._padded(weights) * self.data.observed
        before = self.data.residualised or (ONE, ONE, 1.0)
        numerator = np.convolve(self.ar, self.model.differences.polynomial)
        return Scan(
            residuals=self._padded(self.residuals),
            basis=self._padded(self.basis),
            observed=self.data.observed,
            weights=weights,
            floor=self.floor,
            squares=self.squares,
            event_filter=(np.convolve(numerator, before[0]), np.convolve(self.ma, before[1])),
            event_weights=weights / before[2],
            whiten=lambda rows: self._padded(self._whitened(rows)[0]),
            as_searched=self.data.as_searched,
            calendar=self.data.calendar,
            held=self.model.terms,
            room=self.data.most_events - len(self.model.events),
            differences=self.model.differences,
            prices=prices,
        )


def _independent(rows: Array) -> tuple[Array, Array]:
    """Tell which rows the earlier ones do not span, and return what makes those orthonormal.

    Before they were whitened, the rows had a largest absolute value of 1.
    """
    gram = rows @ rows.T
    kept = gram.diagonal() > 1e-16
    while kept.any():
        block = gram[kept][:, kept]
        factor, failed = lapack.dpotrf(block, lower=1, clean=1)
        is_spanned = ~(np.square(factor.diagonal()) > _COLLINEAR * block.diagonal())
        if failed:
            is_spanned[failed - 1 :] = True
        if not is_spanned.any():
            return kept, lapack.dtrtri(factor, lower=1)[0]
        kept[np.flatnonzero(kept)[is_spanned.argmax()]] = False
    return kept, np.empty((0, 0))
