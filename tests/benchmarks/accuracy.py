"""The largest relative errors against mpmath: ``python -m tests.benchmarks.accuracy``."""

import mpmath as mp
import numpy as np

from scipy_ext import special

from ..special.test_special import ORDERS, fermi_dirac_reference
from ..stats.distributions.catalogue import ROWS

LEVELS = 10.0 ** -np.array([300, 200, 100, 50, 17, 8, 4, 2, 1, 0.5])


def largest_error(pairs):
    """Among the values that are not subnormal."""
    return float(max(abs(float(x) / exact - 1) for x, exact in pairs if abs(exact) > 1e-307))


def special_errors(rng):
    x = np.concatenate([[-700, 1e4], rng.uniform(-45, 100, 25)])
    yield (
        "fermi_dirac",
        largest_error(
            (special.fermi_dirac(j, v), fermi_dirac_reference(j, v)) for j in ORDERS for v in x
        ),
    )
    x = -(10 ** rng.uniform(-12, 1.5, 25))
    yield (
        "bose_einstein",
        largest_error(
            (special.bose_einstein(j, v), mp.polylog(mp.mpf(j) + 1, mp.exp(v)).real)
            for j in ORDERS[:-1]
            for v in x
        ),
    )
    y = rng.uniform(-100, 100, 500)
    roots = special.digamma_inv(y)
    yield (
        "digamma_inv",
        largest_error(
            (x, x - (mp.digamma(x) - v) / mp.psi(1, x)) for x, v in zip(roots, y, strict=True)
        ),
    )


def distribution_errors(row):
    """Of the density or mass, the cdf and the sf."""
    triples = []
    for shapes in [row.shapes, *row.hard_shapes]:
        frozen = row.dist(*shapes)
        for x in np.unique([frozen.ppf(LEVELS), frozen.isf(LEVELS)]).tolist():
            values = [getattr(frozen, method)(x) for method in row.methods[:3]]
            triples.append(zip(values, row.reference(x, *shapes), strict=True))
    return [largest_error(pairs) for pairs in zip(*triples, strict=True)]


if __name__ == "__main__":
    mp.mp.dps = 45
    print("| function | value, density or mass | cdf | sf |\n|---|--:|--:|--:|")
    for name, error in special_errors(np.random.default_rng(0)):
        print(f"| `special.{name}` | {error:.0e} | | |", flush=True)
    for row in ROWS:
        cells = " | ".join(f"{error:.0e}" for error in distribution_errors(row))
        print(f"| `stats.{row.dist.name}` | {cells} |", flush=True)
