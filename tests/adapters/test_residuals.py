"""Each adapter's residuals and gradient against an independent computation."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, signal, special
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.seasonal import STL

import tsdiag
from simulators import families, processes
from simulators.case import Case
from tests.helpers import has_note, rng, white
from tsdiag.adapters import to_residuals, vector
from tsdiag.adapters.accessor import Fit
from tsdiag.core.engine.batch import batch_of
from tsdiag.core.fit.estimation import Estimation
from tsdiag.core.kernels.stl import Loess, SeasonalSmoother
from tsdiag.core.notes import Code


def by_cholesky(y, covariance):
    return linalg.solve_triangular(np.linalg.cholesky(covariance), y, lower=True)


def recursive(y, x, first):
    """Standardised errors of predicting each value by least squares on those before."""
    errors = []
    for t in range(first, len(y)):
        solution = np.linalg.lstsq(x[:t].T, x[t], rcond=None)[0]
        errors.append((y[t] - solution @ y[:t]) / np.sqrt(1 + solution @ solution))
    return np.array(errors)


def least_squares(y, *columns):
    x = np.column_stack([np.ones(len(y)), *columns])
    return y - x @ np.linalg.lstsq(x, y, rcond=None)[0]


def ar1_errors(u, phi):
    return np.r_[u[0] * np.sqrt(1 - phi**2), u[1:] - phi * u[:-1]]


def ma1_errors(x, theta):
    return by_cholesky(x, linalg.toeplitz(np.r_[1 + theta**2, theta, np.zeros(len(x) - 2)]))


def smoothed(y, alpha, level):
    errors = []
    for value in y:
        errors.append(value - level)
        level += alpha * errors[-1]
    return np.array(errors)


def local_level(y, noise, level):
    covariance = linalg.toeplitz(np.r_[2 * noise + level, -noise, np.zeros(len(y) - 3)])
    return by_cholesky(np.diff(y), covariance)


def ar1_and_noise(y, noise, shock, phi):
    covariance = linalg.toeplitz(shock / (1 - phi**2) * phi ** np.arange(len(y))) + noise * np.eye(
        len(y)
    )
    return recursive(by_cholesky(y, covariance), by_cholesky(np.ones((len(y), 1)), covariance), 1)


def vector_ma1(fit, y):
    n, theta, sigma = len(y), fit.coefficient_matrices_vma[0], fit.model["state_cov"]
    mixing = np.kron(np.eye(n, n + 1, 1), np.eye(2)) + np.kron(np.eye(n, n + 1), theta)
    covariance = mixing @ np.kron(np.eye(n + 1), sigma) @ mixing.T
    errors = by_cholesky((y - fit.params[:2]).ravel(), covariance).reshape(n, 2)
    return errors @ np.linalg.cholesky(sigma).T


def stl_adjusted(fit):
    return fit.result.observed - fit.result.seasonal


def arch_errors(fit):
    (const, phi, slope, *_), y = fit.params, np.asarray(fit.model.y)
    errors = y[1:] - const - phi * y[:-1] - slope * fit.model.x[1:, 0]
    return errors / fit.conditional_volatility[1:]


def y_of(fit):
    return np.squeeze(fit.model.endog)


def on_lags(fit):
    y, x = y_of(fit), np.asarray(fit.model.data.orig_exog)
    return least_squares(y[1:], y[:-1], x[1:], x[:-1])


INDEPENDENT = {
    "ols": lambda f: least_squares(y_of(f)),
    "wls": lambda f: (
        (y_of(f) - np.average(y_of(f), weights=f.model.weights)) * f.model.weights**0.5
    ),
    "gls": lambda f: by_cholesky(y_of(f) - f.params[0], f.model.sigma),
    "glsar": lambda f: ar1_errors(y_of(f) - f.params[0], f.model.rho[0])[1:],
    "autoreg": lambda f: least_squares(y_of(f)[1:], y_of(f)[:-1]),
    "ardl": on_lags,
    "uecm": on_lags,
    "var": lambda f: least_squares(y_of(f)[1:], y_of(f)[:-1]),
    "recursive_ls": lambda f: recursive(y_of(f), f.model.exog, 1),
    "stl": lambda f: least_squares(stl_adjusted(f)[1:], stl_adjusted(f)[:-1]),
    "robust_stl": lambda f: least_squares(stl_adjusted(f)[1:], stl_adjusted(f)[:-1]),
    "stl_arima": lambda f: ma1_errors(
        np.diff(stl_adjusted(f)) - f.model_result.params[0], f.model_result.params[1]
    ),
    "arima": lambda f: ar1_errors(y_of(f) - f.params[0], f.params[1]),
    "sarimax": lambda f: ma1_errors(np.diff(y_of(f)), f.params[0]),
    "ets": lambda f: smoothed(y_of(f), *f.params),
    "holt_winters": lambda f: smoothed(
        y_of(f), f.params["smoothing_level"], f.params["initial_level"]
    ),
    "state_space_smoothing": lambda f: smoothed(y_of(f), *f.params),
    "components": lambda f: local_level(y_of(f), *f.params),
    "components_ar": lambda f: ar1_and_noise(y_of(f), *f.params),
    "varma": lambda f: vector_ma1(f, y_of(f)),
    "pmdarima": lambda f: ar1_errors(
        y_of(f.arima_res_) - f.params()[0] / (1 - f.params()[1]), f.params()[1]
    ),
    "statsforecast": lambda f: ma1_errors(np.diff(f.model_["x"]), f.model_["coef"]["ma1"]),
    "arch": arch_errors,
}


@pytest.mark.parametrize("name", INDEPENDENT)
def test_residuals(name):
    if name in families.PEERS:
        pytest.importorskip(families.PEERS[name])
    fit = getattr(families, name)(Case(rng(), "plain", "normal", 72))
    ours, theirs = to_residuals(fit).values, INDEPENDENT[name](fit)
    assert_allclose(ours / ours.std(), theirs / theirs.std(), atol=1e-5)


@pytest.mark.parametrize("level", [100, 1e8])
@pytest.mark.parametrize(("period", "harmonics"), [(365.25, 3), (52.18, 4), (168, 3)])
def test_slow_cycles_in_the_state(period, harmonics, level):
    angles = 2 * np.pi * np.outer(np.arange(700), np.arange(1, harmonics + 1)) / period
    x = np.c_[np.ones(700), np.sin(angles), np.cos(angles)]
    y = 5 * x[:, 1] + white(700)
    cycle = {"freq_seasonal": [{"period": period, "harmonics": harmonics}]}
    models = [
        sm.tsa.UnobservedComponents(
            level + y, "dconstant", **cycle, stochastic_freq_seasonal=[False]
        ),
        sm.tsa.SARIMAX(level + y, x, (0, 0, 0), mle_regression=False),
    ]
    for model in models:
        values = to_residuals(model.filter([1.0])).values
        assert len(values) == 700 - x.shape[1] and np.abs(values).max() < 5
        assert_allclose(values[-500:], recursive(y, x, 200), atol=0.01)


def test_a_wrong_model_of_co2_does_not_pass():
    co2 = sm.datasets.co2.load_pandas().data.co2["1985":]
    cycle = [{"period": 52.18, "harmonics": 4}]
    model = sm.tsa.UnobservedComponents(
        co2, "dtrend", freq_seasonal=cycle, stochastic_freq_seasonal=[False]
    )
    assert model.filter([0.4]).test_autocorr().pvalue < 1e-10


@pytest.mark.parametrize("remove_bias", [False, True])
def test_holt_winters_is_tested_on_the_scale_of_its_fit(remove_bias):
    logs = 3 + 0.03 * np.arange(120) + 0.05 * white().cumsum() + 0.05 * white(120, 1)
    for power in (0.0, 0.5):
        y = special.inv_boxcox(logs, power)
        fit = sm.tsa.ExponentialSmoothing(y, "add", use_boxcox=power).fit(remove_bias=remove_bias)
        direct = sm.tsa.ExponentialSmoothing(logs, "add").fit()
        assert_allclose(to_residuals(fit).values, direct.resid, atol=1e-3)


def test_glsar_counts_rho_only_once_it_is_estimated():
    y, x = processes.arma(rng(), 150, (0.8,)), sm.add_constant(white(150, 1))
    once, twice = (sm.GLSAR(y, x, 1).iterative_fit(i).test_autocorr() for i in (1, 2))
    assert (once.model_df, once.reject, twice.model_df) == (0, True, 1)


@pytest.mark.parametrize(("n", "period", "degree"), [(100, 12, 1), (61, 7, 0), (300, 52, 1)])
def test_stl_equals_statsmodels(n, period, degree):
    y = rng().standard_normal((2, n))
    config = STL(y[0], period, seasonal_deg=degree).config
    windows = [Loess(config[k], config[f"{k}_deg"]) for k in ("seasonal", "trend", "low_pass")]
    jumps = {f"{k}_jump": max(1, min(config[k], y.shape[1]) // 10) for k in ("trend", "low_pass")}
    expected = [STL(row, period, seasonal_deg=degree, **jumps).fit().seasonal for row in y]
    assert_allclose(SeasonalSmoother(period, *windows, 5)(y), expected, atol=1e-9)
    y[0, 40] = 30
    robust = SeasonalSmoother(period, *windows, 4, robust=True)(y[0])
    assert abs(robust[40]) < abs(SeasonalSmoother(period, *windows, 4)(y[0])[40]) / 2


def test_the_gradient_of_components_spans_finite_differences():
    y = processes.arma(rng(), 600, (0.7,)) + white(600, 1) + 0.3 * white(600, 2).cumsum()
    model, params = (
        sm.tsa.UnobservedComponents(y, "llevel", autoregressive=1),
        np.array([1, 0.1, 1, 0.7]),
    )
    fit = model.filter(params)
    gradient = batch_of(to_residuals(fit)).model.observed_gradient[:, 100:]
    assert len(gradient) == 4  # a constant, and all but the scale of the three variances
    for step in 1e-6 * np.eye(4):
        change = (model.filter(params + step).resid - fit.resid)[101:]
        assert least_squares(change, *gradient).std() < 0.01 * change.std()


def test_the_regressors_and_initial_states_of_a_state_space_model_are_refitted():
    case = Case(rng(), "fourier", "normal", 72)
    design = batch_of(to_residuals(families.components_ar(case))).model
    assert len(design.fixed) >= 7
    assert np.linalg.norm(design.fixed @ case.x[1:]) > 0.9 * np.linalg.norm(case.x)
    assert len(batch_of(to_residuals(families.state_space_smoothing(case))).model.fixed) >= 12


def test_a_variance_at_zero_is_not_refitted():
    model = sm.tsa.UnobservedComponents(white(), "llevel")
    assert [to_residuals(model.filter([1, v])).estimation.dynamics.order for v in (1e-12, 0.1)] == [
        0,
        1,
    ]


@pytest.mark.parametrize("method", ["model", "robust", "wild", "rwb"])
def test_the_joint_refit_of_a_var_equals_its_own(method):
    fit = sm.tsa.VARMAX(processes.var1(rng(), 150, count=1)[0] @ [[1, 0], [3, 9]]).fit(disp=0)
    own, root = to_residuals(fit), np.linalg.cholesky(fit.filter_results.state_cov[..., 0])
    joint = own._replace(
        estimation=Estimation(vector._jointly(Fit.of(fit, fit._results), root, False))
    )
    a, b = (tsdiag.mahdi_mcleod(r, 5, method=method, rng=0).pvalue for r in (own, joint))
    assert a == pytest.approx(b, abs=0.003)


def test_arch_counts_and_refits_its_mean():
    arch = pytest.importorskip("arch")
    x = processes.arma(rng(), 400, (0.95,))
    y = signal.lfilter([1], [1, -0.5], x + white(400, 1))
    assert (
        tsdiag.test_autocorr(arch.arch_model(y, mean="HAR", lags=3).fit(disp="off")).model_df == 3
    )
    fit = arch.arch_model(y, x[:, None], "ARX", 1, "Constant").fit(disp="off")
    twin = sm.tsa.AutoReg(y, 1, exog=x).fit()
    assert tsdiag.test_autocorr(fit).pvalue == pytest.approx(twin.test_autocorr().pvalue, abs=1e-3)
    a, b = (tsdiag.ljung_box(f, method="wild", rng=0).null_distribution for f in (fit, twin))
    assert_allclose(a, b, rtol=1e-2)


def test_a_resampled_verdict_on_garch_finds_a_wrong_mean():
    pytest.importorskip("arch")
    wrong = families.arch(Case(rng(), "dummies", "exponential", 240, wrong=True))
    assert tsdiag.test_autocorr(wrong, period=12).reject


def test_statsforecast_at_a_high_level_and_its_convergence():
    models = pytest.importorskip("statsforecast.models")
    y = processes.airline(rng())
    low, high = (
        models.ARIMA((0, 1, 1), 12, (0, 1, 1), fixed={"ma1": -0.4, "sma1": -0.5}).fit(y + level)
        for level in (0, 1e8)
    )
    assert_allclose(to_residuals(high).values, to_residuals(low).values, atol=1e-3)
    fit = models.ARIMA((1, 0, 1)).fit(processes.arma(rng(), 150, (0.6,), (0.3,)))
    fit.model_["code"] = 2
    assert not has_note(tsdiag.test_autocorr(fit), Code.NOT_CONVERGED)
    fit.model_["coef"]["ar1"] = 0.0
    assert has_note(tsdiag.test_autocorr(fit), Code.NOT_CONVERGED)


def test_an_updated_pmdarima_model_has_converged():
    pm = pytest.importorskip("pmdarima")
    y = processes.arma(rng(), 160, (0.6,), (0.3,))
    assert not has_note(
        tsdiag.test_autocorr(pm.ARIMA((1, 0, 1)).fit(y[:158]).update(y[158:])), Code.NOT_CONVERGED
    )


def test_the_fit_of_a_selection_raises_no_false_alarm():
    for y, period in [
        *((0.01 * y, 1) for y in processes.arma(rng(), 150, (0.6,), count=6)),
        *((5 + 0.037 * y, 12) for y in processes.airline(rng(), count=2)),
    ]:
        with warnings.catch_warnings(action="error", category=ConvergenceWarning):
            fit = tsdiag.identify_order(y, period=period, max_p=1, max_q=1).fit()
        assert not has_note(fit.test_autocorr(), Code.NOT_CONVERGED)
