"""Univariate distributions: the shared bases, and a module for each family."""

from scipy_ext.stats._univariate._alpha_laplace import alpha_skew_laplace
from scipy_ext.stats._univariate._derived import discrete_order_statistic, stress_strength
from scipy_ext.stats._univariate._ferreri import bose_einstein, fermi_dirac
from scipy_ext.stats._univariate._floored import discrete_gamma, discrete_norm
from scipy_ext.stats._univariate._geometric import (
    alt_discrete_skew_laplace,
    discrete_alpha_skew_laplace,
    discrete_lindley,
    discrete_skew_laplace,
    generalized_geom,
    weighted_geom,
)
from scipy_ext.stats._univariate._twopiece import (
    ext_skewnorm_cauchy,
    ext_twopiece_skewnorm,
    skewnorm_cauchy,
    twopiece_skewnorm,
)
from scipy_ext.stats._univariate._weibull import (
    discrete_exponweib,
    discrete_rayleigh,
    discrete_weibull,
    exp_discrete_rayleigh,
    exp_discrete_weibull,
    exp_geom,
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
    "generalized_geom",
    "skewnorm_cauchy",
    "stress_strength",
    "twopiece_skewnorm",
    "weighted_geom",
]
