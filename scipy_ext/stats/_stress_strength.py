"""The probability that a strength exceeds a stress, for fits as well as distributions."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, overload

from scipy import special

from scipy_ext._lib.arguments import as_fraction
from scipy_ext._lib.caller import warn_caller
from scipy_ext._lib.results import ConfidenceInterval, Result, Table
from scipy_ext._lib.types import Distribution
from scipy_ext.stats._distributions._derived import probability_of_excess
from scipy_ext.stats._inference import MLEResult
from scipy_ext.stats._model._estimate import FitWarning


@dataclass(frozen=True, repr=False)
class StressStrengthResult(Result):
    """The `estimate` of `stress_strength` from fits, and its `stderr` by the delta method.

    ``float(result)`` is the estimate.
    """

    estimate: float
    stderr: float

    def __float__(self) -> float:
        return self.estimate

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval[float]:
        """Wald's interval for the log odds, as a ``(low, high)`` named tuple."""
        z = special.ndtri((1 + as_fraction(confidence_level, "confidence_level")) / 2)
        if not 0 < (p := self.estimate) < 1:
            raise ValueError(
                f"There is no interval, since the estimate rounds to {p:g}. For one that is "
                "near 1, exchange `X` and `Y`."
            )
        odds, half = special.logit(p), z * self.stderr / p / (1 - p)
        return ConfidenceInterval(*special.expit([odds - half, odds + half]).tolist())

    def _heading(self) -> str:
        return "Probability that the strength exceeds the stress"

    def _table(self) -> Table:
        return Table({"estimate": [self.estimate], "stderr": [self.stderr]})


@overload
def stress_strength(X: Distribution, Y: Distribution, *, inclusive: bool = False) -> float: ...
@overload
def stress_strength(
    X: MLEResult, Y: MLEResult | Distribution, *, inclusive: bool = False
) -> StressStrengthResult: ...
@overload
def stress_strength(
    X: Distribution, Y: MLEResult, *, inclusive: bool = False
) -> StressStrengthResult: ...
def stress_strength(X: Any, Y: Any, *, inclusive: bool = False) -> Any:
    """Probability that a strength `X` exceeds an independent stress `Y`.

    Parameters
    ----------
    X, Y : distribution or MLEResult
        Continuous or discrete, with scalar parameters: frozen, a random variable such as
        ``Normal()``, or an `rv_histogram`. Or a result of `mle`; two different ones must be
        from independent samples.
    inclusive : bool, optional
        Give ``P(X >= Y)`` rather than ``P(X > Y)``. They differ if both are discrete.

    Returns
    -------
    float or StressStrengthResult
        The probability, to about 12 significant digits. If `X` or `Y` is a fit, a result with
        that as its `estimate`, with `stderr` and `confidence_interval`.

    Warns
    -----
    FitWarning
        If a fitted parameter has no standard error, and so counts as known.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> X = stats.exp_discrete_weibull(0.8, 1.3, 2.5)
    >>> Y = stats.exp_discrete_weibull(0.6, 1.1, 1.5)
    >>> stats.stress_strength(X, Y), stats.stress_strength(X, Y, inclusive=True)
    (0.74510060..., 0.85201009...)
    >>> fit = stats.mle(stats.norm, [11.2, 12.9, 10.4, 13.5, 12.1, 11.7])
    >>> round(stats.stress_strength(fit, stats.norm(10, 1)).stderr, 3)
    0.056
    """

    def probability(strength: Any, stress: Any) -> float:
        return probability_of_excess(strength, stress, inclusive=inclusive)

    strength, stress = (
        (v.limit or v).frozen if isinstance(v, MLEResult) else v for v in (X, Y)
    )
    estimate, errors = probability(strength, stress), []
    if isinstance(X, MLEResult):
        errors.append(_error(X, "X", lambda d: probability(d, d if Y is X else stress)))
    if isinstance(Y, MLEResult) and Y is not X:
        errors.append(_error(Y, "Y", lambda d: probability(strength, d)))
    return StressStrengthResult(estimate, math.hypot(*errors)) if errors else estimate


def _error(fit: MLEResult, name: str, probability: Callable[[Any], float]) -> float:
    error = float(fit.derived(probability).stderr)
    if unknown := [free for free in fit.free if math.isnan(getattr(fit.stderr, free))]:
        warn_caller(
            f"The standard error leaves out that of {', '.join(unknown)} in `{name}`, "
            f"which has none: {fit.message}",
            FitWarning,
        )
    return error
