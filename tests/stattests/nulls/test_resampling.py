"""Replicates: their streams, their refit, and user-defined statistics."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import tsdiag
from simulators import processes
from tests.helpers import has_note, numbers, plan_of, rng, white
from tsdiag.adapters import to_residuals
from tsdiag.core.engine.batch import batch_of
from tsdiag.core.notes import Code
from tsdiag.stattests.nulls import innovations as schemes
from tsdiag.stattests.nulls import resampling

KNOWN = tsdiag.Residuals(np.where(np.arange(101) == 40, np.nan, white(101)), ar=[0.6], ma=[0.3])
SCHEMES = ["surrogate", "parametric", "wild", "rwb"]


@pytest.mark.parametrize("method", [*SCHEMES, "block"])
def test_the_batch_size_changes_nothing(method, monkeypatch):
    def run(seed):
        return numbers(
            tsdiag.test_autocorr(
                KNOWN,
                "acf" if method == "block" else "monti",
                method=method,
                n_resamples=99,
                rng=seed,
            )["acf" if method == "block" else "monti"]
        )

    expected = run(5)
    assert not np.allclose(run(6), expected)
    monkeypatch.setattr(resampling, "BATCH_ELEMENTS", 700)
    assert_allclose(run(5), expected, rtol=1e-9)


def test_a_report_draws_each_method_once(monkeypatch):
    drawn, draw = [], schemes.Wild.draw

    def counting(self, plan, generator, size):
        drawn.append(size)
        return draw(self, plan, generator, size)

    monkeypatch.setattr(schemes.Wild, "draw", counting)
    report = tsdiag.test_autocorr(KNOWN, method="bootstrap", rng=3)
    assert sum(drawn) == 2000
    assert (report["monti"].n_resamples, report["pacf"].n_resamples) == (999, 2000)
    assert (report["monti"].method, report["mcleod_li"].method) == ("wild", "surrogate")
    assert report["monti"].pvalue == tsdiag.monti(KNOWN, method="wild", rng=3).pvalue


def test_the_observed_statistic_counts_and_ties_do():
    assert tsdiag.ljung_box(np.arange(50), method="surrogate", n_resamples=99).pvalue == 0.01
    result = tsdiag.box_pierce([0, 0, 0, 1, 0, 0, 0, 0], 1, method="surrogate", rng=0)
    assert result.pvalue == pytest.approx(
        1 - np.mean(result.null_distribution < result.statistic - 1e-9), abs=1e-3
    )
    assert has_note(tsdiag.ljung_box(white(), method="wild", n_resamples=9), Code.REPLICATES)


@pytest.mark.parametrize("method", ["wild", "rwb"])
def test_monte_carlo_error_matches_the_spread(method):
    runs = [
        tsdiag.ljung_box(KNOWN, method=method, n_resamples=199, rng=seed) for seed in range(150)
    ]
    assert np.mean([r.mc_error for r in runs]) == pytest.approx(
        np.std([r.pvalue for r in runs]), rel=0.2
    )
    assert tsdiag.ljung_box(KNOWN).mc_error is None


@pytest.mark.parametrize("method", [*SCHEMES, "bootstrap"])
def test_a_count_alone_is_not_resampled(method):
    with pytest.raises(ValueError, match=r"no model to refit.*Residuals\(values, ar="):
        tsdiag.ljung_box(white(), model_df=2, method=method)


def test_squares_with_a_count_alone_say_so():
    assert has_note(
        tsdiag.mcleod_li(white(), model_df=2, method="bootstrap"), Code.COEFFICIENTS_UNKNOWN
    )
    with pytest.raises(ValueError, match="changing variance"):
        tsdiag.mcleod_li(white(), method="wild")


def test_the_refit_of_an_ardl_is_a_true_refit():
    y, x = processes.arma(rng(), 80, (0.6,), count=2)
    fit = sm.tsa.ARDL(y + x, 2, x[:, None], 1).fit()
    sample = batch_of(to_residuals(fit))
    shocks = white(78)
    change = signal.lfilter([1], np.r_[1, -fit.params[1:3]], shocks - fit.resid)
    again = sm.tsa.ARDL(y + x + np.r_[0, 0, change], 2, x[:, None], 1).fit()
    assert_allclose(sample.refitted(shocks[None, None]).values[0], again.resid, atol=1e-8)


def test_the_refit_of_a_var_is_a_true_refit():
    y = processes.var1(rng(), 70, count=1)[0]
    fit = sm.tsa.VAR(y).fit(2)
    shocks, new = rng(1).standard_normal((68, 2)), y.copy()
    for t in range(2, 70):
        new[t] = (
            fit.intercept + fit.coefs[0] @ new[t - 1] + fit.coefs[1] @ new[t - 2] + shocks[t - 2]
        )
    replicate = batch_of(to_residuals(fit)).refitted(shocks.T[None].copy())
    assert_allclose(replicate.values[0].T, sm.tsa.VAR(new).fit(2).resid, atol=1e-8)


def test_reweighting_is_weighted_least_squares():
    y = processes.arma(rng(), 80, (0.6,))
    weights = rng(1).exponential(size=79)
    expected = sm.WLS(y[1:], sm.add_constant(y[:-1]), weights).fit().resid
    sample = batch_of(to_residuals(sm.tsa.AutoReg(y, 1).fit()))
    assert_allclose(sample.reweighted(weights[None])[0, 0], expected, atol=1e-9)


def test_shuffles_keep_gaps_and_values():
    x = np.where(np.arange(30) % 7 == 3, np.nan, white(30) + 5)
    plan = plan_of(tsdiag.LjungBox(method="surrogate"), x)
    for row in plan.null.draw(plan, rng(), 4).values:
        assert_array_equal(np.isnan(row), np.isnan(x))
        assert_allclose(np.sort(row), np.sort(x))


def test_progress(capsys):
    tsdiag.ljung_box(white(), method="wild", progress=True)
    assert "999/999" in capsys.readouterr().err
    tsdiag.test_autocorr(white(), method="bootstrap")
    assert capsys.readouterr() == ("", "")


class OwnBoxPierce(tsdiag.AutocorrTest):
    def statistic(self, sample, lags):
        return sample.nobs * np.cumsum(sample.acf(lags[-1]) ** 2, axis=-1)[..., lags - 1]


class FromValues(tsdiag.AutocorrTest):
    def statistic(self, sample, lags):
        size = np.abs(sample.values)
        return np.stack([(size[..., j:] * size[..., :-j]).mean(axis=-1) for j in lags], axis=-1)


@pytest.mark.parametrize("method", SCHEMES)
def test_a_subclass_gets_every_resampling_method(method):
    data = tsdiag.Residuals(white(300), ar=[0.6])
    report = tsdiag.test_autocorr(data, [OwnBoxPierce(), "box_pierce"], method=method, rng=0)
    tolerance = 0.05 if method == "rwb" else 0
    assert report["own_box_pierce"].pvalue == pytest.approx(
        report["box_pierce"].pvalue, abs=tolerance
    )
    assert "own_box_pierce" in str(report)


def test_a_subclass_is_told_what_it_cannot_do():
    assert FromValues().run(white()).pvalue == FromValues().run(white()).pvalue
    for method, data, message in [
        ("wild", white(), "unchanged"),
        ("rwb", white(), "sample.acf"),
        ("auto", KNOWN, "NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            FromValues(method=method).run(data)

    class Unbatched(tsdiag.AutocorrTest):
        def statistic(self, sample, lags):
            return np.full(len(lags), sample.values.max())

    with pytest.raises(ValueError, match="axis=-1"):
        Unbatched().run(white())
