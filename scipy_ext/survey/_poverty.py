"""Direct estimates of the Foster-Greer-Thorbecke poverty indicators."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scipy_ext._lib.containers import collected, is_pandas
from scipy_ext._lib.inputs import as_float_array, as_weights, describe, usable_rows
from scipy_ext._lib.labels import check_same_rows, with_labels
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import (
    Array,
    Data,
    FloatArray,
    IntArray,
    Labelled,
    LabelledFloats,
    Pandas,
    Real,
)
from scipy_ext.survey._labels import as_labels, label_columns, label_names
from scipy_ext.survey._lines import is_by_time, lines_by_time, lines_by_unit, median_lines


@overload
def equivalized_size(adults: Real, children: Real = 0) -> np.float64: ...
@overload
def equivalized_size(adults: Array, children: Real | Array = 0) -> FloatArray: ...
@overload
def equivalized_size(adults: Pandas, children: Real | Pandas = 0) -> Pandas: ...
@overload
def equivalized_size(adults: Data, children: Data = 0) -> LabelledFloats: ...
def equivalized_size(adults: Data, children: Data = 0) -> Any:
    """Household size on the modified OECD scale.

    The first member counts 1, each further adult 0.5 and each further child 0.3. Divide
    a household's income by this size before passing it to `poverty_indicators`.

    Parameters
    ----------
    adults, children : array_like
        Numbers of members aged 14 or over, and under 14. They broadcast.

    Returns
    -------
    float or ndarray
        The size; NaN where a count is missing.

    Examples
    --------
    >>> from scipy_ext import survey
    >>> survey.equivalized_size([1, 2, 2], [0, 0, 2])
    array([1. , 1.5, 2.1])
    """
    adults, children = collected(adults), collected(children)
    check_same_rows(adults=adults, children=children)
    older, younger = np.broadcast_arrays(
        as_float_array(adults, "adults"), as_float_array(children, "children")
    )
    for name, counts in (("adults", older), ("children", younger)):
        if (bad := (counts < 0) | (counts > np.floor(counts)) | np.isinf(counts)).any():
            raise ValueError(
                f"`{name}` must count people, but position {np.argmax(bad)} holds "
                f"{counts[bad][0]}."
            )
    if (empty := older + younger == 0).any():
        raise ValueError(f"The household at position {np.argmax(empty)} has no members.")
    tenths = 5 * older + 3 * younger + np.where(older > 0, 5, 7)
    return with_labels(np.asarray(tenths / 10), adults, children)


@dataclass(frozen=True, repr=False, eq=False)
class PovertyIndicators(Result):
    """Direct estimates, with an entry for each sampled pair of a domain and a time.

    Attributes
    ----------
    estimate, variance : ndarray
        The indicator and its design variance. With several `alpha`, a column for each.
    domain, time : ndarray or None
        The labels, sorted by domain and then time. Crossed domains have several columns.
    nobs, population_size : ndarray
        The number of sampled units, and the sum of their weights.
    line : ndarray
        The poverty line that was applied; its weighted mean, if it differs between units.
    alpha : ndarray
        The order or orders of the indicator.
    """

    estimate: FloatArray
    variance: FloatArray
    domain: NDArray[Any] | None
    time: NDArray[Any] | None
    nobs: IntArray
    population_size: FloatArray
    line: FloatArray
    alpha: FloatArray
    _labels: dict[Any, Any]

    def _heading(self) -> str:
        return f"FGT poverty indicators, alpha = {', '.join(f'{a:g}' for a in self.alpha.flat)}"

    def _table(self) -> Table:
        columns = {"nobs": self.nobs, "population_size": self.population_size}
        columns["line"] = self.line
        for index, alpha in np.ndenumerate(self.alpha):
            suffix = f"_{alpha:g}" if index else ""
            columns[f"estimate{suffix}"] = self.estimate[:, *index]
            columns[f"variance{suffix}"] = self.variance[:, *index]
        return Table(self._labels | columns)


def poverty_indicators(
    income: Data,
    weights: Data,
    *,
    domain: Data | None = None,
    time: Data | None = None,
    alpha: ArrayLike = 0,
    line: Labelled | None = None,
    nan_policy: str = "raise",
) -> PovertyIndicators:
    """Weighted FGT poverty indicators and their design variances, by domain and time.

    The indicator is the weighted mean of ``y = (1 - income / line) ** alpha`` for incomes
    strictly below the line, and 0 for the others. Its variance is
    ``sum(w * (w - 1) * (y - mean) ** 2) / sum(w) ** 2``, equation (3) of [1]_, which
    ignores clustering, strata and any sampling error in the line.

    Parameters
    ----------
    income : array_like, shape (n,)
        Each unit's equivalized income.
    weights : array_like, shape (n,)
        Inverse inclusion probabilities, so at least 1. Units of weight 0 are left out.
    domain, time : array_like, optional
        Each unit's labels. Several columns of `domain`, such as province and sex, are crossed.
    alpha : float or sequence of float, default 0
        0 gives the poverty rate, 1 the gap and 2 the severity.
    line : float, mapping or array_like of shape (n,), optional
        The poverty line, one for each time label, or one for each unit. By default it is
        60% of the weighted median income of all domains together, at each time.
    nan_policy : {"raise", "omit"}
        What to do with units whose income or line is missing.

    Returns
    -------
    PovertyIndicators
        Its `estimate`, `variance`, `domain` and `time` are arguments for `fay_herriot`.

    References
    ----------
    .. [1] D. Morales, M. C. Pagliarella and R. Salvatore, "Small area estimation of poverty
       indicators under partitioned area-level time models", SORT 39 (2015).

    Examples
    --------
    >>> from scipy_ext import survey
    >>> income, weights = [4, 12, 20, 5, 8, 30], [10, 10, 20, 30, 10, 10]
    >>> survey.poverty_indicators(income, weights, domain=list("aaabbb"), line=10)
    FGT poverty indicators, alpha = 0
    domain  nobs  population_size  line  estimate   variance
    a          3               40    10      0.25       0.05
    b          3               50    10       0.8     0.0384
    """
    if weights is None:
        raise TypeError(
            "`weights` are needed: the number of units that each row stands for. For a simple "
            "random sample of n out of N they are N / n, and for a census 1."
        )
    income, weights, domain, time, line = map(collected, (income, weights, domain, time, line))
    paired = {"income": income, "weights": weights, "domain": domain, "time": time}
    values = as_float_array(income, "income")
    if values.ndim != 1:
        raise ValueError(f"`income` must be one-dimensional, but has shape {values.shape}.")
    orders = as_float_array(alpha, "alpha", copy=True)
    if orders.ndim > 1 or not (orders.size and np.all(np.isfinite(orders) & (orders >= 0))):
        raise ValueError(f"`alpha` must be one or more numbers of at least 0, not {alpha!r}.")
    weights = as_weights(weights, len(values))
    if (small := (weights > 0) & (weights < 1)).any():
        raise ValueError(
            "`weights` must be inverse inclusion probabilities, so at least 1, but position "
            f"{np.argmax(small)} holds {weights[small][0]}. Scale them to add up to the "
            "population size."
        )
    used = usable_rows(values, describe(income, "income"), nan_policy) & (weights > 0)
    times = as_labels(time, "time", len(values))
    index = next((column.index for column in paired.values() if is_pandas(column)), None)
    by_time = is_by_time(line, times, index)
    check_same_rows(**paired, line=None if by_time else line)
    if line is not None and not by_time:
        lines = lines_by_unit(line, len(values))
        if np.ndim(line):
            used &= usable_rows(lines, describe(line, "line"), nan_policy)
        lines = lines[used]
    if not used.any():
        raise ValueError("There is no unit with an income and a positive weight.")
    domains, times = as_labels(domain, "domain", len(values)).take(used), times.take(used)
    values, weights = values[used], weights[used]
    if line is None or by_time:
        lines = lines_by_time(line, times) if by_time else median_lines(values, weights, times)
    if (bad := ~(np.isfinite(lines) & (lines > 0))).any():
        source = "60% of the median income" if line is None else "`line`"
        raise ValueError(f"The poverty line must be positive, but {source} is {lines[bad][0]}.")

    crossed = domains.codes * len(times.levels) + times.codes
    _, first, cell = np.unique(crossed, return_index=True, return_inverse=True)
    size = np.bincount(cell, weights).astype(np.float64)
    gap = np.maximum(lines - values, 0) / lines
    estimate, variance = np.empty((2, len(size), *orders.shape))
    for index, order in np.ndenumerate(orders):
        y = np.where(gap > 0, gap**order, 0)
        mean = np.bincount(cell, weights * y) / size
        # The second pass makes the variance of equal values exactly 0.
        mean += np.bincount(cell, weights * (y - mean[cell])) / size
        spread = np.bincount(cell, weights * (weights - 1) * (y - mean[cell]) ** 2)
        estimate[:, *index], variance[:, *index] = mean, spread / size**2

    cell_domain = None if domain is None else domains.levels[domains.codes[first]]
    cell_time = None if time is None else times.levels[times.codes[first]]
    labels = label_columns(cell_domain, label_names(domain, domains, "domain"))
    labels |= label_columns(cell_time, label_names(time, times, "time"))
    nobs = np.bincount(cell)
    cell_line = lines[first] + np.bincount(cell, weights * (lines - lines[first][cell])) / size
    return PovertyIndicators(
        estimate, variance, cell_domain, cell_time, nobs, size, cell_line, orders, labels
    )
