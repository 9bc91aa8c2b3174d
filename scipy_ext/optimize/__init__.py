"""``scipy.optimize``, with Pareto fronts."""

from scipy_ext.optimize._pareto import pareto_mask, pareto_rank

__all__ = ["pareto_mask", "pareto_rank"]
