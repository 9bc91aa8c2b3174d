"""The covariance of an estimate, where the search has not found it on its way.

The information is inverted in the anchored variables, where it is well conditioned, and
then carried over to the parameters.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from scipy_ext._lib.differences import (
    derivatives,
    extrapolate,
    noise_of,
    step_for_drop,
)
from scipy_ext._lib.matrices import inverse_root
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._estimate import Estimate, Status
from scipy_ext.stats._model._likelihood import TracedSurface
from scipy_ext.stats._model._problem import Problem
from scipy_ext.stats._solve._coordinates import Coordinates
from scipy_ext.stats._solve._frames import PINNED_ENDS
from scipy_ext.stats._solve._records import ENDS_ON_DATA, KINKED, at_boundary, converged_with

_DROP = 5e-4  # a step of 3% of a standard error
# Least eigenvalues of an information with a unit diagonal.
_SINGULAR, _SINGULAR_IF_EXACT, _RIDGE = 1e-7, 1e-12, 0.05
# What only an end on an observation decides has slopes below this share of the scale.
_TRACE = 1e-9

_NOT_SMOOTH = (
    "the likelihood is not smooth, or its curvature is lost in rounding, so standard errors "
    "use the variance of the scores."
)


class _Information(NamedTuple):
    matrix: FloatArray
    variables: list[int]  # those that can move both ways
    least: float  # the eigenvalue below which it counts as singular
    note: str = ""


def no_covariance(problem: Problem) -> tuple[FloatArray, FloatArray]:
    """Errors and a covariance that are 0 for the fixed parameters, and NaN for the others."""
    is_free = np.array([name not in problem.fixed for name in problem.likelihood.law.names])
    return np.where(is_free, math.nan, 0.0), np.where(is_free & is_free[:, None], math.nan, 0.0)


def with_covariance(problem: Problem, estimate: Estimate) -> Estimate:
    """Of a maximum. Parameters that cannot move both ways are taken as known."""
    likelihood, law, params = problem.likelihood, problem.likelihood.law, estimate.parameters
    free = {n: v for n, v in zip(law.names, params, strict=True) if n not in problem.fixed}
    known = [name for name in free if problem.range_of(name).integrality]
    stuck = [name for name, value in free.items() if value in problem.range_of(name).endpoints]
    notes = [f"{name} is an integer, so it has no standard error." for name in known]
    expected = _expected(problem, params)
    is_kinked = expected is None and law.has_kink and "loc" in free
    if is_kinked and law.peaks_at_data(*law.split(params)[0]):
        known.append("loc")
        notes.append("loc is at a cusp of the likelihood, so it has no standard error.")
    held = problem.holding({name: free[name] for name in known + stuck}).fixed
    (errors, cov), status = no_covariance(problem), Status.MAXIMUM
    if moving := [i for i, name in enumerate(law.names) if name not in held]:
        if expected is not None:
            slopes, is_on_end = np.eye(len(params))[:, moving], False
            information = _Information(slopes.T @ expected @ slopes, moving, _SINGULAR, KINKED)
            slopes[-2:] *= params[-1]
        else:
            coordinates = Coordinates.on_ends(likelihood, held, params)
            information = _information(coordinates)
            slopes = coordinates.jacobian(coordinates.x)[:, information.variables]
            if is_on_end := bool(coordinates.sign(coordinates.x, PINNED_ENDS)):
                is_trace = abs(slopes[-2:]) < _TRACE * params[-1]
                slopes[-2:][is_trace] = 0.0
        stuck += [law.names[i] for i in moving if not slopes[i].any()]
        moving = [i for i in moving if slopes[i].any()]
        if is_on_end and not stuck:
            status = Status.ON_BOUNDARY
            notes.append(ENDS_ON_DATA)
        if moving and (root := inverse_root(information.matrix, information.least)) is not None:
            factor = slopes[moving] @ root
            cov[np.ix_(moving, moving)] = factor @ factor.T
            # An error may be in the range of floats when its square is not.
            errors[moving] = np.hypot.reduce(abs(factor), axis=1)
            notes += filter(None, [information.note])
        elif moving:
            status = Status.SINGULAR if status == Status.MAXIMUM else status
            notes.append(
                "the information is singular to working precision: the data do not determine "
                "each free parameter on its own, so there are no standard errors."
            )
    if stuck:
        status = Status.ON_BOUNDARY
        notes.insert(0, at_boundary([name for name in law.names if name in stuck]))
    message = converged_with(notes)
    return estimate._replace(status=status, message=message, errors=errors, cov=cov)


def _expected(problem: Problem, params: Sequence[float]) -> FloatArray | None:
    """The information at scale 1, where a kink hides part of it from the Hessian."""
    law, sample = problem.likelihood.law, problem.likelihood.sample
    if not (law.has_kink and "loc" not in problem.fixed and sample.is_exact):
        return None
    found = np.array(law.expected_information(*params[:-2]), dtype=float)
    return sample.size * found if np.isfinite(found).all() else None


def _information(coordinates: Coordinates) -> _Information:
    law, likelihood, surface = coordinates.law, coordinates.likelihood, coordinates.surface
    x, variables = coordinates.x, np.flatnonzero(coordinates.free).tolist()
    size, block = likelihood.sample.size, np.ix_(variables, variables)
    if isinstance(surface, TracedSurface) and law.has_kink and "loc" not in coordinates.fixed:
        scores = surface.row_jets(x)[:, -1, variables].T
        matrix = size * (scores * likelihood.shares) @ scores.T
        return _Information(matrix, variables, _SINGULAR, _NOT_SMOOTH)
    if isinstance(surface, TracedSurface):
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
