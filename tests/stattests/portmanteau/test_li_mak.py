"""Li-Mak: its statistic, the variance's gradient, its level and its place in a report."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tsdiag
from simulators import processes
from tests.helpers import assert_size, kinds, naive_acf, rng, white
from tsdiag.adapters import to_residuals


def fitted(y, **options):
    return pytest.importorskip("arch").arch_model(y, **options).fit(disp="off")


def test_an_array_with_the_order_of_its_arch_model():
    z, lags = white(300), np.arange(1, 11)
    terms = 300 * 302 * naive_acf(z * z - 1, 10)[0] ** 2 / (300 - lags)
    result = tsdiag.li_mak(z, 10, model_df=2, method="chi2")
    assert_allclose(
        [result.statistic, result.pvalue], [terms[2:].sum(), stats.chi2.sf(terms[2:].sum(), 8)]
    )
    assert tsdiag.li_mak(z, 10).statistic == pytest.approx(terms.sum())


@pytest.mark.parametrize("scale", [1, 100])
def test_the_gradient_follows_the_recursion_of_garch(scale):
    fit = fitted(scale * processes.returns(rng(), 600, 1)[0], rescale=False)
    e, h, beta = fit.resid, fit.conditional_volatility**2, fit.params["beta[1]"]
    rows = np.zeros((600, 3))
    for t in range(1, 600):
        rows[t] = [1, e[t - 1] ** 2, h[t - 1]] + beta * rows[t - 1]
    for ours, naive in zip(to_residuals(fit).estimation.variance.gradient, rows.T / h, strict=True):
        assert np.corrcoef(ours[200:], naive[200:])[0, 1] > 0.9999
    assert tsdiag.li_mak(fit).statistic == pytest.approx(tsdiag.mcleod_li(fit).statistic, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("df", "method"), [(6, "auto"), (None, "model")])
def test_level(df, method):
    streams, fits = rng(1), map(fitted, processes.returns(rng(), 600, 120, df))
    assert_size(
        [tsdiag.li_mak(fit, method=method, n_resamples=99, rng=streams).pvalue for fit in fits]
    )


def test_a_report_takes_its_finding_on_volatility_from_it():
    y = processes.returns(rng(), 1000, 1)[0]
    poor, right = (tsdiag.test_autocorr(fitted(y, q=q)) for q in (0, 1))
    assert poor["li_mak"].reject and "volatility_clustering" in kinds(poor)
    assert not right["li_mak"].reject and "volatility_clustering" not in kinds(right)
    assert "li_mak" not in list(tsdiag.test_autocorr(y))


@pytest.mark.parametrize(
    "options",
    [
        {"vol": "EGARCH", "o": 1},
        {"o": 1, "dist": "t"},
        {"mean": "AR", "lags": 2},
        {"vol": "HARCH", "p": [1, 5]},
    ],
)
def test_other_variance_models(options):
    fit = fitted(processes.returns(rng(), 500, 1)[0], **options)
    before = fit.conditional_volatility.copy()
    assert 0 < tsdiag.li_mak(fit).pvalue <= 1
    assert_allclose(fit.conditional_volatility, before)
