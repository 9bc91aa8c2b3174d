"""Multivariate distributions and tests."""

from scipy_ext.stats._multivariate import _normal  # noqa: F401 (it registers its fit)
from scipy_ext.stats._multivariate._dirichlet import dirichlet
from scipy_ext.stats._multivariate._fermi_dirac import multivariate_fermi_dirac
from scipy_ext.stats._multivariate._kotz import multivariate_kotz
from scipy_ext.stats._multivariate._manova import kotz_manova, kotz_shape_test

__all__ = [
    "dirichlet",
    "kotz_manova",
    "kotz_shape_test",
    "multivariate_fermi_dirac",
    "multivariate_kotz",
]
