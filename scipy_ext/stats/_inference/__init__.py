"""Maximum likelihood and small-sample inference."""

from scipy_ext.stats._inference._compare import compare_fits
from scipy_ext.stats._inference._mle import mle
from scipy_ext.stats._inference._records import record_values, weibull_records
from scipy_ext.stats._inference._tests import bartlett_coefficient, lr_test

__all__ = [
    "bartlett_coefficient",
    "compare_fits",
    "lr_test",
    "mle",
    "record_values",
    "weibull_records",
]
