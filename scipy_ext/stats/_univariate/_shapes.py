"""Shape parameters and their domains."""

import math
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Shape:
    """A parameter's domain, with the attributes that SciPy reads from ``_shape_info``."""

    name: str
    endpoints: tuple[float, float] = (-math.inf, math.inf)
    inclusive: tuple[bool, bool] = (False, False)
    integrality: bool = False

    @property
    def domain(self) -> list[float]:
        """The endpoints, with open finite ones moved inward to the next float."""
        ends = zip(self.endpoints, self.inclusive, (math.inf, -math.inf), strict=True)
        return [
            e if closed or math.isinf(e) else math.nextafter(e, to) for e, closed, to in ends
        ]

    def contains(self, value: Any) -> Any:
        low, high = self.endpoints
        above = value >= low if self.inclusive[0] else value > low
        return above & (value <= high if self.inclusive[1] else value < high)

    def constrain(self, u: float) -> float:
        """The value for an unconstrained variable."""
        low, high = self.endpoints
        if math.isinf(low):
            return math.sinh(u) if math.isinf(high) else high - math.exp(-u)
        return low + (math.exp(u) if math.isinf(high) else (high - low) / (1.0 + math.exp(-u)))

    def release(self, value: float) -> float:
        """The inverse of `constrain`."""
        low, high = self.endpoints
        if math.isinf(low) and math.isinf(high):
            return math.asinh(value)
        gaps = (
            value - low if math.isfinite(low) else 1.0,
            high - value if math.isfinite(high) else 1.0,
        )
        return math.log(max(gaps[0], 1e-300)) - math.log(max(gaps[1], 1e-300))

    def __str__(self) -> str:
        (low, high), signs = self.endpoints, ["<=" if c else "<" for c in self.inclusive]
        return f"{low:g} {signs[0]} {self.name} {signs[1]} {high:g}"


def positive(name: str) -> Shape:
    return Shape(name, (0.0, math.inf))


def probability(name: str) -> Shape:
    return Shape(name, (0.0, 1.0))


LOC, SCALE = Shape("loc"), positive("scale")
