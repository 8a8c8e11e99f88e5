"""Per-lag bounds against independent computations, and their edge cases."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.stattools import acf, levinson_durbin

import tsdiag
from simulators import processes
from tests.helpers import has_note, naive_acf, plan_of, rng, white
from tsdiag.core.notes import Code
from tsdiag.stattests.nulls.resampling import measure

Y = processes.arma(rng(), 64, (0.4,), kind="exponential")
Z = stats.norm.isf(0.025)


def test_ma_band_and_bartlett_interval():
    r = np.r_[acf(Y, nlags=63), np.zeros(80)]
    variances = [1 + 2 * np.sum(r[1:j] ** 2) for j in range(1, 7)]
    assert_allclose(tsdiag.acf_test(Y, 6, method="ma").upper, Z * np.sqrt(np.divide(variances, 64)))
    for truncation in (30, 8):
        w = [
            sum((r[u + j] + r[abs(u - j)] - 2 * r[j] * r[u]) ** 2 for u in range(1, truncation + 1))
            for j in range(1, 7)
        ]
        result = tsdiag.acf_test(Y, 6, method="bartlett", truncation=truncation)
        assert_allclose(result.lower, r[1:7] - Z * np.sqrt(np.divide(w, 64)))
    assert result.bounds == "confidence interval" and has_note(result, Code.CONSERVATIVE)


def test_bartlett_keeps_its_width_beyond_the_truncation():
    r = acf(white(2000), nlags=110)
    w = sum((r[u + 40] + r[abs(u - 40)] - 2 * r[40] * r[u]) ** 2 for u in range(1, 71))
    result = tsdiag.acf_test(white(2000), [40], method="bartlett")
    assert_allclose(result.upper - result.estimate, Z * np.sqrt(w / 2000))


def start_time_pairs(times, max_lag):
    pairs = [[(Y[t], Y[t + j]) for t in times if t + j < len(Y)] for j in range(1, max_lag + 1)]
    return np.array([np.corrcoef(np.transpose(p))[0, 1] for p in pairs])


def test_block_replicates_are_correlations_of_whole_blocks_of_pairs():
    plan = plan_of(tsdiag.ACFTest(method="block", block_length=4), Y)
    batch = plan.null.draw(plan, rng(), 3)
    starts = 60 - (rng().random((3, 16)) * 61).astype(int)
    expected = [start_time_pairs((row[:, None] + np.arange(4)).ravel(), 3) for row in starts]
    assert_allclose(batch.acf(3), expected)


@pytest.mark.parametrize("test", [tsdiag.ACFTest, tsdiag.PACFTest])
@pytest.mark.parametrize("method", ["surrogate", "block"])
@pytest.mark.parametrize("interval", ["percentile", "bca"])
def test_resampled_bounds_on_the_same_replicates(test, method, interval):
    test = test(3, method=method, interval=interval, rng=0)
    result, [(_, draws)] = test.run(Y), measure([plan_of(test, Y)])
    levels = np.array([[0.025], [0.975]]) * np.ones(3)
    if interval == "bca":
        rows = [naive_acf(np.delete(Y, t), 3)[0] for t in range(64)]
        if method == "block":
            rows = [start_time_pairs(np.r_[:t, t + 4 : 64], 3) for t in range(61)]
        if test.name == "pacf":
            rows = [levinson_durbin(np.r_[1, r], 3, isacov=True)[2][1:] for r in rows]
        u = np.mean(rows, axis=0) - rows
        a = (u**3).sum(axis=0) / (6 * (u**2).sum(axis=0) ** 1.5)
        z0 = stats.norm.ppf((draws < (result.estimate if method == "block" else 0)).mean(axis=0))
        z = z0 + stats.norm.ppf(levels)
        levels = stats.norm.cdf(z0 + z / (1 - a * z))
    ordered = np.sort(draws, axis=0)
    assert_allclose(result.lower, ordered[(levels[0] * 2001).astype(int) - 1, range(3)])
    assert_allclose(result.upper, ordered[-((1 - levels[1]) * 2001).astype(int), range(3)])
    assert has_note(result, Code.LIBERAL) == (method == "block")


@pytest.mark.parametrize("adjust", ["holm", "fdr_bh"])
def test_adjustments_equal_statsmodels(adjust):
    raw = tsdiag.pacf_test(Y, method="normal").pvalue
    assert_allclose(
        tsdiag.pacf_test(Y, method="normal", adjust=adjust).pvalue,
        multipletests(raw, method=adjust)[1],
    )


def test_automatic_method_and_lags():
    assert [tsdiag.acf_test(white(n)).method for n in (199, 200)] == ["surrogate", "normal"]
    assert tsdiag.pacf_test(tsdiag.Residuals(Y, ar=[0.8])).method == "model"
    assert tsdiag.test_autocorr(Y)["acf"].method == tsdiag.acf_test(Y).method
    assert has_note(tsdiag.acf_test(Y, model_df=1), Code.COEFFICIENTS_UNKNOWN)
    assert [
        len(tsdiag.acf_test(white(n), period=p).lags)
        for n, p in [(40, None), (1000, None), (100, 12)]
    ] == [10, 30, 24]


def test_block_on_a_fit_refits():
    e = white(400)
    plain, fitted = (
        tsdiag.acf_test(x, 1, method="block", rng=0) for x in (e, tsdiag.Residuals(e, ar=[0.3]))
    )
    assert fitted.upper - fitted.lower < 0.5 * (plain.upper - plain.lower)


@pytest.mark.parametrize("method", ["surrogate", "block"])
@pytest.mark.parametrize("test", [tsdiag.acf_test, tsdiag.pacf_test])
def test_discrete_data(method, test):
    for y in (rng().poisson(1, 50), rng().random(50) < 0.3, np.isin(np.arange(50), [10, 30, 33])):
        result = test(y, 3, method=method, interval="bca", rng=0)
        assert np.isfinite(result.to_frame().to_numpy(float)).all()
        assert (result.lower <= result.upper).all()


def test_constant_replicates_are_redrawn_and_counted():
    result = tsdiag.acf_test(np.isin(np.arange(40), [10, 30]), 2, method="block", rng=0)
    assert result.n_redrawn > 0 and has_note(result, Code.REPLICATES, result.n_redrawn)


def test_bca_with_every_replicate_on_one_side():
    result = tsdiag.acf_test(
        np.arange(50) + 0.1 * white(50), 2, method="block", interval="bca", rng=0
    )
    assert has_note(result, Code.METHOD_REPLACED) and result.significant_lags == [1, 2]


def test_a_sine_wave():
    wave = np.sin(np.arange(200) / 3)
    for y in (wave, np.where(rng().random(200) < 0.3, np.nan, wave)):
        result = tsdiag.pacf_test(y, 60)
        assert (np.abs(result.estimate) <= 1).all()
        assert tsdiag.test_autocorr(y).to_frame().pvalue.max() < 1e-6
    assert has_note(result, Code.GAPS)
    with pytest.raises(ValueError, match=r"usable.*surrogate"):
        tsdiag.pacf_test(wave, 20, method="block", n_resamples=50)


def test_options_that_cannot_apply():
    with pytest.raises(ValueError, match="interval='bca' needs"):
        tsdiag.acf_test(Y, method="normal", interval="bca")
    with pytest.raises(ValueError, match="block_length"):
        tsdiag.acf_test(Y, method="block", block_length=40)
    with pytest.raises(ValueError, match="method for pacf"):
        tsdiag.pacf_test(Y, method="bartlett")


def test_comparison():
    acfs, pacfs = (tsdiag.compare_bands(Y, 4, kind=kind, rng=1) for kind in ("acf", "pacf"))
    assert (len(acfs.methods), len(pacfs.methods)) == (6, 5)
    single = tsdiag.pacf_test(Y, 4, method="block", interval="bca", rng=1)
    assert pacfs.to_frame()["block_bca"].equals(single.to_frame())
