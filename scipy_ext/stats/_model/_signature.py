"""The parameters of a family: their names and ranges, and a user's values for them."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from scipy_ext.stats._model._parameters import LOC, SCALE, Parameter, as_real


class Signature:
    """All of this follows from the three attributes."""

    shapes: tuple[Parameter, ...] = ()
    is_discrete = False
    # False if any loc and scale are among the shapes, and the formulas take raw data.
    has_placement = True

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """In the order of ``fit``."""
        if not self.has_placement:
            return self.shapes
        return self.shapes + ((LOC,) if self.is_discrete else (LOC, SCALE))

    @property
    def has_anchors(self) -> bool:
        return self.has_placement and not self.is_discrete

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def held_by_default(self) -> dict[str, float]:
        return {"loc": 0} if self.is_discrete else {}

    def parameter(self, name: str, subject: str = "This") -> Parameter:
        if name not in self.names:
            raise ValueError(
                f"{subject} names {name!r}, but the parameters are {', '.join(self.names)}."
            )
        return self.parameters[self.names.index(name)]

    def checked(self, values: Mapping[str, Any], subject: str) -> dict[str, float]:
        """A user's values of some parameters, each a number in its range."""
        if not isinstance(values, Mapping):
            raise TypeError(f"{subject} must be a dict from parameter names to values.")
        return {
            each: self.parameter(each, subject).checked(value, name)
            for name, value in values.items()
            for each in self.meant_by(name)
        }

    def checked_bounds(self, bounds: Any) -> dict[str, tuple[float, float]]:
        """A user's ranges of some parameters."""
        if not isinstance(bounds, Mapping | None):
            raise TypeError("`bounds` must be a dict from parameter names to (low, high).")
        ranges: dict[str, tuple[float, float]] = {}
        for name, ends in (bounds or {}).items():
            parameter = self.parameter(self.meant_by(name)[0], "`bounds`")
            if np.ndim(ends) != 1 or len(ends) != 2:
                raise ValueError(
                    f"`bounds` must give {name!r} a pair (low, high), not {ends!r}."
                )
            low, high = (
                sign * math.inf if end is None else as_real(end, "bounds")
                for sign, end in zip((-1, 1), ends, strict=True)
            )
            if parameter.integrality:
                low, high = float(np.ceil(low)), float(np.floor(high))
            if not max(low, parameter.endpoints[0]) < min(high, parameter.endpoints[1]):
                raise ValueError(
                    f"`bounds` must leave {name!r} a range within {parameter}, but is "
                    f"{ends!r}. To hold a parameter, use `fixed`."
                )
            ranges |= dict.fromkeys(self.meant_by(name), (low, high))
        return ranges

    def meant_by(self, name: str) -> Sequence[str]:
        """The parameters that a user's name stands for."""
        return [name]

    def lattice(self, fixed: Mapping[str, float]) -> float | None:
        """A value from which all those of a discrete law differ by whole numbers."""
        return fixed[self.meant_by("loc")[0]] if self.is_discrete else None

    def split(self, params: Sequence[float]) -> tuple[Sequence[float], float, float]:
        """The shapes, loc and scale."""
        if not self.has_placement:
            return params, 0.0, 1.0
        count = len(self.shapes)
        return params[:count], params[count], 1.0 if self.is_discrete else params[-1]
