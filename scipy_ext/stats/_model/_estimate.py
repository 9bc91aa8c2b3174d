"""What a fit returns, and how it reports trouble."""

import collections
import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, NamedTuple, TypeVar

from scipy import stats

from scipy_ext._lib.types import FloatArray

Value = TypeVar("Value")


class FitWarning(UserWarning):
    """A fit returned the best usable parameters, which are not a true optimum.

    The likelihood may rise towards the edge of the parameter space, or without bound,
    or peak at parameters that floats cannot hold. The message says which, and what to
    use instead. It is also given for a column that `mle` had to leave out, and when the
    small-sample correction of a likelihood ratio does not apply.
    """


class NoEstimateError(stats.FitError, ValueError):
    """No estimate exists. It is a ValueError too, since the data are the cause."""


class Spread(NamedTuple):
    errors: FloatArray
    cov: FloatArray
    remark: tuple[str, str]  # the fit's status and message


class Estimate(NamedTuple):
    """Fitted parameters, with a `message` for the user unless they are an optimum."""

    parameters: tuple[float, ...]
    status: Literal["optimum", "boundary", "unbounded", "not converged"] = "optimum"
    message: str = ""
    # What a search may have found on its way: the log-likelihood, errors and covariance.
    loglik: float | None = None
    spread: Spread | None = None


def estimate_at_edge(parameters: tuple[float, ...], edges: Mapping[str, str]) -> Estimate:
    """`edges` says how parameters run off, as in ``{"gamma": "goes to 0"}``, if any do."""
    if not edges:
        return Estimate(parameters)
    trend = " and ".join(f"{name} {how}" for name, how in edges.items())
    message = (
        f"the likelihood has no maximum: it rises as {trend}. Returned the best usable "
        f"parameters; fix `{next(iter(edges))}`, or use a family with fewer parameters."
    )
    return Estimate(parameters, "boundary", message)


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
