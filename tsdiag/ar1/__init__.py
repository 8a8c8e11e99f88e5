"""The lag-1 autocorrelation of short series. Kernels here take centred rows (series, T)."""
