"""Maximum likelihood for the exponentiated discrete Weibull and its special cases.

With ``log t(x) = level + alpha * log(x / pivot)``, a count is an interval-censored draw
from a log-concave density, so at each gamma the likelihood is concave in (level, alpha).
Its profile is traced in ``s``: ``log(gamma)`` is s below 0, and ``expm1(s)`` above.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext.stats._distributions._profile import Point, Profile
from scipy_ext.stats._model._charts import Chart, Placed
from scipy_ext.stats._model._estimate import Estimate, Status, estimate_at_edge
from scipy_ext.stats._model._law import Law, Member
from scipy_ext.stats._model._likelihood import Likelihood, TracedSurface
from scipy_ext.stats._model._sample import Sample

_LOWEST, _HIGHEST = -28.0, math.log1p(math.log(1e300))
_STEP_DOWN, _STEP_UP = 1.0, 0.5
_LOG_TINY = math.log(1e-305)
_ULP = 2.0**-53
# A loss of log-likelihood below this is not worth a warning.
_NEGLIGIBLE = 1e-7


def _place(law: Law, variables: Sequence[Real], settings: Sequence[Real]) -> Placed:
    level, alpha, s = variables
    constants = level, alpha, F.where(s > 0.0, F.expm1(s), s), settings[0]
    return Placed(Member(law, constants, *law.support()), lambda k: k, is_valid=alpha > 0.0)


_CHART = Chart(_place, 3, 1)


class _Summit(NamedTuple):
    value: float
    log_rate: float  # log(t(1)), which is log(-log(p))
    log_eta: float
    alpha: float
    gamma: float
    edge: tuple[tuple[str, str], ...]  # how a parameter runs off, if one does


class _ShapeScan:
    """One fit, whose answer is wanted in terms of p or else of eta."""

    def __init__(
        self, law: Law, sample: Sample, fixed: dict[str, float], *, by_p: bool
    ) -> None:
        self.law, self.sample, self.fixed, self.by_p = law, sample, fixed, by_p
        self.level_is_free = "p" not in fixed and "eta" not in fixed
        self.pivot = float(sample.values[-1]) if self.level_is_free else fixed.get("eta", 1.0)
        surface = TracedSurface(Likelihood(law, sample), _CHART, [self.pivot])
        self.profile = Profile(surface, (self.level_is_free, "alpha" not in fixed))

    def _start(self) -> list[float]:
        """A rough fit at gamma = 1, from the logarithms of the counts."""
        counts, shares = self.sample.values, self.sample.shares
        below, logs = np.log(np.array([np.maximum(counts, 1.0), counts + 1.0]) / self.pivot)
        mean, top = float(shares @ logs), float(logs[-1])
        alpha = self.fixed.get("alpha") or 1.0 / math.sqrt(shares @ (logs - mean) ** 2 + 1e-300)
        if self.level_is_free:
            return [-math.log(shares @ np.exp(alpha * below)), alpha, 0.0]
        level = math.log(-math.log(self.fixed["p"])) if "p" in self.fixed else 0.0
        if "alpha" not in self.fixed and top > 0.0:
            alpha = min(alpha, max(1.0 - level, 0.1) / top)
        return [level, alpha, 0.0]

    def candidates(self) -> list[_Summit]:
        """The peaks of the profile, and its ends if they are as high."""
        profile, start = self.profile, self._start()
        if "gamma" in self.fixed:
            s = math.log(self.fixed["gamma"])
            s = math.log1p(s) if s > 0.0 else s
            near = profile.walk(start, s, _STEP_UP)[-1].x if s else start
            return [self._candidate(profile.solve(near, s))]
        summits = self._peaks_from_bins() or profile.summits(self._scan(), self.sample.size)
        edges = {-1: (("gamma", "goes to 0"),), 0: (), 1: (("gamma", "grows"),)}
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
        if len((binned := self.sample.binned()).values) == len(self.sample.values):
            return []
        rough = _ShapeScan(self.law, binned, self.fixed, by_p=self.by_p)._scan()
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
        candidate = self._candidate(point)
        if self.by_p:
            return candidate.log_rate < math.log(-_LOG_TINY)
        return abs(candidate.log_eta) < -_LOG_TINY

    def _candidate(self, point: Point, edge: tuple[tuple[str, str], ...] = ()) -> _Summit:
        level, alpha, s = point.x
        log_pivot, counts = math.log(self.pivot), self.sample.values
        if "alpha" not in self.fixed and counts[0] + 1.0 == counts[-1] == self.pivot:
            edge = (("alpha", "grows, because the data take only two adjacent values"),)
        gamma = self.fixed.get("gamma") or math.exp(math.expm1(s) if s > 0.0 else s)
        log_eta = log_pivot - level / alpha
        return _Summit(point.value, level - alpha * log_pivot, log_eta, alpha, gamma, edge)

    def best(self) -> _Summit:
        return _best(self.candidates(), self.sample)


def _best(candidates: list[_Summit], sample: Sample) -> _Summit:
    if not candidates or max(candidates).value == -math.inf:
        raise sample.failure()
    return max(candidates)


def fit_with_eta(law: Law, sample: Sample, fixed: dict[str, float]) -> Estimate:
    """Estimate ``(alpha, gamma, eta)``."""
    best = _ShapeScan(law, sample, fixed, by_p=False).best()
    return estimate_at_edge(
        (best.alpha, best.gamma, fixed.get("eta") or math.exp(best.log_eta)), dict(best.edge)
    )


def fit_with_p(law: Law, sample: Sample, fixed: dict[str, float]) -> Estimate:
    """Estimate ``(p, alpha, gamma)``."""
    candidates = _ShapeScan(law, sample, fixed, by_p=True).candidates()
    best = _best(candidates, sample)
    if "p" in fixed or _is_fine_grained(best):
        p = fixed.get("p") or math.exp(-math.exp(best.log_rate))
        return estimate_at_edge((p, best.alpha, best.gamma), dict(best.edge))
    # Near 1 the floats are too coarse for p: try those nearby, and refit the rest to each.
    options = [(c, math.exp(-math.exp(c.log_rate))) for c in candidates if _is_fine_grained(c)]
    steps = [
        -math.expm1(-math.exp(c.log_rate)) / _ULP for c in candidates if not _is_fine_grained(c)
    ]
    for count in {
        max(rounded(step), 1) for step in steps for rounded in (math.floor, math.ceil)
    }:
        p = 1.0 - count * _ULP
        options.append((_ShapeScan(law, sample, fixed | {"p": p}, by_p=True).best(), p))
    usable, p = max(options)
    parameters = (p, usable.alpha, usable.gamma)
    if (loss := (best.value - usable.value) * sample.size) < _NEGLIGIBLE:
        return estimate_at_edge(parameters, dict(best.edge))
    reason = (
        f"rises as {' '.join(*best.edge)}, and p then comes"
        if best.edge
        else "is highest at a p"
    )
    return Estimate(
        parameters,
        Status.RUNS_OFF,
        f"the likelihood {reason} too near 1 to represent. Returned the best usable "
        f"parameters, {loss:.3g} lower in log-likelihood; `discrete_exponweib` has no such "
        "limit.",
    )


def _is_fine_grained(candidate: _Summit) -> bool:
    return candidate.log_rate > math.log(1e-8)
