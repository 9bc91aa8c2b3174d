"""High-breakdown estimators, regression diagnostics, and regression along a direction."""

from scipy_ext.regression._collinearity import CollinearityDiagnostics, collinearity_diagnostics
from scipy_ext.regression._delta import DeltaRegressionResult, delta_regression
from scipy_ext.regression._lts import lts
from scipy_ext.regression._lts_result import LTSResult
from scipy_ext.regression._mve import MVEResult, mve

__all__ = [
    "CollinearityDiagnostics",
    "DeltaRegressionResult",
    "LTSResult",
    "MVEResult",
    "collinearity_diagnostics",
    "delta_regression",
    "lts",
    "mve",
]
