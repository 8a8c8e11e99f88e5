"""Fits to panels: the series that are tested, shared shocks, and clustered errors."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import linalg

import tsdiag
from simulators import panels
from simulators.panels import clustered_fit, firms
from tests.helpers import assert_rate, assert_size, has_note, rng, white
from tsdiag.adapters import to_residuals
from tsdiag.core.notes import Code
from tsdiag.report.covariance.clusters import cr2
from tsdiag.report.covariance.table import standard_errors

FIRMS = firms(rng(), ar=0.5)
SHUFFLED = FIRMS.sample(frac=1, random_state=0)
INDEXED = SHUFFLED.set_index(["firm", "t"], drop=False)


def driscoll_kraay(frame):
    options = {"time": frame.t.to_numpy(), "maxlags": 2}
    return smf.ols("y ~ x", frame).fit(cov_type="hac-groupsum", cov_kwds=options)


def from_arrays(frame, groups):
    model = sm.OLS(frame.y.to_numpy(), sm.add_constant(frame.x.to_numpy()))
    return model.fit(cov_type="cluster", cov_kwds={"groups": groups})


def statistic(fit):
    return tsdiag.ljung_box(fit, 3, method="chi2").statistic


@pytest.mark.filterwarnings("error::tsdiag.DiagnosticWarning")
@pytest.mark.parametrize(
    "make",
    [
        lambda: clustered_fit(INDEXED),
        lambda: clustered_fit(INDEXED.swaplevel()),
        lambda: clustered_fit(INDEXED, "t"),
        lambda: clustered_fit(INDEXED.assign(sector=INDEXED.firm % 10), "sector"),
        lambda: clustered_fit(FIRMS, "t"),
        lambda: clustered_fit(SHUFFLED, ["t", "firm"]),
        lambda: clustered_fit(SHUFFLED, ["firm", "t"]),
        lambda: clustered_fit(FIRMS.sort_values(["t", "firm"])),
        lambda: from_arrays(SHUFFLED, np.c_[1990 + SHUFFLED.t, SHUFFLED.firm]),
        lambda: clustered_fit(SHUFFLED),
        lambda: clustered_fit(FIRMS.assign(sector=FIRMS.firm // 3), "sector"),
        lambda: from_arrays(FIRMS, np.c_[FIRMS.firm, FIRMS.firm // 3]),
        lambda: from_arrays(FIRMS, np.c_[FIRMS.firm // 3, 1990 + FIRMS.t]),
        lambda: driscoll_kraay(FIRMS),
        lambda: driscoll_kraay(FIRMS.sort_values(["t", "firm"])),
        lambda: driscoll_kraay(SHUFFLED),
        lambda: smf.gee("y ~ x", INDEXED.firm, INDEXED).fit(),
    ],
)
def test_every_layout_is_tested_along_time_within_firms(make):
    assert statistic(make()) == pytest.approx(statistic(clustered_fit(FIRMS)))


def test_two_readings_are_both_named():
    with pytest.warns(tsdiag.DiagnosticWarning, match="Either column .* first is taken"):
        fit = from_arrays(FIRMS, FIRMS[["t", "firm"]].to_numpy())
        assert statistic(fit) == pytest.approx(statistic(clustered_fit(FIRMS)))
    with pytest.warns(tsdiag.DiagnosticWarning, match="groups may be times"):
        fit = from_arrays(FIRMS, 2001 + FIRMS.firm)
        assert statistic(fit) == pytest.approx(statistic(clustered_fit(FIRMS)))
    model = sm.OLS(SHUFFLED.y.to_numpy(), np.ones(600))
    fit = model.fit(cov_type="hac-groupsum", cov_kwds={"time": SHUFFLED.t.to_numpy(), "maxlags": 1})
    with pytest.raises(ValueError, match=r"Index the data by \(entity, time\)"):
        fit.test_autocorr()


@pytest.mark.parametrize("row", [0, 47])
def test_a_dropped_row_and_a_zero_weight_are_gaps(row):
    rest = FIRMS.drop(index=row)
    expected = statistic(clustered_fit(rest.set_index(["firm", "t"], drop=False)))
    model = smf.ols("y ~ x", FIRMS.assign(y=FIRMS.y.mask(FIRMS.index == row)))
    dropped = model.fit(cov_type="cluster", cov_kwds={"groups": rest.firm})
    model = smf.wls("y ~ x", FIRMS, weights=1.0 * (FIRMS.index != row))
    weighted = model.fit(cov_type="cluster", cov_kwds={"groups": FIRMS.firm})
    assert_allclose([statistic(dropped), statistic(weighted)], expected)


SHOCKS = {
    "Driscoll-Kraay": (driscoll_kraay, {}),
    "two-way": (lambda frame: clustered_fit(frame, ["t", "firm"]), {"loadings": 1}),
    "unstated": (clustered_fit, {}),
    "unstated and short": (clustered_fit, {"count": 80, "times": 8, "loadings": 0.5}),
    "five firms": (lambda frame: from_arrays(frame, frame.firm), {"count": 5, "times": 60}),
    "staggered": (lambda frame: clustered_fit(frame[frame.t >= frame.firm % 8]), {}),
}


@pytest.mark.long
@pytest.mark.simulation
@pytest.mark.parametrize("name", SHOCKS)
def test_shared_shocks_are_no_autocorrelation(name):
    (fit, settings), source = SHOCKS[name], rng()

    def pvalue(ar):
        results = fit(firms(source, ar=ar, shock=1, **settings))
        return tsdiag.adaptive_portmanteau(results, n_resamples=99).pvalue

    assert_size([pvalue(0) for _ in range(120)], 0.025, 0.075)
    assert_rate([pvalue(0.5) <= 0.05 for _ in range(35)], low=0.9)


def test_shocks_that_are_autocorrelated_themselves_are_named():
    frame = firms(rng(), times=40)
    report = clustered_fit(frame.assign(y=frame.y + np.sin(frame.t / 4))).test_autocorr()
    assert has_note(report, Code.SHARED_SHOCKS, "autocorrelated themselves")


@pytest.mark.parametrize("size", [1, 6])
def test_cr2_is_its_definition(size):
    design, y = sm.add_constant(rng().lognormal(size=(60, 2))), white(60, 1)
    fit, rows = sm.OLS(y, design).fit(cov_type="HC2"), np.arange(60).reshape(-1, size)
    influence = np.linalg.pinv(design).T
    found = cr2(influence, fit.resid, np.linalg.qr(design)[0], [rows])
    left = np.eye(60) - design @ influence.T
    scores = [
        influence[r].T @ linalg.solve(linalg.sqrtm(left[np.ix_(r, r)]), fit.resid[r]) for r in rows
    ]
    assert_allclose(found.variance, fit.bse**2 if size == 1 else np.square(scores).sum(axis=0))


@pytest.mark.simulation
@pytest.mark.parametrize(
    ("fit", "regressor"),
    [
        *(("OLS, clustered", name) for name in panels.REGRESSORS),
        ("GEE", "a step in one group"),
        ("MixedLM", "a step in one group"),
    ],
)
def test_intervals_cover_where_few_groups_decide(fit, regressor):
    source, found = rng(), []
    for _ in range(60 if fit.startswith("OLS") else 25):
        frame = firms(source, 20, 10, ar=0.3)
        results = panels.FITS[fit](frame.assign(x=panels.REGRESSORS[regressor](source, frame)))
        found.append(standard_errors(to_residuals(results), 0.05))
    assert_rate([errors.pvalue[1] > 0.05 for errors in found if errors], low=0.93)
    assert_rate([errors.ratio[1] < 0.5 for errors in found if errors], high=0.01)


X = sm.add_constant(rng().normal(size=(100, 2)))
Y = X[:, 1] + white(100, 1)
WITHOUT_ERRORS = {
    "separate the outcomes": lambda: sm.Probit(1 * (X[:, 1] > 0), X).fit(method="bfgs", disp=0),
    "separate": lambda: sm.GLM(1 * (X[:, 1] > 0), X, sm.families.Binomial()).fit(),
    "did not converge": lambda: sm.Logit(1 * (Y > 0), X).fit(maxiter=1, disp=0),
    "converge": lambda: sm.GLM(1 * (Y > 0), X, sm.families.Binomial()).fit(maxiter=1),
    "beyond this quantile": lambda: sm.QuantReg(Y, X).fit(q=0.99),
    "a penalty chose": lambda: sm.OLS(Y, X).fit_regularized(alpha=0.2, refit=True),
}


@pytest.mark.filterwarnings("ignore:Perfect separation")
@pytest.mark.parametrize("reason", WITHOUT_ERRORS)
def test_a_fit_without_corrected_errors_says_why(reason):
    report = tsdiag.test_autocorr(WITHOUT_ERRORS[reason]())
    assert report.standard_errors is None and reason in " ".join(str(report).split())


def test_quarters_in_monthly_rows():
    y = np.where(np.arange(120) % 3, np.nan, white(120).cumsum())
    report = sm.OLS(y, sm.add_constant(np.arange(120.0)), missing="drop").fit().test_autocorr()
    assert "coarser grid" in " ".join(str(report).split())
    assert report.reject and np.isnan(report["durbin_watson"].pvalue)


@pytest.mark.parametrize(
    "options",
    [
        {"seasonality_mode": "multiplicative", "scaling": "minmax"},
        {"seasonality_mode": "multiplicative", "growth": "logistic"},
        {"seasonality_prior_scale": 0.002},
    ],
)
def test_a_season_that_prophet_has_shrunk(options):
    days = np.arange(300)
    y = (50 + 0.1 * days) * (1 + 0.1 * np.sin(2 * np.pi * days / 7)) + white(300)
    frame = pd.DataFrame(
        {"ds": pd.date_range("2020", periods=300), "y": y, "floor": 40, "cap": 150}
    )
    report = tsdiag.test_autocorr(pytest.importorskip("prophet").Prophet(**options).fit(frame))
    assert report.reject and report["breusch_godfrey"].reject
    assert "season" in [finding.kind for finding in report.findings]


def test_squares_of_blended_errors_are_refused_under_skew():
    frame = FIRMS.assign(y=rng().lognormal(size=600))
    report = clustered_fit(frame).test_autocorr()
    assert np.isnan(report["mixed_portmanteau"].pvalue) and "blend" in " ".join(report.notes)
    assert np.isfinite(report.pvalue)
    assert np.isfinite(clustered_fit(FIRMS).test_autocorr()["mixed_portmanteau"].pvalue)
