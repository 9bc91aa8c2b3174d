"""Piecewise polynomial tables that fill themselves in, one panel at a time.

A table is an array with a row of coefficients for each panel, NaN until the panel is
first used. A new table is therefore nearly free, and a value does not depend on what
was asked before. A panel whose polynomial fails its check is marked with inf, and the
function itself answers there, as it does outside the grid.

Threads may share a table without a lock: all write the same numbers, and a row that is
half written still holds a NaN.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.intrinsics import (
    fma,
    four_row_polynomials,
    from_bits,
    polynomial,
    select,
    to_bits,
)
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.types import FloatArray, IntArray

TERMS = 8
_BATCH = 256
# Chebyshev points, rounded so that the arguments of the function are exact.
_NODES = np.round(1024 * np.polynomial.chebyshev.chebpts1(TERMS)) / 1024


class Grid(NamedTuple):
    """Panels of equal width within each octave of ``x + offset``; see `make_grid`."""

    offset: float
    shift: int
    first_key: int
    first_row: int
    end_row: int
    tolerance: float
    least_size: float


def make_grid(
    low: float,
    high: float,
    per_octave: int,
    tolerance: float,
    *,
    offset: float = 0.0,
    least_size: float = 0.0,
    after: Grid | None = None,
) -> Grid:
    """Lay panels over ``low <= x < high``.

    ``low + offset``, ``high + offset`` and `per_octave` are powers of two. `tolerance`
    is the error a panel may have, relative to its values or to `least_size` if that is larger.
    A grid `after` another shares its table.
    """
    shift = 53 - per_octave.bit_length()
    first, end = (int(np.float64(x + offset).view(np.int64)) >> shift for x in (low, high))
    row = after.end_row if after else 0
    return Grid(offset, shift, first, row, row + end - first, tolerance, least_size)


@compiled
def new_table(rows: int) -> FloatArray:
    """An unfilled table. One with no rows stands for "always call the function"."""
    return np.full((rows, TERMS), np.nan)


NO_TABLE = new_table(0)


@inline
def _locate(grid: Grid, x: float) -> tuple[int, float, float]:
    """The row of x's panel, which may be off the grid; its centre; its half width."""
    key = to_bits(x + grid.offset) >> grid.shift
    edge = key << grid.shift
    centre = from_bits(edge | (1 << (grid.shift - 1)))
    row = key - grid.first_key + grid.first_row
    return row, centre - grid.offset, centre - from_bits(edge)


@inline
def _evaluate(table: FloatArray, row: int, step: float) -> float:
    i = np.uint64(row)  # unsigned: spares the test for a negative index
    low = table[i, 1], table[i, 2], table[i, 3], table[i, 4]
    high = table[i, 5], table[i, 6], table[i, 7]
    return fma(step, polynomial(step, low + high), table[i, 0])


@inline
def peek(table: FloatArray, grid: Grid, x: float) -> float:
    """The tabulated value, or one that is not finite. No branch; `table` has rows."""
    row, centre, _ = _locate(grid, x)
    inside = (row >= grid.first_row) & (row < grid.end_row)
    return _evaluate(table, select(inside, row, 0), select(inside, x - centre, math.nan))


@inline
def _peek_all(
    table: FloatArray, grid: Grid, x: FloatArray, rows: IntArray, out: FloatArray
) -> int:
    """`peek` at each x, with room in `rows`; gives the number of values that are not finite.

    Each stage has a loop of its own, so that it vectorises.
    """
    low = from_bits(grid.first_key << grid.shift) - grid.offset
    end = from_bits((grid.first_key + grid.end_row - grid.first_row) << grid.shift)
    for i in range(len(x)):
        row, centre, _ = _locate(grid, x[i])
        inside = (x[i] >= low) & (x[i] + grid.offset < end)
        rows[i], out[i] = select(inside, row, 0), select(inside, x[i] - centre, math.nan)
    for i in range(len(x) // 4):
        four_row_polynomials(table, rows, out, 4 * i)
    for i in range(len(x) & -4, len(x)):
        out[i] = _evaluate(table, rows[i], out[i])
    missing = 0
    for i in range(len(x)):
        missing += not abs(out[i]) < math.inf
    return missing


@compiled
def tabulated_all(
    formula: Callable[[float, float, FloatArray], float],
    parameter: float,
    x: FloatArray,
    table: FloatArray,
    grid: Grid,
    out: FloatArray,
) -> None:
    """``formula(parameter, x, table)`` for each x, where that is `tabulated` on `grid`."""
    rows = np.empty(_BATCH, dtype=np.int64)
    for first in range(0, len(x), _BATCH):
        points, values = x[first : first + _BATCH], out[first : first + _BATCH]
        if _peek_all(table, grid, points, rows, values):
            for i in range(len(points)):
                if not abs(values[i]) < math.inf:
                    values[i] = formula(parameter, points[i], table)


@inline
def tabulated(
    function: Callable[[float, Any], float],
    x: float,
    parameters: Any,
    table: FloatArray,
    grid: Grid,
) -> float:
    """``function(x, parameters)``, from the table where it can serve."""
    value = peek(table, grid, x) if len(table) else math.nan
    if abs(value) < math.inf:
        return value
    return _missing_value(function, x, parameters, table, grid)


@compiled
def _missing_value(
    function: Callable[[float, Any], float],
    x: float,
    parameters: Any,
    table: FloatArray,
    grid: Grid,
) -> float:
    row, centre, half_width = _locate(grid, x)
    if len(table) and grid.first_row <= row < grid.end_row and table[row, 0] != math.inf:
        panel = _fit_panel(function, parameters, centre, half_width, grid)
        for term in range(TERMS):
            table[row, term] = panel[0, term]
        if panel[0, 0] != math.inf:
            return _evaluate(panel, 0, x - centre)
    return function(x, parameters)


@compiled
def _fit_panel(
    function: Callable[[float, Any], float],
    parameters: Any,
    centre: float,
    half_width: float,
    grid: Grid,
) -> FloatArray:
    """Interpolate in powers of ``x - centre``, by Newton's divided differences."""
    panel = np.empty((1, TERMS))
    terms = panel[0]
    for i in range(TERMS):
        terms[i] = function(centre + half_width * _NODES[i], parameters)
    for order in range(1, TERMS):
        for i in range(TERMS - 1, order - 1, -1):
            span = half_width * (_NODES[i] - _NODES[i - order])
            terms[i] = (terms[i] - terms[i - 1]) / span
    for order in range(TERMS - 2, -1, -1):
        for i in range(order, TERMS - 1):
            terms[i] -= half_width * _NODES[order] * terms[i + 1]
    # The error of such an interpolant peaks at the ends and in the middle.
    for side in range(-1, 2):
        exact = function(centre + side * half_width, parameters)
        error = abs(_evaluate(panel, 0, side * half_width) - exact)
        if not error < grid.tolerance * max(abs(exact), grid.least_size):
            terms[0] = math.inf
    return panel
