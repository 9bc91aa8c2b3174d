"""Maxima with loc on an observation, where a density with a cusp puts them."""

import math
from collections.abc import Mapping

import numpy as np

from scipy_ext.stats._model._estimate import Estimate
from scipy_ext.stats._model._likelihood import Likelihood
from scipy_ext.stats._solve._candidates import climb_from
from scipy_ext.stats._solve._verdict import conclude

_NEIGHBOURS = 48  # on each side
_CLIMBS = 8


def on_cusps(likelihood: Likelihood, fixed: Mapping[str, float], best: Estimate) -> Estimate:
    """Try loc on the observations around it, for as long as one of them is higher."""
    law, values, tried = likelihood.law, likelihood.sample.exact_values, set[float]()
    shapes, loc, scale = law.split(best.parameters)
    if not (len(values) and law.peaks_at_data(*shapes)):
        return best
    nearest, top = float(values[abs(values - loc).argmin()]), -math.inf
    # Just off a cusp a search sees it rounded, and can stop at a peak that is not there.
    if abs(nearest - loc) < 1e-6 * scale and (
        there := climb_from(likelihood, {**fixed, "loc": nearest}, best.parameters)
    ):
        best = conclude(there)
    if not best.message:
        top = likelihood(best.parameters) - 1e-9
    else:  # it may have collapsed onto ties, past an ordinary maximum
        shapes = [fixed.get(shape.name, 0.5) for shape in law.shapes]
        scale = fixed.get("scale", 0.1 * likelihood.sample.deviation(loc))
    while True:
        at = int(np.searchsorted(values, loc))
        near = values[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS].tolist()
        chosen = sorted(near, key=lambda value: -likelihood([*shapes, value, scale]))[:_CLIMBS]
        found = [
            candidate
            for value in chosen
            if value not in tried
            and (
                candidate := climb_from(
                    likelihood, {**fixed, "loc": value}, [*shapes, value, scale]
                )
            )
            and candidate.peak.is_stationary
            and not candidate.spike
            and law.peaks_at_data(*law.split(candidate.params)[0])
            and candidate.peak.spreads.max() < 10.0
        ]
        tried.update(chosen)
        if not found or (winner := max(found, key=lambda c: c.merit)).merit <= top:
            return best
        best, top, (shapes, loc, scale) = (
            conclude(winner),
            winner.merit,
            law.split(winner.params),
        )
