import math
import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from scipy_ext import linalg

X = np.array([[1.0, 2.0, -0.5], [0.3, 0.0, 4.0]])
S = np.array([[2.0, 0.5, 0.1], [0.5, 1.0, -0.3], [0.1, -0.3, 3.0]])


def test_macrae_rules():
    identity = linalg.matrix_derivative(lambda x: x, X).df
    assert_allclose(identity, np.outer(np.eye(2), np.eye(3)), atol=1e-13)
    transposed = linalg.matrix_derivative(lambda x: x.T, X).df
    assert_allclose(transposed, linalg.commutation_matrix(3, 2).toarray(), atol=1e-13)
    jacobian = linalg.matrix_derivative(lambda x: x.T, X, layout="jacobian").df
    assert_allclose(jacobian, linalg.commutation_matrix(2, 3).toarray(), atol=1e-13)


def test_second_derivative_is_the_derivative_of_the_first():
    def first(x):  # of x @ x.T, by the product rule (2.11)
        swap = linalg.commutation_matrix(3, 2).toarray()
        return (
            np.outer(np.eye(2), np.eye(3)) @ np.kron(x.T, np.eye(3))
            + np.kron(x, np.eye(2)) @ swap
        )

    assert_allclose(linalg.matrix_derivative(lambda x: x @ x.T, X).df, first(X), atol=1e-12)
    second = linalg.matrix_derivative(lambda x: x @ x.T, X, 2).df
    assert_allclose(second, linalg.matrix_derivative(first, X).df, atol=1e-11)


@pytest.mark.parametrize(("order", "tolerance"), [(1, 1e-13), (2, 1e-11), (4, 1e-7), (6, 1e-5)])
def test_against_mpmath(order, tolerance):
    def f(module):
        return lambda a, b: module.exp(a * b / 2) * module.sin(a + b / 3)

    result = linalg.matrix_derivative(
        lambda x: f(math)(*x), [0.3, 0.8], order, rtol=100 * tolerance
    )
    exact = [
        float(mpmath.diff(f(mpmath), (0.3, 0.8), (order - j, j))) for j in range(order + 1)
    ]
    exact = np.array([exact[i.bit_count()] for i in range(2**order)])
    assert_allclose(result.df, exact, atol=tolerance * abs(exact).max(), rtol=0)
    assert (abs(result.df - exact) <= 10 * result.error).all()


@pytest.mark.parametrize(
    ("f", "x", "order", "exact"),
    [
        (math.log, 1e-9, 2, -1e18),
        (math.log, 1e9, 3, 2e-27),
        (lambda x: 1 / x, 1e-9, 1, -1e18),
        (math.cos, 1e-12, 2, -1),
        (lambda x: math.cos(x) - 1, 0, 2, -1),
        (lambda x: math.sin(100 * x), 0, 1, 100),
        (lambda x: math.exp(100 * x), 0, 3, 1e6),
        (lambda x: math.exp(-((x - 1e6) ** 2)), 1e6 + 1, 1, -2 / math.e),
        (lambda x: 7.0, 2, 3, 0),
    ],
)
def test_steps_adapt_to_the_function(f, x, order, exact):
    assert_allclose(linalg.matrix_derivative(f, x, order).df, [exact], rtol=1e-7)


def test_variables_in_different_units():
    df = linalg.matrix_derivative(lambda x: np.log(x[0]) * np.log(x[1]), [1e9, 1e-9], 2).df
    log = np.log(1e9)
    assert_allclose(df, [log * 1e-18, 1, 1, -log * 1e18], rtol=1e-9)


def test_symmetric_argument_obeys_theorem_1():
    def by_cholesky(z):
        assert (z == z.T).all()
        return 2 * np.log(np.diag(np.linalg.cholesky(z))).sum()

    inverse, duplication = np.linalg.inv(S), linalg.duplication_matrix(3).toarray()
    exact = -duplication.T @ np.kron(inverse, inverse) @ duplication
    df = linalg.matrix_derivative(by_cholesky, S, 2, symmetric=True).df
    assert_allclose(df, exact.ravel(), atol=1e-9)
    free = linalg.matrix_derivative(lambda z: np.log(np.linalg.det(z)), S, 2, layout="jacobian")
    assert_allclose(df, linalg.kron_power(duplication, 2).T @ free.df[0], atol=1e-9)


@pytest.mark.parametrize("symmetric", [False, True])
def test_taylor_expansion_is_the_neumann_series(symmetric):
    a = S[:2, :2]
    step = np.array([[0.1, 0.2], [0.2 if symmetric else -0.1, -0.05]])
    expansion = linalg.taylor_expansion(np.linalg.inv, a, 3, symmetric=symmetric)
    expansion = pickle.loads(pickle.dumps(expansion))
    inverse = np.linalg.inv(a)
    series = sum(np.linalg.matrix_power(-inverse @ step, k) @ inverse for k in range(4))
    assert_allclose(expansion([a + step, a]), [series, inverse], atol=1e-9)
    free = linalg.vech(step) if symmetric else linalg.vec(step)
    terms = [c @ linalg.kron_power(free, k) for k, c in enumerate(expansion.coefficients)]
    assert_allclose(sum(terms), series, atol=1e-9)
    assert list(expansion.to_frame()["order"]) == [0, 1, 2, 3]


def test_taylor_expansion_of_a_polynomial_is_itself():
    expansion = linalg.taylor_expansion(lambda x: x**2 - x, 1.0, 4)
    assert_allclose(expansion([0, 2, 3]), [0, 2, 6], atol=1e-8)
    assert_allclose(linalg.taylor_expansion(np.exp, 0.0, 0)([1, 2]), [1, 1])


@pytest.mark.parametrize(("f", "order"), [(abs, 2), (np.sign, 1), (np.sqrt, 1), (np.cbrt, 1)])
def test_rough_functions_warn(f, order):
    with pytest.warns(RuntimeWarning, match="misses `rtol`"):
        result = linalg.matrix_derivative(f, 0.0, order)
    assert not result.success
    assert "inaccurate" in repr(result)


def test_bad_input():
    with pytest.raises(ValueError, match="symmetric matrix"):
        linalg.matrix_derivative(np.trace, [[1, 2], [3, 4]], symmetric=True)
    with pytest.raises(ValueError, match=r"`f\(x\)` must be a finite"):
        linalg.matrix_derivative(lambda x: np.nan, 1.0)
    with pytest.raises(ValueError, match="Raise `max_size`"):
        linalg.matrix_derivative(np.trace, np.eye(10), 4)
    with pytest.raises(ValueError, match="must end in"):
        linalg.taylor_expansion(np.sum, [1, 2], 1)([1, 2, 3])
