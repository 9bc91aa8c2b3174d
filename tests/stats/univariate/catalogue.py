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
]


def over(rows):
    return pytest.mark.parametrize("row", rows, ids=lambda row: row.dist.name)


every = over(ROWS)
continuous = over([row for row in ROWS if row.continuous])
discrete = over([row for row in ROWS if not row.continuous])
