"""Maximum likelihood and corrected inference for the multivariate normal distribution."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
from scipy import linalg, optimize, special, stats

from scipy_ext._lib.arguments import as_fraction, check_choice
from scipy_ext._lib.inputs import as_float_array, as_rows, as_weights, check_frequencies
from scipy_ext._lib.labels import by_label, square_by_label
from scipy_ext._lib.results import Table
from scipy_ext._lib.types import Data, FloatArray, Floats, Labelled
from scipy_ext.stats._inference._mle import multivariate_fit, refuse_options
from scipy_ext.stats._inference._tests import check_arguments, coefficient_of
from scipy_ext.stats._inference.intervals._roots import (
    ProfileInterval,
    interval_end,
    marked_interval,
)
from scipy_ext.stats._inference.ratios._bartlett import general_coefficient
from scipy_ext.stats._inference.ratios._calibration import calibrate
from scipy_ext.stats._inference.results._summary import LikelihoodResult
from scipy_ext.stats._model._estimate import FitParams, NoEstimateError, named_parameters
from scipy_ext.stats._model._parameters import Parameter, positive
from scipy_ext.stats._multivariate._affine import entry_names, flatten

_NAMES = ("mean", "cov")
_MOST_COLUMNS_FOR_COV = 140
_SciPyFrozen: Any = type(stats.multivariate_normal())


def normal_coefficient(dimension: int, free: Collection[str]) -> float:
    """A, from the exact expectations of the statistics."""
    p = dimension
    if "cov" not in free:
        return 0.0
    return p * (2 * p * p + 3 * p - 1) / 24 + p * (p + 2) / 4 * ("mean" in free)


def _check(values: Mapping[str, Any], columns: list[Any]) -> dict[str, FloatArray]:
    checked, dimension = {}, len(columns)
    for name, value in values.items():
        check_choice(name, "the parameter's name", _NAMES)
        value = (
            square_by_label(value, name, columns)
            if name == "cov"
            else by_label(value, columns, name)
        )
        array, shape = as_float_array(value, name), (dimension,) * (1 + (name == "cov"))
        if array.shape != shape or not np.isfinite(array).all():
            raise ValueError(f"`{name}` must be finite and of shape {shape}.")
        if name == "cov" and not (np.allclose(array, array.T, atol=0) and _is_definite(array)):
            raise ValueError("`cov` must be symmetric and positive definite.")
        checked[name] = array.copy()
    return checked


def _is_definite(matrix: FloatArray) -> bool:
    if not (np.diag(matrix) > 0).all():
        return False
    sizes = np.sqrt(np.diag(matrix))
    return bool(np.linalg.eigvalsh(matrix / sizes / sizes[:, None])[0] > 1e-13)


def _fit(
    centre: FloatArray, scatter: FloatArray, fixed: Mapping[str, Any]
) -> tuple[float, FloatArray, FloatArray]:
    """The mean log-likelihood, mean and covariance, from the sample's mean and covariance."""
    mean = fixed.get("mean", centre)
    second = scatter + np.outer(centre - mean, centre - mean)
    cov = fixed.get("cov", second)
    if not _is_definite(cov):
        raise NoEstimateError(
            "The sample covariance is singular: `data` has too few rows, or a column that is "
            "constant or a combination of others."
        )
    factor = linalg.cho_factor(cov)
    spread = 2 * np.log(np.diag(factor[0])).sum() + np.trace(linalg.cho_solve(factor, second))
    return -float(spread + len(mean) * math.log(2 * math.pi)) / 2, mean, cov


def _joint_cov(fit: NormalResult) -> FloatArray:
    cov, held = fit.params.cov, fit.fixed
    i, j = np.triu_indices(len(cov))
    if len(cov) > _MOST_COLUMNS_FOR_COV:
        raise ValueError(
            f"`cov` would take {8e-9 * len(i) ** 2:.3g} GB. Use `stderr`; that of the means "
            "alone is `params.cov / nobs`."
        )
    of_cov = cov[np.ix_(i, i)] * cov[np.ix_(j, j)] + cov[np.ix_(i, j)] * cov[np.ix_(j, i)]
    return (
        linalg.block_diag(cov * ("mean" not in held), of_cov * ("cov" not in held)) / fit.nobs
    )


class _LabelledNormal(_SciPyFrozen):
    """SciPy's frozen distribution, reading the coordinates of a point by label."""

    def __init__(self, mean: FloatArray, cov: FloatArray, labels: list[Any]) -> None:
        super().__init__(mean, cov)
        self._labels = labels

    def _in_order(self, x: Any) -> Any:
        return by_label(x, self._labels, "x") if self.dim > 1 else x

    def logpdf(self, x: Labelled) -> Floats:  # `pdf` calls it, and `logcdf` calls `cdf`
        return super().logpdf(self._in_order(x))

    def cdf(
        self, x: Labelled, *, lower_limit: Labelled | None = None, **options: object
    ) -> Floats:
        lower_limit = self._in_order(lower_limit)
        return super().cdf(self._in_order(x), lower_limit=lower_limit, **options)


@dataclass(frozen=True, eq=False, repr=False)
class NormalResult(LikelihoodResult):
    """A multivariate normal distribution fitted by `mle`.

    It has the attributes of a univariate fit, with ``params = (mean, cov)``. The attribute
    `cov` covers the means and then the upper triangle of the covariance, by rows. It is
    built on request, for at most 140 columns.
    """

    params: FitParams[FloatArray]
    stderr: FitParams[FloatArray]
    cov: FloatArray = field(init=False, default=cast(Any, property(_joint_cov)))
    columns: list[Any]
    _centre: FloatArray
    _scatter: FloatArray

    @property
    def frozen(self) -> _LabelledNormal:
        return _LabelledNormal(self.params.mean, self.params.cov, self.columns)

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        method: str = "bartlett",
        *,
        correction: str = "multiplicative",
    ) -> dict[str, ProfileInterval[FloatArray]]:
        """Intervals for each entry of the free parameters, as arrays of ends."""
        level = as_fraction(confidence_level, "confidence_level")
        check_choice(method, "method", ("bartlett", "profile", "wald"))
        intervals = {}
        for name in self.free:
            estimate, error = getattr(self.params, name), getattr(self.stderr, name)
            half = special.ndtri((1 + level) / 2) * error
            low, high = estimate - half, estimate + half
            entries = itertools.combinations_with_replacement(
                range(len(estimate)), estimate.ndim
            )
            for index in entries if method != "wald" else ():
                ends = self._entry_interval(index, level, method == "bartlett" and correction)
                low[index], high[index] = low[index[::-1]], high[index[::-1]] = ends
            intervals[name] = marked_interval((low, False), (high, False), method)
        return intervals

    def _entry_interval(
        self, index: tuple[int, ...], level: float, correction: bool | str
    ) -> list[float]:
        """An entry's profile is that of the model for its own one or two columns."""
        n, sizes = self.nobs, np.sqrt(np.diag(self.params.cov))
        unit = float(np.prod(sizes[list(index)]))
        estimate = float(self.params[len(index) - 1][index]) / unit
        if len(index) == 1:
            known = "cov" in self.fixed
            critical = calibrate(
                1, n, lambda: 0.0 if known else 0.75, correction
            ).critical_value(level)
            half = math.sqrt(critical / n if known else math.expm1(critical / n))
            return [unit * (estimate - half), unit * (estimate + half)]
        mean_is_free, is_variance = "mean" in self.free, index[0] == index[1]

        def coefficient() -> float:
            if is_variance:
                return normal_coefficient(1, self.free)
            return normal_coefficient(2, self.free) - _without_covariance(
                estimate, mean_is_free
            )

        def statistic(value: float) -> float:
            return n * (
                1 / value - 1 + math.log(value)
                if is_variance
                else _covariance_deviance(value, estimate)
            )

        critical = calibrate(1, n, coefficient, correction).critical_value(level)
        domain = positive("cov") if is_variance else Parameter("cov")
        return [
            unit * interval_end(statistic, critical, domain, estimate, s / math.sqrt(n))[0]
            for s in (-1, 1)
        ]

    def _table(self) -> Table:
        columns = {"estimate": flatten(*self.params), "stderr": flatten(*self.stderr)}
        return Table(columns, entry_names(self.columns, *_NAMES))

    def _count(self, names: Collection[str]) -> int:
        return _count(len(self.columns), names)

    def _has_data_of(self, other: Any) -> bool:
        return self.nobs == other.nobs and np.array_equal(self._scatter, other._scatter)

    def _check_null(self, null: dict[str, Any]) -> dict[str, Any]:
        return _check(null, self.columns)

    def _coefficient(self, free: Collection[str]) -> float:
        return normal_coefficient(len(self.columns), free)

    def _statistic(self, null: dict[str, Any]) -> float:
        return 2.0 * (
            self.loglik - self.nobs * _fit(self._centre, self._scatter, self.fixed | null)[0]
        )


def _count(dimension: int, names: Collection[str]) -> int:
    return dimension * ("mean" in names) + dimension * (dimension + 1) // 2 * ("cov" in names)


def _covariance_deviance(c: float, r: float) -> float:
    """The statistic over n for a covariance c, when the sample has unit variances and r."""

    def deviance(log_determinant: float) -> float:  # the best two variances are equal
        determinant = math.exp(log_determinant)
        return log_determinant + 2 * (math.sqrt(determinant + c * c) - c * r) / determinant

    found = optimize.minimize_scalar(deviance, (math.log(1 - r * r) - 1, math.log(1 - r * r)))
    return float(found.fun) - math.log(1 - r * r) - 2


def _without_covariance(r: float, mean_is_free: bool) -> float:
    """A of the bivariate normal whose covariance is known, at correlation r."""
    z, w = np.polynomial.hermite_e.hermegauss(5)
    u, v = (grid.ravel() for grid in np.meshgrid(z, z))
    x, y, weights = u, r * u + math.sqrt(1 - r * r) * v, np.outer(w, w).ravel() / w.sum() ** 2

    def log_density(params: FloatArray) -> FloatArray:
        # The determinant's log, half the log of the variances' ratio, and the means.
        determinant, dx, dy = math.exp(params[0]), x - params[2], y - params[3]
        product, ratio = math.sqrt(determinant + r * r), math.exp(params[1])
        form = product * (dx * dx / ratio + dy * dy * ratio) - 2 * r * dx * dy
        return -(params[0] + form / determinant) / 2

    params = np.array([math.log(1 - r * r), 0.0, 0.0, 0.0])
    guesses = 1e-3 * np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 1], [0, 0, 1, -1]])
    return general_coefficient(
        log_density, params, guesses[: 4 if mean_is_free else 2], weights, weights
    )


def fit_normal(
    data: Any, fixed: Mapping[str, Any], weights: Data | None, nan_policy: str
) -> NormalResult:
    rows = as_rows(data, "data", nan_policy)
    counts = np.ones(len(rows.usable))
    if weights is not None:
        counts = as_weights(weights, len(rows.usable), data=data)
        check_frequencies(counts)
    counts, dimension = counts[rows.usable], len(rows.columns)
    if not (size := float(counts.sum())):
        raise NoEstimateError("`data` is empty.")
    held = _check(fixed, rows.columns)
    shifted = rows.values - rows.values[0]  # so that a constant column is exactly 0
    offset = counts @ shifted / size
    scatter = (counts * (shifted - offset).T) @ (shifted - offset) / size
    centre = rows.values[0] + offset
    value, mean, cov = _fit(centre, scatter, held)
    variances = np.diag(cov)
    of_mean = np.sqrt(variances * ("mean" not in held) / size)
    of_cov = np.sqrt((np.outer(variances, variances) + cov * cov) * ("cov" not in held) / size)
    return NormalResult(
        "multivariate_normal",
        named_parameters(_NAMES, (mean, cov)),
        named_parameters(_NAMES, (of_mean, of_cov)),
        held,
        size * value,
        size,
        _count(dimension, set(_NAMES) - set(held)),
        True,
        "converged",
        "converged.",
        rows.columns,
        centre,
        scatter,
    )


@multivariate_fit.register(type(stats.multivariate_normal))
def _fit_of_normal(dist: Any) -> Callable[..., NormalResult]:
    def fit(
        data: Any, *, fixed: Any, weights: Data | None, nan_policy: str, **options: Any
    ) -> NormalResult:
        refuse_options(options)
        return fit_normal(data, fixed, weights, nan_policy)

    return fit


@coefficient_of.register(type(stats.multivariate_normal))
def _coefficient_of_normal(dist: Any, params: Sequence[Any], known: set[str]) -> float:
    check_arguments(_NAMES, 1, params, known)
    return normal_coefficient(np.size(params[0]), set(_NAMES) - known)
