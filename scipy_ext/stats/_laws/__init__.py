"""Laws for SciPy's families, one to a file, and the adapter that serves all others."""
