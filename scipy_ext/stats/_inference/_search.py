"""Maximum likelihood for a distribution that has no compiled fit."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from scipy_ext._lib import scipy_compat
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._fit_result import Estimate, estimate_at_edge
from scipy_ext.stats._inference._climb import Peak, follow_outward, newton, polish, simplex
from scipy_ext.stats._inference._coordinates import Coordinates
from scipy_ext.stats._inference._likelihood import Likelihood

# SciPy's fit is a closed form for these, once the parameters named are fixed.
_CLOSED_FORMS = {"norm": (), "expon": (), "lognorm": ("loc",), "rayleigh": ("loc",)}
_LEVELS = {
    1: (-4, -2.5, -1.5, -0.7, -0.2, 0.2, 0.7, 1.5, 2.5, 4, 6),
    2: (-2, -0.8, -0.1, 0.6, 1.5, 3),
}
_MOST_REPEATS = 10**7
# An unconstrained shape beyond this may be on its way to an end of its range.
_FAR_OUT = 4.0


class Candidate(NamedTuple):
    merit: float  # the log-likelihood, without what a spike on one observation adds to it
    peak: Peak
    coordinates: Coordinates
    spike: str

    @property
    def params(self) -> list[float]:
        return self.coordinates.decode(self.peak.x)


def search(
    likelihood: Likelihood, fixed: dict[str, float], near: Sequence[float] | None = None
) -> Estimate:
    """Climb from SciPy's own fit and from the best of a grid of shapes; or only from `near`."""
    model = likelihood.model
    needed = _CLOSED_FORMS.get(model.dist.name) if model.is_scipys else None
    is_closed_form = needed is not None and all(name in fixed for name in needed)
    scipys = _scipys_fit(likelihood, fixed) if near is None or is_closed_form else None
    if (
        is_closed_form
        and scipys
        and likelihood.censored is None
        and likelihood(scipys) > -math.inf
    ):
        return Estimate(tuple(scipys))
    best = climb_from(likelihood, fixed, near) if near is not None else None
    if best is None or not best.peak.is_stationary:
        found = [best, climb_from(likelihood, fixed, scipys) if scipys else None]
        best = best_candidate(likelihood, fixed, [c for c in found if c])
    if best is None:
        raise likelihood.sample.failure()
    estimate = conclude(best)
    # At a pole the value depends on the last bit of loc, which SciPy's closed forms settle.
    if scipys and likelihood(scipys) > likelihood(estimate.parameters) + 1e-6:
        spike = _find_spike(likelihood, scipys, fixed)[0]
        if spike and (best.spike or estimate.message):
            return _unbounded(scipys, spike)
    return estimate


def _scipys_fit(likelihood: Likelihood, fixed: dict[str, float]) -> list[float] | None:
    model, (values, shares, size) = likelihood.model, likelihood.sample[:3]
    counts = np.rint(shares * size)
    if model.is_discrete or size > _MOST_REPEATS or abs(counts - shares * size).max() > 1e-6:
        return None
    if not (model.is_scipys or scipy_compat.has_own_quantiles(model.dist)):
        return None  # its starting values would take minutes of nested integration
    with contextlib.suppress(ArithmeticError, RuntimeError, TypeError, ValueError):
        data = np.repeat(values, counts.astype(int))
        options = {f"f{name}": value for name, value in fixed.items()}
        ones = [1.0] * len(model.shapes)
        is_unbounded = np.isinf(model.dist.support(*ones)).all()
        if (
            ones
            and is_unbounded
            and not fixed
            and model.dist.fit_loc_scale(data, *ones)[1] == 1
        ):
            # Lacking moments, SciPy would start at 0 and 1, and may wander for minutes.
            options = {"loc": np.median(data), "scale": stats.iqr(data) or np.ptp(data)}
        found = model.dist.fit(data, **options)
        return [
            fixed.get(name, float(value))
            for name, value in zip(model.names, found, strict=True)
        ]
    return None


def climb_from(
    likelihood: Likelihood, fixed: dict[str, float], params: Sequence[float]
) -> Candidate | None:
    params = [
        fixed.get(name, value)
        for name, value in zip(likelihood.model.names, params, strict=True)
    ]
    shapes = likelihood.model.split(params)[0]
    if not scipy_compat.accepts(likelihood.model.dist, shapes):
        return None
    coordinates = Coordinates(likelihood, fixed, shapes)
    with contextlib.suppress(ArithmeticError, RuntimeError, ValueError):
        return _rate(
            newton(coordinates, coordinates.encode(params), coordinates.limits), coordinates
        )
    return None


def best_candidate(
    likelihood: Likelihood, fixed: dict[str, float], found: list[Candidate]
) -> Candidate | None:
    """Add climbs from a grid of shapes to those `found`, and finish the best."""
    starts = []
    for shapes in _shape_grid(likelihood, fixed):
        with contextlib.suppress(ArithmeticError, RuntimeError, ValueError):
            coordinates = Coordinates(likelihood, fixed, shapes)
            x = coordinates.start(shapes)
            starts.append((coordinates(x), x, coordinates))
    starts = sorted((s for s in starts if s[0] > -math.inf), key=lambda s: -s[0])
    tried: list[FloatArray] = []
    for _, x, coordinates in starts:
        count = len(coordinates.free_shapes)
        if len(tried) >= 2 + count:
            break
        if any(abs(x[:count] - other).max(initial=0.0) < 1.0 for other in tried):
            continue
        tried.append(x[:count])
        rival = max((c.merit for c in found), default=-math.inf)
        if candidate := _rate(newton(coordinates, x, coordinates.limits, rival), coordinates):
            found.append(candidate)
    found.sort(key=lambda c: -c.merit)
    for i, candidate in enumerate(found[:3]):
        settled = any(
            c.peak.is_stationary and c.merit > candidate.merit - 1e-6 for c in found[:i]
        )
        is_rough = not candidate.peak.is_stationary and candidate.merit > found[0].merit - 3.0
        if is_rough and not (settled and found[0].merit < candidate.merit + 1e-6):
            found[i] = _persist(candidate)
    return max(found, key=lambda c: c.merit + 1e-7 * c.peak.is_stationary, default=None)


def _persist(candidate: Candidate) -> Candidate:
    """Go on where Newton's method stalled, with anchors that suit the shapes reached."""
    old = candidate.coordinates
    fresh = climb_from(old.likelihood, old.fixed, candidate.params)
    if fresh and fresh.peak.value >= candidate.peak.value - 1e-9:
        candidate = fresh
    if candidate.peak.is_stationary:
        return candidate
    coordinates = candidate.coordinates
    return (
        _rate(simplex(coordinates, candidate.peak, coordinates.limits), coordinates)
        or candidate
    )


def _shape_grid(likelihood: Likelihood, fixed: dict[str, float]) -> Iterator[list[float]]:
    model = likelihood.model
    free = [shape for shape in model.shapes if shape.name not in fixed]
    if len(free) > 2:
        points = (
            6 * stats.qmc.Halton(len(free), scramble=False).random(30 * len(free)) - 2.5
        ).tolist()
    else:
        levels = list(_LEVELS.get(len(free), ()))
        if "loc" in fixed and (model.is_discrete or "scale" in fixed):
            size = abs(likelihood.sample.values - fixed["loc"]).max() / fixed.get("scale", 1.0)
            levels += [factor * math.log(size) for factor in (-1, 1, 2) if size > 20]
        points = list(itertools.product(levels, repeat=len(free)))
    for point in points:
        named = fixed | {
            shape.name: shape.constrain(u) for shape, u in zip(free, point, strict=True)
        }
        if scipy_compat.accepts(model.dist, shapes := [named[s.name] for s in model.shapes]):
            yield shapes


def _rate(peak: Peak, coordinates: Coordinates) -> Candidate | None:
    if peak.value == -math.inf:
        return None
    spike, excess = _find_spike(
        coordinates.likelihood, coordinates.decode(peak.x), coordinates.fixed
    )
    return Candidate(peak.value - excess, peak, coordinates, spike)


def _find_spike(
    likelihood: Likelihood, params: list[float], fixed: dict[str, float]
) -> tuple[str, float]:
    """Describe a pole of the density that sits on an observation, and give what it adds."""
    model, (values, shares, size) = likelihood.model, likelihood.sample[:3]
    if model.is_discrete or len(values) < 2 or {"loc", "scale"} <= fixed.keys():
        return "", 0.0
    logs, gaps = model.log_density(values, params), np.diff(values)
    for i, inward, end, name in zip(
        (0, -1), (1, -1), model.support(params), ("smallest", "largest"), strict=True
    ):
        distance = abs(values[i] - end)
        beyond = values[[i]] - inward * (step := 1e-7 * gaps[i])
        if distance > step and not model.log_density(beyond, params)[0] > -math.inf:
            distance = step  # an end that the distribution does not declare
        if distance < max(1e-6 * gaps[i], 64 * math.ulp(values[i])):
            further = values[[i]] + inward * max(3 * distance, 4 * math.ulp(values[i]))
            moves = "loc" not in fixed or end != fixed["loc"]
            if moves and logs[i] > model.log_density(further, params)[0] + 1e-4:
                excess = size * shares[i] * max(logs[i] - logs[i + inward], 0.0)
                place = f"the support's end meets the {name} observation"
                return f"{place}, where the density is infinite", excess
    heights = logs + np.log(np.minimum(np.append(gaps, math.inf), np.append(math.inf, gaps)))
    if heights[i := int(np.nanargmax(heights))] > 8.0 and (
        "loc" not in fixed or values[i] == fixed["loc"]
    ):
        kind = "the tied values" if size * shares[i] > 1.5 else "the observation"
        excess = size * shares[i] * heights[i]
        return f"the density collapses onto {kind} at {values[i]:g}", excess
    return "", 0.0


def _unbounded(params: list[float], spike: str) -> Estimate:
    message = f"the likelihood is unbounded: {spike}. Fix `loc` or a shape."
    return Estimate(tuple(params), "unbounded", message)


def _probe_edge(coordinates: Coordinates, peak: Peak, i: int) -> tuple[Coordinates, Peak, bool]:
    """Follow a shape outward; again without SciPy's quantiles, which can fail far out."""
    peak, has_run_off = follow_outward(coordinates, peak, coordinates.limits, i)
    if not has_run_off and coordinates.anchors:
        params = coordinates.decode(peak.x)
        shapes = coordinates.model.split(params)[0]
        plain = Coordinates(
            coordinates.likelihood, coordinates.fixed, shapes, by_quantile=False
        )
        start = peak._replace(x=plain.encode(params))
        further, has_run_off = follow_outward(plain, start, plain.limits, i)
        if further.value > peak.value + 1e-6:
            return plain, further, has_run_off
    return coordinates, peak, has_run_off


def conclude(candidate: Candidate) -> Estimate:
    """Refine the winner, and say what kind of optimum it is."""
    coordinates, peak = candidate.coordinates, candidate.peak
    if candidate.spike:
        return _unbounded(candidate.params, candidate.spike)
    for i in np.flatnonzero(abs(peak.x) > 12.0).tolist():  # an anchor at the support's end
        if i >= len(coordinates.free_shapes):
            x = peak.x.copy()
            x[i] = math.copysign(coordinates.limits[i], x[i])
            if (value := coordinates(x)) >= peak.value:
                peak = peak._replace(value=value, x=x)
    if peak.is_stationary:
        peak = polish(coordinates, peak)
    for i, shape in enumerate(coordinates.free_shapes):
        if abs(peak.x[i]) < _FAR_OUT:
            continue
        coordinates, peak, has_run_off = _probe_edge(coordinates, peak, i)
        if not has_run_off:
            continue
        params, side = coordinates.decode(peak.x), int(peak.x[i] > 0)
        end = shape.endpoints[side]
        if shape.inclusive[side] and math.isfinite(end):
            there = climb_from(
                coordinates.likelihood, coordinates.fixed | {shape.name: end}, params
            )
            if there and there.peak.value >= peak.value - 1e-8:
                return conclude(there._replace(peak=there.peak._replace(is_stationary=True)))
        return estimate_at_edge(tuple(params), f"{shape.name} goes to {end:g}")
    params = coordinates.decode(peak.x)
    if not peak.is_stationary:
        return Estimate(
            tuple(params), "not converged", "the search stopped while still gaining."
        )
    return Estimate(tuple(params))
