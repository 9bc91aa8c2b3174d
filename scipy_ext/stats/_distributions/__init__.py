"""Univariate distributions: the shared bases, and a folder for each paper's families."""

from scipy_ext.stats._distributions._alpha_laplace._classes import alpha_skew_laplace
from scipy_ext.stats._distributions._composite import finite_mixture, zero_inflated
from scipy_ext.stats._distributions._derived import discrete_order_statistic
from scipy_ext.stats._distributions._discrete_weibull._classes import (
    discrete_exponweib,
    discrete_rayleigh,
    discrete_weibull,
    exp_discrete_rayleigh,
    exp_discrete_weibull,
    exp_geom,
)
from scipy_ext.stats._distributions._fermi_dirac._classes import bose_einstein, fermi_dirac
from scipy_ext.stats._distributions._geometric._classes import (
    alt_discrete_skew_laplace,
    discrete_alpha_skew_laplace,
    discrete_lindley,
    discrete_skew_laplace,
    generalized_geom,
    weighted_geom,
)
from scipy_ext.stats._distributions._rounded_down._classes import discrete_gamma, discrete_norm
from scipy_ext.stats._distributions._twopiece._classes import (
    ext_skewnorm_cauchy,
    ext_twopiece_skewnorm,
    skewnorm_cauchy,
    twopiece_skewnorm,
)

__all__ = [
    "alpha_skew_laplace",
    "alt_discrete_skew_laplace",
    "bose_einstein",
    "discrete_alpha_skew_laplace",
    "discrete_exponweib",
    "discrete_gamma",
    "discrete_lindley",
    "discrete_norm",
    "discrete_order_statistic",
    "discrete_rayleigh",
    "discrete_skew_laplace",
    "discrete_weibull",
    "exp_discrete_rayleigh",
    "exp_discrete_weibull",
    "exp_geom",
    "ext_skewnorm_cauchy",
    "ext_twopiece_skewnorm",
    "fermi_dirac",
    "finite_mixture",
    "generalized_geom",
    "skewnorm_cauchy",
    "twopiece_skewnorm",
    "weighted_geom",
    "zero_inflated",
]
