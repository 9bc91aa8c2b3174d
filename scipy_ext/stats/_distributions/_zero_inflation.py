"""The search for a zero-inflated family, from fits of its base."""

import contextlib
import functools
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import special

from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.types import BoolArray
from scipy_ext.stats._laws._composite import ZeroInflated
from scipy_ext.stats._model._estimate import Estimate, LimitFit, NoEstimateError, Status
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._likelihood import Likelihood
from scipy_ext.stats._model._limits import Limit, all_limits, reachable_limits
from scipy_ext.stats._model._observations import rows_of
from scipy_ext.stats._model._problem import Problem, likelihood_of
from scipy_ext.stats._solve import _batches
from scipy_ext.stats._solve._batches import Fits, Series
from scipy_ext.stats._solve._maximise import maximise, rank, user_starts
from scipy_ext.stats._solve._probe import climb_from, probe
from scipy_ext.stats._solve._records import message_of
from scipy_ext.stats._solve._request import Model
from scipy_ext.stats._solve._tasks import LOGLIK, MERIT, STATUS, VALUES
from scipy_ext.stats._solve._tolerances import TIE

_Value = TypeVar("_Value")
_DRY = "converged; every value is 0, so p_zero is 1, and the data say nothing of the rest."
# A climb cannot leave an end of p_zero's range, so a start stays this far inside.
_INSIDE = 0.02


class InflatedLaw(ZeroInflated):
    @cached_property
    def limits(self) -> Sequence[Limit]:
        return [*map(_inflated_limit, self.base.limits)]

    def maximise(self, problem: Problem, near: Sequence[float] | None) -> Estimate:
        sample, source = problem.likelihood.sample, problem.likelihood.sample.source
        is_zero = (source.low == 0.0) & (source.high == 0.0)
        may_be_zero = is_zero | ((source.low < 0.0) & (source.high >= 0.0))
        if sample.is_exact and not sample.values.any() and "p_zero" not in problem.fixed:
            return self._dry(problem.fixed)
        if self.has_atom and not sample.is_truncated and (may_be_zero == is_zero).all():
            # The likelihood is then a product, and each factor has its own maximum.
            rest = _base_problem(problem, is_zero)
            share = problem.fixed.get("p_zero", 1.0 - rest.likelihood.sample.size / sample.size)
            if problem.range_of("p_zero").contains(share):
                return self._with_share(problem, share, maximise(rest, near and near[1:]))
        return self._search(problem, is_zero, may_be_zero)

    def _dry(self, fixed: Mapping[str, float]) -> Estimate:
        params = (1.0, *(fixed.get(name, math.nan) for name in self.base.names))
        errors = np.array([0.0 if name in fixed else math.nan for name in self.names])
        cov = np.where(np.isnan(errors) & np.isnan(errors)[:, None], math.nan, 0.0)
        return Estimate(params, Status.ON_BOUNDARY, _DRY, 0.0, errors, cov)

    def _with_share(self, problem: Problem, share: float, own: Estimate) -> Estimate:
        """From the base's estimate, whose log-likelihood lacks the terms of `share`."""
        params = (share, *own.parameters)
        if own.status.is_maximum:
            return Estimate(params)
        if own.limit is None or own.loglik is None:
            return Estimate(params, own.status, own.message)
        loglik, position = problem.likelihood(params), own.limit.position
        limit = LimitFit(position, loglik + (own.limit.loglik - own.loglik))
        return Estimate(
            params, own.status, message_of(self, own.status, position), loglik, limit=limit
        )

    def _search(self, problem: Problem, is_zero: BoolArray, may_be_zero: BoolArray) -> Estimate:
        """The best of no inflation, of a climb from the fits with and without the zeros, and of
        the limits.
        """
        likelihood, fixed, source = (
            problem.likelihood,
            problem.fixed,
            problem.likelihood.sample.source,
        )
        found, starts, reason = list[Estimate](), list[Sequence[float]](), None
        with contextlib.suppress(NoEstimateError):
            if not (self.has_atom and is_zero.any()):
                plain = maximise(_base_problem(problem, np.zeros_like(is_zero)))
                starts.append([_INSIDE, *plain.parameters])
                if fixed.get("p_zero", 0.0) == 0.0:
                    found.append(self._with_share(problem, 0.0, plain))
        try:
            rest = maximise(_base_problem(problem, may_be_zero)).parameters
            weights = np.ones(len(source)) if source.weights is None else source.weights
            most = float(weights[may_be_zero].sum() / likelihood.sample.size)
            starts += [[min(max(p, _INSIDE), 1.0 - _INSIDE), *rest] for p in (most, most / 2)]
        except NoEstimateError as error:
            reason = error
        starts += user_starts(problem, Estimate(tuple(starts[-1]))) if starts else []
        if starts and (top := climb_from(likelihood, fixed, *starts)):
            found.append(probe(likelihood, fixed, top))
        if not (
            found := [estimate for estimate in found if problem.allows(estimate.parameters)]
        ):
            raise reason or likelihood.sample.failure()
        best = max(found, key=lambda estimate: rank(likelihood, estimate, estimate is found[0]))
        return self._at_limit(problem, best) if best.status == Status.RUNS_OFF else best

    def _at_limit(self, problem: Problem, estimate: Estimate) -> Estimate:
        """Name the limit that the parameters run off to, if the base declares it."""
        sample, loglik = problem.likelihood.sample, problem.likelihood(estimate.parameters)
        for position in reachable_limits(self, frozenset(problem.fixed), False):
            limit = all_limits(self)[position]
            likelihood = Likelihood(limit.law, sample)
            with contextlib.suppress(NoEstimateError):
                own = maximise(Problem(likelihood, limit.held(problem.fixed, math.nan)))
                if own.status.is_maximum and (top := likelihood(own.parameters)) > loglik - TIE:
                    message = message_of(self, Status.AT_LIMIT, position)
                    return Estimate(
                        estimate.parameters,
                        Status.AT_LIMIT,
                        message,
                        loglik,
                        limit=LimitFit(position, top),
                    )
        return estimate


@functools.lru_cache(128)
def inflated_law(base: Law) -> InflatedLaw:
    """One for each, so that its programs are traced once."""
    return InflatedLaw(base)


def _inflated_limit(limit: Limit) -> Limit:
    def member(far: Real, p_zero: Real, *params: Real) -> Sequence[Real]:
        return p_zero, *limit.member(far, *params)

    kept = {**limit.kept, "p_zero": "p_zero"}
    return limit._replace(law=inflated_law(limit.law), member=member, kept=kept)


def _of_base(values: Mapping[str, _Value]) -> dict[str, _Value]:
    return {name: value for name, value in values.items() if name != "p_zero"}


def _base_problem(problem: Problem, left_out: BoolArray) -> Problem:
    law, source = problem.likelihood.law.components[0], problem.likelihood.sample.source
    rest, fixed = rows_of(source, slice(None)), _of_base(problem.fixed)
    if left_out.any():
        rest.weights = np.where(
            left_out, 0.0, 1.0 if source.weights is None else source.weights
        )
        rest._subject = f"{source._subject}, without its zeros,"
    return Problem(
        likelihood_of(law, rest, fixed),
        fixed,
        _of_base(problem.bounds),
        _of_base(problem.start),
    )


def _base_model(model: Model) -> Model:
    return Model(
        model.dist._base, _of_base(model.fixed), _of_base(model.start), _of_base(model.bounds)
    )


@_batches.has_batches.register
def _has_batches(law: InflatedLaw, model: Model) -> bool:
    is_product = law.has_atom and "p_zero" not in {**model.fixed, **model.bounds}
    return is_product and _batches.has_batches(law.base, _base_model(model))


@_batches.fit_compiled.register
def _fit_compiled(
    law: InflatedLaw, model: Model, series: Series, near: Sequence[float] | None
) -> Fits:
    """The base's fits to the values that are not 0, with the binomial factor of the zeros."""
    fits = Fits.empty(law, len(series.values))
    if series.high is not None or series.window:
        return fits
    is_zero, own_near = series.values == 0.0, near and near[1:]
    rest = series._replace(values=np.where(is_zero, math.nan, series.values))
    base = _batches.fit_compiled(law.base, _base_model(model), rest, own_near)
    zeros = (is_zero if series.weights is None else is_zero * series.weights).sum(axis=1)
    fits.sizes[:] = zeros + base.sizes
    with np.errstate(all="ignore"):
        share = zeros / fits.sizes
        variance = np.where(zeros > 0, share * (1.0 - share) / fits.sizes, math.nan)
        binomial = special.xlogy(zeros, share) + base.sizes * np.log1p(-share)
    (params, errors, cov), (own_params, own_errors, own_cov) = fits.parts(), base.parts()
    fits.records[:, :VALUES] = base.records[:, :VALUES]
    fits.records[:, [LOGLIK, MERIT]] += binomial[:, None]
    params[:, 0], errors[:, 0] = (
        share,
        np.sqrt(variance := np.where(base.converged, variance, math.nan)),
    )
    params[:, 1:], errors[:, 1:], cov[:, 1:, 1:], cov[:, 0, 0] = (
        own_params,
        own_errors,
        own_cov,
        variance,
    )
    is_free = np.array([name not in model.fixed for name in law.base.names])
    cov[:, 0, 1:] = cov[:, 1:, 0] = np.where(is_free, 0.0 * variance[:, None] * own_errors, 0.0)
    fits.records[base.converged & (zeros == 0), STATUS] = Status.ON_BOUNDARY
    fits.records[base.statuses == Status.FAILED, LOGLIK:] = math.nan
    _batches.write_messages(law, law.has_kink and "loc" not in model.fixed, fits)
    dry = law._dry(model.fixed)
    is_dry = (zeros > 0) & (base.sizes == 0)
    fits.records[is_dry, STATUS], fits.records[is_dry, LOGLIK] = dry.status, 0.0
    params[is_dry], errors[is_dry], cov[is_dry] = dry.parameters, dry.errors, dry.cov
    fits.messages[is_dry] = dry.message
    return fits
