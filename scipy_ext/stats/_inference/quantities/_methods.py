"""The methods of a result that give quantities."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, Generic, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.protocols import FrozenDistribution
from scipy_ext._lib.types import Data, FloatArray, Real, Value
from scipy_ext.stats._inference._fitted import Fitted
from scipy_ext.stats._inference._measures import (
    Derived,
    Exceedance,
    Measure,
    Quantile,
    Shortfall,
    Window,
    derive,
)
from scipy_ext.stats._inference.quantities._quantity import Quantity, Source
from scipy_ext.stats._model._estimate import NoEstimateError
from scipy_ext.stats._model._no_events import has_no_events
from scipy_ext.stats._solve._maximise import suppress_scipy_warnings

Given = Sequence[float | None] | None


class HasQuantities(Generic[Value]):
    """The quantities of a fit, or of a batch."""

    @property
    def _fitted(self) -> Fitted:
        raise NotImplementedError

    @overload
    def quantile(self, q: Real, *, given: Given = None) -> Quantity[Value]: ...
    @overload
    def quantile(self, q: Data, *, given: Given = None) -> Quantity[FloatArray]: ...
    def quantile(self, q: Data, *, given: Given = None) -> Quantity[Any]:
        """The value below which a share `q` lies, such as the B10 life at 0.1.

        Parameters
        ----------
        q : float or array_like
            Probabilities, strictly between 0 and 1.
        given : (low, high), optional
            Take X only within this window, ends included: losses above a deductible, or life
            after an age. ``None`` leaves an end open.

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
        measure = Quantile(_shares(q), False, _window(given))
        return self._quantity("quantile", "q", measure)

    @overload
    def expected_shortfall(self, q: Real, *, given: Given = None) -> Quantity[Value]: ...
    @overload
    def expected_shortfall(self, q: Data, *, given: Given = None) -> Quantity[FloatArray]: ...
    def expected_shortfall(self, q: Data, *, given: Given = None) -> Quantity[Any]:
        """The mean of the values above the quantile `q`: ``E[X | X > ppf(q)]``.

        It is infinite if the upper tail has no mean. For the lower tail, fit the negated data.

        Parameters
        ----------
        q : float or array_like
            Probabilities, strictly between 0 and 1.
        given : (low, high), optional
            Take X only within this window, ends included: losses above a deductible, or life
            after an age. ``None`` leaves an end open.

        Returns
        -------
        Quantity

        Examples
        --------
        >>> from scipy_ext import stats
        >>> fit = stats.mle(stats.expon, [1, 2, 3, 6], fixed={"loc": 0})
        >>> round(fit.expected_shortfall(0.9).estimate - fit.quantile(0.9).estimate, 9)
        3.0
        """
        measure = Shortfall(_shares(q), False, _window(given))
        return self._quantity("expected shortfall", "q", measure)

    @overload
    def exceedance(self, x: Real, *, given: Given = None) -> Quantity[Value]: ...
    @overload
    def exceedance(self, x: Data, *, given: Given = None) -> Quantity[FloatArray]: ...
    def exceedance(self, x: Data, *, given: Given = None) -> Quantity[Any]:
        """The probability of a value above `x`: the reliability at that time.

        Parameters
        ----------
        x : float or array_like
            The limits. NaN gives NaN.
        given : (low, high), optional
            Take X only within this window, ends included: losses above a deductible, or life
            after an age. ``None`` leaves an end open.

        Returns
        -------
        Quantity
        """
        limits = _numbers(x, "x", lambda v: ~np.isinf(v), "be finite")
        return self._quantity("exceedance", "x", Exceedance(limits, _window(given)))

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
        measure = Quantile(1.0 / (periods * often), True)
        return self._quantity("return level", "period", measure, periods)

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
        dist, params = self._fitted.own[:2]
        columns = params.reshape(len(params), -1).T
        fitted = columns[~np.isnan(columns).any(axis=1)]
        first = derive(f, dist, fitted[0].tolist()) if len(fitted) else np.zeros(())
        if params.ndim == 1 and not np.isfinite(first).all():
            raise ValueError(
                f"`f` must be finite for the fitted distribution, but gives {first}."
            )
        return self._quantity("function", "", Derived(f, np.arange(first.size)), first)

    def _require_maximum(self) -> None:
        fitted = self._fitted
        for _, fit in fitted.with_data() if fitted.own.params.ndim == 1 else ():
            if not (fit.has_maximum or has_no_events(fit.problem)):
                raise NoEstimateError(f"The fit has no maximum to draw on: {fit.message}")

    def _quantity(
        self, name: str, label: str, measure: Measure, given: FloatArray | None = None
    ) -> Quantity[Any]:
        self._require_maximum()
        if (window := getattr(measure, "given", None)) and self._fitted.own.params.ndim == 1:
            with suppress_scipy_warnings():
                median = self._fitted.at_supremum(
                    lambda e: Quantile(0.5, False, window)(*e[:2])
                )
            if np.isnan(median):
                raise ValueError(f"The fitted distribution gives `given`, {window}, no chance.")
        argument = label, np.asarray(measure.argument) if given is None else given
        return Quantity._of(cast(Source, self), name, argument, measure)


def _shares(q: Data) -> FloatArray:
    return _numbers(q, "q", lambda v: (v > 0) & (v < 1), "lie strictly between 0 and 1")


def _window(given: Given) -> Window | None:
    if given is None:
        return None
    ends = as_float_array(given, "given")
    if ends.shape != (2,):
        raise ValueError("`given` must be a pair (low, high); `None` leaves an end open.")
    low, high = np.where(np.isnan(ends), [-math.inf, math.inf], ends).tolist()
    if not low < high:
        raise ValueError(f"`given` must have low < high, but is ({low:g}, {high:g}).")
    return low, high


def _numbers(
    values: Any, name: str, is_valid: Callable[[FloatArray], Any], rule: str
) -> FloatArray:
    array = as_float_array(values, name, copy=True)
    if not (valid := np.asarray(is_valid(array))).all():
        raise ValueError(f"`{name}` must {rule}, but holds {array[~valid].flat[0]:g}.")
    return array
