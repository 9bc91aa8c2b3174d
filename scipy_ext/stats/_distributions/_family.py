"""From a family's formulas to compiled loops that give them SciPy's conventions.

A family reduces its shapes once to a named tuple of float *constants*, which starts with
``low`` and ``high``, the ends of the support. Its formulas see one standardised argument
inside the support (a whole number, if discrete; for quantiles, 0 < q < 1). Everything
else is done here: loc and scale, NaN, the values outside, arrays of shapes.

A formula is ``f(x, c, table)``, or a pair of stages ``(f, g)`` with
``g(x, f's value, c, table)``. Each stage has a loop of its own, so one without branches
vectorises even if the other looks up a table or searches.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from scipy_ext._lib.intrinsics import select, tuple_from_row
from scipy_ext._lib.jit import inline, kernel_for
from scipy_ext._lib.tables import new_table
from scipy_ext._lib.types import FloatArray

Stage: TypeAlias = Callable[..., float]
Formula: TypeAlias = Stage | tuple[Stage, Stage]
Loop: TypeAlias = Callable[[FloatArray, float, float, FloatArray, FloatArray], None]

_DENSITY, _LOG_DENSITY, _TAIL, _QUANTILE, _UPPER_QUANTILE = range(5)
# Each method's kind, and its values below and above the support.
_METHODS = {
    "pdf": (_DENSITY, 0.0, 0.0),
    "logpdf": (_LOG_DENSITY, -math.inf, -math.inf),
    "pmf": (_DENSITY, 0.0, 0.0),
    "logpmf": (_LOG_DENSITY, -math.inf, -math.inf),
    "hazard": (_DENSITY, 0.0, math.nan),
    "cdf": (_TAIL, 0.0, 1.0),
    "logcdf": (_TAIL, -math.inf, 0.0),
    "sf": (_TAIL, 1.0, 0.0),
    "logsf": (_TAIL, 0.0, -math.inf),
    "ppf": (_QUANTILE, math.nan, math.nan),
    "isf": (_UPPER_QUANTILE, math.nan, math.nan),
    "rvs": (_QUANTILE, math.nan, math.nan),
}
_BLOCK = 512
_SHAPE_ROWS_AT_ONCE = 4096
CACHED_SHAPES = 64


class Prepared(NamedTuple):
    """One distribution of a family: its constants, as an array of one row, and table."""

    constants: FloatArray
    table: FloatArray


class CompiledFamily:
    """The compiled methods of a family and of its special cases.

    ``reduce(shapes)`` is compiled, and gives the `constants` tuple for an array of valid
    shapes. `formulas` are named after SciPy's methods. Variates come from the formula
    ``rvs`` of a uniform number, which defaults to ``ppf``, or from a `sampler`: how many
    uniform numbers a variate takes, and ``f(uniforms, column, c)``.
    """

    def __init__(
        self,
        constants: Any,
        reduce: Callable[[FloatArray], Any],
        *,
        table_rows: int = 0,
        sampler: tuple[int, Stage] | None = None,
        **formulas: Formula,
    ) -> None:
        self._constants, self._table_rows = constants, table_rows
        self._reduce_rows = _reducer(reduce, len(constants._fields))
        discrete = "pmf" in formulas
        self.loops = {
            method: _loop(method, formula, constants, discrete)
            for method, formula in formulas.items()
        }
        self.loops.setdefault("rvs", self.loops["ppf"])
        self.draws = sampler[0] if sampler else 1
        if sampler:
            self.sample = _sampling_loop(sampler[1], constants)
        self.member = functools.lru_cache(CACHED_SHAPES)(self._new_member)

    def _new_member(self, *shapes: float) -> Prepared:
        constants = self._reduce_rows(np.array([shapes], dtype=float))
        return Prepared(constants, new_table(self._table_rows))

    def constants(self, *shapes: float) -> Any:
        """The named constants for one set of shapes."""
        return self._constants(*self.member(*shapes).constants[0].tolist())

    def by_row(self, size: int, shapes: list[Any]) -> Iterator[tuple[slice, FloatArray]]:
        """Slices of the flattened arrays `shapes`, with their constants; NaN gives NaN."""
        for start in range(0, size, _SHAPE_ROWS_AT_ONCE):
            part = slice(start, start + _SHAPE_ROWS_AT_ONCE)
            yield part, self._reduce_rows(np.column_stack([s.flat[part] for s in shapes]))


def _reducer(reduce: Callable[[FloatArray], Any], width: int) -> Callable[..., FloatArray]:
    @kernel_for(reduce)
    def reduce_rows(shapes: FloatArray) -> FloatArray:
        rows = np.empty((len(shapes), width))
        for row in range(len(shapes)):
            repeated, missing = row > 0, False
            for j in range(shapes.shape[1]):
                repeated = repeated and shapes[row, j] == shapes[row - 1, j]
                missing = missing or shapes[row, j] != shapes[row, j]
            if repeated or missing:
                for j in range(width):
                    rows[row, j] = rows[row - 1, j] if repeated else math.nan
            else:
                constants = reduce(shapes[row])
                for j in range(width):
                    rows[row, j] = constants[j]
        return rows

    return reduce_rows


@inline
def _unchanged(x: float, value: float, c: Any, table: FloatArray) -> float:
    return value


@inline
def _argument(kind: int, discrete: bool, x: float, c: Any) -> tuple[float, bool]:
    """What a formula is given for the standardised x, and whether its value counts."""
    if kind >= _QUANTILE:
        inside = (x > 0.0) & (x < 1.0)
        return select(inside, x, 0.5), inside
    z = np.floor(x) if discrete else x
    inside = (z >= c.low) & (z <= c.high) & (abs(z) < math.inf)
    if kind == _TAIL:
        inside &= (z < c.high) & (discrete | (z > c.low))
    elif discrete:
        inside &= z == x
    return select(inside, z, select(c.low > 0.0, c.low, 0.0)), inside


@inline
def _outside(kind: int, discrete: bool, x: float, c: Any, below: float, above: float) -> float:
    if kind >= _QUANTILE:
        first = c.low - 1.0 if discrete else c.low
        at_zero, at_one = (first, c.high) if kind == _QUANTILE else (c.high, first)
        return select(x == 0.0, at_zero, select(x == 1.0, at_one, math.nan))
    return select(x >= c.high, above, select(x == x, below, math.nan))


def _loop(method: str, formula: Formula, constants_type: Any, discrete: bool) -> Loop:
    first, second = formula if isinstance(formula, tuple) else (formula, _unchanged)
    kind, below, above = _METHODS[method]

    @kernel_for(first, second, name=method)
    def loop(
        values: FloatArray, loc: float, scale: float, constants: FloatArray, table: FloatArray
    ) -> None:
        """Work in place. The rows of `constants` share `values` equally among them."""
        run = len(values) // len(constants)
        work = np.empty((2, min(run, _BLOCK)))
        shift, divisor = (0.0, 1.0) if kind >= _QUANTILE else (loc, scale)
        log_scale = math.log(scale) if kind == _LOG_DENSITY else 0.0
        for row in range(len(constants)):
            c = tuple_from_row(constants_type, constants, row)
            if c.low != c.low:
                for i in range(row * run, (row + 1) * run):
                    values[i] = math.nan
                continue
            for start in range(row * run, (row + 1) * run, _BLOCK):
                count = min(_BLOCK, (row + 1) * run - start)
                for i in range(count):
                    at = np.uint64(start + i)  # unsigned: no test for a negative index
                    x = values[at] = (values[at] - shift) / divisor
                    work[0, i] = _argument(kind, discrete, x, c)[0]
                for i in range(count):
                    work[1, i] = first(work[0, i], c, table)
                for i in range(count):
                    at = np.uint64(start + i)
                    value = select(
                        _argument(kind, discrete, values[at], c)[1],
                        second(work[0, i], work[1, i], c, table),
                        _outside(kind, discrete, values[at], c, below, above),
                    )
                    if kind >= _QUANTILE:
                        value = value * scale + loc
                    values[at] = value / scale if kind == _DENSITY else value - log_scale

    return loop


def _sampling_loop(sampler: Stage, constants_type: Any) -> Callable[..., None]:
    @kernel_for(sampler)
    def sample(
        uniforms: FloatArray, out: FloatArray, loc: float, scale: float, constants: FloatArray
    ) -> None:
        run = len(out) // len(constants)
        block = np.empty((uniforms.shape[1], min(run, _BLOCK)))  # transposed, to vectorise
        for row in range(len(constants)):
            c = tuple_from_row(constants_type, constants, row)
            for start in range(row * run, (row + 1) * run, _BLOCK):
                count = min(_BLOCK, (row + 1) * run - start)
                for j in range(len(block)):
                    for i in range(count):
                        block[j, i] = uniforms[np.uint64(start + i), j]
                for i in range(count):
                    out[np.uint64(start + i)] = sampler(block, i, c) * scale + loc

    return sample
