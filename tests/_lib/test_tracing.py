"""The tracer on its own: values and derivatives against mpmath, and what it refuses."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Graph
from scipy_ext._lib.tracing.programs import Program, run

ROWS = np.array([[0.2, 0.5, 0.3], [0.4, 1.1, 2.5]])  # weights over values


def jet(program, variables, settings=(0.0,)):
    out = np.zeros((len(variables) + 1,) * 2)
    run(program.address, np.array(variables, float), np.array(settings), ROWS, 0, 3, out)
    return out


def exact_jet(term, a, b):
    def total(a, b):
        return sum(w * term(a, b, mp.mpf(x)) for w, x in ROWS.T.tolist())

    orders = [[(2, 0), (1, 1), (1, 0)], [(1, 1), (0, 2), (0, 1)], [(1, 0), (0, 1), (0, 0)]]
    with mp.workdps(40):
        return [[float(mp.diff(total, (a, b), n)) for n in row] for row in orders]


def powers(a, b, x):
    return (
        (a * x) ** -1 + (a + x) ** 0.5 + (b * x) ** -2.5 + x**a + 2.0 ** (b * x) + b**0 + b**3
    )


def functions(a, b, x, M):
    z = (x - a) / b
    return (
        M.log1p(z * z) * M.exp(-z)
        + M.asinh(z) * M.sqrt(b)
        - M.expm1(z) * M.log(a * x)
        + M.sinh(z)
    )


POWERS = Program.of_jet(lambda v, _, x: powers(*v, x), 2, 0, 1)
FUNCTIONS = Program.of_jet(lambda v, _, x: functions(*v, x, F), 2, 0, 1)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(0.3, 3), st.floats(0.3, 3))
def test_a_jet_is_the_sum_and_its_derivatives(a, b):
    assert_allclose(jet(POWERS, [a, b]), exact_jet(powers, a, b), 1e-11, 1e-11)
    expected = exact_jet(lambda *values: functions(*values, mp), a, b)
    assert_allclose(jet(FUNCTIONS, [a, b]), expected, 1e-11, 1e-11)


@pytest.mark.parametrize(
    ("base", "power"), [(-2, 3), (-2, 100), (-2, -3), (-2, 0.5), (0, 0), (0, 2.5), (0, -1)]
)
def test_a_power_is_numpys(base, power):
    program = Program.of_jet(lambda v, c, x: v[0] ** c[0], 1, 1, 1)
    with np.errstate(all="ignore"):
        assert_allclose(
            jet(program, [base], [float(power)])[-1, -1], np.float_power(base, power)
        )


def test_a_branch_that_is_not_taken_lets_out_no_nan():
    program = Program.of_jet(lambda v, _, x: F.where(x > v[0], F.log(x - v[0]), v[0]), 1, 0, 1)
    inside = ROWS[0, 1:], ROWS[1, 1:] - 1.0
    slope, value = 0.2 - (inside[0] / inside[1]).sum(), 0.2 + inside[0] @ np.log(inside[1])
    assert_allclose(
        jet(program, [1.0]), [[-inside[0] @ inside[1] ** -2, slope], [slope, value]]
    )


def test_equal_operations_are_one_node():
    a, b = Graph().inputs("variable", 2)
    assert a * b + F.exp(a) is F.exp(a) + b * a
    assert (a * 1.0 + 0.0) / 1.0 is F.log(F.exp(a)) is a
    assert (a < -math.inf) is False


def test_a_formula_cannot_branch():
    with pytest.raises(TypeError, match="use `where`"):
        Program.of_jet(lambda v, _, x: v[0] if x > 0 else x, 1, 0, 1)
