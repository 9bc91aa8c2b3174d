"""Quantiles, chances, return levels and other functions of a fit, with their intervals."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from scipy_ext._lib.arguments import as_count, as_generator, check_choice
from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.protocols import FrozenDistribution
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import Data, FloatArray, Real, Seed, Value
from scipy_ext.stats._inference._bounds import (
    End,
    error_of,
    modified_ends,
    normal_points,
    profile_ends,
)
from scipy_ext.stats._inference._intervals import ProfileInterval, marked_interval
from scipy_ext.stats._inference._measures import Derived, Exceedance, Measure, Quantile, derive
from scipy_ext.stats._inference._resampling import refitted_samples
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._estimate import FitWarning, NoEstimateError
from scipy_ext.stats._solve._maximise import suppress_scipy_warnings


@dataclass(frozen=True, eq=False, repr=False)
class Quantity(Result, Generic[Value]):
    """A function of a fitted distribution: see `MLEResult.quantile` and its neighbours.

    Attributes
    ----------
    name : str
        What it is.
    estimate, stderr : float or ndarray
        Its value at the estimated parameters, and the standard error by the delta method. They
        have the argument's axes, and then a batch's.
    """

    name: str
    estimate: Value
    stderr: Value
    _fit: Any
    _argument: tuple[str, FloatArray]
    _measures: Sequence[Measure]

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        method: str = "auto",
        *,
        alternative: str = "two-sided",
        rng: Seed = None,
        n_resamples: int = 1999,
    ) -> ProfileInterval[Value]:
        """An interval for each estimate, or a bound.

        Parameters
        ----------
        confidence_level : float, optional
            The level of each interval.
        method : {"auto", "profile", "wald", "bootstrap"}, optional
            "auto" is the modified signed root r*, which is right in each tail at small sizes,
            or the profile likelihood where that does not apply. "wald" takes a probability
            on the logit scale, and is all that a batch has. "bootstrap" gives bias-corrected
            percentiles of fits to simulated samples.
        alternative : {"two-sided", "greater", "less"}, optional
            "greater" gives a lower bound, and "less" an upper one.
        rng : Generator or int, optional
            For the bootstrap.
        n_resamples : int, optional
            Likewise.

        Returns
        -------
        ProfileInterval
            ``(low, high)``, shaped like `estimate`. Its `method` is the one used, and
            `low_at_bound` and `high_at_bound` mark an end that the data do not limit.
        """
        check_choice(method, "method", ("auto", "profile", "wald", "bootstrap"))
        points, fit = normal_points(confidence_level, alternative), self._fit
        finite, count = (
            [z for z in points if math.isfinite(z)],
            as_count(n_resamples, "n_resamples", 19),
        )
        is_auto, method = method == "auto", self._method(method)
        with suppress_scipy_warnings():
            ends: Any = None
            if method == "wald":
                ends = [[fit._wald_end(m, z, is_auto) for z in finite] for m in self._measures]
            elif method == "bootstrap":
                ends, failed = self._bootstrap(finite, count, as_generator(rng))
            elif method == "auto":
                ends = [modified_ends(fit, m, finite) for m in self._measures]
                method = "rstar" if all(ends) else "profile"
            if method == "profile":
                ends = [profile_ends(fit, m, finite) for m in self._measures]
            sides = [
                self._side(ends, finite.index(z) if z in finite else None, z) for z in points
            ]
        if method == "bootstrap" and failed > 0.02 * count:
            message = f"{failed} of {count} simulated samples had no fit, and were left out."
            warnings.warn(message, FitWarning, stacklevel=2)
        return marked_interval(sides[0], sides[1], method)

    def _method(self, method: str) -> str:
        fit = self._fit
        if np.ndim(fit.loglik):
            if method not in ("auto", "wald"):
                raise ValueError(
                    f"A batch keeps no data, so fit one series for method={method!r}."
                )
            return "wald"
        if not fit.nparams:
            return "wald"
        whole = [name for name in fit.free if fit._parameter(name).integrality]
        if whole and method == "profile":
            raise ValueError(
                f"`{whole[0]}` is an integer, with no profile. Fix it, or use the bootstrap."
            )
        return "bootstrap" if whole and method == "auto" else method

    def _side(self, ends: Any, which: int | None, z: float) -> tuple[Any, Any]:
        """The ends at `z` with their marks, shaped like the estimate."""
        shape = np.shape(self.estimate)
        if which is None:
            edges = [_open_end(self._fit, measure, z) for measure in self._measures]
            values, marks = np.reshape(edges, shape), np.ones(shape, bool)
        else:
            values, marks = (np.reshape([end[which][i] for end in ends], shape) for i in (0, 1))
        return (values, marks) if shape else (float(values), bool(marks))

    def _bootstrap(
        self, points: list[float], count: int, rng: np.random.Generator
    ) -> tuple[list[list[End]], int]:
        params = np.hstack([found for _, found in refitted_samples(self._fit, count, rng)])
        params, ends = params[:, ~np.isnan(params[0])], []
        if params.shape[1] < count / 2:
            raise NoEstimateError(
                f"Only {params.shape[1]} of {count} simulated samples had a fit."
            )
        for measure, estimate in zip(self._measures, np.ravel(self.estimate), strict=True):
            values = measure(self._fit._dist, params)
            below = ((values < estimate).sum() + (values <= estimate).sum() + 1) / (
                2 * len(values) + 2
            )
            levels = special.ndtr(2.0 * special.ndtri(below) + np.array(points))
            found = np.quantile(values, levels, method="inverted_cdf")
            ends.append([(end, math.isinf(end)) for end in found.tolist()])
        return ends, count - params.shape[1]

    def _heading(self) -> str:
        return f"{self.name.capitalize()} of {self._fit.name}"

    def _table(self) -> Table:
        (label, given), columns, index = self._argument, dict[str, Any](), None
        each = np.size(self._fit.loglik)
        if label:
            columns[label] = np.repeat(given.ravel(), each)
        if np.ndim(self._fit.loglik):
            places, labels = self._fit._places()
            columns |= {name: np.tile(values, given.size) for name, values in places.items()}
            index = labels and [*labels] * given.size
        return Table(
            columns | {"estimate": np.ravel(self.estimate), "stderr": np.ravel(self.stderr)},
            index,
        )


def _open_end(fit: Any, measure: Measure, z: float) -> Any:
    """The end of a measure's range."""
    end, law = measure.restored(fit._dist, np.full(np.shape(fit.loglik), z)), law_of(fit._dist)
    if isinstance(measure, Quantile) and "loc" in fit.fixed:
        edge = fit._dist.support(*fit.params)[z > 0.0]
        is_pinned = (edge == fit.fixed["loc"]) | (law.is_discrete and z < 0.0)
        return np.where(is_pinned, edge, end)
    return end


class HasQuantities(Generic[Value]):
    """The quantities of a fit, or of a batch."""

    _dist: Any
    params: Any
    converged: Any
    message: Any

    @overload
    def quantile(self, q: Real) -> Quantity[Value]: ...
    @overload
    def quantile(self, q: Data) -> Quantity[FloatArray]: ...
    def quantile(self, q: Data) -> Quantity[Any]:
        """The value below which a share `q` lies, such as the B10 life at 0.1.

        Parameters
        ----------
        q : float or array_like
            Probabilities, strictly between 0 and 1.

        Returns
        -------
        Quantity
            With `estimate`, `stderr` and `confidence_interval`.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> fit = stats.mle(stats.norm, [9.2, 10.4, 9.9, 11.3, 10.1, 9.5, 10.8, 10.0])
        >>> fit.quantile([0.1, 0.5])
        Quantile of norm
          q  estimate    stderr
        0.1   9.33...  0.30...
        0.5     10.15  0.22...
        """
        shares = _numbers(q, "q", lambda v: (v > 0) & (v < 1), "lie strictly between 0 and 1")
        return self._quantity(
            "quantile", "q", shares, [Quantile(v, False) for v in shares.flat]
        )

    @overload
    def exceedance(self, x: Real) -> Quantity[Value]: ...
    @overload
    def exceedance(self, x: Data) -> Quantity[FloatArray]: ...
    def exceedance(self, x: Data) -> Quantity[Any]:
        """The probability of a value above `x`: the reliability at that time.

        Parameters
        ----------
        x : float or array_like
            The limits.

        Returns
        -------
        Quantity
        """
        limits = _numbers(x, "x", np.isfinite, "be finite")
        return self._quantity("exceedance", "x", limits, [*map(Exceedance, limits.flat)])

    @overload
    def return_level(self, period: Real, rate: float = 1) -> Quantity[Value]: ...
    @overload
    def return_level(self, period: Data, rate: float = 1) -> Quantity[FloatArray]: ...
    def return_level(self, period: Data, rate: float = 1) -> Quantity[Any]:
        """The value that is exceeded once in `period`, on average.

        Parameters
        ----------
        period : float or array_like
            In years, say.
        rate : float, optional
            The number of observations a year: 1 for annual maxima, or the yearly number of
            peaks over a threshold. It is taken as known.

        Returns
        -------
        Quantity
        """
        often = _numbers(rate, "rate", lambda v: (v > 0) & (v < math.inf), "be positive")
        if often.ndim:
            raise ValueError("`rate` must be a single number.")
        rule = f"be finite and longer than the time between values, 1 / `rate` = {1 / often:g}"
        periods = _numbers(period, "period", lambda v: (v * often > 1) & (v < math.inf), rule)
        measures = [Quantile(1.0 / (v * float(often)), True) for v in periods.flat]
        return self._quantity("return level", "period", periods, measures)

    def derived(
        self, f: Callable[[FrozenDistribution[np.float64]], ArrayLike]
    ) -> Quantity[float | FloatArray]:
        """Any smooth function of the distribution, such as ``lambda frozen: frozen.mean()``.

        Parameters
        ----------
        f : callable
            From a frozen distribution to a number, or an array of them.

        Returns
        -------
        Quantity
        """
        if not callable(f):
            raise TypeError(f"`f` must be a function of a frozen distribution, not {f!r}.")
        self._require_maximum()
        fitted = (
            np.array(self.params, float)
            .reshape(len(self.params), -1)
            .T[np.ravel(~np.isnan(self._at_supremum(lambda fit: fit.loglik)))]
        )
        first = derive(f, self._dist, fitted[0].tolist()) if len(fitted) else np.zeros(())
        if not (np.ndim(self.converged) or np.isfinite(first).all()):
            raise ValueError(
                f"`f` must be finite for the fitted distribution, but gives {first}."
            )
        return self._quantity("function", "", first, [Derived(f, i) for i in range(first.size)])

    def _at_supremum(self, function: Callable[[Any], Any]) -> Any:
        """``function(fit)``, where the fit of a limit stands for a family with no maximum."""
        raise NotImplementedError

    def _wald_end(self, measure: Measure, z: float, is_auto: bool) -> tuple[Any, Any]:
        def moved(fit: Any) -> Any:
            centre = measure.unbounded(fit._dist, np.array(fit.params, float))
            return np.where(
                np.isinf(centre), centre, centre + z * error_of(fit, measure.unbounded)
            )

        value = measure.restored(self._dist, unbounded := self._at_supremum(moved))
        if isinstance(measure, Quantile) and hasattr(self._dist, "pmf"):
            value = np.maximum(value, _open_end(self, measure, -math.inf))
        return value, np.isinf(unbounded)

    def _require_maximum(self) -> None:
        if not (np.ndim(self.converged) or self._at_supremum(lambda fit: fit.converged)):
            raise NoEstimateError(f"The fit has no maximum to draw on: {self.message}")

    def _quantity(
        self, name: str, label: str, given: FloatArray, measures: Sequence[Measure]
    ) -> Quantity[Any]:
        self._require_maximum()
        shape = given.shape + np.shape(self.converged)

        def values_of(measure: Measure) -> tuple[Any, Any]:
            return (
                self._at_supremum(lambda fit: measure(fit._dist, np.array(fit.params, float))),
                self._at_supremum(lambda fit: error_of(fit, measure.smoothed)),
            )

        with suppress_scipy_warnings():
            found = [*map(values_of, measures)]
        estimate, stderr = (np.reshape([pair[i] for pair in found], shape) for i in (0, 1))
        if not shape:
            return Quantity(
                name, float(estimate), float(stderr), self, (label, given), measures
            )
        return Quantity(name, estimate, stderr, self, (label, given), measures)


def _numbers(
    values: Any, name: str, is_valid: Callable[[FloatArray], Any], rule: str
) -> FloatArray:
    array = as_float_array(values, name, copy=True)
    if not (valid := np.asarray(is_valid(array))).all():
        raise ValueError(f"`{name}` must {rule}, but holds {array[~valid].flat[0]:g}.")
    return array
