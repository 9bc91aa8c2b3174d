"""The arguments of ``fit``: SciPy's keyword protocol, and the data."""

import numbers
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

from scipy_ext._lib.inputs import as_float_array, as_weights, describe, usable_rows
from scipy_ext._lib.scipy_compat import censored_arrays
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._fit_result import NoEstimateError
from scipy_ext.stats._univariate._shapes import LOC, SCALE, Shape

_BINS = 64
_GOLDEN = (5**0.5 - 1) / 2


class Sample(NamedTuple):
    """Distinct values in increasing order, with shares that sum to 1."""

    values: FloatArray
    shares: FloatArray
    size: float
    subject: str
    resolution: float = 0.0  # the rounding error of a loc, once the values are standardised

    def failure(self) -> NoEstimateError:
        return NoEstimateError(
            f"No parameters were found that can produce {self.subject}. Check that it lies in "
            "the support, and that the fixed parameters suit it."
        )

    def binned(self) -> "Sample":
        """The means of a few groups, smallest at the extremes: enough to locate peaks."""
        count = len(self.values)
        if count <= _BINS:
            return self
        graded = (count - 1) * np.sin(np.linspace(0, np.pi / 2, _BINS - 1)) ** 2
        starts = np.unique(np.append(graded.round().astype(int), 1))
        totals = np.add.reduceat(self.shares, starts)
        means = np.add.reduceat(self.shares * self.values, starts) / totals
        means[[0, -1]] = self.values[[0, -1]]
        return self._replace(values=means, shares=totals)

    def median(self) -> float:
        return float(self.values[np.searchsorted(np.cumsum(self.shares), 0.5)])


class Censored(NamedTuple):
    """The exact observations, and the two ends of the others' intervals."""

    exact: FloatArray
    lows: FloatArray
    highs: FloatArray

    def completed(self, frozen: Any, copies: int = 1, phase: float = 0.5) -> Sample:
        """The data, with the censored values spread over their intervals as `frozen` is.

        Each one is shared among `copies` points. Another `phase` gives other points.
        """
        lows, highs = self.lows[:, None], self.highs[:, None]
        below, above = frozen.cdf([lows, highs])
        offsets = (np.arange(len(lows))[:, None] * _GOLDEN + phase) % 1
        levels = below + (offsets + np.arange(copies)) / copies * (above - below)
        guesses = np.clip(frozen.ppf(np.clip(levels, 1e-12, 1 - 1e-12)), lows, highs)
        weights = np.repeat([1.0, 1.0 / copies], [len(self.exact), guesses.size])
        return as_sample(np.append(self.exact, guesses), weights, "raise")

    def log_likelihoods(self, dist: Any, params: Sequence[float]) -> FloatArray:
        # Each interval is measured from the tail it lies in, where nothing cancels.
        ends = np.array([self.lows, self.highs])
        below, above = dist.logcdf(ends, *params), dist.logsf(ends, *params)
        inner, outer = np.where(below[1] < above[0], below, above[::-1])
        return np.append(
            dist.logpdf(self.exact, *params), outer + np.log(-np.expm1(inner - outer))
        )


class FitRequest(NamedTuple):
    """A checked call of ``fit``. In `sample`, one value stands in for each censored one."""

    sample: Sample
    fixed: dict[str, float]
    guesses: dict[str, float]
    method: str
    optimizer: Callable[..., Any] | None
    censored: Censored | None

    @property
    def is_plain(self) -> bool:
        return self.method == "mle" and self.optimizer is None and self.censored is None


def parse_fit_request(
    parameters: tuple[Shape, ...], data: Any, args: tuple[Any, ...], kwds: dict[str, Any]
) -> FitRequest:
    shapes = [p.name for p in parameters if p not in (LOC, SCALE)]
    continuous = SCALE in parameters
    if len(args) > len(shapes):
        raise TypeError(f"Too many input arguments: the shapes are {', '.join(shapes)}.")
    guesses = dict(zip(shapes, args, strict=False))
    guesses |= {p.name: kwds.pop(p.name) for p in parameters[len(shapes) :] if p.name in kwds}
    fixed = _pop_fixed(parameters, len(shapes), kwds)
    if not continuous:
        fixed.setdefault("loc", 0)
    method, optimizer = kwds.pop("method", "mle"), _find_optimizer(kwds.pop("optimizer", None))
    nan_policy, weights = kwds.pop("nan_policy", "raise"), kwds.pop("weights", None)
    if kwds:
        raise TypeError(
            f"Unknown arguments: {', '.join(kwds)}. To fix a parameter, put 'f' before its "
            f"name, as in f{shapes[0]}."
        )
    if not isinstance(method, str) or method.lower() not in ("mle", "mm"):
        raise ValueError(f"`method` must be 'MLE' or 'MM', not {method!r}.")
    if len(fixed) == len(parameters):
        raise ValueError("All parameters fixed. There is nothing to optimize.")
    censored = None
    if isinstance(data, stats.CensoredData):
        data, censored = split_censored(data)
        if censored and (method.lower() != "mle" or not continuous or weights is not None):
            raise ValueError(
                "Censored data need a continuous distribution, method='MLE' and no `weights`."
            )
    guesses = {
        name: as_real(value, name) for name, value in guesses.items() if value is not None
    }
    sample = as_sample(data, weights, nan_policy)
    return FitRequest(sample, fixed, guesses, method.lower(), optimizer, censored)


def as_sample(
    data: Any, weights: Any, nan_policy: str, may_be_constant: bool = False
) -> Sample:
    """Check the data, and reduce them to distinct values."""
    subject = describe(data, "data")
    values = as_float_array(data, "data").ravel()
    usable = usable_rows(values, subject, nan_policy)
    if weights is None:
        distinct, counts = np.unique(values[usable], return_counts=True)
    else:
        weights = as_weights(weights, len(values))
        usable &= weights > 0
        distinct, which = np.unique(values[usable], return_inverse=True)
        counts = np.bincount(which, weights[usable])
    if len(distinct) == 0:
        cause = (
            "has no values left without NaN or zero weight" if len(values) else "has no values"
        )
        raise NoEstimateError(f"{subject} is empty: it {cause}.")
    if len(distinct) == 1 and not may_be_constant:
        raise NoEstimateError(
            f"{subject} is constant: every value is {distinct[0]:g}. A fit needs at least "
            "two distinct values."
        )
    size = float(counts.sum())
    return Sample(distinct, counts / size, size, subject)


def check_integers(sample: Sample, loc: float) -> None:
    if (fractional := (sample.values - loc) % 1 != 0).any():
        raise ValueError(
            f"{sample.subject} must hold integer counts{' plus `loc`' if loc else ''}, but "
            f"holds the non-integer {sample.values[fractional][0]}."
        )


def _pop_fixed(
    parameters: tuple[Shape, ...], shape_count: int, kwds: dict[str, Any]
) -> dict[str, float]:
    fixed = {}
    for position, parameter in enumerate(parameters):
        aliases = [f"f{parameter.name}"]
        if position < shape_count:
            aliases += [f"f{position}", f"fix_{parameter.name}"]
        given = {a: value for a in aliases if (value := kwds.pop(a, None)) is not None}
        if len(given) > 1:
            raise ValueError(f"Duplicate keywords fix `{parameter.name}`: {', '.join(given)}.")
        for alias, value in given.items():
            fixed[parameter.name] = as_real(value, alias)
            if not parameter.contains(fixed[parameter.name]):
                raise ValueError(f"`{alias}` must satisfy {parameter}, but is {value}.")
    return fixed


def as_real(value: Any, name: str) -> float:
    if isinstance(value, numbers.Integral):
        return int(value)
    array = as_float_array(value, name)
    if array.size != 1:
        raise ValueError(f"`{name}` must be a single number, not {array.size} of them.")
    return float(array.item())


def _find_optimizer(optimizer: Any) -> Callable[..., Any] | None:
    if optimizer is None or callable(optimizer):
        return optimizer
    name = str(optimizer)
    name = name if name.startswith("fmin") else f"fmin_{name}"
    if not hasattr(optimize, name := name.removesuffix("_")):
        raise ValueError(
            f"`optimizer` must be a callable or a name like 'powell', not {optimizer!r}."
        )
    return getattr(optimize, name)


def split_censored(data: Any) -> tuple[FloatArray, Censored | None]:
    exact, left, right, intervals = censored_arrays(data)
    if len(exact) == len(data):
        return exact, None
    if len(data) in (len(left), len(right)):
        raise NoEstimateError("`data` are all censored on one side, so no estimate exists.")
    lows = np.concatenate([np.full(len(left), -np.inf), right, intervals[:, 0]])
    highs = np.concatenate([left, np.full(len(right), np.inf), intervals[:, 1]])
    return np.concatenate([exact, left, right, intervals.mean(axis=1)]), Censored(
        exact, lows, highs
    )
