"""The AR(1) estimators against formulas, integrations and Krone's figures."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, stats

import tsdiag
from simulators import processes
from tests.helpers import assert_rate, assert_size, has_note, rng, white
from tsdiag.core.notes import Code
from tsdiag.workflows.ar1.estimate import METHODS
from tsdiag.workflows.ar1.median_unbiased import cdf

Y = processes.arma(rng(), 30, (0.5,))


def columns(length, phi, count):
    return processes.arma(rng(), length, (phi,), count=count).T


def test_closed_forms():
    d = Y - Y.mean()
    r1 = d[1:] @ d[:-1] / (d @ d)
    result = tsdiag.estimate_ar1(Y, "r1")
    t = r1 * np.sqrt(28 / (1 - r1**2))
    assert_allclose(
        [result.phi, result.stderr, result.pvalue],
        [r1, np.sqrt((1 - r1**2) / 29), 2 * stats.t.sf(abs(t), 27)],
    )
    result = tsdiag.estimate_ar1(Y, "c")
    assert_allclose(
        [result.phi, result.stderr], [1 - np.sum(np.diff(Y) ** 2) / (2 * d @ d), np.sqrt(28 / 899)]
    )
    result = tsdiag.estimate_ar1(Y, "ols")
    assert result.phi == pytest.approx(d[1:] @ d[:-1] / (d[:-1] @ d[:-1]))
    assert result.stderr == pytest.approx(stats.linregress(Y[:-1], Y[1:]).stderr, rel=0.01)
    assert has_note(
        tsdiag.estimate_ar1(2.0 ** np.arange(10) * (-1) ** np.arange(10), "ols"),
        Code.NEAR_UNIT_ROOT,
    )


def brute_force(y, reference, u_range, sigma_range, mean_prior=(0, 2), sigma_prior=(2, 2)):
    """Integrate the joint density over all three parameters, by the midpoint rule."""

    def midpoints(low, high, count):
        return low + (high - low) * (np.arange(count) + 0.5) / count

    half = 14 if len(y) < 100 else 0.4
    u, mean, log_sigma = np.ix_(
        midpoints(*u_range, 200), midpoints(-half, half, 500), midpoints(*np.log(sigma_range), 60)
    )
    phi, sigma = np.sin(u), np.exp(log_sigma)
    z = y[1:] - phi[..., 0] * y[:-1]
    shift = (1 - phi) * mean
    squares = (
        (z * z).sum(axis=1)[:, None, None]
        - 2 * shift * z.sum(axis=1)[:, None, None]
        + z.shape[1] * shift**2
    )
    log = (
        -squares / (2 * sigma**2) - (len(y) - 2) * log_sigma + stats.norm.logpdf(mean, *mean_prior)
    )
    log += stats.gamma.logpdf(sigma, sigma_prior[0], scale=1 / sigma_prior[1])
    mass = np.exp(log - log.max()) * (1 if reference else np.cos(u))
    mass /= mass.sum()
    edges = np.sin(np.linspace(*u_range, 201))
    return (
        [(mass * x).sum() for x in (phi, mean, sigma)],
        edges,
        np.r_[0, mass.sum(axis=(1, 2)).cumsum()],
    )


@pytest.mark.parametrize("method", ["bayes_flat", "bayes_reference"])
@pytest.mark.parametrize(
    ("length", "phi", "u_range", "sigma_range", "priors"),
    [
        (10, 0.5, (-np.pi / 2, np.pi / 2), (0.15, 12), {}),
        (
            10,
            -0.9,
            (-np.pi / 2, np.pi / 2),
            (0.15, 12),
            {"mean_prior": (1, 1.5), "sigma_prior": (3, 1)},
        ),
        (5000, 0.6, (0.5, 0.8), (0.9, 1.1), {}),
    ],
)
@pytest.mark.slow
def test_posterior_against_an_independent_integration(
    method, length, phi, u_range, sigma_range, priors
):
    y = processes.arma(rng(), length, (phi,))
    result = tsdiag.estimate_ar1(y, method, standardize=False, **priors)
    means, edges, cumulative = brute_force(
        y, method == "bayes_reference", u_range, sigma_range, **priors
    )
    assert_allclose([result.phi, result.mean, result.sigma], means, atol=1e-4)
    assert_allclose(result.conf_int, np.interp([0.025, 0.975], cumulative, edges), atol=1e-3)
    negative = np.interp(0, edges, cumulative)
    assert result.pvalue == pytest.approx(2 * min(negative, 1 - negative), abs=1e-4)


@pytest.mark.parametrize(
    ("phi", "flat", "reference"),
    [
        (-0.5, (-0.33, 0.29), (-0.37, 0.34)),
        (0, (0.05, 0.29), (0.08, 0.36)),
        (0.5, (0.38, 0.25), (0.46, 0.28)),
    ],
)
@pytest.mark.simulation
def test_krones_posterior_means(phi, flat, reference):
    y = columns(10, phi, 4000)
    for method, published in [("bayes_flat", flat), ("bayes_reference", reference)]:
        estimates = tsdiag.estimate_ar1(y, method, standardize=False).phi
        assert_allclose([estimates.mean(), estimates.std()], published, atol=0.03)


def test_krones_biases():
    assert tsdiag.estimate_ar1(columns(5, 0.6, 20_000), "c").phi.mean() - 0.6 == pytest.approx(
        -0.38, abs=0.03
    )
    assert tsdiag.estimate_ar1(columns(6, 0.9, 20_000), "r1").phi.mean() - 0.9 == pytest.approx(
        -0.73, abs=0.03
    )


@pytest.mark.parametrize("length", [6, 10, 11, 120])
def test_the_exact_law_against_eigenvalues(length):
    centring = np.eye(length) - 1 / length
    for phi, r in [(-0.9, -0.7), (0, 0.1), (0.5, 0.2), (0.99, 0.6)]:
        root = centring @ np.linalg.cholesky(linalg.toeplitz(phi ** np.arange(length)))
        form = (np.eye(length, k=1) + np.eye(length, k=-1)) / 2 - r * np.eye(length)
        weights = np.linalg.eigvalsh(root.T @ form @ root)
        integral = integrate.quad(
            lambda x, w=weights: np.prod((1 - 2j * np.exp(x) * w) ** -0.5).imag,
            -30,
            20,
            limit=1000,
            points=[-5, -3, 0],
        )[0]
        assert cdf(np.array(r), np.array(phi), length) == pytest.approx(
            0.5 - integral / np.pi, abs=1e-6
        )


@pytest.mark.parametrize("phi", [-0.9, 0, 0.9])
@pytest.mark.simulation
def test_median_unbiased(phi):
    result = tsdiag.estimate_ar1(columns(10, phi, 800), "median_unbiased")
    lower, upper = result.conf_int
    assert_rate((lower <= phi) & (phi <= upper), 0.95, 0.95)
    assert_rate(result.phi < phi, 0.5, 0.5)
    assert ((result.pvalue <= 0.05) == ((lower > 0) | (upper < 0))).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.simulation
def test_size(method):
    assert_size(tsdiag.estimate_ar1(columns(100, 0, 1000), method).pvalue)


@pytest.mark.parametrize("method", METHODS)
def test_units_and_batches_change_nothing(method):
    frame = pd.DataFrame(
        {"a": Y, "b": 1e150 * Y, "c": 1e-9 * Y + 1e-3, "d": np.r_[np.nan, white(28), np.nan]}
    )
    table = tsdiag.estimate_ar1(frame, method).to_frame()
    for name, y in zip(frame, [Y, Y, Y, white(28)], strict=True):
        assert_allclose(
            table.loc[name].iloc[:6],
            tsdiag.estimate_ar1(y, method).to_frame().iloc[0, :6],
            atol=1e-6,
        )
    if "mean" in table:
        assert_allclose(
            table.loc["b", ["mean", "sigma"]], 1e150 * table.loc["a", ["mean", "sigma"]]
        )


def test_extreme_series_give_numbers():
    for y in (
        np.arange(30),
        np.resize([1, -1], 30),
        white(5000).cumsum(),
        np.eye(12)[11],
        [1, 3, 2, 5],
    ):
        table = tsdiag.compare_ar1(y)
        assert np.isfinite(table).all().all() and table.pvalue.between(0, 1).all()
        assert (table.lower <= table.upper).all()
    assert 0 < tsdiag.estimate_ar1(columns(300, 0.6, 1)).pvalue < 1e-15


def test_notes():
    assert has_note(tsdiag.estimate_ar1(white(10)), Code.SHORT_SERIES)
    assert has_note(
        tsdiag.estimate_ar1(processes.arma(rng(), 200, (0.5,), (0.9,))), Code.AUTOCORRELATED
    )
    assert not tsdiag.estimate_ar1(columns(200, 0.5, 1)).notes


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([1, 2, np.nan, np.nan, 5], {}, "too short"),
        ([1, 2, 4], {}, "too short"),
        (np.ones((30, 2)), {}, "The series 0 is constant"),
        (np.r_[Y, np.inf], {}, "infinite"),
        (Y, {"method": "burg"}, "method must be"),
        (Y, {"sigma_prior": (0, 1)}, "sigma_prior"),
    ],
)
def test_refusals(y, options, message):
    with pytest.raises(ValueError, match=message):
        tsdiag.estimate_ar1(y, **options)


@pytest.mark.parametrize("method", METHODS)
def test_one_gap_hardly_moves_an_estimate(method):
    y = processes.arma(rng(), 200, [0.6])
    whole, gappy = (
        tsdiag.estimate_ar1(x, method) for x in (y, np.where(np.arange(200) == 90, np.nan, y))
    )
    columns = ["phi", "lower", "upper"]
    assert_allclose(gappy.to_frame()[columns], whole.to_frame()[columns], atol=0.02)


@pytest.mark.parametrize("method", ["mle", "bayes_reference"])
def test_a_column_that_cannot_be_estimated_fails_alone(method):
    table = np.column_stack([Y, np.ones(30), Y[::-1], np.full(30, np.nan), np.r_[Y[1:], np.inf]])
    result = tsdiag.estimate_ar1(table, method)
    assert np.isnan(result.phi).tolist() == [False, True, False, True, True]
    assert result.phi[0] == pytest.approx(tsdiag.estimate_ar1(Y, method).phi)
    text = " ".join(str(result).split())
    assert "The series 1 is constant" in text and "The series 3 is too short" in text


def test_the_residuals_are_checked_in_spite_of_gaps():
    def is_noted(ma, seed):
        y = processes.arma(rng(seed), 200, [0.3], ma)
        y[rng(seed).integers(5, 195, 10)] = np.nan
        return "not white" in " ".join(tsdiag.estimate_ar1(y, "ols").notes)

    assert_rate([is_noted([0.8], seed) for seed in range(40)], low=0.9)
    assert_rate([is_noted([], seed) for seed in range(100)], high=0.075)
