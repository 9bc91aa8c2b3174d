"""Random variables and samples made to order; multivariate moments."""

__all__: list[str] = []
