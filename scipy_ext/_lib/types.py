"""Type aliases, and the protocols of what users pass."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from pandas import DataFrame, Series

FloatArray: TypeAlias = NDArray[np.float64]
BoolArray: TypeAlias = NDArray[np.bool_]
IntArray: TypeAlias = NDArray[np.int64]
# What follows the shape of an argument.
Floats: TypeAlias = np.float64 | FloatArray
Bools: TypeAlias = np.bool_ | BoolArray
LabelledFloats: TypeAlias = "Floats | Series | DataFrame"
Value = TypeVar("Value", bound=float | FloatArray)

# The cases of an overload. As in NumPy's own types, an array is taken to have an axis.
Real: TypeAlias = float | np.floating | np.integer
Array: TypeAlias = NDArray[Any] | Sequence[object]
Size: TypeAlias = int | np.integer | Sequence[int]
Pandas = TypeVar("Pandas", "Series", "DataFrame")


class Frame(Protocol):
    """A table of pandas, polars, Arrow or Dask, lazy or not."""

    @property
    def columns(self) -> object: ...


class Sparse(Protocol):
    """A sparse array or matrix of SciPy."""

    def tocsr(self) -> object: ...


class Family(Protocol):
    """A distribution whose parameters are not given."""

    def rvs(self, *args: Any, **kwds: Any) -> object: ...


class Distribution(Protocol):
    """One whose parameters are: frozen, a random variable, or an ``rv_histogram``."""

    def cdf(self, *args: Any, **kwds: Any) -> object: ...


# Sequences may hold None, or labels.
Data: TypeAlias = ArrayLike | Sequence[object] | Frame
Labelled: TypeAlias = Data | Mapping[Any, object]
Seed: TypeAlias = (
    int
    | np.integer
    | np.random.Generator
    | np.random.RandomState
    | np.random.SeedSequence
    | None
)
RandomSource: TypeAlias = np.random.Generator | np.random.RandomState
Workers: TypeAlias = int | Callable[..., Iterable[object]]
