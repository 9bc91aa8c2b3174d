"""Univariate distributions: the shared bases, and a module for each family."""

from scipy_ext.stats._univariate._ferreri import bose_einstein, fermi_dirac
from scipy_ext.stats._univariate._weibull import (
    discrete_exponweib,
    discrete_rayleigh,
    discrete_weibull,
    exp_discrete_rayleigh,
    exp_discrete_weibull,
    exp_geom,
)

__all__ = [
    "bose_einstein",
    "discrete_exponweib",
    "discrete_rayleigh",
    "discrete_weibull",
    "exp_discrete_rayleigh",
    "exp_discrete_weibull",
    "exp_geom",
    "fermi_dirac",
]
