"""Bilateral barter of indivisible goods at fixed prices.

After S. Nasini, J. Castro and P. Fonseca, "A mathematical programming approach for
different scenarios of bilateral bartering", SORT 39, 2015.
"""

from scipy_ext.barter._assortativity import Assortativity, assortativity
from scipy_ext.barter._economy import Economy
from scipy_ext.barter._elementary import ElementaryReallocation, elementary_reallocation
from scipy_ext.barter._optimum import WelfareOptimum, welfare_optimum
from scipy_ext.barter._paths import ParetoPaths, pareto_paths
from scipy_ext.barter._trade import TradeLog, TradeResult, trade

__all__ = [
    "Assortativity",
    "Economy",
    "ElementaryReallocation",
    "ParetoPaths",
    "TradeLog",
    "TradeResult",
    "WelfareOptimum",
    "assortativity",
    "elementary_reallocation",
    "pareto_paths",
    "trade",
    "welfare_optimum",
]
