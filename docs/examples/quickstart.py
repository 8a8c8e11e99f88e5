"""Check a poor and an adequate model of the Nile's annual flow, 1871 to 1970."""

import statsmodels.api as sm

import tsdiag  # noqa: F401  (the import adds results.test_autocorr)

flow = sm.datasets.nile.load_pandas().data.volume

poor = sm.tsa.ARIMA(flow, order=(0, 0, 1)).fit().test_autocorr()
adequate = sm.tsa.ARIMA(flow, order=(1, 1, 1)).fit().test_autocorr()
print(poor, adequate, sep="\n\n\n")

poor.plot().savefig("quickstart.png")
print("\nThe plot of the poor model is in quickstart.png.")
