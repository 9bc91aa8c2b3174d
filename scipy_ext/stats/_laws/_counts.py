"""The Poisson, binomial and negative binomial laws, whose fitted mean is the sample's."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.special import log_poisson, log_trials
from scipy_ext.stats._laws._beta import beta_tail
from scipy_ext.stats._laws._gamma import GAMMA
from scipy_ext.stats._model._estimate import Estimate
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._limits import LOC_KEPT, Limit
from scipy_ext.stats._model._parameters import Parameter, positive
from scipy_ext.stats._model._problem import Problem
from scipy_ext.stats._model._summary import Held, Summary

TRIALS = Parameter("n", (0.0, math.inf), (True, False), integrality=True)
_CHANCE = Parameter("p", (0.0, 1.0), (True, True))
_POSITIVE_CHANCE = Parameter("p", (0.0, 1.0), (False, True))


class _ByMean(Law):
    """With exact data and the other shapes known, the last shape follows from the mean."""

    is_discrete = True

    def last_shape(self, mean: Real, /, *others: Real) -> Real:
        raise NotImplementedError

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        others = [fixed.values[shape.name] for shape in self.shapes[:-1]]
        return *others, self.last_shape(data.mean - fixed.values["loc"], *others)

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        return True

    def has_own_search(self, fixed: Collection[str]) -> bool:
        return {*fixed} == {*self.names[:-2], "loc"}

    def maximise(self, problem: Problem, near: Sequence[float] | None) -> Estimate | None:
        """The same, also where the answer is at an end of its range."""
        sample, fixed = problem.likelihood.sample, problem.fixed
        if not sample.is_exact or not self.has_own_search(fixed):
            return None
        others = [fixed[name] for name in self.names[:-2]]
        mean = float(sample.shares @ (sample.values - fixed["loc"]))
        shapes = *others, self.last_shape(mean, *others)
        is_possible = sample.extremes[1] - fixed["loc"] <= self.support(*shapes)[1]
        return Estimate((*shapes, fixed["loc"])) if is_possible else None


class Poisson(_ByMean):
    shapes = (Parameter("mu", (0.0, math.inf), (True, False)),)

    def logpdf(self, k: Real, /, mu: Real) -> Real:
        return log_poisson(k, mu)

    def logcdf(self, k: Real, /, mu: Real) -> Real:
        return GAMMA.logsf(mu, k + 1.0)

    def logsf(self, k: Real, /, mu: Real) -> Real:
        return F.where(mu > 0.0, GAMMA.logcdf(mu, k + 1.0), -math.inf)

    def last_shape(self, mean: Real, /) -> Real:
        return mean


POISSON = Poisson()


class Binomial(_ByMean):
    shapes: tuple[Parameter, ...] = (TRIALS, _CHANCE)

    def support(self, *shapes: Real) -> tuple[Real, Real]:
        return 0.0, self.constants(*shapes)[0]

    def logpdf(self, k: Real, /, n: Real, p: Real) -> Real:
        return log_trials(k, n - k, p, 1.0 - p)

    def nearer_tail(self, k: Real, /, n: Real, p: Real) -> tuple[Real, Real]:
        return beta_tail(1.0 - p, p, n - k, k + 1.0)

    def last_shape(self, mean: Real, /, n: Real = 1.0) -> Real:
        return mean / F.at_least(n, 1.0)


BINOMIAL = Binomial()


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

    def last_shape(self, mean: Real, /) -> Real:
        return 1.0 / F.at_least(mean, 1.0)


class NegativeBinomial(_ByMean):
    """SciPy declares n an integer, but it need not be.

    There is one maximum if the variance exceeds the mean, and none otherwise (B. Levin and J.
    Reeds, Annals of Statistics 5(1), 1977).
    """

    shapes = (positive("n"), _POSITIVE_CHANCE)

    def logpdf(self, k: Real, /, n: Real, p: Real) -> Real:
        return F.where(k > 0.0, log_trials(n, k, p, 1.0 - p) - F.log1p(k / n), n * F.log(p))

    def nearer_tail(self, k: Real, /, n: Real, p: Real) -> tuple[Real, Real]:
        return beta_tail(p, 1.0 - p, n, k + 1.0)

    def last_shape(self, mean: Real, /, n: Real) -> Real:
        return n / (n + mean)

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def member(far: Real, mu: Real, loc: Real) -> Sequence[Real]:
            p = 1.0 - 1.0 / far
            return mu * (p / (1.0 - p)), p, loc  # n makes up for the rounding of p

        return [Limit(POISSON, "n goes to inf", member, 1e9, LOC_KEPT)]

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        mean = data.mean - fixed.values["loc"]
        p = fixed.get("p", F.at_most(mean / data.deviation**2, 0.99))
        return (n := fixed.get("n", mean * p / (1.0 - p))), self.last_shape(mean, n)
