"""Multivariate distributions and tests.

`stats` imports the distribution `dirichlet` itself, since that name is a folder's here.
"""

from scipy_ext.stats._multivariate._mardia import MardiaResult
from scipy_ext.stats._multivariate._normal import NormalResult
from scipy_ext.stats._multivariate.dirichlet import _count_fit as _count_fit  # for `mle`
from scipy_ext.stats._multivariate.dirichlet._count_result import (
    DirichletMultinomialResult,
    MultinomialResult,
)
from scipy_ext.stats._multivariate.dirichlet._groups import DirichletGroups
from scipy_ext.stats._multivariate.dirichlet._result import DirichletResult
from scipy_ext.stats._multivariate.dirichlet._shares import MeanShares
from scipy_ext.stats._multivariate.fermi_dirac._distribution import multivariate_fermi_dirac
from scipy_ext.stats._multivariate.fermi_dirac._fit import FermiDiracProfile
from scipy_ext.stats._multivariate.fermi_dirac._result import FermiDiracResult
from scipy_ext.stats._multivariate.kotz._distribution import multivariate_kotz
from scipy_ext.stats._multivariate.kotz._intervals import SimultaneousIntervals
from scipy_ext.stats._multivariate.kotz._manova import kotz_manova, kotz_shape_test
from scipy_ext.stats._multivariate.kotz._manova_result import KotzManovaResult, KotzTestResult
from scipy_ext.stats._multivariate.kotz._result import KotzResult

__all__ = [
    "DirichletGroups",
    "DirichletMultinomialResult",
    "DirichletResult",
    "FermiDiracProfile",
    "FermiDiracResult",
    "KotzManovaResult",
    "KotzResult",
    "KotzTestResult",
    "MardiaResult",
    "MeanShares",
    "MultinomialResult",
    "NormalResult",
    "SimultaneousIntervals",
    "kotz_manova",
    "kotz_shape_test",
    "multivariate_fermi_dirac",
    "multivariate_kotz",
]
