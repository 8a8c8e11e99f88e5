"""Batches of series with their correlations, and the linearised model that refits them."""
