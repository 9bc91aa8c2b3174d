"""The search for a law with components, from their fits to parts of the data."""

import contextlib
import functools
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from scipy_ext._lib.types import BoolArray
from scipy_ext.stats._laws._composite import Composite, ZeroInflated
from scipy_ext.stats._model._estimate import Estimate, NoEstimateError
from scipy_ext.stats._model._likelihood import Likelihood, log_density
from scipy_ext.stats._model._observations import rows_of
from scipy_ext.stats._model._sample import Sample, reduce
from scipy_ext.stats._solve._candidates import Candidate, climb_from, finish
from scipy_ext.stats._solve._verdict import conclude

Values = Mapping[str, float]
# Of a component: the whole fit, or with True a rough one.
Fitter = Callable[[Likelihood, Values, bool], Estimate]

# Shares of the data at which to cut them, by the number of components.
_CUTS = {2: (0.06, 0.2, 0.35, 0.5, 0.65, 0.8, 0.94), 3: (0.07, 0.25, 0.42, 0.58, 0.75, 0.93)}
# A component whose weight rests on fewer distinct values has collapsed.
_LEAST_SUPPORT = 3.0


class ComponentSearch:
    def __init__(
        self,
        likelihood: Likelihood,
        fixed: Values,
        fit: Fitter,
        is_allowed: Callable[[Sequence[float]], bool],
    ) -> None:
        assert isinstance(likelihood.law, Composite)
        self.likelihood, self.law, self.sample = likelihood, likelihood.law, likelihood.sample
        self.fixed, self._fit, self._is_allowed = fixed, fit, is_allowed
        self._held = [
            {
                own: fixed[name]
                for own, name in zip(self.law.base.names, names, strict=True)
                if name in fixed
            }
            for names in self.law.parts(self.law.names)[1]
        ]

    def best(self, starts: Sequence[Sequence[float]], near: Sequence[float] | None) -> Estimate:
        starts = [start for start in starts if len(start) == len(self.law.names)]
        if isinstance(self.law, ZeroInflated):
            return self._inflated(starts)
        found = near and self._best_ordinary([near])
        found = found or self._best_ordinary([*starts, *self._partitions()]) or self._merged()
        return self._in_order(found)

    def _fit_part(self, sample: Sample, which: int = 0, *, roughly: bool = False) -> Estimate:
        return self._fit(Likelihood(self.law.base, sample), self._held[which], roughly)

    def _climbs(self, starts: Sequence[Sequence[float]]) -> list[Candidate]:
        found = (climb_from(self.likelihood, self.fixed, start) for start in starts)
        return sorted(
            (c for c in found if c and self._is_allowed(c.params)), key=lambda c: -c.merit
        )

    # Zero inflation

    def _without(self, rows: BoolArray) -> Sample:
        source = self.sample.source
        rest = rows_of(source, slice(None))
        rest.weights = np.where(rows, 0.0, 1.0 if source.weights is None else source.weights)
        rest._subject = f"{source._subject}, without its zeros,"
        free = len(self.law.base.names) - len(self._held[0])
        sample = reduce(rest, self.law.lattice(self.fixed), free)
        if free > (self.law.base.most_free_for_one_value if sample.is_exact else 1):
            sample.refuse_constant()
        return sample

    def _inflated(self, starts: list[Sequence[float]]) -> Estimate:
        source, law = self.sample.source, self.law
        is_zero = (source.low == 0.0) & (source.high == 0.0)
        may_be_zero = is_zero | ((source.low < 0.0) & (source.high >= 0.0))
        weights = np.ones(len(source)) if source.weights is None else source.weights
        share = float(weights[is_zero].sum() / self.sample.size)
        if law.has_atom and not self.sample.is_truncated and (may_be_zero == is_zero).all():
            # The likelihood is then a product, and each factor has its own maximum.
            params, status, message, *_ = self._fit_part(self._without(is_zero))
            whole = Estimate((self.fixed.get("p_zero", share), *params), status, message)
            if self._is_allowed(whole.parameters):
                return whole
        found, reason = [], None
        with contextlib.suppress(NoEstimateError):
            if not (law.has_atom and share):
                params, status, message, *_ = self._fit_part(self.sample)
                starts.append([0.05, *params])
                if self.fixed.get("p_zero", 0.0) == 0.0 and self._is_allowed([0.0, *params]):
                    found.append(Estimate((0.0, *params), status, message))
        try:
            rough = self._fit_part(self._without(may_be_zero), roughly=True).parameters
            most = float(weights[may_be_zero].sum() / self.sample.size)
            starts += [[min(max(p, 0.02), 0.98), *rough] for p in (most, most / 2)]
        except NoEstimateError as error:
            reason = error
        for top in self._climbs(starts)[:1]:
            found.append(conclude(top if top.peak.is_stationary else finish(top)))
        if not found:
            raise reason or self.sample.failure()
        return max(found, key=lambda e: self.likelihood(e.parameters) + 1e-8 * (e is found[0]))

    # Mixtures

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
                    return self._fit_part(run, held, roughly=True).parameters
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
        limit, last = None, math.nan
        for candidate in self._climbs(starts):
            if abs(candidate.merit - last) < 1e-7:
                continue
            if self._has_collapsed(candidate.params):
                last = candidate.merit
                continue
            if limit and not (
                candidate.peak.is_stationary and candidate.peak.spreads.max() < 3.0
            ):
                continue
            last = candidate.merit
            estimate = conclude(
                candidate if candidate.peak.is_stationary else finish(candidate)
            )
            if not self._has_collapsed(estimate.parameters):
                if not estimate.message:
                    return estimate
                limit = limit or estimate
        return limit

    def _merged(self) -> Estimate:
        count = len(self.law.components)
        parts = [self._fit_part(self.sample, which).parameters for which in range(count)]
        start = [*[1.0 / count] * (count - 1), *itertools.chain(*parts)]
        message = (
            "the likelihood has no ordinary maximum: a component collapses onto a few values. "
            "Returned the fit of one component for each; use fewer, or give the `resolution`."
        )
        return Estimate(tuple(map(self.fixed.get, self.law.names, start)), "boundary", message)

    def _in_order(self, estimate: Estimate) -> Estimate:
        """Of the medians, unless what is held or bounded tells the components apart."""
        law, (shares, parts) = self.law, self.law.parts(estimate.parameters)
        order = np.argsort([law.median(*part) for part in parts], kind="stable")
        weights = law.weights(*shares)
        params = (
            *(weights[i] for i in order[:-1]),
            *itertools.chain(*(parts[i] for i in order)),
        )
        is_kept = all(self.fixed.get(n, v) == v for n, v in zip(law.names, params, strict=True))
        if (np.diff(order) > 0).all() or not (is_kept and self._is_allowed(params)):
            return estimate
        new: dict[str, str] = dict(
            zip(
                law.names[len(shares) :],
                np.array(law.parts(law.names)[1])[np.argsort(order)].flat,
                strict=True,
            )
        )
        return Estimate(
            params,
            estimate.status,
            re.sub(r"\w+", lambda m: new.get(m[0], m[0]), estimate.message),
        )
