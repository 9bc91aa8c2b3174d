import numpy as np
import pytest

from scipy_ext import stats
from scipy_ext.stats._inference.ratios._bartlett import by_quadrature
from scipy_ext.stats._laws._table import law_of

KNOWN = [
    (stats.expon, (), "scale", 1 / 12),
    (stats.rayleigh, (), "scale", 1 / 12),
    (stats.norm, (), "loc scale", 11 / 12),
    (stats.norm, (), "loc", 0),
    (stats.norm, (), "scale", 1 / 6),
    (stats.lognorm, (0.7,), "s scale", 11 / 12),
    (stats.invgauss, (0.5,), "mu scale", 11 / 12),
    (stats.logistic, (), "loc scale", 0.7586556703),
    (stats.logistic, (), "loc", 3 / 40),
    (stats.logistic, (), "scale", 0.11397348),
    (stats.cauchy, (), "loc scale", 1),
    (stats.cauchy, (), "loc", 3 / 8),
    (stats.gumbel_r, (), "loc scale", 0.9891483256),
    (stats.weibull_min, (1.7,), "c scale", 0.9891483256),
    (stats.weibull_min, (0.4,), "c", 0.10713894),
    (stats.t, (5,), "loc scale", 0.752),
    (stats.gamma, (0.1,), "a scale", 1.38390248),
    (stats.gamma, (2,), "a scale", 0.91681332),
    (stats.gamma, (400,), "a scale", 11 / 12),
    (stats.gamma, (3,), "scale", 1 / 36),
    (stats.beta, (2, 3), "a b", 0.91774311),
    (stats.beta, (0.05, 1), "a b", 2.35388041),
    (stats.geom, (0.8,), "p", 0.35),
    (stats.geom, (1e-5,), "p", 1 / 12),
    (stats.poisson, (0.3,), "mu", 1 / 3.6),
    (stats.bernoulli, (0.2,), "p", 0.84 / 1.92),
    (stats.fermi_dirac, (np.inf,), "loc scale", 11 / 12),
]


@pytest.mark.parametrize(("dist", "shapes", "free", "expected"), KNOWN)
def test_known_coefficients(dist, shapes, free, expected):
    fixed = set(law_of(dist).names) - set(free.split())
    assert stats.bartlett_coefficient(dist, *shapes, fixed=fixed) == pytest.approx(
        expected, abs=1e-5
    )
    with np.errstate(all="ignore"):  # the general route, whatever shortcut there is
        assert by_quadrature(dist, shapes, free.split()) == pytest.approx(expected, abs=1e-4)


def test_one_parameter_shortcuts_equal_the_general_route():
    for dist, shapes in ((stats.gamma, (1.5,)), (stats.beta, (2, 3))):
        with np.errstate(all="ignore"):
            general = by_quadrature(dist, shapes, ["a"])
        fixed = set(law_of(dist).names) - {"a"}
        assert stats.bartlett_coefficient(dist, *shapes, fixed=fixed) == pytest.approx(
            general, abs=1e-6
        )


def test_it_does_not_depend_on_the_parametrisation():
    by_p = stats.bartlett_coefficient(stats.exp_discrete_weibull, np.exp(-(6**-1.2)), 1.2, 1.5)
    assert stats.bartlett_coefficient(stats.discrete_exponweib, 1.2, 1.5, 6) == pytest.approx(
        by_p, abs=1e-4
    )


def test_bivariate_normal():
    assert stats.bartlett_coefficient(
        stats.multivariate_normal, [0, 0], np.eye(2)
    ) == pytest.approx(37 / 12)


@pytest.mark.parametrize(
    ("dist", "shapes", "cause"),
    [
        (stats.uniform, (), "support depends"),
        (stats.gamma, (5,), "support depends on `loc`"),
        (stats.laplace, (), "not smooth"),
        (stats.ext_skewnorm_cauchy, (1.5, 2), "not smooth"),
        (stats.binom, (5, 0.5), "integer"),
        (stats.poisson, (0,), "edge"),
    ],
)
def test_models_that_are_not_regular(dist, shapes, cause):
    with pytest.raises(ValueError, match=cause):
        stats.bartlett_coefficient(dist, *shapes)
