"""Type aliases, and the protocols of what users pass."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray: TypeAlias = NDArray[np.float64]
BoolArray: TypeAlias = NDArray[np.bool_]
IntArray: TypeAlias = NDArray[np.int64]


class Frame(Protocol):
    """A table of pandas, polars, Arrow or Dask, lazy or not."""

    @property
    def columns(self) -> object: ...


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
Workers: TypeAlias = int | Callable[..., Iterable[object]]
