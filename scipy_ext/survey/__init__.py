"""From unit records to small-area estimates, and the finite-population bootstrap."""

from scipy_ext.survey._bootstrap import FiniteBootstrapResult, finite_bootstrap
from scipy_ext.survey._fay_herriot import fay_herriot
from scipy_ext.survey._fay_herriot_result import (
    FayHerriotResult,
    LikelihoodRatioResult,
    SyntheticEstimates,
    lr_test,
)
from scipy_ext.survey._poverty import PovertyIndicators, equivalized_size, poverty_indicators

__all__ = [
    "FayHerriotResult",
    "FiniteBootstrapResult",
    "LikelihoodRatioResult",
    "PovertyIndicators",
    "SyntheticEstimates",
    "equivalized_size",
    "fay_herriot",
    "finite_bootstrap",
    "lr_test",
    "poverty_indicators",
]
