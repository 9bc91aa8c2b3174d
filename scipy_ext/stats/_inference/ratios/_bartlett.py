"""Bartlett's coefficient A in ``E[LR] = K + 2 A / n``, for any regular model.

Lawley's expression has derivatives of the log density up to the fourth. Bartlett's
identities remove the third and fourth. With the score s and the Hessian H in parameters
of unit information, ``M[r,s,t] = E[H_rs s_t]`` and ``T = E[third derivatives]``, which is
``-(three arrangements of M) - E[s s s]``::

    2 A = E[|H|^2 / 2 - (tr H + |s|^2)^2 / 4]
        + T_rtv T_rtv / 6 + T_rtt T_rvv / 4 + T_rtv M_rtv + T_rtt M_rvv
        + M_rtv M_rvt + M_rtt M_rvv
"""

import functools
import math
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from scipy_ext._lib.differences import derivatives, extrapolate, step_for_drop
from scipy_ext._lib.matrices import inverse_root
from scipy_ext._lib.quadrature import panel_rule
from scipy_ext._lib.quiet import quietly
from scipy_ext._lib.scipy_compat import METHOD_FAILURES
from scipy_ext._lib.summation import integer_rule
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._frozen import Lattice
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._likelihood import (
    Likelihood,
    TracedSurface,
    log_density,
    surface_type,
)
from scipy_ext.stats._model._sample import Sample
from scipy_ext.stats._solve._coordinates import Coordinates

_LOG_TAILS = np.array([-44.0, -34, -26, -19, -13, -9, -6, -4, -2.5, -1.5, -math.log(2)])
_ACCURACY = 5e-5
_SINGULAR = "the information is singular"
_ROUGH = "the log density is not smooth enough, or its derivatives have no moments"


class NotRegularError(ValueError):
    """The expansion behind the correction does not hold, or cannot be evaluated."""


def coefficient(dist: Any, params: Sequence[float], free: Collection[str]) -> float:
    """A for the `free` parameters. It depends on the shapes only, never on loc or scale."""
    law = law_of(dist)
    shapes = tuple(map(float, law.typical(law.split(params)[0], free)))
    if not free:
        return 0.0
    if (known := law.bartlett(shapes, free)) is not None:
        return float(known)
    value, objection = _cached(dist, shapes, frozenset(free))
    if objection:
        raise NotRegularError(objection)
    return value


@functools.lru_cache(256)
def _cached(dist: Any, shapes: tuple[float, ...], free: frozenset[str]) -> tuple[float, str]:
    try:
        with quietly(), np.errstate(all="ignore"):
            return by_quadrature(dist, shapes, free), ""
    except NotRegularError as error:
        return math.nan, str(error)
    except METHOD_FAILURES as error:  # the family's own, far out
        return math.nan, f"the correction cannot be computed ({error})"


def by_quadrature(dist: Any, shapes: Sequence[float], free: Collection[str]) -> float:
    law = law_of(dist)
    params = np.array([*shapes, 0.0, 1.0][: len(law.names)])
    indices = [i for i, name in enumerate(law.names) if name in free]
    for i in indices:
        _check_regular(law, params, i)
    x, weights, depths = (_discrete_nodes if law.is_discrete else _continuous_nodes)(
        dist, shapes
    )
    usable = np.isfinite(log_density(law, x, params.tolist())) & (weights > 0)
    x, weights, depths = x[usable], weights[usable], depths[usable]
    if abs(weights.sum() - 1.0) > 1e-6:
        raise NotRegularError("part of the distribution is beyond the precision of floats")
    # Dropping the farthest nodes shows whether the expectations have converged.
    inner = weights * (depths >= depths.min() + 4.0) if depths.min() < -12.0 else weights
    # Exact second derivatives overflow at nodes within 1e-154 of an end.
    if (
        surface_type(law).is_exact
        and np.isfinite(jets := _row_jets(law, x, weights, params.tolist(), free)).all()
    ):
        return _from_jets(jets, weights, inner)
    guesses = 0.01 * np.diag(np.where(params != 0, abs(params), 1.0))[indices]
    return general_coefficient(
        lambda point: log_density(law, x, point.tolist()), params, guesses, weights, inner
    )


def _row_jets(
    law: Law, x: FloatArray, weights: FloatArray, params: list[float], free: Collection[str]
) -> FloatArray:
    """In the variables of an anchored chart, since A does not depend on the parametrisation."""
    fixed = {
        name: value for name, value in zip(law.names, params, strict=True) if name not in free
    }
    anchors = Sample.of_points(x[np.searchsorted(np.cumsum(weights), [0.2, 0.8])])
    coordinates = Coordinates(Likelihood(law, anchors), fixed, params)
    chart, settings = coordinates.surface.chart, coordinates.surface.settings.tolist()
    surface = TracedSurface(Likelihood(law, Sample.of_points(x)), chart, settings)
    kept = np.append(coordinates.free, True)
    return surface.row_jets(coordinates.x)[:, kept][:, :, kept]


def _from_jets(jets: FloatArray, weights: FloatArray, other_weights: FloatArray) -> float:
    score, hessian = jets[:, -1, :-1].T, jets[:, :-1, :-1].transpose(1, 2, 0)
    if (unit := _whitening(score, weights)) is None:
        raise NotRegularError(_SINGULAR)
    value, defect = _evaluate(score, hessian, unit, weights)
    error = max(abs(_evaluate(score, hessian, unit, other_weights)[0] - value) / 4, defect)
    if not error < _ACCURACY * max(1.0, abs(value)):
        raise NotRegularError(_ROUGH)
    return value


def _whitening(score: FloatArray, weights: FloatArray) -> FloatArray | None:
    """What gives the scores a unit covariance, unless theirs is singular."""
    return None if (root := inverse_root((score * weights) @ score.T, 1e-9)) is None else root.T


def _check_regular(law: Law, params: FloatArray, i: int) -> None:
    parameter, value = law.parameters[i], params[i]
    if parameter.integrality:
        raise NotRegularError(f"`{parameter.name}` is an integer")
    if value in parameter.endpoints:
        raise NotRegularError(f"`{parameter.name}` is at the edge of its range")

    def support(params: FloatArray) -> list[float]:
        shapes, loc, scale = law.split(list(params))
        return [loc + scale * end for end in law.support(*shapes)]

    for change in (1e-4, -1e-4):
        moved = params.copy()
        moved[i] += change * (abs(value) or 1.0)
        if not math.isnan((ends := support(moved))[0]) and ends != support(params):
            raise NotRegularError(f"the support depends on `{parameter.name}`")


def _continuous_nodes(
    dist: Any, shapes: Sequence[float]
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Increasing points, their probabilities, and the logs of the tails beyond them."""
    has_quantiles, sides = getattr(law_of(dist), "by_quantile", True), []
    for quantile, tail in ((dist.ppf, dist.cdf), (dist.isf, dist.sf)):
        # A density that has a kink usually has it at loc.
        kink = np.clip(np.log(tail(0.0, *shapes)), _LOG_TAILS[0], _LOG_TAILS[-1])
        edges = np.unique(np.append(_LOG_TAILS, kink))
        if has_quantiles:
            depths, weights = panel_rule(edges)
            sides.append((quantile(np.exp(depths), *shapes), weights * np.exp(depths), depths))
        else:  # SciPy's generic quantiles are slow, and fail far out
            edges = edges[edges > -27.0]
            x, weights = panel_rule(quantile(np.exp(edges), *shapes))
            sides.append((x, abs(weights) * dist.pdf(x, *shapes), panel_rule(edges)[0]))
    x, weights, depths = np.concatenate(sides, axis=1)
    low, high = dist.support(*shapes)
    order = np.argsort(x)
    order = order[(x[order] > low) & (x[order] < high)]
    return x[order], weights[order], depths[order]


def _discrete_nodes(
    dist: Any, shapes: Sequence[float]
) -> tuple[FloatArray, FloatArray, FloatArray]:
    lattice = Lattice(dist(*shapes), least_log_mass=-80.0)
    median, strides = float(lattice.evaluate("ppf", 0.5)), np.floor(1.5 ** np.arange(1740.0))
    edges = np.concatenate(
        [origin + sign * strides for origin in (0.0, median) for sign in (-1, 1)]
    )
    k, weights = integer_rule(np.unique(np.clip(edges, lattice.low, lattice.high + 1.0)))
    masses = weights * lattice.evaluate("pmf", k)
    kept = masses > 1e-25
    return k[kept], masses[kept], np.zeros(kept.sum())


def general_coefficient(
    log_densities: Callable[[FloatArray], FloatArray],
    params: FloatArray,
    guesses: FloatArray,
    weights: FloatArray,
    other_weights: FloatArray,
) -> float:
    """A from a quadrature rule, checked against `other_weights` and against longer steps.

    The rows of `guesses` are first tries at steps in the free parameters.
    """
    centre = log_densities(params)

    def expected(point: FloatArray) -> float:
        value = float(weights @ (log_densities(point) - centre))
        return value if value == value else -math.inf

    reason = _SINGULAR
    for drop in (1e-5, 1e-6, 1e-7):
        found = [step_for_drop(expected, params, guess, drop) for guess in guesses]
        if any(step is None for step in found):
            break
        steps = np.array(found)
        levels = [derivatives(log_densities, params, n * steps, centre) for n in (1, 2, 4)]
        fine, coarse = extrapolate(*levels[:2]), extrapolate(*levels[1:])
        if (unit := _whitening(fine[0], weights)) is None:
            break
        value, defect = _evaluate(*fine, unit, weights)
        others = (
            _evaluate(*coarse, unit / 2, weights)[0],
            _evaluate(*fine, unit, other_weights)[0],
        )
        error = max(abs(others[0] - value) / 8, abs(others[1] - value) / 4, defect)
        if error < _ACCURACY * max(1.0, abs(value)):
            return value
        reason = _ROUGH
        guesses = 1e-3 * unit @ steps  # uncorrelated directions lose less to rounding
    raise NotRegularError(reason)


def _evaluate(
    score: FloatArray, hessian: FloatArray, unit: FloatArray, weights: FloatArray
) -> tuple[float, float]:
    """A, and how far the model is from the identity ``E[H + s s'] = 0``."""
    s = unit @ score
    h = np.einsum("ar,rsn,bs->abn", unit, hessian, unit, optimize=True)
    balance = h + s * s[:, None]
    fourth = ((h * h).sum(axis=(0, 1)) / 2 - np.trace(balance) ** 2 / 4) @ weights
    m = h @ (s * weights).T
    t = -(balance @ (s * weights).T + m.transpose(0, 2, 1) + m.transpose(2, 1, 0))
    traced_t, traced_m = np.einsum("rtt->r", t), np.einsum("rtt->r", m)
    third = (t * (t / 6 + m)).sum() + (m * m.transpose(0, 2, 1)).sum()
    third += (traced_t / 2 + traced_m) @ (traced_t / 2 + traced_m)
    return float(fourth + third) / 2, float(abs(balance @ weights).max())
