"""The statistics and laws that R has no number for, against their formulas."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import pacf

import tsdiag
from simulators import processes
from tests.helpers import has_note, naive_acf, rng, white
from tsdiag.core.kernels.quadform import weighted_chi2_sf
from tsdiag.core.notes import Code

N, M = 120, 6
E = rng(1).exponential(size=N)
E -= E.mean()
J = np.arange(1, M + 1)
C, W = (N + 2) / (N - J), (M + 1 - J) / (M + 1)
PI = pacf(E, M, method="ldb")[1:]


def cross(later, earlier):
    a, b = later - later.mean(), earlier - earlier.mean()
    return np.array([a[j:] @ b[:-j] for j in J]) / np.sqrt((a @ a) * (b @ b))


def test_every_row_equals_statsmodels():
    frame = tsdiag.ljung_box(E, M, model_df=2).to_frame()
    assert_allclose(frame[["statistic", "pvalue"]], acorr_ljungbox(E, M, model_df=2))


def test_rows_without_degrees_of_freedom():
    assert has_note(tsdiag.ljung_box(E, M, model_df=2), Code.INFEASIBLE, "lag 2")
    known = tsdiag.Residuals(E, ar=[0.5], ma=[0.3])
    assert tsdiag.ljung_box(known, M).to_frame().pvalue.notna().all()
    assert tsdiag.ljung_box(known, 2).method == "model"
    assert np.isnan(tsdiag.ljung_box(known, 2, method="chi2").pvalue)


@pytest.mark.parametrize("standardize", [True, False])
def test_pena_rodriguez_forms(standardize):
    factors = 1 - (C if standardize else 1) * PI**2
    log = tsdiag.pena_rodriguez(E, M, standardize=standardize)
    root = tsdiag.pena_rodriguez(E, M, variant="root", standardize=standardize, method="gamma")
    weights = (M + 1 - J) / M
    assert log.statistic == pytest.approx(-N * W @ np.log(factors))
    assert root.statistic == pytest.approx(N * (1 - np.prod(factors**weights)))
    s1, s2 = weights.sum(), weights @ weights
    assert root.pvalue == pytest.approx(
        stats.gamma.sf(root.statistic, s1**2 / 2 / s2, 0, 2 * s2 / s1)
    )


def test_normal_and_mixed_gamma_forms():
    result = tsdiag.pena_rodriguez(E, M, model_df=1, method="normal")
    s1, s2 = W.sum() - 1, W @ W - 1
    a = s1**2 / (2 * s2)
    z = 4 * np.sqrt(a) * ((result.statistic / s1) ** 0.25 - 1 + 3 / (32 * a))
    assert result.pvalue == pytest.approx(stats.norm.sf(z))
    mixed = tsdiag.mixed_portmanteau(E, M, model_df=1, method="gamma")
    s1, s2 = 4 * W.sum() - 1, 4 * W @ W - 1
    assert mixed.pvalue == pytest.approx(
        stats.gamma.sf(mixed.statistic, s1**2 / 2 / s2, 0, 2 * s2 / s1)
    )


def test_infinite_d_star_has_p_zero():
    result = tsdiag.pena_rodriguez(np.resize([1.0, -1.0], 40), 3)
    assert (result.statistic, result.pvalue) == (np.inf, 0)


def test_gamma_says_when_it_is_far_off():
    known = tsdiag.Residuals(white(150), ar=[1.2, -0.6], ma=[0.4])
    assert has_note(tsdiag.pena_rodriguez(known, 10, method="gamma"), Code.LIBERAL)
    assert not tsdiag.pena_rodriguez(white(150), 10, method="gamma").notes


def test_cross_combined_and_components():
    q12, q21 = N * C @ cross(E, E**2) ** 2, N * C @ cross(E**2, E) ** 2
    assert tsdiag.cross_portmanteau(E, M, direction="12").statistic == pytest.approx(q12)
    leverage = tsdiag.cross_portmanteau(E, M, direction="21", model_df=2, method="chi2")
    assert leverage.pvalue == pytest.approx(stats.chi2.sf(q21, M))
    assert tsdiag.cross_portmanteau(E, M).components == pytest.approx({"q12": q12, "q21": q21})
    combined = tsdiag.combined_portmanteau(E, M, model_df=2, method="chi2")
    total = N * C @ (cross(E, E) ** 2 + cross(E**2, E**2) ** 2) + q12 + q21
    assert combined.pvalue == pytest.approx(stats.chi2.sf(total, 4 * M - 2))
    assert tsdiag.mixed_portmanteau(E, M).components == pytest.approx(
        {
            "linear": -N * W @ np.log(1 - PI**2),
            "squared": -N * W @ np.log(1 - pacf(E**2, M, method="ldb")[1:] ** 2),
            "cross": N * W @ (cross(E, E**2) ** 2 + cross(E**2, E) ** 2),
        }
    )


@pytest.mark.parametrize(
    ("transform", "function"),
    [
        ("square", np.square),
        ("abs", np.abs),
        ("log_square", lambda x: np.log(x * x)),
        ("rank", stats.rankdata),
    ],
)
def test_transforms(transform, function):
    result = tsdiag.monti(E + 3, M, model_df=2, transform=transform, method="chi2")
    assert result.statistic == pytest.approx(tsdiag.monti(function(E - E.mean()), M).statistic)
    assert result.df == (M - 2 if transform == "rank" else M)


@pytest.mark.parametrize("test", [tsdiag.mcleod_li, tsdiag.mixed_portmanteau, tsdiag.li_mak])
def test_a_mean_away_from_zero_is_removed_before_squaring(test):
    far, near = (tsdiag.Residuals(values, ar=[0.3]) for values in (E + 100, E))
    assert test(far).statistic == pytest.approx(test(near).statistic)
    assert test(E + 100).statistic == pytest.approx(test(E).statistic)


def test_demean_false_squares_the_values_as_they_are():
    expected = acorr_ljungbox((E + 3) ** 2, [M]).lb_stat.item()
    assert tsdiag.mcleod_li(E + 3, M, demean=False).statistic == pytest.approx(expected)


def gradient(x):
    """Columns for (1 - 0.5 B + 0.2 B^3) y = (1 - 0.6 B^4) e."""
    ar, ma = [1, -0.5, 0, 0.2], [1, 0, 0, 0, -0.6]
    return np.transpose(
        [signal.lfilter(np.eye(5)[lag], f, x) for lag, f in [(1, ar), (3, ar), (4, ma)]]
    )


KNOWN = tsdiag.Residuals(E, ar=[0.5, 0, -0.2], seasonal_ma=[-0.6], period=4)


def test_model_law():
    x = gradient(np.eye(N)[0])[1:]
    covariance = np.eye(M) - x[:M] @ np.linalg.pinv(x.T @ x) @ x[:M].T
    weights = np.linalg.eigvalsh(covariance * np.sqrt(np.outer(W, W))).clip(0)
    for test, extra in [(tsdiag.pena_rodriguez, 0), (tsdiag.mixed_portmanteau, 3)]:
        result = test(KNOWN, M, method="model")
        assert result.pvalue == pytest.approx(
            weighted_chi2_sf(result.statistic, np.r_[weights, np.tile(W, extra)])
        )
    band = tsdiag.acf_test(KNOWN, M, method="model").upper
    assert_allclose(band, stats.norm.isf(0.025) * np.sqrt(np.diag(covariance) / N))


def test_model_law_from_the_count_alone():
    result = tsdiag.pena_rodriguez(E, M, model_df=2)
    assert result.pvalue == pytest.approx(weighted_chi2_sf(result.statistic, np.delete(W, [1, 2])))
    assert has_note(result, Code.COEFFICIENTS_UNKNOWN)


def test_robust_law():
    d = E - E.mean()
    design, past = sm.add_constant(gradient(d)), linalg.toeplitz(d, np.zeros(M + 1))[:, 1:]
    u = d[:, None] * (past - design @ np.linalg.lstsq(design, past)[0])
    weights = np.linalg.eigvalsh(np.sqrt(np.outer(C, C)) * (u.T @ u) / (N * d.var() ** 2))
    result = tsdiag.ljung_box(KNOWN, M, method="robust")
    assert result.pvalue == pytest.approx(weighted_chi2_sf(result.statistic, weights))


def test_breusch_godfrey_on_a_gradient_and_on_a_design():
    def lagrange(e, design):
        past = linalg.toeplitz(e, np.zeros(M + 1))[:, 1:]
        full, restricted = (sm.OLS(e, x).fit().ssr for x in (np.hstack([design, past]), design))
        return len(e) * (1 - full / restricted)

    d = E - E.mean()
    result = tsdiag.breusch_godfrey(KNOWN, M)
    assert result.statistic == pytest.approx(lagrange(d, sm.add_constant(gradient(d))))
    assert result.df == M
    y, x = processes.arma(rng(), 9000, (0.6,), count=2)
    for fit in (sm.tsa.AutoReg(y, [1, 3], "ct").fit(), sm.tsa.ARDL(y, 2, x[:, None], 2).fit()):
        assert tsdiag.breusch_godfrey(fit, M).statistic == pytest.approx(
            lagrange(fit.resid, fit.model._x)
        )
    with pytest.raises(ValueError, match="gradient"):
        tsdiag.breusch_godfrey(E, M, model_df=2)


def test_automatic_rows_choose_afresh():
    y = processes.arma(rng(), 200, ma=(0, 0, 0.5))
    result = tsdiag.auto_portmanteau(y, 8)
    assert result.chosen_lag == 3
    assert_allclose(
        result.to_frame().statistic,
        [tsdiag.auto_portmanteau(y, [m]).statistic for m in range(1, 9)],
    )
    assert tsdiag.auto_portmanteau(y, 2).chosen_lag == 1


def test_gaps_count_their_own_pairs():
    x = np.where(rng(2).random(N) < 0.2, np.nan, E)[2:]
    x[[0, -1]] = 1, -1
    r, lengths = naive_acf(x, M)
    result = tsdiag.ljung_box(x, M)
    assert result.statistic == pytest.approx(lengths * (lengths + 2) / (lengths - J) @ r**2)
    assert result.nobs == np.isfinite(x).sum()
    assert has_note(result, Code.GAPS, np.isnan(x).sum())
    assert_allclose(
        tsdiag.acf_test(x, M, method="normal").upper, stats.norm.isf(0.025) / np.sqrt(lengths)
    )


@pytest.mark.parametrize(
    ("n", "options", "lags"),
    [
        (200, {}, 10),
        (30, {}, 6),
        (200, {"period": 12}, 24),
        (60, {"period": 12}, 12),
        (15, {"model_df": 2}, 5),
        (200, {"period": 12, "lags": 7}, 7),
    ],
)
def test_default_lags(n, options, lags):
    assert tsdiag.ljung_box(white(n), **options).lags == lags
