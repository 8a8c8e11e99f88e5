"""Redraw the example plots of the docs."""

import doctest
from pathlib import Path

import pandas as pd
import statsmodels.api as sm

import tsdiag

flow = sm.datasets.nile.load_pandas().data.volume
flow.index = pd.period_range("1871", periods=100, freq="Y")
spots = sm.datasets.sunspots.load_pandas().data.SUNACTIVITY
weekly = sm.datasets.co2.load_pandas().data.co2
monthly, spoiled = weekly.resample("MS").mean()["1975":], weekly["1980":].copy()
spoiled["1993-06-05"] += 10

results = {
    "report": sm.tsa.ARIMA(flow, order=(0, 0, 1)).fit().test_autocorr(),
    "adequate": sm.tsa.ARIMA(monthly, order=(1, 1, 1)).fit().test_autocorr(),
    "bands": tsdiag.compare_bands(flow, lags=6, rng=0),
    "identify": tsdiag.identify_order(spoiled, period=52.18, outliers=True),
    "periodogram": tsdiag.cumulative_periodogram(sm.tsa.AutoReg(spots, 1).fit()),
    "posterior": tsdiag.estimate_ar1(flow[-20:]),
}
figures = {name: result.plot() for name, result in results.items()}
figures["forecast"] = tsdiag.identify_order(monthly[:"1999"]).plot_forecast(24)

# These pages make their own figure.
DOCS = Path(__file__).parents[1]
for name, page in [
    ("nonlinear", "tutorials/nonlinear"),
    ("diary", "tutorials/diary"),
    ("power", "own_test"),
]:
    names = {}
    exec(doctest.script_from_examples((DOCS / f"{page}.md").read_text(encoding="utf-8")), names)
    figures[name] = names["figure"]

for name, figure in figures.items():
    path = DOCS / "figures" / f"{name}.png"
    figure.savefig(path, dpi=80, metadata={"Software": None})
