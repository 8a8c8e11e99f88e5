"""Tests of many lags at once."""
