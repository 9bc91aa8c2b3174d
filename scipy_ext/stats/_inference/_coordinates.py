"""Unconstrained variables for the free parameters of any distribution.

Two data points, the anchors, stand in for loc and scale: each has a variable for where in
the standard distribution it falls. That does not depend on the data's units or origin, and
hardly on the shapes. On a side where the support ends, the anchor is the extreme value, so
the data can never leave the support.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from scipy_ext._lib import scipy_compat
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference._likelihood import Likelihood

# Past exp(16), SciPy's densities lose digits that a search would take for gains.
_SHAPE_LIMIT = 16.0
_ANCHOR_LIMIT = 60.0


class Coordinates:
    """The variables are the free shapes, then an anchor for each of loc and scale if free."""

    def __init__(
        self,
        likelihood: Likelihood,
        fixed: dict[str, float],
        shapes: Sequence[float],
        by_quantile: bool = True,
    ) -> None:
        self.likelihood, self.fixed = likelihood, fixed
        self.model = model = likelihood.model
        self.free_shapes = [shape for shape in model.shapes if shape.name not in fixed]
        self._by_quantile = by_quantile and scipy_compat.has_own_quantiles(model.dist)
        self.anchors = [] if model.is_discrete else self._choose_anchors(shapes)
        limit = _SHAPE_LIMIT + math.log(self.magnitude())
        self.limits = np.array(
            [limit] * len(self.free_shapes) + [_ANCHOR_LIMIT] * len(self.anchors)
        )

    def magnitude(self) -> float:
        """How large a shape may have to be, to make up for a fixed loc or scale."""
        low, high = self.likelihood.sample.values[[0, -1]].tolist()
        offset = max(abs(x - self.fixed.get("loc", x)) for x in (low, high))
        sizes = [1.0, (offset / (high - low or 1.0)) ** 2]
        if self.model.is_discrete or "scale" in self.fixed:
            width = max(offset, high - low) / self.fixed.get("scale", 1.0)
            sizes += [min(max(width, 1 / width), 1e50) ** 2] if width else []
        return min(max(sizes), 1e100)

    def _choose_anchors(self, shapes: Sequence[float]) -> list[tuple[float, float]]:
        """Each anchor's value, and its expected place in the distribution, as a logit."""
        values, shares = self.likelihood.sample[:2]
        places = np.cumsum(shares) - shares / 2
        bounded = np.isfinite(scipy_compat.standard_support(self.model.dist, shapes))
        first, last = np.minimum(np.searchsorted(places, [0.2, 0.8]), len(values) - 1)
        if first == last:
            first, last = 0, len(values) - 1
        chosen = [0 if bounded[0] else first, len(values) - 1 if bounded[1] else last]
        if "loc" in self.fixed:
            spans = abs(values[chosen] - self.fixed["loc"])
            chosen = [chosen[1 if values[0] >= self.fixed["loc"] else int(spans.argmax())]]
        elif "scale" in self.fixed:
            chosen = [chosen[1 if bounded[1] and not bounded[0] else 0]]
        if "loc" in self.fixed and "scale" in self.fixed:
            chosen = []
        return [(float(values[i]), float(special.logit(places[i]))) for i in chosen]

    def _standard_points(self, u: Sequence[float], shapes: Sequence[float]) -> list[float]:
        if self._by_quantile:
            return [
                scipy_compat.standard_quantile(
                    self.model.dist, 1 / (1 + math.exp(abs(v))), v > 0, shapes
                )
                for v in u
            ]
        low, high = scipy_compat.standard_support(self.model.dist, shapes)
        if math.isfinite(low) and math.isfinite(high):
            return [low + (high - low) / (1 + math.exp(-v)) for v in u]
        if math.isfinite(low) or math.isfinite(high):
            return [low + math.exp(v) if math.isfinite(low) else high - math.exp(-v) for v in u]
        return [math.sinh(v) for v in u]

    def encode(self, params: Sequence[float]) -> FloatArray:
        """The variables of `params`; an anchor outside the support moves inside."""
        shapes, loc, scale = self.model.split(params)
        named = dict(zip(self.model.names, params, strict=True))
        u = [shape.release(named[shape.name]) for shape in self.free_shapes]
        low, high = scipy_compat.standard_support(self.model.dist, shapes)
        for value, expected in self.anchors:
            z = (value - loc) / scale
            if self._by_quantile:
                v = np.log(self.model.dist.cdf(z, *shapes)) - np.log(
                    self.model.dist.sf(z, *shapes)
                )
            elif math.isinf(low) and math.isinf(high):
                v = np.arcsinh(z)
            else:
                v = (np.log(z - low) if math.isfinite(low) else 0.0) - (
                    np.log(high - z) if math.isfinite(high) else 0.0
                )
            u.append(
                float(np.clip(v, -30.0, 30.0)) if low <= z <= high and v == v else expected
            )
        return np.array(u)

    def start(self, shapes: Sequence[float]) -> FloatArray:
        """The variables at `shapes`, with the anchors where they are expected."""
        named = dict(zip(self.model.names, shapes, strict=False))
        u = [shape.release(named[shape.name]) for shape in self.free_shapes]
        places = [place for _, place in self.anchors]
        if not self._by_quantile and places:
            places = self._places_from_density(places, shapes)
        return np.array(u + places)

    def _places_from_density(self, places: list[float], shapes: Sequence[float]) -> list[float]:
        """Rough quantiles, by adding up the density: SciPy's generic ones are slow."""
        grid = np.linspace(-12.0, 12.0, 73)
        z = np.array(self._standard_points(grid.tolist(), shapes))
        density = np.exp(
            scipy_compat.standard_log_density(self.model.dist, (z[1:] + z[:-1]) / 2, shapes)
        )
        cdf = np.cumsum(np.nan_to_num(density * np.diff(z)))
        return np.interp(special.expit(places) * cdf[-1], cdf, grid[1:]).tolist()

    def decode(self, u: FloatArray) -> list[float]:
        variables = u.tolist()
        free = {
            s.name: s.constrain(v) for s, v in zip(self.free_shapes, variables, strict=False)
        }
        shapes = [(self.fixed | free)[shape.name] for shape in self.model.shapes]
        if not self.anchors:
            return shapes + [self.fixed[name] for name in self.model.names[len(shapes) :]]
        if not scipy_compat.accepts(self.model.dist, shapes):
            return [*shapes, math.nan, math.nan]
        z = self._standard_points(variables[len(free) :], shapes)
        x = [value for value, _ in self.anchors]
        if len(z) == 2:
            scale = (x[1] - x[0]) / (z[1] - z[0]) if z[1] != z[0] else math.nan
        else:
            scale = self.fixed.get("scale") or (
                (x[0] - self.fixed["loc"]) / z[0] if z[0] else math.nan
            )
        nearer = int(abs(z[-1]) < abs(z[0]))
        return self._just_inside(
            shapes, self.fixed.get("loc", x[nearer] - scale * z[nearer]), scale
        )

    def _just_inside(self, shapes: list[float], loc: float, scale: float) -> list[float]:
        """Undo the rounding that may put an extreme value on or past an end of the support."""
        low, high = scipy_compat.standard_support(self.model.dist, shapes)
        first, last = self.likelihood.sample.values[[0, -1]].tolist()
        slack = math.ulp(max(abs(first), abs(last), abs(loc)))
        for _ in range(6 if 0.0 < scale < math.inf else 0):
            below, above = (first - loc) / scale <= low, (last - loc) / scale >= high
            if not (below or above):
                break
            if "scale" not in self.fixed and ("loc" in self.fixed or high < math.inf > -low):
                widen = high > 0 if above else low < 0 or "loc" not in self.fixed
                scale += (2 if widen else -2) * max(
                    slack * scale / (last - first), math.ulp(scale)
                )
            if "loc" not in self.fixed:
                loc += slack * (((last - loc) / scale >= high) - ((first - loc) / scale <= low))
            slack *= 2
        return [*shapes, loc, scale]

    def __call__(self, u: FloatArray) -> float:
        try:
            return self.likelihood(self.decode(u))
        except (ArithmeticError, RuntimeError, ValueError):  # SciPy's, at extreme shapes
            return -math.inf
