"""What a fit returns, and how it reports trouble."""

import collections
import functools
from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum
from typing import Any, NamedTuple, TypeVar

from scipy import stats

from scipy_ext._lib.types import FloatArray

Value = TypeVar("Value")
CONVERGED = "converged."


class FitWarning(UserWarning):
    """A fit returned the best usable parameters, which are not a true optimum.

    The likelihood may rise towards the edge of the parameter space, or without bound,
    or peak at parameters that floats cannot hold. The message says which, and what to
    use instead. It is also given for a column that `mle` had to leave out, and when the
    small-sample correction of a likelihood ratio does not apply.
    """


class NoEstimateError(stats.FitError, ValueError):
    """No estimate exists. It is a ValueError too, since the data are the cause."""


class Status(IntEnum):
    """The verdict on a fit. Compiled code writes these codes."""

    FAILED = 0  # no parameters were found that can produce the data
    MAXIMUM = 1
    ON_BOUNDARY = 2  # a maximum on an end of the support, or of a parameter's range
    SINGULAR = 3  # a flat ridge of equal maxima
    AT_LIMIT = 4  # the supremum is the maximum of a family that the law names
    RUNS_OFF = 5  # the supremum lies at some other edge of the parameter space
    STALLED = 6
    LOWER_POLE = 7  # an end of the support, with an infinite density, meets an observation
    UPPER_POLE = 8
    SPIKE = 9  # the density collapses onto an observation
    TIED_SPIKE = 10

    @property
    def is_maximum(self) -> bool:
        return Status.MAXIMUM <= self <= Status.SINGULAR

    @property
    def is_unbounded(self) -> bool:
        return self >= Status.LOWER_POLE

    @property
    def is_usable(self) -> bool:
        """Whether the parameters are a maximum, or next to a finite supremum."""
        return Status.MAXIMUM <= self <= Status.RUNS_OFF

    @property
    def word(self) -> str:
        """What users see as `status`."""
        return _WORDS.get(self, "unbounded")


_WORDS = {
    Status.FAILED: "failed",
    Status.MAXIMUM: "converged",
    Status.ON_BOUNDARY: "boundary",
    Status.SINGULAR: "singular",
    Status.AT_LIMIT: "boundary",
    Status.RUNS_OFF: "boundary",
    Status.STALLED: "not converged",
}


class LimitFit(NamedTuple):
    """The maximum of a limiting family."""

    position: int  # in the law's `all_limits`
    loglik: float


class Estimate(NamedTuple):
    """Fitted parameters with their verdict. What a search did not find on its way is None."""

    parameters: tuple[float, ...]
    status: Status = Status.MAXIMUM
    message: str = CONVERGED
    loglik: float | None = None
    # Over all the parameters: 0 for the fixed ones, and NaN where they have no meaning.
    errors: FloatArray | None = None
    cov: FloatArray | None = None
    limit: LimitFit | None = None


def estimate_at_edge(parameters: tuple[float, ...], edges: Mapping[str, str]) -> Estimate:
    """`edges` says how parameters run off, as in ``{"gamma": "goes to 0"}``, if any do."""
    if not edges:
        return Estimate(parameters)
    trend = " and ".join(f"{name} {how}" for name, how in edges.items())
    message = (
        f"the likelihood has no maximum: it rises as {trend}. Returned the best usable "
        f"parameters; fix `{next(iter(edges))}`, or use a family with fewer parameters."
    )
    return Estimate(parameters, Status.RUNS_OFF, message)


class FitParams(tuple[Value, ...]):
    """For annotations: a named tuple whose fields are a family's parameters."""

    _fields: tuple[str, ...]
    _asdict: Callable[[], dict[str, Value]]

    def __getattr__(self, name: str) -> Value:
        raise AttributeError(name)


def named_parameters(names: tuple[str, ...], values: Iterable[Any]) -> Any:
    """A named tuple that can be pickled. Pickles refer to this function."""
    return _parameter_type(names)(*values)


@functools.cache
def _parameter_type(names: tuple[str, ...]) -> Any:
    def reduce(self: Any) -> tuple[Any, ...]:
        return named_parameters, (names, tuple(self))

    fields = collections.namedtuple("FitParams", names)  # type: ignore[misc]
    return type("FitParams", (fields,), {"__slots__": (), "__reduce__": reduce})
