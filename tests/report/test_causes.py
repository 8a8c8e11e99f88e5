"""A report names the real cause, and gives one consistent list of steps."""

import numpy as np
import pytest
import statsmodels.api as sm

import tsdiag
from simulators import causes, processes
from simulators.processes import cell_rng
from tests.helpers import assert_rate, has_note, kinds, rng, white
from tsdiag.adapters import to_residuals
from tsdiag.core.notes import Code


def test_outliers_that_hide_autocorrelation_come_first():
    y = processes.arma(rng(), 200, (0.5,)) + 23 * np.isin(np.arange(200), [50, 120])
    report = tsdiag.test_autocorr(y)
    assert report.reject and report.verdict is report.adaptive and not report["ljung_box"].reject
    assert report.outliers.to_frame().position.tolist() == [50, 120]
    assert kinds(report) == ["outlier", "short_lags"]
    assert "additive" in [t.get_text() for t in report.plot().axes[0].get_legend().get_texts()]


def test_a_shift_that_causes_a_rejection_comes_first_and_its_regressor_works():
    y = sm.datasets.nile.load_pandas().data.volume
    report = sm.tsa.ARIMA(y).fit().test_autocorr()
    assert report.outliers.to_frame().position.tolist() == [28]
    assert report.reject and kinds(report) == ["level_shift"]
    assert not sm.tsa.ARIMA(y, 1.0 * (np.arange(100) >= 28)).fit().test_autocorr().reject


def test_named_tests_have_outliers_and_take_the_adaptive_verdict():
    y = white() + 9 * (np.arange(120) == 7)
    report = tsdiag.test_autocorr(y, "monti")
    assert report.adaptive is None and len(report.outliers) == 1
    assert (
        tsdiag.test_autocorr(y, "monti", verdict="adaptive").verdict.name == "adaptive_portmanteau"
    )
    with pytest.raises(ValueError, match="verdict must be"):
        tsdiag.test_autocorr(y, verdict="best")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ar", "period", "share"),
    [({1: 0.5}, None, 0.25), ({1: 0.9}, None, 0.81), ({100: 0.5}, 100, 0.25)],
)
def test_explained_is_the_share_of_variance(ar, period, share):
    coefs = sum(value * np.eye(max(ar))[lag - 1] for lag, value in ar.items())
    report = tsdiag.test_autocorr(processes.arma(rng(), 20_000, coefs), period=period)
    assert report.explained == pytest.approx(share, abs=0.02)


def test_explained_is_net_of_chance():
    assert (
        np.mean([tsdiag.test_autocorr(white(100, s), "ljung_box").explained for s in range(100)])
        < 0.03
    )


def test_a_significant_but_useless_correlation_is_called_that():
    report = tsdiag.test_autocorr(processes.arma(rng(), 100_000, (0.02,)), verdict="adaptive")
    assert report.reject and report.explained == pytest.approx(0.0004, abs=0.0003)


@pytest.mark.parametrize(
    ("params", "order", "seasonal", "code", "value"),
    [
        ([0.99, -0.99, 1], (1, 0, 0), (0, 1, 1, 12), Code.OVERDIFFERENCED, "seasonal"),
        ([0.99, -0.98, 1], (0, 1, 0), (1, 0, 1, 12), Code.OVERDIFFERENCED, "dummies"),
        ([-1.14, -0.98, 1], (2, 0, 0), (0, 0, 0, 0), Code.NEAR_UNIT_ROOT, 2.88),
    ],
)
def test_roots_get_one_piece_of_advice(params, order, seasonal, code, value):
    model = sm.tsa.ARIMA(white(300).cumsum(), order=order, seasonal_order=seasonal, trend="n")
    record = to_residuals(model.filter(params))
    assert has_note(record, code, value) and len(record.notes) == 1


def test_a_log_is_suggested_when_the_spread_follows_the_level():
    logs = 2 + 0.02 * np.arange(200) + 0.05 * white(200).cumsum()
    grows, steady = (
        sm.tsa.ARIMA(y, order=(0, 1, 0), trend="t").fit().test_autocorr()
        for y in (np.exp(logs), logs)
    )
    assert kinds(grows)[0] == "variance_with_level" and kinds(steady) == []


def test_a_garch_fit_gets_few_notes():
    arch = pytest.importorskip("arch")
    y = rng().standard_t(5, 1000) * np.abs(processes.noise(rng(1), "garch", (1000,))) ** 0.5
    report = tsdiag.test_autocorr(arch.arch_model(y + 0.3, mean="AR", lags=1).fit(disp="off"))
    assert len(report.notes) <= 2


@pytest.mark.long
@pytest.mark.simulation
def test_a_faint_trend_and_a_faint_step_name_each_other_and_strong_ones_do_not():
    def first_findings(multiple, count):
        for name in ["line", "step at 50%"]:
            stream = cell_rng("rivals", name, multiple)
            for _ in range(count):
                y = causes.planted([causes.CAUSES[name]], multiple, 120, stream)
                for finding in tsdiag.test_autocorr(y, "ljung_box").findings[:1]:
                    if finding.kind in ("trend", "level_shift"):
                        yield finding.kind == causes.CAUSES[name].kind, "or else" in finding.message

    hedged = [has_rival for is_right, has_rival in first_findings(1, 250) if not is_right]
    assert_rate(hedged, low=0.6)
    assert_rate(
        [is_right and not has_rival for is_right, has_rival in first_findings(4, 20)], low=0.9
    )


@pytest.mark.parametrize("size", [100, 100_000])
@pytest.mark.parametrize(
    ("order", "seasonal"),
    [((0, 1, 1), (0, 1, 1, 12)), ((1, 1, 1), (0,) * 4), ((1, 0, 1), (0,) * 4)],
)
def test_a_misplaced_decimal_point_is_all_that_is_named_in_the_fit_that_it_ruins(
    order, seasonal, size
):
    y = processes.arma(rng(), 144, (0.6,), (0.3,))
    y = 100 + (processes.airline(rng()) if any(seasonal) else y.cumsum() if order[1] else y)
    y[[0, 30]], y[70] = np.nan, y[70] + size
    fit = sm.tsa.ARIMA(y, order=order, seasonal_order=seasonal).fit(cov_type="none")
    report = fit.test_autocorr(n_resamples=99)
    assert [(f.kind, f.positions) for f in report.findings] == [("outlier", (70,))]
    assert report.outliers.to_frame()["size"].item() == pytest.approx(size, abs=5)


def test_a_wild_value_brings_no_lesser_outliers_with_it():
    for seed in range(8):
        y = 100 + (1.25 + white(120, seed)).cumsum() + 1e6 * (np.arange(120) == 50)
        fit = sm.tsa.ARIMA(y, order=(0, 1, 0), trend="t").fit(cov_type="none")
        assert tsdiag.find_outliers(fit).to_frame().position.tolist() == [50]


@pytest.mark.simulation
@pytest.mark.long
def test_a_shift_that_is_only_persistent_autocorrelation_says_so_half_the_time():
    series = processes.arma(cell_rng("wandering"), 100, [0.9], [-0.6], count=240)
    found = (f for y in series for f in tsdiag.test_autocorr(y, "ljung_box").findings)
    hedged = ["persistent" in f.message for f in found if f.kind in ("trend", "level_shift")]
    assert_rate(hedged, low=0.5)


@pytest.mark.long
@pytest.mark.simulation
def test_a_smoothed_level_that_lags_behind_a_faint_shift_shows_it_and_skewed_errors_do_not():
    def are_named(innovations, size):
        for shocks in innovations:
            y = causes.SETTINGS["ets"].coloured(shocks) + size * (np.arange(120) >= 50)
            fit = sm.tsa.ARIMA(y, order=(0, 1, 1)).fit(cov_type="none")
            yield "level_shift" in kinds(tsdiag.test_autocorr(fit, "ljung_box"))

    stream = cell_rng("lagging")
    assert_rate([*are_named(stream.standard_normal((50, 120)), 4.3)], low=0.8)
    assert_rate([*are_named(stream.exponential(size=(50, 120)) - 1, 0)], high=0.05)
