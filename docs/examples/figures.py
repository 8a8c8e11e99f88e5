"""Redraw the example plots of the docs."""

from pathlib import Path

import statsmodels.api as sm

import tsdiag

flow = sm.datasets.nile.load_pandas().data.volume
co2 = sm.datasets.co2.load_pandas().data.co2["1980":].copy()
co2["1993-06-05"] += 10

results = {
    "report": sm.tsa.ARIMA(flow, order=(0, 0, 1)).fit().test_autocorr(),
    "bands": tsdiag.compare_bands(flow, lags=6, rng=0),
    "identify": tsdiag.identify_order(co2, period=52.18, outliers=True),
    "posterior": tsdiag.estimate_ar1(flow[-20:]),
}
for name, result in results.items():
    path = Path(__file__).parents[1] / "figures" / f"{name}.png"
    result.plot().savefig(path, dpi=80, metadata={"Software": None})
