import math

import mpmath as mp
import numba
import numpy as np
import pandas as pd
import pytest
import scipy.special
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import special

ORDERS = [-0.999, -0.5, 0.3, 0.5, 2.0, 7.25, 40.5]


def around(*points):
    return [x for p in points for x in (math.nextafter(p, -math.inf), p, p + 1e-3)]


@mp.workdps(30)
def fermi_dirac_reference(j, x):
    s, x = mp.mpf(j) + 1, mp.mpf(x)
    if x < -1:
        return -mp.polylog(s, -mp.exp(x)).real
    if s <= 0:  # Jonquiere's formula
        pair = mp.expjpi((1 - s) / 2) * mp.zeta(1 - s, 0.5 + x / (2j * mp.pi))
        return -2 * mp.gamma(1 - s) * (2 * mp.pi) ** (s - 1) * pair.real
    # The definition, integrated by parts.
    top = max(x, s)
    edges = sorted({0, *(max(c + d, 0) for c in (x, top) for d in (-60, -8, 0, 8, 60, 300))})
    total = mp.quad(lambda t: (t / top) ** s * mp.sech((t - x) / 2) ** 2 / 4, edges)
    return total * top**s / mp.gamma(s + 1)


@pytest.mark.parametrize("j", ORDERS)
def test_fermi_dirac_on_both_sides_of_every_switch(j):
    x = np.array([-700, -3.3, 1.7, 19.3, 250.1, 1e4, 5e6, *around(-40, 0, 42 + 2 * j, 88)])
    reference = [fermi_dirac_reference(j, v) for v in x]
    assert_allclose(special.fermi_dirac(j, x), np.array(reference, dtype=float), rtol=1e-14)
    logs = [float(mp.log(value)) for value in reference]
    assert_allclose(special.log_fermi_dirac(j, x), logs, rtol=1e-14, atol=1e-15)


@pytest.mark.parametrize("j", [-1.5, -2.0, -3.3, -4.5])
def test_fermi_dirac_of_low_order(j):
    x = np.array([-50, -2.5, -0.4, 0.1, 3.0, 30.0, 100.0])
    reference = [float(fermi_dirac_reference(j, v)) for v in x]
    assert_allclose(special.fermi_dirac(j, x), reference, rtol=1e-11, atol=1e-30)


def test_fermi_dirac_closed_forms(rng):
    x = rng.uniform(-60, 200, 5000)
    assert_allclose(special.fermi_dirac(0, x), np.logaddexp(0, x), rtol=1e-14)
    assert_allclose(special.fermi_dirac(-1, x), scipy.special.expit(x), rtol=1e-14)
    reflected = special.fermi_dirac(1, x) + special.fermi_dirac(1, -x)
    assert_allclose(reflected, x * x / 2 + np.pi**2 / 6, rtol=1e-14)


def test_log_fermi_dirac_where_the_value_is_out_of_range():
    assert special.log_fermi_dirac(0.5, -1e4) == -1e4
    expected = 4 * math.log(1e300) - math.log(24)
    assert_allclose(special.log_fermi_dirac(3, 1e300), expected, rtol=1e-15)


@given(st.sampled_from(ORDERS[1:]), st.floats(-700, 1e4))
def test_fermi_dirac_inv_undoes_fermi_dirac(j, x):
    recovered = special.fermi_dirac_inv(j, special.fermi_dirac(j, x))
    assert_allclose(recovered, x, rtol=1e-14, atol=1e-14)


@pytest.mark.parametrize("j", [-2.5, -0.999, -0.5, 0.0, 1e-9, 0.5, 1.0, 3.7])
def test_bose_einstein(j):
    x = [-700, -30, -1.3, -0.2, -1e-3, *around(-(2.0**-24))[:2], -1e-12, -1e-25]
    with mp.workdps(45):
        reference = [float(mp.polylog(mp.mpf(j) + 1, mp.exp(v)).real) for v in x[1:]]
    reference.insert(0, math.exp(-700))  # mpmath's closed form for j = 0 cancels here
    assert_allclose(special.bose_einstein(j, x), reference, rtol=1e-14 if j > -1 else 1e-13)


def test_digamma_inv():
    y = [-1e300, -2e9, -1e9, -1e5, -2.22, -1, 0, 0.3, 5, 700, *around(-40, 20, 88)]
    x = special.digamma_inv(y)
    with mp.workdps(40):
        errors = [(mp.digamma(a) - b) / (a * mp.psi(1, a)) for a, b in zip(x, y, strict=True)]
    assert max(map(abs, errors)) < 1e-14


@pytest.mark.parametrize(
    ("function", "arguments", "expected"),
    [
        (
            special.fermi_dirac,
            (0.5, [-np.inf, np.inf, np.nan, 1e300]),
            [0, np.inf, np.nan, np.inf],
        ),
        (special.fermi_dirac, ([np.nan, np.inf, 1e300], 0), [np.nan, 1, 1]),
        (special.fermi_dirac, ([-1, -1.5, -2], np.inf), [1, 0, 0]),
        (
            special.log_fermi_dirac,
            ([-1, 0, 0, 0], [0, -np.inf, np.inf, np.nan]),
            [np.nan, -np.inf, np.inf, np.nan],
        ),
        (
            special.fermi_dirac_inv,
            (0.5, [-1, 0, np.inf, np.nan]),
            [np.nan, -np.inf, np.inf, np.nan],
        ),
        (
            special.bose_einstein,
            ([0.5, 0, 1, 1], [0.1, 0, 0, -np.inf]),
            [np.nan, np.inf, np.pi**2 / 6, 0],
        ),
        (special.digamma_inv, ([-np.inf, np.inf, np.nan, 710],), [0, np.inf, np.nan, np.inf]),
    ],
)
def test_edges(function, arguments, expected):
    assert_allclose(function(*arguments), expected, rtol=1e-15)


@pytest.mark.parametrize("size", [3, 20_000])
def test_orders_broadcast(size, rng):
    j, x = np.array([[0.5], [-0.25]]), rng.uniform(-5, 50, size)
    rows = [special.fermi_dirac(order, x) for order in j.ravel()]
    assert_allclose(special.fermi_dirac(j, x), rows, rtol=1e-14)


def test_containers():
    assert isinstance(special.fermi_dirac(1, 2), np.float64)
    assert special.fermi_dirac(1, np.zeros((0, 2))).shape == (0, 2)
    result = special.digamma_inv(pd.Series([1, None], index=["a", "b"], dtype="Int64"))
    assert list(result.index) == ["a", "b"]
    assert_array_equal(result, [special.digamma_inv(1.0), np.nan])
    with pytest.raises(TypeError, match="'1,5'"):
        special.fermi_dirac(0.5, [1, "1,5"])


def test_callable_from_compiled_code():
    def combination(x):
        y = special.fermi_dirac(0.5, x)
        first = special.fermi_dirac_inv(0.5, y) + special.log_fermi_dirac(1, x)
        return first + special.bose_einstein(0.5, -x) + special.digamma_inv(x)

    for x in (2.0, np.array([0.5, 3.0])):
        assert_allclose(numba.njit(combination)(x), combination(x), rtol=1e-14)


@pytest.mark.parametrize("count", [0, 1, 3, 116, 250])
def test_arrays_give_the_bits_of_scalars(count, rng):
    edges = [*around(-40, 88), math.nan, math.inf, -math.inf, -168.0, -300.0, 1e300]
    x = rng.permutation([*edges, *rng.uniform(-45, 95, count)])
    for function in (lambda x: special.fermi_dirac(0.37, x), special.digamma_inv):
        assert_array_equal(function(x), [function(value) for value in x])
