"""Our fits inside SciPy's own distributions, until that is undone.

``fit`` is replaced on classes and never on instances, so that no pickle holds ours.
"""

import contextlib
import functools
import threading
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from scipy import stats

from scipy_ext.stats import _distributions
from scipy_ext.stats._distributions._fit_request import parse_fit_request
from scipy_ext.stats._distributions._fitting import Fitting
from scipy_ext.stats._laws._table import LAWS, law_of, original_of
from scipy_ext.stats._model._observations import Observations, as_observations
from scipy_ext.stats._solve._maximise import maximise
from scipy_ext.stats._solve._request import Model

# With these held, SciPy has a closed form or a one-line equation for uncensored data.
_SOLVED_BY_SCIPY: dict[Any, Collection[str]] = {
    stats.beta: {"loc", "scale"},
    stats.expon: set(),
    stats.gamma: {"loc"},
    stats.halfnorm: set(),
    stats.invgauss: {"loc"},
    stats.laplace: set(),
    stats.lognorm: {"loc"},
    stats.norm: set(),
    stats.pareto: set(),
    stats.powerlaw: set(),
    stats.rayleigh: set(),
    stats.uniform: set(),
}
_OUR_KEYWORDS = {"axis", "nan_policy", "weights"}
_ABSENT = object()

_lock = threading.Lock()
_replaced: list[tuple[Any, str, Any]] = []  # an owner, a name, and what stood there


def apply() -> bool:
    """Tells whether the patch was on already."""
    with _lock:
        if _replaced:
            return True
        # SciPy's von Mises fit has its own meaning of scale.
        kinds = {
            type(dist) for dist in LAWS if hasattr(dist, "pdf") and dist is not stats.vonmises
        }
        changes: list[tuple[Any, str, Any]] = [
            (kind, "fit", _replacement(kind.fit)) for kind in kinds
        ]
        changes.append((stats.rv_discrete, "fit", _discrete_fit()))
        ours = ((name, getattr(_distributions, name)) for name in _distributions.__all__)
        changes += [
            (stats, n, d) for n, d in ours if isinstance(d, Fitting) and not hasattr(stats, n)
        ]
        for owner, name, value in changes:
            _replaced.append((owner, name, vars(owner).get(name, _ABSENT)))
            setattr(owner, name, value)
        return False


def undo() -> None:
    with _lock:
        while _replaced:
            owner, name, value = _replaced.pop()
            if value is _ABSENT:
                delattr(owner, name)
            else:
                setattr(owner, name, value)


def _discrete_fit() -> Callable[..., Any]:
    @functools.wraps(Fitting.fit)
    def fit(self: Any, data: Any, *args: Any, **kwds: Any) -> Any:
        return tuple(Fitting.fit(self, data, *args, **kwds))

    return fit


def _replacement(scipys: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(scipys)
    def fit(self: Any, data: Any, *args: Any, **kwds: Any) -> Any:
        if (dist := original_of(self)) in LAWS:
            if isinstance(data, Observations) or not _OUR_KEYWORDS.isdisjoint(kwds):
                return tuple(Fitting.fit(self, data, *args, **kwds))
            # Whatever ours refuses, SciPy either accepts or refuses in its own way.
            with contextlib.suppress(ArithmeticError, RuntimeError, TypeError, ValueError):
                if params := _our_fit(dist, data, args, dict(kwds)):
                    return params
        return scipys(self, data, *args, **kwds)

    return fit


def _our_fit(
    dist: Any, data: Any, args: tuple[Any, ...], kwds: dict[str, Any]
) -> tuple[Any, ...]:
    """Empty where SciPy's own code is to answer."""
    held, is_censored = _SOLVED_BY_SCIPY.get(dist), isinstance(data, stats.CensoredData)
    if (
        held is not None
        and not is_censored
        and all(kwds.get(f"f{n}") is not None for n in held)
    ):
        return ()
    law, has_optimizer = law_of(dist), "optimizer" in kwds
    fixed, guesses, by_moments, *_ = parse_fit_request(law, args, kwds)
    if by_moments or has_optimizer:
        return ()
    start = {
        n: v for n, v in guesses.items() if n not in fixed and law.parameter(n).contains(v)
    }
    problem = Model(dist, fixed, start, {}).problem(as_observations(data, None, "raise"))
    params, status, *_ = maximise(problem)
    if not status.is_usable:  # SciPy stops short of a pole, as callers expect
        return ()
    return tuple(
        fixed[n] if n in fixed else np.float64(v)
        for n, v in zip(law.names, params, strict=True)
    )
