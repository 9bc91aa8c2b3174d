"""Maximum likelihood for the Fermi-Dirac and Bose-Einstein distributions.

With ``z = tau * x - nu``, the likelihood has one maximum in (tau, nu) at each theta; it is
concave there unless Bose-Einstein's alpha is below 0.193. Its profile is traced in ``s``,
where ``theta = sign(s) * expm1(abs(s))``.
"""

import math
from collections.abc import Sequence

import numpy as np

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext.stats._distributions._fermi_dirac._formulas import FAMILY, UNIFORM_END
from scipy_ext.stats._distributions._fermi_dirac._kernel import alpha_at, unit_variance_rate
from scipy_ext.stats._distributions._profile import FLAT, Point, Profile, below_peaks
from scipy_ext.stats._model._charts import Chart, Placed
from scipy_ext.stats._model._estimate import Estimate, NoEstimateError, Status
from scipy_ext.stats._model._law import Law, Member
from scipy_ext.stats._model._likelihood import Likelihood, TracedSurface
from scipy_ext.stats._model._sample import Sample

_STEP = 0.5
# Past theta = 1e12 the uniform's likelihood is reached to rounding error.
_MOST_UNIFORM = math.log1p(1e12)
_SMALLEST_ALPHA = 1e-100
_LOG_CONCAVE_ALPHA = math.log(2.0) - 0.5
_STARTS = 12
# With more distinct values than this, bins of them show where the peaks are.
_MANY = 200


def _theta(s: Real) -> Real:
    return F.where(s < 0.0, -1.0, 1.0) * F.expm1(abs(s))


def _position(alpha: float, sign: float) -> float:
    """The s of a given alpha."""
    if sign > 0:
        return math.log1p(float(np.logaddexp(0.0, -alpha)))
    theta = math.log1p(-math.exp(-alpha)) if alpha > 1.0 else math.log(-math.expm1(-alpha))
    return -math.log1p(-theta)


def _placed(law: Law, variables: Sequence[Real], rate_at: F.Formula) -> Placed:
    # The rate goes into the standardisation, which leaves fewer sums to carry.
    root = F.sqrt(rate_at(theta := _theta(variables[2])))
    slope, shift = root * variables[0], root * variables[1]
    member = Member(law, (theta, 1.0, False), -math.inf, math.inf)
    return Placed(member, lambda x: slope * x - shift, slope)


# A rate that keeps tau near 1 in both limits; any will do when the scale is free.
_free_rate = F.softplus
_WITH_FREE_SCALE = Chart(lambda law, variables, _: _placed(law, variables, _free_rate), 3, 0)
_WITH_HELD_SCALE = Chart(
    lambda law, variables, _: _placed(law, variables, unit_variance_rate), 3, 0
)


class ThetaScan:
    def __init__(self, law: Law, sample: Sample, fixed: dict[str, float], sign: float) -> None:
        self.sample, self.fixed, self.sign = sample, fixed, sign
        values, shares = sample.values, sample.shares
        chart = _WITH_HELD_SCALE if "scale" in fixed else _WITH_FREE_SCALE
        free = ("scale" not in fixed, "loc" not in fixed)
        self.profile = Profile(TracedSurface(Likelihood(law, sample), chart, []), free)
        self.law, self.chart, self.free = law, chart, free
        self.mean = fixed.get("loc", float(shares @ values))
        self.deviation = fixed.get("scale") or math.sqrt(shares @ (values - self.mean) ** 2)
        tau = (1.0 if "scale" in fixed else math.sqrt(0.5 / _free_rate(0.0))) / self.deviation
        self.normal = [tau, tau * self.mean, 0.0]

    def parameters(self, point: Point, alpha: float | None = None) -> tuple[float, ...]:
        if point.value == -math.inf:
            raise self.sample.failure()
        tau, nu, s = point.x
        theta = float(_theta(s))
        if theta == 0.0 and self.sample.is_exact:
            return math.inf if alpha is None else alpha, self.mean, self.deviation
        scale = 1.0 / tau
        if "scale" not in self.fixed:
            scale *= math.sqrt(
                FAMILY.constants(alpha_at(theta), self.sign).rate / _free_rate(theta)
            )
        return alpha_at(theta) if alpha is None else alpha, nu / tau, scale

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

    def highest_by_bins(self, end: float) -> Point:
        """Like `highest` on a walk to `end`, with all the data only in the last climbs."""
        box = [[-math.inf, -math.inf, 0.0], [math.inf, math.inf, end]]
        rough, exact = (
            Profile(TracedSurface(Likelihood(self.law, sample), self.chart, []), self.free, box)
            for sample in (self.sample.binned(), self.sample)
        )
        points = rough.follow(self.normal, np.arange(0.0, end + _STEP, _STEP), 1e-7)
        normal, starts = exact.follow(self.normal, [0.0])[0], below_peaks(points)
        starts += [normal] if normal.slope > 0.0 >= points[0].slope else []
        # Off the ridge of the whole sample, a first step could leap over the peak.
        starts = [exact.follow(start.x, [start.position])[0] for start in starts]
        best = max((exact.climb(start.x) for start in starts), default=normal)
        return best if _exceeds(best.value, normal.value) else normal

    def other_starts(self, point: Point) -> list[list[float]]:
        """At a fixed scale a sharp peak can settle on any cluster of the data."""
        alpha = alpha_at(_theta(point.position))
        is_concave = self.sign > 0 or alpha >= _LOG_CONCAVE_ALPHA
        if is_concave or "scale" not in self.fixed or "loc" in self.fixed:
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


def fit_at_alpha(problem: ThetaScan) -> Estimate:
    sample, sign, alpha = problem.sample, problem.sign, problem.fixed["alpha"]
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


def fit_fermi_dirac(problem: ThetaScan) -> Estimate:
    sample, fixed = problem.sample, problem.fixed
    # Once the shoulder is narrower than the gaps between the data, no new peak forms.
    settled = min(math.log(20.0 / sample.shares.min()), _MOST_UNIFORM)
    uniform_value, uniform = problem.uniform()
    if sample.is_exact and len(sample.values) > _MANY and "scale" not in fixed:
        best = problem.highest_by_bins(settled)
    else:
        points = problem.profile.walk(problem.normal, settled, _STEP)
        if "scale" in fixed:  # else it only rises to the uniform's
            problem.profile.extend(points, _MOST_UNIFORM, _STEP)
        best = problem.highest(points)
        if not sample.is_exact:  # the uniform has no closed form, so the search goes on to it
            return Estimate(problem.parameters(max(best, points[-1])))
    return Estimate(
        uniform if _exceeds(uniform_value, best.value) else problem.parameters(best)
    )


def fit_bose_einstein(problem: ThetaScan) -> Estimate:
    sample, profile, limit = problem.sample, problem.profile, _position(_SMALLEST_ALPHA, -1.0)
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
        return Estimate(parameters, Status.SPIKE, message)
    message = (
        "the likelihood is highest as alpha goes to 0, where the distribution becomes "
        f"Cauchy's. Returned alpha = {_SMALLEST_ALPHA:g}; consider `cauchy` or `t`."
    )
    return Estimate(parameters, Status.RUNS_OFF, message)
