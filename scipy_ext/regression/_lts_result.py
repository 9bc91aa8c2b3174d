"""What `lts` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from scipy_ext._lib.arguments import as_fraction
from scipy_ext._lib.inputs import as_covariates
from scipy_ext._lib.results import ConfidenceInterval, Result, Table
from scipy_ext._lib.types import BoolArray, Data, FloatArray

OUTLIER_CUTOFF = float(special.ndtri(0.9875))


@dataclass(frozen=True, repr=False, eq=False)
class LTSResult(Result):
    """A least trimmed squares fit.

    Attributes
    ----------
    coef, intercept, scale
        The reweighted fit, and its estimate of the errors' standard deviation.
    params, stderr, tvalues, pvalues : ndarray
        The intercept followed by `coef`, their standard errors, and two-sided t tests of 0.
    cov, df
        The covariance of `params`, and the degrees of freedom of the tests. Both are those of
        least squares on the rows within 2.2414 scales of the reweighted fit.
    residuals, standardized_residuals : ndarray
        Of the reweighted fit; the second in units of `scale`.
    outlier, cutoff
        A mask of the rows more than `cutoff` scales from the reweighted fit.
    raw_coef, raw_intercept, raw_scale
        The fit before reweighting.
    objective, h, support
        The raw fit's sum of the `h` smallest squared residuals, and a mask of those rows.
    exhaustive : bool
        Whether `objective` is a proven minimum.
    exact_fit : bool
        Whether at least `h` rows lie on the plane. Then the scales are 0, and every other
        row is an outlier.
    columns : list
        The labels of `coef`.
    """

    coef: FloatArray
    intercept: float
    scale: float
    residuals: FloatArray
    standardized_residuals: FloatArray
    outlier: BoolArray
    raw_coef: FloatArray
    raw_intercept: float
    raw_scale: float
    objective: float
    h: int
    support: BoolArray
    exhaustive: bool
    exact_fit: bool
    columns: list[Any]
    cutoff: float
    _cov_root: FloatArray | None  # None in a pickle of release 0.1.0

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"cutoff": OUTLIER_CUTOFF, "_cov_root": None} | state)

    @property
    def params(self) -> FloatArray:
        return np.append(self.intercept, self.coef)

    @property
    def df(self) -> int:
        regular = np.abs(self.standardized_residuals) <= OUTLIER_CUTOFF
        return int(regular.sum()) - len(self.params)

    @property
    def _root(self) -> FloatArray:
        unknown = np.full((len(self.params),) * 2, np.nan)
        return unknown if self._cov_root is None else self._cov_root

    @property
    def cov(self) -> FloatArray:
        with np.errstate(over="ignore", invalid="ignore"):
            return self._root @ self._root.T

    @property
    def stderr(self) -> FloatArray:
        return np.hypot.reduce(self._root, axis=1)

    @property
    def tvalues(self) -> FloatArray:
        """NaN in an exact fit, where rounding alone would decide between 0 and infinity."""
        return self.params / np.where(self.exact_fit, np.nan, self.stderr)

    @property
    def pvalues(self) -> FloatArray:
        return 2 * special.stdtr(self.df, -np.abs(self.tvalues))

    def confidence_interval(
        self, confidence_level: float = 0.95
    ) -> ConfidenceInterval[FloatArray]:
        """Student's intervals for `params`, as arrays of ends.

        Examples
        --------
        >>> import numpy as np
        >>> from scipy_ext import regression
        >>> x = np.arange(20)
        >>> fit = regression.lts(x, 1 + 2 * x + np.cos(x * x) + 50 * (x > 16))
        >>> np.round(fit.confidence_interval(), 2)
        array([[0.4 , 1.96],
               [1.67, 2.1 ]])
        """
        tail = (1 - as_fraction(confidence_level, "confidence_level")) / 2
        if reason := self._why_no_errors():
            raise ValueError(reason)
        half = -special.stdtrit(self.df, tail) * self.stderr
        return ConfidenceInterval(self.params - half, self.params + half)

    def _why_no_errors(self) -> str:
        if self._cov_root is None:
            return "This fit was stored without standard errors: call `lts` again for them."
        if np.isnan(self._cov_root).any():
            return "There are no standard errors: the rows that fit well do not determine them."
        return ""

    def predict(self, X: Data) -> FloatArray:
        """The reweighted fit at the rows of `X`. A frame's columns are matched by name."""
        return self.intercept + as_covariates(X, self.columns).values @ self.coef

    def _heading(self) -> str:
        return (
            f"Least trimmed squares: h = {self.h}, objective {self.objective:.6g}, "
            f"scale {self.scale:.6g}, {self.outlier.sum()} outliers\n{self._why_no_errors()}"
        ).rstrip()

    def _table(self) -> Table:
        columns = {
            "raw": np.append(self.raw_intercept, self.raw_coef),
            "reweighted": self.params,
        }
        columns |= {"stderr": self.stderr, "tvalue": self.tvalues, "pvalue": self.pvalues}
        return Table(columns, ["intercept", *self.columns])
