"""The model refitted to a replicate, by one Gauss-Newton step."""

from tsdiag._typing import Array
from tsdiag.data.batch import Batch
from tsdiag.kernels.regression import project_out, regress_out


def reweighted(sample: Batch, weights: Array) -> Array:
    """Return the residuals (size, g, n) of the model refitted by weighted least squares."""
    assert sample.design is not None
    rows = sample.centred_rows
    return regress_out(rows, sample.design.observed_gradient, weights) + (sample.rows - rows)


def refit(sample: Batch, shocks: Array) -> Batch:
    """Return the residuals of the model refitted to series with these shocks (size, g, n)."""
    design = sample.design
    assert design is not None
    if design.order == 0:
        residuals = project_out(shocks, design.fixed)
    elif design.estimation.has_mean:
        residuals = regress_out(project_out(shocks, design.fixed), design.gradient(shocks))
    else:
        # Centring comes after the fit, as it did for the data: the fit cannot absorb its bias.
        residuals = project_out(regress_out(shocks, design.raw_gradient(shocks)), design.fixed)
    # Squares are not centred, so replicates must have the mean of the data.
    residuals += sample.rows - sample.centred_rows
    return sample.like(residuals)
