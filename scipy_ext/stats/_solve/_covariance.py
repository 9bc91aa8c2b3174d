"""The covariance of an estimate, where it has a meaning.

The information is inverted in the anchored variables, where it is well conditioned, and
then carried over to the parameters.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._solve._coordinates import Coordinates
from scipy_ext.stats._solve._differences import (
    derivatives,
    extrapolate,
    noise_of,
    step_for_drop,
)
from scipy_ext.stats._solve._maximise import Problem
from scipy_ext.stats._solve._remarks import ENDS_ON_DATA, KINKED, at_boundary

_DROP = 5e-4  # a step of 3% of a standard error
# Least eigenvalues of an information with a unit diagonal.
_SINGULAR, _SINGULAR_IF_EXACT, _RIDGE = 1e-7, 1e-12, 0.05
_JACOBIAN_STEP = 3e-5

_NOT_SMOOTH = (
    "the likelihood is not smooth, or its curvature is lost in rounding, so standard errors "
    "use the variance of the scores."
)


class Covariance(NamedTuple):
    matrix: FloatArray  # over all parameters: 0 for the fixed ones, NaN where meaningless
    errors: FloatArray
    status: str
    notes: list[str]


class _Information(NamedTuple):
    matrix: FloatArray
    variables: list[int]  # those that can move both ways
    least: float  # the eigenvalue below which it counts as singular
    note: str = ""


def no_covariance(problem: Problem, status: str, notes: list[str]) -> Covariance:
    names = problem.likelihood.law.names
    is_free = np.array([name not in problem.fixed for name in names])
    matrix = np.where(is_free & is_free[:, None], math.nan, 0.0)
    return Covariance(matrix, matrix.diagonal().copy(), status, notes)


def covariance(problem: Problem, params: Sequence[float]) -> Covariance:
    """At a maximum. Parameters that cannot move both ways are taken as known."""
    likelihood, law = problem.likelihood, problem.likelihood.law
    free = {n: v for n, v in zip(law.names, params, strict=True) if n not in problem.fixed}
    known = [name for name in free if problem.range_of(name).integrality]
    stuck = [name for name, value in free.items() if value in problem.range_of(name).endpoints]
    notes = [f"{name} is an integer, so it has no standard error." for name in known]
    expected = _expected(problem, params)
    if expected is None and "loc" in free and law.peaks_at_data(*law.split(params)[0]):
        known.append("loc")
        notes.append("loc is at a cusp of the likelihood, so it has no standard error.")
    held = problem.holding({name: free[name] for name in known + stuck}).fixed
    matrix, errors, status, _ = no_covariance(problem, "converged", notes)
    if len(held) < len(law.names):
        moving = [i for i, name in enumerate(law.names) if name not in held]
        if expected is not None:
            slopes, units, ends = (
                np.eye(len(params))[:, moving],
                np.ones(len(params)),
                list[int](),
            )
            units[-2:] = params[-1]
            information = _Information(slopes.T @ expected @ slopes, moving, _SINGULAR, KINKED)
        else:
            coordinates = Coordinates(likelihood, held, law.split(params)[0])
            x, ends = _encode(coordinates, params)
            information = _information(coordinates, x, ends)
            slopes, units = _jacobian(coordinates, x, information.variables)
        stuck += [law.names[i] for i in moving if not slopes[i].any()]
        moving = [i for i in moving if slopes[i].any()]
        if ends and not stuck:
            status = "boundary"
            notes.append(ENDS_ON_DATA)
        if moving and (root := inverse_root(information.matrix, information.least)) is not None:
            factor = slopes[moving] @ root
            matrix[np.ix_(moving, moving)] = (
                factor @ factor.T * units[moving] * units[moving, None]
            )
            # An error may be in the range of floats when its square is not.
            errors[moving] = np.sqrt((factor * factor).sum(axis=1)) * units[moving]
            notes += filter(None, [information.note])
        elif moving:
            status = "singular" if status == "converged" else status
            notes.append(
                "the information is singular to working precision: the data do not determine "
                "each free parameter on its own, so there are no standard errors."
            )
    if stuck:
        status = "boundary"
        notes.insert(0, at_boundary(name for name in law.names if name in stuck))
    return Covariance(matrix, errors, status, notes)


def _expected(problem: Problem, params: Sequence[float]) -> FloatArray | None:
    """The information at scale 1, where a kink hides part of it from the Hessian."""
    law, sample = problem.likelihood.law, problem.likelihood.sample
    if not (law.has_kink and "loc" not in problem.fixed and sample.is_exact):
        return None
    found = np.array(law.expected_information(*params[:-2]), dtype=float)
    return sample.size * found if np.isfinite(found).all() else None


def _encode(coordinates: Coordinates, params: Sequence[float]) -> tuple[FloatArray, list[int]]:
    """The variables, and those of the anchors that lie on an end of the support."""
    x, ends = coordinates.encode(params, as_start=False), []
    shapes, loc, scale = coordinates.law.split(params)
    support = coordinates.law.support(*map(np.float64, shapes)) if coordinates.anchors else ()
    sample = coordinates.likelihood.sample
    for value, _, i in coordinates.anchors:
        for sign, end, inner in zip((-1, 1), support, (1, -2), strict=True):
            gap = abs(value - sample.values[inner]) if len(sample.values) > 1 else 0.0
            slack = 1e-9 * gap + 64 * math.ulp(max(abs(value), abs(loc)))
            if abs(loc + scale * end - value) <= slack and (
                end or "loc" not in coordinates.fixed
            ):
                x[i] = sign * coordinates.limits[i]
                ends.append(i)
    return x, ends


def _information(coordinates: Coordinates, x: FloatArray, ends: list[int]) -> _Information:
    law, likelihood, surface = coordinates.law, coordinates.likelihood, coordinates.surface
    variables = [i for i, is_free in enumerate(coordinates.free) if is_free and i not in ends]
    size, block = likelihood.sample.size, np.ix_(variables, variables)
    if law.is_traced and law.has_kink and "loc" not in coordinates.fixed:
        scores = surface.row_jets(x)[:, -1, variables].T
        matrix = size * (scores * likelihood.shares) @ scores.T
        return _Information(matrix, variables, _SINGULAR, _NOT_SMOOTH)
    if law.is_traced:
        jet = size * surface.jet(x)
        # A slope is left only against a wall, which differences will find.
        if (jet[-1, variables] ** 2 <= 1e-4 * abs(jet.diagonal()[variables])).all():
            return _Information(-jet[block], variables, _SINGULAR_IF_EXACT)
    return _by_differences(coordinates, x, variables)


def _by_differences(
    coordinates: Coordinates, x: FloatArray, variables: list[int]
) -> _Information:
    likelihood, surface = coordinates.likelihood, coordinates.surface
    guesses = np.eye(len(x)) * 0.03 / math.sqrt(likelihood.sample.size)
    steps = {i: step_for_drop(coordinates, x, guesses[i], _DROP) for i in variables}
    variables = [i for i, step in steps.items() if step is not None]
    if not variables:
        return _Information(np.empty((0, 0)), [], _SINGULAR)
    rows = np.array([steps[i] for i in variables])
    lengths = rows[:, variables].diagonal()
    terms, counts = surface.terms(x), likelihood.sample.size * likelihood.shares
    up, down, far_up, far_down = (
        np.array([surface.terms(x + n * row) - terms for row in rows]) for n in (1, -1, 2, -2)
    )
    scores = (up - down) / 2
    matrix, note = (scores * counts) @ scores.T, _NOT_SMOOTH
    # By observation, since in a sum many kinks can pass for a curve.
    roughness = abs((far_up + far_down) / 4 - (up + down)) @ abs(counts)
    if (roughness < 0.05 * (abs(up + down) @ abs(counts))).all():
        centre = coordinates(x)
        fine, coarse = (derivatives(coordinates, x, n * rows, centre) for n in (1, 2))
        observed = -extrapolate(fine, coarse)[1]
        is_sound = (
            inverse_root(observed, _SINGULAR) is None
            or inverse_root(observed, _RIDGE) is not None
        )
        if not is_sound:  # along a ridge, inversion magnifies errors: longer steps must agree
            check = -extrapolate(coarse, derivatives(coordinates, x, 4 * rows, centre))[1] / 4
            is_sound = bool(
                np.isfinite(check).all()
                and abs(linalg.eigvalsh(check, observed) - 1).max() < 0.1
            )
        if is_sound:
            matrix, note = observed, ""
    if note and noise_of(coordinates, x) > _DROP:  # then the scores are rounding errors too
        matrix = np.zeros_like(matrix)
    return _Information(matrix / lengths / lengths[:, None], variables, _SINGULAR, note)


def inverse_root(information: FloatArray, least: float) -> FloatArray | None:
    """R with ``R R' = inv(information)``, unless that is singular at a unit diagonal."""
    sizes = np.sqrt(abs(information.diagonal()))
    if not np.isfinite(scaled := information / sizes / sizes[:, None]).all():
        return None
    values, vectors = np.linalg.eigh(scaled)
    return vectors / np.sqrt(values) / sizes[:, None] if values[0] > least else None


def _jacobian(
    coordinates: Coordinates, x: FloatArray, variables: list[int]
) -> tuple[FloatArray, FloatArray]:
    """Each parameter's slopes in the `variables`, in a unit of its own; and those units."""
    law, count = coordinates.law, len(coordinates.law.shapes)
    slopes, units = np.zeros((len(law.names), len(variables))), np.ones(len(law.names))

    def placement(x: FloatArray) -> FloatArray:
        first, second = coordinates.standard_anchors(x, coordinates.shapes(x))
        return np.array([-first, 1.0]) / (second - first)

    for column, i in enumerate(variables):
        if i < count:
            slopes[i, column] = law.shapes[i].slope(x[i])
            units[i] = coordinates.surface.settings[-1] if law.shapes[i].units else 1.0
        if coordinates.anchors:
            step = np.eye(len(x))[i] * _JACOBIAN_STEP
            slopes[count:, column] = (placement(x + step) - placement(x - step)) / (2 * step[i])
    if coordinates.anchors:
        units[count:] = abs(coordinates.width)
        slopes[count:] *= math.copysign(1.0, coordinates.width)
        # What only an anchor on the support's end decides has slopes that are mere traces.
        is_trace = abs(slopes[count:]).max(axis=1, initial=0) < 1e-9 * abs(placement(x)[1])
        is_held = [name in coordinates.fixed for name in law.names[count:]]
        slopes[count:][is_trace | is_held] = 0.0
    return slopes, units
