"""The laws of the Fermi-Dirac and Bose-Einstein distributions.

With ``theta = log1p(sign * exp(-alpha))`` the two are one family, smooth through the
normal at 0, from the Cauchy at -inf to the uniform at +inf. The density is proportional
to ``1 / (1 + expm1(b) exp(-theta))``, with ``b = rate * z**2``.
"""

import math
from collections.abc import Sequence

from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import select
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.integrals import LogIntegral
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._fermi_dirac import _scan
from scipy_ext.stats._distributions._fermi_dirac._formulas import UNIFORM_END
from scipy_ext.stats._distributions._fermi_dirac._kernel import (
    kernel_at,
    mass,
    next_panel,
    unit_variance_rate,
)
from scipy_ext.stats._distributions._scanned import ScannedLaw
from scipy_ext.stats._model._estimate import Estimate
from scipy_ext.stats._model._parameters import Parameter, between, position_between
from scipy_ext.stats._model._sample import Sample
from scipy_ext.stats._model._summary import Held, Summary

# From here on the tails are the uniform's, to rounding error.
_MOST_THETA = 1e12
_NORMAL_L_KURTOSIS = 0.1226


@inline
def _log_kernel_jet(b: float, theta: float) -> tuple[float, ...]:
    """``-log1p(expm1(b) exp(-theta))``, in a form that neither overflows nor cancels."""
    shoulder, has_shoulder = vm.at_least(theta, 0.0), theta > 0.0
    floor = select(has_shoulder, -vm.expm1(-theta), vm.exp(theta))
    small, small_less_1 = vm.exp_and_expm1(-abs(b - shoulder))
    is_beyond, base = b >= shoulder, select(has_shoulder, 1.0, -small_less_1)
    divisor = select(is_beyond, base + floor * small, small + floor)
    inverse = 1.0 / divisor
    fall = select(is_beyond, 1.0, small) * inverse
    kernel = select(is_beyond, select(has_shoulder, small, floor * small), 1.0) * inverse
    value = (theta - shoulder) - vm.log(divisor) - vm.at_least(b - shoulder, 0.0)
    return (
        value,
        -fall,
        1.0 - kernel,
        fall * (fall - 1.0),
        fall * kernel,
        kernel * (kernel - 1.0),
    )


_log_kernel = F.from_jet(_log_kernel_jet, F.only_traced, 2)


@compiled
def _panel_width(t: float, parameters: FloatArray) -> float:
    kernel, u = kernel_at(parameters[1]), t + parameters[0]
    return next_panel(kernel, u, u * u + kernel.origin)[0]


_integral = LogIntegral(lambda t, u, theta: _log_kernel((t + u) ** 2, theta), _panel_width)


class _QuantumLaw(ScannedLaw):
    """The constants are theta, the rate, and whether the law is the uniform."""

    sign: float

    def logpdf(self, z: Real, /, theta: Real, rate: Real, is_uniform: Real) -> Real:
        value = (
            0.5 * F.log(rate) - F.log(2.0 * mass(theta)) + _log_kernel(rate * (z * z), theta)
        )
        return F.where(is_uniform, -math.log(2.0 * UNIFORM_END), value)

    def nearer_tail(
        self, z: Real, /, theta: Real, rate: Real, is_uniform: Real
    ) -> tuple[Real, Real]:
        beyond = _integral((F.sqrt(rate) * abs(z), theta), 0.0, math.inf, 0.0)
        return beyond - F.log(2.0 * mass(theta)), z >= 0.0

    def scan(self, sample: Sample, fixed: dict[str, float]) -> Estimate:
        problem = _scan.ThetaScan(self, sample, fixed, self.sign)
        if "alpha" in fixed:
            return _scan.fit_at_alpha(problem)
        return (_scan.fit_fermi_dirac if self.sign > 0 else _scan.fit_bose_einstein)(problem)


class FermiDirac(_QuantumLaw):
    shapes, sign = (Parameter("alpha", inclusive=(True, True)),), 1.0

    def constants(self, alpha: Real) -> Sequence[Real]:
        theta = F.softplus(F.where(alpha == -math.inf, _MOST_THETA, -alpha))
        return theta, unit_variance_rate(theta), alpha == -math.inf

    def support(self, alpha: Real) -> tuple[Real, Real]:
        end = F.where(alpha == -math.inf, UNIFORM_END, math.inf)
        return -end, end

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        """By a rough form of the L-kurtosis. The scale is the standard deviation."""
        share = F.clip(data.l_kurtosis / _NORMAL_L_KURTOSIS, 0.1, 0.95)
        return 2.0 * F.sinh(F.log(share / (1.0 - share)) - 0.9), data.mean, data.deviation

    def rival(self, data: Summary, fixed: Held) -> Real:
        """The uniform. With loc or scale fixed, only the scan is trusted."""
        loc, scale = fixed.values["loc"], fixed.values["scale"]
        return F.where(
            (loc != loc) & (scale != scale), -F.log(data.greatest - data.least), math.inf
        )

    def point(self, variate: Real, /, alpha: Real) -> Real:
        inside = between(variate, -UNIFORM_END, UNIFORM_END)
        return F.where(alpha == -math.inf, inside, F.sinh(variate))

    def variate(self, z: Real, /, alpha: Real) -> Real:
        inside = position_between(z, -UNIFORM_END, UNIFORM_END)
        return F.where(alpha == -math.inf, inside, F.asinh(z))


class BoseEinstein(_QuantumLaw):
    shapes, sign = (Parameter("alpha", (0.0, math.inf), inclusive=(False, True)),), -1.0

    def constants(self, alpha: Real) -> Sequence[Real]:
        theta = F.log1mexp(alpha)
        return theta, unit_variance_rate(theta), False
