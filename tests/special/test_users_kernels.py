"""The special functions inside users' compiled code, which keeps tables of its own."""

import runpy
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate
from scipy.special import expit, gamma

from scipy_ext import special
from scipy_ext._lib.jit import JIT_IS_DISABLED

from .test_special import fermi_dirac_reference

SOURCE = """
import numba
from scipy_ext import special

@numba.njit(cache=True, nogil=True)
def fill(j, x, out):
    for i in range(len(x)):
        out[i] = special.fermi_dirac(j, x[i])
"""
only_compiled = pytest.mark.skipif(JIT_IS_DISABLED, reason="it tests compiled code")


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    """Runs a user's script anew, so that its function has no tables yet."""
    (path := tmp_path_factory.mktemp("user") / "solver.py").write_text(SOURCE)
    return lambda: runpy.run_path(str(path), run_name=__name__)["fill"]


def values(fill, j, x):
    fill(j, x, out := np.empty_like(x))
    return out


@only_compiled
def test_threads_and_cached_code_give_the_bits_of_the_array_call(load, rng):
    x, orders = rng.uniform(-50, 120, 2000), [-0.5, 0.5, 1.5, 2.7, -1.0] * 4
    for fill in (load(), load()):
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(lambda j, fill=fill: values(fill, j, x), orders))
        assert_array_equal(found, [special.fermi_dirac(j, x) for j in orders])
    assert sum(fill.stats.cache_hits.values()) == 1


@only_compiled
def test_more_orders_than_there_are_tables(load):
    fill, x = load(), np.array([-3.0, 7.0])
    orders = np.append(np.linspace(-0.9, 9, 300), [np.nan, np.inf, -0.0])
    found = [values(fill, j, x) for j in orders]
    assert_allclose(found, special.fermi_dirac(orders[:, None], x), rtol=1e-14)


@only_compiled
def test_a_ufunc_gives_no_stray_warning():
    def combination(j, x):
        level = special.fermi_dirac_inv(j, special.fermi_dirac(j, x))
        return level, special.log_fermi_dirac(j, 1e200 * abs(x) + x)

    compiled = numba.njit(combination)
    ufunc = numba.vectorize(["f8(f8, f8)"])(lambda j, x: sum(compiled(j, x)))
    x = np.array([1, 2, 0, -800, -50, -3, 45, 90, 300, 1e5])
    for j in (-0.5, 0.5, 7.25):
        assert_allclose(ufunc(j, x), sum(combination(j, x)), rtol=1e-14)


@pytest.mark.parametrize("j", [-0.5, 0.5, 1.5])
def test_the_inverse_at_the_ends_of_its_table_and_at_its_zero(j):
    ends = np.outer([2.0**-58, 2.0**102], [1 - 1e-15, 1]).ravel()
    y = np.append(ends, special.fermi_dirac(j, [-20, -0.01, 0, 0.03, 5000]))
    x = special.fermi_dirac_inv(j, y)
    # Far out, the integral is the first term of Sommerfeld's expansion.
    back = [
        v ** (j + 1) / gamma(j + 2) if v > 1e9 else float(fermi_dirac_reference(j, v))
        for v in x
    ]
    assert_allclose(back, y, rtol=1e-14)


def test_the_manuals_derivative_and_conversion():
    area = integrate.quad(lambda x: special.fermi_dirac(-0.5, x), -1, 2)[0]
    assert_allclose(np.diff(special.fermi_dirac(0.5, [-1, 2])), area, rtol=1e-13)
    plain = integrate.quad(lambda t: t**1.5 * expit(2 - t), 0, 80, epsabs=1e-12)[0]
    assert_allclose(gamma(2.5) * special.fermi_dirac(1.5, 2), plain, rtol=1e-9)
