"""Run every kind of fit once, so that its compiled code is in the cache."""

import contextlib
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import stats

from scipy_ext._lib.workers import with_progress
from scipy_ext.stats import _distributions
from scipy_ext.stats._distributions._fitting import Fitting
from scipy_ext.stats._inference import compare_fits, mle
from scipy_ext.stats._laws._table import LAWS, law_of
from scipy_ext.stats._model._likelihood import surface_type
from scipy_ext.stats._model._observations import Observations
from scipy_ext.stats._model._tables import Kind
from scipy_ext.stats._solve._plans import Scope, traced_plans

_METHODS = (
    "pdf",
    "logpdf",
    "pmf",
    "logpmf",
    "cdf",
    "logcdf",
    "sf",
    "logsf",
    "ppf",
    "isf",
    "hazard",
)


def precompile(families: Iterable[Any] | None, progress: bool) -> None:
    ours = [getattr(_distributions, name) for name in _distributions.__all__]
    every = [*LAWS, *(dist for dist in ours if isinstance(dist, Fitting))]
    chosen = every if families is None else list(families)
    x = stats.gamma.ppf((np.arange(60) + 0.5) / 60, 4.0)
    tasks = [(_compile_engine, x), *((_compile_family, dist) for dist in chosen)]
    if families is None:
        tasks.append((_compile_rankings, x))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for task, argument in with_progress(tasks, len(tasks), progress):
            task(argument)


def _kinds_of(x: Any) -> list[Any]:
    """The same values as exact ones, and as rows of every kind."""
    kind = np.arange(len(x)) % 6
    low = np.where(kind == 0, -np.inf, np.where(kind == 1, x - 2.0, x))
    return [x, Observations.intervals(low, np.where(kind == 2, np.inf, x))]


def _compile_engine(x: Any) -> None:
    mle(stats.gamma, x, start={"a": 0.5}).quantile(0.5).confidence_interval()
    mle(stats.gamma, x[:8])
    mle(stats.norm, x[:, None], axis=0)


def _compile_family(dist: Any) -> None:
    law = law_of(dist)
    if surface_type(law).is_exact:
        for fixed in ((), ("loc",)) if "loc" in law.names else ((),):
            traced_plans(
                law, frozenset(fixed), tuple(Kind), Scope.TRUNCATED if fixed else Scope.WHOLE
            )
    if isinstance(dist, Fitting) and not law.components:
        _compile_own(dist)


def _compile_own(dist: Any) -> None:
    """Ours have searches and methods of their own."""
    law = law_of(dist)
    params = [shape.constrain(0.4) for shape in law.shapes]
    x = dist.rvs(*params, size=60, random_state=0) + np.arange(60) % 3
    for values in (params, [np.full(60, p) * (1.0 - 1e-3 * np.arange(60)) for p in params]):
        for method in filter(None, (getattr(dist, name, None) for name in _METHODS)):
            method(np.full(60, 0.5), *values)
    holds = dict(zip(law.names, [*params, 0.0, 1.0], strict=False))
    for data in (*_kinds_of(x), Observations(x, censored=np.arange(60) % 4 == 0)):
        for fixed in ({}, *({name: value} for name, value in holds.items())):
            with contextlib.suppress(stats.FitError):
                mle(dist, data, fixed=fixed)


def _compile_rankings(x: Any) -> None:
    """For the mixtures and zero inflations among the default candidates."""
    for values in (
        x,
        x / 20.0,
        np.append(x / 20.0, [0.0] * 6),
        np.append(x - 4.0, [0.0] * 6),
        np.floor(x - 0.5),
    ):
        compare_fits(values)
    compare_fits(_kinds_of(x + 2.0)[1])
