"""`improve` on the ARIMA fits of other libraries."""

import numpy as np
import pandas as pd
import pytest

import tsdiag
from simulators.processes import arma
from tests.helpers import refitted, rng

MONTHS = pd.period_range("2000", periods=200, freq="M")
X = pd.DataFrame({"price": rng(1).normal(size=200)}, MONTHS)
Y = 20 + 2 * X.price + arma(rng(2), 200, [0.6, -0.5])


def pmdarima(p):
    return pytest.importorskip("pmdarima").ARIMA((p, 0, 0), maxiter=200).fit(Y, X), Y, X


def statsforecast(p):
    y, x = Y.to_numpy(), X.to_numpy()
    return pytest.importorskip("statsforecast.models").ARIMA((p, 0, 0)).fit(y, x), y, x


def sktime(p):
    return (
        pytest.importorskip("sktime.forecasting.arima").StatsModelsARIMA((p, 0, 0)).fit(Y, X),
        Y,
        X,
    )


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("library", [pmdarima, statsforecast, sktime])
def test_the_result_is_a_statsmodels_fit(library, p):
    fit, y, x = library(p)
    better = tsdiag.improve(fit, exclude="season")  # this draw has a cycle by chance
    assert better.adequate and better.results.model.order == (2, 0, 0)
    assert len(better.steps) == (p == 1)
    assert refitted(better.code, y, x).llf == pytest.approx(better.results.llf, abs=0.05)
    expected = better.results.forecast(2, exog=np.ones((2, 1)))
    np.testing.assert_allclose(better.forecast(2, [1, 1])["mean"], expected, 1e-3)


def test_a_pipeline_with_a_transformer_is_refused():
    pm, pipeline = map(pytest.importorskip, ["pmdarima", "pmdarima.pipeline"])
    steps = [("log", pm.preprocessing.LogEndogTransformer()), ("arima", pm.ARIMA((1, 0, 0)))]
    with pytest.raises(TypeError, match="no transformer"):
        tsdiag.improve(pipeline.Pipeline(steps).fit(Y))
