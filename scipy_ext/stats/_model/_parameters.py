"""Parameters and their ranges."""

import math
import numbers
from dataclasses import dataclass, replace
from typing import Any, Literal

from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real


@dataclass(frozen=True)
class Parameter:
    """A parameter's domain, with the attributes that SciPy reads from ``_shape_info``."""

    name: str
    endpoints: tuple[float, float] = (-math.inf, math.inf)
    inclusive: tuple[bool, bool] = (False, False)
    integrality: bool = False
    units: Literal["", "place", "length"] = ""  # if it is measured in the data's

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

    def checked(self, value: Any, label: str) -> float:
        """A user's `value`, which was given under `label`, as a number in the range."""
        number = as_real(value, label)
        if not self.contains(number) or (self.integrality and number % 1):
            kind = "be an integer and satisfy" if self.integrality else "satisfy"
            raise ValueError(f"`{label}` must {kind} {self}, but is {value}.")
        return number

    def narrowed(self, low: float, high: float) -> "Parameter":
        """The part of the range from `low` to `high`, which belong to it if they are inside."""
        (first, last), (has_first, has_last) = self.endpoints, self.inclusive
        return replace(
            self,
            endpoints=(max(low, first), min(high, last)),
            inclusive=(has_first or low > first, has_last or high < last),
        )

    def constrain(self, u: Real) -> Real:
        """The value for an unconstrained variable."""
        return between(u, *self.endpoints)

    def release(self, value: Real) -> Real:
        """The inverse of `constrain`."""
        return position_between(value, *self.endpoints)

    def in_units(self, standard: Real, centre: Real, unit: Real) -> Real:
        """Its value, from that for data with this centre taken off and in this unit."""
        if not self.units:
            return standard
        return unit * standard + (centre if self.units == "place" else 0.0)

    def standardised(self, value: Real, centre: Real, unit: Real) -> Real:
        """The inverse of `in_units`."""
        return (value - centre * (self.units == "place")) / unit if self.units else value

    def digits(self, value: float, least: int) -> int:
        """Enough significant ones to tell `value` from the ends of the range."""
        gaps = [abs(value / end - 1.0) for end in self.endpoints if 0.0 < abs(end) < math.inf]
        gap = min([gap for gap in gaps if 0.0 < gap < 1.0], default=1.0)
        return min(max(least, 2 - math.floor(math.log10(gap))), 17)

    def __str__(self) -> str:
        (low, high), signs = self.endpoints, ["<=" if c else "<" for c in self.inclusive]
        return f"{low:g} {signs[0]} {self.name} {signs[1]} {high:g}"


def between(u: Real, low: float, high: float) -> Real:
    """Map the real line onto a range."""
    if math.isinf(low):
        return F.sinh(u) if math.isinf(high) else high - F.exp(-u)
    return low + (F.exp(u) if math.isinf(high) else (high - low) / (1.0 + F.exp(-u)))


def position_between(value: Real, low: float, high: float) -> Real:
    """The inverse of `between`, which stays finite at a finite end."""
    if math.isinf(low) and math.isinf(high):
        return F.asinh(value)
    below = F.log(F.at_least(value - low, 1e-300)) if math.isfinite(low) else 0.0
    return below - (F.log(F.at_least(high - value, 1e-300)) if math.isfinite(high) else 0.0)


def as_real(value: Any, name: str) -> float:
    if type(value) is float:
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    array = as_float_array(value, name)
    if array.size != 1:
        raise ValueError(f"`{name}` must be a single number, not {array.size} of them.")
    return float(array.item())


def positive(name: str) -> Parameter:
    return Parameter(name, (0.0, math.inf))


def probability(name: str) -> Parameter:
    return Parameter(name, (0.0, 1.0))


LOC = Parameter("loc", units="place")
SCALE = Parameter("scale", (0.0, math.inf), units="length")
