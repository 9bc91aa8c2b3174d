"""Exact inference on a Weibull distribution from its record values.

For records ``r_0 < ... < r_n`` with ``C = sum(log(r_n / r_i))``, ``shape * C`` and
``(r_n / scale)**shape`` are independent gamma variables of shapes n and n + 1.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from scipy_ext._lib.arguments import as_count, as_fraction, as_generator, check_choice
from scipy_ext._lib.inputs import as_float_array, as_rows
from scipy_ext._lib.labels import check_same_rows
from scipy_ext._lib.quadrature import integrate_adaptively
from scipy_ext._lib.results import ConfidenceInterval, Result, Table
from scipy_ext._lib.types import Bools, Data, FloatArray, Floats, Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ALTERNATIVES = ("two-sided", "less", "greater")
_TAILS = np.array([1e-300, 1e-100, 1e-30, 1e-15, 1e-8, 1e-4, 1e-2, 0.2, 0.5])


def _series(values: Any, name: str, nan_policy: str) -> FloatArray:
    matrix = as_rows(values, name, nan_policy).values
    if matrix.shape[1] != 1:
        raise ValueError(f"`{name}` must be one series, but has {matrix.shape[1]} columns.")
    return matrix[:, 0]


def record_values(x: Data, kind: str = "upper", *, nan_policy: str = "raise") -> FloatArray:
    """The values of a series that exceed, or fall below, all those before them.

    Parameters
    ----------
    x : array_like
        The series, in time order. Its first value is a record; a tie is not.
    kind : {"upper", "lower"}, optional
        Record highs or record lows.
    nan_policy : {"raise", "omit"}, optional
        What to do with missing values.

    Returns
    -------
    ndarray
        The records, in time order.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> stats.record_values([26, 14, 27, 15, 27, 40, 11, 41])
    array([26., 27., 40., 41.])
    """
    check_choice(kind, "kind", ("upper", "lower"))
    values, sign = _series(x, "x", nan_policy), 1.0 if kind == "upper" else -1.0
    return sign * np.unique(np.maximum.accumulate(sign * values))


class RecordTest(NamedTuple):
    """The pivot under the null hypothesis, and its p-value."""

    statistic: float
    pvalue: float


def _pvalue(less: float, greater: float, alternative: str) -> float:
    check_choice(alternative, "alternative", _ALTERNATIVES)
    return float(
        min({"less": less, "greater": greater}.get(alternative, 2 * min(less, greater)), 1.0)
    )


def _positive(value: Any, name: str) -> Any:
    array = as_float_array(value, name)
    if not ((array > 0) & (array < math.inf)).all():
        raise ValueError(f"`{name}` must be positive and finite.")
    return array[()]


def _hazard_tail(n: int, z: float, log_hazard: float, upper: bool) -> float:
    """``P(log(G') + z G > log_hazard)``, or its complement; G, G' have shapes n, n + 1."""
    tail = special.gammaincc if upper else special.gammainc

    def integrand(g: FloatArray) -> FloatArray:
        return stats.gamma.pdf(g, n) * tail(
            n + 1, np.exp(np.minimum(log_hazard - z * g, 700.0))
        )

    def quantiles(shape: int) -> FloatArray:
        return np.append(
            special.gammaincinv(shape, _TAILS), special.gammainccinv(shape, _TAILS)
        )

    own = quantiles(n)
    turns = (log_hazard - np.log(quantiles(n + 1))) / z if z else own
    edges = np.unique(np.clip([0.0, *own, *turns], 0.0, own.max()))
    return integrate_adaptively(integrand, edges, 1e-12)[0]


def _solve(gap: Any, start: float) -> float:
    """The root of an increasing function."""
    reach = 1.0
    while gap(start - reach) > 0 or gap(start + reach) < 0:
        reach *= 4
    return optimize.brentq(gap, start - reach, start + reach, xtol=1e-14)


@dataclass(frozen=True, repr=False)
class RecordRegion:
    """A joint region, which bounds the shape and ``(r_n / scale)**shape``.

    Attributes
    ----------
    confidence_level : float
        Its exact coverage.
    shape_interval : ConfidenceInterval
        Its extent in the shape.
    area : float
        Its area in the plane of shape and scale.
    """

    confidence_level: float
    shape_interval: ConfidenceInterval[float]
    _hazards: tuple[float, float]
    _estimate: tuple[float, float]
    _last: float

    def __repr__(self) -> str:
        (low, high), (least, most) = self.shape_interval, self._hazards
        return (
            f"{100 * self.confidence_level:g}% confidence region: "
            f"{low:.6g} < shape < {high:.6g} "
            f"and {least:.6g} < ({self._last:g} / scale)**shape < {most:.6g}"
        )

    def _scales(self, shape: Any) -> tuple[Any, Any]:
        with np.errstate(over="ignore"):
            high, low = (self._last * hazard ** (-1 / shape) for hazard in self._hazards)
        return low, high

    @property
    def area(self) -> float:
        if self._scales(np.float64(self.shape_interval.low))[1] == math.inf:
            return math.inf
        edges = np.geomspace(*self.shape_interval, 20)
        return integrate_adaptively(
            lambda shape: -np.subtract(*self._scales(shape)), edges, 1e-12
        )[0]

    def contains(self, *, shape: Data, scale: Data) -> Bools:
        """Whether the region holds the point. Arrays broadcast."""
        check_same_rows(shape=shape, scale=scale)
        shape, scale = as_float_array(shape, "shape"), as_float_array(scale, "scale")
        held = np.clip(shape, *self.shape_interval)
        low, high = self._scales(held)
        return ((held == shape) & (low <= scale) & (scale <= high))[()]

    def reliability_bounds(self, t: Data) -> ConfidenceInterval[Floats]:
        """Bounds on ``P(X > t)`` that hold for all `t` at once."""
        with np.errstate(over="ignore"):
            powers = [
                (_positive(t, "t") / self._last) ** shape for shape in self.shape_interval
            ]
            least, most = (
                self._hazards[0] * np.minimum(*powers),
                self._hazards[1] * np.maximum(*powers),
            )
        return ConfidenceInterval(np.exp(-most), np.exp(-least))

    def boundary(self, points: int = 200) -> FloatArray:
        """The closed outline, with columns shape and scale."""
        shapes = np.geomspace(*self.shape_interval, as_count(points, "points", 4) // 2)
        low, high = self._scales(shapes)
        return np.column_stack(
            [[*shapes, *shapes[::-1], shapes[0]], [*low, *high[::-1], low[0]]]
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the region, and return the axes."""
        from scipy_ext.plot._fits import plot_region

        return plot_region(
            self.boundary(), self._estimate, ("shape", "scale"), self.confidence_level, ax
        )


@dataclass(frozen=True, eq=False, repr=False)
class WeibullRecords(Result):
    """A Weibull distribution fitted to its upper records. Intervals and tests are exact.

    Attributes
    ----------
    records : ndarray
        The records.
    shape, scale : float
        The maximum likelihood estimates.
    """

    records: FloatArray
    shape: float
    scale: float

    @property
    def _n(self) -> int:
        return len(self.records) - 1

    @property
    def _spread(self) -> float:
        return len(self.records) / self.shape

    def _heading(self) -> str:
        return f"Weibull distribution from {len(self.records)} records, with 95% intervals"

    def _table(self) -> Table:
        low, high = zip(self.shape_interval(), self.scale_interval(), strict=True)
        return Table(
            {"estimate": [self.shape, self.scale], "low": low, "high": high}, ["shape", "scale"]
        )

    def shape_interval(
        self,
        confidence_level: float = 0.95,
        method: str = "exact",
        *,
        n_resamples: int = 200_000,
        rng: Seed = None,
    ) -> ConfidenceInterval[float]:
        """Interval for the shape: "exact", or "wu-tseng" from `n_resamples` simulations."""
        tail = (1.0 - as_fraction(confidence_level, "confidence_level")) / 2.0
        check_choice(method, "method", ("exact", "wu-tseng"))
        if method == "exact":
            ends = special.gammaincinv(self._n, tail), special.gammainccinv(self._n, tail)
            return ConfidenceInterval(*(float(end) / self._spread for end in ends))
        generator, count = as_generator(rng), as_count(n_resamples, "n_resamples", 100)
        latest, total, log_total = np.zeros((3, count))
        for _ in self.records:
            latest += generator.standard_exponential(count)
            total, log_total = total + latest, log_total + np.log(latest)
        size, logs = len(self.records), _log_ratios(self.records)
        pivots = np.quantile(np.log(total) - log_total / size, [tail, 1.0 - tail])
        roots = (
            _solve(
                lambda u, pivot=pivot: (
                    special.logsumexp(math.exp(u) * (logs.mean() - logs)) - pivot
                ),
                math.log(self.shape),
            )
            for pivot in pivots
        )
        return ConfidenceInterval(*map(math.exp, roots))

    def scale_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval[float]:
        """Interval for the scale, by quadrature. With few records it is very wide."""
        tail = (1.0 - as_fraction(confidence_level, "confidence_level")) / 2.0
        low = _solve(lambda z: _hazard_tail(self._n, z, 0.0, True) - tail, 0.0)
        high = _solve(lambda z: tail - _hazard_tail(self._n, z, 0.0, False), 0.0)
        with np.errstate(over="ignore"):
            return ConfidenceInterval(
                *(self.records[-1] * np.exp(self._spread * np.array([low, high]))).tolist()
            )

    def reliability_interval(
        self, t: Data, confidence_level: float = 0.95
    ) -> ConfidenceInterval[Floats]:
        """Interval for ``P(X > t)``, exact at each `t` on its own."""
        tail = (1.0 - as_fraction(confidence_level, "confidence_level")) / 2.0

        def log_hazards(z: float) -> tuple[float, float]:
            return (
                _solve(lambda h: tail - _hazard_tail(self._n, z, h, True), z * self._n),
                _solve(lambda h: _hazard_tail(self._n, z, h, False) - tail, z * self._n),
            )

        with np.errstate(all="ignore"):
            ends = np.vectorize(log_hazards, [float, float])(self._pivot(_positive(t, "t")))
            return ConfidenceInterval(*np.exp(-np.exp(ends)))

    def shape_test(self, value: float, alternative: str = "two-sided") -> RecordTest:
        """Test that the shape is `value`, against "two-sided", "less" or "greater"."""
        pivot = float(_positive(value, "value")) * self._spread
        tails = special.gammaincc(self._n, pivot), special.gammainc(self._n, pivot)
        return RecordTest(2.0 * pivot, _pvalue(*tails, alternative))

    def scale_test(self, value: float, alternative: str = "two-sided") -> RecordTest:
        """Test that the scale is `value`, against "two-sided", "less" or "greater"."""
        z = float(self._pivot(_positive(value, "value")))
        tails = (_hazard_tail(self._n, z, 0.0, upper) for upper in (False, True))
        return RecordTest(z, _pvalue(next(tails), next(tails), alternative))

    def confidence_region(
        self, confidence_level: float = 0.95, j: int | None = None
    ) -> RecordRegion:
        """Exact joint region, with `area`, `contains`, `reliability_bounds` and `plot`.

        By default it is region B, which uses every record and is smallest on average.
        `j`, from 1 to one less than the number of records, gives Asgharzadeh and Abdi's A_j.
        """
        level, n = as_fraction(confidence_level, "confidence_level"), self._n
        tail = (1.0 - math.sqrt(level)) / 2.0
        if j is None:
            shapes = self.shape_interval(math.sqrt(level))
        elif (j := as_count(j, "j")) > n:
            raise ValueError(f"`j` must be between 1 and {n}, but is {j}.")
        else:
            shares = special.betaincinv(j, n - j + 1, [1.0 - tail, tail])
            shapes = ConfidenceInterval(
                *(-np.log(shares) / _log_ratios(self.records)[j - 1]).tolist()
            )
        hazards = (
            float(special.gammaincinv(n + 1, tail)),
            float(special.gammainccinv(n + 1, tail)),
        )
        return RecordRegion(
            level, shapes, hazards, (self.shape, self.scale), float(self.records[-1])
        )

    def _pivot(self, t: Any) -> Any:
        return (np.log(t) - math.log(self.records[-1])) / self._spread


def _log_ratios(records: FloatArray) -> FloatArray:
    """``log(r_n / r_i)``, accurate for close records and for distant ones."""
    last = records[-1]
    close = -np.log1p(np.maximum((records - last) / last, -0.5))
    return np.where(records > last / 2, close, math.log(last) - np.log(records))


def weibull_records(records: Data) -> WeibullRecords:
    """Fit a Weibull distribution to a series of which only the record highs are known.

    Parameters
    ----------
    records : array_like
        Two or more upper records: positive and strictly increasing.

    Returns
    -------
    WeibullRecords
        With `shape` and `scale`, and the methods `shape_interval`, `scale_interval`,
        `shape_test`, `scale_test`, `reliability_interval` and `confidence_region`.

    See Also
    --------
    record_values

    References
    ----------
    .. [1] A. A. Jafari and H. Zakerzadeh, "Inference on the parameters of the Weibull
           distribution using records", SORT 39(1), 2015.

    Examples
    --------
    >>> from scipy_ext import datasets, stats
    >>> stats.weibull_records(datasets.so2_records())
    Weibull distribution from 4 records, with 95% intervals
           estimate       low     high
    shape   4.45482  0.689019  8.04618
    scale   30.0356   5.40839  39.9989
    """
    values = _series(records, "records", "raise")
    if len(values) < 2:
        raise ValueError(f"`records` must hold at least two records, not {len(values)}.")
    if (steps := np.diff(values, prepend=0.0) <= 0).any():
        raise ValueError(
            f"`records` must be positive and strictly increasing, but position "
            f"{steps.argmax()} holds {values[steps][0]:g}. "
            "`record_values` finds the records of a series."
        )
    shape = len(values) / float(_log_ratios(values).sum())
    return WeibullRecords(values, shape, float(values[-1]) * len(values) ** (-1.0 / shape))
