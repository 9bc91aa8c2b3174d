"""Maximum likelihood for the exponentiated discrete Weibull and its special cases.

With ``log t(x) = level + alpha * log(x / pivot)``, a count is an interval-censored draw
from a log-concave density, so at each gamma the likelihood is concave in (level, alpha).
Its profile is traced in ``s``: ``log(gamma)`` is s below 0, and ``expm1(s)`` above.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib import jets
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import select
from scipy_ext._lib.jets import Jet, Triple
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.profile import Point, Profile, tracer
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._fit_result import Estimate, estimate_at_edge
from scipy_ext.stats._univariate._fit_request import Sample
from scipy_ext.stats._univariate._weibull_formulas import FAR

_LOWEST, _HIGHEST = -28.0, math.log1p(math.log(1e300))
_STEP_DOWN, _STEP_UP = 1.0, 0.5
_LOG_TINY = math.log(1e-305)
_LANES = 8
_ULP = 2.0**-53
# A loss of log-likelihood below this is not worth a warning.
_NEGLIGIBLE = 1e-7


@inline
def _log_g(log_t: float) -> Triple:
    """``log(1 - exp(-exp(log_t)))`` and two derivatives."""
    t = vm.exp(vm.at_most(vm.at_least(log_t, -FAR), 7.0))
    small, minus_g = vm.exp_and_expm1(-t)
    value = vm.log_of_sum(-minus_g, select(t > vm.LN2, (1.0 + minus_g) - small, 0.0))
    slope = -t * small / minus_g
    curvature = select(t < 1e-8, -0.5 * t, slope * (1.0 - t - slope))
    return select(log_t < -FAR, (log_t, 1.0, 0.0), (value, slope, curvature))


@inline
def _log_minus_log_g(log_t: float) -> Triple:
    t = vm.exp(log_t)
    value, slope, curvature = _log_g(log_t)
    slope /= value
    return select(
        t > FAR, (-t, -t, -t), (vm.log(-value), slope, curvature / value - slope * slope)
    )


@inline
def _log_softplus(x: float) -> Triple:
    small = vm.exp(-abs(x))
    softplus = vm.at_least(x, 0.0) + vm.log1p(small)
    inverse = 1.0 / (1.0 + small)
    slope = select(x > 0.0, 1.0, small) * inverse / softplus
    curvature = slope * (select(x > 0.0, small, 1.0) * inverse - slope)
    return select(x < -FAR, (x, 1.0, 0.0), (vm.log(softplus), slope, curvature))


@inline
def _exp(x: float) -> Triple:
    value = vm.exp(x)
    return value, value, value


@inline
def _log_mass(data: FloatArray, i: int, parameters: Any) -> Jet:
    level, alpha, log_alpha, log_gamma = parameters
    below, above, log_growth = data[1, i], data[2, i], data[3, i]
    lower = jets.linear(level + alpha * below, (1.0, below, 0.0))
    upper = jets.linear(level + alpha * above, (1.0, above, 0.0))
    log_depth = jets.add(log_gamma, jets.chain(_log_minus_log_g(upper[0]), upper), 1.0)
    # As in the mass function: log(1 - cdf(k - 1) / cdf(k)), free of cancellation.
    log_rise = jets.add(log_alpha, jets.linear(log_growth, (0.0, 0.0, 0.0)), 1.0)
    log_dt = jets.add(upper, jets.chain(_log_g(log_rise[0]), log_rise), 1.0)
    excess = jets.chain(_log_g(log_dt[0]), log_dt)
    excess = jets.add(excess, jets.chain(_log_g(lower[0]), lower), -1.0)
    excess = jets.add(excess, jets.chain(_exp(lower[0]), lower), -1.0)
    log_gap = jets.add(log_gamma, jets.chain(_log_softplus(excess[0]), excess), 1.0)
    log_step = jets.keep_if(log_growth < math.inf, jets.chain(_log_g(log_gap[0]), log_gap))
    return jets.add(log_step, jets.chain(_exp(log_depth[0]), log_depth), -1.0)


@compiled
def _log_gamma(s: float) -> float:
    return math.expm1(s) if s > 0.0 else s


@compiled
def _log_likelihood(
    x: FloatArray, data: FloatArray, gradient: FloatArray, hessian: FloatArray
) -> float:
    level, alpha, s = x[0], x[1], x[2]
    if not alpha > 0.0:
        return -math.inf
    stretch = math.exp(max(s, 0.0))
    log_gamma = jets.chain(
        (_log_gamma(s), stretch, stretch if s > 0.0 else 0.0), jets.linear(s, (0.0, 0.0, 1.0))
    )
    log_alpha = jets.chain(
        (math.log(alpha), 1.0 / alpha, -1.0 / (alpha * alpha)),
        jets.linear(alpha, (0.0, 1.0, 0.0)),
    )
    total = jets.weighted_sum(_log_mass, data, (level, alpha, log_alpha, log_gamma))
    return jets.store(total, gradient, hessian)


_TRACE = tracer(_log_likelihood)


class _Candidate(NamedTuple):
    value: float
    log_rate: float  # log(t(1)), which is log(-log(p))
    log_eta: float
    alpha: float
    gamma: float
    edge: str  # how the parameters run off, if they do


class _Problem:
    """One fit, whose answer is wanted in terms of p or else of eta."""

    def __init__(self, sample: Sample, fixed: dict[str, float], *, by_p: bool) -> None:
        self.sample, self.fixed, self.by_p = sample, fixed, by_p
        self.level_is_free = "p" not in fixed and "eta" not in fixed
        counts = sample.values
        self.pivot = float(counts[-1]) if self.level_is_free else fixed.get("eta", 1.0)
        # Padding with weightless copies keeps the whole loop in vector instructions.
        data = np.empty((4, -(-len(counts) // _LANES) * _LANES))
        data[:, : len(counts)] = self._columns()
        data[:, len(counts) :] = data[:, :1]
        data[0, len(counts) :] = 0.0
        self.data = data
        self.profile = Profile(_TRACE, data, (self.level_is_free, "alpha" not in fixed))

    def _columns(self) -> Any:
        counts = self.sample.values
        with np.errstate(divide="ignore", over="ignore"):
            ends = np.array([np.maximum(counts, 1.0), counts + 1.0])
            offsets = (ends - self.pivot) / self.pivot
            logs = np.where(
                abs(offsets) < 0.5, np.log1p(offsets), np.log(ends) - math.log(self.pivot)
            )
            return self.sample.shares, *logs, np.log(np.log1p(1.0 / abs(counts)))

    def _start(self) -> list[float]:
        """A rough fit at gamma = 1, from the logarithms of the counts."""
        shares, _, logs, _ = self.data
        mean, top = float(shares @ logs), float(logs.max())
        alpha = self.fixed.get("alpha") or 1.0 / math.sqrt(shares @ (logs - mean) ** 2 + 1e-300)
        if self.level_is_free:
            below = self.data[1]
            return [-math.log(shares @ np.exp(alpha * below)), alpha, 0.0]
        level = math.log(-math.log(self.fixed["p"])) if "p" in self.fixed else 0.0
        if "alpha" not in self.fixed and top > 0.0:
            alpha = min(alpha, max(1.0 - level, 0.1) / top)
        return [level, alpha, 0.0]

    def candidates(self) -> list[_Candidate]:
        """The peaks of the profile, and its ends if they are as high."""
        profile, start = self.profile, self._start()
        if "gamma" in self.fixed:
            s = math.log(self.fixed["gamma"])
            s = math.log1p(s) if s > 0.0 else s
            near = profile.walk(start, s, _STEP_UP)[-1].x if s else start
            return [self._candidate(profile.solve(near, s), "")]
        summits = self._peaks_from_bins() or profile.summits(self._scan(), self.sample.size)
        edges = {-1: "gamma goes to 0", 0: "", 1: "gamma grows"}
        return [
            self._candidate(p, edges[side]) for p, side in summits if self._is_representable(p)
        ]

    def _scan(self) -> list[Point]:
        # Once gamma is small against 1/n, the upper end is sharp and no new peak forms.
        settled = max(math.log(self.sample.shares.min() / 20.0), _LOWEST)
        down = self.profile.walk(self._start(), settled, _STEP_DOWN)
        up = self.profile.walk(down[0].x, _HIGHEST, _STEP_UP)
        self.profile.extend(down, _LOWEST, _STEP_DOWN, rival=max(up).value)
        return self._usable(down[::-1] + up[1:])

    def _peaks_from_bins(self) -> list[tuple[Point, int]]:
        """Scan many distinct counts in bins, and refine; nothing if an edge may win."""
        if (binned := self.sample.binned()) is self.sample:
            return []
        rough = _Problem(binned, self.fixed, by_p=self.by_p)._scan()
        peaks = []
        for i, point in enumerate(rough):
            if (
                point < max(rough[max(i - 1, 0) : i + 2])
                or point.value < max(rough).value - 0.02
            ):
                continue
            here = self.profile.solve(point.x, point.position)
            for ahead in rough[i + 1 :] if here.slope > 0.0 else rough[:i][::-1]:
                behind, (here,) = here, self.profile.follow(ahead.x, [ahead.position])
                if here.slope * behind.slope <= 0.0 and min(here, behind).value > -math.inf:
                    peaks.append(
                        self.profile.refine(*sorted([behind, here], key=lambda p: p.position))
                    )
                    break
            else:
                return []
        return [(peak, 0) for peak in peaks]

    def _usable(self, points: list[Point]) -> list[Point]:
        """The points that floats can hold, and the limit of those as gamma grows."""
        points = [point for point in points if point.value > -math.inf]
        usable = [point for point in points if self._is_representable(point)]
        beyond = [p for p in points if usable and p.position > usable[-1].position]
        if beyond and usable[-1].slope > 0.0:
            inside, outside = usable[-1], beyond[0].position
            for _ in range(30):
                middle = self.profile.solve(inside.x, 0.5 * (inside.position + outside))
                if self._is_representable(middle):
                    inside = middle
                else:
                    outside = middle.position
            usable.append(inside)
        return usable

    def _is_representable(self, point: Point) -> bool:
        if not self.level_is_free or point.value == -math.inf:
            return point.value > -math.inf
        candidate = self._candidate(point, "")
        if self.by_p:
            return candidate.log_rate < math.log(-_LOG_TINY)
        return abs(candidate.log_eta) < -_LOG_TINY

    def _candidate(self, point: Point, edge: str) -> _Candidate:
        level, alpha, s = point.x
        log_pivot, counts = math.log(self.pivot), self.sample.values
        if "alpha" not in self.fixed and counts[0] + 1.0 == counts[-1] == self.pivot:
            edge = "alpha grows, because the data take only two adjacent values"
        gamma = self.fixed.get("gamma") or math.exp(_log_gamma(s))
        log_eta = log_pivot - level / alpha
        return _Candidate(point.value, level - alpha * log_pivot, log_eta, alpha, gamma, edge)

    def best(self) -> _Candidate:
        return _best(self.candidates(), self.sample)


def _best(candidates: list[_Candidate], sample: Sample) -> _Candidate:
    if not candidates or max(candidates).value == -math.inf:
        raise sample.failure()
    return max(candidates)


def fit_with_eta(sample: Sample, fixed: dict[str, float]) -> Estimate:
    """Estimate ``(alpha, gamma, eta)``."""
    best = _Problem(sample, fixed, by_p=False).best()
    return estimate_at_edge(
        (best.alpha, best.gamma, fixed.get("eta") or math.exp(best.log_eta)), best.edge
    )


def fit_with_p(sample: Sample, fixed: dict[str, float]) -> Estimate:
    """Estimate ``(p, alpha, gamma)``."""
    candidates = _Problem(sample, fixed, by_p=True).candidates()
    best = _best(candidates, sample)
    if "p" in fixed or _is_fine_grained(best):
        p = fixed.get("p") or math.exp(-math.exp(best.log_rate))
        return estimate_at_edge((p, best.alpha, best.gamma), best.edge)
    # Near 1 the floats are too coarse for p: try those nearby, and refit the rest to each.
    options = [(c, math.exp(-math.exp(c.log_rate))) for c in candidates if _is_fine_grained(c)]
    steps = [
        -math.expm1(-math.exp(c.log_rate)) / _ULP for c in candidates if not _is_fine_grained(c)
    ]
    for count in {
        max(rounded(step), 1) for step in steps for rounded in (math.floor, math.ceil)
    }:
        p = 1.0 - count * _ULP
        options.append((_Problem(sample, fixed | {"p": p}, by_p=True).best(), p))
    usable, p = max(options)
    parameters = (p, usable.alpha, usable.gamma)
    if (loss := (best.value - usable.value) * sample.size) < _NEGLIGIBLE:
        return estimate_at_edge(parameters, best.edge)
    reason = f"rises as {best.edge}, and p then comes" if best.edge else "is highest at a p"
    return Estimate(
        parameters,
        "boundary",
        f"the likelihood {reason} too near 1 to represent. Returned the best usable "
        f"parameters, {loss:.3g} lower in log-likelihood; `discrete_exponweib` has no such "
        "limit.",
    )


def _is_fine_grained(candidate: _Candidate) -> bool:
    return candidate.log_rate > math.log(1e-8)
