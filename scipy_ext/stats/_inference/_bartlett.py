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
from scipy import special, stats

from scipy_ext._lib import scipy_compat
from scipy_ext._lib.quadrature import panel_rule
from scipy_ext._lib.quiet import quietly
from scipy_ext._lib.summation import integer_rule
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference._differences import derivatives, extrapolate, step_for_drop
from scipy_ext.stats._inference._likelihood import Model
from scipy_ext.stats._univariate._frozen import Lattice

_LOG_TAILS = np.array([-44.0, -34, -26, -19, -13, -9, -6, -4, -2.5, -1.5, -math.log(2)])
_ACCURACY = 5e-5


class NotRegularError(ValueError):
    """The expansion behind the correction does not hold, or cannot be evaluated."""


def coefficient(model: Model, params: Sequence[float], free: Collection[str]) -> float:
    """A for the `free` parameters. It depends on the shapes only, never on loc or scale."""
    shapes = tuple(map(float, model.split(params)[0]))
    if (answer := _cached(model.dist, shapes, frozenset(free)))[1]:
        raise NotRegularError(answer[1])
    return answer[0]


@functools.lru_cache(256)
def _cached(dist: Any, shapes: tuple[float, ...], free: frozenset[str]) -> tuple[float, str]:
    model = Model(dist)
    if not free:
        return 0.0, ""
    if model.is_scipys and (known := _known(dist.name, shapes, free)) is not None:
        return known, ""
    try:
        with quietly(), np.errstate(all="ignore"):
            return by_quadrature(model, shapes, free), ""
    except NotRegularError as error:
        return math.nan, str(error)


def _known(name: str, shapes: tuple[float, ...], free: frozenset[str]) -> float | None:
    """Families that are fitted often, or whose quantiles underflow at small shapes."""
    if name == "norm":
        return {"loc": 0.0, "scale": 1 / 6}[next(iter(free))] if len(free) == 1 else 11 / 12
    if name in ("expon", "rayleigh") and "loc" not in free:
        return 1 / 12
    if name == "lognorm" and "loc" not in free:
        return _known("norm", (), frozenset({"s": "scale", "scale": "loc"}[n] for n in free))
    if name == "weibull_min" and "loc" not in free:
        extreme = frozenset({"c": "scale", "scale": "loc"}[n] for n in free)
        return _cached(stats.gumbel_l, (), extreme)[0]
    if name == "gamma" and "loc" not in free:
        return gamma_coefficient(shapes[0], free)
    if name == "beta" and free <= {"a", "b"} and max(shapes) < 1e3:
        return _beta_coefficient(
            shapes[0], shapes[1], [i for i, n in enumerate("ab") if n in free]
        )
    return None


def gamma_coefficient(a: Any, free: Collection[str]) -> Any:
    if "a" not in free:
        return 1 / (12 * a)
    p1, p2, p3 = (special.polygamma(k, a) for k in (1, 2, 3))
    if "scale" not in free:
        return (5 * p2 * p2 - 3 * p1 * p3) / (24 * p1**3)
    top = 12 * p1 + a * (16 * p2 - 9 * p1**2) + a**2 * (2 * p1**3 - 6 * p1 * p2 + 3 * p3)
    exact = (top + a**3 * (5 * p2**2 - 3 * p1 * p3)) / (24 * np.maximum(a * p1 - 1, 1e-9) ** 3)
    return np.where(a > 300, 11 / 12 + 0.0216 / a**3, exact)[()]  # the exact form cancels


def _beta_coefficient(a: float, b: float, free: list[int]) -> float:
    """From the cumulants of the sufficient statistic, as for any exponential family."""
    cumulants = []
    for order in (2, 3, 4):
        tensor = np.full((2,) * order, -special.polygamma(order - 1, a + b))
        tensor[(np.arange(2),) * order] += special.polygamma(order - 1, [a, b])
        cumulants.append(tensor[np.ix_(*[free] * order)])
    g, third, fourth = np.linalg.inv(cumulants[0]), *cumulants[1:]
    traced = np.einsum("rtu,tu->r", third, g)
    crossed = np.einsum("rs,tu,vw,rtv,suw", g, g, g, third, third)
    return (
        float(3 * traced @ g @ traced + 2 * crossed - 3 * np.einsum("rs,tu,rstu", g, g, fourth))
        / 24
    )


def by_quadrature(model: Model, shapes: Sequence[float], free: Collection[str]) -> float:
    params = np.array([*shapes, 0.0, 1.0][: len(model.names)])
    indices = [i for i, name in enumerate(model.names) if name in free]
    for i in indices:
        _check_regular(model, params, i)
    x, weights, depths = (_discrete_nodes if model.is_discrete else _continuous_nodes)(
        model, shapes
    )

    def log_density(point: FloatArray) -> FloatArray:
        values = point.tolist()
        valid = all(p.contains(v) for p, v in zip(model.parameters, values, strict=True))
        return model.log_density(x, values) if valid else np.full(len(x), -math.inf)

    usable = np.isfinite(log_density(params)) & (weights > 0)
    x, weights, depths = x[usable], weights[usable], depths[usable]
    guesses = 0.01 * np.diag(np.where(params != 0, abs(params), 1.0))[indices]
    # Dropping the farthest nodes shows whether the expectations have converged.
    deep = depths < depths.min() + 4.0 if depths.min() < -12.0 else np.zeros(len(x), bool)
    return general_coefficient(log_density, params, guesses, weights, weights * ~deep)


def _check_regular(model: Model, params: FloatArray, i: int) -> None:
    parameter, value = model.parameters[i], params[i]
    if parameter.integrality:
        raise NotRegularError(f"`{parameter.name}` is an integer")
    if value in parameter.endpoints:
        raise NotRegularError(f"`{parameter.name}` is at the edge of its range")
    for change in (1e-4, -1e-4):
        moved = params.copy()
        moved[i] += change * (abs(value) or 1.0)
        ends = model.support(moved.tolist())
        if not math.isnan(ends[0]) and ends != model.support(params.tolist()):
            raise NotRegularError(f"the support depends on `{parameter.name}`")


def _continuous_nodes(
    model: Model, shapes: Sequence[float]
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Increasing points, their probabilities, and the logs of the tails beyond them."""
    dist, sides = model.dist, []
    for quantile, tail in ((dist.ppf, dist.cdf), (dist.isf, dist.sf)):
        # A density that has a kink usually has it at loc.
        kink = np.clip(np.log(tail(0.0, *shapes)), _LOG_TAILS[0], _LOG_TAILS[-1])
        edges = np.unique(np.append(_LOG_TAILS, kink))
        if scipy_compat.has_own_quantiles(dist):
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
    model: Model, shapes: Sequence[float]
) -> tuple[FloatArray, FloatArray, FloatArray]:
    lattice = Lattice(model.dist(*shapes), least_log_mass=-80.0)
    median, strides = float(lattice.evaluate("ppf", 0.5)), np.floor(1.5 ** np.arange(1740.0))
    edges = np.concatenate(
        [origin + sign * strides for origin in (0.0, median) for sign in (-1, 1)]
    )
    k, weights = integer_rule(np.unique(np.clip(edges, lattice.low, lattice.high + 1.0)))
    masses = weights * lattice.evaluate("pmf", k)
    kept = masses > 1e-25
    return k[kept], masses[kept], np.zeros(kept.sum())


def general_coefficient(
    log_density: Callable[[FloatArray], FloatArray],
    params: FloatArray,
    guesses: FloatArray,
    weights: FloatArray,
    other_weights: FloatArray,
) -> float:
    """A from a quadrature rule, checked against `other_weights` and against longer steps.

    The rows of `guesses` are first tries at steps in the free parameters.
    """
    if abs(weights.sum() - 1.0) > 1e-6:
        raise NotRegularError("part of the distribution is beyond the precision of floats")
    centre = log_density(params)

    def expected(point: FloatArray) -> float:
        value = float(weights @ (log_density(point) - centre))
        return value if value == value else -math.inf

    reason = "the information is singular"
    for drop in (1e-5, 1e-6, 1e-7):
        found = [step_for_drop(expected, params, guess, drop) for guess in guesses]
        if any(step is None for step in found):
            break
        steps = np.array(found)
        levels = [derivatives(log_density, params, n * steps, centre) for n in (1, 2, 4)]
        fine, coarse = extrapolate(*levels[:2]), extrapolate(*levels[1:])
        information = (fine[0] * weights) @ fine[0].T
        if not np.isfinite(information).all() or np.linalg.cond(information) > 1e9:
            break
        unit = np.linalg.inv(np.linalg.cholesky(information))
        value, defect = _evaluate(*fine, unit, weights)
        others = (
            _evaluate(*coarse, unit / 2, weights)[0],
            _evaluate(*fine, unit, other_weights)[0],
        )
        error = max(abs(others[0] - value) / 8, abs(others[1] - value) / 4, defect)
        if error < _ACCURACY * max(1.0, abs(value)):
            return value
        reason = "the log density is not smooth enough, or its derivatives have no moments"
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
