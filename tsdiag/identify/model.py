"""`Model`: the recommended model with its estimates, its residuals, and its form in statsmodels."""

import warnings
from functools import cached_property
from typing import Any, NamedTuple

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

_ROOT_SHRINKAGE = 0.999  # scales the inverse roots, as statsmodels cannot start on the unit circle


class _GLS(NamedTuple):
    coefs: Array  # of the constant, if any, and the regressors
    tvalues: Array
    innovations: Array
    whitened_design: Array
    sd: float


class Model:
    """The candidate that a ranking recommends, with its regression estimated by GLS."""

    def __init__(self, ranking: Ranking) -> None:
        self.ranking, self.regression = ranking, ranking.regression
        self.order, self.seasonal_order = ranking.order, ranking.seasonal_order

    def whitened(self, rows: Array) -> tuple[Array, float]:
        """Whiten rows that are differenced already; also return the log-determinant."""
        ar, ma, sar, sma = (spread(f.polynomial, f.stride) for f in self.ranking.factors)
        white, logdet = whiten_rows(rows, np.convolve(ar, sar)[None], np.convolve(ma, sma)[None])
        return white[:, 0], float(logdet[0])

    @cached_property
    def _gls(self) -> _GLS:
        y, design = self.regression.design(self.ranking.differences, self.ranking.constant)
        factor, gaps = safe_factor(np.abs(y).max()), self.regression.gaps
        white = self.whitened(np.vstack([y * factor, design]))[0]
        y, design = white[0], white[1:]
        inverse = solve_normal(design @ design.T, np.eye(len(design)))
        coefs = inverse @ (design @ y)
        innovations, k = y - coefs @ design, len(design) - gaps
        sd = np.sqrt(innovations @ innovations / (len(y) - gaps))
        tvalues = coefs / (sd * np.sqrt(np.abs(inverse.diagonal())))
        return _GLS(coefs[:k] / factor, tvalues[:k], innovations / factor, design, sd / factor)

    @property
    def slopes(self) -> tuple[Array, Array]:
        """The coefficients of the regressors, and their t statistics."""
        first = int(self.ranking.constant)
        return self._gls.coefs[first:], self._gls.tvalues[first:]

    def residuals(self) -> Record:
        """Return the innovations, in the units of the series."""
        factors, lags = self.ranking.factors, self.ranking.differences.lags
        terms = (t for _, p, stride in factors for t in arma_term(p, range(1, len(p)), stride))
        y, lost, design = self.regression.y, sum(lags), self._gls.whitened_design
        values = np.where(np.isnan(y[lost:]), np.nan, self._gls.innovations)
        source = Source(*whitening_filter(factors, lags), y, start=lost, dropped=lost)
        estimation = Estimation(Arma(tuple(terms)), Mean(design if len(design) else None))
        return Record.read(values, estimation, Description("ARIMA", "residuals"), source)

    def conditional_bic(self, skipped: int) -> float:
        """Return the BIC of the later values, given the first `skipped` of the differenced ones."""
        errors, constant = self.ranking.errors, self.ranking.differences.has_constant
        factor = safe_factor(np.abs(errors).max())
        (white, ones), logdet = self.whitened(np.vstack([errors * factor, np.ones(len(errors))]))
        if constant:
            white = white - ones * (white @ ones) / (ones @ ones)
        if skipped:
            # At its own time, a whitened pulse is 1 / (standard deviation of the prediction error).
            pulses = self.whitened(np.eye(skipped, len(errors)))[0]
            logdet += 2 * np.log(pulses.diagonal()).sum()
        n, k = len(white) - skipped, sum(self.order[::2] + self.seasonal_order[::2]) + constant
        log_variance = np.log(np.mean(white[skipped:] ** 2)) - 2 * np.log(factor)
        return float(n * log_variance + logdet + k * np.log(n))

    def forecast(self, rows: Array) -> tuple[Array, Array]:
        """Return the means and standard errors for the steps that the regressors' `rows` span."""
        regression, coefs, sd = self.regression, self._gls.coefs, self._gls.sd
        # statsmodels' filter is accurate only near unit scale, so it gets the standardised errors.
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
            (p * _ROOT_SHRINKAGE ** np.arange(len(p)))[1:] * (1 if kind == "MA" else -1)
            for kind, p, _ in self.ranking.factors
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
        regression, sd = self.regression, self._gls.sd
        y: Any = regression.y.copy()
        exog: Any = regression.x.T.copy() if len(regression.x) else None
        if index is not None or any(isinstance(n, str) for n in regression.names):
            y = pd.Series(y, index, name=name)
            columns = [n if isinstance(n, str) else f"x{n}" for n in regression.names]
            exog = None if exog is None else pd.DataFrame(exog, y.index, columns)
        model, start = self._arima(y, exog, self._gls.coefs, sd)
        if (variance := sd * sd) < 1e-10:
            warn(
                f"The innovations are of size {sd:.1g}, where statsmodels' filter loses accuracy. "
                "The estimates are right, but use the selection's own forecast(), or rescale y."
            )
        # The optimiser's step sizes are fixed, so far from unit scale it would spoil the estimates.
        return _optimised(model, start) if 1e-6 < variance < 1e6 else model.smooth(start)


def _optimised(model: ARIMA, start: Array) -> Any:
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
