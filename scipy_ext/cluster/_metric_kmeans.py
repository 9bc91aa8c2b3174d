"""k-means for any metric and any loss."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scipy_ext._lib.arguments import as_count, as_generator, check_choice
from scipy_ext._lib.containers import collected, column_labels, is_frame, is_pandas
from scipy_ext._lib.inputs import as_rows, as_weights
from scipy_ext._lib.labels import by_label, square_by_label, variable_labels
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import BoolArray, Data, FloatArray, IntArray, Seed, Workers
from scipy_ext.cluster._free import find_centers, refine_centers
from scipy_ext.cluster._medoids import find_medoids, refine_medoids
from scipy_ext.cluster._search import Clustering, Loss, Settings, importance_sample, seed
from scipy_ext.cluster._spaces import (
    ALIASES,
    EUCLIDEAN,
    Metric,
    Space,
    nearest,
    read_distance_matrix,
)


@dataclass(frozen=True, repr=False, eq=False)
class MetricKMeansResult(Result):
    """The result of `metric_kmeans`."""

    centers: NDArray[Any]  # coordinates, objects or positions
    labels: IntArray
    criterion: float
    medoids: IntArray | None
    sizes: FloatArray
    converged: bool
    _metric: Metric | None
    _columns: list[Any] | None
    _points: Sequence[Any] | None = None  # the labels of a precomputed matrix

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_points": None} | state)

    def predict(self, data: Data, *, nan_policy: str = "raise") -> IntArray:
        """The nearest centre of each new point; -1 for a row that `nan_policy` omits.

        After ``metric="precomputed"``, each row holds distances to all original points.
        A frame's columns are matched by name.
        """
        data = collected(data)
        if is_frame(data) and (labels := self._columns or self._points):
            data = by_label(data, labels, "data")
        if self._metric is None:
            points, usable, *_ = as_rows(data, "data", nan_policy)
            if points.shape[1] != len(self.labels) or (points < 0).any():
                raise ValueError(f"Each row of `data` must hold {len(self.labels)} distances.")
            return _spread(points[:, self.centers].argmin(axis=1), usable)
        points, usable = self._metric.read(data, nan_policy)
        if self._columns and not callable(self._metric.function):
            width = len(self._columns)
            if points.shape[1] != width:
                raise ValueError(f"`data` must have a row of {width} columns for each point.")
        return _spread(nearest(self._metric, self.centers, points)[0], usable)

    def _heading(self) -> str:
        state = "" if self.converged else ", not converged"
        return f"{len(self.sizes)} clusters, criterion {self.criterion:.6g}{state}"

    def _table(self) -> Table:
        columns: dict[Any, Any] = {"cluster size": self.sizes}
        if self.medoids is not None:
            columns["medoid"] = self.medoids
        if self._columns:
            columns |= dict(zip(self._columns, self.centers.T, strict=True))
        elif self._metric:
            columns["center"] = list(self.centers)
        return Table(columns, range(len(self.sizes)))


def metric_kmeans(
    data: Data,
    k: int,
    *,
    metric: str | Callable[..., float] = "euclidean",
    phi: float | Callable[[FloatArray], ArrayLike] = 2,
    method: str = "auto",
    weights: ArrayLike | None = None,
    metric_options: Mapping[str, Any] | None = None,
    n_init: int = 10,
    sample_size: int | None = None,
    maxiter: int = 1000,
    nan_policy: str = "raise",
    rng: Seed = None,
    workers: Workers = 1,
) -> MetricKMeansResult:
    """Choose k centres to minimise the mean of ``phi(distance to the nearest centre)``.

    The result is the best local minimum found; the global problem is NP-hard.

    Parameters
    ----------
    data : array_like or sequence
        Points in rows; any objects, for a callable `metric`; or, for ``"precomputed"``,
        a symmetric matrix of distances, square or condensed.
    k : int
        The number of centres.
    metric : str or callable, optional
        A metric of `scipy.spatial.distance.cdist`, ``"precomputed"``, or a symmetric
        function of two points.
    phi : float or callable, optional
        A positive power, or a function that is 0 at 0 and does not decrease. It is much
        faster if it takes arrays.
    method : {"auto", "free", "medoids"}, optional
        Centres anywhere, which needs the Euclidean metric, or among the data.
        ``"auto"`` takes free centres when it can.
    weights : array_like, optional
        Frequencies of the points, or their shares.
    metric_options : dict, optional
        Keywords for the metric, such as ``{"p": 3}``.
    n_init : int, optional
        The number of restarts.
    sample_size : int, optional
        With more points than this, the restarts run on a weighted sample of about this
        size, and the best is refined on all points. By default 4000 for medoids, 1000
        for a callable `metric` and 20000 for free centres, but at least ``10 * k``.
        A precomputed matrix is not sampled.
    maxiter : int, optional
        The most passes over the data in one descent.
    nan_policy : {"raise", "omit"}, optional
        What to do with rows that have missing values. Omitted rows get the label -1.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    workers : int or map-like callable, optional
        Shares the restarts among threads or processes.

    Returns
    -------
    result
        With ``centers`` (positions, for ``"precomputed"``), ``labels``, ``criterion``,
        ``medoids`` (positions in `data`; None for free centres), ``sizes`` (weighted),
        ``converged``, ``predict(data)`` and ``to_frame()``.

    Warns
    -----
    RuntimeWarning
        If `maxiter` ends the descent.

    References
    ----------
    .. [1] K. Pärna, "Strong consistency of k-means clustering criterion in separable
           metric spaces", Tartu (received 1985).

    Examples
    --------
    >>> from scipy_ext import cluster
    >>> result = cluster.metric_kmeans([0, 1, 3, 7, 8, 12, 20], 2, rng=0)
    >>> result.centers.ravel(), result.labels
    (array([ 3.8, 16. ]), array([0, 0, 0, 0, 0, 1, 1]))
    """
    check_choice(method, "method", ("auto", "free", "medoids"))
    k, loss, rng = as_count(k, "k"), Loss(phi), as_generator(rng)
    data = collected(data)
    metric = ALIASES.get(metric.lower(), metric) if isinstance(metric, str) else metric
    can_be_free = metric in EUCLIDEAN and not metric_options
    if method == "free" and not can_be_free:
        raise ValueError("Free centres need the plain Euclidean metric. Use method='medoids'.")
    is_free = can_be_free and method != "medoids"
    if sample_size is None:
        sample_size = max(20_000 if is_free else 1000 if callable(metric) else 4000, 10 * k)
    limits = as_count(sample_size, "sample_size", k), as_count(maxiter, "maxiter")
    settings = Settings(k, loss, as_count(n_init, "n_init"), *limits, workers)

    if metric == "precomputed":
        if is_pandas(data) and is_frame(data) and set(data.index) == set(data.columns):
            data = by_label(data, list(data.index), "data")
        points, rule = read_distance_matrix(square_by_label(data, "data")), None
        usable = np.ones(len(points), bool)
    else:
        rule = Metric(metric, dict(metric_options or {}))
        points, usable = rule.read(data, nan_policy)
        if points.ndim == 2:
            rule = rule.in_order(variable_labels(data, points.shape[1]))
    counts = np.ones(len(points))
    if weights is not None:
        counts = as_weights(weights, len(usable), data=data)[usable]
    active = np.flatnonzero(counts)
    if len(active) < k:
        raise ValueError(f"`k` is {k}, but `data` has only {len(active)} points that count.")
    space = Space(points, rule := rule and rule.fitted(points, counts))
    counted = space if len(active) == len(points) else space.subset(active)
    loss.check(counted.distances(np.zeros(1, np.int64)))
    found = _search(counted, counts[active] / counts.max(), is_free, settings, rng)

    chosen = None if is_free else np.sort(active[found.centers])
    if rule is None:
        centers, rows = cast(NDArray[Any], chosen), points[chosen]
        labels, distances = rows.argmin(axis=0), rows.min(axis=0)
    else:
        centers = (
            found.centers[np.lexsort(found.centers.T[::-1])] if is_free else points[chosen]
        )
        labels, distances = nearest(rule, centers, points)
    sizes = np.bincount(labels, counts, k).astype(float)
    criterion = float(counts[active] @ loss(distances[active]) / counts.sum())
    if not sizes.all():
        raise ValueError(
            f"`k` is {k}, but {np.count_nonzero(sizes)} centres already give the least "
            "criterion: `data` has too few distinct points. Lower `k`."
        )
    if not found.converged:
        message = f"The centres were still moving after `maxiter`={maxiter} passes. Raise it."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return MetricKMeansResult(
        centers,
        _spread(labels, usable),
        criterion,
        None if chosen is None else np.flatnonzero(usable)[chosen],
        sizes,
        found.converged,
        rule,
        column_labels(data, points.shape[1]) if rule and points.ndim == 2 else None,
        None if rule else variable_labels(data, len(points)),
    )


def _search(
    space: Space,
    weights: FloatArray,
    is_free: bool,
    settings: Settings,
    rng: np.random.Generator,
) -> Clustering:
    find, loss = find_centers if is_free else find_medoids, settings.loss
    if space.metric is None or len(weights) <= settings.sample_size:
        return find(space, weights, settings, rng)
    seeds = seed(lambda rows: loss(space.distances(rows)), weights, settings.k, 1, rng)
    labels, distances = nearest(space.metric, space.points[seeds], space.points)
    kept, kept_weights = importance_sample(
        seeds, labels, loss(distances), weights, settings.sample_size, rng
    )
    found = find(space.subset(kept), kept_weights, settings, rng)
    if is_free:
        return refine_centers(space.points, weights, loss, settings.maxiter, found.centers)
    refined = refine_medoids(space, weights, kept[found.centers], settings)
    return refined._replace(converged=refined.converged and found.converged)


def _spread(labels: IntArray, usable: BoolArray) -> IntArray:
    every = np.full(len(usable), -1)
    every[usable] = labels
    return every
