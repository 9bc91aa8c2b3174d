"""``scipy.special``, with more functions.

Each of ours broadcasts its arguments, gives a scalar for scalars and NaN outside its domain,
and can be called from a function compiled with ``numba.njit``.
"""

from scipy_ext._lib import forwarding as _forwarding
from scipy_ext.special._bose_einstein import bose_einstein
from scipy_ext.special._digamma_inv import digamma_inv
from scipy_ext.special._fermi_dirac import fermi_dirac, fermi_dirac_inv, log_fermi_dirac
from scipy_ext.special._hermite import multivariate_hermite

__all__ = [
    "bose_einstein",
    "digamma_inv",
    "fermi_dirac",
    "fermi_dirac_inv",
    "log_fermi_dirac",
    "multivariate_hermite",
]
__getattr__ = _forwarding.forward_to_scipy(globals())
