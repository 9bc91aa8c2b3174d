"""Random vectors with given marginals and given Pearson correlations."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scipy_ext._lib.arguments import as_count, as_generator, check_choice
from scipy_ext._lib.containers import is_frame
from scipy_ext._lib.distributions import as_given
from scipy_ext._lib.inputs import as_float_array, read_only
from scipy_ext._lib.jit import kernel
from scipy_ext._lib.labels import by_label, entry_labels, square_by_label
from scipy_ext._lib.matrices import as_covariance, as_points
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import (
    Distribution,
    FloatArray,
    Floats,
    IntArray,
    Labelled,
    Seed,
    Size,
)
from scipy_ext.stats._simulation._decomposition import (
    METHODS,
    MOST_VARIABLES,
    TOLERANCE,
    decompose,
)
from scipy_ext.stats._simulation._marginal import Marginal, as_marginals
from scipy_ext.stats._simulation._quantile_integrals import extreme_correlations

_BLOCK_ENTRIES = 2**17


# A checker finds no narrower type for a list of continuous and discrete distributions.
Marginals = Iterable[object]


class CorrelationBounds(NamedTuple):
    """The least and the greatest Pearson correlation."""

    low: float
    high: float


def correlation_bounds(X: Distribution, Y: Distribution) -> CorrelationBounds:
    """The Hoeffding-Fréchet limits of the correlation of two random variables.

    Parameters
    ----------
    X, Y : distribution
        Univariate, discrete or continuous, with finite variances.

    Returns
    -------
    low, high : float
        The correlations when Y falls, and rises, with X. All between are possible.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> stats.correlation_bounds(stats.expon(), stats.expon())
    CorrelationBounds(low=-0.6449340668482..., high=1.0)
    """
    first = Marginal(X, "`X`")
    low, high = extreme_correlations([first, first if Y is X else Marginal(Y, "`Y`")])
    return CorrelationBounds(float(low[0, 1]), float(high[0, 1]))


@dataclass(frozen=True, repr=False, eq=False)
class CorrelatedMarginals(Result):
    """The result of `correlated_marginals`."""

    weights: FloatArray
    components: IntArray
    corr: FloatArray
    method: str
    _marginals: list[Marginal]
    _names: list[Any]

    @property
    def marginals(self) -> list[Any]:
        """The distribution of each variable."""
        return [as_given(marginal.given) for marginal in self._marginals]

    def mean(self) -> FloatArray:
        """The vector of means."""
        return np.array([marginal.mean for marginal in self._marginals])

    def cov(self) -> FloatArray:
        """The covariance matrix."""
        scales = [marginal.std for marginal in self._marginals]
        return self.corr * np.outer(scales, scales)

    def rvs(self, size: Size | None = None, random_state: Seed = None) -> FloatArray:
        """Random vectors, in an array of shape ``(*size, k)``."""
        shape = [as_count(n, "size", 0) for n in np.ravel(() if size is None else size)]
        rng, k, n = as_generator(random_state), len(self.corr), math.prod(shape)
        draws, limits = np.empty((k, n)), np.cumsum(self.weights)
        blocks, signs = (
            abs(self.components.T).astype(np.uint64) - 1,
            1.0 * np.sign(self.components.T),
        )
        counts, step = blocks.max(axis=0) + 1, max(_BLOCK_ENTRIES // k, 2**15)
        for start in range(0, n, step):
            chosen, offsets = np.empty((2, min(step, n - start)), np.uint64)
            uniforms = rng.random(
                _choose(limits, counts, rng.random(len(chosen)), chosen, offsets)
            )
            for i, marginal in enumerate(self._marginals):
                row = draws[i, start : start + step]
                _couple(
                    read_only(blocks[i]), read_only(signs[i]), chosen, offsets, uniforms, row
                )
                row[:] = marginal.ppf(row)
        return draws.T.reshape(*shape, k)

    def cdf(self, x: Labelled) -> Floats:
        """The joint distribution function at points `x` of shape (..., k)."""
        points = as_points(x, self._names)
        columns = points.reshape(-1, len(self.corr)).T
        levels = np.column_stack(
            [X.given.cdf(c) for X, c in zip(self._marginals, columns, strict=True)]
        )
        out = np.empty(len(levels))
        _copula(read_only(self.components), read_only(self.weights), read_only(levels), out)
        out[np.isnan(levels).any(axis=1)] = np.nan
        return out.reshape(points.shape[:-1])[()]

    def _heading(self) -> str:
        return f"Mixture of {len(self.weights)} {self.method} components"

    def _table(self) -> Table:
        name = "weight" if "weight" not in self._names else "mixing weight"
        return Table(
            {name: self.weights, **dict(zip(self._names, self.components.T, strict=True))}
        )


def correlated_marginals(
    marginals: Marginals,
    corr: ArrayLike,
    *,
    method: str = "pseudo-simple",
    maxiter: int = 500,
    max_nodes: int = 10**8,
    max_variables: int = MOST_VARIABLES,
) -> CorrelatedMarginals:
    """A random vector with the given marginals and exactly the given correlations.

    It is a mixture. In each component the variables fall into independent blocks; within
    a block they are quantiles of one uniform variable U, or of 1 - U.

    Parameters
    ----------
    marginals : sequence of k distributions
        Univariate, discrete or continuous, with finite variances. A dict or a Series is
        read by the labels of `corr`.
    corr : array_like, shape (k, k), or float
        Pearson correlations. A number stands for all pairs.
    method : {"pseudo-simple", "quasi-simple", "simple"}, optional
        Simple components have one block. Quasi-simple ones do not use 1 - U, and reach
        no negative correlation. Pseudo-simple ones include both.
    maxiter : int, optional
        The most rounds of column generation.
    max_nodes : int, optional
        The most nodes in an exhaustive search for a component.
    max_variables : int, optional
        With more variables, only a decomposition into few components is looked for. The
        full search takes a time that grows with about the sixth power of their number.

    Returns
    -------
    distribution
        With ``rvs``, ``cdf``, ``mean``, ``cov``, and the ``weights`` of its ``components``.
        A component is a row of labels: h for the quantile of the h-th uniform variable,
        -h for that of its complement. There is no ``pdf``: the law is singular.

    Raises
    ------
    ValueError
        If a pair is out of its bounds, if no decomposition exists, or if none was
        found within the limits. The message says which.

    References
    ----------
    .. [1] E. Tiit, "Random vectors with given arbitrary marginals and given correlation
           matrix", Tartu (received 1985).

    Examples
    --------
    >>> from scipy_ext import stats
    >>> dist = stats.correlated_marginals([stats.uniform(), stats.uniform()], 0.3)
    >>> dist.weights, dist.components.tolist()
    (array([0.7, 0.3]), [[1, 2], [1, 1]])
    >>> dist.rvs(1000, random_state=1).shape
    (1000, 2)
    """
    check_choice(method, "method", METHODS)
    limits = as_count(maxiter, "maxiter"), min(as_count(max_nodes, "max_nodes"), 2**62)
    most = as_count(max_variables, "max_variables")
    variables, target, low, high, names = read_problem(marginals, corr)
    weights, components = decompose(target, low, high, method, *limits, most)
    return CorrelatedMarginals(weights, components, target, method, variables, names)


def read_problem(
    marginals: Any, corr: Any
) -> tuple[list[Marginal], FloatArray, FloatArray, FloatArray, list[Any]]:
    """The marginals, the correlation matrix, the bounds that it must respect, and labels."""
    corr = square_by_label(corr, "corr")
    if names := entry_labels(corr) if is_frame(corr) else None:
        marginals = by_label(marginals, names, "marginals")
    variables, target = as_marginals(marginals), as_float_array(corr, "corr")
    k = len(variables)
    names = names or entry_labels(marginals) or list(range(k))
    if target.ndim == 0:
        target = np.where(np.eye(k), 1.0, target)
    if target.shape != (k, k) or not k:
        raise ValueError(f"`corr` must be {k} x {k} for {k} marginals, not {target.shape}.")
    if not (abs(np.diag(target) - 1) <= TOLERANCE).all():
        raise ValueError("`corr` must be a correlation matrix, with ones on its diagonal.")
    low, high = extreme_correlations(variables)
    for i, j in np.argwhere(
        np.triu((target < low - TOLERANCE) | (target > high + TOLERANCE), 1)
    ):
        raise ValueError(
            f"The correlation {target[i, j]} of the pair ({names[i]!r}, {names[j]!r}) is out "
            f"of bounds: these marginals allow {low[i, j]:.12g} to {high[i, j]:.12g}."
        )
    target = as_covariance(target, "corr")
    return variables, np.where(np.eye(k), 1.0, np.clip(target, low, high)), low, high, names


@kernel
def _choose(
    limits: FloatArray, counts: Any, uniforms: FloatArray, chosen: Any, offsets: Any
) -> Any:
    """Pick components by bisection without branches, and number their blocks."""
    total = np.uint64(0)
    for draw in range(len(chosen)):
        low, span = 0, len(limits)
        while span > 1:
            half = span >> 1
            low += half * int(limits[np.uint64(low + half - 1)] <= uniforms[draw])
            span -= half
        chosen[draw], offsets[draw] = low, total
        total += counts[np.uint64(low)]
    return total


@kernel
def _couple(
    blocks: Any,
    signs: FloatArray,
    chosen: Any,
    offsets: Any,
    uniforms: FloatArray,
    out: FloatArray,
) -> None:
    """One variable's U or 1 - U in each draw. A 0 would give an infinite quantile."""
    for draw in range(len(chosen)):
        uniform = max(uniforms[offsets[draw] + blocks[chosen[draw]]], 2.0**-53)
        out[draw] = 0.5 + signs[chosen[draw]] * (uniform - 0.5)


@kernel
def _copula(
    components: IntArray, weights: FloatArray, levels: FloatArray, out: FloatArray
) -> None:
    k = levels.shape[1]
    least = np.ones(2 * k + 1)
    for point in range(len(levels)):
        total = 0.0
        for component in range(len(weights)):
            blocks = 0
            for i in range(k):
                label = components[component, i]
                least[k + label] = min(least[k + label], levels[point, i])
                blocks = max(blocks, label)
            product = weights[component]
            for block in range(1, blocks + 1):
                rising, falling = least[k + block], least[k - block]
                product *= max(min(rising, falling) - (1 - max(rising, falling)), 0.0)
                least[k + block] = least[k - block] = 1.0
            total += product
        out[point] = min(total, 1.0)
