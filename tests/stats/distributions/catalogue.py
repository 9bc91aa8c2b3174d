"""The table of our distributions that the generic tests run over.

A row gives ordinary shapes, hard ones, and ``reference(x, *shapes)``, which returns the
density or mass, the cdf and the sf in mpmath, from the definition.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import pytest

from scipy_ext import stats

from . import references


class Row(NamedTuple):
    dist: Any
    shapes: tuple
    hard_shapes: list
    reference: Callable

    @property
    def continuous(self):
        return hasattr(self.dist, "pdf")

    @property
    def density(self):
        return "pdf" if self.continuous else "pmf"

    @property
    def methods(self):
        names = [self.density, "cdf", "sf"]
        return [*names, *(f"log{name}" for name in names), "hazard", "ppf", "isf"]


ROWS = [
    Row(stats.fermi_dirac, (-2.0,), [(-3000.0,), (-44.0,), (30.0,)], references.fermi_dirac),
    Row(stats.bose_einstein, (0.5,), [(1e-9,), (0.02,), (8.0,)], references.bose_einstein),
    Row(
        stats.exp_discrete_weibull,
        (0.8, 1.3, 2.5),
        [(0.75, 0.2, 3.0), (1 - 1e-12, 3.0, 1e-4), (1e-20, 0.5, 1e30)],
        references.exp_discrete_weibull,
    ),
    Row(stats.discrete_weibull, (0.9, 1.2), [(0.999, 0.3)], references.discrete_weibull),
    Row(stats.exp_geom, (0.8, 1.25), [(1 - 1e-9, 300.0)], references.exp_geom),
    Row(
        stats.exp_discrete_rayleigh,
        (0.99, 0.4),
        [(1e-5, 9.0)],
        references.exp_discrete_rayleigh,
    ),
    Row(stats.discrete_rayleigh, (0.95,), [(1 - 2**-53,)], references.discrete_rayleigh),
    Row(
        stats.discrete_exponweib,
        (1.5, 2.0, 7.0),
        [(20.0, 0.5, 1e9), (1e5, 1e-5, 1e6), (0.05, 40.0, 1e-9)],
        references.discrete_exponweib,
    ),
    Row(
        stats.ext_skewnorm_cauchy,
        (1.5, 2.0),
        [(-2.0, 0.7), (-1e4, -1e6), (300.0, 40.0)],
        references.ext_skewnorm_cauchy,
    ),
    Row(stats.skewnorm_cauchy, (-4.0,), [(1e5,)], references.skewnorm_cauchy),
    Row(
        stats.ext_twopiece_skewnorm,
        (1.8, 0.6),
        [(-3.0, 200.0)],
        references.ext_twopiece_skewnorm,
    ),
    # SciPy's fit check wants alpha within 0.75 from 10,000 values. That is six standard errors
    # at 0.8, but under three at 2, where the true optimum misses it in some samples.
    Row(stats.twopiece_skewnorm, (0.8,), [(2.0,), (-50.0,)], references.twopiece_skewnorm),
    Row(stats.alpha_skew_laplace, (0.8,), [(-6.0,), (1e4,)], references.alpha_skew_laplace),
    Row(
        stats.discrete_alpha_skew_laplace,
        (0.6, 0.7),
        [(0.999, -0.01), (1e-9, 1e5)],
        references.discrete_alpha_skew_laplace,
    ),
    Row(stats.weighted_geom, (0.7, 0.9), [(1 - 1e-9, -3.0)], references.weighted_geom),
    Row(stats.generalized_geom, (0.5, 1.2), [(0.99, 1e4)], references.generalized_geom),
    Row(
        stats.discrete_skew_laplace,
        (0.8, 0.6),
        [(0.01, 1 - 1e-8)],
        references.discrete_skew_laplace,
    ),
    Row(
        stats.alt_discrete_skew_laplace,
        (0.8, 0.6),
        [(1 - 1e-8, 1e-30)],
        references.alt_discrete_skew_laplace,
    ),
    Row(
        stats.discrete_lindley,
        (0.7, 0.3),
        [(0.4, 1e6), (0.9999, 1e-4)],
        references.discrete_lindley,
    ),
    Row(stats.discrete_norm, (4.2, 7.0), [(-1e9, 1e7), (0.3, 0.09)], references.discrete_norm),
    Row(
        stats.discrete_gamma,
        (1.2, 0.2),
        [(0.01, 1e-7), (3000.0, 2.5), (1e-9, 4.0)],
        references.discrete_gamma,
    ),
]


def over(rows):
    return pytest.mark.parametrize("row", rows, ids=lambda row: row.dist.name)


every = over(ROWS)
continuous = over([row for row in ROWS if row.continuous])
discrete = over([row for row in ROWS if not row.continuous])
