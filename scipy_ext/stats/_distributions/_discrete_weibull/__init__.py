"""The exponentiated discrete Weibull and its special cases."""
