"""Standard errors of a regression that allow for autocorrelation of unknown form."""
