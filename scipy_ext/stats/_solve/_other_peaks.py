"""A quick look along each shape's profile, for peaks that a climb would miss.

With a free loc, a sample can have a peak for either sign of its skewness, and a narrow one
just before the density's end becomes a pole, which Newton's method would leap over. Or
the profile dips, and then rises towards a limit.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._likelihood import Likelihood, Surface
from scipy_ext.stats._solve._candidates import Candidate, candidate_at
from scipy_ext.stats._solve._coordinates import ON_THE_END, Coordinates
from scipy_ext.stats._solve._newton import Controls, trace

# Distances from the middle of an unconstrained shape: close where shapes are usual.
_STEPS = np.cumsum([0.0] + [0.16] * 9 + [0.35] * 4 + [0.8] * 2)
_BEFORE_A_POLE = 25  # points over the last two steps
_INWARD_STEP = 0.25
_ROUGHLY = Controls(1e-6, reach=2.0, most_steps=12.0)


def other_peaks(known: Sequence[Candidate]) -> Iterator[Candidate]:
    """For a traced law. The profiles are of binned data, and the peaks of all the data."""
    coordinates = known[0].coordinates
    law, surface = coordinates.law, coordinates.surface
    binned = Likelihood(law, coordinates.likelihood.sample.binned())
    rough = Surface(binned, surface.chart, surface.settings.tolist())
    middle = [
        shape.constrain(0.0 if math.isinf(shape.endpoints[0]) else 1.0) for shape in law.shapes
    ]
    for i in coordinates.free_shapes:
        for x, low, high in _brackets(coordinates, rough, coordinates.start(middle), i):
            if any(c.peak.is_stationary and low <= c.peak.x[i] <= high for c in known):
                continue
            if math.isinf(high - low):
                peak = coordinates.climb(x, rival=max(c.merit for c in known))
            else:
                peak = coordinates.climb(x, within=(i, low - 0.02, high + 0.02))
                if not (peak.is_stationary and low - 0.02 < peak.x[i] < high + 0.02):
                    continue
            yield from filter(None, [candidate_at(coordinates, peak)])


def peaks_inward(coordinates: Coordinates, params: Sequence[float]) -> Iterator[Candidate]:
    """Those on the ridge that leads back from `params`, which are on the way to a limit."""
    if not coordinates.free_shapes:
        return
    x = coordinates.encode(params)
    i = max(coordinates.free_shapes, key=lambda i: abs(x[i]))
    before = coordinates.climb(x, held=i)
    for place in x[i] - math.copysign(_INWARD_STEP, x[i]) * np.arange(1, 11):
        x = before.x.copy()
        x[i] = place
        there = coordinates.climb(x, held=i)
        if there.value > before.value:
            within = i, place - 2 * _INWARD_STEP, place + 2 * _INWARD_STEP
            peak = coordinates.climb(there.x, within=within)
            if peak.is_stationary and within[1] < peak.x[i] < within[2]:
                yield from filter(None, [candidate_at(coordinates, peak)])
        before = there


def _brackets(
    coordinates: Coordinates, rough: Surface, middle: FloatArray, i: int
) -> Iterator[tuple[FloatArray, float, float]]:
    """A start, and two values of the variable `i` between which its profile turns down.

    One is infinite if the profile rises at the end of the scan.
    """
    free, box = coordinates.free.copy(), np.array([-coordinates.limits, coordinates.limits])
    free[i], count = False, len(coordinates.law.shapes)

    def follow(start: FloatArray, grid: FloatArray) -> FloatArray:
        """The rows of `trace`, until it fails or an anchor newly runs to an end."""
        rows = trace(rough.objective, start.copy(), free, box, grid, _ROUGHLY, i)[0]
        is_on_end = abs(rows[:, 4 + count :]) > ON_THE_END
        is_lost = (rows[:, 0] == 0) | (is_on_end > is_on_end[0]).any(axis=1)
        return rows[: is_lost.argmax()] if is_lost.any() else rows

    for sign in (-1.0, 1.0):
        rows = follow(middle, grid := middle[i] + sign * _STEPS)
        if 1 < (reached := len(rows)) < len(grid) and sign * rows[-1, 2] > 0.0:
            finer = np.linspace(grid[reached - 2], grid[reached], _BEFORE_A_POLE)
            rows = np.vstack([rows[:-2], follow(rows[-2, 4:], finer)])
        slopes = sign * rows[:, 2]
        for at in np.flatnonzero((slopes[:-1] > 0.0) & (slopes[1:] <= 0.0)):
            low, high = sorted(rows[at : at + 2, 4 + i])
            yield rows[at, 4:], low, high
        if reached == len(grid) and slopes[-1] > 0.0:
            low, high = sorted([grid[-1], sign * math.inf])
            yield rows[-1, 4:], low, high
