"""The highest peak of the Kotz likelihood for any N, r and s, and what to say of it.

===============  =====================================================================
N = 1, s >= 1/2  concave: one peak
N = 1, s < 1/2   a cusp at every row, and perhaps smooth peaks between them
N > 1            zero at every row, so there may be a peak in any gap between them
N < 1            a pole at every row: the estimate is an ordinary peak, if there is one
===============  =====================================================================

Every start is a combination of rows, so that the search is affine equivariant.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist

from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.stats._model._estimate import NoEstimateError
from scipy_ext.stats._multivariate._affine import placement
from scipy_ext.stats._multivariate._sample import WeightedRows, whiten
from scipy_ext.stats._multivariate.kotz._law import KotzLaw
from scipy_ext.stats._multivariate.kotz._likelihood import (
    KotzLikelihood,
    KotzPeak,
    rescaled_values,
)

# A round rates starts made from this many rows near the best peak and as many from all over,
# and climbs from the best few of each kind.
_ROWS, _CLIMBS, _ROUNDS = 100, 10, 5
_DISTANCES_AT_ONCE = 2**18
# Locations this close, in units of the data's spread, are one peak.
_SAME = 1e-6


class KotzFit(NamedTuple):
    """The shape is ``factor @ factor.T`` if r is the law's `order`."""

    loc: FloatArray
    factor: FloatArray
    status: str
    doubt: str


def fit_kotz(sample: WeightedRows, law: KotzLaw) -> KotzFit:
    frame = whiten([sample])
    if law.is_normal:
        return KotzFit(frame.centers[0], frame.factor * math.sqrt(law.dim), "converged", "")
    _, first, copies = np.unique(sample.values, axis=0, return_index=True, return_inverse=True)
    weights = np.bincount(copies.ravel(), sample.weights).astype(float)
    # Ordered by distance, the rows are the same whatever their order and coordinates.
    order = np.argsort(np.square(frame.points[first]).sum(axis=1))
    likelihood = KotzLikelihood(frame.points[first[order]], weights[order], law)
    with np.errstate(all="ignore"):
        peaks = _search(likelihood)
    if (best := peaks[0]).value == -math.inf:
        if law.N < 1:
            raise NoEstimateError(
                "With N < 1 the likelihood is unbounded, and for these data it has no ordinary "
                "peak, nor a shape that fits around a row. Use N >= 1."
            )
        raise stats.FitError("The maximum of the Kotz likelihood was not reached.")
    centre, factor = placement(best.matrix)
    loc = frame.centers[0] + frame.factor @ centre
    if best.row >= 0:
        loc = sample.values[first[order[best.row]]].copy()
    if law.N > 1 and (sample.values == loc).all(axis=1).any():
        raise NoEstimateError(
            "The likelihood peaks closer to a row than floats can tell, and is 0 on that row. "
            "Use N = 1, or a larger `s`."
        )
    return KotzFit(loc, frame.factor @ factor, *_verdict(law, peaks))


def _verdict(law: KotzLaw, peaks: list[KotzPeak]) -> tuple[str, str]:
    if law.N < 1:
        pole = "with N < 1 the likelihood is unbounded, having a pole at every row"
        if peaks[0].row < 0:
            return "converged", f"{pole}; this is an ordinary local maximum between them"
        return "unbounded", (
            f"{pole}, and no ordinary peak was found. Returned a central row, and the shape of "
            "the others around it; use N >= 1 for a true maximum"
        )
    if law.N == 1 and law.s < 0.5:
        return "converged", (
            "with s < 1/2 the likelihood has several peaks, one at every row; this is the "
            "highest that was found"
        )
    if len(peaks) > 1:
        return "converged", (
            "with N > 1 the likelihood has several peaks, in the gaps between the rows; this "
            f"is the highest of {len(peaks)} that were found"
        )
    return "converged", ""


def _search(likelihood: KotzLikelihood) -> list[KotzPeak]:
    """Distinct peaks, the best first."""
    dim, N, _, s = law = likelihood.law
    # No row is beyond a radius of 1, where a large s would overflow.
    spread = np.linalg.norm(likelihood.points[-1]) if s > 1 else math.sqrt(dim)
    start = np.eye(dim, dim + 1, 1) / spread
    if N == 1 and s >= 1:
        return [likelihood.climb(start)]
    peaks = [likelihood.from_afar(start, 0.1)]
    for _ in range(0 if law.is_concave else _ROUNDS):
        best = peaks[0]
        for peak in _rivals(likelihood, best.matrix if best.value > -math.inf else start):
            centre = placement(peak.matrix)[0] if peak.value > -math.inf else None
            if centre is not None and all(
                other.value == -math.inf
                or abs(placement(other.matrix)[0] - centre).max() > _SAME
                for other in peaks
            ):
                peaks.append(peak)
        # Poles cannot be compared, so the first, central one stays ahead of the others.
        peaks.sort(key=lambda p: math.inf if N < 1 and p.row >= 0 else -p.value)
        peaks = [peak for peak in peaks if peak.value > -math.inf] or peaks
        if peaks[0] is best:
            break
    return peaks


def _rivals(likelihood: KotzLikelihood, matrix: FloatArray) -> Iterator[KotzPeak]:
    points, N, linear = likelihood.points, likelihood.law.N, matrix[:, 1:]
    centre = placement(matrix)[0]
    nearest = np.argsort(np.square((points - centre) @ linear.T).sum(axis=1))[:_ROWS]
    spread_out = np.arange(0, len(points), -(-len(points) // _ROWS))
    rows = np.union1d(nearest, spread_out)

    def at(start: FloatArray, linear: FloatArray = linear) -> FloatArray:
        return np.column_stack([-linear @ start, linear])

    if N <= 1 or likelihood.law.s < 0.5:
        smoothing = 1e-2 if N < 1 else likelihood.ridge
        chosen = rows[_best(likelihood, points[rows], linear, smoothing, 2 * _CLIMBS)]
        if N >= 1:
            yield from (likelihood.at_row(row, matrix) for row in chosen)
    if N <= 1:
        yield from (
            likelihood.from_afar(at(points[row]), 1e-2) for row in chosen[:: _CLIMBS // 2]
        )
        return
    near = np.vstack(
        [
            _gaps(points, rows, linear),
            *(centre + t * (points[nearest] - centre) for t in (-0.5, 0.5)),
        ]
    )
    for start in near[_best(likelihood, near, linear, 0.0, 2 * _CLIMBS)]:
        yield likelihood.climb(at(start))
    # Rows can also lie on one side of a shell. Its shape then stretches towards its centre.
    for reach in (0.5, 1.5, 4.0):
        radii = np.linalg.norm(points[spread_out], axis=1, keepdims=True).clip(1e-9)
        far = reach * np.vstack([points[spread_out] / radii, -points[spread_out] / radii])
        far = np.unique(far.round(9), axis=0)
        scatters = np.eye(len(linear)) + far[:, :, None] * far[:, None, :]
        maps = np.linalg.inv(np.linalg.cholesky(scatters))
        values = [
            rescaled_values(
                likelihood.law,
                np.square((points - start) @ own.T).sum(axis=1),
                likelihood.shares,
            )[0]
            for start, own in zip(far, maps, strict=True)
        ]
        for i in np.argsort(np.negative(values))[: _CLIMBS // 2]:
            yield likelihood.climb(at(far[i], maps[i]))


def _gaps(points: FloatArray, rows: IntArray, linear: FloatArray) -> FloatArray:
    """Points halfway from each of `rows` to its neighbours."""
    if points.shape[1] == 1:
        line = np.sort(points[:, 0])
        places = np.searchsorted(line, points[rows, 0])
        gaps = np.union1d(places - 1, places).clip(0, len(line) - 2)
        return (line[gaps, None] + line[gaps + 1, None]) / 2
    mapped = points[rows] @ linear.T
    neighbours = np.argsort(cdist(mapped, mapped), axis=1)[:, 1:5]
    pairs = np.column_stack(
        [np.arange(len(rows)).repeat(neighbours.shape[1]), neighbours.ravel()]
    )
    return points[rows[np.unique(np.sort(pairs, axis=1), axis=0)]].mean(axis=1)


def _best(
    likelihood: KotzLikelihood,
    starts: FloatArray,
    linear: FloatArray,
    smoothing: float,
    count: int,
) -> IntArray:
    """The positions of the `count` best locations, for a shape that is only rescaled."""
    mapped = likelihood.points @ linear.T
    parts = np.array_split(
        starts @ linear.T, -(-len(starts) * len(mapped) // _DISTANCES_AT_ONCE)
    )
    values = [
        rescaled_values(
            likelihood.law, cdist(part, mapped, "sqeuclidean") + smoothing, likelihood.shares
        )[0]
        for part in parts
    ]
    return np.argsort(-np.concatenate(values))[:count]
