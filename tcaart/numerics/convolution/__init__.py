"""Every cell's exact sum over a neighbourhood: by counting, by FFT, or by correction."""
