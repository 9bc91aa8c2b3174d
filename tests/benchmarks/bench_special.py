"""The special functions. The first peer needs GSL (Debian: libgsl-dev)."""

import ctypes
import ctypes.util
import sys
from functools import partial

import numba
import numpy as np
import scipy.special
from timing import Case

from scipy_ext import special

# GSL's routine for each order. It has none for other fractions.
GSL_NAMES = {-0.5: "mhalf", 0.5: "half", 1.5: "3half", -1: "m1", 0: "0", 1: "1", 2: "2"}


def loop_over(function):
    @numba.njit
    def loop(x):
        out = np.empty_like(x)
        for i in range(len(x)):
            out[i] = function(x[i])
        return out

    return loop


def our_loop(function, order):
    return loop_over(numba.njit(lambda x: function(order, x)))


def gsl_loop(gsl, order):
    routine = getattr(gsl, f"gsl_sf_fermi_dirac_{GSL_NAMES.get(order, 'int')}")
    routine.restype = ctypes.c_double
    if order in GSL_NAMES:
        routine.argtypes = [ctypes.c_double]
        return loop_over(routine)
    routine.argtypes = [ctypes.c_int, ctypes.c_double]
    return loop_over(numba.njit(lambda x: routine(order, x)))


def against_gsl(gsl, x):
    half = gsl_loop(gsl, 0.5)
    name = "`fermi_dirac(0.5, x)`, 1e6 points"
    yield Case(name, partial(special.fermi_dirac, 0.5, x), "GSL", partial(half, x), 40)
    x = x[:100_000]
    for order in (*GSL_NAMES, 3, 8):
        ours, theirs = our_loop(special.fermi_dirac, order), gsl_loop(gsl, order)
        np.testing.assert_allclose(ours(x), theirs(x), rtol=1e-9)
        name = f"`fermi_dirac({order}, v)` in an `@njit` loop, 1e5 points"
        yield Case(name, partial(ours, x), "GSL", partial(theirs, x), 3 if order % 1 else 1)
    name = "`fermi_dirac(2.7, v)` in an `@njit` loop, 1e5 points"
    ours = our_loop(special.fermi_dirac, 2.7)
    yield Case(name, partial(ours, x), "GSL, order 0.5", partial(half, x), 1)


def cases():
    rng = np.random.default_rng(0)
    x = rng.uniform(-30, 60, 10**6)
    if path := ctypes.util.find_library("gsl"):
        yield from against_gsl(ctypes.CDLL(path), x)
    else:
        print("GSL is not installed: fermi_dirac is left out.", file=sys.stderr)
    for order in (-0.5, 0.5, 1.5):
        forward = partial(our_loop(special.fermi_dirac, order), x[:100_000])
        name = f"`fermi_dirac_inv({order}, v)` in an `@njit` loop, 1e5 points"
        inverse = partial(our_loop(special.fermi_dirac_inv, order), forward())
        yield Case(name, inverse, "`fermi_dirac` there", forward, 0.2)
    roots = rng.lognormal(0, 2, 10**6)
    y = scipy.special.digamma(roots)
    yield Case(
        "`digamma_inv`, 1e6 points",
        lambda: special.digamma_inv(y),
        "`digamma`",
        lambda: scipy.special.digamma(roots),
        0.5,
    )
