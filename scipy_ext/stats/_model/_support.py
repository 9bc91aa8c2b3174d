"""Data that the fixed parameters rule out, whatever the free ones are."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from scipy_ext.stats._model._estimate import NoEstimateError
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._likelihood import Likelihood, log_density

# Unconstrained shapes to try. None is a special value, such as a Weibull's 1.
_LEVELS = (0.37, -0.7, 1.9, -5.0, 5.0)


def check_support(likelihood: Likelihood, fixed: Mapping[str, float]) -> None:
    """Locate a value beyond an end of the support that no free parameter moves."""
    law, (first, last) = likelihood.law, likelihood.sample.extremes
    if not law.has_placement:
        return
    if "loc" not in fixed or (first >= fixed["loc"] and type(law).support is Law.support):
        return
    trials = _trial_shapes(likelihood, fixed)
    if (shapes := next(trials, None)) is None:
        return
    low, high = _ends(likelihood, fixed, shapes)
    if (low <= first and last <= high) if law.is_discrete else (low < first and last < high):
        return
    others = [shapes, *trials]
    for side, value, end in ((0, first, low), (1, last, high)):
        is_pinned = len(others) > 1 or all(shape.name in fixed for shape in law.shapes)
        if not is_pinned or any(_ends(likelihood, fixed, s)[side] != end for s in others):
            continue
        if value < end if side == 0 else value > end:
            raise _error(likelihood, value, side, end, is_on_end=False)
        if (
            value == end
            and not law.is_discrete
            and not _has_density(likelihood, shapes, side, end)
        ):
            raise _error(likelihood, value, side, end, is_on_end=True)


def _trial_shapes(likelihood: Likelihood, fixed: Mapping[str, float]) -> Iterator[list[float]]:
    law = likelihood.law
    for level in _LEVELS:
        shapes = []
        for i, shape in enumerate(law.shapes):
            value = (
                fixed[shape.name] if shape.name in fixed else shape.constrain(level + 0.1 * i)
            )
            shapes.append(np.ceil(value) if shape.integrality else np.float64(value))
        if law.accepts(*shapes):
            yield shapes


def _ends(
    likelihood: Likelihood, fixed: Mapping[str, float], shapes: Sequence[float]
) -> list[float]:
    """As far as a free scale can take them."""
    law = likelihood.law
    low, high = map(float, law.support(*shapes))
    if law.is_discrete or "scale" in fixed:
        return [fixed["loc"] + fixed.get("scale", 1.0) * end for end in (low, high)]
    return [fixed["loc"] if low >= 0 else -math.inf, fixed["loc"] if high <= 0 else math.inf]


def _has_density(likelihood: Likelihood, shapes: list[float], side: int, end: float) -> bool:
    """Whether an exact value on the end has a density that is neither 0 nor infinite."""
    if end not in likelihood.sample.exact_values:
        return False
    standard = float(likelihood.law.support(*shapes)[side])
    steps = np.array([1e-15, 1e-14] if standard else [1e-100, 1e-50])
    steps *= (abs(standard) or 1.0) * (-1 if side else 1)
    near, far = log_density(likelihood.law, standard + steps, [*shapes, 0.0, 1.0])
    return bool(abs(near - far) < 1e-6)


def _error(
    likelihood: Likelihood, value: float, side: int, end: float, *, is_on_end: bool
) -> NoEstimateError:
    sample, is_discrete = likelihood.sample, likelihood.law.is_discrete
    ends = sample.source.low if side else sample.source.high
    position = int(np.nanargmin(abs(ends - value)))
    place = f"{sample.subject} holds {value:g}"
    if is_on_end:
        return NoEstimateError(
            f"{place} at position {position}, on the end of the support, where the density is "
            "0 or infinite. If the values were rounded, pass `Observations(data, "
            "resolution=step)`. If zeros are a class of their own, fit `zero_inflated(dist)`. "
            "Or free `loc`."
        )
    kind = ", a negative count," if is_discrete and value < 0 == end else ""
    return NoEstimateError(
        f"{place}{kind} at position {position}, {('below', 'above')[side]} the support, which "
        f"{('starts', 'ends')[side]} at {end:g} with the fixed parameters. `loc` shifts it."
    )
