"""The alpha-skew-Laplace distribution."""
