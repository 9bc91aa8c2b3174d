import math
import platform
import re

import mpmath as mp
import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from scipy_ext._lib import double_double as dd
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.quadrature import gauss_legendre
from scipy_ext._lib.roots import find_root
from scipy_ext._lib.summation import RoughTermsError, sum_terms
from scipy_ext._lib.tables import make_grid, new_table, tabulated


@numba.njit(error_model="numpy")
def elementary(x):
    out = np.empty((4, len(x)))
    for i in range(len(x)):
        out[0, i], out[1, i] = vm.exp_and_expm1(x[i])
        out[2, i], out[3, i] = vm.log(x[i]), vm.log1p(x[i])
    return out


def test_elementary_functions_match_numpy(rng):
    magnitudes = np.append(10 ** rng.uniform(-320, 308, 3000), rng.uniform(0, 750, 3000))
    x = np.concatenate([magnitudes, -magnitudes, [0, 1, -1, np.inf, -np.inf, np.nan]])
    with np.errstate(all="ignore"):
        expected = [f(x) for f in (np.exp, np.expm1, np.log, np.log1p)]
    assert_allclose(elementary(x), expected, rtol=5e-16, atol=5e-324)


def test_the_sine_matches_numpy_up_to_pi(rng):
    near = 10 ** rng.uniform(-16, 0, 200)
    x = np.concatenate([rng.uniform(0, np.pi, 500), near, np.pi - near, [0, np.pi]])
    sine = numba.njit(lambda angle: vm.sin(angle))
    assert_allclose([sine(angle) for angle in x], np.sin(x), rtol=5e-16)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
def test_elementary_functions_vectorise():
    elementary(np.ones(1))
    assembly = elementary.inspect_asm(elementary.signatures[0])
    assert re.search(r"(mul|fmadd\d+)pd\s", assembly)


def test_pairs_carry_extra_digits(rng):
    @numba.njit(error_model="numpy")
    def both(x):
        return dd.exp_and_expm1((x, 0.0))[0], dd.log((x, 0.0))

    with mp.workdps(40):
        for x in 10 ** rng.uniform(-3, 2.8, 200):
            for pair, exact in zip(both(x), (mp.exp(x), mp.log(x)), strict=True):
                assert abs(mp.fsum(pair) / exact - 1) < 1e-17


def test_gauss_legendre_integrates_polynomials():
    nodes, weights = gauss_legendre(16)
    powers = np.arange(32)
    assert_allclose(weights @ nodes[:, None] ** powers, 1 / (powers + 1), rtol=2e-15)


def test_find_root_survives_a_start_where_newton_diverges():
    root = find_root(
        lambda x, _: (math.atan(x - 1), 1 / (1 + (x - 1) ** 2)), None, 40.0, -50, 50, 0.0
    )
    assert root == pytest.approx(1, rel=1e-15)


def test_a_table_falls_back_to_the_function_at_a_kink(rng):
    function = numba.njit(lambda x, kink: abs(x - kink) + math.exp(x))
    grid, x = make_grid(1.0, 4.0, 64, 3e-15), rng.uniform(0.5, 5, 3000)
    table = new_table(grid.end_row)
    look_up = numba.njit(lambda x, table: tabulated(function, x, 2.01, table, grid))
    assert_allclose([look_up(v, table) for v in x], abs(x - 2.01) + np.exp(x), rtol=4e-15)
    assert np.isinf(table[:, 0]).sum() == 1


def test_long_sums():
    assert sum_terms(lambda k: k**-2.0, 2.0 ** np.arange(80)) == pytest.approx(
        np.pi**2 / 6, rel=1e-15
    )
    assert sum_terms(lambda k: 1.0 * (k > 777_777), np.array([0.0, 1e6])) == pytest.approx(
        222_222, rel=1e-14
    )
    assert sum_terms(lambda k: k % 3, np.array([0.0, 30_000.0])) == 30_000
    with pytest.raises(RoughTermsError, match="not smooth"):
        sum_terms(np.sin, np.array([0.0, 1e12]))
