"""Joint confidence regions from the likelihood ratio."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from scipy_ext._lib.arguments import as_count
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference._intervals import interval_end
from scipy_ext.stats._univariate._shapes import Shape


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceRegion:
    """The parameters whose likelihood ratio statistic is at most `critical_value`.

    Attributes
    ----------
    names : tuple of str
        The parameters of the region; any other free ones are profiled out.
    confidence_level, critical_value : float
        The level, and the threshold that gives it.
    correction : {"multiplicative", "additive", "none"}
        The correction in that threshold.
    message : str
        Why there is none, if one was asked for.
    """

    _fit: Any
    names: tuple[str, ...]
    confidence_level: float
    critical_value: float
    correction: str
    message: str

    def __repr__(self) -> str:
        return (
            f"{100 * self.confidence_level:g}% confidence region for {', '.join(self.names)}: "
            f"likelihood ratio <= {self.critical_value:.6g} (correction: {self.correction})"
        )

    def contains(self, **values: Any) -> Any:
        """Whether the region holds the point, given by all of `names`. Arrays broadcast."""
        if set(values) != set(self.names):
            raise TypeError(f"Give exactly these parameters by name: {', '.join(self.names)}.")
        return (self._fit._statistics(values) <= self.critical_value)[()]

    def boundary(self, points: int = 100) -> FloatArray:
        """The closed outline of a region of two parameters, one column for each of `names`.

        It is traced along rays from the estimate; NaN marks a ray that never leaves.
        """
        if len(self.names) != 2 or any(
            np.ndim(getattr(self._fit.params, n)) for n in self.names
        ):
            raise ValueError(
                "An outline needs two scalars: pass two `names` to `confidence_region`."
            )
        centre = np.array([getattr(self._fit.params, name) for name in self.names])
        axes, outline = self._fit._axes(self.names), []
        for angle in np.linspace(0.0, 2.0 * math.pi, as_count(points, "points", 4))[:-1]:
            ray = axes @ [math.cos(angle), math.sin(angle)]

            def statistic(length: float, ray: FloatArray = ray) -> float:
                return self._fit._statistic(
                    dict(zip(self.names, (centre + length * ray).tolist(), strict=True))
                )

            stride = math.sqrt(self.critical_value)
            length, _ = interval_end(statistic, self.critical_value, Shape("ray"), 0.0, stride)
            outline.append(centre + (length if length < math.inf else math.nan) * ray)
        return np.array(outline + outline[:1])

    def plot(self, ax: Any = None) -> Any:
        """Draw a region of two parameters, and return the axes."""
        from scipy_ext.plot._fits import plot_region

        centre = [getattr(self._fit.params, name) for name in self.names]
        return plot_region(self.boundary(), centre, self.names, self.confidence_level, ax)
