"""statsmodels' ARIMA and SARIMAX."""

from typing import Any

import numpy as np

from tsdiag.adapters import arma
from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.convergence import at_own_optimum, with_efficiency_note
from tsdiag.adapters.innovations import clean_innovations, from_stationary_start
from tsdiag.adapters.recursive import full_sample
from tsdiag.core.engine.batch import batch_of
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.estimation import Estimation, Mean, ZeroMean
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.roots import Factor, multiplied, root_notes, whitening_filter
from tsdiag.core.fit.source import Terms
from tsdiag.core.kernels.filters import differenced
from tsdiag.core.kernels.likelihood import standardised_errors
from tsdiag.core.kernels.regression import orthonormal_rows, project_out
from tsdiag.core.typing import Array

_ZERO_MEAN = ZeroMean()


def adapt(fit: Fit) -> Record:
    model = fit.model
    dynamics = _dynamics(fit)
    differences = [1] * model.k_diff + [model.seasonal_periods] * model.k_seasonal_diff
    special = _special_option(model)
    is_plain = model.enforce_stationarity and not (special or model.hamilton_representation)
    innovations = clean_innovations(fit, differences if is_plain else ())
    if not model.enforce_stationarity:
        first = model._k_states_diff  # noqa: SLF001 - the layout of the state is not public
        last = model.k_states - model.k_exog * model.state_regression
        innovations = from_stationary_start(innovations, slice(first, last))
    if innovations.out_of_sample:
        estimation = Estimation()
    else:
        has_mean = model.exog is not None or model.k_trend > 0
        count = len(innovations.values)
        mean = Mean(_regressors(model, dynamics, differences, count)) if has_mean else _ZERO_MEAN
        estimation = Estimation(dynamics, mean)
    label = arma.label(model.order, model.seasonal_order)
    description = Description(label, "standardised innovations", "free ARMA parameters")
    record = innovations.as_record(
        description,
        estimation,
        root_notes(dynamics.factors),
        period=model.seasonal_periods,
        whitening=whitening_filter(dynamics.factors, differences),
    )
    record = with_efficiency_note(record, fit.results, fit.parameters)
    is_estimated = hasattr(fit.results, "mle_retvals") and not innovations.out_of_sample
    skips_values = len(record.values) > model.nobs - fit.results.loglikelihood_burn
    if is_estimated and skips_values and not model.enforce_stationarity:
        record = at_own_optimum(record)
    if model.state_regression and not innovations.out_of_sample:
        record = _with_full_sample(record, model, dynamics, differences)
    if special:
        return record.with_source(without_terms=special)
    if innovations.out_of_sample:
        return record
    return record.with_source(terms=_terms(fit, dynamics.factors, differences))


def _special_option(model: Any) -> str:
    """Name the option that makes a model more than a regression with ARIMA errors, if any."""
    options = {
        "measurement_error=True": model.measurement_error,
        "time_varying_regression=True": model.time_varying_regression,
        "mle_regression=False": model.state_regression,
        "simple_differencing=True": model.simple_differencing,
    }
    return next((option for option, is_set in options.items() if is_set), "")


def _with_full_sample(
    record: Record, model: Any, dynamics: arma.SeasonalArma, differences: list[int]
) -> Record:
    """Resample sparse values about the final coefficients: running estimates blur their zeros."""
    rows = np.vstack([model.endog.T, np.asarray(model.exog, float).T])
    is_regression = not (model.time_varying_regression or model.measurement_error)
    if not (is_regression and model.enforce_stationarity) or np.isnan(rows).any():
        return record
    rows = differenced(rows, () if model.simple_differencing else differences)
    rows = np.vstack([rows, _trend(model)[:, -rows.shape[1] :]])
    ar, ma = multiplied(dynamics.factors)
    white = standardised_errors(rows, ar[None], ma[None])[0][:, 0]
    if not np.isfinite(white).all():
        return record
    errors = project_out(white[0], orthonormal_rows(white[1:]))
    estimation = Estimation(dynamics, Mean(white[1:]))
    full = full_sample(record, errors, estimation)
    return record.with_representation(full) if batch_of(full).sparse else record


def _trend(model: Any) -> Array:
    has_trend = model._k_trend  # noqa: SLF001 - k_trend also counts that which ARIMA puts in exog
    return model._trend_data.T if has_trend else np.empty((0, model.nobs))  # noqa: SLF001


def _terms(fit: Fit, factors: list[Factor], differences: list[int]) -> Terms:
    """ARIMA's trend comes first in its exog. That of SARIMAX enters the differenced equation."""
    model, in_exog = fit.model, getattr(fit.model, "_spec_arima", None)
    spec = in_exog or model._spec  # noqa: SLF001 - the trend's terms are not public
    trend = tuple(int(power) + len(differences) * (not in_exog) for power in spec.trend_terms)
    exog = None if model.exog is None else model.exog[:, len(trend) * bool(in_exog) :]
    if trend and spec.trend_offset != 1:
        # Counted from another origin, a power of time has all the lower ones in it.
        trend = tuple(range(len(differences), max(trend) + 1))
    return fit.terms(exog, factors=factors, differences=differences, trend=trend)


def _dynamics(fit: Fit) -> arma.SeasonalArma:
    # Read the parameters by position: the results' own polynomials share memory with the model,
    # and a regressor may be named like an ARMA term.
    model, params = fit.model, np.asarray(fit.results.params).tolist()
    spec = model._spec  # noqa: SLF001 - the lags are not public
    lags = spec.ar_lags, spec.ma_lags, spec.seasonal_ar_lags, spec.seasonal_ma_lags
    # Only variances come after the ARMA coefficients.
    variances = model.k_exog * (model.state_regression and model.time_varying_regression)
    variances += model.measurement_error + (model.state_error and not model.concentrate_scale)
    start = len(params) - variances - sum(map(len, lags))
    is_free = fit.is_free.tolist()
    return arma.seasonal_arma(lags, model.seasonal_periods, params[start:], is_free[start:])


def _regressors(
    model: Any, dynamics: arma.SeasonalArma, differences: list[int], count: int
) -> Array | None:
    """Return them as they enter the last `count` innovations."""
    parts = []
    in_exog = getattr(model, "_spec_arima", None)
    is_constant = in_exog and list(in_exog.trend_terms) == [0] and model.exog.shape[1] == 1
    if model.exog is not None and model.mle_regression and not is_constant:
        differences = [] if model.simple_differencing else differences
        exog = np.asarray(model.exog, float).T
        parts.append(arma.filtered_regressors(exog, dynamics.factors, differences))
    if len(trend := _trend(model)):
        # SARIMAX's own trend enters the differenced equation, so only the MA part filters it.
        ma_factors = [factor for factor in dynamics.factors if factor.kind == "MA"]
        parts.append(arma.filtered_regressors(trend, ma_factors, ()))
    return np.vstack(parts)[:, -count:] if any(map(len, parts)) else None
