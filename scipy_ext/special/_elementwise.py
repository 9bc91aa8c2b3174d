"""Broadcasting and table caching for a function of an order and an argument."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from scipy_ext._lib.inputs import REAL_SCALARS, as_float_array, read_only
from scipy_ext._lib.jit import inline, kernel_for, named_after
from scipy_ext._lib.labels import aligned, with_labels
from scipy_ext._lib.lasting_tables import find_table, new_directory, table_at
from scipy_ext._lib.tables import NO_TABLE, Grid, new_table, tabulated_all
from scipy_ext._lib.types import FloatArray

Formula = Callable[[float, float, FloatArray], float]

_CACHED_ORDERS = 32
# From this many points on, it pays to sort an array of a few orders by order.
_SORTED_FROM = 20_000


class Elementwise:
    """Apply ``formula(order, x, table)``, keeping a table for each recent order.

    If the formula is just the table on some `grid`, arrays try that first, which is quicker.
    """

    def __init__(
        self, formula: Formula, table_rows: int, argument: str = "x", grid: Grid | None = None
    ) -> None:
        @kernel_for(formula)
        def at_point(order: float, x: float, table: FloatArray) -> float:
            return formula(order, x, table)

        @kernel_for(formula)
        def at_points(order: float, x: FloatArray, table: FloatArray, out: FloatArray) -> None:
            for i in range(len(x)):
                out[i] = formula(order, x[i], table)

        @kernel_for(formula)
        def from_grid(
            grid: Grid, order: float, x: FloatArray, table: FloatArray, out: FloatArray
        ) -> None:
            tabulated_all(formula, order, x, table, grid, out)

        @kernel_for(formula)
        def at_pairs(
            order: FloatArray, x: FloatArray, table: FloatArray, out: FloatArray
        ) -> None:
            for i in range(len(x)):
                out[i] = formula(order[i], x[i], table)

        def in_users_code(order: float, x: float) -> float:
            address = find_table(new_directory(), order, table_rows)
            return formula(order, x, table_at(address, table_rows))

        self._formula, self._argument = formula, argument
        self._in_users_code = inline(named_after(in_users_code, formula))
        self._at_point, self._at_pairs = at_point, at_pairs
        self._at_points = functools.partial(from_grid, grid) if grid else at_points
        self.table = functools.lru_cache(_CACHED_ORDERS)(lambda _: new_table(table_rows))

    def __call__(self, order: Any, x: Any) -> Any:
        if isinstance(order, REAL_SCALARS) and isinstance(x, REAL_SCALARS):
            return np.float64(self._at_point(float(order), float(x), self.table(order)))
        if isinstance(order, REAL_SCALARS) and type(x) is np.ndarray and x.dtype == np.float64:
            out: FloatArray = np.empty(x.shape)
            self._at_points(float(order), read_only(x).ravel(), self.table(order), out.ravel())
            return out[()]
        order, x = aligned(**{"j": order, self._argument: x})
        orders, points = as_float_array(order, "j"), as_float_array(x, self._argument)
        out = np.empty(np.broadcast_shapes(orders.shape, points.shape))
        if orders.size == 1:
            single = orders.item()
            self._at_points(single, read_only(points).ravel(), self.table(single), out.ravel())
        elif out.size >= _SORTED_FROM and len(distinct := np.unique(orders)) <= 8:
            out.fill(np.nan)
            for single in distinct:
                chosen = np.broadcast_to(orders == single, out.shape)
                out[chosen] = self(single, np.broadcast_to(points, out.shape)[chosen])
        else:
            orders, points = (np.broadcast_to(a, out.shape).flatten() for a in (orders, points))
            self._at_pairs(orders, points, NO_TABLE, out.ravel())
        return with_labels(out, x, order)

    def for_numba(self, order_type: Any, x_type: Any) -> Callable[[Any, Any], Any]:
        """The version for users' compiled code, which keeps tables of its own."""
        at_point = self._in_users_code

        def for_scalars(j: Any, x: Any) -> Any:
            return at_point(np.float64(j), np.float64(x))

        def for_arrays_without_axes(j: Any, x: Any) -> Any:
            return at_point(np.float64(np.asarray(j).item()), np.float64(np.asarray(x).item()))

        def for_arrays(j: Any, x: Any) -> Any:
            orders, points = np.broadcast_arrays(
                np.asarray(j, np.float64), np.asarray(x, np.float64)
            )
            out = np.empty(points.shape)
            for i in np.ndindex(out.shape):
                out[i] = at_point(float(orders[i]), float(points[i]))
            return out

        kinds, version = (order_type, x_type), for_scalars
        if any(isinstance(kind, types.Array) for kind in kinds):
            has_axes = any(getattr(kind, "ndim", 0) for kind in kinds)
            version = for_arrays if has_axes else for_arrays_without_axes
        return named_after(version, self._formula)
