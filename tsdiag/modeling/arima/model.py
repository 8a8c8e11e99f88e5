"""`Model`: a regression with ARIMA errors at given ARMA coefficients."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsdiag.core.fit.description import Description
from tsdiag.core.fit.dynamics import Arma, arma_term
from tsdiag.core.fit.estimation import Estimation, Mean
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.roots import Factor, whitening_filter
from tsdiag.core.fit.source import Source
from tsdiag.core.inputs.values import safe_factor
from tsdiag.core.kernels.filters import spread
from tsdiag.core.kernels.likelihood import standardised_errors
from tsdiag.core.kernels.regression import solve_normal
from tsdiag.core.typing import Array
from tsdiag.modeling.arima.regression import Differences, Regression


class GLS(NamedTuple):
    coefs: Array  # of the constant, if any, and the regressors
    tvalues: Array
    innovations: Array
    whitened_design: Array
    sd: float
    spreads: Array  # each prediction's standard error over `sd`


class Model:
    """`factors` are the AR, MA, seasonal AR and seasonal MA ones. GLS gives the regression."""

    def __init__(
        self,
        regression: Regression,
        differences: Differences,
        constant: bool,
        factors: Sequence[Factor],
    ) -> None:
        self.regression, self.differences, self.constant = regression, differences, constant
        self.factors = tuple(factors)
        self.orders = tuple(len(factor.polynomial) - 1 for factor in factors)
        self.order, self.seasonal_order = differences.with_orders(self.orders)

    def whitened(self, rows: Array) -> tuple[Array, Array]:
        """Whiten rows that are differenced already; also return the spreads."""
        ar, ma, sar, sma = (spread(f.polynomial, f.stride) for f in self.factors)
        sides = np.convolve(ar, sar)[None], np.convolve(ma, sma)[None]
        white, spreads = standardised_errors(rows, *sides)
        return white[:, 0], spreads[0]

    @cached_property
    def gls(self) -> GLS:
        y, design = self.regression.design(self.differences, self.constant)
        factor, gaps = safe_factor(np.abs(y).max()), self.regression.gaps
        white, spreads = self.whitened(np.vstack([y * factor, design]))
        y, design = white[0], white[1:]
        inverse = solve_normal(design @ design.T, np.eye(len(design)))
        coefs = inverse @ (design @ y)
        innovations, k = y - coefs @ design, len(design) - gaps
        sd = np.sqrt(innovations @ innovations / (len(y) - gaps))
        tvalues = coefs / (sd * np.sqrt(np.abs(inverse.diagonal())))
        fitted = innovations / factor, design, sd / factor, spreads
        return GLS(coefs[:k] / factor, tvalues[:k], *fitted)

    @property
    def slopes(self) -> tuple[Array, Array]:
        """The coefficients of the regressors, and their t statistics."""
        return self.gls.coefs[int(self.constant) :], self.gls.tvalues[int(self.constant) :]

    @cached_property
    def dynamics(self) -> Arma:
        terms = (t for _, p, stride in self.factors for t in arma_term(p, range(1, len(p)), stride))
        return Arma(tuple(terms))

    def residuals(self) -> Record:
        """Return the innovations, in the units of the series."""
        y, lags, design = self.regression.y, self.differences.lags, self.gls.whitened_design
        values = np.where(np.isnan(y[(lost := sum(lags)) :]), np.nan, self.gls.innovations)
        source = Source(*whitening_filter(self.factors, lags), y, start=lost, dropped=lost)
        estimation = Estimation(self.dynamics, Mean(design if len(design) else None))
        return Record.read(values, estimation, Description("ARIMA", "residuals"), source)

    def deviance(self, first: int) -> float:
        """Return -2 log-likelihood of the values from `first` on, given the earlier ones.

        So it compares across differences, if `first` is at least what any of them loses.
        """
        gls, y, skipped = self.gls, self.regression.y, first - sum(self.differences.lags)
        scaled, n = gls.innovations[skipped:] / gls.sd, int((~np.isnan(y[first:])).sum())
        pulses = gls.whitened_design[len(gls.coefs) :]
        logdet = 2 * np.log(gls.spreads[skipped:]).sum()
        logdet += np.linalg.slogdet(pulses @ pulses.T + 1e-10 * np.eye(len(pulses)))[1]
        log_variance = np.log(scaled @ scaled / n) + 2 * np.log(gls.sd)
        return float(np.nan_to_num(n * (np.log(2 * np.pi) + log_variance + 1) + logdet, nan=np.inf))
