"""The base of the continuous distributions."""

import math

import numpy as np
from scipy import stats

from scipy_ext._lib.scipy_compat import rv_continuous_frozen
from scipy_ext.stats._fit_result import Estimate, NoEstimateError
from scipy_ext.stats._univariate._base import (
    Distribution,
    Frozen,
    frozen_method,
    hook,
    public_method,
)
from scipy_ext.stats._univariate._fit_request import Sample
from scipy_ext.stats._univariate._shapes import LOC, SCALE


class FrozenContinuous(Frozen, rv_continuous_frozen):
    """A continuous distribution with its parameters fixed."""

    pdf, logpdf = frozen_method("pdf"), frozen_method("logpdf")


class Continuous(Distribution, stats.rv_continuous):
    """`_fit` is given standardised data: sorted, distinct, centred, and within [-2, 2].

    The centre is the fixed loc, or else a median that is one of the values. Fixed values
    of loc and scale are in the same units, and so is the estimate it returns.
    """

    _support = (-math.inf, math.inf)
    _placement = (LOC, SCALE)
    _frozen_type = FrozenContinuous
    _scipy_type = stats.rv_continuous

    pdf = public_method("pdf", "Probability density function.")
    logpdf = public_method("logpdf", "Logarithm of the probability density function.")
    _pdf, _logpdf = hook("pdf"), hook("logpdf")

    def _maximum_likelihood(self, sample: Sample, fixed: dict[str, float]) -> Estimate:
        centre = fixed["loc"] if "loc" in fixed else sample.median()
        smallest, largest = float(sample.values[0]), float(sample.values[-1])
        # Halves cannot overflow, and a power of two divides exactly.
        reach = max(largest / 2 - centre / 2, centre / 2 - smallest / 2)
        unit = math.ldexp(1.0, min(math.frexp(reach)[1], 1023))
        standard = dict(fixed)
        if "loc" in fixed:
            standard["loc"] = 0.0
        if "scale" in fixed:
            standard["scale"] = fixed["scale"] / unit
        values = sample.values / unit - centre / unit
        resolution = math.ulp(max(-smallest, largest)) / unit
        estimate = self._fit(sample._replace(values=values, resolution=resolution), standard)
        *shapes, loc, scale = estimate.parameters
        loc, scale = fixed.get("loc", centre + unit * loc), fixed.get("scale", unit * scale)
        if not (0.0 < scale < math.inf and math.isfinite(loc)):
            raise NoEstimateError(
                f"The fitted scale of {sample.subject} is beyond the range of floats. "
                "Change the data's units."
            )
        if "scale" not in fixed:
            scale = self._covering_scale(shapes, smallest - loc, largest - loc, scale)
        return estimate._replace(parameters=(*shapes, loc, scale))

    def _covering_scale(
        self, shapes: list[float], left: float, right: float, scale: float
    ) -> float:
        """Widen `scale` if rounding has left an extreme value outside a bounded support."""
        low, high = map(float, self._get_support(*shapes))
        if not -np.inf < low < 0.0 < high < np.inf:
            return scale
        scale = max(scale, left / low, right / high)
        while left / scale < low or right / scale > high:
            scale = math.nextafter(scale, math.inf)
        return scale
