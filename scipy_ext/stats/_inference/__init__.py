"""Maximum likelihood and small-sample inference."""

from scipy_ext.stats._inference._mle import mle
from scipy_ext.stats._inference._records import (
    RecordRegion,
    RecordTest,
    WeibullRecords,
    record_values,
    weibull_records,
)
from scipy_ext.stats._inference._tests import bartlett_coefficient, lr_test
from scipy_ext.stats._inference.goodness._test import GoodnessOfFit
from scipy_ext.stats._inference.intervals._joint import ConfidenceRegion
from scipy_ext.stats._inference.intervals._roots import ProfileInterval
from scipy_ext.stats._inference.quantities._quantity import Quantity
from scipy_ext.stats._inference.ranking._compare import Comparison, compare_fits
from scipy_ext.stats._inference.ratios._calibration import LikelihoodRatioResult
from scipy_ext.stats._inference.results._batch import BatchFits
from scipy_ext.stats._inference.results._groups import ColumnFits
from scipy_ext.stats._inference.results._single import MLEResult

__all__ = [
    "BatchFits",
    "ColumnFits",
    "Comparison",
    "ConfidenceRegion",
    "GoodnessOfFit",
    "LikelihoodRatioResult",
    "MLEResult",
    "ProfileInterval",
    "Quantity",
    "RecordRegion",
    "RecordTest",
    "WeibullRecords",
    "bartlett_coefficient",
    "compare_fits",
    "lr_test",
    "mle",
    "record_values",
    "weibull_records",
]
