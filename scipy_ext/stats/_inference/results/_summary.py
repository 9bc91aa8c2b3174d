"""What the results of all maximum likelihood fits share."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, Generic, cast

import numpy as np

from scipy_ext._lib.arguments import as_fraction
from scipy_ext._lib.results import Result
from scipy_ext._lib.types import FloatArray, Labelled, Value
from scipy_ext.stats._inference.intervals._joint import ConfidenceRegion
from scipy_ext.stats._inference.ratios._calibration import (
    Calibration,
    LikelihoodRatioResult,
    calibrate,
)
from scipy_ext.stats._model._estimate import NoEstimateError


@dataclass(frozen=True, eq=False, repr=False)
class FitSummary(Result, Generic[Value]):
    """The numbers of a fit, or arrays of them."""

    name: str
    params: Any
    stderr: Any
    cov: FloatArray
    fixed: dict[str, Any]
    loglik: Value
    nobs: Value
    nparams: int
    converged: bool
    status: str
    message: str

    @property
    def free(self) -> tuple[str, ...]:
        return tuple(name for name in self.params._fields if name not in self.fixed)

    @property
    def aic(self) -> Value:
        return cast(Value, 2.0 * (self.nparams - self.loglik))

    @property
    def aicc(self) -> Value:
        spare, count = np.asarray(self.nobs - self.nparams - 1.0), self.nparams
        with np.errstate(divide="ignore", invalid="ignore"):
            return _plain(
                self.aic + np.where(spare > 0, 2 * count * (count + 1) / spare, math.inf)
            )

    @property
    def bic(self) -> Value:
        with np.errstate(divide="ignore", invalid="ignore"):
            return _plain(self.nparams * np.log(self.nobs) - 2.0 * self.loglik)


def _plain(values: Any) -> Any:
    return values if np.ndim(values) else float(values)


@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodResult(FitSummary[float]):
    """What every maximum likelihood fit offers. A subclass says how to refit."""

    def test(self, correction: bool | str = True, **null: Labelled) -> LikelihoodRatioResult:
        """Likelihood ratio test that some free parameters have the values `null`.

        `correction` is True or "multiplicative" for Bartlett's, "additive" for Vrbik's, or
        False. The result has `statistic`, `df` and `pvalue`.
        """
        calibration = self._calibrate_test(null, correction)
        return calibration.test(self._statistic(self._check_null(null)))

    def confidence_region(
        self,
        confidence_level: float = 0.95,
        correction: bool | str = True,
        *,
        names: Iterable[str] | None = None,
    ) -> ConfidenceRegion:
        """Joint likelihood ratio region of the free parameters, or of those in `names`.

        `correction` is as in `test`. The region has `critical_value`, `contains`,
        `boundary` and `plot`.
        """
        level = as_fraction(confidence_level, "confidence_level")
        chosen = (
            self.free if names is None else (names,) if isinstance(names, str) else tuple(names)
        )
        found = self._calibrate(chosen, correction)
        return ConfidenceRegion(
            self, chosen, level, found.critical_value(level), found.form, found.message
        )

    def _calibrate(self, names: Collection[str], correction: bool | str) -> Calibration:
        if not names or not set(names) <= set(self.free):
            raise ValueError(
                f"Name one or more of the free parameters: {', '.join(self.free)}."
            )
        self._require_ratio()
        nuisance = [name for name in self.free if name not in names]

        def difference() -> float:
            return self._coefficient(self.free) - self._coefficient(nuisance)

        return calibrate(self._count(names), self.nobs, difference, correction)

    def _calibrate_test(self, null: dict[str, Any], correction: bool | str) -> Calibration:
        return self._calibrate(null, correction)

    def _calibrate_against(self, null: Any, df: int) -> Calibration | None:
        """For a fit of another family, where the plain chi-square law is known to fail."""
        return None

    def _is_comparable_with(self, other: Any) -> bool:
        return True

    @property
    def _supremum(self) -> float:
        """Of the log-likelihood, which `loglik` may only approach."""
        return self.loglik

    def _require_ratio(self) -> None:
        if self.status in ("unbounded", "not converged"):
            raise NoEstimateError(f"There is no likelihood ratio, because {self.message}")

    def _heading(self) -> str:
        return (
            f"{self.name}, fitted to {self.nobs:g} observations: {self.message}\n"
            f"log-likelihood {self.loglik:.8g}, AIC {self.aic:.8g}, BIC {self.bic:.8g}"
        )

    def _count(self, names: Collection[str]) -> int:
        return len(names)

    def _has_data_of(self, other: Any) -> bool:
        raise NotImplementedError

    def _has_family_of(self, other: Any) -> bool:
        return type(self) is type(other)

    def _check_null(self, null: dict[str, Any]) -> dict[str, Any]:
        raise NotImplementedError

    def _coefficient(self, free: Collection[str]) -> float:
        raise NotImplementedError

    def _statistic(self, null: dict[str, Any]) -> float:
        """The likelihood ratio statistic; inf if `null` cannot produce the data."""
        raise NotImplementedError

    def _statistics(self, values: dict[str, Any]) -> Any:
        return np.float64(self._statistic(self._check_null(values)))
