"""The starts and the iterations that Giordan and Wehrens (2015) compare."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import optimize, stats

from scipy_ext._lib.arguments import as_count, check_choice
from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.jit import kernel
from scipy_ext._lib.labels import by_label
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._multivariate.dirichlet._compositions import Compositions
from scipy_ext.stats._multivariate.dirichlet._likelihood import DirichletLikelihood, Slope

_METHODS = ("auto", "newton", "log-newton", "lm", "log-lm", "fixed-point", "l-bfgs-b")
_STARTS = ("wicker", "dishon", "ronning", "moments")
_TOLERANCE = 1e-6


def estimate(
    likelihood: DirichletLikelihood, method: Any, start: Any, damping: Any, maxiter: Any
) -> tuple[FloatArray, int]:
    """The maximum, and the number of iterations that `method` took."""
    method = method.lower() if isinstance(method, str) else method
    check_choice(method, "method", _METHODS)
    maxiter = as_count(maxiter, "maxiter")
    damping = _as_damping(damping, method, len(likelihood.mean_log))
    with np.errstate(all="ignore"):
        alpha = starting_alpha(likelihood.data, start)
        if method == "auto":
            return likelihood.maximise(float(alpha.sum()), maxiter)
        if not _is_admissible(alpha):
            raise _failure(method, "its start is not positive and finite")
        if method == "l-bfgs-b":
            alpha, iterations = _quasi_newton(likelihood, alpha, maxiter)
        else:
            alpha, iterations = _iterate(likelihood, alpha, method, damping, maxiter)
        # The last digits, which a method of linear order would take as long again to find.
        return likelihood.maximise(float(alpha.sum()), 100)[0], iterations


def as_alpha(values: Any, name: str, columns: Sequence[Any]) -> FloatArray:
    alpha, parts = (
        as_float_array(by_label(values, columns, name), name, copy=True),
        len(columns),
    )
    if alpha.shape != (parts,) or not _is_admissible(alpha):
        raise ValueError(f"`{name}` must hold {parts} positive, finite numbers.")
    return alpha


def starting_alpha(data: Compositions, start: Any) -> FloatArray:
    mean, parts = data.mean, len(data.mean)
    if not isinstance(start, str):
        return as_alpha(start, "start", data.columns)
    check_choice(start := start.lower(), "start", _STARTS)
    if start == "wicker":
        return mean * ((parts - 1) * np.euler_gamma / (mean @ data.gap))
    if start == "ronning":
        return np.full(parts, data.smallest)
    # Each column's own estimate of the sum. A constant column has none.
    totals, varies = (1 - mean) / (mean * data.relative_variance) - 1, data.varies
    pooled = np.exp(
        np.log(totals[:-1][varies[:-1]] if varies[:-1].any() else totals[-1]).mean()
    )
    return mean * (pooled if start == "dishon" else np.where(varies, totals, pooled))


def _as_damping(damping: Any, method: str, parts: int) -> float:
    is_damped = method in ("lm", "log-lm")
    if damping is None:
        return is_damped / parts
    if not is_damped:
        raise ValueError(f"`damping` is for the methods 'lm' and 'log-lm', not {method!r}.")
    if not (isinstance(damping, numbers.Real) and 0 <= float(damping) < math.inf):
        raise ValueError(f"`damping` must be a finite number of at least 0, not {damping!r}.")
    return float(damping)


def _is_admissible(alpha: FloatArray) -> bool:
    return bool(0 < alpha.min() <= alpha.max() < math.inf)


def _is_close(alpha: FloatArray, slope: Slope) -> bool:
    """Judged by the gradient: a method's own steps can be tiny far from the maximum."""
    return bool(slope.margin > 0 and abs(slope.correction() / alpha).max() <= _TOLERANCE)


def _failure(method: str, reason: str) -> stats.FitError:
    return stats.FitError(
        f"The method {method!r} failed: {reason}. Try another `start`, or method='auto', "
        "which always converges."
    )


def _iterate(
    likelihood: DirichletLikelihood,
    alpha: FloatArray,
    method: str,
    damping: float,
    maxiter: int,
) -> tuple[FloatArray, int]:
    iterations, in_logs = 0, method.startswith("log-")
    while not _is_close(alpha, slope := likelihood.slope(alpha, total := float(alpha.sum()))):
        if (iterations := iterations + 1) > maxiter:
            raise _failure(method, f"it did not converge in maxiter={maxiter} iterations")
        if method == "fixed-point":
            alpha = likelihood.ridge(total)
        else:
            compliances = slope.compliance, slope.total_compliance
            _advance(alpha, slope.gradient, *compliances, damping, in_logs)
        if not _is_admissible(alpha):
            raise _failure(method, f"alpha was not positive and finite after step {iterations}")
    return alpha, iterations


def _quasi_newton(
    likelihood: DirichletLikelihood, alpha: FloatArray, maxiter: int
) -> tuple[FloatArray, int]:
    def loss(alpha: FloatArray) -> tuple[float, FloatArray]:
        return -likelihood.value(alpha), -likelihood.slope(alpha, alpha.sum()).gradient

    def is_close(alpha: FloatArray) -> bool:
        return _is_close(alpha, likelihood.slope(alpha, alpha.sum()))

    def stop_if_close(alpha: FloatArray) -> None:
        if is_close(alpha):
            raise StopIteration

    found = optimize.minimize(
        loss,
        alpha,
        method="L-BFGS-B",
        jac=True,
        bounds=optimize.Bounds(1e-8, math.inf),
        callback=stop_if_close,
        options={"maxiter": maxiter, "maxfun": 50 * maxiter, "ftol": 0, "gtol": 0},
    )
    if is_close(found.x):
        return found.x, found.nit
    if found.nit >= maxiter:
        raise _failure("l-bfgs-b", f"it did not converge in maxiter={maxiter} iterations")
    raise _failure("l-bfgs-b", f"it stalled short of the maximum after step {found.nit}")


@kernel
def _advance(
    alpha: FloatArray,
    gradient: FloatArray,
    compliance: FloatArray,
    total_compliance: float,
    damping: float,
    in_logs: bool,
) -> None:
    """Take a step of Levenberg and Marquardt's in place; Newton's if `damping` is 0."""
    inverses = np.empty(len(alpha))
    pull, margin = 0.0, total_compliance
    for k in range(len(alpha)):
        curvature = 1.0 / compliance[k] - (gradient[k] / alpha[k] if in_logs else 0.0)
        inverses[k] = 1.0 / ((1.0 + damping) * curvature - damping / total_compliance)
        pull += inverses[k] * gradient[k]
        margin -= inverses[k]
    for k in range(len(alpha)):
        step = inverses[k] * (gradient[k] + pull / margin)
        alpha[k] = alpha[k] * math.exp(step / alpha[k]) if in_logs else alpha[k] + step
