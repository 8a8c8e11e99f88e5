"""Regressions with ARIMA errors, estimated by this package's own kernels.

`identify_order` and `improve` both rank their candidates here, and statsmodels fits only the last.
"""
