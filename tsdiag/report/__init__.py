"""Several tests on the same residuals, and one verdict."""
