"""What `fay_herriot` returns, and the test between two such fits."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from scipy import special

from scipy_ext._lib.arguments import as_fraction, check_choice
from scipy_ext._lib.containers import collected, is_pandas
from scipy_ext._lib.inputs import as_covariates
from scipy_ext._lib.labels import check_same_rows
from scipy_ext._lib.results import ConfidenceInterval, Result, Table, to_frame
from scipy_ext._lib.types import BoolArray, Data, FloatArray, IntArray
from scipy_ext.survey._labels import Labels, as_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


# The sine of the angle that rounding may leave between two bases of one space.
_SAME_SPACE = 1e-6


class Structure(NamedTuple):
    """Enough to tell whether two fits are nested."""

    data: str  # a digest of y and the variances, and for REML of X
    process: str  # a digest of the domains and lags
    slots: IntArray  # the positions in theta of each row's parameters
    covariates: FloatArray | None = None  # for maximum likelihood


@dataclass(frozen=True, repr=False, eq=False)
class SyntheticEstimates(Result):
    """The regression `estimate` for each unsampled domain, its `mse` and its `cv`."""

    estimate: FloatArray
    mse: FloatArray
    _index: Any

    @property
    def cv(self) -> FloatArray:
        return _variation(self.estimate, self.mse)

    def _heading(self) -> str:
        return "Synthetic estimates"

    def _table(self) -> Table:
        return Table({"estimate": self.estimate, "mse": self.mse, "cv": self.cv}, self._index)


@dataclass(frozen=True, repr=False, eq=False)
class FayHerriotResult(Result):
    """A fitted area-level model. It prints its parameters; `to_frame` gives its rows.

    Attributes
    ----------
    beta, beta_stderr, beta_cov, pvalues : ndarray
        The coefficients, named by `beta_names`, with two-sided normal tests of 0.
    theta, theta_stderr, theta_cov : ndarray
        The innovation variances sigma2 and correlations rho, named by `theta_names`. A rho
        whose variances are all 0 is reported as 0, with a standard error of NaN.
    effect_variance, rho : ndarray
        For each of `groups`, the variance ``sigma2 / (1 - rho**2)`` of an effect, and rho.
    eblup, mse : ndarray
        Each row's estimate, and its mean squared error.
    is_synthetic : ndarray of bool
        Which of them are ``X @ beta``, for an area with no sample.
    cv, direct_cv : ndarray
        The coefficients of variation ``sqrt(mse) / abs(eblup)`` and
        ``sqrt(variance) / abs(direct)``, as fractions. That of an estimate of 0 is infinite.
    direct, variance, residuals : ndarray
        The given `y`, the `variance` after any smoothing, and ``y - eblup``.
    method : {"reml", "ml"}
        How the model was fitted.
    loglik : float
        The log-likelihood. The restricted one includes ``log(det(X.T @ X)) / 2``.
    aic, bic : float or None
        The information criteria, which count beta and theta. They are None for REML, whose
        likelihood cannot compare covariates.
    nobs : int
        The number of rows used.
    boundary, converged : bool
        Whether a variance is 0 or a rho at its limit, and whether the search converged.
    message : str
        What these flags mean for this fit.
    """

    beta: FloatArray
    beta_names: list[Any]
    theta: FloatArray
    theta_names: list[str]
    theta_cov: FloatArray
    groups: list[Any]
    effect_variance: FloatArray
    rho: FloatArray
    direct: FloatArray
    variance: FloatArray
    eblup: FloatArray
    mse: FloatArray
    residuals: FloatArray
    loglik: float
    nobs: int
    boundary: bool
    converged: bool
    message: str
    _beta_root: FloatArray  # quadratic forms in `beta_cov` itself would cancel
    _labels: dict[Any, Any]
    _index: Any
    _structure: Structure
    _periods: str
    method: str = "reml"
    _unsampled: tuple[int, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_periods": "", "method": "reml", "_unsampled": ()} | state)

    @property
    def is_synthetic(self) -> BoolArray:
        return np.isin(np.arange(len(self.eblup)), self._unsampled)

    @property
    def aic(self) -> float | None:
        return self._criterion(2.0)

    @property
    def bic(self) -> float | None:
        return self._criterion(math.log(self.nobs))

    def _criterion(self, price: float) -> float | None:
        count = len(self.beta) + len(self.theta)
        return price * count - 2 * self.loglik if self.method == "ml" else None

    @property
    def beta_cov(self) -> FloatArray:
        return self._beta_root @ self._beta_root.T

    @property
    def beta_stderr(self) -> FloatArray:
        return np.linalg.norm(self._beta_root, axis=1)

    @property
    def pvalues(self) -> FloatArray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return 2 * special.ndtr(-np.abs(self.beta) / self.beta_stderr)

    @property
    def theta_stderr(self) -> FloatArray:
        return np.sqrt(np.diag(self.theta_cov))

    @property
    def cv(self) -> FloatArray:
        return _variation(self.eblup, self.mse)

    @property
    def direct_cv(self) -> FloatArray:
        return _variation(self.direct, self.variance)

    @overload
    def distance(self, by: None = None) -> float: ...
    @overload
    def distance(self, by: Data) -> dict[Any, float]: ...
    def distance(self, by: Data | None = None) -> float | dict[Any, float]:
        """The root mean square of `residuals`: how far the model moves the direct estimates.

        With `by`, a label for each row, a dict of the distances within each label. The
        distance falls as a model gains parameters, so it cannot choose one by itself.

        Examples
        --------
        >>> import numpy as np
        >>> from scipy_ext import survey
        >>> fit = survey.fay_herriot([1, 2, 3, 4, 5], np.ones((5, 1)), np.full(5, 0.5))
        >>> round(fit.distance(), 4)
        0.2828
        >>> {label: round(d, 4) for label, d in fit.distance(by=list("abbba")).items()}
        {'a': 0.4, 'b': 0.1633}
        """
        by = collected(by)
        if self._index is not None and is_pandas(by):
            check_same_rows(fit=self.to_frame(), by=by)
        used = ~np.isnan(self.residuals)
        labels = as_labels(by, "by", len(used)).take(used)
        squares = np.bincount(labels.codes, self.residuals[used] ** 2)
        distances = np.sqrt(squares / np.bincount(labels.codes)).tolist()
        return (
            distances[0] if by is None else {labels.name(g): d for g, d in enumerate(distances)}
        )

    def confidence_interval(
        self, confidence_level: float = 0.95, of: str = "beta"
    ) -> ConfidenceInterval[FloatArray]:
        """Wald intervals, as arrays, `of` ``"beta"``, ``"theta"`` or ``"eblup"``.

        Those of theta are cut off at the limits of the parameters.
        """
        check_choice(of, "of", ("beta", "theta", "eblup"))
        if of == "beta":
            return _wald(self.beta, self.beta_stderr, confidence_level)
        if of == "eblup":
            return _wald(self.eblup, np.sqrt(self.mse), confidence_level)
        low, high = _wald(self.theta, self.theta_stderr, confidence_level)
        is_rho = np.char.startswith(self.theta_names, "rho")
        lowest, highest = np.where(is_rho, -1, 0), np.where(is_rho, 1, np.inf)
        return ConfidenceInterval(np.fmax(low, lowest), np.fmin(high, highest))

    def difference_interval(
        self, first: str, second: str, confidence_level: float = 0.95
    ) -> ConfidenceInterval[float]:
        """The Wald interval of `first` minus `second`, two of `theta_names`."""
        check_choice(first, "first", self.theta_names)
        check_choice(second, "second", self.theta_names)
        a, b, cov = (
            self.theta_names.index(first),
            self.theta_names.index(second),
            self.theta_cov,
        )
        stderr = np.sqrt(cov[a, a] + cov[b, b] - 2 * cov[a, b])
        return _wald(self.theta[a] - self.theta[b], stderr, confidence_level)

    def synthetic(self, X: Data, group: Data | None = None) -> SyntheticEstimates:
        """Estimate unsampled domains from their covariates `X`, one row for each.

        The MSE adds the variance of an effect to that of ``X @ beta``, so a model with
        groups needs `group`: one label, or one for each row.
        """
        X, group = collected(X), collected(group)
        check_same_rows(X=X, group=group)
        rows = as_covariates(X, self.beta_names)
        count, is_single = len(rows.values), group is not None and np.ndim(group) == 0
        labels = as_labels([group] * count if is_single else group, "group", count)
        return SyntheticEstimates(*self._synthetic(rows.values, labels), rows.index)

    def _synthetic(self, values: FloatArray, labels: Labels) -> tuple[FloatArray, FloatArray]:
        found = [labels.name(code) for code in range(len(labels.levels))]
        if found == [None] and len(self.groups) == 1:
            effect = self.effect_variance
        else:
            if unknown := [label for label in found if label not in self.groups]:
                raise ValueError(f"`group` must be among {self.groups}, not {unknown[0]!r}.")
            effect = self.effect_variance[[self.groups.index(g) for g in found]][labels.codes]
        return values @ self.beta, effect + np.sum((values @ self._beta_root) ** 2, axis=1)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the EBLUPs against the direct estimates, and return the axes."""
        from scipy_ext.plot._survey import plot_estimates

        return plot_estimates(self, ax)

    def plot_rmse(self, ax: Axes | None = None) -> Axes:
        """Draw the root mean squared errors of both estimates, and return the axes."""
        from scipy_ext.plot._survey import plot_rmse

        return plot_rmse(self, ax)

    def plot_residuals(self, ax: Axes | None = None, *, label: object = None) -> Axes:
        """Draw the residuals against the direct estimates, and return the axes.

        Give several models the same axes, and each a `label` for the legend, to compare them.
        """
        from scipy_ext.plot._survey import plot_residuals

        return plot_residuals(self, ax, label)

    def boxplot(
        self,
        *others: FayHerriotResult,
        labels: Iterable[object] | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw a box of the residuals of this fit and of each of `others`; return the axes.

        `labels` has a name for each box. By default they describe the models.
        """
        fits = [self, *others]
        if not all(isinstance(fit, FayHerriotResult) for fit in fits):
            raise TypeError("`others` must be results of `fay_herriot`. Pass `ax` by keyword.")
        names = [fit._description() for fit in fits] if labels is None else list(labels)
        if isinstance(labels, str) or len(names) != len(fits):
            raise ValueError(
                f"`labels` must be a list with a name for each of {len(fits)} fits."
            )
        from scipy_ext.plot._survey import plot_residual_boxes

        return plot_residual_boxes(fits, names, ax)

    def _description(self) -> str:
        variances = len(self.groups)
        counts = {"sigma2": variances, "rho": len(self.theta) - variances}
        return "\n".join(
            f"one {name}" if count == 1 else f"{name} by group"
            for name, count in counts.items()
            if count
        )

    def to_frame(self, table: str = "rows") -> DataFrame:
        """A pandas DataFrame of the ``"rows"``, of ``"beta"`` or of ``"theta"``."""
        check_choice(table, "table", ("rows", "beta", "theta"))
        return to_frame(self._table(table))

    def _table(self, table: str = "rows") -> Table:
        if table == "beta":
            columns = {"beta": self.beta, "stderr": self.beta_stderr, "pvalue": self.pvalues}
            return Table(columns, self.beta_names)
        if table == "theta":
            return Table({"theta": self.theta, "stderr": self.theta_stderr}, self.theta_names)
        names: tuple[str, ...] = (
            "direct",
            "variance",
            "eblup",
            "mse",
            "residuals",
            "cv",
            "direct_cv",
        )
        names += ("is_synthetic",) * bool(self.is_synthetic.any())
        return Table(self._labels | {name: getattr(self, name) for name in names}, self._index)

    def _sections(self) -> list[str | Table]:
        heading = f"Fay-Herriot model: {self.nobs} rows, "
        if self.is_synthetic.any():
            heading += f"{self.is_synthetic.sum()} more with synthetic estimates, "
        heading += f"{self.method.upper()} log-likelihood {self.loglik:.6g}"
        if self.method == "ml":
            heading += f", AIC {self.aic:.6g}, BIC {self.bic:.6g}"
        return [heading, self._table("beta"), self._table("theta"), self._periods, self.message]


def _variation(estimate: FloatArray, mse: FloatArray) -> FloatArray:
    # A rate of 0 has a variance of 0 by accident, and must not pass for precise.
    unbounded = np.full(len(estimate), np.inf)
    return np.divide(np.sqrt(mse), np.abs(estimate), unbounded, where=estimate != 0)


def _wald(estimate: Any, stderr: Any, confidence_level: float) -> ConfidenceInterval[Any]:
    z = -special.ndtri((1 - as_fraction(confidence_level, "confidence_level")) / 2)
    return ConfidenceInterval(estimate - z * stderr, estimate + z * stderr)


@dataclass(frozen=True, repr=False)
class LikelihoodRatioResult(Result):
    """`statistic`, `df` and `pvalue`. If `boundary`, the chi-squared law is unreliable."""

    statistic: float
    df: int
    pvalue: float
    boundary: bool
    _method: str = "reml"

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_method": "reml"} | state)

    def _heading(self) -> str:
        return f"{self._method.upper()} likelihood-ratio test"

    def _table(self) -> Table:
        return Table({n: [getattr(self, n)] for n in ("statistic", "df", "pvalue", "boundary")})


def lr_test(null: FayHerriotResult, alternative: FayHerriotResult) -> LikelihoodRatioResult:
    """The likelihood-ratio test between nested `fay_herriot` models.

    Parameters
    ----------
    null, alternative : FayHerriotResult
        Fits by one `method` to the same rows of `y` and `variance`. With REML they must have
        the same `X` too. With "ml", the `X` of `alternative` must span that of `null`.

    Returns
    -------
    LikelihoodRatioResult
        With `statistic`, `df`, `pvalue`, and `boundary` if either fit is on one.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy_ext import survey
    >>> data = [-1, 1, -1, 1, -6, 6, -6, 6], np.ones((8, 1)), np.full(8, 0.1)
    >>> by_group = survey.fay_herriot(*data, group=list("aaaabbbb"))
    >>> test = survey.lr_test(survey.fay_herriot(*data), by_group)
    >>> test.df, round(test.pvalue, 3)
    (1, 0.009)
    """
    if not (isinstance(null, FayHerriotResult) and isinstance(alternative, FayHerriotResult)):
        raise TypeError("`null` and `alternative` must be results of `fay_herriot`.")
    small, large = null._structure, alternative._structure
    if null.method != alternative.method:
        raise ValueError("The two fits must have the same `method`.")
    if small.data != large.data:
        raise ValueError(
            "Restricted likelihoods compare only fits to the same `y`, `X` and `variance`, "
            "in the same order. To compare covariates, fit with method='ml'."
            if null.method == "reml"
            else "The two fits must be to the same `y` and `variance`, in the same order."
        )
    if not _spans(large.covariates, small.covariates):
        raise ValueError(
            f"The covariates of `null` {null.beta_names} are not nested in those of "
            f"`alternative` {alternative.beta_names}. Pass the smaller model first, or compare "
            "the fits by `aic`."
        )
    df = len(alternative.theta) + len(alternative.beta) - len(null.theta) - len(null.beta)
    nested = df > 0 and small.slots.shape[1] <= large.slots.shape[1]
    nested &= small.slots.shape[1] == 1 or small.process == large.process
    for coarse, fine in zip(small.slots.T, large.slots.T, strict=False):
        nested &= len(np.unique(fine * len(null.theta) + coarse)) == len(np.unique(fine))
    if not nested:
        raise ValueError(
            f"`null` {null.theta_names} is not nested in `alternative` "
            f"{alternative.theta_names}. Pass the smaller model first, with the same domains "
            "and times, and with groups that the larger one only divides."
        )
    statistic = 2 * (alternative.loglik - null.loglik)
    if not (
        -1e-9 * null.nobs < statistic < np.inf and null.converged and alternative.converged
    ):
        raise ValueError("One of the fits is not a finite maximum: see its `message`.")
    statistic, boundary = max(statistic, 0.0), null.boundary or alternative.boundary
    pvalue = float(special.chdtrc(df, statistic))
    return LikelihoodRatioResult(statistic, df, pvalue, boundary, null.method)


def _spans(large: FloatArray | None, small: FloatArray | None) -> bool:
    """Whether the columns of `small` are combinations of those of `large`."""
    if large is None or small is None:
        return True
    outer, inner = (np.linalg.qr(X / abs(X).max(axis=0))[0] for X in (large, small))
    return bool(np.linalg.norm(inner - outer @ (outer.T @ inner)) < _SAME_SPACE)
