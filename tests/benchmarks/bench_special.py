"""The special functions. The first peer needs GSL (Debian: libgsl-dev)."""

import ctypes
import ctypes.util
import sys

import numba
import numpy as np
import scipy.special
from timing import Case

from scipy_ext import special


def gsl_loop():
    if (path := ctypes.util.find_library("gsl")) is None:
        return None
    half = ctypes.CDLL(path).gsl_sf_fermi_dirac_half
    half.argtypes, half.restype = [ctypes.c_double], ctypes.c_double

    @numba.njit
    def loop(x):
        out = np.empty_like(x)
        for i in range(len(x)):
            out[i] = half(x[i])
        return out

    return loop


def cases():
    rng = np.random.default_rng(0)
    x = rng.uniform(-30, 60, 10**6)
    if gsl := gsl_loop():
        np.testing.assert_allclose(special.fermi_dirac(0.5, x), gsl(x), rtol=1e-12)
        name = "`fermi_dirac(0.5, x)`, 1e6 points"
        yield Case(name, lambda: special.fermi_dirac(0.5, x), "GSL", lambda: gsl(x), 40)
    else:
        print("GSL is not installed: fermi_dirac is left out.", file=sys.stderr)
    roots = rng.lognormal(0, 2, 10**6)
    y = scipy.special.digamma(roots)
    yield Case(
        "`digamma_inv`, 1e6 points",
        lambda: special.digamma_inv(y),
        "`digamma`",
        lambda: scipy.special.digamma(roots),
        0.5,
    )
