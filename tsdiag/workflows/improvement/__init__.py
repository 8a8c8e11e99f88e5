"""`improve`: from a fit that fails its check to one that passes."""
