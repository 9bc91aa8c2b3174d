"""What the continuous and the discrete base share: SciPy's hooks, and a fast path.

With scalar parameters a public method goes straight to the family's compiled loop.
Anything else takes SciPy's generic route, and reaches the same loops through the hooks.
"""

from __future__ import annotations

import functools
import math
import numbers
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from scipy_ext._lib.inputs import REAL_SCALARS, as_float_array
from scipy_ext._lib.labels import check_same_rows
from scipy_ext._lib.protocols import Pointwise, Value_co
from scipy_ext._lib.scipy_compat import DEFINING_HOOKS, check_random_state
from scipy_ext._lib.tables import NO_TABLE
from scipy_ext._lib.types import Data, FloatArray, Floats, RandomSource, Seed, Size
from scipy_ext.stats._distributions._family import CACHED_SHAPES, CompiledFamily
from scipy_ext.stats._distributions._fitting import Fitting
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._parameters import Parameter

_HOME = "scipy_ext.stats"
_OURS = ("scipy_ext.", "scipy.")
_SMALLEST_UNIFORM = 2.0**-54
_SAMPLED_AT_ONCE = 8192


class Bound(NamedTuple):
    """Valid scalar parameters, as the compiled loops take them."""

    loc: float
    scale: float
    constants: FloatArray
    table: FloatArray


def public_method(name: str, summary: str) -> Pointwise[np.float64]:
    """A method such as ``cdf(x, *shapes, loc, scale)``."""

    def method(
        self: CompiledDistribution, x: object = ..., /, *args: Data, **kwds: Data
    ) -> Floats:
        if x is ...:
            # SciPy calls the argument x, k or q, depending on the method.
            if (keyword := next((k for k in "xkq" if k in kwds), None)) is None:
                raise TypeError(f"{name}() is missing its first argument.")
            x = kwds.pop(keyword)
        return self._evaluate(name, x, args, kwds)

    method.__name__ = method.__qualname__ = name
    method.__doc__ = (
        f"{summary}\n\nThe shapes, `loc` and `scale` follow the argument, as in SciPy."
    )
    return cast(Pointwise[np.float64], method)


def hook(name: str) -> Callable[..., Any]:
    """A method such as ``_cdf(x, *shapes)``; SciPy may pass the shapes by keyword."""

    def method(self: CompiledDistribution, x: Any, /, *shapes: Any, **named: Any) -> Any:
        return self._standard(name, x, self._ordered(shapes, named))

    return method


def frozen_method(name: str) -> Pointwise[Any]:
    def method(self: Any, x: object = ..., /, **kwds: Data) -> Floats:
        if kwds or x is ...:
            return getattr(self.dist, name)(x, *self.args, **self.kwds, **kwds)
        return self.dist._evaluate(name, x, self.args, self.kwds)

    method.__name__ = method.__qualname__ = name
    return cast(Pointwise[Any], method)


class Frozen(Generic[Value_co]):
    """The methods of a frozen distribution that SciPy's lacks, or would slow down."""

    dist: CompiledDistribution
    args: tuple[Any, ...]
    kwds: dict[str, Any]

    cdf: Pointwise[Value_co] = frozen_method("cdf")
    logcdf: Pointwise[Value_co] = frozen_method("logcdf")
    sf: Pointwise[Value_co] = frozen_method("sf")
    logsf: Pointwise[Value_co] = frozen_method("logsf")
    ppf: Pointwise[Value_co] = frozen_method("ppf")
    isf: Pointwise[Value_co] = frozen_method("isf")
    hazard: Pointwise[Value_co] = frozen_method("hazard")

    def __getattr__(self, name: str) -> Any:
        if name not in ("modes", "mgf", "fisher_information"):  # which only some families have
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        method = getattr(self.dist, name)
        return lambda *args, **kwds: method(*args, *self.args, **self.kwds, **kwds)

    def rvs(
        self, size: Size | None = None, random_state: Seed = None
    ) -> float | NDArray[np.float64 | np.int64]:
        return self.dist._draw(self.args, self.kwds, size, random_state)


class CompiledDistribution(Fitting):
    """A subclass gives `_family` and `_own_law`, and the moments' formulas."""

    _family: ClassVar[CompiledFamily]
    _own_law: ClassVar[Law]
    _support: ClassVar[tuple[float, float]]
    # Given by the two bases.
    _frozen_type: ClassVar[type]
    _scipy_type: ClassVar[Any]
    # Given by SciPy.
    name: str
    a: float
    b: float
    _random_state: Any
    _parse_args: Callable[..., Any]

    def __init__(self, **kwds: Any) -> None:
        names, (low, high) = ", ".join(shape.name for shape in self._shapes), self._support
        given = {end: value for end in "ab" if (value := kwds.get(end)) is not None}
        ends = {"a": max(given.get("a", low), low), "b": min(given.get("b", high), high)}
        super().__init__(**kwds | {"shapes": names} | ends)

    def __reduce__(self) -> tuple[Any, ...]:
        # SciPy's state holds its private attributes, which change between its versions.
        is_ours = type(self) is type(getattr(sys.modules[_HOME], self.name, None))
        kind = self.name if is_ours else type(self)
        return restore_distribution, (kind, self.name, self._random_state, self.a, self.b)

    @property
    def _shapes(self) -> tuple[Parameter, ...]:
        return self._own_law.shapes

    @property
    def _law(self) -> Law | None:
        """None once a user has changed the distribution, which also closes the fast path."""
        is_changed = _has_foreign_hooks(self.__class__) or not DEFINING_HOOKS.isdisjoint(
            vars(self)
        )
        return None if is_changed or (self.a, self.b) != self._support else self._own_law

    def freeze(self, *args: Data, **kwds: Data) -> Frozen[Floats]:
        """Fix the parameters, and return the distribution that has them."""
        return self._frozen_type(self, *args, **kwds)

    # What a family supplies

    def _family_shapes(self, *shapes: Any) -> tuple[Any, ...]:
        """The shapes of `_family` that a special case stands for."""
        return shapes

    def _summary(self, *shapes: float) -> tuple[float, float, float, float]:
        """Mean, variance, skewness and excess kurtosis, for scalar shapes."""
        raise NotImplementedError

    def _raw_moment(self, order: int, *shapes: float) -> float:
        raise NotImplementedError

    def _scalar_entropy(self, *shapes: float) -> float:
        raise NotImplementedError

    def _matched_moments(self, free: list[str]) -> list[int]:
        """The orders of the moments that determine the `free` parameters."""
        return list(range(1, len(free) + 1))

    # Public methods

    cdf = public_method("cdf", "Cumulative distribution function, ``P(X <= x)``.")
    logcdf = public_method("logcdf", "Logarithm of the cumulative distribution function.")
    sf = public_method("sf", "Survival function, ``P(X > x)``.")
    logsf = public_method("logsf", "Logarithm of the survival function.")
    ppf = public_method("ppf", "Quantile function, the inverse of `cdf`.")
    isf = public_method("isf", "Inverse of the survival function.")
    hazard = public_method(
        "hazard", "Hazard rate: ``pdf(x) / sf(x)``, or ``P(X = k) / P(X >= k)`` if discrete."
    )

    def rvs(
        self,
        *args: Data | None,
        size: Size | None = None,
        random_state: Seed = None,
        **kwds: Data,
    ) -> float | NDArray[np.float64 | np.int64]:
        """Random variates. The shapes, `loc` and `scale` come first, as in SciPy."""
        if size is None and len(args) > len(self._own_law.names):
            args, size = args[:-1], cast(Size, args[-1])
        return self._draw(args, kwds, size, random_state)

    # The fast path

    def _evaluate(
        self, method: str, x: Any, args: tuple[Any, ...], kwds: dict[str, Any]
    ) -> Any:
        try:
            bound = _fast_path(self, *args, **kwds)
        except TypeError:  # arrays cannot be hashed; SciPy reports any other cause
            bound = None
        if bound is None:
            self._check_keywords(method, kwds)
            named = dict(zip(self._own_law.names, args, strict=False)) | kwds
            check_same_rows(**{"x": x} | named)
            args = tuple(as_float_array(a, "shape") for a in args)
            kwds = {name: as_float_array(value, name) for name, value in kwds.items()}
            return self._generic(method, as_float_array(x, "x"), args, kwds)
        if isinstance(x, REAL_SCALARS):
            value = np.empty(1)
            value[0] = x
            self._family.loops[method](value, *bound)
            return value[0]
        values = as_float_array(x, "x", copy=True)
        self._apply(method, values.reshape(-1), bound)
        return values[()]

    def _check_keywords(self, method: str, kwds: dict[str, Any]) -> None:
        """In Python's own words, which polars and others look for before they retry."""
        for name in kwds.keys() - self._own_law.names:
            raise TypeError(f"{method}() got an unexpected keyword argument {name!r}")

    def _generic(self, method: str, x: Any, args: tuple[Any, ...], kwds: dict[str, Any]) -> Any:
        with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
            if method != "hazard":
                return getattr(self._scipy_type, method)(self, x, *args, **kwds)
            if self._law is None:
                density = self._generic(
                    "pmf" if self._own_law.is_discrete else "pdf", x, args, kwds
                )
                return density / (
                    self._generic("sf", x, args, kwds) + density * self._own_law.is_discrete
                )
            shapes, loc, scale = self._parse_args(*args, **kwds)
            scale = np.where(scale > 0, scale, np.nan)
            return (self._standard(method, (x - loc) / scale, shapes) / scale)[()]

    def _apply(self, method: str, values: FloatArray, bound: Bound) -> None:
        self._family.loops[method](values, *bound)

    def _draw(self, args: tuple[Any, ...], kwds: dict[str, Any], size: Any, rng: Any) -> Any:
        try:
            bound = _fast_path(self, *args, **kwds)
        except TypeError:
            bound = None
        if bound is None:
            self._check_keywords("rvs", kwds)
            return self._scipy_type.rvs(self, *args, **kwds, size=size, random_state=rng)
        if rng is None:
            rng = self._random_state
        elif not isinstance(rng, _GENERATORS):
            rng = check_random_state(rng)
        family = self._family
        if not (size is None or type(size) is int):
            size = (
                int(size)
                if isinstance(size, numbers.Integral)
                else tuple(np.ravel(size).tolist())
            )
        if size is None or size == ():
            value = np.empty(1)
            if family.draws > 1:
                loc, scale, constants, _ = bound
                family.sample(rng.random((1, family.draws)), value, loc, scale, constants)
            else:
                value[0] = rng.random() or _SMALLEST_UNIFORM
                family.loops["rvs"](value, *bound)
            return self._as_variate(value)
        if family.draws > 1:
            return self._sample(rng, size, bound)
        values = _uniforms(rng, size)
        self._apply("rvs", values.reshape(-1), bound)
        return self._as_variates(values)

    def _sample(self, rng: RandomSource, size: Any, bound: Bound) -> FloatArray:
        values = np.empty(size)
        flat = values.reshape(-1)
        for start in range(0, len(flat), _SAMPLED_AT_ONCE):
            part = flat[start : start + _SAMPLED_AT_ONCE]
            self._family.sample(rng.random((len(part), self._family.draws)), part, *bound[:3])
        return values

    def _as_variate(self, values: FloatArray) -> Any:
        return values[0]

    def _as_variates(self, values: FloatArray) -> Any:
        return values

    # SciPy's hooks

    _cdf, _logcdf, _sf, _logsf = hook("cdf"), hook("logcdf"), hook("sf"), hook("logsf")
    _ppf, _isf = hook("ppf"), hook("isf")

    def _shape_info(self) -> list[Parameter]:
        return list(self._shapes)

    def _argcheck(self, *shapes: Any, **named: Any) -> Any:
        values = [np.asarray(value) for value in self._ordered(shapes, named)]
        checks = [shape.contains(v) for shape, v in zip(self._shapes, values, strict=True)]
        with np.errstate(invalid="ignore", over="ignore"):
            return functools.reduce(np.logical_and, checks) & self._own_law.accepts(*values)

    def _rvs(
        self, *shapes: Any, size: Any = None, random_state: Any = None, **named: Any
    ) -> Any:
        shapes, size = self._ordered(shapes, named), () if size is None else size
        if (family := self._family).draws == 1:
            return self._as_variates(
                self._standard("rvs", _uniforms(random_state, size), shapes)
            )
        values = np.empty(size)
        for part, constants in self._constants_by_row(values, shapes):
            uniforms = random_state.random((len(constants), family.draws))
            family.sample(uniforms, values.reshape(-1)[part], 0.0, 1.0, constants)
        return values

    def _stats(self, *shapes: Any, moments: str = "mvsk", **named: Any) -> Any:
        return tuple(self._for_each(self._summary, self._ordered(shapes, named), (4,)))

    def _munp(self, order: Any, *shapes: Any, **named: Any) -> Any:
        moment = functools.partial(self._raw_moment, int(order))
        return self._for_each(moment, self._ordered(shapes, named))

    def _entropy(self, *shapes: Any, **named: Any) -> Any:
        return self._for_each(self._scalar_entropy, self._ordered(shapes, named))

    def _named_shapes(self, shapes: tuple[Any, ...]) -> dict[str, Any]:
        return {shape.name: value for shape, value in zip(self._shapes, shapes, strict=True)}

    def _ordered(self, shapes: tuple[Any, ...], named: dict[str, Any]) -> tuple[Any, ...]:
        return shapes + tuple(named[shape.name] for shape in self._shapes[len(shapes) :])

    def _standard(self, method: str, x: Any, shapes: tuple[Any, ...]) -> FloatArray:
        """`method` at loc 0 and scale 1, for arrays of any shape."""
        arrays = [np.asarray(shape, dtype=float) for shape in shapes]
        values = np.empty(np.broadcast_shapes(np.shape(x), *(a.shape for a in arrays)))
        values[...] = x
        if values.size == 0:
            return values
        if all((a == a.flat[0]).all() for a in arrays):
            bound = _bind(self, *(a.flat[0] for a in arrays))
            if bound is None:
                values.fill(math.nan)
            else:
                self._apply(method, values.reshape(-1), bound)
            return values
        for part, constants in self._constants_by_row(values, arrays):
            self._family.loops[method](values.reshape(-1)[part], 0.0, 1.0, constants, NO_TABLE)
        return values

    def _constants_by_row(
        self, values: FloatArray, shapes: Sequence[Any]
    ) -> Iterator[tuple[slice, FloatArray]]:
        valid = self._argcheck(*shapes)
        own = self._family_shapes(*(np.where(valid, shape, math.nan) for shape in shapes))
        columns = [np.broadcast_to(np.asarray(a, dtype=float), values.shape) for a in own]
        return self._family.by_row(values.size, columns)

    def _scalar_parameters(
        self, args: tuple[Any, ...], kwds: dict[str, Any]
    ) -> tuple[Any, ...]:
        """``(shapes, loc, scale)`` for a method that has no answer unless they are valid."""
        shapes, loc, scale = self._parse_args(*args, **kwds)
        if any(np.ndim(v) for v in (*shapes, loc, scale)) or not _bind(self, *args, **kwds):
            domains = ", ".join(map(str, self._own_law.parameters))
            raise ValueError(f"The parameters must be single numbers with {domains}.")
        return [float(value) for value in shapes], loc, scale

    def _for_each(
        self, function: Callable[..., Any], shapes: tuple[Any, ...], each: tuple[int, ...] = ()
    ) -> Any:
        """Broadcast a function of scalar shapes, whose result has the shape `each`."""
        arrays = np.broadcast_arrays(*(np.asarray(shape, dtype=float) for shape in shapes))
        results = np.full(each + arrays[0].shape, math.nan)
        valid, once = self._argcheck(*arrays), functools.cache(function)
        for index in np.ndindex(arrays[0].shape):
            if valid[index]:
                results[(..., *index)] = once(*(float(a[index]) for a in arrays))
        return results[()]


_GENERATORS = (np.random.Generator, np.random.RandomState)


def _has_foreign_hooks(kind: type) -> bool:
    for base in kind.__mro__:
        if base.__module__.startswith(_OURS):
            return False
        if not DEFINING_HOOKS.isdisjoint(vars(base)):
            return True
    return False


@functools.lru_cache(CACHED_SHAPES)
def _fast_path(dist: CompiledDistribution, /, *args: Any, **kwds: Any) -> Bound | None:
    return _bind(dist, *args, **kwds) if dist._law else None


@functools.lru_cache(CACHED_SHAPES)
def _bind(dist: CompiledDistribution, /, *args: Any, **kwds: Any) -> Bound | None:
    """The parameters for the compiled loops, or None unless all are scalar and valid."""
    shapes, loc, scale = dist._parse_args(*args, **kwds)
    if not all(isinstance(value, REAL_SCALARS) for value in (*shapes, loc, scale)):
        return None
    shapes = [float(value) for value in shapes]
    if not (0 < scale < math.inf and abs(loc) < math.inf):
        return None
    if not all(s.contains(value) for s, value in zip(dist._shapes, shapes, strict=True)):
        return None
    if not dist._own_law.accepts(*shapes):
        return None
    return Bound(float(loc), float(scale), *dist._family.member(*dist._family_shapes(*shapes)))


def _uniforms(rng: RandomSource, size: Any) -> FloatArray:
    """Uniform numbers without 0, whose quantile may be infinite."""
    values = np.asarray(rng.random(size))
    if values.size and values.min() == 0.0:
        values[values == 0.0] = _SMALLEST_UNIFORM
    return values


def restore_distribution(
    kind: type | str, name: str, random_state: Any, a: float, b: float
) -> Any:
    """Pickles refer to this. They give one of our classes by its instance's public name."""
    kind = type(getattr(sys.modules[_HOME], kind)) if isinstance(kind, str) else kind
    return kind(name=name, seed=random_state, a=a, b=b)
