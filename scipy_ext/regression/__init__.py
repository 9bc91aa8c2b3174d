"""High-breakdown estimators, regression diagnostics, and regression along a direction."""

from scipy_ext.regression._collinearity import collinearity_diagnostics
from scipy_ext.regression._delta import delta_regression
from scipy_ext.regression._lts import lts
from scipy_ext.regression._mve import mve

__all__ = ["collinearity_diagnostics", "delta_regression", "lts", "mve"]
