"""Public data sets from the literature on extremes and on reliability."""

from __future__ import annotations

import numpy as np

from scipy_ext._lib.types import BoolArray, FloatArray

_SEA_LEVELS = """
    4.03 3.83 3.65 3.88 4.01 4.08 4.18 3.80 4.36 3.96 3.98 4.69 3.85 3.96 3.85 3.93 3.75
    3.63 3.57 4.25 3.97 4.05 4.24 4.22 3.73 4.37 4.06 3.71 3.96 4.06 4.55 3.79 3.89 4.11
    3.85 3.86 3.86 4.21 4.01 4.11 4.24 3.96 4.21 3.74 3.85 3.88 3.66 4.11 3.71 4.18 3.90
    3.78 3.91 3.72 4.00 3.66 3.62 4.33 4.55 3.75 4.08 3.90 3.88 3.94 4.33
"""
# A plus marks a fan that was still running.
_FAN_HOURS = """
    450 460+ 1150 1150 1560+ 1600 1660+ 1850+ 1850+ 1850+ 1850+ 1850+ 2030+ 2030+ 2030+ 2070
    2070 2080 2200+ 3000+ 3000+ 3000+ 3000+ 3100 3200+ 3450 3750+ 3750+ 4150+ 4150+ 4150+
    4150+ 4300+ 4300+ 4300+ 4300+ 4600 4850+ 4850+ 4850+ 4850+ 5000+ 5000+ 5000+ 6100+ 6100
    6100+ 6100+ 6300+ 6450+ 6450+ 6700+ 7450+ 7800+ 7800+ 8100+ 8100+ 8200+ 8500+ 8500+
    8500+ 8750+ 8750 8750+ 9400+ 9900+ 10100+ 10100+ 10100+ 11500+
"""


def port_pirie() -> FloatArray:
    """The highest sea level of each year from 1923 to 1987 at Port Pirie, South Australia.

    Returns
    -------
    ndarray of shape (65,)
        In metres, by year.

    References
    ----------
    The data are from J. A. Tawn (1993), as analysed by S. Coles, An Introduction to
    Statistical Modeling of Extreme Values, Springer, 2001, and kept in R's package evd.

    Examples
    --------
    >>> from scipy_ext import datasets
    >>> print(datasets.port_pirie().max())
    4.69
    """
    return np.array(_SEA_LEVELS.split(), dtype=float)


def generator_fans() -> tuple[FloatArray, BoolArray]:
    """Hours of service of 70 fans of diesel generators, of which 12 failed.

    Returns
    -------
    hours : ndarray of shape (70,)
        Until the fan failed, or until the study ended.
    censored : ndarray of bool
        Whether the fan was still running.

    References
    ----------
    The data are from W. Q. Meeker and L. A. Escobar, Statistical Methods for Reliability
    Data, Wiley, 1998, as kept in R's package survival.

    Examples
    --------
    >>> from scipy_ext import datasets, stats
    >>> hours, censored = datasets.generator_fans()
    >>> stats.Observations(hours, censored=censored)
    Observations: 70 rows (12 exact, 58 right-censored)
    """
    entries = _FAN_HOURS.split()
    hours = np.array([entry.rstrip("+") for entry in entries], dtype=float)
    return hours, np.array([entry.endswith("+") for entry in entries])
