"""Forecasts, with intervals that allow for the estimates, the noise and the choice of model."""
