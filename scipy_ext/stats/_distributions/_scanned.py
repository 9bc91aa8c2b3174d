"""Laws with a global search of their own."""

import contextlib
import math
from collections.abc import Mapping, Sequence

from scipy_ext.stats._model._estimate import Estimate, NoEstimateError
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._problem import Problem
from scipy_ext.stats._model._sample import Sample


class ScannedLaw(Law):
    """`scan` is the answer for exact data. For others the general search goes on from it."""

    # Whether the scan also finds every way in which a censored likelihood has no maximum.
    scans_censored = False

    def scan(self, sample: Sample, fixed: dict[str, float]) -> Estimate:
        """The global maximum, for data that are standardised.

        Counts come less loc, and only the shapes are returned. Other data are within
        [-2, 2] about the fixed loc or their median, and so are `fixed` and the answer.
        """
        raise NotImplementedError

    def maximise(self, problem: Problem, near: Sequence[float] | None) -> Estimate | None:
        sample, fixed = problem.likelihood.sample, problem.fixed
        if len(sample.values) == 1:
            return None
        if sample.is_exact:
            return self._scan_in_units(sample, fixed)
        with contextlib.suppress(NoEstimateError):
            if self.scans_censored and not sample.is_truncated:
                return self._scan_in_units(sample, fixed)
        return None

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float] | None:
        with contextlib.suppress(NoEstimateError):
            if len(sample.values) > 1:
                return self._scan_in_units(sample, fixed).parameters
        return None

    def _scan_in_units(self, sample: Sample, fixed: Mapping[str, float]) -> Estimate:
        if self.is_discrete:
            estimate = self.scan(sample.standardised(fixed["loc"]), dict(fixed))
            return estimate._replace(parameters=(*estimate.parameters, fixed["loc"]))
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
        estimate = self.scan(sample.standardised(centre, unit), standard)
        *shapes, loc, scale = estimate.parameters
        loc, scale = fixed.get("loc", centre + unit * loc), fixed.get("scale", unit * scale)
        if not (0.0 < scale < math.inf and math.isfinite(loc)):
            raise NoEstimateError(
                f"The fitted scale of {sample.subject} is beyond the range of floats. "
                "Change the data's units."
            )
        if "scale" not in fixed and sample.is_exact:
            scale = self._covering_scale(shapes, smallest - loc, largest - loc, scale)
        return estimate._replace(parameters=(*shapes, loc, scale))

    def _covering_scale(
        self, shapes: list[float], left: float, right: float, scale: float
    ) -> float:
        """Widen `scale` if rounding has left an extreme value outside a bounded support."""
        low, high = map(float, self.support(*shapes))
        if not -math.inf < low < 0.0 < high < math.inf:
            return scale
        scale = max(scale, left / low, right / high)
        while left / scale < low or right / scale > high:
            scale = math.nextafter(scale, math.inf)
        return scale
