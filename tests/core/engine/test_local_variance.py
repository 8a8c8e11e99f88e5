"""The local variance, and the weighted residuals that are resampled under it."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from tests.helpers import rng
from tsdiag.adapters import to_residuals
from tsdiag.core.engine.batch import batch_of
from tsdiag.core.engine.local_variance import local_variance, wild_innovations

DUMMIES = np.eye(12)[np.arange(96) % 12]


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_local_variance_is_not_lowered_by_a_gap(scale):
    y = scale * np.resize([1.0, -1.0], 200) * np.repeat([1, 3], 100)
    y[10:30] = np.nan
    variance = local_variance(batch_of(to_residuals(y)))
    mean = (80 * 1 + 100 * 9) / 180
    assert_allclose(variance[[5, 35, 190]], np.array([1, 1, 9]) / mean)


def test_weighted_shocks_are_the_residuals_of_weighted_least_squares():
    y = rng().standard_normal(96) * np.geomspace(1, 10, 96)
    sample = batch_of(to_residuals(sm.OLS(y, DUMMIES).fit()))
    before = sample.model.innovations.copy()
    shocks = wild_innovations(sample.model)[0]
    expected = sm.WLS(y, DUMMIES, 1 / local_variance(sample)).fit().resid
    assert_allclose(shocks / shocks.std(), expected / expected.std(), atol=1e-8)
    assert (sample.model.innovations == before).all()


def test_a_steady_variance_keeps_its_residuals():
    sample = batch_of(to_residuals(sm.OLS(rng().choice([-1.0, 1.0], 96), DUMMIES).fit()))
    assert wild_innovations(sample.model) is sample.model.innovations


def test_the_ends_of_a_short_stl_fit_get_their_size_back():
    options = {"model_kwargs": {"lags": 0}, "period": 12}
    fits = [
        sm.tsa.STLForecast(y, sm.tsa.AutoReg, **options).fit()
        for y in rng().standard_normal((60, 72))
    ]
    samples = [batch_of(to_residuals(fit)) for fit in fits]

    def ends_to_middle(innovations):
        squares = np.square(innovations)[:, 0]
        return squares[:, np.r_[:12, 60:72]].mean() / squares[:, 12:60].mean()

    assert ends_to_middle([sample.model.innovations for sample in samples]) < 0.65
    assert 0.85 < ends_to_middle([wild_innovations(sample.model) for sample in samples]) < 1.15
