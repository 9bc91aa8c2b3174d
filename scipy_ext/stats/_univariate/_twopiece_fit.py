"""Maximum likelihood for the two-piece skew-normal families.

With d = x - loc, the log-likelihood is a sum of one term each in ``tau = 1 / scale``,
``a = alpha tau`` and ``b = beta tau``. The variables are ``log(tau h)``, ``asinh(alpha)``,
``asinh(beta / h)`` and loc, where ``h = 1 + exp(-asinh(alpha))`` keeps the first and the
third finite as alpha goes to -inf. For a fixed scale or beta, h is left out of its variable.

Two kinds of optimum need searches of their own. As beta goes to either infinity the law is
one-sided, with loc at or beyond an extreme of the data. And a large alpha cuts a narrow
notch at loc, which can fit into any gap between the data.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import interpolate, ndimage

from scipy_ext._lib import jets
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import accumulate, select
from scipy_ext._lib.jets import Triple
from scipy_ext._lib.jit import compiled, inline, kernel
from scipy_ext._lib.profile import FLAT, Point, tracer
from scipy_ext._lib.types import FloatArray
from scipy_ext._lib.vector_laws import NORMAL_PEAK, cauchy_cdf, scaled_normal_tail
from scipy_ext.stats._fit_result import Estimate, estimate_at_edge
from scipy_ext.stats._univariate._fit_request import Sample
from scipy_ext.stats._univariate._kinked_search import (
    NOWHERE,
    KinkedSearch,
    inner_locs,
    local_maxima,
)

_SCREENED_ALPHAS = (-8.0, -2.2, -0.7, 0.0, 0.7, 1.8, 4.0)
_OUTSIDE = np.array([0.0, 0.01, 0.03, 0.1, 0.2, 0.4, 0.8])  # in standard deviations
_RUNAWAY_ALPHA = -1e4
# Times alpha**2, a penalty that halts a runaway alpha before its derivatives are only
# rounding error. It costs 1e-13 an observation there, and nothing at an optimum.
_RESTRAINT = 1e-26
_NOTCH_REACH = 4.0


class _Options(NamedTuple):
    cauchy: float
    side: float  # -1 or 1 in the one-sided limits
    scale_is_free: float
    beta_is_free: float
    restraint: float


@inline
def _log_normal_cdf(x: float) -> Triple:
    tail, decay = scaled_normal_tail(abs(x)), vm.exp(-0.5 * x * x)
    scaled = select(x < 0.0, tail, 1.0 - tail * decay)
    slope = NORMAL_PEAK * select(x < 0.0, 1.0, decay) / scaled
    curvature = select(x < -1e4, -1.0, -slope * (x + slope))
    return vm.log(scaled) - select(x < 0.0, 0.5 * x * x, 0.0), slope, curvature


@inline
def _log_cauchy_cdf(x: float) -> Triple:
    cdf, inverse = cauchy_cdf(x), 1.0 / (1.0 + x * x)
    slope = inverse / (math.pi * cdf)
    return vm.log(cdf), slope, -slope * (2.0 * x * inverse + slope)


@compiled
def _factor_sums(
    function: Any, data: Any, loc: float, rate: float, folded: bool
) -> tuple[Triple, Triple]:
    """Sum ``function(rate * d)``, or of ``rate * abs(d)`` if `folded`.

    Gives the value with two derivatives in `rate`; and the first, second and mixed
    derivatives in loc.
    """
    values, shares = data[0], data[1]
    total = first = second = pull = stiffness = mixed = 0.0
    for i in range(len(values)):
        d = values[i] - loc
        sign = select(folded & (d < 0.0), -1.0, 1.0)
        value, slope, curvature = function(rate * sign * d)
        slope, curvature = shares[i] * sign * slope, shares[i] * curvature
        total, pull = accumulate(total, shares[i] * value), accumulate(pull, slope)
        first, second = accumulate(first, slope * d), accumulate(second, curvature * d * d)
        stiffness, mixed = accumulate(stiffness, curvature), accumulate(mixed, curvature * d)
    return (total, first, second), (-rate * pull, rate * rate * stiffness, -pull - rate * mixed)


@compiled
def _log_likelihood(
    x: FloatArray, data: Any, gradient: FloatArray, hessian: FloatArray
) -> float:
    values, shares, (cauchy, side, scale_is_free, beta_is_free, restraint) = data
    if max(abs(x[0]), abs(x[1]), abs(x[2])) > 300.0:
        return -math.inf
    log_rate, s, w = jets.variables(x[0], x[1], x[2])
    log_h = jets.log(jets.affine(1.0, jets.exp(jets.affine(-1.0, s, 0.0)), 1.0))
    log_tau = jets.add(log_rate, log_h, -scale_is_free)
    tau, loc = jets.exp(log_tau), x[3]
    alpha = jets.sinh(s)
    a = jets.multiply(tau, alpha)
    b = jets.multiply(jets.exp(jets.add(log_tau, log_h, beta_is_free)), jets.sinh(w))
    mean = square = 0.0
    for i in range(len(values)):
        d = values[i] - loc
        mean, square = accumulate(mean, shares[i] * d), accumulate(square, shares[i] * d * d)

    # In a one-sided limit |d| is side * d, also for a data point at loc.
    facing = side if side != 0.0 else 1.0
    in_a, a_loc = _factor_sums(_log_normal_cdf, data, loc, facing * a[0], side == 0.0)
    in_b = b_loc = (0.0, 0.0, 0.0)
    plain: Any = np.bool_(False)  # not a literal, which would compile the sums once more
    if side == 0.0 and cauchy > 0.0:
        in_b, b_loc = _factor_sums(_log_cauchy_cdf, data, loc, b[0], plain)
    elif side == 0.0:
        in_b, b_loc = _factor_sums(_log_normal_cdf, data, loc, b[0], plain)

    wedge, turn = math.atan2(1.0, -math.sinh(x[1])), 1.0 / math.cosh(x[1])
    total = jets.log(jets.chain((wedge, turn, -turn * math.tanh(x[1])), s))
    total = jets.add(
        jets.affine(1.0, log_tau, math.log(2 * math.pi * NORMAL_PEAK)), total, -1.0
    )
    total = jets.add(total, jets.multiply(tau, tau), -0.5 * square)
    total = jets.add(total, jets.chain(in_a, jets.affine(facing, a, 0.0)), 1.0)
    total = jets.add(total, jets.chain(in_b, b), 1.0)
    total = jets.add(total, jets.multiply(alpha, alpha), -restraint)
    gradient[3] = tau[0] * tau[0] * mean + a_loc[0] + b_loc[0]
    hessian[3, 3] = a_loc[1] + b_loc[1] - tau[0] * tau[0]
    for j in range(3):
        cross = (
            2.0 * tau[0] * mean * tau[1][j] + facing * a_loc[2] * a[1][j] + b_loc[2] * b[1][j]
        )
        hessian[3, j] = hessian[j, 3] = cross
    return jets.store(total, gradient, hessian)


_TRACE = tracer(_log_likelihood)


@kernel
def _notch_losses(
    values: FloatArray, shares: FloatArray, locs: FloatArray, rates: FloatArray
) -> FloatArray:
    """The sum of ``log(Phi(a |d|))`` at each of the increasing `locs`, a being its rate."""
    losses, first = np.empty(len(locs)), 0
    for j in range(len(locs)):
        a = rates[j]
        while first < len(values) and a * (locs[j] - values[first]) > _NOTCH_REACH:
            first += 1
        end, total = first, 0.0
        while end < len(values) and a * (values[end] - locs[j]) < _NOTCH_REACH:
            end += 1
        for i in range(first, end):
            at = np.uint64(i)
            total = accumulate(
                total, shares[at] * _log_normal_cdf(a * abs(values[at] - locs[j]))[0]
            )
        losses[j] = total
    return losses


class _Search(KinkedSearch):
    def __init__(
        self, sample: Sample, fixed: dict[str, float], cauchy: bool, side: float
    ) -> None:
        self.fixed = fixed
        self.options = _Options(
            float(cauchy),
            side,
            float("scale" not in fixed),
            float("beta" not in fixed),
            _RESTRAINT * ("alpha" not in fixed and "scale" not in fixed),
        )
        values, shares = sample[:2]
        mean = float(shares @ values)
        self.deviation = math.sqrt(shares @ (values - mean) ** 2)
        self.locs, limits = self._trial_locs(sample, side)
        free = ["scale" not in fixed, "alpha" not in fixed, "beta" not in fixed and not side]
        super().__init__(_TRACE, sample, tuple(self.options), free, limits)
        loc = float(self.locs[np.argmin(abs(self.locs - mean))])
        scale = fixed.get("scale") or math.hypot(self.deviation, loc - mean) / 2
        self.start = [-math.log(scale), 0.0, math.asinh(fixed.get("beta", 0.0)), loc]

    def _trial_locs(
        self, sample: Sample, side: float
    ) -> tuple[FloatArray, tuple[float, float]]:
        values = sample.values
        below, above = (
            values[0] - self.deviation * _OUTSIDE[::-1],
            values[-1] + self.deviation * _OUTSIDE,
        )
        if "loc" in self.fixed:
            return np.zeros(1), (0.0, 0.0)
        if side:
            return (
                (below, (-math.inf, below[-1])) if side > 0 else (above, (above[0], math.inf))
            )
        if "beta" in self.fixed:
            return np.concatenate([below, inner_locs(sample), above]), (-math.inf, math.inf)
        # Nearer to an extreme, the one-sided limit does as well.
        margins = 1e-3 * (values[1] - values[0]), 1e-3 * (values[-1] - values[-2])
        return inner_locs(sample), (values[0] + margins[0], values[-1] - margins[1])

    def run(self, rival: float) -> Point:
        if self.options.side and not self.fixed and self._is_hopeless(rival):
            return NOWHERE
        alphas = self._screened_alphas()
        rows = self.screen(self.start, [math.asinh(alpha) for alpha in alphas], self.locs)
        best = self.best(local_maxima(rows), rival)
        if "alpha" not in self.fixed:
            best = max(best, self._off_the_plateau(best), self._twin(best))
        if self.fixed.get("alpha", math.inf) > _SCREENED_ALPHAS[-1]:
            plain = (
                rows[alphas.index(0.0)]
                if len(rows) > 1
                else self.screen(self.start, [0.0], self.locs)[0]
            )
            best = max(best, self.best(self._notches(plain, max(best.value, rival)), rival))
        return (
            self.inspect_neighbours(best) if best.value > rival - 1 / self.sample.size else best
        )

    def _screened_alphas(self) -> list[float]:
        if "alpha" in self.fixed:
            return [self.fixed["alpha"]]
        # A very negative alpha can make up for a huge fixed beta or scale.
        reach = max(abs(self.fixed.get("beta", 0)), self.fixed.get("scale", 0) / self.deviation)
        steps = math.ceil(math.log(min(max(reach / 8.0, 1.0), 1e12), 4.0))
        return [-8.0 * 4.0**step for step in range(steps, 0, -1)] + list(_SCREENED_ALPHAS)

    def _is_hopeless(self, rival: float) -> bool:
        """A one-sided law is never much better than its two extremes of alpha, at the edge."""
        edge = self.start[-1]
        rows = self.screen(self.start, [-4.0, 0.0], np.array([edge]))
        return all(-math.inf < point.value < rival - 0.25 for (point,) in rows)

    def _off_the_plateau(self, point: Point) -> Point:
        """Once alpha has run off, its slope is too small to bring it back."""
        if point.value == -math.inf or point.x[1] > -5.0:
            return point
        return self.climb([point.x[0], -2.5, *point.x[2:]])

    def _twin(self, point: Point) -> Point:
        """The law is normal at alpha = 0 and at infinity, so a peak can have a twin between."""
        if point.value == -math.inf or not 0.2 < point.x[1] < 2.8:
            return point
        other = 0.5 if point.x[1] > 1.3 else 2.2
        # With the other variables settled first, the climb does not leap back.
        ((start,),) = self.screen(point.x, [other], np.array([point.position]))
        return self.climb(start.x, point.value) if start.value > -math.inf else point

    def _notches(self, plain: list[Point], rival: float) -> list[Point]:
        """Starts with a narrow notch, valued by its gain over the fits at alpha = 0."""
        plain = [point for point in plain if point.value > -math.inf]
        if not plain:
            return []
        values, shares, size = self.sample[:3]
        known = np.array([[p.position, p.value, p.slope, p.x[0], p.x[2]] for p in plain]).T
        taus = np.array([1.0 / self.parameters(point)[3] for point in plain])
        # A notch much narrower than the usual gap gains next to nothing.
        widest = 4.0 * _SCREENED_ALPHAS[-1] / 3
        alphas = widest * 1.6 ** np.arange(math.log(3 * len(values), 1.6))
        starts, smooth = [], None
        for alpha in [self.fixed["alpha"]] if "alpha" in self.fixed else alphas.tolist():
            gain = math.log(math.pi / math.atan2(1.0, -alpha))
            gain += 0.25 * gain * gain * self.options.scale_is_free
            hopeful = np.flatnonzero(known[1] + gain + 0.002 + 1 / size > rival)
            if not len(hopeful):
                break  # narrower notches gain less
            if smooth is None and len(plain) > 1:
                smooth = interpolate.CubicHermiteSpline(*known[:3])
            low, high = known[0, [max(hopeful[0] - 1, 0), min(hopeful[-1] + 1, len(plain) - 1)]]
            count = math.ceil((high - low) * alpha * taus[hopeful].max() / 0.6) + 1
            locs = (
                np.linspace(low, high, count)
                if count < 4 * len(values) + 99
                else (np.unique(np.clip((values[1:] + values[:-1]) / 2, low, high)))
            )
            estimates = (smooth(locs) if smooth else known[1]) + gain
            # Gain and loss nearly cancel, so each loc needs its own scale.
            rates = alpha * np.interp(locs, known[0], taus)
            estimates += _notch_losses(values, shares, locs, rates)
            peaks = np.flatnonzero(estimates == ndimage.maximum_filter1d(estimates, 3))
            for j in peaks[np.argsort(estimates[peaks])[-3:]]:
                log_rate, w = (np.interp(locs[j], known[0], row) for row in known[3:])
                # h is 2 at alpha = 0, and near 1 here.
                log_rate -= math.log(2) * self.options.scale_is_free
                w = math.asinh(math.sinh(w) * (1.0 + self.options.beta_is_free))
                starts.append(
                    Point(estimates[j], 0.0, 0.0, [log_rate, math.asinh(alpha), w, locs[j]])
                )
        starts.sort(reverse=True)
        distinct: list[Point] = []
        for start in starts:
            hopeful_enough = start.value + 0.5 / size + 0.002 * (start.x[1] < 3.5) > rival
            if hopeful_enough and not any(self._is_like(start, other) for other in distinct):
                distinct.append(start)
        return distinct

    def _is_like(self, start: Point, other: Point) -> bool:
        near = abs(start.position - other.position) < 0.5 * self.notch_width(start)
        return near and abs(start.x[1] - other.x[1]) < 0.6

    def notch_width(self, point: Point) -> float:
        alpha, _, _, scale = self.parameters(point)
        # A notch that has shrunk to nothing no longer constrains loc.
        return (
            max(scale / alpha, 0.02 * self._gap_at(point.position)) if alpha > 1.0 else math.inf
        )

    def parameters(self, point: Point) -> tuple[float, float, float, float]:
        log_rate, s, w, loc = point.x
        h = 1.0 + math.exp(-s)
        beta = self.fixed.get("beta", math.sinh(w) * h)
        scale = math.exp(-log_rate) * h**self.options.scale_is_free
        return self.fixed.get("alpha", math.sinh(s)), beta, loc, scale


def fit_twopiece(sample: Sample, fixed: dict[str, float], cauchy: bool) -> Estimate:
    """Estimate ``(alpha, beta, loc, scale)``."""
    sides = [0.0, 1.0, -1.0] if "beta" not in fixed and "loc" not in fixed else [0.0]
    best, winner = NOWHERE, None
    for side in sides:
        search = _Search(sample, fixed, cauchy, side)
        point = search.run(best.value)
        if point.value > best.value - FLAT:
            best, winner = point, search
    if winner is None or best.value == -math.inf:
        raise sample.failure()
    alpha, beta, loc, scale = winner.parameters(best)
    edges, (first, last) = [], sample.values[[0, -1]].tolist()
    if side := winner.options.side:
        # Step back from the extreme value, and make G as good as 1 from there on.
        clearance = max(1e-10 * winner.deviation / sample.size, 2.0 * sample.resolution)
        gap = max(first - loc if side > 0 else loc - last, clearance)
        loc = first - gap if side > 0 else last + gap
        beta = side * scale / gap * (1e9 * sample.size if cauchy else 20.0)
    if "beta" not in fixed and not first < loc < last:
        edges.append(f"beta goes to {'+' if beta > 0 else '-'}infinity")
    if "alpha" not in fixed and "scale" not in fixed and alpha < _RUNAWAY_ALPHA:
        edges.append("alpha goes to -infinity")
    return estimate_at_edge((alpha, beta, loc, scale), " and ".join(edges))
