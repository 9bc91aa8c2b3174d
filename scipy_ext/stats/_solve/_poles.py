"""The parameters to report where the likelihood is unbounded."""

import math
from collections.abc import Sequence

import numpy as np

from scipy_ext._lib.quiet import quietly
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._solve._candidates import Candidate, climb_from
from scipy_ext.stats._solve._coordinates import ON_THE_END, Coordinates
from scipy_ext.stats._solve._simplex import simplex

# The last bit of the distance from a pole changes the log-likelihood by about this.
_ROUGHNESS = 0.2


def at_pole(candidate: Candidate) -> Sequence[float]:
    """As near to it as floats allow. The chart goes nearer, which misleads the shapes."""
    coordinates, x = candidate.coordinates, candidate.peak.x.copy()
    likelihood, options = coordinates.likelihood, [candidate.params]
    shapes, loc, scale = coordinates.law.split(candidate.params)
    ends, on_end = coordinates.law.support(*map(np.float64, shapes)), []
    for value, _, i in coordinates.anchors:
        for sign, end in zip((-1.0, 1.0), ends, strict=True):
            # A variate can grow so slowly that it is still small where floats give out.
            if sign * x[i] > ON_THE_END or (
                end and abs((value - loc) / scale / end - 1) < 1e-9
            ):
                x[i] = sign * coordinates.limits[i]
                on_end.append(i)
    options.append(params := coordinates.decode(x))
    held = {**coordinates.fixed, "loc": params[-2], "scale": params[-1]}
    if likelihood(params) > -math.inf and (there := climb_from(likelihood, held, params)):
        options.append(there.params)
    if on_end and _shapes_move_an_end(coordinates, params):  # then that climb leaves the pole
        free = coordinates.free & ~np.isin(np.arange(len(x)), on_end)

        def decoded(u: FloatArray) -> list[float]:
            x[free] = u
            return coordinates.decode(x)

        options.append(
            decoded(simplex(lambda u: likelihood(decoded(u)), x[free], _ROUGHNESS)[1])
        )
    return _computable(coordinates, _last_bits(coordinates, max(options, key=likelihood)))


def _shapes_move_an_end(coordinates: Coordinates, params: Sequence[float]) -> bool:
    law, shapes = coordinates.law, np.array(params[:-2])
    return bool(coordinates.free_shapes) and law.support(*shapes) != law.support(
        *1.001 * shapes
    )


def _last_bits(coordinates: Coordinates, params: Sequence[float]) -> Sequence[float]:
    """The best loc within rounding error, at which SciPy's density is finite too."""
    likelihood, (*shapes, loc, scale) = coordinates.likelihood, params
    if "loc" in coordinates.fixed or not (published := coordinates.law.published):
        return params
    extremes = np.array(likelihood.sample.extremes)[:, None]
    locs = loc + math.ulp(max(abs(loc), scale)) * np.arange(-8, 9) / 4
    with quietly():
        usable = locs[np.isfinite(published(extremes, *shapes, locs, scale)).all(axis=0)]
    options = [[*shapes, value, scale] for value in np.unique(usable).tolist()]
    return max(options, key=likelihood, default=params)


def _computable(coordinates: Coordinates, params: Sequence[float]) -> Sequence[float]:
    """With the largest shape cut until SciPy's density no longer overflows, if that helps."""
    law, likelihood, trial = coordinates.law, coordinates.likelihood, params
    ends = np.array(likelihood.sample.exact_values[[0, -1]])
    i = max(coordinates.free_shapes, key=lambda i: params[i], default=None)
    while law.published and i is not None:
        with quietly():
            if np.isfinite(law.published(ends, *trial)).all():
                return trial
        held = {**coordinates.fixed, "loc": params[-2], law.names[i]: trial[i] / 4}
        if trial[i] < 8.0 or not (there := climb_from(likelihood, held, trial)):
            break
        trial = there.params
    return params
