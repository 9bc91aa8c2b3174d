"""``scipy.optimize``, with Pareto fronts."""

from scipy_ext._lib import forwarding as _forwarding
from scipy_ext.optimize._pareto import pareto_mask, pareto_rank

__all__ = ["pareto_mask", "pareto_rank"]
__getattr__ = _forwarding.forward_to_scipy(globals())
