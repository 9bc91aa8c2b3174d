"""Matrix derivatives of any order, and Taylor expansions in Kronecker powers."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scipy_ext._lib.arguments import as_count, as_fraction, check_choice, check_size
from scipy_ext._lib.containers import collected
from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.labels import axis_labels, in_order_of
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import FloatArray, Floats, Labelled
from scipy_ext.linalg._differences import partial_derivatives, smooth_steps
from scipy_ext.linalg._kronecker import unvech, vech


@dataclass(frozen=True, repr=False, eq=False)
class MatrixDerivative(Result):
    """The result of `matrix_derivative`."""

    df: FloatArray
    error: FloatArray
    success: bool

    def _heading(self) -> str:
        return f"Derivative of shape {self.df.shape}{'' if self.success else ', inaccurate'}"

    def _table(self) -> Table:
        entries = [str(list(index)) for index in np.ndindex(self.df.shape)]
        return Table({"df": self.df.ravel(), "error": self.error.ravel()}, entries)


@dataclass(frozen=True, repr=False, eq=False)
class TaylorExpansion(Result):
    """The result of `taylor_expansion`. Call it at a point, or at a stack of points."""

    center: FloatArray
    coefficients: tuple[FloatArray, ...]
    errors: tuple[FloatArray, ...]
    symmetric: bool
    success: bool
    _axes: list[Sequence[Any]]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_axes": []} | state)

    def __call__(self, x: Labelled) -> Floats:
        points, shape = as_float_array(in_order_of(x, self._axes, "x"), "x"), self.center.shape
        stack = points.shape[: points.ndim - len(shape)]
        if stack + shape != points.shape:
            raise ValueError(f"The shape of `x` must end in {shape}, but is {points.shape}.")
        if self.symmetric:
            _check_symmetric(points)
        steps = _coordinates(points - self.center, len(shape), self.symmetric)
        steps = steps.reshape(-1, steps.shape[-1])
        total: FloatArray = self.coefficients[-1].reshape(1, -1)
        for coefficient in self.coefficients[-2::-1]:  # Horner's rule
            total = total.reshape(len(total), coefficient.size, steps.shape[1])
            total = coefficient.ravel() + (total @ steps[:, :, None])[..., 0]
        total = total + np.zeros((len(steps), 1))
        return total.reshape(stack + self.coefficients[0].shape[:-1])[()]

    def _heading(self) -> str:
        return f"Taylor expansion{'' if self.success else ', inaccurate'}"

    def _table(self) -> Table:
        return Table(
            {
                "order": range(len(self.coefficients)),
                "largest coefficient": [abs(c).max() for c in self.coefficients],
                "largest error": [error.max() for error in self.errors],
            }
        )


def matrix_derivative(
    f: Callable[[Any], ArrayLike],
    x: ArrayLike,
    order: int = 1,
    *,
    symmetric: bool = False,
    layout: str = "kronecker",
    initial_step: ArrayLike | None = None,
    rtol: float = 1e-6,
    max_size: float = 1e6,
) -> MatrixDerivative:
    """Differentiate a scalar, vector or matrix function of a scalar, vector or matrix.

    Parameters
    ----------
    f : callable
        Takes one array shaped like `x`; it need not be vectorised. Outside its domain
        it may give NaN or raise `ValueError`, `ArithmeticError` or `LinAlgError`.
    x : array_like
        The point, of shape (m, n). A vector counts as one column.
    order : int, optional
        The order k of the derivative.
    symmetric : bool, optional
        Differentiate with respect to the vector ``vech(x)``. `f` then sees symmetric
        matrices only.
    layout : {"kronecker", "jacobian"}, optional
        For a value Y of shape (s, t), ``"kronecker"`` is MacRae's Y ⊗ d/dX applied k
        times, of shape (s m**k, t n**k), or a vector if neither Y nor X is a matrix.
        ``"jacobian"`` is d vec Y / d (vec X)', of shape (s t, (m n)**k).
    initial_step : array_like, optional
        The longest step in each entry, by default ``max(abs(x), 1)``. Steps shorten as
        needed. Give it if `f` varies only over much longer distances.
    rtol : float, optional
        The largest acceptable error, relative to the largest derivative or, if that
        is more, to the change in `f` over the steps.
    max_size : float, optional
        The most entries in the result, and the most calls of `f` at one step length.

    Returns
    -------
    result
        With the derivative ``df``, an estimate ``error`` for each entry, and ``success``.

    Warns
    -----
    RuntimeWarning
        If `rtol` is not met, as where `f` is not smooth.

    Examples
    --------
    The derivative of log det X is the transposed inverse.

    >>> import numpy as np
    >>> from scipy_ext import linalg
    >>> x = [[2, 1], [3, 4]]
    >>> linalg.matrix_derivative(lambda x: np.log(np.linalg.det(x)), x).df
    array([[ 0.8, -0.6],
           [-0.2,  0.4]])
    """
    order = as_count(order, "order")
    check_choice(layout, "layout", ("kronecker", "jacobian"))
    problem = _VectorFunction(f, x, order, symmetric, initial_step, rtol, max_size)
    df, error, success = problem.derivatives(order)
    s, t = (*problem.value.shape, 1, 1)[:2]
    m, n = (len(problem.point), 1) if symmetric else (*problem.x.shape, 1, 1)[:2]
    is_matrix = problem.value.ndim == 2 or (problem.x.ndim == 2 and not symmetric)

    def arrange(entries: FloatArray) -> FloatArray:
        if layout == "jacobian":
            return entries.reshape(s, t, -1).swapaxes(0, 1).reshape(s * t, -1)
        axes = [*range(0, 2 * order + 1, 2), *range(1, 2 * order + 2, 2)]
        blocks = entries.reshape(s, t, *(n, m) * order)
        blocks = blocks.transpose([axis ^ 1 if axis > 1 else axis for axis in axes])
        return blocks.reshape(s * m**order, -1) if is_matrix else blocks.ravel()

    return MatrixDerivative(arrange(df), arrange(error), success)


def taylor_expansion(
    f: Callable[[Any], ArrayLike],
    x: ArrayLike,
    order: int = 2,
    *,
    symmetric: bool = False,
    initial_step: ArrayLike | None = None,
    rtol: float = 1e-6,
    max_size: float = 1e6,
) -> TaylorExpansion:
    """The Taylor polynomial of a scalar, vector or matrix function about `x`.

    Parameters
    ----------
    f, x, symmetric, initial_step, rtol, max_size
        As in `matrix_derivative`.
    order : int, optional
        The degree of the polynomial.

    Returns
    -------
    callable
        Its value at z is the sum of ``coefficients[k] @ kron_power(vec(z - center), k)``,
        with `vech` for `vec` if `symmetric`. It also has ``errors``, estimates for the
        coefficients, and ``success``.

    Warns
    -----
    RuntimeWarning
        If `rtol` is not met, as where `f` is not smooth.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy_ext import linalg
    >>> inverse = linalg.taylor_expansion(np.linalg.inv, np.eye(2), 2, symmetric=True)
    >>> inverse([[1.0, 0.1], [0.1, 1.0]])
    array([[ 1.01, -0.1 ],
           [-0.1 ,  1.01]])
    """
    order = as_count(order, "order", 0)
    problem = _VectorFunction(f, x, order, symmetric, initial_step, rtol, max_size)
    coefficients = [problem.value[..., None]]
    errors, success = [np.zeros_like(coefficients[0])], True
    for k in range(1, order + 1):
        df, error, accurate = problem.derivatives(k)
        coefficients.append(df.reshape(*problem.value.shape, -1) / math.factorial(k))
        errors.append(error.reshape(*problem.value.shape, -1) / math.factorial(k))
        success &= accurate
    return TaylorExpansion(
        problem.x, tuple(coefficients), tuple(errors), symmetric, success, problem.axes
    )


class _VectorFunction:
    """A user's function, as a vector function of the free entries of its argument."""

    def __init__(
        self,
        f: Callable[[Any], ArrayLike],
        x: ArrayLike,
        order: int,
        symmetric: bool,
        initial_step: ArrayLike | None,
        rtol: float,
        max_size: float,
    ) -> None:
        self.f, self.symmetric, self.rtol = f, symmetric, as_fraction(rtol, "rtol")
        self.x = _finite_matrix(x := collected(x), "x")
        self.axes = axis_labels(x, self.x.shape)
        if symmetric:
            _check_symmetric(self.x)
        self.value = _finite_matrix(f(self.x.copy()[()]), "f(x)")
        self.point = _coordinates(self.x, self.x.ndim, symmetric)
        size = len(self.point)
        check_size(self.value.size * size**order, "entries", max_size, "max_size")
        calls = math.comb(2 * size + order - 1, order)
        check_size(calls, "calls of `f` at each step length", max_size, "max_size")
        steps = np.maximum(abs(self.x), 1.0)
        if initial_step is not None:
            initial_step = in_order_of(initial_step, self.axes, "initial_step")
            steps = np.broadcast_to(_finite_matrix(initial_step, "initial_step"), self.x.shape)
            if not (steps > 0).all():
                raise ValueError("`initial_step` must be positive.")
        with np.errstate(all="ignore"):
            steps = _coordinates(steps, self.x.ndim, symmetric)
            self.steps = smooth_steps(self.evaluate, self.point, steps)

    def evaluate(self, point: FloatArray) -> FloatArray:
        x = unvech(point) if self.symmetric else point.reshape(self.x.shape, order="F").copy()
        try:
            value = self.f(x[()])
        except (ValueError, ArithmeticError):  # LinAlgError is a ValueError
            return np.full(self.value.size, np.nan)
        if np.iscomplexobj(value):  # as from `logm` or `sqrtm` beyond the domain
            value = np.where(np.imag(value) == 0, np.real(value), np.nan)
        return as_float_array(value, "f(x)").flatten()

    def derivatives(self, order: int) -> tuple[FloatArray, FloatArray, bool]:
        with np.errstate(all="ignore"):
            df, error, size = partial_derivatives(self.evaluate, self.point, order, self.steps)
        success = bool((error <= self.rtol * size).all() or not size.any())
        if not success:
            warnings.warn(
                f"The derivative of order {order} misses `rtol`: its estimated error is "
                f"{error.max():.2g}. Check that `f` is smooth at `x`, or set `initial_step`.",
                RuntimeWarning,
                stacklevel=3,
            )
        return df, error, success


def _coordinates(x: FloatArray, ndim: int, symmetric: bool) -> FloatArray:
    """The free entries in the last `ndim` axes."""
    if symmetric:
        return vech(x)
    return (x.mT if ndim == 2 else x).reshape(*x.shape[: x.ndim - ndim], -1)


def _finite_matrix(values: Any, name: str) -> FloatArray:
    array = as_float_array(values, name, copy=True)
    if array.ndim > 2 or not array.size or not np.isfinite(array).all():
        raise ValueError(f"`{name}` must be a finite scalar, vector or matrix.")
    return array


def _check_symmetric(x: FloatArray) -> None:
    is_square = x.ndim >= 2 and x.shape[-1] == x.shape[-2]
    if not is_square or (abs(x - x.mT) > 1e-12 * abs(x).max()).any():
        raise ValueError("`x` must be a symmetric matrix, since `symmetric` is true.")
