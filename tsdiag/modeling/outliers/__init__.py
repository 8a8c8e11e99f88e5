"""Additive outliers, level shifts and transients."""
