"""Quantiles, chances and other functions of a fit, as users ask for them."""
