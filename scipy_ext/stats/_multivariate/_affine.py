"""The coordinates of elliptical likelihoods: steps that are affine maps of the residuals.

With ``y = c + A @ z`` and A lower triangular, a mean log-likelihood is a constant plus
``log det A - mean(g(|y|**2))``. A *matrix* is ``[c, A]``, and a *step* has its shape: it
takes y to ``y + step @ [1, y]``. So the equations are well scaled wherever a search has got to.
The residuals of the observations are the columns of `y`.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import linalg

from scipy_ext._lib.types import FloatArray

_ENTRIES_AT_ONCE = 2**16


def lift(y: FloatArray) -> FloatArray:
    lifted = np.empty((len(y) + 1, y.shape[1]))
    lifted[0], lifted[1:] = 1.0, y
    return lifted


def apply(step: FloatArray, matrix: FloatArray) -> FloatArray:
    moved = matrix + step[:, 1:] @ matrix
    moved[:, 0] += step[:, 0]
    return moved


def placement(matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The centre and the factor with ``z = centre + factor @ y``."""
    factor = linalg.solve_triangular(matrix[:, 1:], np.eye(len(matrix)), lower=True)
    return -factor @ matrix[:, 0], factor


def moments(y: FloatArray, sizes: FloatArray) -> FloatArray:
    """The sum of the outer squares of ``[1, y]``, weighted by `sizes`."""
    if not (kept := abs(sizes) > 1e-20 * abs(sizes).max()).all():
        y, sizes = y.compress(kept, axis=1), sizes[kept]
    return ((lifted := lift(y)) * sizes) @ lifted.T


class Steps:
    """The entries of a step that are `free`: all of a triangle, and those of c if it moves."""

    def __init__(self, dim: int, moves: bool = True) -> None:
        rows, columns = np.tril_indices(dim, 1, dim + 1)
        self.free = rows, columns = rows[columns >= 1 - moves], columns[columns >= 1 - moves]
        self.identity = np.eye(dim, dim + 1, 1)
        self._same_row = rows[:, None] == rows
        self._pairs = np.ix_(columns, columns)

    def of(self, entries: FloatArray) -> FloatArray:
        step = np.zeros_like(self.identity)
        step[self.free] = entries
        return step

    def growths(self, y: FloatArray) -> Iterator[tuple[slice, FloatArray]]:
        """The gradient of ``|y|**2 / 2`` in a column for each observation, a part at a time."""
        rows, columns = self.free
        for first in range(0, y.shape[1], count := max(_ENTRIES_AT_ONCE // len(rows), 256)):
            lifted = lift(y[:, first : first + count])
            yield slice(first, first + count), lifted[rows + 1] * lifted[columns]

    def information(self, pulled: FloatArray, y: FloatArray, bends: FloatArray) -> FloatArray:
        """Minus the Hessian. The gradient is ``identity - pulled[1:]``.

        `pulled` is `moments` weighted by ``2 g'``, and `bends` is ``4 g''`` at `y`; both are
        multiplied by the observations' shares.
        """
        information = self._same_row * pulled[self._pairs]
        information[np.diag_indices(len(information))] += self.identity[self.free]
        for part, growths in self.growths(y):
            information += (growths * bends[part]) @ growths.T
        return information

    def jacobian(self, factor: FloatArray) -> FloatArray:
        """Of `flatten` of loc and ``shape = factor @ factor.T``, in the free entries."""
        (rows, columns), (i, j) = self.free, np.triu_indices(len(factor))
        left, right = factor[:, rows], factor[:, columns - 1] * (columns > 0)
        return -np.vstack([left * (columns == 0), left[i] * right[j] + left[j] * right[i]])


def flatten(loc: FloatArray, shape: FloatArray) -> FloatArray:
    """The location, and then the upper triangle of the shape by rows."""
    return np.append(loc, shape[np.triu_indices(len(loc))])


def unflatten(entries: FloatArray, dim: int) -> tuple[FloatArray, FloatArray]:
    shape, upper = np.empty((dim, dim)), np.triu_indices(dim)
    shape[upper] = shape.T[upper] = entries[dim:]
    return entries[:dim], shape


def entry_names(
    columns: Sequence[Any], vector: str = "loc", matrix: str = "shape"
) -> list[str]:
    """Labels for the entries of `flatten`."""
    pairs = itertools.combinations_with_replacement(columns, 2)
    return [f"{vector}[{name}]" for name in columns] + [f"{matrix}[{a}, {b}]" for a, b in pairs]
