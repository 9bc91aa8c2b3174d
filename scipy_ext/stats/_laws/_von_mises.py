"""Von Mises' law of angles. It is a density at scale 1 only, and is cut opposite to loc."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from scipy_ext._lib.jit import compiled
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.integrals import LogIntegral
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._laws._standard import LightTailed
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._model._summary import Held, Summary


@compiled
def _panel_width(t: float, parameters: FloatArray) -> float:
    start, width, kappa = parameters[0], parameters[1], parameters[2]
    slope = kappa * abs(math.sin(start + width * t))
    return min(2.0, 2.5 / math.sqrt(kappa), 12.0 / slope) / width


_integral = LogIntegral(
    lambda t, start, width, kappa: -kappa * F.versine(start + width * t), _panel_width
)


def _log_area(start: Real, width: Real, kappa: Real) -> Real:
    """Under the unscaled density, along an arc that does not cross the cut."""
    return F.log(width) + _integral((start, width, kappa), 0.0, 1.0, -start / width)


class Periodic(Law):
    """A density of angles, which repeats along the line. It is a density at scale 1 only."""

    period = math.tau

    @property
    def held_by_default(self) -> dict[str, float]:
        return {"scale": 1}

    def turn(self, params: Sequence[Any]) -> tuple[Any, Any]:
        return params[-2], self.period * params[-1]

    def vanishing(self, null: Mapping[str, float]) -> Sequence[str]:
        return ["loc"] if null.get("kappa") == 0 else []

    def canonical(self, params: tuple[float, ...], told: Collection[str]) -> tuple[float, ...]:
        *shapes, loc, scale = params
        return (
            params if "loc" in told else (*shapes, math.remainder(loc, math.tau * scale), scale)
        )


class VonMises(Periodic, LightTailed):
    shapes = (Parameter("kappa", (0.0, math.inf), (True, False)),)

    def constants(self, kappa: Real) -> Sequence[Real]:
        return kappa, math.log(2.0) + _log_area(0.0, math.pi, kappa)

    def logpdf(self, z: Real, /, kappa: Real, log_area: Real) -> Real:
        return -kappa * F.versine(z) - log_area

    def nearer_tail(self, z: Real, /, kappa: Real, log_area: Real) -> tuple[Real, Real]:
        inside = _log_area(abs(z), math.pi - abs(z), kappa) - log_area
        return F.where(abs(z) < math.pi, inside, -math.inf), z >= 0.0

    def log_interval(
        self, a: Real, b: Real, width: Real, /, kappa: Real, log_area: Real
    ) -> Real:
        """An arc may cross the cut."""
        start, width = F.within_a_turn(a), F.at_most(width, math.tau)
        excess = start + width - math.pi
        first = _log_area(start, F.where(excess > 0.0, math.pi - start, width), kappa)
        both = F.logaddexp(first, _log_area(-math.pi, excess, kappa))
        return F.where(excess > 0.0, both, first) - log_area

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        """Kappa by Banerjee, Dhillon, Ghosh and Sra, JMLR 6, 2005."""
        scale, origin = fixed.get("scale", 1.0), fixed.get("loc", 0.0)
        cosine, sine = (
            1.0 - data.mean_of(lambda x, s=s: F.versine((x - origin) / scale - s))  # type: ignore[misc]
            for s in (0.0, math.pi / 2)
        )
        loc = fixed.get("loc", scale * F.angle(sine, cosine))
        r = F.clip(F.where(loc == origin, cosine, F.sqrt(cosine**2 + sine**2)), 1e-3, 1 - 1e-15)
        return r * (2.0 - r * r) / (1.0 - r * r), loc, scale

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        return "scale" in fixed
