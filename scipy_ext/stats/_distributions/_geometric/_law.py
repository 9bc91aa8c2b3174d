"""The laws of the distributions whose mass is a quadratic times a geometric sequence."""

import math
from collections.abc import Mapping, Sequence

from scipy_ext._lib.tables import NO_TABLE
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext.stats._distributions._geometric import _formulas as formulas
from scipy_ext.stats._distributions._geometric._scan import (
    fit_lindley,
    fit_quadratic_weight,
    is_lindley,
)
from scipy_ext.stats._distributions._scanned import ScannedLaw
from scipy_ext.stats._model._estimate import Estimate
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._parameters import Parameter, probability
from scipy_ext.stats._model._sample import Sample


def _ratio(p: Real) -> formulas.Ratio:
    return p, 1.0 - p, F.log(p), 0.0


class _Geometric(Law):
    is_discrete = True

    def __init__(self, kind: int) -> None:
        self.kind = kind

    def support(self, *shapes: Real) -> tuple[Real, Real]:
        return (0.0 if self.kind in formulas.ONE_SIDED else -math.inf), math.inf

    def logpdf(self, k: Real, /, *c: Real) -> Real:
        return formulas.logpmf(k, formulas.Constants(*c), NO_TABLE)

    def nearer_tail(self, k: Real, /, *c: Real) -> tuple[Real, Real]:
        return formulas.log_outer_tail(k, formulas.Constants(*c)), k >= 0.0


class QuadraticWeight(_Geometric, ScannedLaw):
    shapes = (probability("p"), Parameter("gamma"))

    def constants(self, p: Real, gamma: Real) -> Sequence[Real]:
        return formulas.weighted_constants(self.kind, _ratio(p), gamma)

    def scan(self, sample: Sample, fixed: dict[str, float]) -> Estimate:
        return fit_quadratic_weight(self, sample, fixed, self.kind)


class TwoRates(_Geometric):
    """The log-likelihood is concave in the logarithms of the shapes, so one climb will do."""

    shapes = (probability("p"), probability("q"))

    def constants(self, p: Real, q: Real) -> Sequence[Real]:
        return formulas.constants(self.kind, _ratio(p), _ratio(q), 0.0, 0.0, 0.0)

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float]:
        """As for the asymmetric Laplace law (Hinkley and Revankar, J. Econometrics 5, 1977)."""
        steps = sample.values - fixed["loc"]
        right, left = (sample.shares @ (sign * steps).clip(0) + 1e-9 for sign in (1, -1))
        means = (total + math.sqrt(right * left) for total in (right, left))
        return [min(mean / (1.0 + mean), 1.0 - 1e-15) for mean in means]


class Lindley(_Geometric, ScannedLaw):
    shapes = (probability("p"), Parameter("theta", (0.0, math.inf), inclusive=(True, False)))

    def accepts(self, p: Real, theta: Real) -> Real:
        return is_lindley(p, theta)

    def constants(self, p: Real, theta: Real) -> Sequence[Real]:
        margin = theta * (1.0 - 2.0 * p) + (1.0 - p)
        return formulas.constants(self.kind, _ratio(p), _ratio(p), theta, 0.0, margin)

    def scan(self, sample: Sample, fixed: dict[str, float]) -> Estimate:
        return fit_lindley(sample, fixed)
