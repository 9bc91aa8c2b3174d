"""Multi-objective optimisation."""

from scipy_ext.optimize._pareto import pareto_mask

__all__ = ["pareto_mask"]
