"""The ends of an interval for a measure, by each of the methods."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from scipy_ext._lib.arguments import as_fraction, check_choice
from scipy_ext._lib.types import BoolArray, FloatArray
from scipy_ext.stats._inference._fitted import End, Estimates, Fitted, FittedSample
from scipy_ext.stats._inference._measures import Derived, Measure, errors_of, values_of
from scipy_ext.stats._inference.intervals._extremes import search
from scipy_ext.stats._inference.intervals._region import (
    Extreme,
    Function,
    LikelihoodRegion,
    Point,
)
from scipy_ext.stats._inference.intervals._signed_root import Adjustment, applies
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._no_events import has_no_events, parameters_at

# Data this many of their ranges from 0 are measured from their median.
_FAR_FROM_ZERO = 1e3
# r* has arrived when its root changes by less than this, and the rest is extrapolated.
_ARRIVED, _MOST_STEPS = 3e-4, 20
# A function is infinite if it gets this many of its spreads away. Fewer are enough if the
# region reaches further than the search can follow it.
_INFINITE, _RUNNING_OFF = 1e13, 1e3
# A threshold may pass for known while its error adds under this share of the standard error.
# A 95% interval then still covers 92%.
_HARMLESS_THRESHOLD = 0.5


class Ends(NamedTuple):
    """With an axis for the entries of a measure's argument, and then a batch's."""

    values: FloatArray
    marks: BoolArray


def normal_points(confidence_level: Any, alternative: str) -> tuple[float, float]:
    """Where a standard normal variable has its two bounds. One may be infinite."""
    level = as_fraction(confidence_level, "confidence_level")
    check_choice(alternative, "alternative", ("two-sided", "less", "greater"))
    z = float(special.ndtri((1.0 + level) / 2.0 if alternative == "two-sided" else level))
    return (
        -math.inf if alternative == "less" else -z,
        math.inf if alternative == "greater" else z,
    )


def range_end(estimates: Estimates, measure: Measure, side: float) -> FloatArray:
    """The end of a measure's range: for a value, that of the support if nothing moves it."""
    dist, params = estimates[:2]
    end = measure.restored(dist, np.full(params.shape[1:], math.copysign(math.inf, side)))
    if not measure.is_value:
        return end
    is_free = [name not in estimates.fixed for name in law_of(dist).names]
    moved = np.where(is_free, 0.999 * params.T - 1e-3 * (params.T == 0.0), params.T).T
    own, other = (dist.support(*values)[side > 0.0] for values in (params, moved))
    end = np.where(own == other, own, end)
    return np.clip(end, *given) if (given := getattr(measure, "given", None)) else end


def wald_ends(fit: Fitted, measure: Measure, z: float) -> Ends:
    def moved(estimates: Estimates) -> FloatArray:
        centre = values_of(measure, estimates, unbounded=True)
        errors = errors_of(measure, estimates, unbounded=True)
        return np.where(np.isinf(centre), centre, centre + z * errors)

    values = measure.restored(fit.own.dist, unbounded := fit.at_supremum(moved))
    if measure.is_value:
        values = np.clip(values, *(range_end(fit.own, measure, side) for side in (-1.0, 1.0)))
    return Ends(values, np.isinf(unbounded))


def rests_on_threshold(fit: Fitted, measure: Measure) -> BoolArray:
    """Whether it depends on an end of the support that was put on an observation.

    The true end lies beyond it, which neither a standard error nor a bootstrap can tell.
    """
    return fit.at_supremum(functools.partial(_threshold_effect, measure)) > _HARMLESS_THRESHOLD


def _threshold_effect(measure: Measure, estimates: Estimates) -> FloatArray:
    """Of moving each such end out by the expected gap, in standard errors."""
    dist, params, fixed = estimates.dist, estimates.params, estimates.fixed
    effect = np.zeros((np.size(measure.argument), *params.shape[1:]))
    if not (law_of(dist).has_anchors and np.any(estimates.is_on_boundary)):
        return effect
    shapes, centre = params[:-2], values_of(measure, estimates)
    for end, outward in zip(dist.support(*shapes), (-1.0, 1.0), strict=True):
        near, nearer = (dist.pdf(end - outward * step, *shapes) for step in (1e-7, 1e-9))
        has_density = estimates.is_on_boundary & (abs(near - nearer) < 0.01 * near)
        gap = np.where(has_density, outward * params[-1] / (estimates.size * near), 0.0)
        by_scale = (end != 0.0) & ("scale" not in fixed) & (outward > 0.0 or "loc" in fixed)
        loc = params[-2] + np.where(by_scale | ("loc" in fixed), 0.0, gap)
        moved = np.array([*shapes, loc, params[-1] + np.where(by_scale, gap / end, 0.0)])
        effect += abs(values_of(measure, estimates._replace(params=moved)) - centre)
    return effect / errors_of(measure, estimates)


def bootstrap_ends(fit: Fitted, measure: Measure, refits: FloatArray, z: float) -> Ends:
    """Bias-corrected percentiles. An undefined value has diverged, towards the longer tail."""
    estimates, ends = fit.at_supremum(functools.partial(values_of, measure)), []
    for estimate, each in zip(estimates, measure.each(), strict=True):
        values = each(fit.own.dist, refits)
        finite = np.append(values[np.isfinite(values)], estimate)
        side = finite.max() + finite.min() - 2.0 * np.median(finite)
        values = np.where(np.isnan(values), math.copysign(math.inf, side), values)
        below = (values < estimate).sum() + (values <= estimate).sum() + 1
        level = special.ndtr(2.0 * special.ndtri(below / (2 * len(values) + 2)) + z)
        end = np.sort(values)[max(math.ceil(level * len(values)) - 1, 0)]
        ends.append(end if estimate == estimate else math.nan)
    return Ends(np.array(ends), np.isinf(ends))


class Profiles:
    """The likelihood's ends for any measures of one fit, which share its regions."""

    def __init__(self, fit: FittedSample, measure: Measure) -> None:
        sample, self._origin = fit.problem.likelihood.sample, 0.0
        is_far = abs(sample.values[0]) > _FAR_FROM_ZERO * (sample.values[-1] - sample.values[0])
        if (
            is_far
            and fit.law.has_anchors
            and measure.shifted(0.0)
            and not has_no_events(fit.problem)
        ):
            fit = fit.shifted(origin := sample.median())
            self._origin = origin
        self._fit, self._regions = fit, dict[int, LikelihoodRegion]()

    def _region(self, part: FittedSample) -> LikelihoodRegion:
        if id(part) not in self._regions:
            params = part.own.params.tolist()
            self._regions[id(part)] = LikelihoodRegion(part.problem, params, self._fit.supremum)
        return self._regions[id(part)]

    def _centred(self, measure: Measure) -> Measure:
        return (self._origin and measure.shifted(self._origin)) or measure

    def _restored(self, measure: Measure, value: float) -> float:
        return (
            float(measure.restored(self._fit.own.dist, value)) + self._origin * measure.is_value
        )

    def end(self, measure: Measure, z: float) -> End:
        """Where the signed root of the likelihood ratio is `z`."""
        if measure.argument != measure.argument:
            return math.nan, False
        if has_no_events(self._fit.problem):
            return self._without_events(measure, z)
        centred = self._centred(measure)
        estimate = self._fit.at_supremum(
            lambda own: values_of(centred, own, unbounded=True)
        ).item()
        if z == 0.0 or z * estimate == math.inf:
            return self._restored(measure, estimate), math.isinf(estimate)
        found = self._extreme(centred, z)
        value = (
            max(z * found.value, z * estimate) / z if found.value == found.value else math.nan
        )
        if self._has_run_off(centred, found, estimate):
            return self._restored(measure, z * math.inf), True
        return self._restored(measure, value), found.is_inside

    def _has_run_off(self, measure: Measure, found: Extreme, estimate: float) -> bool:
        if not (distance := abs(found.value - estimate)) > 0.0:
            return False
        if not (isinstance(measure, Derived) or measure.is_value):
            return found.is_inside  # no chance but 0 and 1 can be the end of a range
        errors = self._fit.at_supremum(lambda own: errors_of(measure, own))
        spread = errors.item() if errors > 0.0 else abs(estimate) or math.inf
        return distance > (_RUNNING_OFF if found.is_inside else _INFINITE) * spread

    def _extreme(self, measure: Measure, z: float) -> Extreme:
        """Over the family and its limits."""
        fit, region = self._fit, self._region(self._fit)
        local = None
        if fit.status == "converged":
            local = region.by_newton(_function(measure, fit), z, None)
        if local and region.is_narrow(z):
            return local
        own = self._searched(fit, measure, z, [local.x] if local else [])
        if local and own and _agree(local, own):
            own = local
        of_limits = (self._searched(part, measure, z, []) for part in fit.limits)
        found = [own, *(end and end._replace(point=None) for end in of_limits)]
        ends = [end for end in found if end and end.value == end.value]
        # What a search could not establish may be the farthest, unless another has passed it.
        is_lost = own is not None and own.value != own.value
        if is_lost or not ends:
            return Extreme(math.nan, region.top)
        return max(ends, key=lambda end: z * end.value)

    def _searched(
        self, part: FittedSample, measure: Measure, z: float, starts: list[FloatArray]
    ) -> Extreme | None:
        region, function = self._region(part), _function(measure, part)
        found = search(region, function, z, starts)
        may_stand_still = part.law.has_atom or not measure.is_value
        if found and found.point is None and z * found.value < math.inf and may_stand_still:
            guided = (search(region, _function(guide, part), z) for guide in measure.guides())
            return search(region, function, z, [found.x, *(end.x for end in guided if end)])
        return found

    def modified_ends(self, measure: Measure, points: Sequence[float]) -> list[End] | None:
        """Where r* reaches each of the `points`; None if it does not apply."""
        fit = self._fit
        if measure.argument != measure.argument:
            return [(math.nan, False)] * len(points)
        if fit.status != "converged" or not applies(fit.problem.likelihood, fit.problem.fixed):
            return None
        if self._region(fit).covariance is None:
            return None
        values = [self._modified(self._centred(measure), z) for z in points]
        if any(map(math.isnan, values)):
            return None
        return [(self._restored(measure, value), False) for value in values]

    @functools.cached_property
    def _adjustment(self) -> Adjustment:
        return Adjustment(self._fit.own.dist, self._region(self._fit))

    def _modified(self, measure: Measure, z: float) -> float:
        """By the secant method on the plain root."""
        region, function = self._region(self._fit), _function(measure, self._fit)
        found: Extreme | None = None
        root, before = self._adjustment.usable(z), None
        for _ in range(_MOST_STEPS):
            near: Point | None = found.point if found else None
            found = region.by_newton(function, root, near) or self._extreme(measure, root)
            if found.point is None:
                break
            gap = z - root - self._adjustment(found.point, root)
            slope = (
                1.0
                if before is None or root == before[0]
                else (before[1] - gap) / (root - before[0])
            )
            if not (gap == gap and slope > 0.0):
                break
            step, before = gap / slope, (root, gap)
            if abs(step) < _ARRIVED or self._adjustment.usable(root + step) == root:
                if not (region.is_narrow(root) or _agree(found, self._extreme(measure, root))):
                    break
                gradient, normal = found.point.loglik_jet[0], found.point.value_jet[0]
                return found.value - step * root * float(normal @ normal / (normal @ gradient))
            root = self._adjustment.usable(root + step)
        return math.nan

    def _without_events(self, measure: Measure, z: float) -> End:
        """The chance of seeing no event is the tail of the interval, on the one side."""
        fit = self._fit
        if z * measure.unbounded(*fit.own[:2]) > z * self._at_chance(measure, -1.0):
            return float(range_end(fit.own, measure, z)), True
        return self._restored(
            measure, self._at_chance(measure, special.log_ndtr(-abs(z)))
        ), False

    def _at_chance(self, measure: Measure, log_chance: float) -> float:
        params = np.array(parameters_at(self._fit.problem, log_chance))
        return float(measure.unbounded(self._fit.own.dist, params))


def _agree(smooth: Extreme, other: Extreme) -> bool:
    """Within what `_ARRIVED` of the log-likelihood is worth there."""
    assert smooth.point
    worth = math.hypot(*smooth.point.value_jet[0]) / math.hypot(*smooth.point.loglik_jet[0])
    return abs(smooth.value - other.value) < _ARRIVED * worth


def _function(measure: Measure, fit: FittedSample) -> Function:
    return functools.partial(measure.unbounded, fit.own.dist)
