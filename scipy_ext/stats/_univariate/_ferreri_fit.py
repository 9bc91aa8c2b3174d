"""Maximum likelihood for the Fermi-Dirac and Bose-Einstein distributions.

With ``theta = log1p(sign * exp(-alpha))`` the two are one family, smooth through the
normal at 0, from the Cauchy at -inf to the uniform at +inf. The density is proportional
to ``1 / (1 + expm1(b) exp(-theta))``, with ``b = rate * (tau * x - nu)**2``.

At each theta the likelihood has one maximum in (tau, nu); it is concave there unless
Bose-Einstein's alpha is below 0.193. Its profile is traced in ``s``, where
``theta = sign(s) * expm1(abs(s))``.
"""

import math
from typing import Any

import numpy as np

from scipy_ext._lib import jets
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import accumulate, select
from scipy_ext._lib.jets import Triple
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.profile import FLAT, Point, Profile, tracer
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._fit_result import Estimate, NoEstimateError
from scipy_ext.stats._univariate._ferreri_formulas import FAMILY, UNIFORM_END
from scipy_ext.stats._univariate._ferreri_kernel import make_kernel, mass_and_spread
from scipy_ext.stats._univariate._fit_request import Sample

_STEP = 0.5
# Past theta = 1e12 the uniform's likelihood is reached to rounding error.
_MOST_UNIFORM = math.log1p(1e12)
_SMALLEST_ALPHA = 1e-100
_LOG_CONCAVE_ALPHA = math.log(2.0) - 0.5
_STARTS = 12


@compiled
def _theta(s: float) -> float:
    return math.copysign(math.expm1(abs(s)), s)


@compiled
def _alpha(theta: float) -> float:
    if theta == 0.0:
        return math.inf
    if theta < -0.5:
        return -math.log1p(-math.exp(theta))
    return -max(theta, 0.0) - math.log(-math.expm1(-abs(theta)))


def _position(alpha: float, sign: float) -> float:
    """The s of a given alpha."""
    if sign > 0:
        return math.log1p(float(np.logaddexp(0.0, -alpha)))
    theta = math.log1p(-math.exp(-alpha)) if alpha > 1.0 else math.log(-math.expm1(-alpha))
    return -math.log1p(-theta)


@compiled
def _free_rate(theta: float) -> float:
    """A rate that keeps tau near 1 in both limits; any will do when the scale is free."""
    return max(theta, 0.0) + math.log1p(math.exp(-abs(theta)))


@inline
def _log_derivatives(value: float, first: float, second: float) -> Triple:
    return math.log(value), first / value, second / value - (first / value) ** 2


@compiled
def _log_likelihood(
    x: FloatArray, data: Any, gradient: FloatArray, hessian: FloatArray
) -> float:
    values, shares, unit_variance = data
    tau, nu, theta = x[0], x[1], _theta(x[2])
    if not tau > 0.0:
        return -math.inf
    moments = mass_and_spread(make_kernel(_alpha(theta), math.copysign(1.0, theta)))
    log_mass = _log_derivatives(moments[0], moments[1], moments[2])
    if unit_variance:
        log_spread = _log_derivatives(moments[3], moments[4], moments[5])
        rate = moments[3] / moments[0]
        growth, bend = log_spread[1] - log_mass[1], log_spread[2] - log_mass[2]
    else:
        rate, logistic = _free_rate(theta), 1.0 / (1.0 + math.exp(-theta))
        _, growth, bend = _log_derivatives(rate, logistic, logistic * (1.0 - logistic))

    # Sums over the data of h = -log(kernel) and its derivatives in y = tau * x - nu and theta.
    shoulder, depth = max(theta, 0.0), min(theta, 0.0)
    floor = -math.expm1(-theta) if theta > 0.0 else math.exp(theta)
    h = h_y = h_yx = h_t = h_tt = h_yy = h_yyx = h_yyxx = h_yt = h_ytx = 0.0
    for i in range(len(values)):
        point, share = values[i], shares[i]
        y = tau * point - nu
        b = rate * y * y
        small, small_less_1 = vm.exp_and_expm1(-abs(b - shoulder))
        outside = b >= shoulder
        base = select(theta > 0.0, 1.0, -small_less_1)
        divisor = select(outside, base + floor * small, small + floor)
        inverse = 1.0 / divisor
        slope = select(outside, 1.0, small) * inverse  # of h in b
        g = select(outside, select(theta > 0.0, small, floor * small), 1.0) * inverse
        b_y, b_t = 2.0 * rate * y, growth * b
        pull = slope * b_y
        cross = (1.0 - slope) * b_t - g
        term = vm.log(divisor) + (vm.at_least(b - shoulder, 0.0) - depth)
        in_t = slope * b_t - (1.0 - g)
        in_tt = slope * (b_t * (cross - g) + b * (bend + growth * growth)) + g * (1.0 - g)
        in_yy = share * (pull * (b_y - pull) + 2.0 * rate * slope)
        in_yt = share * pull * (cross + growth)
        h, h_t = accumulate(h, share * term), accumulate(h_t, share * in_t)
        h_tt = accumulate(h_tt, share * in_tt)
        h_y, h_yx = accumulate(h_y, share * pull), accumulate(h_yx, share * pull * point)
        h_yy, h_yyx = accumulate(h_yy, in_yy), accumulate(h_yyx, in_yy * point)
        h_yyxx = accumulate(h_yyxx, in_yy * point * point)
        h_yt, h_ytx = accumulate(h_yt, in_yt), accumulate(h_ytx, in_yt * point)

    value = math.log(0.5 * tau) + 0.5 * math.log(rate) - log_mass[0] - h
    in_theta, curvature = 0.5 * growth - log_mass[1] - h_t, 0.5 * bend - log_mass[2] - h_tt
    stretch = 1.0 + abs(theta)  # of theta in s
    in_ss = stretch * (stretch * curvature + math.copysign(1.0, x[2]) * in_theta)
    first = (1.0 / tau - h_yx, h_y, stretch * in_theta)
    diagonal = (-1.0 / (tau * tau) - h_yyxx, -h_yy, in_ss)
    mixed = (h_yyx, -stretch * h_ytx, stretch * h_yt)
    return jets.store((value, first, diagonal, mixed), gradient, hessian)


_TRACE = tracer(_log_likelihood)


class _Problem:
    def __init__(self, sample: Sample, fixed: dict[str, float], sign: float) -> None:
        self.sample, self.fixed, self.sign = sample, fixed, sign
        values, shares = sample.values, sample.shares
        free = ("scale" not in fixed, "loc" not in fixed)
        self.profile = Profile(_TRACE, (values, shares, "scale" in fixed), free)
        self.mean = fixed.get("loc", float(shares @ values))
        self.deviation = fixed.get("scale") or math.sqrt(shares @ (values - self.mean) ** 2)
        tau = (1.0 if "scale" in fixed else math.sqrt(0.5 / _free_rate(0.0))) / self.deviation
        self.normal = [tau, tau * self.mean, 0.0]

    def parameters(self, point: Point, alpha: float | None = None) -> tuple[float, ...]:
        if point.value == -math.inf:
            raise self.sample.failure()
        tau, nu, s = point.x
        theta = _theta(s)
        if theta == 0.0:
            return math.inf if alpha is None else alpha, self.mean, self.deviation
        scale = 1.0 / tau
        if "scale" not in self.fixed:
            scale *= math.sqrt(
                FAMILY.constants(_alpha(theta), self.sign).rate / _free_rate(theta)
            )
        return _alpha(theta) if alpha is None else alpha, nu / tau, scale

    def uniform(self) -> tuple[float, tuple[float, ...]]:
        """The mean log-likelihood and the parameters of the best uniform distribution."""
        low, high = self.sample.values[[0, -1]].tolist()
        loc = self.fixed.get("loc", 0.5 * (low + high))
        needed = max(high - loc, loc - low) / UNIFORM_END
        scale = self.fixed.get("scale", needed)
        value = -math.log(2.0 * UNIFORM_END * scale) if scale >= needed else -math.inf
        return value, (-math.inf, loc, scale)

    def highest(self, points: list[Point]) -> Point:
        """The best of the profile's peaks and of its normal end, which wins a tie."""
        normal = min(points, key=lambda point: abs(point.position))
        best = max(self.profile.peaks(points), default=normal)
        return best if _exceeds(best.value, normal.value) else normal

    def other_starts(self, point: Point) -> list[list[float]]:
        """At a fixed scale a sharp peak can settle on any cluster of the data."""
        alpha = _alpha(_theta(point.position))
        if "scale" not in self.fixed or "loc" in self.fixed or alpha >= _LOG_CONCAVE_ALPHA:
            return []
        values, shares = self.sample[:2]
        tau, _, s = point.x
        count = max(_STARTS, min(len(values), 2_000_000 // len(values)))
        spaced = np.searchsorted(np.cumsum(shares), (np.arange(count) + 0.5) / count)
        locs = values if count >= len(values) else values[np.unique(spaced)]
        log_density = tau * (values - locs[:, None])
        FAMILY.loops["logpdf"](log_density.reshape(-1), 0.0, 1.0, *FAMILY.member(alpha, -1.0))
        best = locs[np.argsort(log_density @ shares)[-_STARTS:]]
        spread = locs[:: max(len(locs) // _STARTS, 1)]
        return [[tau, tau * loc, s] for loc in np.union1d(best, spread).tolist()]


def _exceeds(value: float, other: float) -> bool:
    return value > other + 0.01 * FLAT * (1.0 + abs(value))


def fit_at_alpha(sample: Sample, fixed: dict[str, float], sign: float) -> Estimate:
    problem, alpha = _Problem(sample, fixed, sign), fixed["alpha"]
    if alpha == -math.inf:
        value, parameters = problem.uniform()
        if value == -math.inf:
            raise NoEstimateError(
                f"{sample.subject} does not fit inside the uniform distribution that the fixed "
                "parameters allow. Free `scale` or `alpha`."
            )
        return Estimate(parameters)
    s = min(_position(alpha, sign), _MOST_UNIFORM)
    near = problem.profile.walk(problem.normal, s, _STEP if sign > 0 else _STEP / 2)[-1]
    best = max(problem.profile.solve(x, s) for x in [near.x, *problem.other_starts(near)])
    return Estimate(problem.parameters(best, alpha))


def fit_fermi_dirac(sample: Sample, fixed: dict[str, float]) -> Estimate:
    problem = _Problem(sample, fixed, 1.0)
    # Once the shoulder is narrower than the gaps between the data, no new peak forms.
    settled = min(math.log(20.0 / sample.shares.min()), _MOST_UNIFORM)
    points = problem.profile.walk(problem.normal, settled, _STEP)
    uniform_value, uniform = problem.uniform()
    problem.profile.extend(
        points,
        _MOST_UNIFORM if "scale" in fixed else settled,  # else it only rises to the uniform's
        _STEP,
    )
    best = problem.highest(points)
    return Estimate(
        uniform if _exceeds(uniform_value, best.value) else problem.parameters(best)
    )


def fit_bose_einstein(sample: Sample, fixed: dict[str, float]) -> Estimate:
    problem = _Problem(sample, fixed, -1.0)
    profile, limit = problem.profile, _position(_SMALLEST_ALPHA, -1.0)
    extremes = sample.values[[0, -1]].tolist()

    def feels_normal_tails(point: Point) -> bool:
        tau, nu, s = point.x
        return math.exp(_theta(s)) * max(abs(tau * x - nu) for x in extremes) ** 2 > 0.01

    points = profile.walk(problem.normal, -2.0, _STEP / 2)
    profile.extend(points, limit, _STEP / 2, feels_normal_tails)
    branches = [points]
    for start in problem.other_starts(points[-1]):
        branches.append(profile.walk(start, 0.0, _STEP / 2)[::-1])
        profile.extend(branches[-1], limit, _STEP / 2)
    best = max(problem.highest(branch) for branch in branches)
    edge = max(branch[-1] for branch in branches)
    if edge.position != limit or edge.value < best.value - FLAT * (1.0 + abs(best.value)):
        return Estimate(problem.parameters(best))
    parameters = problem.parameters(profile.solve(edge.x, limit), _SMALLEST_ALPHA)
    if sample.shares.max() > 0.5 and edge.slope < -1e-9:
        message = (
            "the likelihood is unbounded as alpha goes to 0, because over half of the values "
            f"are tied. Returned alpha = {_SMALLEST_ALPHA:g}; fix alpha with `falpha`, or use "
            "a discrete distribution."
        )
        return Estimate(parameters, "unbounded", message)
    message = (
        "the likelihood is highest as alpha goes to 0, where the distribution becomes "
        f"Cauchy's. Returned alpha = {_SMALLEST_ALPHA:g}; consider `cauchy` or `t`."
    )
    return Estimate(parameters, "boundary", message)
