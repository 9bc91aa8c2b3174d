"""The laws of the exponentiated discrete Weibull and its special cases.

The constants are (level, alpha, log(gamma), pivot), where
``log t(x) = level + alpha * log(x / pivot)`` and ``cdf(k) = (1 - exp(-t(k + 1)))**gamma``.
"""

import math
from collections.abc import Sequence

import numpy as np

from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import fma, select
from scipy_ext._lib.jit import inline
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.functions import FAR, log_gumbel_cdf, log_gumbel_jet
from scipy_ext._lib.tracing.graph import Real
from scipy_ext.stats._distributions._discrete_weibull._scan import fit_with_eta, fit_with_p
from scipy_ext.stats._distributions._scanned import ScannedLaw
from scipy_ext.stats._model._estimate import Estimate
from scipy_ext.stats._model._parameters import positive, probability
from scipy_ext.stats._model._sample import Sample
from scipy_ext.stats._model._summary import Held, Summary

_ALPHA, _GAMMA = positive("alpha"), positive("gamma")
_LARGE_SIZE = 1000.0


@inline
def _log_depth_jet(log_t: float) -> tuple[float, float, float]:
    t = vm.exp(log_t)
    value, slope, curvature = log_gumbel_jet(log_t)
    slope /= value
    return select(
        t > FAR, (-t, -t, -t), (vm.log(-value), slope, curvature / value - slope * slope)
    )


@inline
def _log_softplus_jet(x: float) -> tuple[float, float, float]:
    small = vm.exp(-abs(x))
    softplus = vm.at_least(x, 0.0) + vm.log1p(small)
    inverse = 1.0 / (1.0 + small)
    slope = select(x > 0.0, 1.0, small) * inverse / softplus
    curvature = slope * (select(x > 0.0, small, 1.0) * inverse - slope)
    return select(x < -FAR, (x, 1.0, 0.0), (vm.log(softplus), slope, curvature))


@inline
def _log_ratio_value(x: float, pivot: float) -> tuple[float]:
    ratio = x / pivot
    return (vm.log_of_sum(ratio, fma(-ratio, pivot, x) / pivot),)


_log_depth = F.from_jet(_log_depth_jet, F.only_traced)  # log(-log(1 - exp(-t))), of log(t)
_log_softplus = F.from_jet(_log_softplus_jet, F.only_traced)
_log_ratio = F.from_jet(_log_ratio_value, F.only_traced, 0)  # of two constants, to every digit


class _DiscreteWeibull(ScannedLaw):
    is_discrete = True

    def logpdf(
        self, k: Real, /, level: Real, alpha: Real, log_gamma: Real, pivot: Real
    ) -> Real:
        """``cdf(k) * (1 - cdf(k - 1) / cdf(k))``, formed without subtracting nearby numbers."""
        lower = level + alpha * _log_ratio(F.where(k > 0.0, k, 1.0), pivot)
        rise = alpha * F.where(k > 0.0, F.log1p(1.0 / k), 0.0)
        log_gain = lower + rise + F.log1mexp(rise)  # of t, from k to k + 1
        excess = log_gumbel_cdf(log_gain) - log_gumbel_cdf(lower) - F.exp(lower)
        log_step = F.where(k > 0.0, log_gumbel_cdf(log_gamma + _log_softplus(excess)), 0.0)
        return log_step - F.exp(log_gamma + _log_depth(lower + rise))

    def _log_depth(
        self, k: Real, level: Real, alpha: Real, log_gamma: Real, pivot: Real
    ) -> Real:
        return log_gamma + _log_depth(level + alpha * _log_ratio(k + 1.0, pivot))

    def logcdf(self, k: Real, /, *constants: Real) -> Real:
        return -F.exp(self._log_depth(k, *constants))

    def logsf(self, k: Real, /, *constants: Real) -> Real:
        return log_gumbel_cdf(self._log_depth(k, *constants))


class WithP(_DiscreteWeibull):
    """With the shapes p, alpha and gamma, less those that are `pinned`."""

    def __init__(self, **pinned: float) -> None:
        self.pinned = pinned
        self.shapes = tuple(
            s for s in (probability("p"), _ALPHA, _GAMMA) if s.name not in pinned
        )

    def constants(self, *shapes: Real) -> Sequence[Real]:
        named = dict(zip(self.names, shapes, strict=False)) | self.pinned
        return F.log(-F.log(named["p"])), named["alpha"], F.log(named["gamma"]), 1.0

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        """A Weibull's, by the moments of the logarithm."""
        mean, square = (
            data.mean_of(lambda k, n=n: F.log(k - fixed.values["loc"] + 0.5) ** n)  # type: ignore[misc]
            for n in (1, 2)
        )
        held = Held({**fixed.values, **self.pinned})
        alpha = held.get("alpha", math.pi / F.sqrt(6.0 * (square - mean * mean)))
        named = {
            "p": F.exp(-F.exp(-alpha * mean - np.euler_gamma)),
            "alpha": alpha,
            "gamma": 1.0,
        }
        return [named[shape.name] for shape in self.shapes]

    def rival(self, data: Summary, fixed: Held) -> Real:
        """Only the profile in gamma can have several peaks, as it does in small samples."""
        gamma = {**fixed.values, **self.pinned}["gamma"]
        return F.where((gamma == gamma) | (data.size >= _LARGE_SIZE), -math.inf, math.inf)

    def scan(self, sample: Sample, fixed: dict[str, float]) -> Estimate:
        estimate = fit_with_p(self, sample, fixed | self.pinned)
        named = dict(zip(("p", "alpha", "gamma"), estimate.parameters, strict=True)) | fixed
        return estimate._replace(parameters=tuple(named[s.name] for s in self.shapes))


class WithEta(_DiscreteWeibull):
    shapes = (_ALPHA, _GAMMA, positive("eta"))

    def constants(self, alpha: Real, gamma: Real, eta: Real) -> Sequence[Real]:
        # The level is 0, but carries the derivatives that the pivot does not.
        return alpha * F.log(F.constant(eta) / eta), alpha, F.log(gamma), eta

    def scan(self, sample: Sample, fixed: dict[str, float]) -> Estimate:
        return fit_with_eta(self, sample, fixed)
