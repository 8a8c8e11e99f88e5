"""Numerics, the reading of input, the record of a fit, batches and display."""
