"""What elliptical distributions share. A family supplies only the law of its radius.

A variate is ``loc + radius * factor @ direction``, where ``factor @ factor.T`` is the shape
matrix and the direction is uniform on the unit sphere.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Protocol, TypeVar

import numpy as np
from scipy import linalg

from scipy_ext._lib.arguments import as_count, check_size
from scipy_ext._lib.containers import collected, is_frame
from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.labels import are_positions, by_label, entry_labels, square_by_label
from scipy_ext._lib.matrices import as_covariance, as_points, cholesky_factor
from scipy_ext._lib.protocols import FrozenDistribution
from scipy_ext._lib.scipy_compat import check_random_state
from scipy_ext._lib.types import FloatArray, Floats, Labelled, RandomSource, Seed, Size

# Only a single draw in one dimension is a scalar, and the others should need no cast.
Draws = FloatArray | Any
Answer = TypeVar("Answer")


class RadialLaw(Protocol):
    """A spherical distribution, of given dimension and shape parameters."""

    def log_density(self, radius: FloatArray) -> FloatArray:
        """At points that lie at this distance from the origin."""

    def draw_radii(self, size: tuple[int, ...], rng: RandomSource) -> FloatArray: ...

    def entropy(self) -> float: ...

    def moment_ratio(self, half: int) -> float:
        """A moment of order ``2 * half``, over that of the standard normal distribution."""

    def squared_radius(self) -> FrozenDistribution[np.float64]: ...


def as_parameter(value: Any, name: str) -> float:
    number = as_float_array(value, name)
    if number.ndim or np.isnan(number):
        raise ValueError(f"`{name}` must be a single number, but is {value!r}.")
    return float(number)


def _in_order(loc: Any, shape: Any) -> tuple[Any, Any, list[Any] | None]:
    """`loc` and `shape` in the order of the labels of the first that has any, and those."""
    loc, shape = collected(loc), collected(shape)
    labels, of_shape = entry_labels(loc), entry_labels(shape)
    if labels is None or (of_shape and are_positions(labels) and set(labels) != set(of_shape)):
        labels = of_shape
    if labels is None:
        return loc, shape, None
    if is_frame(shape):
        return by_label(loc, labels, "loc"), square_by_label(shape, "shape", labels), labels
    return by_label(loc, labels, "loc"), by_label(shape, labels, "shape"), labels


def _placement(loc: Any, shape: Any) -> tuple[FloatArray, FloatArray, FloatArray]:
    """`loc`, `shape` and its Cholesky factor, with the shorthands of `multivariate_t`."""
    matrix = as_float_array(1.0 if shape is None else shape, "shape")
    if loc is None:
        loc = np.zeros(len(matrix) if matrix.ndim else 1)
    center = np.atleast_1d(as_float_array(loc, "loc", copy=True))
    if center.ndim != 1 or not center.size or not np.isfinite(center).all():
        raise ValueError("`loc` must be a vector of finite numbers.")
    if matrix.ndim < 2:
        matrix = np.diag(matrix if matrix.ndim else np.full(len(center), matrix))
    if matrix.shape != (len(center),) * 2:
        raise ValueError(
            f"`shape` must be {len(center)} by {len(center)} to match `loc`, but has shape "
            f"{matrix.shape}."
        )
    try:
        matrix = as_covariance(matrix, "shape")
        return center, matrix, cholesky_factor(matrix, "shape")
    except ValueError as error:
        raise ValueError(f"`shape` is not a positive definite matrix. {error}") from None


def radii(points: FloatArray, loc: FloatArray, factor: FloatArray) -> FloatArray:
    """The Mahalanobis distances of points whose coordinates are in the last axis."""
    with np.errstate(over="ignore", invalid="ignore"):
        offsets = points.reshape(-1, len(loc)) - loc
        y = linalg.solve_triangular(factor, offsets.T, lower=True, check_finite=False)
        radius = np.sqrt(np.einsum("ji,ji->i", y, y))
        if (extreme := ~((radius > 1e-150) & (radius < 1e150))).any():
            careful = np.hypot.reduce(abs(y[:, extreme]))
            careful[np.isnan(careful)] = np.inf
            radius[extreme] = np.where(np.isnan(offsets[extreme]).any(axis=1), np.nan, careful)
    return radius.reshape(points.shape[:-1])


def draw_spherical(law: RadialLaw, count: int, dim: int, rng: RandomSource) -> FloatArray:
    y = rng.standard_normal((count, dim))
    with np.errstate(over="ignore"):
        radius = law.draw_radii((count,), rng)
    if np.isinf(radius).any():
        raise OverflowError("The tails are so heavy that a draw exceeds the largest float.")
    y *= (radius / np.sqrt(np.einsum("ij,ij->i", y, y)))[:, None]
    return y


class _Seeded:
    def __init__(self, seed: Seed = None) -> None:
        self.random_state = seed

    @property
    def random_state(self) -> RandomSource:
        """The generator that `rvs` uses when it is given none."""
        return self._random_state

    @random_state.setter
    def random_state(self, seed: Seed) -> None:
        self._random_state = check_random_state(seed)


class FrozenElliptical(_Seeded):
    """An elliptical distribution with its parameters fixed."""

    _parameter_names: ClassVar[tuple[str, ...]]
    _law: RadialLaw

    def __init__(self, loc: Labelled | None, shape: Labelled | None, seed: Seed) -> None:
        super().__init__(seed)
        loc, shape, labels = _in_order(loc, shape)
        self.loc, self.shape, self._factor = _placement(loc, shape)
        self.dim = len(self.loc)
        self._labels: Sequence[Any] = labels or range(self.dim)
        self._log_volume = float(np.log(np.diag(self._factor)).sum())

    def __reduce__(self) -> tuple[Any, ...]:
        values = (getattr(self, name) for name in self._parameter_names)
        arguments = self.loc, self.shape, *values, self._random_state
        return type(self), arguments, {"_labels": self._labels}

    def logpdf(self, x: Labelled) -> Floats:
        """Logarithm of the density, at points whose coordinates are in the last axis.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> stats.multivariate_kotz([0, 0]).logpdf([[0, 0], [3, 4]])
        array([-1.83787707, -6.83787707])
        """
        radius = radii(as_points(x, self._labels), self.loc, self._factor)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.squeeze(self._law.log_density(radius) - self._log_volume)[()]

    def pdf(self, x: Labelled) -> Floats:
        """The density, at points whose coordinates are in the last axis.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> stats.multivariate_kotz([0, 0]).pdf([[0, 0], [3, 4]])
        array([0.15915494, 0.00107238])
        """
        with np.errstate(over="ignore"):
            return np.exp(self.logpdf(x))

    def rvs(self, size: Size | None = 1, random_state: Seed = None) -> Draws:
        """Draw points, with the coordinates last. Axes of length 1 are dropped, as in SciPy.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> stats.multivariate_kotz([0, 0]).rvs(5, random_state=0).shape
        (5, 2)
        """
        rng = self._random_state if random_state is None else check_random_state(random_state)
        lengths = () if size is None else size if np.iterable(size) else (size,)
        counts = tuple(as_count(length, "size", 0) for length in lengths)
        y = draw_spherical(self._law, math.prod(counts), self.dim, rng)
        return np.squeeze((y @ self._factor.T + self.loc).reshape(*counts, self.dim))[()]

    def entropy(self) -> float:
        """The differential entropy.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> round(stats.multivariate_kotz([0, 0]).entropy(), 6)
        3.837877
        """
        return self._law.entropy() + self._log_volume

    def mean(self) -> FloatArray:
        """The mean, which is `loc`.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> stats.multivariate_kotz([1, 2]).mean()
        array([1., 2.])
        """
        return self.loc.copy()

    def cov(self) -> FloatArray:
        """The covariance matrix, which is a multiple of `shape`.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> stats.multivariate_kotz([0, 0]).cov()
        array([[3., 0.],
               [0., 3.]])
        """
        with np.errstate(over="ignore", invalid="ignore"):
            return np.where(self.shape == 0, 0.0, self._law.moment_ratio(1) * self.shape)

    def moment(self, order: Labelled, *, max_terms: float = 1e6) -> float:
        """The mixed moment ``E[X[0]**order[0] * X[1]**order[1] * ...]``.

        It takes ``prod(order + 1)`` terms, and is refused above `max_terms`.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> round(stats.multivariate_kotz([0, 0]).moment([2, 2]), 10)
        15.0
        """
        order = by_label(order, self._labels, "order")
        if np.ndim(order) > 1 or np.size(order) != self.dim:
            raise ValueError(f"`order` must hold one power for each of {self.dim} coordinates.")
        powers = [as_count(power, "order", 0) for power in np.ravel(order).tolist()]
        check_size(math.prod(k + 1 for k in powers), "terms", max_terms, "max_terms")
        used = np.flatnonzero(powers)
        with np.errstate(over="ignore", invalid="ignore"):
            parts = _normal_moment_parts(
                self.loc[used], self.shape[np.ix_(used, used)], [powers[j] for j in used]
            )
            value = sum(
                parts[h] * self._law.moment_ratio(int(h)) for h in np.flatnonzero(parts)
            )
        if not math.isfinite(value):
            raise OverflowError(f"The terms of the moment of order {powers} overflow.")
        return float(value)

    def squared_radius(self) -> FrozenDistribution[np.float64]:
        """The frozen distribution of ``(X - loc) @ inv(shape) @ (X - loc)``.

        Its quantiles are control limits, as those of chi-square are for normal data.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> print(stats.multivariate_kotz([0, 0]).squared_radius().isf(0.01).round(4))
        44.0677
        """
        return self._law.squared_radius()


def _normal_moment_parts(mean: FloatArray, cov: FloatArray, powers: list[int]) -> FloatArray:
    """A normal distribution's mixed moment, split by the degree of its terms in `cov`."""
    sizes = [power + 1 for power in powers]
    strides = [math.prod(sizes[j + 1 :]) for j in range(len(sizes))]
    table = np.zeros((math.prod(sizes), sum(powers) // 2 + 1))
    table[0, 0] = 1.0
    for row, index in enumerate(np.ndindex(*sizes)):
        if present := [j for j, power in enumerate(index) if power]:
            i = present[0]  # Stein's identity, for one factor of coordinate i
            table[row] = mean[i] * table[row - strides[i]]
            for j in present:
                if count := index[j] - (j == i):
                    table[row, 1:] += (
                        count * cov[i, j] * table[row - strides[i] - strides[j], :-1]
                    )
    return table[-1]


def unfrozen(frozen: Callable[..., Answer], first: str = "") -> Callable[..., Answer]:
    """A method of the frozen distribution, taking the parameters after its own argument."""
    name = frozen.__name__

    def method(self: Any, *args: object, **kwds: object) -> Answer:
        own = {key: kwds.pop(key) for key in (first, "max_terms") if key in kwds}
        lead = int(bool(first) and first not in own)
        return getattr(self(*args[lead:], **kwds), name)(*args[:lead], **own)

    method.__name__ = method.__qualname__ = name
    summary, _, rest = str(inspect.getdoc(frozen)).partition("\n")
    place = f"follow `{first}`" if first else "are the arguments"
    method.__doc__ = f"{summary}\n\nThe distribution's parameters {place}.\n{rest}"
    return method


class Elliptical(_Seeded):
    """A family of elliptical distributions. A subclass freezes them in ``__call__``."""

    _frozen_type: ClassVar[type[FrozenElliptical]]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._random_state,)

    logpdf = unfrozen(FrozenElliptical.logpdf, "x")
    pdf = unfrozen(FrozenElliptical.pdf, "x")
    entropy = unfrozen(FrozenElliptical.entropy)
    mean = unfrozen(FrozenElliptical.mean)
    cov = unfrozen(FrozenElliptical.cov)
    moment = unfrozen(FrozenElliptical.moment, "order")
    squared_radius = unfrozen(FrozenElliptical.squared_radius)

    def rvs(self: Any, *args: object, **kwds: object) -> Draws:
        """Draw points. `size` and `random_state` follow the distribution's parameters.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> stats.multivariate_kotz.rvs([0, 0], size=5, random_state=0).shape
        (5, 2)
        """
        count = 2 + len(self._frozen_type._parameter_names)
        own = {key: kwds.pop(key) for key in ("size", "random_state") if key in kwds}
        return self(*args[:count], **{"seed": self._random_state} | kwds).rvs(
            *args[count:], **own
        )
