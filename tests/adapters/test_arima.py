"""Every kind of ARIMA and SARIMAX result gives the right residuals and model_df."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

import tsdiag
from simulators import processes
from tests.helpers import has_note, numbers, rng, white
from tsdiag.adapters import to_residuals
from tsdiag.core.kernels.arma_regression import whiten
from tsdiag.core.notes import Code

Y = processes.airline(rng(), 120)
X = rng(1).standard_normal((120, 2))
STATIONARY = processes.arma(rng(2), 120, (0.6,), (0.3,))
ORDERS = {"order": (1, 1, 1), "seasonal_order": (0, 1, 1, 12)}
PARAMS = [0.3, -0.5, -0.6, 1.0]


def exact_innovations(y):
    """From the differenced series, by a Cholesky factor and with no Kalman filter."""
    ma = np.convolve([1, -0.5], np.r_[1, np.zeros(11), -0.6])
    return whiten(np.diff(y[12:] - y[:-12]), np.array([[1, -0.3]]), ma[None]).innovations[0]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"use_exact_diffuse": True},
        {"simple_differencing": True},
        {"concentrate_scale": True},
        {"simple_differencing": True, "hamilton_representation": True},
    ],
    ids=str,
)
@pytest.mark.parametrize("low_memory", [False, True])
def test_variants_give_the_exact_innovations(options, low_memory):
    model = SARIMAX(Y + 1e4, **ORDERS, **options)
    residuals = to_residuals(model.filter(PARAMS[: model.k_params], low_memory=low_memory))
    expected = exact_innovations(Y)
    assert (residuals.nobs, residuals.model_df, residuals.period) == (107, 3, 12)
    assert_allclose(residuals.values / residuals.values.std(), expected / expected.std(), atol=1e-7)


@pytest.mark.parametrize("scale", [1e-9, 1e7, 1e-100, 1e100])
def test_the_report_does_not_depend_on_units(scale):
    y = np.where(np.arange(120) == 50, np.nan, Y)
    a, b = (
        ARIMA((y + 100) * s, X, **ORDERS)
        .filter([0.1 * s, -0.2 * s, *PARAMS[:3], s * s], cov_type="none")
        .test_autocorr()
        for s in (1, scale)
    )
    assert_allclose(numbers(a), numbers(b), rtol=1e-7)
    assert str(a) == str(b)


@pytest.mark.slow
def test_a_high_level_spoils_statsmodels_test_and_its_fit():
    fits = [
        ARIMA(1e7 + 1e5 * y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).filter(
            [-0.4, -0.56, 1e10]
        )
        for y in processes.airline(rng(), count=20)
    ]
    assert (
        np.mean([f.test_serial_correlation("ljungbox", lags=24)[0, 1, -1] < 0.05 for f in fits])
        > 0.9
    )
    assert sum(f.test_autocorr().reject for f in fits) <= 4
    assert has_note(fits[0].model.fit().test_autocorr(), Code.BAD_SCALE)
    assert has_note(ARIMA(1e-9 * STATIONARY, order=(1, 0, 1)).fit().test_autocorr(), Code.BAD_SCALE)
    assert not has_note(ARIMA(Y + 100, **ORDERS).fit().test_autocorr(), Code.BAD_SCALE)


@pytest.mark.parametrize(
    ("order", "options"),
    [
        ((1, 0, 1), {"method": "innovations_mle"}),
        ((1, 0, 1), {"method": "hannan_rissanen"}),
        ((2, 0, 0), {"method": "burg"}),
        ((2, 0, 0), {"method": "yule_walker"}),
        ((0, 0, 2), {"method": "innovations"}),
        ((1, 0, 1), {"gls": True}),
        ((1, 1, 1), {"low_memory": True}),
    ],
)
def test_fit_methods(order, options):
    fit = ARIMA(STATIONARY, order=order).fit(**options)
    residuals = to_residuals(fit)
    assert residuals.model_df == 2
    assert_allclose(residuals.values, fit.standardized_forecasts_error[0, order[1] :], atol=1e-4)


def test_only_free_arma_parameters_count():
    exog = pd.DataFrame(X, columns=["ar.L9", "x"])
    model = ARIMA(pd.Series(STATIONARY), exog, order=([1, 3], 0, 1), trend="c")
    report = model.fit_constrained({"ma.L1": 0.3}).test_autocorr(method="bootstrap", n_resamples=49)
    assert report.model_df == 2
    fit = SARIMAX(
        STATIONARY,
        X,
        order=([1, 0, 1], 0, 0),
        seasonal_order=([0, 1], 0, 0, 4),
        trend="ct",
        measurement_error=True,
    ).fit(disp=0)
    estimation = to_residuals(fit).estimation
    assert [term.lags for term in estimation.dynamics.terms] == [(1, 3), (8,)]
    assert_allclose(estimation.dynamics.terms[0].denominator, fit.polynomial_ar)
    assert len(estimation.regressors) == 3
    fixed = ARIMA(STATIONARY, order=(2, 0, 0), trend="n", enforce_stationarity=False)
    with fixed.fix_params({"ar.L2": 0.1}):
        fit = fixed.fit(method="hannan_rissanen")
    assert fit.test_autocorr().model_df == 1


def test_later_use_of_the_model_changes_nothing():
    fit = ARIMA(Y, **ORDERS).filter(PARAMS)
    before = numbers(fit.test_autocorr())
    fit.model.filter([-0.8, 0.1, 0.2, 50.0])
    assert_allclose(numbers(fit.test_autocorr()), before)


def test_gaps_are_not_zeros_even_in_the_start_up():
    y = np.where(np.isin(np.arange(120), [2, 60]), np.nan, Y)
    for low_memory in (False, True):
        residuals = to_residuals(ARIMA(y, **ORDERS).filter(PARAMS, low_memory=low_memory))
        assert (np.flatnonzero(np.isnan(residuals.values)) + 13).tolist() == [14, 60]
        assert (residuals.nobs, residuals.source.dropped) == (105, 13)
    leading = to_residuals(ARIMA(np.r_[[np.nan] * 5, Y], **ORDERS).filter(PARAMS))
    assert_allclose(leading.values, exact_innovations(Y), atol=1e-7)


@pytest.mark.parametrize("size", [1, 1e-8, 1e8])
def test_a_step_dummy_in_the_state(size):
    step = (np.arange(120) >= 60) * 1.0
    model = SARIMAX(STATIONARY + 50 * step, size * step, order=(1, 0, 1), mle_regression=False)
    values = to_residuals(model.filter([0.6, 0.3, 1.0])).values
    assert np.flatnonzero(np.isnan(values)).tolist() == [60]
    assert np.nanmax(np.abs(values)) < 4


def test_unenforced_stationarity():
    fit = SARIMAX(Y, **ORDERS, enforce_stationarity=False, enforce_invertibility=False).filter(
        PARAMS
    )
    enforced = SARIMAX(Y, **ORDERS).filter(PARAMS)
    assert_allclose(
        to_residuals(fit).values[-100:], to_residuals(enforced).values[-100:], atol=1e-7
    )
    assert to_residuals(fit).nobs == to_residuals(enforced).nobs
    options = {"order": (2, 0, 1), "trend": "c"}
    with_mean = [
        to_residuals(
            SARIMAX(STATIONARY + 5, **options, enforce_stationarity=on).filter(
                [2, 0.5, 0.1, 0.3, 1]
            )
        )
        for on in (False, True)
    ]
    assert_allclose(with_mean[0].values, with_mean[1].values, atol=1e-7)
    explosive = SARIMAX(STATIONARY, order=(1, 0, 1), enforce_stationarity=False).filter(
        [1.05, 2.0, 1.0]
    )
    assert explosive.test_autocorr(method="bootstrap").to_frame().pvalue.notna().all()


def test_life_cycle():
    first = ARIMA(Y[:70], **ORDERS).smooth(PARAMS)
    whole = exact_innovations(Y)
    for later in (
        first.append(Y[70:]),
        first.apply(Y),
        first.apply(Y, copy_initialization=True),
        pickle.loads(pickle.dumps(first.apply(Y))),
    ):
        residuals = to_residuals(later)
        assert_allclose(residuals.values, whole, atol=1e-7)
        assert residuals.model_df == 3 and has_note(residuals, Code.OTHER_DATA)
    extended = to_residuals(first.extend(Y[70:]))
    assert_allclose(extended.values, whole[-50:], atol=1e-4)
    assert extended.model_df == 0


def test_doubtful_fits_earn_notes():
    stopped = ARIMA(Y, **ORDERS).fit(method_kwargs={"maxiter": 1})
    assert has_note(stopped.test_autocorr(), Code.NOT_CONVERGED)
    model = ARIMA(white(), order=(1, 0, 1), trend="n")
    assert has_note(model.filter([0.5, -0.48, 1]).test_autocorr(), Code.CANCELLING_ROOTS)
    assert has_note(model.filter([0.2, -0.999, 1]).test_autocorr(), Code.OVERDIFFERENCED)
    assert not model.filter([0.2, 0.3, 1]).test_autocorr("ljung_box").notes


def test_a_model_on_disordered_dates_warns():
    dates = pd.date_range("2000", periods=120, freq="MS")
    fit = ARIMA(pd.Series(STATIONARY, dates[::-1]), order=(1, 0, 0)).fit()
    with pytest.warns(tsdiag.DiagnosticWarning, match="backwards"):
        fit.test_autocorr()


def python(code, *arguments):
    subprocess.run([sys.executable, "-c", code, *arguments], check=True)


@pytest.mark.slow
def test_the_method_reaches_earlier_fits_and_imports_nothing_optional():
    python(
        "import sys; from statsmodels.tsa.arima.model import ARIMA\n"
        "fit = ARIMA([i * i % 17 for i in range(40)]).fit()\n"
        "import tsdiag\n"
        "assert 'test_autocorr' in dir(fit) and fit.test_autocorr().nobs == 40\n"
        "assert not {'matplotlib', 'tqdm', 'dask', 'arch', 'pmdarima'} & set(sys.modules)"
    )


@pytest.mark.slow
def test_a_tested_fit_unpickles_without_tsdiag(tmp_path):
    fit = ARIMA(STATIONARY, order=(1, 0, 1)).fit()
    fit.test_autocorr()
    fit.save(tmp_path / "fit.pickle")
    python(
        "import pickle, sys; sys.modules['tsdiag'] = None\n"
        "assert pickle.load(open(sys.argv[1], 'rb')).nobs == 120",
        str(tmp_path / "fit.pickle"),
    )


def test_a_copied_stationary_start_is_not_an_extension():
    first = SARIMAX(STATIONARY[:80], order=(1, 0, 1)).fit(disp=0, cov_type="none")
    assert first.append(STATIONARY[80:], copy_initialization=True).test_autocorr().model_df == 2
    assert first.extend(STATIONARY[80:]).test_autocorr().model_df == 0
