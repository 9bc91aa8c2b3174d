"""The law of the alpha-skew-Laplace distribution, and its scan."""

import math
from collections.abc import Sequence

import numpy as np

from scipy_ext._lib.tables import NO_TABLE
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._alpha_laplace import _formulas as formulas
from scipy_ext.stats._distributions._kinked import KinkedSearch, inner_locs, local_maxima
from scipy_ext.stats._distributions._scanned import ScannedLaw
from scipy_ext.stats._model._charts import Chart, Placed
from scipy_ext.stats._model._estimate import Estimate, estimate_at_edge
from scipy_ext.stats._model._law import Law, Member
from scipy_ext.stats._model._likelihood import Likelihood, TracedSurface
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._model._sample import Sample

_SCREENED_SHAPES = np.array([0.15, 0.35, 0.6, 0.9, 1.3, 1.8, 2.5, 3.5])  # asinh(alpha)
_BOX = [[-150.0, -150.0, -math.inf], [150.0, 150.0, math.inf]]


def _place(law: Law, variables: Sequence[Real], _: Sequence[Real]) -> Placed:
    log_rate, s, loc = variables
    rate, member = F.exp(log_rate), Member(law, law.constants(F.sinh(s)), *law.support())
    return Placed(member, lambda x: rate * (x - loc), rate)


_CHART = Chart(_place, 3, 0)


def _gap_starts(values: FloatArray, x: list[float]) -> list[list[float]]:
    """A large alpha gives the density a near zero; put that in each of the widest gaps."""
    scale = math.exp(-x[0])
    middles, gaps = (values[1:] + values[:-1]) / 2, np.diff(values)
    near = np.flatnonzero(abs(middles - x[2]) < scale)
    widest = near[np.argsort(gaps[near])[-6:]]
    return [[x[0], x[1], middle - scale / math.sinh(x[1])] for middle in middles[widest]]


class AlphaSkewLaplace(ScannedLaw):
    shapes, has_kink, scans_censored = (Parameter("alpha"),), True, True

    def constants(self, alpha: Real) -> Sequence[Real]:
        return formulas.constants(alpha)

    def logpdf(self, z: Real, /, *c: Real) -> Real:
        """With the level outside the logarithm, there are fewer sums to carry."""
        _, _, level, tilt = c
        weightless = formulas.Constants(-math.inf, math.inf, 1.0, tilt / level)
        return formulas.logpdf(z, weightless, NO_TABLE) + 2.0 * F.log(level)

    def nearer_tail(self, z: Real, /, *c: Real) -> tuple[Real, Real]:
        distance = F.where(z > 0.0, z, -z)
        return F.log(formulas.tail_weight(z, formulas.Constants(*c))) - distance, z > 0.0

    def scan(self, sample: Sample, fixed: dict[str, float]) -> Estimate:
        values, spread = sample.values, float(sample.shares @ abs(sample.values))
        locs, limits = np.zeros(1), (0.0, 0.0)
        if "loc" not in fixed:
            outside = spread * np.array([0.0, 0.1, 0.3, 0.6, 1.0, 2.0])
            locs = np.concatenate(
                [values[0] - outside[::-1], inner_locs(sample), values[-1] + outside]
            )
            limits = (-math.inf, math.inf)
        shapes = [*-_SCREENED_SHAPES[::-1], 0.0, *_SCREENED_SHAPES]
        if "alpha" in fixed:
            shapes = [math.asinh(fixed["alpha"])]
        search = KinkedSearch(
            lambda data: TracedSurface(Likelihood(self, data), _CHART, []),
            sample,
            ["scale" not in fixed, "alpha" not in fixed],
            limits,
            _BOX,
        )
        rows = search.screen([-math.log(fixed.get("scale", spread)), 0.0, 0.0], shapes, locs)
        best = search.best(local_maxima(rows))
        if "alpha" not in fixed and best.value > -math.inf and abs(best.x[1]) > 5.0:
            # The two infinities are one law, so a rise towards one goes on from the other.
            best = max(
                best, search.climb([best.x[0], -math.copysign(4.0, best.x[1]), best.x[2]])
            )
        if "loc" not in fixed and best.value > -math.inf and abs(best.x[1]) > 2.0:
            starts = _gap_starts(sample.exact_values, best.x)
            best = max([best, *(search.climb(x, best.value) for x in starts)])
        best = search.inspect_neighbours(best)
        if best.value == -math.inf:
            raise sample.failure()
        log_rate, s, loc = best.x
        edges = {"alpha": "goes to infinity"} if "alpha" not in fixed and abs(s) > 14.0 else {}
        return estimate_at_edge(
            (fixed.get("alpha", math.sinh(s)), loc, math.exp(-log_rate)), edges
        )
