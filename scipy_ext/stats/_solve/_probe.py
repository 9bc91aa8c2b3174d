"""The one generic probe, for a climb whose end the law's declarations do not explain.

It tells a maximum from a shape that runs off, a loc or scale that drifts, and a wall of the
family's own arithmetic. A law that takes differences always needs it.
"""

import contextlib
import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from scipy_ext._lib.differences import noise_of, refined
from scipy_ext._lib.quiet import quietly
from scipy_ext._lib.scipy_compat import METHOD_FAILURES
from scipy_ext.stats._laws._adapter import Adapter
from scipy_ext.stats._model._estimate import Estimate, Status, estimate_at_edge
from scipy_ext.stats._model._likelihood import Likelihood, log_density
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._solve._coordinates import Coordinates, Peak
from scipy_ext.stats._solve._frames import IS_COMPUTABLE
from scipy_ext.stats._solve._plans import Scope
from scipy_ext.stats._solve._records import Searcher, estimate_of
from scipy_ext.stats._solve._tolerances import ADRIFT, CLEAR_SPREAD, TIE

# An unconstrained shape beyond this may be on its way to an end of its range.
_FAR_OUT = 4.0
_STRIDE = 1.5
# How far below its supremum the log-likelihood may stay, for milder parameters.
_NEGLIGIBLE = 3e-7
# And how far for parameters at which the distribution works: less than a test could tell.
_AFFORDABLE, _FOR_MOMENTS = 1.92, 0.1
# The logs of a density that is about to underflow, and of a tail that 1 - cdf is about to lose.
_UNDERFLOWING, _ROUNDED_AWAY = -650.0, -30.0
# Raw moments keep two digits of the skewness while loc is within this many interquartile ranges
# of the bulk. SciPy integrates some, and loses more.
_MOMENTS_AT_RISK = 20.0
# Log densities this near are the same. A scale below this share of the data's may underflow.
_SAME_DENSITY, _LEAST_SCALE = 1e-4, 1e-280
_ON_CUSP = (
    "the search stopped where an end of the support, at which the density is infinite, meets "
    "an end of a censored or rounded value. Fix `loc` or a shape."
)


def climb_from(
    likelihood: Likelihood, fixed: Mapping[str, float], *starts: Sequence[float]
) -> Estimate | None:
    """The best end of the climbs from `starts`. It may need `probe`."""
    searcher = Searcher.of(likelihood, fixed, {})
    best, (sort,) = searcher.search(likelihood.tables, None, starts, Scope.LOCAL)
    estimate = estimate_of(likelihood.law, fixed, best[0, sort])
    return None if estimate.status == Status.FAILED else estimate


def probe(likelihood: Likelihood, fixed: Mapping[str, float], estimate: Estimate) -> Estimate:
    """The verdict on the end of a climb, which may move on from there."""
    if estimate.status.is_unbounded or estimate.errors is not None:
        return estimate
    coordinates = Coordinates.on_ends(likelihood, fixed, estimate.parameters)
    peak = coordinates.climb(coordinates.x)
    if not peak.value > -math.inf:
        return estimate
    if has_stalled := not (peak.is_stationary or estimate.status.is_maximum):
        peak = coordinates.simplex_search(peak)
    if not estimate.status.is_maximum:
        again = climb_from(likelihood, fixed, coordinates.decode(peak.x))
        if again and (again.status.is_unbounded or again.errors is not None):
            return again
    is_stationary = peak.is_stationary or estimate.status.is_maximum
    found = _conclude(coordinates, peak._replace(is_stationary=is_stationary))
    if has_stalled and found.status.is_maximum and _has_cusps(likelihood, found.parameters):
        found = found._replace(status=Status.STALLED, message=_ON_CUSP)
    # Rounding can leave a value out, and a last step along a flat ridge can cross a kink.
    loglik, least = likelihood(found.parameters), (estimate.loglik or -math.inf) - 10.0 * TIE
    if loglik == -math.inf or (found.status.is_maximum and loglik < least):
        return found._replace(parameters=estimate.parameters, loglik=estimate.loglik)
    return found._replace(loglik=loglik)


def _has_cusps(likelihood: Likelihood, params: Sequence[float]) -> bool:
    """A pole makes one wherever it passes a censored row. No simplex can follow that ridge."""
    law = likelihood.law
    if likelihood.sample.is_exact or not law.declares_poles:
        return False
    return any(power < 0.0 for power in law.end_powers(*law.split(params)[0]))


def _conclude(coordinates: Coordinates, peak: Peak) -> Estimate:
    if on_wall := _on_wall(coordinates, peak):
        return on_wall
    if peak.is_stationary:
        peak = _polished(coordinates, peak)
    for i in coordinates.free_shapes:
        if abs(peak.x[i]) > (_STRIDE if peak.spreads[i] > CLEAR_SPREAD else _FAR_OUT):
            coordinates, peak, has_run_off = _probe_edge(coordinates, peak, i)
            if has_run_off or (
                not _is_reliable(coordinates, peak)
                and _retreat(coordinates, peak, i) is not peak
            ):
                return _at_edge(coordinates, peak, i)
    params = tuple(coordinates.decode(peak.x))
    if wall := _wall(coordinates, peak):
        return Estimate(params, Status.STALLED, f"the search stopped where {wall}.")
    if drifted := _drift(coordinates, peak):
        return drifted
    if not peak.is_stationary:
        return Estimate(params, Status.STALLED, "the search stopped while still gaining.")
    return Estimate(params)


def _polished(coordinates: Coordinates, peak: Peak) -> Peak:
    """With the digits that second-order differences leave open."""
    spreads = peak.spreads[coordinates.free]
    if coordinates.surface.is_exact or not 0.0 < spreads.max(initial=0.0) < CLEAR_SPREAD:
        return peak
    steps = np.diag(1e-3 * peak.spreads)[coordinates.free]
    sides = np.array([coordinates(peak.x + s) + coordinates(peak.x - s) for s in steps])
    bends = 2 * peak.value - sides
    if not ((bends > 0) & (bends < math.inf)).all():
        return peak
    lengths = np.minimum(1e-5 * spreads / np.sqrt(bends), 2e-3)
    x = refined(coordinates, peak.x, np.eye(len(peak.x))[coordinates.free] * lengths[:, None])
    return peak._replace(value=coordinates(x), x=x)


def _held_at(coordinates: Coordinates, peak: Peak, name: str, value: float) -> Estimate | None:
    """The maximum with one more parameter held, if it is as high as the `peak`."""
    likelihood, held = coordinates.likelihood, {**coordinates.fixed, name: value}
    there = climb_from(likelihood, held, coordinates.decode(peak.x))
    there = there and probe(likelihood, held, there)
    if there and there.status.is_usable and likelihood(there.parameters) >= peak.value - TIE:
        return there._replace(errors=None, cov=None)
    return None


def _on_wall(coordinates: Coordinates, peak: Peak) -> Estimate | None:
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
        if there := _held_at(coordinates, peak, law.shapes[i].name, end):
            return there
    return None


def _at_edge(coordinates: Coordinates, peak: Peak, i: int) -> Estimate:
    """The shape `i` runs towards an end of its range, which may belong to it."""
    law, side = coordinates.law, int(peak.x[i] > 0)
    name, end = law.shapes[i].name, law.shapes[i].endpoints[side]
    if law.shapes[i].inclusive[side] and (there := _held_at(coordinates, peak, name, end)):
        return there
    if math.isinf(end) or not (coordinates.surface.is_exact and law.is_discrete):
        farthest, peak = peak, _retreat(coordinates, peak, i)
        if abs(peak.x[i]) <= _STRIDE and peak.value > farthest.value - _NEGLIGIBLE:
            params = tuple(coordinates.decode(peak.x))  # the shape has no effect at all
            return _drift(coordinates, peak) or Estimate(params)
    return estimate_at_edge(tuple(coordinates.decode(peak.x)), {name: f"goes to {end:g}"})


def _shifted(coordinates: Coordinates, peak: Peak, i: int, stride: float) -> Peak:
    """The maximum with the variable `i` moved away from 0 by `stride`."""
    x = peak.x.copy()
    x[i] = math.copysign(min(abs(x[i]) + stride, coordinates.box[1, i]), x[i])
    found = coordinates.climb(x, held=i)
    if not found.is_stationary and peak.value > found.value > -math.inf:
        return coordinates.simplex_search(found, held=i)
    return found


def _probe_edge(coordinates: Coordinates, peak: Peak, i: int) -> tuple[Coordinates, Peak, bool]:
    """Follow a shape outward; again without SciPy's quantiles, which can fail far out."""
    law, sample = coordinates.law, coordinates.likelihood.sample
    peak, has_run_off = _follow_outward(coordinates, peak, i)
    if not has_run_off:  # rounding can also make a drop beyond a plateau
        has_run_off = _shifted(coordinates, peak, i, -_STRIDE).value > peak.value - _NEGLIGIBLE
    plainer = law.without_quantiles() if isinstance(law, Adapter) and law.has_anchors else None
    if plainer and not has_run_off:
        params = coordinates.decode(peak.x)
        plain = Coordinates.on_ends(Likelihood(plainer, sample), coordinates.fixed, params)
        further, has_run_off = _follow_outward(plain, peak._replace(x=plain.x), i)
        if further.value > peak.value + 10.0 * TIE:
            return plain, further, has_run_off
    return coordinates, peak, has_run_off


def _follow_outward(coordinates: Coordinates, peak: Peak, i: int) -> tuple[Peak, bool]:
    """Move variable `i` away from 0 while that gains, and tell whether it never loses.

    On a plateau, rounding error makes false peaks that no local test can tell from true ones.
    """
    first = peak
    while abs(peak.x[i]) < coordinates.box[1, i] - 1.0:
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
    # SciPy's moments are worth a little of the likelihood, and its density all that it takes.
    least = peak.value - _AFFORDABLE
    if coordinates.law.published:
        least = peak.value - _FOR_MOMENTS if _has_density(coordinates, mildest) else -math.inf
    while abs(trial.x[i]) > _STRIDE and trial.value > least:
        if _is_reliable(coordinates, trial):
            for stride in (_STRIDE / 2, _STRIDE / 4, _STRIDE / 8):
                further = _shifted(coordinates, trial, i, stride)
                is_better = further.value > trial.value and _is_reliable(coordinates, further)
                trial = further if is_better else trial
            return trial
        trial = _shifted(coordinates, trial, i, -_STRIDE)
    return mildest


def _has_density(coordinates: Coordinates, peak: Peak) -> bool:
    """Whether SciPy's density is the law's at the data, with no parameter near underflow."""
    law, values = coordinates.law, coordinates.likelihood.sample.values
    params, x = coordinates.decode(peak.x), values[[0, len(values) // 2, -1]]
    if law.published is None or law.is_discrete:
        return True
    with quietly():
        own, theirs = log_density(law, x, params), law.published.logpdf(x, *params)
    is_same = (abs(own - theirs) < _SAME_DENSITY) | (own == theirs)
    return bool(
        is_same.all()
        and coordinates.sign(peak.x, IS_COMPUTABLE)
        and params[-1] > _LEAST_SCALE * abs(coordinates.width)
    )


def _is_reliable(coordinates: Coordinates, peak: Peak) -> bool:
    """Whether the distribution that users get can be computed at the peak's parameters."""
    law, sample = coordinates.law, coordinates.likelihood.sample
    shapes, loc, scale = law.split(params := coordinates.decode(peak.x))
    inner = sample.values[np.searchsorted(np.cumsum(sample.shares), [0.15, 0.5, 0.85])]
    if isinstance(law, Adapter):
        return law.is_reliable((inner - loc) / scale, *shapes)
    if law.published is None or law.is_discrete:
        return True
    if not _has_density(coordinates, peak):
        return False
    with quietly(), contextlib.suppress(*METHOD_FAILURES):
        if abs(inner[1] - loc) < _MOMENTS_AT_RISK * (inner[2] - inner[0]):
            return True
        quantiles = law.published.ppf((np.arange(2000) + 0.5) / 2000, *params)
        _, variance, skewness = law.published.stats(*params, moments="mvs")
        centred = (quantiles - quantiles.mean()) / quantiles.std()
        is_near = abs(skewness - (centred**3).mean()) < 0.05 + 0.1 * abs(skewness)
        return bool(is_near and abs(variance / quantiles.var() - 1.0) < 0.05)
    return False


def _wall(coordinates: Coordinates, peak: Peak) -> str:
    """What stops the search, if it is the family's arithmetic and not the likelihood."""
    surface, steps = coordinates.surface, np.eye(len(peak.x))[coordinates.free]
    if surface.is_exact:
        return ""
    surface.error = None
    for x in (*(peak.x + 1e-4 * steps), *(peak.x - 1e-4 * steps)):
        if surface(x) == -math.inf and surface.error:
            return f"the distribution raises {surface.error!r}"
    terms = surface.terms(peak.x)
    is_exact = np.arange(len(terms)) < len(coordinates.likelihood.sample.exact_values)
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
    if likelihood.sample.is_exact or not likelihood.law.has_anchors:
        return None
    params = coordinates.decode(peak.x)
    _, loc, scale = likelihood.law.split(params)
    ratio = scale / abs(coordinates.width)
    offset = abs(loc - likelihood.sample.median()) / abs(coordinates.width)
    is_flat = "loc" not in fixed and peak.spreads.max() > CLEAR_SPREAD
    if is_flat and max(offset, 1.0 / ratio) > ADRIFT:
        trend = "goes to inf" if ratio > 1.0 else "goes to 0"
        return estimate_at_edge(tuple(params), {"scale": trend})
    reach = 5.0 * max(scale, abs(loc - likelihood.sample.median()))
    for name, ends in (
        ("scale", {"0": scale / 10, "inf": scale * 10}),
        ("loc", {"-inf": loc - reach, "inf": loc + reach}),
    ):
        rising = {
            end: (value, there.parameters)
            for end, held in ({} if name in fixed else ends).items()
            if (there := climb_from(likelihood, {**fixed, name: held}, params))
            and not there.status.is_unbounded
            and (value := likelihood(there.parameters)) > peak.value - TIE
        }
        if len(rising) == 2:  # on a plateau, unless it has no effect at all
            size = math.log(ratio) if name == "scale" else 0.0
            rising.pop("0" if size > 0.0 else "inf", None)
            rising = rising if abs(size) > _FAR_OUT else {}
        for end, (value, further) in rising.items():
            found = further if value > peak.value + _NEGLIGIBLE else tuple(params)
            return estimate_at_edge(found, {name: f"goes to {end}"})
    return None
