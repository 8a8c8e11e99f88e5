"""Simulated series and fits, shared by the tests and the benchmarks."""
