import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from scipy_ext import linalg

sides = st.integers(1, 5)


def test_commutation_conventions():
    assert_array_equal(linalg.commutation_matrix(2, 3).indices, [0, 2, 4, 1, 3, 5])
    # Traat's I(2, 3)
    assert_array_equal(linalg.commutation_matrix(3, 2).indices, [0, 3, 1, 4, 2, 5])
    assert sparse.issparse(linalg.commutation_matrix(300))
    assert linalg.duplication_matrix(300).nnz == 300**2


@given(sides, sides, sides, sides)
def test_identities(m, n, s, t):
    rng = np.random.default_rng(0)
    x, y, z = rng.normal(size=(m, n)), rng.normal(size=(s, t)), rng.normal(size=(n, s))
    commute = linalg.commutation_matrix
    assert_array_equal(commute(m, n) @ linalg.vec(x), linalg.vec(x.T))
    assert_array_equal(commute(m, s) @ np.kron(y, x) @ commute(t, n), np.kron(x, y))
    assert_allclose(linalg.vec(x @ z @ y), np.kron(y.T, x) @ linalg.vec(z))
    assert_array_equal(linalg.unvec(linalg.vec(x), (m, n)), x)
    assert_allclose(linalg.star_product(x, np.kron(x, y)), (x * x).sum() * y)
    symmetric = x @ x.T
    half = linalg.vech(symmetric)
    assert_array_equal(linalg.duplication_matrix(m) @ half, linalg.vec(symmetric))
    assert_array_equal(linalg.unvech(half), symmetric)


def test_vech_takes_the_lower_triangle_of_each_matrix_of_a_stack():
    stack = np.arange(18).reshape(2, 3, 3)
    assert_array_equal(linalg.vech(stack), [[0, 3, 6, 4, 7, 8], [9, 12, 15, 13, 16, 17]])
    assert_array_equal(linalg.unvec(linalg.vec(stack)), stack)


def test_results_never_alias_the_input_and_stay_complex():
    a = np.asfortranarray([[1 + 1j, 2], [3, 4]])
    assert_array_equal(linalg.vec(a), [1 + 1j, 3, 2, 4])
    assert not np.shares_memory(linalg.vec(a), a)


def test_kron_power():
    a = np.array([[1, 2, 0], [0, 3, 4]])
    assert_array_equal(linalg.kron_power(a, 3), np.kron(a, np.kron(a, a)))
    assert_array_equal(linalg.kron_power(sparse.csr_array(a), 2).toarray(), np.kron(a, a))
    assert_array_equal(linalg.kron_power([2, 3], 0), [1])
    assert linalg.kron_power([2], 70) == 2.0**70  # no integer overflow


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: linalg.kron_power(np.ones(10), 12), "Raise `max_size`"),
        (lambda: linalg.kron_power([1, 2], -1), "`k` must be"),
        (lambda: linalg.unvec(np.ones(6)), "6 entries"),
        (lambda: linalg.unvec(np.ones(6), 2), "pair"),
        (lambda: linalg.unvech(np.ones(4)), "not 4"),
        (lambda: linalg.vech(np.ones((2, 3))), "square"),
        (lambda: linalg.star_product(np.eye(2), np.eye(3)), "multiple"),
        (lambda: linalg.commutation_matrix(2.5), "`m` must be"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
