"""The likelihood ratio statistic of one fit, with some parameters held at other values."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy import optimize

from scipy_ext.stats._model._estimate import NoEstimateError
from scipy_ext.stats._model._problem import Problem
from scipy_ext.stats._solve._maximise import maximise, suppress_float_warnings


class Refitter:
    """It keeps to where the likelihood is bounded, narrowing `problem` as it meets poles."""

    def __init__(self, problem: Problem, params: Sequence[float], loglik: float) -> None:
        self.problem, self.params, self.loglik = problem, params, loglik

    def refit(
        self, null: Mapping[str, float], near: Sequence[float]
    ) -> tuple[float, Sequence[float]]:
        """The statistic and the parameters; inf and `near` if `null` is out of the question."""
        likelihood = self.problem.likelihood
        while all(self.problem.range_of(name).contains(value) for name, value in null.items()):
            try:
                estimate = maximise(self.problem.holding(null), near)
            except NoEstimateError:
                break
            top = estimate.limit.loglik if estimate.limit else estimate.loglik
            if top is not None and not estimate.status.is_unbounded:
                return 2.0 * (self.loglik - top), estimate.parameters
            with suppress_float_warnings(likelihood.law):
                if not estimate.status.is_unbounded:
                    top = likelihood(estimate.parameters)
                    return 2.0 * (self.loglik - top), estimate.parameters
                if not self.exclude_pole(estimate.parameters):
                    break
        return math.inf, near

    def profile(self, name: str) -> Callable[[float], float]:
        """The statistic as a function of one parameter, refitted from the nearest known fit."""
        estimate = self.params[self.problem.likelihood.law.names.index(name)]
        known = {estimate: (0.0, self.params)}

        def statistic(value: float) -> float:
            if value not in known:
                nearest = min(known, key=lambda other: abs(other - value))
                known[value] = self.refit({name: value}, known[nearest][1])
            return known[value][0]

        return statistic

    def exclude_pole(self, params: Sequence[float]) -> bool:
        """Bound a shape where the density at an end of the support turns infinite."""
        law = self.problem.likelihood.law
        shapes = list(law.split(self.params)[0])
        for i, (shape, good, bad) in enumerate(zip(law.shapes, shapes, params, strict=False)):

            def pole(value: float, i: int = i) -> float:
                return 1.0 if self._has_pole([*shapes[:i], value, *shapes[i + 1 :]]) else -1.0

            allowed = self.problem.range_of(shape.name)
            if (
                shape.integrality
                or not allowed.contains(bad)
                or not pole(good) < 0.0 < pole(bad)
            ):
                continue
            edge = round(optimize.bisect(pole, good, bad, xtol=1e-7), 5)
            if min(good, bad) <= edge <= max(good, bad) and edge != bad:
                ends = (edge, math.inf) if bad < good else (-math.inf, edge)
                bounds = {**self.problem.bounds, shape.name: allowed.narrowed(*ends)}
                self.problem = self.problem._replace(bounds=bounds)
                return True
        return False

    def _has_pole(self, shapes: list[float]) -> bool:
        law = self.problem.likelihood.law
        values = [*map(np.float64, shapes)]
        return any(
            abs(end) < math.inf and (end or "loc" not in self.problem.fixed) and power < 0.0
            for end, power in zip(law.support(*values), law.end_powers(*values), strict=True)
        )
