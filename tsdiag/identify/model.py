"""`Model`: the recommended model with its estimates, its residuals, and its form in statsmodels."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.arima.model import ARIMA

from tsdiag._typing import Array
from tsdiag.adapters.convergence import UNCONVERGED, is_at_optimum, reported_failure
from tsdiag.adapters.parameters import Parameters
from tsdiag.errors import warn
from tsdiag.fit.description import Description
from tsdiag.fit.dynamics import Arma, arma_term
from tsdiag.fit.estimation import Estimation, Mean
from tsdiag.fit.record import Record
from tsdiag.fit.roots import whitening_filter
from tsdiag.fit.source import Source
from tsdiag.identify.ranking import Ranking
from tsdiag.inputs.values import safe_factor
from tsdiag.kernels.filters import spread
from tsdiag.kernels.likelihood import whiten_rows
from tsdiag.kernels.regression import solve_normal

_INSIDE = 0.999  # statsmodels cannot start on the unit circle


class Model:
    """The row of a ranking that it recommends."""

    def __init__(self, ranking: Ranking) -> None:
        self.ranking, self.regression = ranking, ranking.regression
        self.order, self.seasonal_order = ranking.order, ranking.seasonal_order

    def whitened(self, rows: Array) -> tuple[Array, float]:
        """Whiten rows that are differenced already; also return the log-determinant."""
        wide = [spread(factor.polynomial, factor.stride) for factor in self.ranking.factors]
        ar, ma = np.convolve(wide[0], wide[2]), np.convolve(wide[1], wide[3])
        white, logdet = whiten_rows(rows, ar[None], ma[None])
        return white[:, 0], float(logdet[0])

    @cached_property
    def _solution(self) -> tuple[Array, Array, Array, Array, float]:
        y, x, pulses = self.regression.parts(self.ranking.differences)
        rows, factor = (
            np.vstack([np.ones((int(self.ranking.constant), len(y))), x, pulses]),
            safe_factor(np.abs(y).max()),
        )
        white = self.whitened(np.vstack([y * factor, rows]))[0]
        inverse = solve_normal(white[1:] @ white[1:].T, np.eye(len(rows)))
        coefs = inverse @ (white[1:] @ white[0])
        innovations, fixed = white[0] - coefs @ white[1:], len(rows) - len(pulses)
        sd = np.sqrt(innovations @ innovations / (len(y) - len(pulses)))
        statistics = coefs / (sd * np.sqrt(np.abs(inverse.diagonal())))
        return (
            coefs[:fixed] / factor,
            statistics[:fixed],
            innovations / factor,
            white[1:],
            sd / factor,
        )

    @property
    def slopes(self) -> tuple[Array, Array]:
        """The coefficients of the regressors, and their t statistics."""
        first = int(self.ranking.constant)
        return self._solution[0][first:], self._solution[1][first:]

    def residuals(self) -> Record:
        """Return the innovations, in the units of the series."""
        _, _, innovations, regressors, _ = self._solution
        factors, lags = self.ranking.factors, self.ranking.differences.lags
        terms = tuple(
            t
            for f in factors
            for t in arma_term(f.polynomial, range(1, len(f.polynomial)), f.stride)
        )
        values = np.where(np.isnan(self.regression.y[sum(lags) :]), np.nan, innovations)
        source = Source(
            *whitening_filter(factors, lags), self.regression.y, start=sum(lags), dropped=sum(lags)
        )
        estimation = Estimation(Arma(terms), Mean(regressors if len(regressors) else None))
        return Record.read(values, estimation, Description("ARIMA", "residuals"), source)

    def criterion_after(self, skipped: int) -> float:
        """Return the BIC of the later values, given the first `skipped` of the differenced ones."""
        errors = self.ranking.errors * (factor := safe_factor(np.abs(self.ranking.errors).max()))
        rows = np.vstack([errors, np.ones(len(errors))])
        (white, ones), logdet = self.whitened(rows)
        white = (
            white - ones * (white @ ones) / (ones @ ones) * self.ranking.differences.has_constant
        )
        logdet -= self._first_logdet(skipped) if skipped else 0
        n, k = (
            len(white) - skipped,
            sum(self.order[::2])
            + sum(self.seasonal_order[:3:2])
            + self.ranking.differences.has_constant,
        )
        return float(
            n * (np.log(np.mean(white[skipped:] ** 2)) - 2 * np.log(factor))
            + logdet
            + k * np.log(n)
        )

    def _first_logdet(self, count: int) -> float:
        # At its own time, a whitened pulse is one over the standard deviation of the prediction.
        white = self.whitened(np.eye(count, len(self.ranking.errors)))[0]
        return float(-2 * np.log(white.diagonal()).sum())

    def forecast(self, rows: Array) -> tuple[Array, Array]:
        """Return the means and standard errors for the steps that the regressors' `rows` span."""
        regression, (coefs, *_, sd) = self.regression, self._solution
        # statsmodels' filter is accurate only near unit scale. The regression is added after it.
        errors = regression.y - self.slopes[0] @ regression.x
        level = np.nanmean(errors) if self.ranking.differences.lags else coefs[0]
        drift = coefs[: self.ranking.constant] * bool(self.ranking.differences.lags) / sd
        model, start = self._arima((errors - level) / sd, None, drift, 1.0)
        ahead = model.filter(start, cov_type="none").get_forecast(rows.shape[1])
        return level + sd * ahead.predicted_mean + self.slopes[0] @ rows, sd * ahead.se_mean

    def _arima(self, y: Any, exog: Any, coefs: Array, sd: float) -> tuple[ARIMA, Array]:
        """Return the model in statsmodels, and its estimates."""
        d, seasonal_d, period = self.ranking.differences
        coefs, variance = coefs.copy(), sd * sd
        trend = ("t" if d + seasonal_d else "c") if self.ranking.constant else "n"
        coefs[: self.ranking.constant] /= period if seasonal_d else 1
        arma = [
            (polynomial * _INSIDE ** np.arange(len(polynomial)))[1:] * (1 if kind == "MA" else -1)
            for kind, polynomial, _ in self.ranking.factors
        ]
        start = np.concatenate([coefs, *arma, [variance]])
        model = ARIMA(y, exog, self.order, self.seasonal_order, trend)
        # The diffuse prior and the filter's tolerance assume unit scale; put them in the data's.
        model.ssm.initial_variance *= variance * max(1, np.nanmax(np.abs(y)) / sd / 100)
        model.ssm.tolerance *= min(variance, 1) ** 2
        model.initialize_default()
        return model, start

    def in_statsmodels(self, index: pd.Index | None, name: str | None) -> Any:
        """Return ARIMA results, starting at the estimates: statsmodels' own start can end worse."""
        regression, (coefs, *_, sd) = self.regression, self._solution
        y: Any = regression.y.copy()
        exog: Any = regression.x.T.copy() if len(regression.x) else None
        if index is not None:
            y = pd.Series(y, index, name=name)
        if exog is not None and (
            index is not None or any(isinstance(n, str) for n in regression.names)
        ):
            y = pd.Series(y, index, name=name)
            exog = pd.DataFrame(
                exog, y.index, [n if isinstance(n, str) else f"x{n}" for n in regression.names]
            )
        model, start = self._arima(y, exog, coefs, sd)
        if (variance := sd * sd) < 1e-10:
            warn(
                f"The innovations are of size {sd:.1g}, where statsmodels' filter loses accuracy. "
                "The estimates are right, but use the selection's own forecast(), or rescale y."
            )
        # The optimiser's fixed step sizes can only do harm at such scales.
        return _polished(model, start) if 1e-6 < variance < 1e6 else model.smooth(start)


def _polished(model: ARIMA, start: Array) -> Any:
    # With many regressors the optimiser would spend minutes to gain nothing.
    rounds = 500 if len(start) < 10 else 3
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        results = model.fit(start_params=start, method_kwargs={"maxiter": rounds})
    if reported_failure(results):
        # Started at the optimum, the line search finds nothing and calls that a failure.
        if is_at_optimum(Parameters(model, results.params)):
            results.mle_retvals.update(converged=True, warnflag=0)
        elif rounds < 500:
            return model.fit(start_params=results.params, method_kwargs={"maxiter": 500})
        else:
            warnings.warn(UNCONVERGED, ConvergenceWarning, stacklevel=4)
    return results
