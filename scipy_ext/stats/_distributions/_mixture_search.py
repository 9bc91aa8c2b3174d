"""The search for a finite mixture, from its components' fits to parts of the data."""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from scipy_ext.stats._laws._composite import Mixture
from scipy_ext.stats._model._estimate import Estimate, NoEstimateError, Status
from scipy_ext.stats._model._likelihood import Likelihood, log_density
from scipy_ext.stats._model._problem import Problem
from scipy_ext.stats._model._sample import Sample
from scipy_ext.stats._solve._maximise import is_compiled, maximise, user_starts
from scipy_ext.stats._solve._probe import climb_from, probe
from scipy_ext.stats._solve._records import Searcher, estimate_of
from scipy_ext.stats._solve._tolerances import TIE

# Shares of the data at which to cut them, by the number of components.
_CUTS = {2: (0.06, 0.2, 0.35, 0.5, 0.65, 0.8, 0.94), 3: (0.07, 0.25, 0.42, 0.58, 0.75, 0.93)}
# A component whose weight rests on fewer distinct values has collapsed.
_LEAST_SUPPORT = 3.0


class MixtureLaw(Mixture):
    def maximise(self, problem: Problem, near: Sequence[float] | None) -> Estimate | None:
        if len(problem.likelihood.sample.values) == 1:
            return None
        return _Search(self, problem).best(near)


class _Search:
    def __init__(self, law: Mixture, problem: Problem) -> None:
        self.law, self.problem, self.fixed = law, problem, problem.fixed
        self.likelihood, self.sample = problem.likelihood, problem.likelihood.sample
        self._held = [
            {
                own: self.fixed[name]
                for own, name in zip(law.base.names, names, strict=True)
                if name in self.fixed
            }
            for names in law.parts(law.names)[1]
        ]

    def best(self, near: Sequence[float] | None) -> Estimate:
        found = self._best_ordinary([near]) if near else None
        found = found or self._best_ordinary([*self._partitions()]) or self._merged()
        if starts := user_starts(self.problem, found):
            found = self._best_ordinary([*starts, *self._partitions()]) or found
        return self._in_order(found)

    def _rough_fit(self, sample: Sample, which: int) -> Sequence[float]:
        """Of one component: the end of its first climb, if it has one."""
        likelihood, held = Likelihood(self.law.base, sample), self._held[which]
        if is_compiled(likelihood.law, held):
            (record,) = Searcher.of(likelihood, held, {}).climb(likelihood.tables, None)
            if (estimate := estimate_of(likelihood.law, held, record)).status != Status.FAILED:
                return estimate.parameters
        return maximise(Problem(likelihood, held)).parameters

    def _partitions(self) -> Iterator[list[float]]:
        """Each component starts on a run of the values, or the last on all of them."""
        values, shares, count = self.sample.values, self.sample.shares, len(self.law.components)
        levels = _CUTS.get(count) or np.linspace(0.0, 1.0, count + 4)[1:-1]
        places, gaps = np.cumsum(shares), np.diff(values)
        cuts = {*np.searchsorted(places, levels, "right").tolist()}
        if len(inner := gaps[2:-2]):
            cuts |= {*(3 + np.argsort(-inner, kind="stable")[:2]).tolist()}
        at = np.arange(len(values))

        @functools.cache
        def part(start: int, stop: int, held: int) -> Sequence[float] | None:
            with contextlib.suppress(NoEstimateError):
                if stop - start > (not self.law.is_discrete):
                    run = self.sample.reweighted((start <= at) & (at < stop))
                    return self._rough_fit(run, held)
            return None

        plans = [
            [*itertools.pairwise([0, *chosen, len(at)])]
            for chosen in itertools.combinations(sorted(cuts), count - 1)
        ]
        # A narrow component may also stand on a wide one.
        for ends in ((0.3, 0.7), (0.0, 0.3), (0.7, 1.0)):
            edges = (
                np.searchsorted(places, np.linspace(*ends, count), "right")
                .clip(0, len(at))
                .tolist()
            )
            plans.append([*itertools.pairwise(edges), (0, len(at))])
        for plan in plans:
            parts = [
                part(*run, self._held.index(held))
                for run, held in zip(plan, self._held, strict=True)
            ]
            if all(parts):
                weights = np.array([shares[slice(*run)].sum() for run in plan])
                yield [*(weights / weights.sum())[:-1], *itertools.chain(*filter(None, parts))]

    def _has_collapsed(self, params: Sequence[float]) -> bool:
        """On a point or on ties, or with the end of a component's support on a value."""
        law, sample = self.law, self.sample
        if law.is_discrete or not len(values := sample.exact_values):
            return False
        (shares, parts), base = law.parts(params), law.base
        logs = np.nan_to_num(
            [log_density(base, values, part) for part in parts], nan=-math.inf, neginf=-math.inf
        )
        logs += np.log(law.weights(*shares))[:, None]
        masses = np.exp(logs - np.logaddexp.reduce(logs)) * sample.blocks[0].shares
        for part, held, mass in zip(parts, self._held, masses, strict=True):
            shapes, loc, scale = base.split(part)
            ends = [loc + scale * end for end in base.support(*map(np.float64, shapes))]
            if (
                "loc" not in held
                and (abs(np.subtract.outer(values, ends)) < 1e-9 * scale).any()
            ):
                return True
            if len(held) < len(part) and mass.sum() ** 2 < _LEAST_SUPPORT * (mass @ mass):
                return True
        return False

    def _best_ordinary(self, starts: Sequence[Sequence[float]]) -> Estimate | None:
        """The highest maximum that has not collapsed; failing that, the highest limit."""
        likelihood, limit, last = self.likelihood, None, math.nan
        climbs = filter(None, (climb_from(likelihood, self.fixed, start) for start in starts))
        for loglik, climbed in sorted(
            ((e.loglik or 0.0, e) for e in climbs), key=lambda pair: -pair[0]
        ):
            is_known = abs(loglik - last) < TIE or (limit and not climbed.status.is_maximum)
            if is_known or not self.problem.allows(climbed.parameters):
                continue
            last = loglik
            if self._has_collapsed(climbed.parameters):
                continue
            estimate = probe(likelihood, self.fixed, climbed)
            if not self._has_collapsed(estimate.parameters):
                if estimate.status.is_maximum:
                    return estimate
                limit = limit or estimate
        return limit

    def _merged(self) -> Estimate:
        count = len(self.law.components)
        parts = [
            maximise(Problem(Likelihood(self.law.base, self.sample), held)).parameters
            for held in self._held
        ]
        start = [*[1.0 / count] * (count - 1), *itertools.chain(*parts)]
        message = (
            "the likelihood has no ordinary maximum: a component collapses onto a few values. "
            "Returned the fit of one component for each; use fewer, or give the `resolution`."
        )
        return Estimate(
            tuple(map(self.fixed.get, self.law.names, start)), Status.RUNS_OFF, message
        )

    def _in_order(self, estimate: Estimate) -> Estimate:
        """Of the medians, unless what is held or bounded tells the components apart."""
        law, told = self.law, (*self.fixed, *self.problem.bounds)
        shares, parts = law.parts(law.canonical(estimate.parameters, told))
        order = np.argsort([law.median(*part) for part in parts], kind="stable")
        weights = law.weights(*shares)
        params = (
            *(weights[i] for i in order[:-1]),
            *itertools.chain(*(parts[i] for i in order)),
        )
        is_kept = all(self.fixed.get(n, v) == v for n, v in zip(law.names, params, strict=True))
        if (np.diff(order) > 0).all() or not (is_kept and self.problem.allows(params)):
            return estimate
        if estimate.status.is_maximum:
            return Estimate(params)
        # The verdict names a parameter, so it is reached anew in this order.
        return probe(
            self.likelihood, self.fixed, Estimate(params, Status.STALLED, estimate.message)
        )
