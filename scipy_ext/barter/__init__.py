"""Bilateral barter of indivisible goods at fixed prices.

After S. Nasini, J. Castro and P. Fonseca, "A mathematical programming approach for
different scenarios of bilateral bartering", SORT 39, 2015.
"""

from scipy_ext.barter._assortativity import assortativity
from scipy_ext.barter._economy import Economy
from scipy_ext.barter._elementary import elementary_reallocation
from scipy_ext.barter._optimum import welfare_optimum
from scipy_ext.barter._paths import pareto_paths
from scipy_ext.barter._trade import trade

__all__ = [
    "Economy",
    "assortativity",
    "elementary_reallocation",
    "pareto_paths",
    "trade",
    "welfare_optimum",
]
