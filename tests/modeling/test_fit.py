"""The likelihood, the regression and the score tests equal those of plainer methods."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from tests.helpers import rng, white
from tsdiag.core.fit.roots import Factor
from tsdiag.modeling.data import Data
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.innovations import Innovations
from tsdiag.modeling.model import Model
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.terms.kinds import MEAN_TERMS
from tsdiag.modeling.terms.pulse import Pulse
from tsdiag.modeling.terms.ramp import Ramp
from tsdiag.modeling.terms.season import Season
from tsdiag.modeling.terms.shape import Shape, shape_gains
from tsdiag.modeling.terms.step import Step
from tsdiag.modeling.terms.transient import Transient
from tsdiag.modeling.terms.trend import Trend

N = 120
PRICES = Prices(0.005, N, (), Differences())


def fit_of(y, d=0, seasonal=0, ar=(), ma=(), seasonal_ma=(), terms=(), period=4):
    coefs = [np.negative(ar), ma, (), seasonal_ma]
    factors = [
        Factor(kind, np.r_[1.0, own], stride)
        for kind, own, stride in zip(["AR", "MA"] * 2, coefs, [1, 1, period, period], strict=True)
    ]
    model = Model(tuple(map(len, coefs)), Differences(d, seasonal, period))
    return Fit(Data(y, np.empty((0, len(y)))), model.with_terms([Trend(0), *terms]), factors)


@pytest.mark.parametrize("gaps", [[], [7, 40, 41, 42, 43, 44, 90, 118], range(9, 119, 3)])
@pytest.mark.parametrize(("d", "seasonal"), [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1)])
def test_the_likelihood_is_that_of_the_kalman_filter(d, seasonal, gaps):
    y = white(N).cumsum()
    y[list(gaps)] = np.nan
    fit = fit_of(y, d, seasonal, [0.5, -0.2], [0.3], [-0.6], [Step(60)])
    exog = np.c_[np.ones(N), np.arange(N) >= 60][:, bool(fit.lost) :]
    model = sm.tsa.SARIMAX(y, exog, (2, d, 1), (0, seasonal, 1, 4))
    expected = -2 * model.loglike(np.r_[fit.coefs, 0.5, -0.2, 0.3, -0.6, fit.sd**2])
    assert fit.deviance_after(fit.lost) == pytest.approx(expected, abs=1e-3)


def test_the_deviance_is_continuous_at_a_unit_root():
    y = white(N).cumsum()
    assert fit_of(y, ar=[1 - 1e-7]).deviance == pytest.approx(
        fit_of(y, d=1).deviance, abs=np.log(N) / 100
    )


def test_a_difference_that_an_ma_root_undoes_changes_nothing():
    y = white(N) + np.resize([3.0, 0, -1, 2], N)
    assert fit_of(y, d=1, ma=[-1]).deviance == pytest.approx(fit_of(y).deviance, abs=1e-3)
    dummies = fit_of(y, terms=[Season(4, 2)])
    assert fit_of(y, seasonal=1, seasonal_ma=[-1]).deviance == pytest.approx(dummies.deviance, 1e-6)


def test_the_regression_is_that_of_least_squares():
    y, terms = white(N), [Trend(1), Season(12, 1), Pulse(5), Step(60)]
    fit = fit_of(y, terms=terms)
    ols = sm.OLS(y, np.vstack([term.values(np.arange(N)) for term in fit.model.terms]).T).fit()
    assert_allclose(fit.coefs, ols.params)
    errors = np.linalg.norm(fit.covariance_root, axis=1)
    assert_allclose(errors * np.sqrt(N / ols.df_resid), ols.bse)
    without = fit_of(y, terms=terms[:1] + terms[2:])
    assert fit.loss_without(Season(12, 1)) == pytest.approx(without.deviance - fit.deviance)


@pytest.mark.parametrize("kind", [Pulse, Transient, Step, Ramp])
@pytest.mark.parametrize("d", [0, 1])
def test_a_score_test_gains_what_the_regressor_does(kind, d):
    y, times = white(N).cumsum(), [20, 63, 100]
    fit = fit_of(y, d, ar=[0.6], terms=[Trend(1)])
    scan = fit.scan(PRICES)
    gains = scan.gain(scan.explained_by_event(kind.to_pulse))[np.add(times, kind is Ramp)]
    fits = (fit_of(y, d, ar=[0.6], terms=[Trend(1), kind(time)]) for time in times)
    assert_allclose(gains, [fit.deviance - larger.deviance for larger in fits], atol=1e-4)


@given(st.integers(0, 1000), st.floats(-140, 140), st.sampled_from([None, 0.0, 0.5]))
def test_differences_of_the_deviance_are_free_of_scale(seed, exponent, power):
    y = np.exp(0.1 * white(N, seed).cumsum())

    def gain(values):
        plain = fit_of(values, ar=[0.5])
        other = plain.model._replace(power=power, differences=Differences(1)).with_terms([Pulse(9)])
        return plain.deviance - Fit(plain.data, other, plain.factors).deviance

    assert gain(y * 10**exponent) == pytest.approx(gain(y), abs=1e-6)


@pytest.mark.parametrize("kind", MEAN_TERMS)
def test_the_source_of_a_term_gives_its_values(kind):
    t = np.arange(N)
    y = white(N) + (1 + t / 20) * np.sin(t * np.pi / 6)
    candidates = kind.candidates(fit_of(y, terms=[Season(12, 1)]).scan(PRICES))
    terms = [term for candidate in candidates for term in candidate.terms] or [Season(12, 6)]
    for term in terms:
        sources = [eval(source, {"np": np, "t": t + 7}) for _, source in term.columns(first=7)]
        assert_allclose(sources, term.values(t), atol=1e-9)
        assert len(sources) == term.width


def test_a_shape_gains_what_johnsons_density_does():
    values = rng().standard_t(3, 201)
    innovations = Innovations(values, np.arange(201), 0, np.empty(0), values > 99, values, PRICES)
    low, median, high = np.sort(values)[[20, 100, -21]]
    spread = np.sqrt(((high - low) / 2.563) ** 2 + 1e-4 * values.var())
    location, scale = median - spread, 0.5 * spread
    normal = np.arcsinh((values - location) / scale)
    johnson = stats.johnsonsu(-normal.mean() / normal.std(), 1 / normal.std(), location, scale)
    ratio = johnson.logpdf(values) - stats.norm(values.mean(), values.std()).logpdf(values)
    assert shape_gains([Shape(-1, 0.5)], innovations) == pytest.approx(2 * ratio.sum())


def test_a_cost_is_the_gain_whose_pvalue_is_the_share():
    multiplicity = Multiplicity(3, 40)
    assert PRICES.cost(multiplicity) == pytest.approx(stats.chi2.isf(0.005 / 40, 3))
    assert multiplicity.pvalue(PRICES.cost(multiplicity)) == pytest.approx(0.005)
