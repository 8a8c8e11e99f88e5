"""Check a poor and an adequate model of the Nile's annual flow, 1871 to 1970."""

import pandas as pd
import statsmodels.api as sm

import tsdiag  # noqa: F401  (the import adds results.test_autocorr)

flow = sm.datasets.nile.load_pandas().data.volume
flow.index = pd.period_range("1871", periods=100, freq="Y")

poor = sm.tsa.ARIMA(flow, order=(0, 0, 1)).fit().test_autocorr(verdict="adaptive")
adequate = sm.tsa.ARIMA(flow, order=(1, 1, 1)).fit().test_autocorr(verdict="adaptive")
print(poor, adequate, sep="\n\n\n")

poor.plot().savefig("quickstart.png")
print("\nThe plot of the poor model is in quickstart.png.")
