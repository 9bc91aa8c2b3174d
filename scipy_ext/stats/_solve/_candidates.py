"""Local maxima, and the spikes that must not pass for them."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._likelihood import Likelihood, log_density
from scipy_ext.stats._solve._coordinates import Coordinates, Peak

# A point that has this much more log probability than its share of the line is a spike.
_SPIKE_HEIGHT = 8.0
# The largest standard errors of a clear peak: of an unconstrained shape, and of an anchor.
CLEAR_SPREADS = (0.7, 10.0)

# The log-likelihood, the variables, and what they are variables of.
Start: TypeAlias = tuple[float, FloatArray, Coordinates]


class Candidate(NamedTuple):
    merit: float  # the log-likelihood, without what a spike on one observation adds to it
    params: list[float]
    peak: Peak
    coordinates: Coordinates
    spike: str

    @property
    def is_clear(self) -> bool:
        return _is_clear(self.coordinates, self.peak)


def _is_clear(coordinates: Coordinates, peak: Peak) -> bool:
    """Whether it is an ordinary maximum that the data determine well."""
    count, spreads = len(coordinates.law.shapes), peak.spreads.tolist()
    return (
        peak.is_stationary
        and coordinates.law.is_traced
        and all(spread < CLEAR_SPREADS[i >= count] for i, spread in enumerate(spreads))
    )


def candidate_at(coordinates: Coordinates, peak: Peak) -> Candidate | None:
    if peak.value == -math.inf:
        return None
    params = coordinates.decode(peak.x)
    if _is_clear(coordinates, peak):
        return Candidate(peak.value, params, peak, coordinates, "")
    spike, excess = find_spike(coordinates.likelihood, params, coordinates.fixed)
    merit = coordinates.likelihood(params) - excess
    return Candidate(merit, params, peak, coordinates, spike) if merit > -math.inf else None


def place(
    likelihood: Likelihood, fixed: Mapping[str, float], start: Sequence[float]
) -> Start | None:
    """The value and variables of a start, which is the shapes or all the parameters."""
    law = likelihood.law
    start = [fixed.get(name, value) for name, value in zip(law.names, start, strict=False)]
    shapes = [np.float64(value) for value in start[: len(law.shapes)]]
    if not (all(map(lambda s, v: s.contains(v), law.shapes, shapes)) and law.accepts(*shapes)):
        return None
    # With the extremes as anchors, no value starts where its density underflows.
    for widest in (False,) if law.is_traced or law.is_discrete else (False, True):
        coordinates = Coordinates(likelihood, fixed, shapes, widest)
        is_whole = len(start) > len(shapes) and not widest
        x = coordinates.encode(start) if is_whole else coordinates.start(shapes)
        if (value := coordinates(x)) > -math.inf:
            return value, x, coordinates
    return None


def climb_from(
    likelihood: Likelihood, fixed: Mapping[str, float], start: Sequence[float]
) -> Candidate | None:
    if (placed := place(likelihood, fixed, start)) is None:
        return None
    _, x, coordinates = placed
    return candidate_at(coordinates, coordinates.climb(x))


def finish(candidate: Candidate) -> Candidate:
    """Go on where Newton's method stalled, with anchors that suit the shapes reached."""
    old = candidate.coordinates
    fresh = climb_from(old.likelihood, old.fixed, candidate.params)
    if fresh and fresh.peak.value >= candidate.peak.value - 1e-9:
        candidate = fresh
    if candidate.peak.is_stationary or (candidate.spike and old.law.is_traced):
        return candidate
    coordinates = candidate.coordinates
    return candidate_at(coordinates, coordinates.crawl(candidate.peak)) or candidate


def revalued(pole: Candidate) -> Candidate:
    """A pole at loc, valued by the fit with loc half a gap outside.

    A climb goes far nearer to it than floats can, and its shapes suit no other observation.
    """
    likelihood, fixed = pole.coordinates.likelihood, pole.coordinates.fixed
    values, loc = likelihood.sample.values, pole.params[-2]
    for extreme, inner in (values[:2], values[:-3:-1]) if "loc" not in fixed else ():
        if abs(loc - extreme) < 1e-6 * abs(inner - extreme):
            on, off = (
                climb_from(likelihood, {**fixed, "loc": place}, pole.params)
                for place in (loc, loc + (extreme - inner) / 2)
            )
            if on and off:
                return pole._replace(merit=max(off.merit, pole.merit), params=on.params)
    return pole


def find_spike(
    likelihood: Likelihood, params: Sequence[float], fixed: Mapping[str, float]
) -> tuple[str, float]:
    """Describe a pole of the density that sits on an observation, and give what it adds."""
    law, sample = likelihood.law, likelihood.sample
    values, points = sample.exact_values, sample.values
    if (
        not law.has_anchors
        or not len(values)
        or len(points) < 2
        or {"loc", "scale"} <= fixed.keys()
    ):
        return "", 0.0
    shapes, loc, scale = law.split(params)
    counts, gaps = sample.size * sample.blocks[0].shares, np.diff(points)
    room = np.minimum(np.append(gaps, math.inf), np.append(math.inf, gaps))
    room = room[np.searchsorted(points, values)]
    logs = likelihood.terms(params)[: len(values)]
    ends = [loc + scale * end for end in law.support(*map(np.float64, shapes))]
    poles: dict[str, float] = {}
    for i, inward, name in ((0, 1, "smallest"), (-1, -1, "largest")):
        distance, step = abs(values[i] - ends[i]), 1e-7 * room[i]
        if not law.is_traced and distance > step:
            beyond = log_density(law, values[[i]] - inward * step, params)[0]
            distance = distance if beyond > -math.inf else step  # an end that is not declared
        moves = "loc" not in fixed or ends[i] != fixed["loc"]
        if moves and distance < max(10 * step, 64 * math.ulp(values[i])):
            strides = np.array([max(3 * distance, 4 * math.ulp(values[i])), room[i]])
            near, far = log_density(law, values[i] + inward * strides, params)
            if logs[i] > near + 1e-4:
                poles[name] = counts[i] * (logs[i] - far) if logs[i] > far > -math.inf else 0.0
    if poles:
        where = f"the support's end meets the {next(iter(poles))} observation"
        return f"{where}, where the density is infinite", sum(poles.values())
    heights = np.nan_to_num(logs + np.log(room), nan=-math.inf)
    i = int(heights.argmax())
    if heights[i] > _SPIKE_HEIGHT and ("loc" not in fixed or values[i] == fixed["loc"]):
        kind = "the tied values" if counts[i] > 1.5 else "the observation"
        excess = counts[i] * (heights[i] - math.log(counts[i] / sample.size))
        return f"the density collapses onto {kind} at {values[i]:g}", excess
    return "", 0.0
