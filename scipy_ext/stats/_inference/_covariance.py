"""The covariance of an estimate, where it has a meaning."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference._differences import derivatives, extrapolate, step_for_drop
from scipy_ext.stats._inference._likelihood import Likelihood

_DROP = 5e-4  # a step of 3% of a standard error
_SINGULAR = 1e-7
_RIDGE = 0.05


class Covariance(NamedTuple):
    matrix: FloatArray  # over all parameters: 0 for the fixed ones, NaN where meaningless
    errors: FloatArray
    status: str
    message: str


def covariance(likelihood: Likelihood, params: FloatArray, free: list[int]) -> Covariance:
    """Invert the observed information of the parameters that can move both ways."""
    model, notes, status = likelihood.model, [], "converged"
    scale = model.split(params.tolist())[2]

    def value(x: FloatArray) -> float:
        valid = all(p.contains(v) for p, v in zip(model.parameters, x.tolist(), strict=True))
        return likelihood(x.tolist()) if valid else -math.inf

    steps, stuck = {}, []
    for i in free:
        parameter = model.parameters[i]
        if parameter.integrality:
            notes.append(f"{parameter.name} is an integer, so it has no standard error.")
            continue
        size = scale if parameter.name == "loc" else abs(params[i]) or 1.0
        guess = (
            np.eye(len(params))[i] * min(size, 1e300) * 0.03 / math.sqrt(likelihood.sample.size)
        )
        step = step_for_drop(value, params, guess, _DROP) if math.isfinite(params[i]) else None
        if step is None:
            stuck.append(parameter.name)
        else:
            steps[i] = step
    if stuck:
        status = "boundary"
        notes.append(
            f"{', '.join(stuck)}: at a boundary of the parameter space or of the support, or "
            "without effect there, so without a standard error; any others treat that as known."
        )
    matrix = np.zeros((len(params), len(params)))
    matrix[np.ix_(free, free)] = math.nan
    errors = matrix.diagonal().copy()
    if not steps:
        return Covariance(matrix, errors, status, " ".join(notes))
    indices, rows = list(steps), np.array(list(steps.values()))
    information, note = _information(likelihood, value, params, rows, indices)
    if _least_eigenvalue(information) > _SINGULAR:
        inverse, lengths = np.linalg.inv(information), rows[:, indices].diagonal()
        matrix[np.ix_(indices, indices)] = inverse * lengths * lengths[:, None]
        # An error may be in the range of floats when its square is not.
        errors[indices] = abs(lengths) * np.sqrt(inverse.diagonal())
    else:
        status = "singular" if status == "converged" else status
        note = (
            "the information is singular to working precision: the data do not determine "
            "each free parameter on its own, so there are no standard errors."
        )
    return Covariance(matrix, errors, status, " ".join([*notes, note]).strip())


def _least_eigenvalue(information: FloatArray) -> float:
    """After scaling to a unit diagonal; 0 if that is impossible."""
    sizes = np.sqrt(abs(np.diag(information)))
    if not (np.isfinite(information).all() and sizes.all()):
        return 0.0
    return float(np.linalg.eigvalsh(information / sizes / sizes[:, None])[0])


def _information(
    likelihood: Likelihood,
    value: Callable[[FloatArray], float],
    params: FloatArray,
    rows: FloatArray,
    indices: list[int],
) -> tuple[FloatArray, str]:
    """The information along `rows`, and a note if it is not the observed one."""
    dist, sizes = likelihood.model.dist, rows[:, indices]
    is_kinked = (
        getattr(dist, "_has_kink", False) and likelihood.model.names.index("loc") in indices
    )
    if is_kinked and hasattr(dist, "fisher_information") and likelihood.censored is None:
        expected = (
            likelihood.sample.size * dist.fisher_information(*params)[np.ix_(indices, indices)]
        )
        return (
            sizes @ expected @ sizes,
            "the density has a kink, so standard errors use the expected information.",
        )
    terms, counts = likelihood.terms(params.tolist())
    up, down, far_up, far_down = (
        np.array([likelihood.terms((params + n * row).tolist())[0] - terms for row in rows])
        for n in (1, -1, 2, -2)
    )
    # By observation, since in a sum many kinks can pass for a curve.
    roughness = abs((far_up + far_down) / 4 - (up + down)) @ counts
    if not is_kinked and (roughness < 0.05 * (abs(up + down) @ counts)).all():
        centre = value(params)
        fine, coarse = (derivatives(value, params, n * rows, centre) for n in (1, 2))
        observed = -extrapolate(fine, coarse)[1]
        if not _SINGULAR < _least_eigenvalue(observed) < _RIDGE:
            return observed, ""
        # Along a ridge, inversion magnifies small errors: longer steps must give the same.
        check = -extrapolate(coarse, derivatives(value, params, 4 * rows, centre))[1] / 4
        if np.isfinite(check).all() and abs(linalg.eigvalsh(check, observed) - 1).max() < 0.1:
            return observed, ""
    scores = (up - down) / 2
    note = (
        "the likelihood is not smooth, or its curvature is lost in rounding, so standard "
        "errors use the variance of the scores."
    )
    return (scores * counts) @ scores.T, note
