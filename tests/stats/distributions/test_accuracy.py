"""Every distribution against its definition, far tails included."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate

from .catalogue import ROWS, continuous, discrete, every

LEVELS = np.array([1e-300, 1e-100, 1e-17, 1e-4, 0.2, 0.45])
all_shapes = pytest.mark.parametrize(
    ("row", "shapes"),
    [(row, shapes) for row in ROWS for shapes in [row.shapes, *row.hard_shapes]],
    ids=lambda value: value.dist.name if hasattr(value, "dist") else str(value),
)


def log_of(value, complement):
    return mp.log1p(-complement) if complement < 0.5 else mp.log(value)


@all_shapes
def test_density_tails_and_logs(row, shapes):
    frozen = row.dist(*shapes)
    x = np.unique([frozen.ppf(LEVELS[::2]), frozen.isf(LEVELS[::2]), frozen.isf(LEVELS[1::2])])
    expected = []
    for density, cdf, sf in (row.reference(point, *shapes) for point in x.tolist()):
        logs = (
            log_of(density, abs(1 - density) if density < 1 else 1),
            log_of(cdf, sf),
            log_of(sf, cdf),
        )
        hazard = density / (sf if row.continuous else sf + density)
        expected.append([density, cdf, sf, *logs, hazard])
    for method, column in zip(row.methods, np.array(expected, dtype=float).T, strict=False):
        # A log density crosses zero, where only an absolute error has meaning.
        floor = 1e-15 if method == "logpdf" else 1e-320
        assert_allclose(
            getattr(frozen, method)(x), column, rtol=1e-12, atol=floor, err_msg=method
        )


@all_shapes
def test_quantiles_invert_the_tails(row, shapes, rng):
    frozen, q = row.dist(*shapes), np.concatenate([LEVELS, 10 ** rng.uniform(-12, 0, 300)])
    for inverse, tail, inward in ((frozen.isf, frozen.sf, -1), (frozen.ppf, frozen.cdf, 1)):
        x = inverse(q)
        if row.continuous:
            # A steep tail changes by more than 1e-12 from one float to the next.
            slack = 1e-12 * q + 4 * abs(np.spacing(x)) * frozen.pdf(x)
            assert (abs(tail(x) - q) <= slack).all()
        else:
            before = np.minimum(x - 1, np.nextafter(x, -np.inf))
            assert (inward * tail(x) >= inward * q).all()
            assert (inward * tail(before) < inward * q).all()


@discrete
def test_the_last_quantile_below_one(row):
    for shapes in [row.shapes, *row.hard_shapes]:
        assert row.dist.ppf(1 - 2**-53, *shapes) == row.dist.isf(2**-53, *shapes) < np.inf


@discrete
def test_moments_and_entropy_equal_direct_sums(row):
    frozen = row.dist(*row.shapes)
    k = np.arange(frozen.ppf(1e-40), frozen.isf(1e-40) + 1)
    mass = frozen.pmf(k)
    mean = mass @ k
    second, third, fourth = (mass @ (k - mean) ** n for n in (2, 3, 4))
    expected = [mean, second, third / second**1.5, fourth / second**2 - 3]
    assert_allclose(frozen.stats("mvsk"), expected, rtol=1e-12, atol=1e-14)  # some are 0
    assert_allclose(frozen.moment(7), mass @ k**7, rtol=1e-12)
    assert_allclose(frozen.entropy(), -mass @ np.log(mass), rtol=1e-13)
    part = (k >= 2) & (k <= 9)
    expectation = frozen.expect(np.cos, lb=1.5, ub=9, conditional=True)
    assert_allclose(expectation, np.average(np.cos(k[part]), weights=mass[part]), rtol=1e-12)
    far = frozen.isf(1e-200)
    assert_allclose(frozen.expect(lambda k: k > far), frozen.sf(far), rtol=1e-12)


@continuous
def test_moments_and_entropy_equal_quadrature(row):
    for shapes in [row.shapes, *row.hard_shapes]:
        frozen = row.dist(*shapes)
        levels = np.array([1e-40, 1e-20, 1e-10, *np.geomspace(1e-6, 0.5, 14)])
        edges = np.unique([0, *frozen.ppf(levels), *frozen.isf(levels)])

        def mean_of(function, frozen=frozen, edges=edges):
            def integrand(x):
                return function(x) * frozen.pdf(x)

            found = integrate.tanhsinh(
                integrand, edges[:-1], edges[1:], rtol=1e-14, minlevel=5, maxlevel=7
            )
            return found.integral.sum()

        mean = mean_of(lambda x: x)
        second, third, fourth = (
            mean_of(lambda x, n=n, m=mean: (x - m) ** n) for n in (2, 3, 4)
        )
        expected = [mean, second, third / second**1.5, fourth / second**2 - 3]
        assert_allclose(frozen.stats("mvsk"), expected, rtol=1e-12, atol=1e-12)
        assert_allclose(frozen.moment(6), mean_of(lambda x: x**6), rtol=1e-12)
        assert_allclose(frozen.entropy(), -mean_of(frozen.logpdf), rtol=1e-12)


@every
def test_extreme_shapes_and_arguments(row):
    magnitudes = 10.0 ** np.array([-300, -20, -3, 0, 1, 3, 9, 20, 160, 300])
    x = np.concatenate([[-np.inf], -magnitudes[::-1], [0], magnitudes, [np.inf]])
    q = np.array([0, 5e-324, 1e-300, 1e-9, 0.5, 1 - 1e-9, 1 - 2**-53, 1])
    values = [-1e9, -1e-9, 1e-9, 1 - 1e-9, 1e9]
    choices = [[v for v in values if info.contains(v)] for info in row.dist._shape_info()]
    for shapes in filter(lambda s: row.dist._argcheck(*s), itertools.product(*choices)):
        frozen = row.dist(*shapes)
        for method in row.methods[:6]:
            assert not np.isnan(getattr(frozen, method)(x)).any(), (shapes, method)
        assert not np.isnan(frozen.hazard(x[:-1])).any(), shapes
        for rising in (frozen.cdf(x), -frozen.sf(x), frozen.ppf(q), -frozen.isf(q)):
            assert_array_equal(rising, np.sort(rising), err_msg=str(shapes))
            assert not np.isnan(rising).any(), shapes
