"""Multivariate distributions and tests."""

from scipy_ext.stats._multivariate._dirichlet import dirichlet
from scipy_ext.stats._multivariate._dirichlet_result import DirichletResult
from scipy_ext.stats._multivariate._fermi_dirac import multivariate_fermi_dirac
from scipy_ext.stats._multivariate._fermi_dirac_fit import FermiDiracProfile
from scipy_ext.stats._multivariate._fermi_dirac_result import FermiDiracResult
from scipy_ext.stats._multivariate._kotz import multivariate_kotz
from scipy_ext.stats._multivariate._kotz_intervals import SimultaneousIntervals
from scipy_ext.stats._multivariate._kotz_result import KotzResult
from scipy_ext.stats._multivariate._manova import kotz_manova, kotz_shape_test
from scipy_ext.stats._multivariate._manova_result import KotzManovaResult, KotzTestResult
from scipy_ext.stats._multivariate._normal import NormalResult

__all__ = [
    "DirichletResult",
    "FermiDiracProfile",
    "FermiDiracResult",
    "KotzManovaResult",
    "KotzResult",
    "KotzTestResult",
    "NormalResult",
    "SimultaneousIntervals",
    "dirichlet",
    "kotz_manova",
    "kotz_shape_test",
    "multivariate_fermi_dirac",
    "multivariate_kotz",
]
