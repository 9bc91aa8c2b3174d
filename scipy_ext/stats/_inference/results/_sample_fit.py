"""A maximum likelihood fit of one sample, as inference sees it."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference._fitted import Estimates
from scipy_ext.stats._inference.results._limits import (
    limit_model,
    limit_named,
    limits_of,
    name_of_limit,
)
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._estimate import Estimate, NoEstimateError, Status
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._observations import Observations, with_ends
from scipy_ext.stats._model._problem import Problem
from scipy_ext.stats._solve._batches import Series, fit_series
from scipy_ext.stats._solve._maximise import maximise
from scipy_ext.stats._solve._request import Model, solve


@dataclass(frozen=True, eq=False)
class SampleFit:
    """A `FittedSample`."""

    model: Model
    given: Observations
    own: Estimates
    loglik: float
    converged: bool
    status: str
    message: str
    limit_name: str | None

    @classmethod
    def of(cls, model: Model, observations: Observations) -> "SampleFit":
        problem = model.problem(observations)
        found, size = solve(problem), problem.likelihood.sample.size
        assert found.errors is not None and found.cov is not None and found.loglik is not None
        params, is_on_boundary = np.array(found.parameters), found.status == Status.ON_BOUNDARY
        own = Estimates(
            model.dist, params, found.errors, found.cov, model.fixed, size, is_on_boundary
        )
        name = found.limit and name_of_limit(law_of(model.dist), found.limit.position)
        verdict = found.status.is_maximum, found.status.word, found.message
        return cls(model, observations, own, found.loglik, *verdict, name)

    @cached_property
    def law(self) -> Law:
        return law_of(self.model.dist)

    @cached_property
    def observations(self) -> Observations:
        """Among exact values, an interval from the start of the support is a censored value."""
        low, high, start = self.given.low, self.given.high, self.model.fixed.get("loc")
        if low is high or start is None or self.law.is_discrete or self.law.has_atom:
            return self.given
        is_open = (low <= start) & (low < high) & (high < math.inf)
        starts_there = self.own.dist.support(*self.own.params)[0] == start
        if not (starts_there and (low == high).any() and is_open.any()):
            return self.given
        return with_ends(self.given, np.where(is_open, -math.inf, low), high)

    @cached_property
    def problem(self) -> Problem:
        model = self.model
        if self.law.period < math.inf and "loc" not in model.bounds:  # once round, at most
            loc, half = self.own.params[-2], self.law.period * self.own.params[-1] / 2
            model = model._replace(bounds={**model.bounds, "loc": (loc - half, loc + half)})
        return model.problem(self.observations)

    @cached_property
    def limit(self) -> "SampleFit | None":
        if self.limit_name is None:
            return None
        return SampleFit.of(self.limit_model, self.given)

    @property
    def limit_model(self) -> Model:
        assert self.limit_name
        limit = limit_named(self.model, self.limit_name)
        return limit_model(self.model, limit, self.problem.likelihood.sample.least_truncation)

    @cached_property
    def limits(self) -> Sequence["SampleFit"]:
        model, truncation = self.model, self.problem.likelihood.sample.least_truncation
        found = []
        for limit in limits_of(model, truncation > model.fixed.get("loc", math.inf)):
            part = limit_model(model, limit, truncation)
            if model.bounds.keys() <= limit.kept.keys() or part.dist.name == self.limit_name:
                with contextlib.suppress(NoEstimateError):
                    found.append(SampleFit.of(part, self.given))
        return [fit for fit in found if fit.converged and fit.loglik < self.supremum + 1e-6]

    @property
    def supremum(self) -> float:
        return (self.limit or self).loglik

    @property
    def has_maximum(self) -> bool:
        return (self.limit or self).converged

    def at_supremum(self, function: Callable[[Estimates], Any]) -> Any:
        return function((self.limit or self).own)

    def with_data(self) -> Iterator[tuple[tuple[int, ...], "SampleFit"]]:
        yield (), self

    def shifted(self, origin: float) -> "SampleFit":
        dist, fixed, _, bounds = self.model
        if "loc" in fixed:
            fixed = fixed | {"loc": fixed["loc"] - origin}
        if "loc" in bounds:
            bounds = bounds | {"loc": (bounds["loc"][0] - origin, bounds["loc"][1] - origin)}
        data = with_ends(self.given, self.given.low - origin, self.given.high - origin)
        if window := self.given.truncation:
            data.truncation = window[0] - origin, window[1] - origin
        return SampleFit.of(Model(dist, fixed, {}, bounds), data)

    def refit(self, series: Series) -> FloatArray:
        params = self.own.params
        if len(self.model.fixed) == len(params):
            return np.tile(params[:, None], len(series.values))

        def from_estimate(observations: Observations) -> Estimate:
            return maximise(self.model.problem(observations), params.tolist())

        is_plain = series.high is None and series.window is None
        near = None if is_plain else params.tolist()
        fits = fit_series(self.model, [series], solve=from_estimate, near=near)
        # Parameters near a limit count as a fit, or the rest would be a biased selection.
        is_usable = (fits.statuses >= Status.MAXIMUM) & (fits.statuses <= Status.RUNS_OFF)
        found = np.where(is_usable, fits.parts()[0].T, math.nan)
        if self.law.period < math.inf:  # an angle is taken on the turn of the estimate
            turn = self.law.period * params[-1]
            found[-2] -= turn * np.round((found[-2] - params[-2]) / turn)
        return found
