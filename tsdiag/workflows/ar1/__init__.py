"""The lag-1 autocorrelation of short series. Throughout, `d` holds centred rows (series, T)."""
