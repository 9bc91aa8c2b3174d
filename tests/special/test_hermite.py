import mpmath
import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import eval_hermitenorm

from scipy_ext import special

COV = np.array([[2.0, 1.0], [1.0, 3.0]])


@pytest.mark.parametrize(
    ("k", "expected"),
    [
        (0, [1]),
        (1, [0.8, -0.6]),
        (2, [0.04, -0.28, -0.28, -0.04]),
        (3, [-0.928, 0.296, 0.296, -0.272, 0.296, -0.272, -0.272, 0.504]),
    ],
)
def test_reference_values(k, expected):
    assert_allclose(special.multivariate_hermite(k, [1, -1], COV), expected, rtol=1e-13)


@pytest.mark.parametrize("k", [4, 7])
def test_against_derivatives_of_the_density(k):
    def density(a, b):
        return mpmath.exp(-(3 * a * a - 2 * a * b + 2 * b * b) / 10)

    point = (0.5, -1.25)
    with mpmath.workdps(30):
        ratios = [
            mpmath.diff(density, point, (k - j, j)) / density(*point) for j in range(k + 1)
        ]
    exact = [(-1) ** k * float(ratios[i.bit_count()]) for i in range(2**k)]
    assert_allclose(special.multivariate_hermite(k, point, COV), exact, rtol=1e-13)


def test_one_variable_and_broadcasting():
    x = np.linspace(-3, 4, 6).reshape(2, 3)
    values = special.multivariate_hermite(40, x, 4.0)
    assert_allclose(values[..., 0], eval_hermitenorm(40, x / 2) / 2**40, rtol=1e-12)
    assert np.isnan(special.multivariate_hermite(2, [np.nan, 0], COV)).all()
    assert special.multivariate_hermite(2, np.empty((0, 2)), COV).shape == (0, 4)


def test_from_compiled_code(rng):
    call = numba.njit(lambda k, x, cov: special.multivariate_hermite(k, x, cov))
    x, cov = rng.normal(size=(3, 4)).T, np.cov(rng.normal(size=(3, 9)))
    assert_allclose(call(4, x, cov), special.multivariate_hermite(4, x, cov), rtol=1e-11)
    with pytest.raises(ValueError, match="positive definite"):
        call(2, x, np.ones((3, 3)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2, [1, 2], [[1, 2], [2, 1]]), "positive semidefinite"),
        ((2, [1, 2], [[1, 1], [1, 1]]), "singular"),
        ((2, [1, 2], [[1, 0.5], [0, 1]]), "symmetric"),
        ((2, [1, 2, 3], COV), "length 2"),
        ((-1, [1, 2], COV), "`k`"),
        ((40, [1, 2], COV), "Raise `max_size`"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        special.multivariate_hermite(*arguments)
