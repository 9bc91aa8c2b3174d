"""Laplace's law, and the others whose log density is a power of the distance from loc."""

import math
from collections.abc import Sequence
from functools import cached_property

from scipy import special

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.special import digamma_and_trigamma, log_gamma
from scipy_ext.stats._laws._gamma import LogGamma
from scipy_ext.stats._laws._power_function import UNIFORM
from scipy_ext.stats._laws._standard import LogConcave
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._limits import Limit
from scipy_ext.stats._model._parameters import positive
from scipy_ext.stats._model._summary import Held, Summary


class Laplace(LogConcave):
    has_kink = starts_at_maximum = True

    def logpdf(self, z: Real, /, *_: Real) -> Real:
        return -math.log(2.0) - abs(z)

    def nearer_tail(self, z: Real, /, *_: Real) -> tuple[Real, Real]:
        return self.logpdf(z), z >= 0.0

    def quantile(self, share: float, /, *_: float) -> float:
        return math.copysign(math.log(2.0 * min(share, 1.0 - share)), share - 0.5)

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        loc = fixed.get("loc", data.median)
        return loc, data.mean_of(lambda x: abs(x - loc))

    def expected_information(self, *_: Real) -> Sequence[Sequence[Real]]:
        return [[1.0, 0.0], [0.0, 1.0]]


def _log_size(z: Real) -> Real:
    return F.log(F.at_least(abs(z), 1e-150))


class ExponentialPower(Law):
    shapes, has_kink = (positive("beta"),), True

    def logpdf(self, z: Real, /, beta: Real) -> Real:
        power = F.where(z == 0.0, 0.0, F.exp(beta * _log_size(z)))
        return (-math.log(2.0) - log_gamma(1.0 + 1.0 / beta)) - power

    def nearer_tail(self, z: Real, /, beta: Real) -> tuple[Real, Real]:
        """The power is a gamma variable, of shape 1 / beta."""
        base, s = LogGamma(), F.sqrt(beta)
        beyond = base.logsf(s * _log_size(z) + F.log(beta) / s, *base.constants(s))
        # At loc itself the logarithm has no slope to give.
        near = -2.0 * abs(z) * F.exp(self.logpdf(0.0, beta))
        return F.where(z == 0.0, F.log1p(near), beyond) - math.log(2.0), z >= 0.0

    def level(self, share: float, /, beta: float) -> float:
        inside = abs(2.0 * share - 1.0)
        size = (
            special.gammaincinv(1.0 / beta, inside) ** (1.0 / beta) if beta < 50.0 else inside
        )
        return math.copysign(math.asinh(size), share - 0.5)

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def member(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return far, loc + 0.5 * scale, 0.5 * scale

        # Beyond this the power in SciPy's cdf underflows over much of the support.
        return [Limit(UNIFORM, "beta goes to inf", member, 100.0)]

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        """By a rough form of the L-kurtosis, and by the mean distance."""
        kurtosis = F.clip(data.l_kurtosis, 0.01, 0.6)
        beta = fixed.get("beta", F.at_least(0.23 / kurtosis + 0.1 - 0.3 * kurtosis, 0.3))
        loc = fixed.get(
            "loc", data.median + F.clip(beta - 0.9, 0.0, 1.0) * (data.mean - data.median)
        )
        ratio = F.exp(log_gamma(1.0 / beta) - log_gamma(2.0 / beta))
        reach = F.at_least(data.greatest - loc, loc - data.least) * F.exp(
            -F.log(data.size) / beta
        )
        return beta, loc, F.at_least(data.mean_of(lambda x: abs(x - loc)) * ratio, reach)

    def rival(self, data: Summary, fixed: Held) -> Real:
        return -F.log(data.greatest - data.least)

    def peaks_at_data(self, beta: Real) -> Real:
        return beta < 1.2

    def expected_information(self, beta: Real) -> Sequence[Sequence[Real]]:
        psi, slope = digamma_and_trigamma(1.0 + (k := 1.0 / beta))
        mixed, own = -k * (1.0 + psi), k**3 * ((1.0 + k) * slope + psi * (psi + 2.0))
        ratio = F.exp(log_gamma(F.at_least(2.0 - k, 1e-300)) - log_gamma(1.0 + k))
        on_loc = F.where(beta > 0.5, beta * ratio, math.inf)
        return [[own, 0.0, mixed], [0.0, on_loc, 0.0], [mixed, 0.0, beta]]
