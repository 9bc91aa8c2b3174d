"""The parameters of a family: their names and ranges, and a user's values for them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from scipy_ext.stats._model._parameters import LOC, SCALE, Parameter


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
