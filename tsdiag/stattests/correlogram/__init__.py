"""Tests of each lag of the ACF and the PACF."""
