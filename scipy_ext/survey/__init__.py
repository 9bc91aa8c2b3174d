"""From unit records to small-area estimates, and the finite-population bootstrap."""

from scipy_ext.survey._bootstrap import finite_bootstrap
from scipy_ext.survey._fay_herriot import fay_herriot
from scipy_ext.survey._fay_herriot_result import lr_test
from scipy_ext.survey._poverty import equivalized_size, poverty_indicators

__all__ = [
    "equivalized_size",
    "fay_herriot",
    "finite_bootstrap",
    "lr_test",
    "poverty_indicators",
]
