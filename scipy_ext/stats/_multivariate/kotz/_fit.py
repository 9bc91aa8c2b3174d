"""Generalised spatial medians of one or several groups, and their covariance."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from scipy_ext._lib.inputs import implied_size
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.spatial import spatial_median
from scipy_ext.stats._model._estimate import NoEstimateError
from scipy_ext.stats._multivariate._sample import WeightedRows, group_edges, pool, whiten
from scipy_ext.stats._multivariate.kotz._kernel import descend
from scipy_ext.stats._multivariate.kotz._ties import tied_columns

_TOLERANCE = 1e-15
# Distances at which a row is the median itself, and at which it would swamp the sandwich.
_COINCIDENT = 1e-14
_ADJACENT = 1e-7
_MOST_COMBINED = 8


class Medians(NamedTuple):
    """One entry for each group. A shape matrix is ``factor @ factor.T``.

    A median has the covariance ``factor @ sandwich @ factor.T``, which is NaN if the group
    cannot tell it. `objective` is the negative log-likelihood without its constant.
    """

    locations: FloatArray
    factors: FloatArray
    sandwiches: FloatArray
    sizes: FloatArray
    objective: float
    tied: tuple[Any, ...] = ()  # columns, if `with_ties` has looked
    # For a Kotz location that is not a median: n times the sandwich that the model implies.
    model_variance: float | None = None

    def with_ties(self, samples: Sequence[WeightedRows]) -> "Medians":
        found = map(tied_columns, samples, self.locations)
        return self._replace(tied=tuple(dict.fromkeys(itertools.chain(*found))))


def fit_common_shape(samples: Sequence[WeightedRows]) -> Medians:
    frame = whiten(samples)
    residuals, (groups, p) = frame.points.T.copy(), frame.centers.shape
    offsets, factors = np.zeros((groups, p)), np.empty((groups, p, p))
    unit = float(frame.weights.max())
    shares = frame.weights / unit
    value = unit * descend(residuals, shares, frame.edges, False, _TOLERANCE, offsets, factors)
    _check_minimum(value)
    locations, sandwiches = frame.centers + offsets @ frame.factor.T, np.empty_like(factors)
    for g, y in enumerate(np.split(residuals.T, frame.edges[1:-1])):
        values, weights, _, _ = samples[g]
        distances = np.sqrt(np.einsum("ij,ij->i", y, y))
        if p == 1 or len(values) == 2:  # the middle of an interval of minima
            locations[g] = spatial_median(values, weights=weights)
        elif distances.min() < _COINCIDENT:
            locations[g] = values[distances.argmin()]
        sandwiches[g] = (
            _median_variance(y[:, 0], weights) if p == 1 else _sandwich(y, distances, weights)
        )
    sizes = np.add.reduceat(frame.weights, frame.edges[:-1])
    objective = value + frame.log_volume
    return Medians(locations, frame.factor @ factors, sandwiches, sizes, objective)


def fit_separately(samples: Sequence[WeightedRows]) -> Medians:
    *arrays, objectives = zip(*(fit_common_shape([s])[:5] for s in samples), strict=True)
    locations, factors, sandwiches, sizes = map(np.concatenate, arrays)
    return Medians(locations, factors, sandwiches, sizes, sum(objectives))


def fit_common_location(
    samples: Sequence[WeightedRows], separate: float
) -> tuple[FloatArray, float]:
    """The location, among the pooled whitened rows, and the objective, if shapes differ."""
    frame, edges = whiten([pool(samples)]), group_edges(samples)
    location, value = common_location_minimum(
        frame.points, edges, _TOLERANCE, separate - frame.log_volume
    )
    _check_minimum(value)
    return location, value + frame.log_volume


def fit_in_sample_metric(sample: WeightedRows) -> tuple[FloatArray, FloatArray]:
    """The median in the metric of the sample covariance, and that matrix's factor."""
    frame, size = whiten([sample]), implied_size(sample.weights)
    median = spatial_median(frame.points, weights=sample.weights)
    gaps = abs(frame.points - median).max(axis=1)
    on_row = gaps.min() < _COINCIDENT
    loc = sample.values[gaps.argmin()] if on_row else frame.centers[0] + frame.factor @ median
    return loc.copy(), frame.factor * math.sqrt(size / (size - 1))


# The least objective for unweighted rows of order 1, as resampling needs it: -inf if the
# likelihood is unbounded.


def common_shape_minimum(points: FloatArray, edges: IntArray, tolerance: float) -> float:
    return _minimum(points, edges, False, tolerance, _means(points, edges))


def separate_minimum(points: FloatArray, edges: IntArray, tolerance: float) -> float:
    means = _means(points, edges)
    return sum(
        _minimum(
            points[edges[g] : edges[g + 1]],
            edges[g : g + 2] - edges[g],
            False,
            tolerance,
            means[g : g + 1],
        )
        for g in range(len(means))
    )


def common_location_minimum(
    points: FloatArray, edges: IntArray, tolerance: float, separate: float
) -> tuple[FloatArray, float]:
    """With its location, given the `separate_minimum`. This objective is not convex."""
    if points.shape[1] == 1:
        return _common_location_on_line(points[:, 0], edges)

    def search(start: FloatArray) -> tuple[FloatArray, float]:
        locations = start[None].repeat(len(edges) - 1, axis=0)
        value = _minimum(points, edges, True, tolerance, locations)
        return locations[0], value

    first = search(points.sum(axis=0) / len(points))
    # A group of n rows adds about n/2 log(1 + q) at a squared distance q from its median.
    # So small an excess confines the optimum to q < 1/2, where each such term is convex.
    if not first[1] - separate > 0.2 * (edges[1:] - edges[:-1]).min():
        return first
    return min(first, *map(search, _compromises(points, edges)), key=lambda found: found[1])


def _compromises(points: FloatArray, edges: IntArray) -> Iterator[FloatArray]:
    """The points nearest to one, two, three or all of the groups, each in its own metric."""
    means, groups = _means(points, edges), np.split(points, edges[1:-1])
    yield from means
    roots = [
        len(group) * np.linalg.pinv(np.linalg.qr(group - mean, mode="r")).T
        for group, mean in zip(groups, means, strict=True)
    ]
    largest = sorted(np.argsort(-np.diff(edges), kind="stable")[:_MOST_COMBINED].tolist())
    few = (subset for size in (2, 3) for subset in itertools.combinations(largest, size))
    for subset in dict.fromkeys([tuple(range(len(groups))), *few]):
        targets = np.concatenate([roots[g] @ means[g] for g in subset])
        yield np.linalg.lstsq(np.vstack([roots[g] for g in subset]), targets)[0]


def _common_location_on_line(x: FloatArray, edges: IntArray) -> tuple[FloatArray, float]:
    """The objective is concave between the values, so its minimum is at one of them."""
    groups, objective = np.split(x, edges[1:-1]), np.zeros(len(x))
    if any(group.min() == group.max() for group in groups):
        return x[:1], -math.inf
    for group in groups:
        ordered, places = np.sort(group - group[0]), x - group[0]
        sums, below = np.cumsum(np.append(0.0, ordered)), np.searchsorted(ordered, places)
        deviations = (2 * below - len(group)) * places + sums[-1] - 2 * sums[below]
        objective += len(group) * np.log(deviations)
    best = x[[objective.argmin()]]
    return best, sum(len(group) * (math.log(abs(group - best).mean()) + 1) for group in groups)


def _means(points: FloatArray, edges: IntArray) -> FloatArray:
    return np.add.reduceat(points, edges[:-1]) / (edges[1:] - edges[:-1])[:, None]


def _minimum(
    points: FloatArray, edges: IntArray, shared: bool, tolerance: float, starts: FloatArray
) -> float:
    n, p = points.shape
    factors = np.empty((len(starts), p, p))
    value = descend(points.T.copy(), np.ones(n), edges, shared, tolerance, starts, factors)
    if math.isnan(value):
        _check_minimum(value)
    return value


def _check_minimum(value: float) -> None:
    if math.isnan(value):
        raise stats.FitError("The generalised spatial median did not converge.")
    if value == -math.inf:
        raise NoEstimateError(
            "A shape matrix is singular to working precision: the columns are nearly "
            "collinear, or an extreme outlier makes them so."
        )


def median_freedom(sizes: FloatArray) -> FloatArray:
    """The degrees of freedom of `_median_variance`: one for each spacing that it spans.

    Its noise alone calls for half as many, but a peaked density also biases it upwards.
    """
    return 2 * np.sqrt(sizes)


def _median_variance(y: FloatArray, weights: FloatArray) -> float:
    """From the ranks within sqrt(n) of the middle, after McKean and Schrader (1984).

    One column has no sandwich, since its bread is the density at the median.
    """
    order, size = np.argsort(y), implied_size(weights)
    ends = np.cumsum(weights[order]) * (size / weights.sum())
    middle = (size - 1) / 2
    reach = min(math.sqrt(size), middle)
    if not reach:
        return math.nan
    whole, part = np.divmod([middle - reach, middle + reach], 1)
    rows = np.searchsorted(ends, np.array([whole, whole + 1]) + 0.5).clip(max=len(y) - 1)
    below, above = y[order[rows]]
    low, high = below + part * (above - below)
    sparsity = (high - low) * (size + 1) / (2 * reach)
    return float(sparsity**2 / 4 * size / (size + 2) / weights.sum())


def _sandwich(y: FloatArray, distances: FloatArray, weights: FloatArray) -> FloatArray:
    """The covariance of a median, from whitened residuals. A row at it has no direction."""
    p, apart = y.shape[1], distances > _ADJACENT
    directions, pulls = y[apart] / distances[apart, None], weights[apart] / distances[apart]
    meat = (weights[apart] * directions.T) @ directions
    if np.linalg.eigvalsh(meat)[0] <= 1e-12 * np.trace(meat):
        return np.full((p, p), math.nan)
    bread = np.linalg.inv(pulls.sum() * np.eye(p) - (pulls * directions.T) @ directions)
    return bread @ meat @ bread
