"""The kernels against closed forms and naive loops."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, signal, stats
from statsmodels.tsa.arima.model import ARIMA

from tests.helpers import naive_acf, rng, white
from tsdiag.core.kernels import jackknife
from tsdiag.core.kernels.arma_regression import whiten
from tsdiag.core.kernels.correlation import lagged_products, pair_correlations, winsorise
from tsdiag.core.kernels.filters import apply_filter, running_median, spread
from tsdiag.core.kernels.likelihood import standardised_errors
from tsdiag.core.kernels.quadform import weighted_chi2_sf
from tsdiag.core.kernels.regression import orthonormal_rows
from tsdiag.core.kernels.toeplitz import durbin_levinson, logdet_increments


@pytest.mark.parametrize("df", [1, 2, 3, 10, 200, 4000])
def test_tail_with_equal_weights_is_chi_square(df):
    p = np.r_[1 - 1e-9, np.linspace(0.999, 0.001, 60), 10.0 ** -np.arange(4, 290, 9)]
    assert_allclose(weighted_chi2_sf(3 * stats.chi2.isf(p, df), np.full(df, 3.0)), p, rtol=1e-6)


def test_tail_with_paired_weights_is_a_sum_of_exponentials():
    weights, x = np.array([2.0, 0.7, 0.01]), np.geomspace(1e-3, 2000, 80)
    exact = sum(
        np.exp(-x / (2 * w)) * np.prod([w / (w - v) for v in weights if v != w]) for w in weights
    )
    assert_allclose(weighted_chi2_sf(x, weights, 2.0), exact, rtol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_tail_against_imhof(seed):
    weights = rng(seed).random(8 + 9 * seed) ** (1 + seed)
    for x in weights.sum() * np.array([0.3, 0.99, 1.01, 2.5]):

        def integrand(u, x=x):
            angle = (np.arctan(weights * u).sum() - x * u) / 2
            return np.sin(angle) / u / np.prod((1 + (weights * u) ** 2) ** 0.25)

        exact = 0.5 + integrate.quad(integrand, 0, 400, limit=4000, epsabs=1e-9)[0] / np.pi
        assert weighted_chi2_sf(x, weights) == pytest.approx(exact, abs=1e-6)


def test_tail_is_positive_and_decreasing_far_out():
    weights = np.array([1, 0.5, 1e-4, 0])
    assert (np.diff(weighted_chi2_sf(np.linspace(0, 1300, 900), weights)) < 0).all()
    tail = weighted_chi2_sf(np.array([0, 1e5, 1e300, np.inf]), weights)
    assert tail[0] == 1 and (tail[1:3] > 0).all() and tail[3] == 0


@pytest.mark.parametrize(("n", "max_lag"), [(30, 29), (20_000, 7), (1500, 600)])
def test_lagged_products(n, max_lag):
    a, b = rng().standard_normal((2, 3, n))
    naive = [[x[j:] @ y[: n - j] for j in range(max_lag + 1)] for x, y in zip(a, b, strict=True)]
    assert_allclose(lagged_products(a, b, max_lag), naive, atol=1e-9)


def test_durbin_levinson_solves_yule_walker():
    r = naive_acf(white().cumsum(), 8)[0]
    naive = [linalg.solve_toeplitz(np.r_[1, r][:j], r[:j])[-1] for j in range(1, 9)]
    assert_allclose(durbin_levinson(np.array([[r, r]]))[0, 1], naive, atol=1e-12)


def test_seasonal_filter():
    x, polynomial = rng().standard_normal((2, 50)), np.array([1, -0.5, 0.2])
    expected = signal.lfilter([1], spread(polynomial, 7), x)
    assert_allclose(apply_filter(np.ones(1), polynomial, x, 7), expected)


def centred_with_gaps(gaps):
    x = rng(3).exponential(size=40)
    x[gaps] = np.nan
    return x, np.nan_to_num(x - np.nanmean(x)), np.isfinite(x) * 1.0


def naive_pairs(x, times, max_lag):
    rows = [[(x[t], x[t - j]) for t in times if t >= j] for j in range(1, max_lag + 1)]
    return [np.corrcoef(np.transpose([p for p in r if np.isfinite(p).all()]))[0, 1] for r in rows]


@pytest.mark.parametrize("gaps", [[], [5, 6, 20]])
def test_jackknives_and_pairs_equal_loops(gaps):
    x, d, present = centred_with_gaps(gaps)
    one = [naive_acf(np.delete(x, t), 4)[0] for t in np.flatnonzero(present)]
    assert_allclose(jackknife.delete_one(d, present, 4), one, atol=1e-12)
    block = [naive_pairs(x, np.r_[:t, t + 3 : 40], 4) for t in range(38)]
    assert_allclose(jackknife.delete_block(d, present, 4, 3), block, atol=1e-12)
    times = rng().integers(40, size=40)
    counts = np.bincount(times, minlength=40) * 1.0
    assert_allclose(pair_correlations(d, present > 0, counts, 4), naive_pairs(x, times, 4))


def test_likelihood_equals_the_kalman_filter():
    y = white(60)
    ar = np.array([[1, -0.5, 0.3, 0.1], [1, 0, 0, 0], [1, -0.9, 0, 0]])
    ma = np.array([[1, 0.4, 0], [1, -1, 0], [1, 2.5, 0.3]])
    model = ARIMA(
        y, order=(3, 0, 2), trend="n", concentrate_scale=True, enforce_invertibility=False
    )
    expected = [-2 * model.loglike(np.r_[-a[1:], m[1:]]) for a, m in zip(ar, ma, strict=True)]
    assert_allclose(whiten(y, ar, ma).deviance(), expected, rtol=1e-8)


@pytest.mark.parametrize("n", [32, 97, 200])
@pytest.mark.parametrize(
    "denominator", [[1, -0.7], [1, -1], [1, -1.2, 0.6], [1, 0.2, 0, -0.3, 0.4]]
)
def test_a_batch_is_filtered_as_scipy_does(n, denominator):
    x = np.random.default_rng(0).standard_normal((40, 1, n))
    before, ours = x.copy(), apply_filter(np.ones(1), np.array(denominator, float), x)
    assert_allclose(ours, signal.lfilter([1], denominator, before), atol=1e-12)
    assert (x == before).all()


@pytest.mark.parametrize("batch", [(), (2,)])
def test_many_lags_give_the_log_determinants_of_few(batch):
    x = np.random.default_rng(0).standard_normal((*batch, 2, 1500)).cumsum(axis=-2)
    x[..., 0, 1:] += 0.5 * x[..., 1, :-1]
    blocks = np.moveaxis(lagged_products(x[..., None, :], x[..., None, :, :], 320), -1, -3) / 1500
    assert_allclose(
        logdet_increments(blocks)[..., :280], logdet_increments(blocks[..., :281, :, :]), atol=1e-10
    )


@pytest.mark.parametrize("n", [9000, 9001])
def test_a_long_series_is_clipped_as_one_in_a_batch(n):
    x = np.random.default_rng(0).exponential(size=n)
    assert (winsorise(x, None, 0.03) == winsorise(np.array([x, x]), None, 0.03)[0]).all()


@pytest.mark.parametrize(("nudge", "rank"), [(0, 61), (1e-6, 62), (1, 62)])
def test_a_basis_of_many_dummies_keeps_a_nearly_dependent_row(nudge, rank):
    t = np.arange(300)
    design = np.vstack([np.eye(60)[t % 60].T, 1e8 * t, 1 + nudge * np.sin(t)])
    basis = orthonormal_rows(design)
    assert_allclose(basis @ basis.T, np.eye(rank), atol=1e-11)
    scaled = design / design.max(axis=1, keepdims=True)
    assert_allclose(scaled @ basis.T @ basis, scaled, atol=1e-11)


def test_running_median():
    x = rng().integers(9, size=60) * 1.0
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(x, 2, "reflect"), 5)
    assert_allclose(running_median(x), np.median(windows, axis=1))


def test_a_model_without_a_covariance_does_not_spoil_the_others():
    x, ar, ma = white(50)[None], np.array([[1, -0.5], [1, -1.5], [1, 0.3]]), np.ones((3, 1))
    errors, spreads = standardised_errors(x, ar, ma)
    assert np.isnan(spreads[1]).all()
    assert_allclose(errors[0, 2, 1:], x[0, 1:] + 0.3 * x[0, :-1])


@pytest.mark.parametrize(("terms", "order", "n"), [(1, 0, 9), (3, 0, 2), (1, 2, 50), (14, 13, 6)])
def test_the_filter_of_one_short_series_is_lfilter(terms, order, n):
    numerator, denominator, x = white(terms, 1), np.r_[1, 0.2 * white(order, 2)], white(n)
    expected = signal.lfilter(numerator, denominator, x)
    np.testing.assert_allclose(apply_filter(numerator, denominator, x[None]), [expected])
