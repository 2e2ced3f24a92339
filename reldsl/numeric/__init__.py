"""NumPy and SciPy: curves, quadrature and simulation."""
