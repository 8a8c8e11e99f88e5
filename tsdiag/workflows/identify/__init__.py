"""From a series to ARIMA orders."""
