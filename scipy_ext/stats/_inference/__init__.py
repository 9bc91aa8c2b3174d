"""Maximum likelihood and small-sample inference."""

from scipy_ext.stats._inference._batch_result import BatchFits
from scipy_ext.stats._inference._calibration import LikelihoodRatioResult
from scipy_ext.stats._inference._compare import Comparison, compare_fits
from scipy_ext.stats._inference._goodness import GoodnessOfFit
from scipy_ext.stats._inference._groups import ColumnFits
from scipy_ext.stats._inference._intervals import ProfileInterval
from scipy_ext.stats._inference._mle import mle
from scipy_ext.stats._inference._quantities import Quantity
from scipy_ext.stats._inference._records import (
    RecordRegion,
    RecordTest,
    WeibullRecords,
    record_values,
    weibull_records,
)
from scipy_ext.stats._inference._region import ConfidenceRegion
from scipy_ext.stats._inference._result import MLEResult
from scipy_ext.stats._inference._tests import bartlett_coefficient, lr_test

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
