"""The size and the power of tests, by simulation."""
