"""The log-likelihood of any univariate distribution, SciPy's or ours, on checked data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from scipy_ext._lib import scipy_compat
from scipy_ext._lib.quiet import quietly
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference._saddle_points import LARGE, LOG_DENSITIES
from scipy_ext.stats._univariate._base import Distribution
from scipy_ext.stats._univariate._fit_request import Censored, Sample, as_real
from scipy_ext.stats._univariate._shapes import LOC, SCALE, Shape


class Model:
    """A distribution's parameters, in the order of ``fit``, and its log density."""

    def __init__(self, dist: Any) -> None:
        if not isinstance(dist, stats.rv_continuous | stats.rv_discrete):
            hint = " Pass the family, not a frozen distribution." * hasattr(dist, "dist")
            raise TypeError(f"`dist` must be an rv_continuous or rv_discrete instance.{hint}")
        if isinstance(dist, type(stats.poisson_binom)):
            raise TypeError("poisson_binom cannot be fitted: its shape is a vector.")
        self.dist, self.is_ours = dist, isinstance(dist, Distribution)
        self.is_discrete = isinstance(dist, stats.rv_discrete)
        self.is_scipys = getattr(stats, str(dist.name), None) is dist
        self.shapes = _read_shapes(dist)
        self.parameters = self.shapes + ((LOC,) if self.is_discrete else (LOC, SCALE))
        self.names = tuple(parameter.name for parameter in self.parameters)

    def __reduce__(self) -> tuple[Any, ...]:
        return restore_model, (self.dist.name if self.is_scipys else self.dist,)

    def check_values(self, values: Mapping[str, Any], subject: str) -> dict[str, float]:
        """Values of some parameters, each a number in its domain."""
        checked = {}
        for name, value in values.items():
            if name not in self.names:
                raise ValueError(
                    f"{subject} names {name!r}, but the parameters of {self.dist.name} are "
                    f"{', '.join(self.names)}."
                )
            parameter, checked[name] = (
                self.parameters[self.names.index(name)],
                as_real(value, name),
            )
            if not parameter.contains(checked[name]) or (
                parameter.integrality and checked[name] % 1
            ):
                kind = "be an integer and " * parameter.integrality
                raise ValueError(f"`{name}` must {kind}satisfy {parameter}, but is {value}.")
        return checked

    def split(self, params: Sequence[float]) -> tuple[Sequence[float], float, float]:
        count = len(self.shapes)
        return params[:count], params[count], 1.0 if self.is_discrete else params[-1]

    def support(self, params: Sequence[float]) -> tuple[float, float]:
        shapes, loc, scale = self.split(params)
        low, high = scipy_compat.standard_support(self.dist, shapes)
        return loc + scale * low, loc + scale * high

    def log_density(self, x: FloatArray, params: Sequence[float]) -> FloatArray:
        """At the increasing points `x`; NaN for invalid parameters."""
        if self.is_ours:
            return (self.dist.logpmf if self.is_discrete else self.dist.logpdf)(x, *params)
        shapes, loc, scale = self.split(params)
        if not 0.0 < scale < math.inf:
            return np.full(len(x), math.nan)
        z, formula = (x - loc) / scale, None
        if self.is_scipys and max([z[-1] * self.is_discrete, *shapes]) > LARGE:
            formula = LOG_DENSITIES.get(self.dist.name)
        logs = scipy_compat.standard_log_density(self.dist, z, shapes, formula)
        return logs - math.log(scale)


def restore_model(dist: Any) -> Model:
    """Pickles refer to this. They name SciPy's distributions, to outlive its versions."""
    return Model(getattr(stats, dist) if isinstance(dist, str) else dist)


def _read_shapes(dist: Any) -> tuple[Shape, ...]:
    names = dist.shapes.replace(",", " ").split() if dist.shapes else []
    if (infos := scipy_compat.shape_info(dist)) is None:
        return _probe_shapes(dist, names)
    shapes = []
    for name, info in zip(names, infos, strict=False):
        low, high = map(float, info.endpoints)
        if (dist.name, name) == ("nbinom", "n"):  # declared an integer, but need not be
            shapes.append(Shape(name, (low, high)))
        else:
            closed = (bool(info.inclusive[0]), bool(info.inclusive[1]))
            shapes.append(Shape(name, (low, high), closed, bool(info.integrality)))
    return tuple(shapes)


def _probe_shapes(dist: Any, names: list[str]) -> tuple[Shape, ...]:
    """Guess the domains from the values that a user's distribution accepts."""
    if not names:
        return ()
    levels = np.array([-30.0, -2.0, -0.5, 0.01, 0.5, 0.99, 1.0, 1.5, 3.0, 7.5, 30.0])
    trials = levels[
        np.random.default_rng(0).integers(len(levels), size=(300 * len(names), len(names)))
    ]
    with quietly(), np.errstate(all="ignore"):
        valid = trials[~np.isnan(np.broadcast_to(dist.support(*trials.T)[0], len(trials)))]
    shapes = []
    for name, values in zip(names, valid.T, strict=True):
        positive = len(values) and values.min() > 0
        ends = (
            (0.0, 1.0 if values.max() <= 1 else math.inf) if positive else (-math.inf, math.inf)
        )
        whole = len(set(values)) > 1 and not (values % 1).any()
        shapes.append(Shape(name, ends, (bool(whole and positive), False), bool(whole)))
    return tuple(shapes)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Call it with all the parameters. It gives -inf for any that cannot produce the data."""

    model: Model
    sample: Sample
    censored: Censored | None = None

    def terms(self, params: Sequence[float]) -> tuple[FloatArray, FloatArray]:
        """Each distinct observation's log-likelihood, and how often it occurred."""
        with np.errstate(all="ignore"):
            if self.censored is None:
                counts = self.sample.size * self.sample.shares
                return self.model.log_density(self.sample.values, params), counts
            terms = self.censored.log_likelihoods(self.model.dist, params)
        return terms, np.ones(len(terms))

    def __call__(self, params: Sequence[float]) -> float:
        try:
            terms, counts = self.terms(params)
        except (ArithmeticError, RuntimeError, ValueError):  # SciPy's, at extreme shapes
            return -math.inf
        value = float(np.einsum("i,i", terms, counts))  # quietly, and on one thread
        return value if value < math.inf else -math.inf
