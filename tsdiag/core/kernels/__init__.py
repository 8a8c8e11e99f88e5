"""Numerical kernels. Time (or lag) is the last axis; any leading axes are a batch."""

# Elements in one working array: small enough to stay in cache, large enough to hide overhead.
BATCH_ELEMENTS = 2**15
