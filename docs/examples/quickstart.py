"""Check a model of the monthly CO2 at Mauna Loa that ignores the season, and improve it."""

import statsmodels.api as sm

import tsdiag

co2 = sm.datasets.co2.load_pandas().data.co2.resample("MS").mean()["1975":]
results = sm.tsa.ARIMA(co2, order=(1, 1, 1)).fit()
report = results.test_autocorr()
print(report, tsdiag.improve(results), sep="\n\n\n")

report.plot().savefig("quickstart.png")
print("\nThe plot of the first model is in quickstart.png.")
