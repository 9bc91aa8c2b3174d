"""The laws of the two-piece skew-normal families."""

import math
from collections.abc import Sequence

import numpy as np

from scipy_ext._lib.jit import compiled
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.integrals import LogIntegral
from scipy_ext._lib.tracing.special import LOG_NORMAL_PEAK, log_cauchy_cdf, log_normal_cdf
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._scanned import ScannedLaw
from scipy_ext.stats._distributions._twopiece._formulas import panel_width
from scipy_ext.stats._distributions._twopiece._integrals import TwoPiece
from scipy_ext.stats._distributions._twopiece._scan import fit_twopiece
from scipy_ext.stats._model._estimate import Estimate
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._model._sample import Sample

_NAMES = ("alpha", "beta", "loc", "scale")


@compiled
def _cauchy_panel(t: float, parameters: FloatArray) -> float:
    return panel_width(t + parameters[0], parameters[1], parameters[2], True)


@compiled
def _normal_panel(t: float, parameters: FloatArray) -> float:
    return panel_width(t + parameters[0], parameters[1], parameters[2], False)


class TwoPieceLaw(ScannedLaw):
    """With the shapes alpha and beta, less one that is `pinned` at 0."""

    scans_censored = True

    def __init__(self, *, cauchy: bool, pinned: str = "") -> None:
        self.cauchy, self.pinned = cauchy, {pinned: 0.0} if pinned else {}
        self.shapes = tuple(Parameter(name) for name in _NAMES[:2] if name != pinned)
        self.has_kink = pinned != "alpha"
        self._integral = LogIntegral(
            lambda t, start, alpha, beta: self._log_kernel(t + start, t + start, alpha, beta),
            _cauchy_panel if cauchy else _normal_panel,
        )

    def constants(self, *shapes: Real) -> Sequence[Real]:
        named = dict(zip(self.names, shapes, strict=False)) | self.pinned
        return named["alpha"], named["beta"]

    def _log_kernel(self, z: Real, distance: Real, alpha: Real, beta: Real) -> Real:
        skew = (log_cauchy_cdf if self.cauchy else log_normal_cdf)(beta * z)
        return log_normal_cdf(alpha * distance) + skew - 0.5 * (z * z)

    def _log_factor(self, alpha: Real) -> Real:
        return (math.log(2.0) + LOG_NORMAL_PEAK) - log_cauchy_cdf(alpha)

    def logpdf(self, z: Real, /, alpha: Real, beta: Real) -> Real:
        return self._log_factor(alpha) + self._log_kernel(z, abs(z), alpha, beta)

    def nearer_tail(self, z: Real, /, alpha: Real, beta: Real) -> tuple[Real, Real]:
        side = (abs(z), alpha, beta * F.where(z < 0.0, -1.0, 1.0))
        return self._log_factor(alpha) + self._integral(side, 0.0, math.inf, 0.0), z >= 0.0

    def scan(self, sample: Sample, fixed: dict[str, float]) -> Estimate:
        estimate = fit_twopiece(self, sample, fixed | self.pinned, self.cauchy)
        named = dict(zip(_NAMES, estimate.parameters, strict=True))
        return estimate._replace(parameters=tuple(named[name] for name in self.names))

    def expected_information(self, *shapes: Real) -> FloatArray:
        alpha, beta = self.constants(*shapes)
        return self.in_parameters(TwoPiece(alpha, beta, self.cauchy).information(), 1.0)

    def in_parameters(self, information: FloatArray, scale: float) -> FloatArray:
        """From the information on all four parameters at scale 1."""
        units, kept = np.array([1.0, 1.0, scale, scale]), [n in self.names for n in _NAMES]
        return (information / units / units[:, None])[np.ix_(kept, kept)]
