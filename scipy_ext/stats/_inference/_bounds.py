"""Confidence bounds on a measure of a fit, by the profile likelihood or its modified root."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special

from scipy_ext._lib.arguments import as_fraction, check_choice
from scipy_ext.stats._inference._constrained import Constrained
from scipy_ext.stats._inference._limits import limit_model, limits_of
from scipy_ext.stats._inference._measures import Exceedance, Measure, Quantile, delta_error
from scipy_ext.stats._inference._signed_root import Adjustment, applies
from scipy_ext.stats._model._estimate import NoEstimateError
from scipy_ext.stats._solve._request import Model

# A value, and whether the data leave that end open.
End = tuple[float, bool]
_LEAST_ODDS = -40.0
# The sizes of an unconstrained shape at which a region is sliced, and how well the best slice
# is located. The end is level there, so its error is the square of that.
_SLICES, _SLICE_TOLERANCE = np.array([0.3, 1.0, 1.8, 2.8, 4.0, 5.5, 8.0]), 5e-3


def normal_points(confidence_level: Any, alternative: str) -> tuple[float, float]:
    """Where a standard normal variable has its two bounds. One may be infinite."""
    level = as_fraction(confidence_level, "confidence_level")
    check_choice(alternative, "alternative", ("two-sided", "less", "greater"))
    z = float(special.ndtri((1.0 + level) / 2.0 if alternative == "two-sided" else level))
    return (
        -math.inf if alternative == "less" else -z,
        math.inf if alternative == "greater" else z,
    )


def error_of(fit: Any, function: Callable[[Any, Any], Any]) -> Any:
    """The standard error of ``function(dist, params)``, for a fit or a batch."""
    params, errors = (np.array(values, float) for values in (fit.params, fit.stderr))
    return delta_error(functools.partial(function, fit._dist), params, errors, fit.cov)


def _profile(fit: Any, measure: Measure) -> Constrained:
    function = functools.partial(measure.unbounded, fit._dist)
    return Constrained(fit._refitter, function, float(error_of(fit, measure.unbounded)))


def modified_ends(fit: Any, measure: Measure, points: list[float]) -> list[End] | None:
    """Where r* reaches each of the `points`; None if it does not apply."""
    if fit.status != "converged" or not applies(fit._likelihood, fit.fixed):
        return None
    profile = _profile(fit, measure)
    if not (math.isfinite(profile.estimate) and profile.top.value_jet[0].any()):
        return None
    adjustment, ends = Adjustment(fit._dist, profile), []
    for z in points:
        value, is_open = profile.end(z, adjustment)
        if value != value:
            return None
        ends.append((float(measure.restored(fit._dist, value)), is_open))
    return ends


def profile_ends(fit: Any, measure: Measure, points: list[float]) -> list[End]:
    """Where the signed root reaches each of the `points`."""
    if isinstance(measure, Quantile) and fit._likelihood.law.is_discrete:
        return [_count_end(fit, measure, z) for z in points]
    if isinstance(measure, Quantile) and fit._likelihood.law.has_atom:
        return [_end_by_chances(fit, measure, z) for z in points]
    if fit.limit:
        return [_end_over_limits(fit, measure, z) for z in points]
    profile = _profile(fit, measure)
    if isinstance(measure, Exceedance):
        return [_chance_end(fit, measure, profile, z) for z in points]
    return [profile.end(z) for z in points]


def _end_over_limits(fit: Any, measure: Measure, z: float) -> End:
    """The likelihood region is the union of its parts in each limit, and of its slices at each
    value of the shape that runs off. So its end is the farthest of theirs.
    """
    model, sample, law = fit._model, fit._likelihood.sample, fit._likelihood.law
    sign, ends = math.copysign(1.0, z), list[End]()

    def shortfall(part: Model) -> float:
        """Falls as the part's end moves out, and rises beyond the region."""
        try:
            own = fit._fitted(part, fit._observations)
        except NoEstimateError:
            return math.inf
        if not (own.limit or own).converged:
            return math.inf
        if (spare := z * z - 2.0 * (fit._supremum - own._supremum)) <= 0.0:
            return math.inf
        ends.append(profile_ends(own, measure, [sign * math.sqrt(spare)])[0])
        return -sign * ends[-1][0]

    is_truncated = sample.least_truncation > model.fixed.get("loc", math.inf)
    for limit in limits_of(model, is_truncated):
        part = limit_model(model, limit, sample.least_truncation)
        if not model.bounds.keys() - limit.kept.keys() or part.dist.name == fit._limit:
            shortfall(part)
    shapes = [
        s for s in law.shapes if s.name in fit.free and not s.units and s.name != "p_zero"
    ]
    shape = max(shapes, key=lambda s: abs(s.release(getattr(fit.params, s.name))))

    def of_slice(u: float) -> float:
        if not fit._parameter(shape.name).contains(value := float(shape.constrain(u))):
            return math.inf
        return shortfall(model._replace(fixed={**model.fixed, shape.name: value}))

    grid = np.concatenate([-_SLICES[::-1], _SLICES])
    values = np.array([*map(of_slice, grid)])
    if np.isfinite(values[best := int(values.argmin())]) and 0 < best < len(grid) - 1:
        worst = values[np.isfinite(values)].max()
        optimize.minimize_scalar(
            lambda u: min(of_slice(u), 2.0 * worst - values[best] + abs(u - grid[best])),
            bounds=grid[[best - 1, best + 1]],
            options={"xatol": _SLICE_TOLERANCE},
        )
    return max(ends, key=lambda end: sign * end[0], default=(math.nan, False))


def _chance_end(fit: Any, measure: Exceedance, profile: Constrained, z: float) -> End:
    if math.isfinite(profile.centre):
        odds, is_open = profile.end(z)
        # Odds that run off, or stop at a jump, have met an end of the support.
        is_far = is_open and abs(odds - profile.centre) > 8.0
        chance = float(special.expit(math.copysign(math.inf, z) if is_far else odds))
        return chance, is_open or chance in (0.0, 1.0)
    # The limit is outside the fitted support. Another member's may reach it: see the quantiles.
    estimate, side = float(profile.estimate > 0.0), math.copysign(1.0, profile.estimate)
    if z * side > 0.0 or fit._likelihood.law.is_discrete:
        return estimate, True

    def excess(odds: float) -> float:
        quantile = Quantile(float(special.expit(odds)), side < 0.0)
        return float(
            np.arctan(
                side * (measure.limit - _profile(fit, quantile).end(z)[0]) / fit.params[-1]
            )
        )

    if not excess(_LEAST_ODDS) > 0.0:
        return estimate, True
    if excess(-_LEAST_ODDS / 2) > 0.0:
        return 1.0 - estimate, True
    odds = optimize.brentq(excess, _LEAST_ODDS, -_LEAST_ODDS / 2, xtol=1e-7)
    return float(special.expit(-side * odds)), False


def _end_by_chances(fit: Any, measure: Quantile, z: float) -> End:
    """A quantile stands still on a mass at 0, so it is found from the chances beside it."""

    def excess(x: float) -> float:
        return profile_ends(fit, Exceedance(x), [z])[0][0] - float(special.expit(measure.odds))

    if (side := 1.0 if excess(0.0) > 0.0 else -1.0 if excess(-1e-300) < 0.0 else 0.0) == 0.0:
        return 0.0, False
    near, far = side * 1e-300, side * float(abs(fit._likelihood.sample.values).max())
    for _ in range(12):
        if side * excess(far) <= 0.0:
            return optimize.brentq(excess, near, far, xtol=1e-300, rtol=1e-8), False
        near, far = far, 10.0 * far
    return side * math.inf, True


def _count_end(fit: Any, measure: Quantile, z: float) -> End:
    """The least count whose chance of being exceeded is, at that bound, small enough."""

    def is_past(k: float) -> bool:
        chance = profile_ends(fit, Exceedance(k), [z])[0][0]
        return bool(special.logit(chance) <= measure.odds)

    k = float(measure(fit._dist, np.array(fit.params, float)))
    stride = max(1.0, float(np.nan_to_num(np.floor(abs(z) * error_of(fit, measure.smoothed)))))
    low, high = (k - 1.0, k + stride) if z > 0.0 else (k - stride - 1.0, k)
    while not is_past(high) if z > 0.0 else is_past(low):
        stride *= 4.0
        low, high = (high, high + stride) if z > 0.0 else (low - stride, low)
        if stride > 1e15:
            return math.copysign(math.inf, z), True
    while high - low > 1.0:
        middle = low + (high - low) // 2
        low, high = (low, middle) if is_past(middle) else (middle, high)
    return high, False
