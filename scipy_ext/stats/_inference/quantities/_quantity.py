"""A function of a fit, with its standard error and its intervals."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol

import numpy as np

from scipy_ext._lib.arguments import as_count, as_generator, check_choice
from scipy_ext._lib.caller import warn_caller
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import FloatArray, Seed, Value
from scipy_ext.stats._inference._fitted import End, Fitted, FittedSample
from scipy_ext.stats._inference._measures import Measure, errors_of, values_of
from scipy_ext.stats._inference.intervals._ends import (
    Ends,
    Profiles,
    bootstrap_ends,
    normal_points,
    range_end,
    rests_on_threshold,
    wald_ends,
)
from scipy_ext.stats._inference.intervals._roots import ProfileInterval, marked_interval
from scipy_ext.stats._inference.resampling._refits import refitted_samples
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._estimate import FitWarning, NoEstimateError
from scipy_ext.stats._model._no_events import has_no_events
from scipy_ext.stats._solve._maximise import suppress_scipy_warnings

# More than this share of failed refits may bias the percentiles.
_FEW_FAILURES = 0.02
_ON_THRESHOLD = (
    "An end of the support was estimated by an observation, and this method treats it as "
    "known. The intervals that depend on it would not cover, and are NaN. Fix `loc`, or use "
    'method="profile" on one series.'
)
_NOT_ESTABLISHED = "The search for an end of the interval did not settle, so that end is NaN."


class Source(Protocol):
    """The result that a quantity was asked of. It pickles, where its `Fitted` need not."""

    @property
    def name(self) -> str: ...
    @property
    def _fitted(self) -> Fitted: ...
    def _places(self) -> Table: ...


@dataclass(frozen=True, eq=False, repr=False)
class Quantity(Result, Generic[Value]):
    """A function of a fitted distribution: see `MLEResult.quantile` and its neighbours.

    Attributes
    ----------
    name : str
        What it is.
    estimate, stderr : float or ndarray
        Its value at the estimated parameters, and the standard error by the delta method, which
        is computed when it is first read. They have the argument's axes, and then a batch's.
    """

    name: str
    estimate: Value
    stderr: Value
    _fit: Source
    _argument: tuple[str, FloatArray]
    _measures: Measure  # with an array as its argument

    @classmethod
    def _of(
        cls, source: Source, name: str, argument: tuple[str, FloatArray], measure: Measure
    ) -> Quantity[Any]:
        self, fit = cls.__new__(cls), source._fitted
        vars(self).update(name=name, _fit=source, _argument=argument, _measures=measure)
        with suppress_scipy_warnings():
            values = fit.at_supremum(functools.partial(values_of, measure))
            if (single := self._single) and has_no_events(single.problem):
                values = _open_sides(Profiles(single, measure), measure)
        vars(self)["estimate"] = self._shaped(values)
        return self

    def _standard_error(self) -> Value:
        with suppress_scipy_warnings():
            errors = self._fit._fitted.at_supremum(functools.partial(errors_of, self._measures))
        return self._shaped(errors)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if isinstance(each := state["_measures"], list) and each:  # as 0.2.0 stored them
            state["_measures"] = each[0].at(np.array([measure.argument for measure in each]))
        vars(self).update(state)

    def _shaped(self, values: Any) -> Any:
        shape = self._argument[1].shape + self._fit._fitted.own.params.shape[1:]
        return np.reshape(values, shape) if shape else np.asarray(values).item()

    @property
    def _single(self) -> FittedSample | None:
        fit = self._fit._fitted
        return next(fit.with_data())[1] if fit.own.params.ndim == 1 else None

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

        Warns
        -----
        FitWarning
            If an end is NaN, because it could not be established or would not cover.
        """
        check_choice(method, "method", ("auto", "profile", "wald", "bootstrap"))
        points, count = (
            normal_points(confidence_level, alternative),
            as_count(n_resamples, "n_resamples", 19),
        )
        finite, used = [z for z in points if math.isfinite(z)], self._method(method)
        with suppress_scipy_warnings():
            if used in ("auto", "profile"):
                ends, used, notes = self._by_likelihood(finite, used)
            elif used == "bootstrap":
                ends, notes = self._by_bootstrap(finite, count, as_generator(rng))
            else:
                ends, notes = self._by_wald(finite, method == "auto")
            low, high = (ends.pop(0) if math.isfinite(z) else self._open_end(z) for z in points)
        for note in notes:
            warn_caller(note, FitWarning)
        sides = [(self._shaped(values), self._shaped(marks)) for values, marks in (low, high)]
        return marked_interval(sides[0], sides[1], used)

    def _method(self, method: str) -> str:
        if (fit := self._single) is None:
            if method not in ("auto", "wald"):
                raise ValueError(
                    f"A batch keeps no data, so fit one series for method={method!r}."
                )
            return "wald"
        free = [p for p in law_of(fit.own.dist).parameters if p.name not in fit.own.fixed]
        if not free or has_no_events(fit.problem):
            return "profile" if free else "wald"
        whole = [parameter.name for parameter in free if parameter.integrality]
        if whole and method == "profile":
            raise ValueError(
                f"`{whole[0]}` is an integer, with no profile. Fix it, or use the bootstrap."
            )
        return "bootstrap" if whole and method == "auto" else method

    def _open_end(self, z: float) -> Ends:
        end = range_end(self._fit._fitted.own, self._measures, z)
        values = np.broadcast_to(end, (self._argument[1].size, *end.shape)).copy()
        return Ends(values, np.ones(values.shape, bool))

    def _by_likelihood(
        self, points: list[float], method: str
    ) -> tuple[list[Ends], str, list[str]]:
        assert self._single
        profiles, measures = Profiles(self._single, self._measures), self._measures.each()
        rows: list[Sequence[End]] = []
        for measure in measures if method == "auto" else ():
            if (row := profiles.modified_ends(measure, points)) is None:
                break
            rows.append(row)
        method = "rstar" if method == "auto" and len(rows) == len(measures) else "profile"
        if method == "profile":
            rows = [[profiles.end(measure, z) for z in points] for measure in measures]
        values, marks = np.array(rows, float).reshape(-1, len(points), 2).T
        is_lost = np.isnan(values) & ~np.isnan(np.ravel(self.estimate))
        return (
            [*map(Ends, values, marks > 0.0)],
            method,
            [_NOT_ESTABLISHED] * bool(is_lost.any()),
        )

    def _by_wald(self, points: list[float], is_auto: bool) -> tuple[list[Ends], list[str]]:
        """A limit's errors leave out the rest of the family, so "auto" takes its profile."""
        fit, measure = self._fit._fitted, self._measures
        ends = [wald_ends(fit, measure, z) for z in points]
        is_doubtful = rests_on_threshold(fit, measure)
        for place, series in fit.with_data() if is_auto and not self._single else ():
            profiles = Profiles(series, measure)
            np.moveaxis(is_doubtful, 0, -1)[place] = False
            for z, (values, marks) in zip(points, ends, strict=True):
                for i, each in enumerate(measure.each()):
                    values[i, *place], marks[i, *place] = profiles.end(each, z)
        return _without(ends, is_doubtful)

    def _by_bootstrap(
        self, points: list[float], count: int, rng: np.random.Generator
    ) -> tuple[list[Ends], list[str]]:
        fit = self._single
        assert fit
        refits = np.hstack([found for _, found in refitted_samples(fit, count, rng)])
        refits = refits[:, ~np.isnan(refits[0])]
        if (failed := count - refits.shape[1]) > count / 2:
            raise NoEstimateError(
                f"Only {count - failed} of {count} simulated samples had a fit."
            )
        ends = [bootstrap_ends(fit, self._measures, refits, z) for z in points]
        ends, notes = _without(ends, rests_on_threshold(fit, self._measures))
        if failed > _FEW_FAILURES * count:
            notes.append(
                f"{failed} of {count} simulated samples had no fit, and were left out."
            )
        return ends, notes

    def _heading(self) -> str:
        given = getattr(self._measures, "given", None)
        condition = f", given {given[0]:g} <= X <= {given[1]:g}" if given else ""
        return f"{self.name.capitalize()} of {self._fit.name}{condition}"

    def _table(self) -> Table:
        (label, given), (places, labels) = self._argument, self._fit._places()
        each = math.prod(self._fit._fitted.own.params.shape[1:])
        columns = {label: np.repeat(given.ravel(), each)} if label else {}
        columns |= {name: np.tile(values, given.size) for name, values in places.items()}
        columns |= {"estimate": np.ravel(self.estimate), "stderr": np.ravel(self.stderr)}
        return Table(columns, labels and [*labels] * given.size)


# A field that `_of` leaves out, so that an estimate does not wait for its error.
_lazy_error = functools.cached_property(Quantity._standard_error)
_lazy_error.__set_name__(Quantity, "stderr")
Quantity.stderr = _lazy_error  # type: ignore[misc]


def _without(ends: list[Ends], is_doubtful: Any) -> tuple[list[Ends], list[str]]:
    kept = [Ends(np.where(is_doubtful, math.nan, v), m & ~is_doubtful) for v, m in ends]
    return kept, [_ON_THRESHOLD] * bool(is_doubtful.any())


def _open_sides(profiles: Profiles, measure: Measure) -> list[float]:
    """Where each entry tends, as the likelihood of a sample with no events rises."""
    ends = [[profiles.end(each, z) for z in (-1.0, 1.0)] for each in measure.each()]
    return [next((value for value, is_open in pair if is_open), math.nan) for pair in ends]
