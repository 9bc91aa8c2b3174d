"""Confidence intervals from the profile likelihood."""

import itertools
import math
from collections.abc import Callable

from scipy import optimize

from scipy_ext._lib.results import ConfidenceInterval
from scipy_ext._lib.types import BoolArray, Value
from scipy_ext.stats._model._parameters import Parameter

_MOST_STRIDES = 14


class ProfileInterval(ConfidenceInterval[Value]):
    """A ``(low, high)`` named tuple that also tells how it was found.

    Attributes
    ----------
    method : {"bartlett", "rstar", "profile", "wald", "bootstrap"}
        The method used: "profile" if a correction was asked for and does not apply.
    low_at_bound, high_at_bound : bool
        Whether that end is a bound of the parameter, which the data do not exclude.
    """

    method: str
    low_at_bound: bool | BoolArray
    high_at_bound: bool | BoolArray

    def __repr__(self) -> str:
        marks = "".join(
            f", {name}=True"
            for name in ("low_at_bound", "high_at_bound")
            if getattr(self, name) is True
        )
        return f"ConfidenceInterval(low={self.low!r}, high={self.high!r}{marks})"


def marked_interval(
    low: tuple[Value, bool | BoolArray], high: tuple[Value, bool | BoolArray], method: str
) -> ProfileInterval[Value]:
    """From each end's value and whether it is at a bound."""
    interval = ProfileInterval(low[0], high[0])
    interval.method, interval.low_at_bound, interval.high_at_bound = method, low[1], high[1]
    return interval


def interval_end(
    statistic: Callable[[float], float],
    critical: float,
    parameter: Parameter,
    estimate: float,
    stride: float,
) -> tuple[float, bool]:
    """Where `statistic` first reaches `critical`, going from `estimate` in growing strides.

    Also tells whether it ended at a bound instead: the domain's, or the support's.
    """
    bound = parameter.endpoints[stride > 0]
    if parameter.integrality:
        return _integer_end(
            statistic, critical, parameter, int(estimate), 1 if stride > 0 else -1
        )
    if estimate == bound:
        return bound, True
    target = math.sqrt(critical)

    def gap(value: float) -> float:  # the root of the statistic is nearly linear
        return math.sqrt(min(max(statistic(value), 0.0), 1e4)) - target

    inside, gaps = estimate, []
    for ahead in _strides(parameter, estimate, stride):
        gaps.append(gap(ahead))
        if gaps[-1] > 0.0:
            if math.isinf(inside):
                return ahead, False
            end = optimize.brentq(gap, inside, ahead, xtol=1e-11 * abs(ahead - inside) + 1e-300)
            return end, abs(gap(end)) > 1e-3  # a jump is the edge of the support
        if math.isfinite(estimate) and _has_levelled_off(gaps):
            break  # further out a density may be only noise, which would pass for an end
        inside = ahead
    return bound, True


def _has_levelled_off(gaps: list[float]) -> bool:
    """Whether its changes keep halving over ever longer strides, far from closing the gap."""
    changes = [abs(b - a) for a, b in itertools.pairwise(gaps[-4:])]
    is_shrinking = len(changes) == 3 and changes[2] < changes[1] / 2 < changes[0] / 4
    return is_shrinking and changes[2] < -0.01 * gaps[-1]


def _strides(parameter: Parameter, estimate: float, stride: float) -> list[float]:
    if math.isinf(estimate):
        sizes = [1e12, 1e6, 1e3, 100.0, 30.0, 10.0, 3.0, 1.0, 0.1, 1e-3, 1e-9, 1e-30]
        path = sizes + [-size for size in sizes[7::-1]]
        return [x for size in path if parameter.contains(x := size if estimate > 0 else -size)]
    bound, points = parameter.endpoints[stride > 0], [estimate]
    for n in range(_MOST_STRIDES):
        ahead = points[-1] + stride * 2.0 ** (n * (n + 5) / 8)
        # Close in on a finite bound geometrically.
        nearest = (
            bound + (points[-1] - bound) * 3.0 ** -(n + 1) if math.isfinite(bound) else ahead
        )
        points.append(min(ahead, nearest) if stride > 0 else max(ahead, nearest))
    return [point for point in points[1:] if parameter.contains(point)]


def _integer_end(
    statistic: Callable[[float], float],
    critical: float,
    parameter: Parameter,
    inside: int,
    sign: int,
) -> tuple[float, bool]:
    def is_inside(k: int) -> bool:
        return bool(parameter.contains(k)) and statistic(k) <= critical

    stride, farthest = 1, 1e4 * (abs(inside) + 1)
    while is_inside(inside + sign * stride):
        inside, stride = inside + sign * stride, 2 * stride
        if stride > farthest:
            return parameter.endpoints[sign > 0], True
    while stride := stride // 2:
        inside += sign * stride * is_inside(inside + sign * stride)
    return inside, not parameter.contains(inside + sign) or statistic(inside + sign) == math.inf
