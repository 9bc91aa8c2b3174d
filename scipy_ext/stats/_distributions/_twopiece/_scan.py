"""Maximum likelihood for the two-piece skew-normal families.

The variables are ``log(h / scale)``, ``asinh(alpha)``,
``asinh(beta / h)`` and loc, where ``h = 1 + exp(-asinh(alpha))`` keeps the first and the
third finite as alpha goes to -inf. For a fixed scale or beta, h is left out of its variable.

Two kinds of optimum need searches of their own. As beta goes to either infinity the law is
one-sided, with loc at or beyond an extreme of the data. And a large alpha cuts a narrow
notch at loc, which can fit into any gap between the data.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import interpolate, ndimage

from scipy_ext._lib.intrinsics import accumulate
from scipy_ext._lib.jit import kernel
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.special import log_normal_cdf
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._kinked import (
    NOWHERE,
    KinkedSearch,
    inner_locs,
    local_maxima,
)
from scipy_ext.stats._distributions._profile import FLAT, Point
from scipy_ext.stats._model._charts import Chart, Placed
from scipy_ext.stats._model._estimate import Estimate, estimate_at_edge
from scipy_ext.stats._model._law import Law, Member
from scipy_ext.stats._model._likelihood import Likelihood, TracedSurface
from scipy_ext.stats._model._sample import Sample

_SCREENED_ALPHAS = (-8.0, -2.2, -0.7, 0.0, 0.7, 1.8, 4.0)
_OUTSIDE = np.array([0.0, 0.01, 0.03, 0.1, 0.2, 0.4, 0.8])  # in standard deviations
_RUNAWAY_ALPHA = -1e4
# A runaway alpha halts here, before its derivatives are only rounding error. That costs about
# 1e-13 an observation.
_LEAST_ALPHA = -3e6
_RUNAWAY_BETA, _ONE_SIDED_BETA = 1e8, 1e40
_CLEARANCE_COST = 1e-8
_NOTCH_REACH = 4.0
_NOTCHES = 6  # of each width
_DENSE = 100  # distinct values, with which the nearest gaps no longer span a peak
# Values of beta * z: one whose normal cdf still has a slope, and one where that cdf is 1.
_FELT, _UNFELT = 2.5, 7.0


class _Options(NamedTuple):
    side: float  # -1 or 1 in the one-sided limits
    scale_is_free: float
    beta_is_free: float


def _place(law: Law, variables: Sequence[Real], settings: Sequence[Real]) -> Placed:
    (log_rate, s, w, loc), options = variables, _Options(*settings)
    log_h = F.softplus(-s)
    rate = F.exp(log_rate - options.scale_is_free * log_h)
    beta = F.exp(options.beta_is_free * log_h) * F.sinh(w)
    beta = F.where(options.side == 0.0, beta, options.side * _ONE_SIDED_BETA)
    return Placed(
        Member(law, (F.sinh(s), beta), *law.support()), lambda x: rate * (x - loc), rate
    )


_CHART = Chart(_place, 4, 3)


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
                total, shares[at] * log_normal_cdf(a * abs(values[at] - locs[j]))
            )
        losses[j] = total
    return losses


class _Search(KinkedSearch):
    def __init__(self, law: Law, sample: Sample, fixed: dict[str, float], side: float) -> None:
        self.fixed, mean = fixed, sample.mean()
        self.options = _Options(side, float("scale" not in fixed), float("beta" not in fixed))
        self.deviation = sample.deviation(mean)
        # How far a one-sided law's loc stays from the extreme value.
        self.clearance = max(1e-10 * self.deviation / sample.size, 2.0 * sample.resolution)
        self.locs, limits = self._trial_locs(sample, side)
        free = ["scale" not in fixed, "alpha" not in fixed, "beta" not in fixed and not side]
        least = math.asinh(_LEAST_ALPHA) if free[0] and free[1] else -300.0
        super().__init__(
            lambda data: TracedSurface(Likelihood(law, data), _CHART, self.options),
            sample,
            free,
            limits,
            [[-300.0, least, -300.0, -math.inf], [300.0, 300.0, 300.0, math.inf]],
        )
        loc = float(self.locs[np.argmin(abs(self.locs - mean))])
        scale = fixed.get("scale") or math.hypot(self.deviation, loc - mean) / 2
        self.start = [-math.log(scale), 0.0, math.asinh(fixed.get("beta", 0.0)), loc]

    def _trial_locs(
        self, sample: Sample, side: float
    ) -> tuple[FloatArray, tuple[float, float]]:
        values, (first, last), steps = sample.values, sample.extremes, self.deviation * _OUTSIDE
        if "loc" in self.fixed:
            return np.zeros(1), (0.0, 0.0)
        if side > 0:
            return first - self.clearance - steps[::-1], (-math.inf, first - self.clearance)
        if side < 0:
            return last + self.clearance + steps, (last + self.clearance, math.inf)
        # Nearer to an extreme, the one-sided limit does as well, unless data may lie beyond.
        locs = inner_locs(sample)
        low, high = values[[0, -1]] + 1e-3 * (values[[1, -2]] - values[[0, -1]])
        is_open = ["beta" in self.fixed or may_exceed for may_exceed in sample.open_sides()]
        if is_open[0]:
            locs, low = np.append(values[0] - steps[::-1], locs), -math.inf
        if is_open[1]:
            locs, high = np.append(locs, values[-1] + steps), math.inf
        return locs, (low, high)

    def run(self, rival: float) -> Point:
        if self.options.side and not self.fixed and self._is_hopeless(rival):
            return NOWHERE
        alphas = self._screened_alphas()
        rows = self.screen(self.start, [math.asinh(alpha) for alpha in alphas], self.locs)
        best = self.best(local_maxima(rows), rival)
        if "alpha" not in self.fixed:
            best = max(best, self._off_the_plateau(best), self._twin(best))
        if "beta" not in self.fixed and not (self.options.side or self.sample.is_exact):
            best = max(best, self._less_one_sided(best))
        if self.fixed.get("alpha", math.inf) > _SCREENED_ALPHAS[-1]:
            plain = (
                rows[alphas.index(0.0)]
                if len(rows) > 1
                else self.screen(self.start, [0.0], self.locs)[0]
            )
            best = max(best, self.best(self._notches(plain, max(best.value, rival)), rival))
        if not best.value > rival - 1 / self.sample.size:
            return best
        return max(map(self._best_nearby, self.contenders(best)))

    def _best_nearby(self, peak: Point) -> Point:
        alpha, _, _, scale = self.parameters(peak)
        if len(self.sample.values) > _DENSE and alpha != 0.0 and alpha < _SCREENED_ALPHAS[-1]:
            peak = self.walk_around(peak, scale / max(-alpha, 1.0))
        if (
            alpha > 2.0 and "alpha" not in self.fixed
        ):  # a wider or a narrower notch may do better
            log_rate, s, *rest = peak.x
            for step in (-0.6, 0.6):
                start = self.best_at_shape([log_rate, s + step, *rest], 0.15 * scale / alpha)
                if start.value > peak.value - 0.1 / self.sample.size:
                    peak = max(peak, self.climb(start.x, peak.value))
        return self.inspect_neighbours(peak)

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

    def _less_one_sided(self, point: Point) -> Point:
        """Censored rows can leave room around loc, in which beta runs off past a peak."""
        if point.value == -math.inf or (steepness := self.steepness(point)) < _FELT:
            return point
        w = math.asinh(math.sinh(point.x[2]) * _FELT / steepness)
        return self.climb([*point.x[:2], w, point.position])

    def steepness(self, point: Point) -> float:
        """The least size of ``beta * z`` among the data."""
        _, beta, loc, scale = self.parameters(point)
        return abs(beta) * min(abs(b.ends - loc).min() for b in self.sample.blocks) / scale

    def _twin(self, point: Point) -> Point:
        """The law is normal at alpha = 0 and at infinity, so a peak can have a twin between."""
        if point.value == -math.inf or not 0.2 < point.x[1] < 2.8:
            return point
        other = 0.5 if point.x[1] > 1.3 else 2.2
        # With the other variables settled first, the climb does not leap back.
        reach = 2.5 * self.parameters(point)[3] / math.sqrt(self.sample.size)
        start = self.best_at_shape([point.x[0], other, *point.x[2:]], reach)
        return self.climb(start.x, point.value) if start.value > -math.inf else point

    def _notches(self, plain: list[Point], rival: float) -> list[Point]:
        """Starts with a narrow notch, valued by its gain over the fits at alpha = 0."""
        plain = [point for point in plain if math.isfinite(point.value + point.slope)]
        if not plain:
            return []
        values, size, exact = self.sample.values, self.sample.size, self.sample.exact_values
        shares = self.sample.blocks[0].shares[: len(exact)]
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
            estimates += _notch_losses(exact, shares, locs, rates)
            peaks = np.flatnonzero(estimates == ndimage.maximum_filter1d(estimates, 3))
            for j in peaks[np.argsort(estimates[peaks])[-_NOTCHES:]]:
                log_rate, w = (np.interp(locs[j], known[0], row) for row in known[3:])
                # h is 2 at alpha = 0, and near 1 here.
                log_rate -= math.log(2) * self.options.scale_is_free
                w = math.asinh(math.sinh(w) * (1.0 + self.options.beta_is_free))
                starts.append(
                    Point(estimates[j], 0.0, 0.0, [log_rate, math.asinh(alpha), w, locs[j]])
                )
        starts.sort(reverse=True)
        distinct: list[Point] = []
        error = 0.5 if self.sample.is_exact else 1.0  # an estimate leaves censored rows out
        for start in starts:
            hopeful_enough = start.value + error / size + 0.002 * (start.x[1] < 3.5) > rival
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


def fit_twopiece(law: Law, sample: Sample, fixed: dict[str, float], cauchy: bool) -> Estimate:
    """Estimate ``(alpha, beta, loc, scale)``."""
    sides = [0.0, 1.0, -1.0] if "beta" not in fixed and "loc" not in fixed else [0.0]
    best, winner = NOWHERE, None
    for side in sides:
        search = _Search(law, sample, fixed, side)
        point = search.run(best.value)
        # A limit wins a near tie: only its loc keeps a clearance that survives rounding.
        if point.value > best.value - FLAT - _CLEARANCE_COST / sample.size:
            best, winner = point, search
    if winner is None or best.value == -math.inf:
        raise sample.failure()
    alpha, beta, loc, scale = winner.parameters(best)
    edges, (first, last) = {}, sample.extremes
    if side := winner.options.side:  # make G as good as 1 from the extreme value on
        gap = first - loc if side > 0 else loc - last
        beta = side * scale / gap * (1e9 * sample.size if cauchy else 20.0)
    if sample.is_exact:
        is_one_sided = not first < loc < last
    else:
        has_no_effect = not cauchy and winner.steepness(best) > _UNFELT
        is_one_sided = bool(side) or abs(beta) > _RUNAWAY_BETA or has_no_effect
    if "beta" not in fixed and is_one_sided:
        edges["beta"] = f"goes to {'+' if beta > 0 else '-'}infinity"
    if "alpha" not in fixed and "scale" not in fixed and alpha < _RUNAWAY_ALPHA:
        edges["alpha"] = "goes to -infinity"
    return estimate_at_edge((alpha, beta, loc, scale), edges)
