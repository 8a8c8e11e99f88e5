"""The model refitted to a replicate, by one Gauss-Newton step."""

from tsdiag._typing import Array
from tsdiag.engine.batch import Batch


def reweighted(sample: Batch, weights: Array) -> Array:
    """Return the residuals (size, g, n) of the model refitted by weighted least squares."""
    assert sample.model is not None
    return sample.model.reweighted(weights) + (sample.rows - sample.centred_rows)


def refit(sample: Batch, shocks: Array) -> Batch:
    """Return the residuals of the model refitted to series with these shocks (size, g, n)."""
    assert sample.model is not None
    residuals = sample.model.refit(shocks)
    # Squares are not centred, so replicates must have the mean of the data.
    residuals += sample.rows - sample.centred_rows
    return sample.like(residuals)
