"""Joint confidence regions from the likelihood ratio."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from scipy_ext._lib.arguments import as_count
from scipy_ext._lib.types import Bools, FloatArray, Labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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

    def contains(self, **values: Labelled) -> Bools:
        """Whether the region holds the point, given by all of `names`. Arrays broadcast."""
        if set(values) != set(self.names):
            raise TypeError(f"Give exactly these parameters by name: {', '.join(self.names)}.")
        return (self._fit._statistics(values) <= self.critical_value)[()]

    def boundary(self, points: int = 100) -> FloatArray:
        """The closed outline of a region of two parameters, one column for each of `names`.

        It is traced in slices of the first; NaN marks a gap where the region is unbounded.
        """
        if len(self.names) != 2 or any(
            np.ndim(getattr(self._fit.params, n)) for n in self.names
        ):
            raise ValueError(
                "An outline needs two scalars: pass two `names` to `confidence_region`."
            )
        return self._fit._outline(
            self.names, self.critical_value, as_count(points, "points", 4)
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw a region of two parameters, and return the axes."""
        from scipy_ext.plot._fits import plot_region

        centre = [getattr(self._fit.params, name) for name in self.names]
        return plot_region(self.boundary(), centre, self.names, self.confidence_level, ax)
