"""Redraw the example plots of the docs."""

from pathlib import Path

import pandas as pd
import statsmodels.api as sm

import tsdiag

flow = sm.datasets.nile.load_pandas().data.volume
months = sm.datasets.elnino.load_pandas().data.iloc[:, 1:].to_numpy().ravel()
temperature = pd.Series(months, pd.date_range("1950", periods=732, freq="MS"), name="temperature")

results = {
    "report": sm.tsa.ARIMA(flow, order=(0, 0, 1)).fit().test_autocorr(),
    "bands": tsdiag.compare_bands(flow, lags=6, rng=0),
    "identify": tsdiag.identify_order(temperature),
    "posterior": tsdiag.estimate_ar1(flow[-20:]),
}
for name, result in results.items():
    path = Path(__file__).parents[1] / "figures" / f"{name}.png"
    result.plot().savefig(path, dpi=80, metadata={"Software": None})
