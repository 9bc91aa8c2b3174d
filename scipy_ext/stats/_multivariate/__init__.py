"""Multivariate distributions and tests."""

__all__: list[str] = []
