"""The modified signed root r*, which is normal to third order in each tail.

This is the form of Fraser, Reid and Wu (Biometrika 86(2), 1999). The data move with the
parameters so as to keep their fitted cdf. A censoring time moves like a value, which is
exact when a test stops at a given number of failures.
"""

import math
from typing import Any

import numpy as np

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference.intervals._region import LikelihoodRegion, Point
from scipy_ext.stats._model._likelihood import Likelihood, Surface
from scipy_ext.stats._model._sample import Block
from scipy_ext.stats._model._tables import Kind

_LARGEST = 2.0  # past this the adjustment is no small term of an expansion
_NEAR_THE_TOP = 0.03  # where its formula is 0 / 0


def applies(likelihood: Likelihood, fixed: Any) -> bool:
    """To a smooth density, with no window and no interval."""
    law, sample = likelihood.law, likelihood.sample
    is_smooth = not (law.is_discrete or law.has_atom or (law.has_kink and "loc" not in fixed))
    kinds = {block.kind for block in sample.blocks}
    return (
        is_smooth
        and not sample.is_truncated
        and Kind.EXACT in kinds
        and Kind.BETWEEN not in kinds
    )


class Adjustment:
    """Called with a point of the profile and its root, it gives ``r* - r``, or NaN."""

    def __init__(self, dist: Any, region: LikelihoodRegion) -> None:
        assert region.covariance is not None
        self._region, self._surfaces = region, _moved_surfaces(dist, region)
        self._centre, slopes = self._canonical(region.top)
        self._factor = 1.0 / (
            np.sqrt(np.linalg.det(region.covariance)) * abs(np.linalg.det(slopes))
        )

    @staticmethod
    def usable(root: float) -> float:
        """The nearest at which the formula keeps its digits."""
        return math.copysign(max(abs(root), _NEAR_THE_TOP), root)

    def _canonical(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The log-likelihood's slopes along the moves of the data, and their gradients."""
        jets = [self._region.jet_of(surface, x) for surface in self._surfaces]
        return np.array([jet[0] for jet in jets]), np.array([jet[1] for jet in jets])

    def __call__(self, point: Point, root: float) -> float:
        (gradient, hessian), (normal, bend) = point.loglik_jet, point.value_jet
        canonical, slopes = self._canonical(point.x)
        # Bordering by the function's gradient leaves the directions in which it is constant.
        bordered, length = np.zeros((2, len(normal) + 1, len(normal) + 1)), normal @ normal
        bordered[:, -1, :-1] = bordered[1, :-1, -1] = normal / math.sqrt(length)
        bordered[0, :-1] = np.column_stack([slopes, self._centre - canonical])
        bordered[1, :-1, :-1] = bend * (gradient @ normal / length) - hessian
        volume, nuisance = np.linalg.det(bordered)
        shift = float(np.log(abs(volume / root) * self._factor / np.sqrt(-nuisance))) / root
        return shift if abs(shift) < _LARGEST else math.nan


def _moved_surfaces(dist: Any, region: LikelihoodRegion) -> list[Surface]:
    """For each variable, a central difference of the log-likelihood in the data."""
    coordinates, count = region.coordinates, region.free.sum()
    likelihood, surface = coordinates.likelihood, coordinates.surface
    y = np.concatenate([block.ends[0] for block in likelihood.sample.blocks])
    params = coordinates.decode_all(region.top + region.stencil.offsets)[:, :, None]
    half = params.shape[1] // 2
    pairs = params[:, [*range(1, count + 1), *range(half + 1, half + count + 1)]]
    below, above = dist.cdf(y, *pairs), dist.sf(y, *pairs)
    change = np.where(
        below[0] < 0.5, below[count:] - below[:count], above[:count] - above[count:]
    )
    moves = np.nan_to_num(change / 2 / dist.pdf(y, *params[:, 0]), posinf=0.0, neginf=0.0)
    surfaces = []
    for move in moves:
        blocks, at = [], 0
        for kind, shares, (values,) in likelihood.sample.blocks:
            step, at = move[at : at + len(values)], at + len(values)
            ends = np.concatenate([values + step, values - step])[None]
            blocks.append(Block(kind, np.concatenate([shares, -shares]), ends))
        moved = Likelihood(likelihood.law, likelihood.sample._replace(blocks=tuple(blocks)))
        surfaces.append(moved.surface(surface.chart, surface.settings))
    return surfaces
