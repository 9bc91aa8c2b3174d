"""The Poisson, binomial and negative binomial laws, whose fitted mean is the sample's."""

import math
from collections.abc import Mapping, Sequence

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.special import log_poisson, log_trials
from scipy_ext.stats._laws._beta import beta_tail
from scipy_ext.stats._laws._gamma import Gamma
from scipy_ext.stats._model._estimate import Estimate, estimate_at_edge
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._parameters import Parameter, positive
from scipy_ext.stats._model._sample import Sample

_SHORTFALL = 5e-7  # how far below its supremum the log-likelihood may stay
_TRIALS = Parameter("n", (0.0, math.inf), (True, False), integrality=True)
_CHANCE = Parameter("p", (0.0, 1.0), (True, True))
_POSITIVE_CHANCE = Parameter("p", (0.0, 1.0), (False, True))


class _ByMean(Law):
    """With exact data and the other shapes known, the last shape follows from the mean."""

    is_discrete, most_free_for_one_value = True, 1

    def last_shape(self, mean: float, /, *others: Real) -> float:
        raise NotImplementedError

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float] | None:
        others = [fixed[shape.name] for shape in self.shapes[:-1]]
        mean = float(sample.shares @ (sample.values - fixed["loc"]))
        return *others, self.last_shape(mean, *others)

    def maximise(self, sample: Sample, fixed: Mapping[str, float]) -> Estimate | None:
        if not sample.is_exact or fixed.keys() != {*self.names[:-2], "loc"}:
            return None
        shapes = self.guess(sample, fixed)
        is_possible = shapes and sample.extremes[1] - fixed["loc"] <= self.support(*shapes)[1]
        return Estimate((*shapes, fixed["loc"])) if shapes and is_possible else None


class Poisson(_ByMean):
    shapes = (Parameter("mu", (0.0, math.inf), (True, False)),)

    def logpdf(self, k: Real, /, mu: Real) -> Real:
        return log_poisson(k, mu)

    def logcdf(self, k: Real, /, mu: Real) -> Real:
        return Gamma().logsf(mu, k + 1.0)

    def logsf(self, k: Real, /, mu: Real) -> Real:
        return F.where(mu > 0.0, Gamma().logcdf(mu, k + 1.0), -math.inf)

    def last_shape(self, mean: float, /) -> float:
        return mean


class Binomial(_ByMean):
    shapes: tuple[Parameter, ...] = (_TRIALS, _CHANCE)

    def support(self, *shapes: Real) -> tuple[Real, Real]:
        return 0.0, self.constants(*shapes)[0]

    def logpdf(self, k: Real, /, n: Real, p: Real) -> Real:
        return log_trials(k, n - k, p, 1.0 - p)

    def nearer_tail(self, k: Real, /, n: Real, p: Real) -> tuple[Real, Real]:
        return beta_tail(1.0 - p, p, n - k, k + 1.0)

    def last_shape(self, mean: float, /, n: float = 1.0) -> float:
        return mean / max(n, 1.0)


class Bernoulli(Binomial):
    shapes = (_CHANCE,)

    def constants(self, p: Real) -> Sequence[Real]:
        return 1.0, p


class Geometric(_ByMean):
    shapes = (_POSITIVE_CHANCE,)

    def support(self, p: Real) -> tuple[Real, Real]:
        return 1.0, math.inf

    def logpdf(self, k: Real, /, p: Real) -> Real:
        return F.log(p) + F.where(k > 1.0, (k - 1.0) * F.log1p(-p), 0.0)

    def nearer_tail(self, k: Real, /, p: Real) -> tuple[Real, Real]:
        return k * F.log1p(-p), True

    def last_shape(self, mean: float, /) -> float:
        return 1.0 / max(mean, 1.0)


class NegativeBinomial(_ByMean):
    """SciPy declares n an integer, but it need not be."""

    shapes = (positive("n"), _POSITIVE_CHANCE)
    limits: Mapping[str, str] = {"n": "poisson"}

    def logpdf(self, k: Real, /, n: Real, p: Real) -> Real:
        return F.where(k > 0.0, log_trials(n, k, p, 1.0 - p) - F.log1p(k / n), n * F.log(p))

    def nearer_tail(self, k: Real, /, n: Real, p: Real) -> tuple[Real, Real]:
        return beta_tail(p, 1.0 - p, n, k + 1.0)

    def last_shape(self, mean: float, /, n: float) -> float:
        return n / (n + mean)

    def _mean_and_excess(self, sample: Sample, loc: float) -> tuple[float, float]:
        """The mean, and by what share of it the variance is greater."""
        mean = max(float(sample.shares @ (sample.values - loc)), 1e-300)
        return mean, sample.deviation(loc + mean) ** 2 / mean - 1.0

    def _at_odds(self, mean: float, odds: float) -> tuple[float, float]:
        p = 1.0 / (1.0 + max(odds, 1e-15))
        return mean * p / (1.0 - p), p  # n makes up for the rounding of p

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float] | None:
        if "n" in fixed:
            return super().guess(sample, fixed)
        mean, excess = self._mean_and_excess(sample, fixed["loc"])
        return self._at_odds(
            mean, 1.0 / fixed["p"] - 1.0 if "p" in fixed else max(excess, 0.01)
        )

    def maximise(self, sample: Sample, fixed: Mapping[str, float]) -> Estimate | None:
        """There is one maximum if the variance exceeds the mean, and none otherwise.

        See B. Levin and J. Reeds, Annals of Statistics 5(1), 1977.
        """
        if not sample.is_exact or len(fixed) > 1:
            return super().maximise(sample, fixed)
        (mean, excess), size = self._mean_and_excess(sample, fixed["loc"]), sample.size
        if excess > 1e-12:
            return None
        shapes = self._at_odds(mean, 2 * _SHORTFALL / max(-size * excess, math.sqrt(size)))
        return estimate_at_edge(
            (*shapes, fixed["loc"]), {"n": "goes to inf, towards `poisson`"}
        )
