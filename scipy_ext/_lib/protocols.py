"""The interface of the distributions that we return, for editors and type checkers."""

from typing import Any, Protocol, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from scipy_ext._lib.types import Array, Data, FloatArray, Floats, Real, Seed, Size

Value_co = TypeVar("Value_co", bound=Floats, covariant=True)
Variate_co = TypeVar("Variate_co", bound=np.float64 | np.int64, covariant=True)
One_co = TypeVar("One_co", covariant=True)
Many_co = TypeVar("Many_co", covariant=True)


class Pointwise(Protocol[Value_co]):
    """A method such as ``cdf(x, *shapes, loc, scale)``, and what it gives for scalars."""

    @overload
    def __call__(self, x: Real, /, *args: Real, **kwds: Real) -> Value_co: ...
    @overload
    def __call__(self, x: Array, /, *args: Data, **kwds: Data) -> FloatArray: ...
    @overload
    def __call__(self, /, *args: Data, **kwds: Data) -> Floats: ...


class Freezer(Protocol[One_co, Many_co]):
    """The call of a family, and what it gives for scalar and for other parameters."""

    @overload
    def __call__(self, *args: Real, **kwds: Real) -> One_co: ...
    @overload
    def __call__(self, *args: Data, **kwds: Data) -> Many_co: ...


class Sampler(Protocol[Variate_co]):
    """A family's ``rvs``."""

    @overload
    def __call__(
        self, *args: Data, size: Size, random_state: Seed = None, **kwds: Data
    ) -> NDArray[Variate_co]: ...
    @overload
    def __call__(
        self, *args: Data | None, size: None = None, random_state: Seed = None, **kwds: Data
    ) -> float | NDArray[Variate_co]: ...


class FrozenSampler(Protocol[Variate_co]):
    """A frozen distribution's ``rvs``."""

    @overload
    def __call__(self, size: Size, random_state: Seed = None) -> NDArray[Variate_co]: ...
    @overload
    def __call__(
        self, size: None = None, random_state: Seed = None
    ) -> float | NDArray[Variate_co]: ...


class FrozenDistribution(Protocol[Value_co]):
    """Of any univariate family. A value is a float, or an array if the parameters are."""

    @property
    def cdf(self) -> Pointwise[Value_co]: ...
    @property
    def logcdf(self) -> Pointwise[Value_co]: ...
    @property
    def sf(self) -> Pointwise[Value_co]: ...
    @property
    def logsf(self) -> Pointwise[Value_co]: ...
    @property
    def ppf(self) -> Pointwise[Value_co]: ...
    @property
    def isf(self) -> Pointwise[Value_co]: ...
    @property
    def rvs(self) -> FrozenSampler[np.float64 | np.int64]: ...
    def mean(self) -> Value_co: ...
    def median(self) -> Value_co: ...
    def var(self) -> Value_co: ...
    def std(self) -> Value_co: ...
    def entropy(self) -> Value_co: ...
    def moment(self, order: int) -> Value_co: ...
    def __getattr__(self, name: str) -> Any:
        """The rest, such as ``pdf`` or ``pmf``, which depend on the family."""
