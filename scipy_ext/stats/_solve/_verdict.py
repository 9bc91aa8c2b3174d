"""What kind of optimum a search has ended at."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from scipy_ext._lib.quiet import quietly
from scipy_ext.stats._model._estimate import Estimate, estimate_at_edge
from scipy_ext.stats._model._likelihood import log_density
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._solve._candidates import Candidate, climb_from
from scipy_ext.stats._solve._coordinates import ON_THE_END, Coordinates, Peak
from scipy_ext.stats._solve._differences import noise_of
from scipy_ext.stats._solve._poles import at_pole

# An unconstrained shape beyond this may be on its way to an end of its range.
_FAR_OUT = 4.0
_STRIDE = 1.5
# How far below its supremum the log-likelihood may stay, for milder parameters.
_NEGLIGIBLE = 3e-7
# And how far for parameters at which the distribution works: less than a test could tell.
_AFFORDABLE = 1.92
# The logs of a density that is about to underflow, and of a tail that 1 - cdf is about to lose.
_UNDERFLOWING, _ROUNDED_AWAY = -650.0, -30.0


def unbounded(params: Sequence[float], spike: str) -> Estimate:
    message = f"the likelihood is unbounded: {spike}. Fix `loc` or a shape."
    return Estimate(tuple(params), "unbounded", message)


def conclude(candidate: Candidate) -> Estimate:
    """Refine the winner of a search, and put its status into words."""
    coordinates, peak = candidate.coordinates, candidate.peak
    if candidate.is_clear:
        return Estimate(tuple(candidate.params))
    if candidate.spike:
        return unbounded(at_pole(candidate), candidate.spike)
    for anchor in coordinates.anchors:
        if abs(peak.x[i := anchor.variable]) > ON_THE_END:
            x = peak.x.copy()
            x[i] = math.copysign(coordinates.limits[i], x[i])
            if (value := coordinates(x)) >= peak.value - 1e-12 * abs(peak.value):
                peak = peak._replace(value=value, x=x)
    if on_wall := _on_wall(coordinates, peak):
        return conclude(on_wall)
    if peak.is_stationary:
        peak = coordinates.polish(peak)
    for i in coordinates.free_shapes:
        if abs(peak.x[i]) > _FAR_OUT:
            coordinates, peak, has_run_off = _probe_edge(coordinates, peak, i)
            if has_run_off:
                return _at_edge(coordinates, peak, i)
            if (
                not _is_reliable(coordinates, peak)
                and _retreat(coordinates, peak, i) is not peak
            ):
                return _at_edge(coordinates, peak, i)
    params = tuple(coordinates.decode(peak.x))
    if wall := _wall(coordinates, peak):
        return Estimate(params, "not converged", f"the search stopped where {wall}.")
    if drifted := _drift(coordinates, peak):
        return drifted
    if not peak.is_stationary:
        return Estimate(params, "not converged", "the search stopped while still gaining.")
    return Estimate(params)


def _on_wall(coordinates: Coordinates, peak: Peak) -> Candidate | None:
    """The maximum with a shape held where the family stops accepting it, if that is near."""
    law = coordinates.law
    for i, step in itertools.product(coordinates.free_shapes, (-1e-3, 1e-3)):
        shapes = coordinates.shapes(peak.x)

        def accepts(value: float, i: int = i, shapes: list[float] = shapes) -> bool:
            return bool(law.accepts(*shapes[:i], value, *shapes[i + 1 :]))

        inside, outside = shapes[i], coordinates.shapes(peak.x + step)[i]
        if accepts(outside) or not law.shapes[i].contains(outside):
            continue
        for _ in range(50):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if accepts(middle) else (inside, middle)
        end = plain if accepts(plain := float(f"{inside:.12g}")) else float(inside)
        held = {**coordinates.fixed, law.shapes[i].name: end}
        there = climb_from(coordinates.likelihood, held, coordinates.decode(peak.x))
        if there and there.peak.is_stationary and there.merit >= peak.value - 1e-8:
            return there
    return None


def _at_edge(coordinates: Coordinates, peak: Peak, i: int) -> Estimate:
    """The shape `i` runs towards an end of its range, which may belong to it."""
    law, side = coordinates.law, int(peak.x[i] > 0)
    name, end = law.shapes[i].name, law.shapes[i].endpoints[side]
    if law.shapes[i].inclusive[side]:
        held = {**coordinates.fixed, name: end}
        there = climb_from(coordinates.likelihood, held, coordinates.decode(peak.x))
        if there and there.merit >= peak.value - 1e-8:
            return conclude(there._replace(peak=there.peak._replace(is_stationary=True)))
    if math.isinf(end) or not (law.is_traced and law.is_discrete):
        farthest, peak = peak, _before_overflow(coordinates, _retreat(coordinates, peak, i), i)
        if abs(peak.x[i]) <= _STRIDE and peak.value > farthest.value - _NEGLIGIBLE:
            return Estimate(tuple(coordinates.decode(peak.x)))  # the shape has no effect at all
    towards = f", towards `{law.limits[name]}`" if side and name in law.limits else ""
    return estimate_at_edge(
        tuple(coordinates.decode(peak.x)), {name: f"goes to {end:g}{towards}"}
    )


def _shifted(coordinates: Coordinates, peak: Peak, i: int, stride: float) -> Peak:
    """The maximum with the variable `i` moved away from 0 by `stride`."""
    x = peak.x.copy()
    x[i] = math.copysign(min(abs(x[i]) + stride, coordinates.limits[i]), x[i])
    found = coordinates.climb(x, held=i)
    if not found.is_stationary and peak.value > found.value > -math.inf:
        return coordinates.crawl(found, held=i)
    return found


def _probe_edge(coordinates: Coordinates, peak: Peak, i: int) -> tuple[Coordinates, Peak, bool]:
    """Follow a shape outward; again without SciPy's quantiles, which can fail far out."""
    peak, has_run_off = _follow_outward(coordinates, peak, i)
    if not has_run_off:  # rounding can also make a drop beyond a plateau
        has_run_off = _shifted(coordinates, peak, i, -_STRIDE).value > peak.value - _NEGLIGIBLE
    if (
        not has_run_off
        and coordinates.anchors
        and (plain := coordinates.without_quantiles(peak))
    ):
        x = plain.encode(coordinates.decode(peak.x))
        further, has_run_off = _follow_outward(plain, peak._replace(x=x), i)
        if further.value > peak.value + 1e-6:
            return plain, further, has_run_off
    return coordinates, peak, has_run_off


def _follow_outward(coordinates: Coordinates, peak: Peak, i: int) -> tuple[Peak, bool]:
    """Move variable `i` away from 0 while that gains, and tell whether it never loses.

    On a plateau, rounding error makes false peaks that no local test can tell from true ones.
    """
    first = peak
    while abs(peak.x[i]) < coordinates.limits[i] - 1.0:
        found = _shifted(coordinates, peak, i, _STRIDE)
        noise = 1e-9 + max(noise_of(coordinates, found.x), noise_of(coordinates, peak.x))
        if found.value > peak.value and not _is_held_by_floats(coordinates, found):
            break
        if not found.value > peak.value - noise:
            top = peak if peak is first else coordinates.climb(peak.x)
            return (top, False) if _is_held_by_floats(coordinates, top) else (peak, True)
        if found.value < peak.value + noise:
            break
        peak = peak._replace(value=found.value, x=found.x)
    return peak, True


def _is_held_by_floats(coordinates: Coordinates, peak: Peak) -> bool:
    params = coordinates.decode(peak.x)
    return all(map(Parameter.contains, coordinates.law.parameters, params))


def _retreat(coordinates: Coordinates, peak: Peak, i: int) -> Peak:
    """Move back in while that costs next to nothing, or the distribution cannot be used."""
    mildest = trial = peak
    while abs(trial.x[i]) > _STRIDE:
        trial = _shifted(coordinates, trial, i, -_STRIDE)
        if not trial.value > peak.value - _NEGLIGIBLE:
            break
        mildest = trial
    if _is_reliable(coordinates, mildest):
        return mildest
    while abs(trial.x[i]) > _STRIDE and trial.value > peak.value - _AFFORDABLE:
        if _is_reliable(coordinates, trial):
            return trial
        trial = _shifted(coordinates, trial, i, -_STRIDE)
    return mildest


def _is_reliable(coordinates: Coordinates, peak: Peak) -> bool:
    law, sample = coordinates.law, coordinates.likelihood.sample
    shapes, loc, scale = law.split(coordinates.decode(peak.x))
    inner = sample.values[np.searchsorted(np.cumsum(sample.shares), [0.15, 0.5, 0.85])]
    return law.is_reliable((inner - loc) / scale, *shapes)


def _before_overflow(coordinates: Coordinates, peak: Peak, i: int) -> Peak:
    """Move back in until SciPy's density is the law's at the data, if it is anywhere."""
    law, values = coordinates.law, coordinates.likelihood.sample.exact_values

    def agrees(peak: Peak) -> bool:
        if law.published is None or not len(values):
            return True
        params, x = coordinates.decode(peak.x), values[[0, len(values) // 2, -1]]
        with quietly():
            return bool(
                abs(law.published(x, *params) - log_density(law, x, params)).max() < 1e-4
            )

    usable, stride = peak, _STRIDE
    while not agrees(usable):
        if abs(usable.x[i]) <= _STRIDE or usable.value == -math.inf:
            return peak
        usable = _shifted(coordinates, usable, i, -_STRIDE)
    while usable is not peak and (stride := stride / 2) > 0.01:
        further = _shifted(coordinates, usable, i, stride)
        usable = further if further.value > usable.value and agrees(further) else usable
    return usable


def _wall(coordinates: Coordinates, peak: Peak) -> str:
    """What stops the search, if it is the family's arithmetic and not the likelihood."""
    if coordinates.law.is_traced:
        return ""
    surface, steps = coordinates.surface, np.eye(len(peak.x))[coordinates.free]
    surface.error = None
    for x in (*(peak.x + 1e-4 * steps), *(peak.x - 1e-4 * steps)):
        if surface(x) == -math.inf and surface.error:
            return f"the distribution raises {surface.error!r}"
    is_exact = np.arange(len(terms := surface.terms(peak.x))) < len(
        coordinates.likelihood.sample.exact_values
    )
    is_faint = terms < np.where(is_exact, _UNDERFLOWING, _ROUNDED_AWAY)
    probes = (*(peak.x + 0.1 * steps), *(peak.x - 0.1 * steps)) if is_faint.any() else ()
    if any(not np.isfinite(surface.terms(x)[is_faint]).all() for x in probes):
        return (
            "the distribution's own density or tail underflows at an extreme observation, so "
            "the maximum lies beyond what it can compute. Give it a `_logpdf` and a `_logsf`"
        )
    return ""


def _drift(coordinates: Coordinates, peak: Peak) -> Estimate | None:
    """With censoring or truncation, loc or scale can run off while no shape does."""
    likelihood, fixed = coordinates.likelihood, coordinates.fixed
    if likelihood.sample.is_exact or not coordinates.anchors:
        return None
    params = coordinates.decode(peak.x)
    _, loc, scale = likelihood.law.split(params)
    reach = 5.0 * max(scale, abs(loc - likelihood.sample.median()))
    for name, ends in (
        ("scale", {"0": scale / 10, "inf": scale * 10}),
        ("loc", {"-inf": loc - reach, "inf": loc + reach}),
    ):
        rising = {
            end: there
            for end, value in ({} if name in fixed else ends).items()
            if (there := climb_from(likelihood, {**fixed, name: value}, params))
            and there.merit > peak.value - 1e-7
        }
        if len(rising) == 2:  # on a plateau, unless it has no effect at all
            size = abs(math.log(scale / abs(coordinates.width))) if name == "scale" else 0.0
            rising.pop("0" if scale > abs(coordinates.width) else "inf", None)
            rising = rising if size > _FAR_OUT else {}
        for end, there in rising.items():
            params = there.params if there.merit > peak.value + _NEGLIGIBLE else params
            return estimate_at_edge(tuple(params), {name: f"goes to {end}"})
    return None
