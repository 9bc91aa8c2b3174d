"""The one reader of a user's univariate distribution, of whichever of SciPy's kinds."""

import io
import math
import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

_FAMILIES = stats.rv_continuous | stats.rv_discrete


def as_frozen(given: Any, subject: str) -> Any:
    """`given` as a frozen distribution with valid, scalar parameters.

    It may be frozen, have no shapes (as an `rv_histogram`), or be one of SciPy's random
    variables (as ``Normal()``). `subject` names it in a message.
    """
    if isinstance(given, _FAMILIES):
        if given.numargs:
            raise TypeError(
                f"{subject} must be a frozen distribution, and needs its shapes: pass "
                f"{given.name}({given.shapes})."
            )
        given = given()
    is_variable = hasattr(type(given), "iccdf")
    if not (is_variable or isinstance(getattr(given, "dist", None), _FAMILIES)):
        raise TypeError(
            f"{subject} must be a frozen or other univariate SciPy distribution, such as "
            f"stats.gamma(2) or stats.Normal(), not {given!r}."
        )
    parameters = () if is_variable else (*given.args, *given.kwds.values())
    low = given.support()[0]
    if any(np.size(value) != 1 for value in (low, *parameters)) or np.isnan(low):
        raise ValueError(f"{subject} must have valid, scalar parameters.")
    if isinstance(given, stats.Normal):
        return stats.norm(given.mean().item(), given.standard_deviation().item())
    if is_variable:
        return _adapt(given)()
    if any(map(np.ndim, parameters)):
        keywords = {name: np.asarray(value).item() for name, value in given.kwds.items()}
        return given.dist(*(np.asarray(value).item() for value in given.args), **keywords)
    return given


def is_discrete(frozen: Any) -> bool:
    return isinstance(frozen.dist, stats.rv_discrete)


def as_given(frozen: Any) -> Any:
    """The random variable that `as_frozen` wrapped, or else `frozen`."""
    return frozen.dist.variable if isinstance(frozen.dist, _Wrapped) else frozen


def _adapt(variable: Any) -> Any:
    # Its `pmf` cannot tell: a transformed variable's recurses without end.
    kinds = {kind.__name__ for kind in type(variable).__mro__}
    return (_WrappedDiscrete if "DiscreteDistribution" in kinds else _WrappedContinuous)(
        variable
    )


def _hook(name: str) -> Callable[..., Any]:
    def hook(self: "_Wrapped", x: Any) -> Any:
        return self._evaluate(name, x)

    return hook


class _Wrapped:
    """A random variable, as a family with no shapes."""

    def __new__(cls, *args: Any, **kwds: Any) -> Any:
        return object.__new__(cls)

    def __init__(self, variable: Any) -> None:
        self.variable = variable
        low, high = (np.asarray(end).item() for end in variable.support())
        super().__init__(**{"a": low, "b": high, "name": "random_variable"})

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"variable": self.variable}

    def __reduce__(self) -> tuple[Any, ...]:
        _VariablePickler(stream := io.BytesIO()).dump(self.variable)
        return _restore, (stream.getvalue(),)

    def _evaluate(self, name: str, x: Any) -> Any:
        method, flat = getattr(self.variable, name), np.ravel(x).astype(float)
        with np.errstate(all="ignore"):
            try:
                values = method(flat)
            except TypeError:  # SciPy 1.17 fails far in a tail that has no formula
                values = method(flat, method="inversion")
        return np.reshape(values, np.shape(x))

    _cdf, _logcdf, _ppf = _hook("cdf"), _hook("logcdf"), _hook("icdf")
    _sf, _logsf, _isf = _hook("ccdf"), _hook("logccdf"), _hook("iccdf")

    def _stats(self, moments: str) -> tuple[float, ...]:
        mean, variance = self.variable.mean().item(), self.variable.variance().item()
        if not set(moments) & set("sk"):
            return mean, variance, math.nan, math.nan
        return mean, variance, self._standardized(3), self._standardized(4) - 3

    def _standardized(self, order: int) -> float:
        """From a formula only, since quadrature makes a number of a moment that diverges."""
        try:
            return self.variable.moment(order, kind="standardized", method="formula").item()
        except NotImplementedError:
            return math.nan


class _WrappedContinuous(_Wrapped, stats.rv_continuous):
    _pdf, _logpdf = _hook("pdf"), _hook("logpdf")

    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return self._ppf(random_state.uniform(2.0**-54, 1, size))


class _WrappedDiscrete(_Wrapped, stats.rv_discrete):
    _pmf, _logpmf = _hook("pmf"), _hook("logpmf")

    def _evaluate(self, name: str, x: Any) -> Any:
        # Between integers, a random variable's cdf interpolates.
        return super()._evaluate(name, x if name.startswith("i") else np.floor(x))


class _VariablePickler(pickle.Pickler):
    """Keeps a `Normal` inside a transformation from coming back as the standard one."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) is not stats.Normal:
            return NotImplemented
        return _normal, (value.mu, value.sigma)


def _normal(mu: Any, sigma: Any) -> Any:
    return stats.Normal(mu=mu, sigma=sigma)


def _restore(stored: bytes) -> Any:
    return _adapt(pickle.loads(stored))
