"""The result of ``mle(multivariate_fermi_dirac, x)``."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from scipy_ext._lib.arguments import as_fraction, check_choice
from scipy_ext._lib.caller import warn_caller
from scipy_ext._lib.results import Table
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference.intervals._roots import ProfileInterval, marked_interval
from scipy_ext.stats._inference.ratios._calibration import Calibration
from scipy_ext.stats._inference.results._summary import LikelihoodResult
from scipy_ext.stats._model._estimate import FitWarning, named_parameters
from scipy_ext.stats._multivariate._affine import entry_names, flatten, unflatten
from scipy_ext.stats._multivariate._elliptical import as_parameter
from scipy_ext.stats._multivariate._sample import WeightedRows
from scipy_ext.stats._multivariate.fermi_dirac._fit import AlphaSearch, Fit
from scipy_ext.stats._multivariate.fermi_dirac._likelihood import theta_of
from scipy_ext.stats._multivariate.fermi_dirac._marginal import HasMarginals

NAMES = ("loc", "shape", "alpha")
# With fewer rows on the density's shoulder for each entry of loc and shape, a sharper edge fits
# too well for the chi-square law. `tests/benchmarks/elliptical_fits.py` measures the coverage.
_ROWS_PER_PARAMETER = 15


class FermiDiracParams(NamedTuple):
    """For annotations: the fields of the family's `FitParams`."""

    loc: FloatArray
    shape: FloatArray
    alpha: float


class FrozenFermiDirac(HasMarginals):
    """The type of a fit's `frozen`."""


@dataclass(frozen=True, eq=False, repr=False)
class FermiDiracResult(LikelihoodResult):
    """A multivariate Fermi-Dirac distribution fitted by `mle`.

    It has the attributes of a univariate fit, with ``params = (loc, shape, alpha)``. The
    attribute `cov` covers loc, the upper triangle of shape by rows, and alpha.

    The `status` is "boundary" if alpha is estimated as infinite; its standard error is then
    NaN. At ``alpha = -inf``, where the support depends on loc and shape, so are theirs.
    `test` and `confidence_region` are for alpha, and have no small-sample correction.
    """

    params: FermiDiracParams
    stderr: FermiDiracParams
    columns: list[Any]
    frozen: FrozenFermiDirac
    _values: FloatArray
    _weights: FloatArray

    def confidence_interval(
        self, confidence_level: float = 0.95, method: str = "profile"
    ) -> dict[str, ProfileInterval[float | FloatArray]]:
        """Intervals for the free parameters, by name; those of loc and shape are Wald's.

        Parameters
        ----------
        confidence_level : float, optional
            That of each interval on its own, in large samples.
        method : {"profile", "wald"}, optional
            For alpha. The profile can have several peaks, and its interval spans all the
            values that the likelihood ratio accepts. An infinite end is marked as at a bound.

        Warns
        -----
        FitWarning
            If too few rows lie where the fitted density falls. The interval for alpha is then
            often too low.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> x = stats.multivariate_fermi_dirac([0, 0], alpha=-3).rvs(1000, random_state=1)
        >>> fit = stats.mle(stats.multivariate_fermi_dirac, x)
        >>> [round(end, 1) for end in fit.confidence_interval()["alpha"]]
        [-4.3, -2.7]
        """
        level = as_fraction(confidence_level, "confidence_level")
        check_choice(method, "method", ("profile", "wald"))
        z, intervals = -float(special.ndtri((1 - level) / 2)), {}
        for name in self.free:
            estimate, half = getattr(self.params, name), z * getattr(self.stderr, name)
            ends = (estimate - half, False), (estimate + half, False)
            intervals[name] = marked_interval(*ends, "wald")
        if "alpha" in self.free:
            critical = self._calibrate(["alpha"], False).critical_value(level)
            if method == "profile":
                low, high = self._problem().alpha_range(
                    self.params.alpha, self.loglik, critical / 2
                )
                intervals["alpha"] = marked_interval(
                    (low, low == -math.inf), (high, high == math.inf), method
                )
        return intervals

    def _problem(self) -> AlphaSearch:
        sample = WeightedRows(self._values, self._weights, self.columns, "`data`")
        return AlphaSearch(sample, len(self.columns))

    def _calibrate(self, names: Collection[str], correction: bool | str) -> Calibration:
        check_choice(correction, "correction", (True, False, "multiplicative", "additive"))
        if list(names) != ["alpha"] or "alpha" in self.fixed:
            raise ValueError("Tests and regions of this fit are for a free `alpha` alone.")
        if doubt := _doubt(self.nobs, len(self.columns), self.params.alpha):
            warn_caller(
                f"The interval and tests for alpha cannot be trusted: {doubt}.", FitWarning
            )
        return Calibration(1, message="This family has no small-sample correction.")

    def _has_data_of(self, other: Any) -> bool:
        return np.array_equal(self._values, other._values) and np.array_equal(
            self._weights, other._weights
        )

    def _check_null(self, null: dict[str, Any]) -> dict[str, Any]:
        return {"alpha": as_parameter(null["alpha"], "alpha")}

    def _statistic(self, null: dict[str, Any]) -> float:
        return 2.0 * (self.loglik - self._problem().fits_at([null["alpha"]])[0].loglik)

    def _table(self) -> Table:
        pairs = {"estimate": self.params, "stderr": self.stderr}
        columns = {k: np.append(flatten(*v[:2]), v.alpha) for k, v in pairs.items()}
        return Table(columns, [*entry_names(self.columns), "alpha"])


def _doubt(size: float, dim: int, alpha: float) -> str:
    on_shoulder = size * dim / (dim + 2 * theta_of(alpha))
    if on_shoulder >= _ROWS_PER_PARAMETER * dim * (dim + 3) / 2:
        return ""
    return "so few rows lie where the density falls that alpha tends to come out too low"


def fermi_dirac_result(
    sample: WeightedRows,
    problem: AlphaSearch,
    best: Fit,
    fixed: dict[str, float],
    frozen: FrozenFermiDirac,
) -> FermiDiracResult:
    root, size = problem.covariance_root(best.alpha, not fixed), float(sample.weights.sum())
    errors, status, notes = np.hypot.reduce(abs(root), axis=1), "converged", []
    if math.isinf(best.alpha) and not fixed:
        limit = "normal distribution" if best.alpha > 0 else "uniform on an ellipsoid"
        status, notes = "boundary", [f"the maximum is at alpha = {best.alpha}, the {limit}"]
    elif np.isnan(errors[-1]):
        status = "singular"
    if np.isnan(errors[0]):
        notes.append("there are no standard errors")
    if not fixed and (doubt := _doubt(size, len(best.loc), best.alpha)):
        notes.append(doubt)
    with np.errstate(over="ignore", invalid="ignore"):
        cov = root @ root.T
    return FermiDiracResult(
        name="multivariate_fermi_dirac",
        params=named_parameters(NAMES, best[:3]),
        stderr=named_parameters(
            NAMES, (*unflatten(errors[:-1], len(best.loc)), float(errors[-1]))
        ),
        cov=cov,
        fixed=fixed,
        loglik=float(best.loglik),
        nobs=int(size) if size % 1 == 0 else size,
        nparams=len(errors) - len(fixed),
        converged=True,
        status=status,
        message="; ".join(["converged", *notes]) + ".",
        columns=sample.columns,
        frozen=frozen,
        _values=sample.values.copy(),
        _weights=sample.weights,
    )
