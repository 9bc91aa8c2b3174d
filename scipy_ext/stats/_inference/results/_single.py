"""The result of `mle`, and the inference that follows from it."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeAlias, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from scipy_ext._lib.arguments import as_fraction, check_choice
from scipy_ext._lib.protocols import FrozenDistribution, Value_co
from scipy_ext._lib.results import DIGITS, Precise, Table
from scipy_ext._lib.scipy_compat import stored_by_name
from scipy_ext._lib.types import FloatArray, Seed, Value
from scipy_ext.stats._inference._fitted import End, Estimates
from scipy_ext.stats._inference._measures import Coordinate
from scipy_ext.stats._inference.goodness._distances import largest_gap
from scipy_ext.stats._inference.goodness._test import GoodnessOfFit, goodness_of_fit
from scipy_ext.stats._inference.intervals._ends import Profiles, normal_points
from scipy_ext.stats._inference.intervals._profiles import Refitter
from scipy_ext.stats._inference.intervals._roots import (
    ProfileInterval,
    interval_end,
    marked_interval,
)
from scipy_ext.stats._inference.quantities._methods import HasQuantities
from scipy_ext.stats._inference.ratios._bartlett import NotRegularError, coefficient
from scipy_ext.stats._inference.ratios._calibration import (
    ON_THE_EDGE,
    UNIDENTIFIED,
    VANISHING,
    Calibration,
)
from scipy_ext.stats._inference.results._limits import name_of_limit
from scipy_ext.stats._inference.results._sample_fit import SampleFit
from scipy_ext.stats._inference.results._summary import LikelihoodResult
from scipy_ext.stats._laws._composite import Mixture
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._estimate import Estimate, FitParams, named_parameters
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._likelihood import Likelihood
from scipy_ext.stats._model._no_events import has_no_events
from scipy_ext.stats._model._observations import Observations
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._model._problem import likelihood_of
from scipy_ext.stats._solve._maximise import suppress_scipy_warnings
from scipy_ext.stats._solve._request import Model, solve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OnePanel = Literal[
    "density",
    "cdf",
    "survival",
    "hazard",
    "tail",
    "pp",
    "qq",
    "return_level",
    "weibull",
    "gumbel",
    "normal",
    "lognormal",
]
Color: TypeAlias = str | Sequence[float]
Panels: TypeAlias = "Axes | Iterable[object] | None"


class _PlotOptions(TypedDict, total=False):
    confidence_level: float | None
    rate: float
    label: str | None
    color: Color | None


class UnivariateFit(HasQuantities[Value], Generic[Value, Value_co]):
    """What one fit and a batch of them share."""

    params: Any
    _dist: Any

    def __getstate__(self) -> dict[str, Any]:
        state = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        return state | {"_dist": stored_by_name(self._dist)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_likelihood" in state:  # see `_legacy`
            state |= state.pop("_likelihood").fields()
        if isinstance(state["_dist"], str):
            state["_dist"] = getattr(stats, state["_dist"])
        vars(self).update(state)

    @property
    def frozen(self) -> FrozenDistribution[Value_co]:
        return self._dist(*self.params)


@dataclass(frozen=True, eq=False, repr=False)
class MLEResult(UnivariateFit[float, np.float64], LikelihoodResult):
    """A univariate distribution fitted by `mle`.

    Attributes
    ----------
    name : str
        The distribution's name.
    params, stderr : namedtuple
        The estimates in the order of ``fit``, and their standard errors: 0 if fixed, and
        NaN if meaningless, which `message` explains.
    cov : ndarray
        Their covariance, likewise.
    fixed : dict
        The parameters that were held fixed.
    free : tuple of str
        The names of the others; `nparams` counts them.
    loglik, aic, aicc, bic : float
        The log-likelihood and the information criteria.
    nobs : float
        The number of observations, or the sum of the weights.
    ks : float
        The largest distance between the empirical and the fitted cdf; NaN for censored or
        truncated data.
    converged : bool
        Whether `params` maximise the likelihood.
    status : {"converged", "boundary", "singular", "unbounded", "not converged"}
        The kind of optimum. At a "boundary", `converged` is False if the likelihood only
        approaches its supremum.
    message : str
        The same in words, with what to do about it.
    limit : MLEResult or None
        If the likelihood rises towards another family, such as a `t` towards `norm`, the fit
        of that family. Its `loglik` is the supremum, and `params` are a member near it.
    frozen : frozen distribution
        The fitted distribution.
    """

    params: FitParams[float]
    stderr: FitParams[float]
    converged: bool
    message: str
    _dist: Any
    _observations: Observations
    _bounds: dict[str, tuple[float, float]]
    _limit: str | None = None  # the name of the limiting family

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"_limit": None} | state)

    @classmethod
    def _solved(cls, model: Model, observations: Observations) -> MLEResult:
        problem = model.problem(observations)
        return cls._of(model, observations, solve(problem), problem.likelihood.sample.size)

    @classmethod
    def _of(
        cls, model: Model, observations: Observations, found: Estimate, size: float
    ) -> MLEResult:
        self, law = cls.__new__(cls), law_of(model.dist)
        assert found.errors is not None
        vars(self).update(  # several times as fast as a frozen class's `__init__`
            name=model.dist.name,
            params=named_parameters(law.names, found.parameters),
            stderr=named_parameters(law.names, found.errors.tolist()),
            cov=found.cov,
            fixed=dict(model.fixed),
            loglik=found.loglik,
            nobs=int(size) if size % 1 == 0 else size,
            nparams=len(law.names) - len(model.fixed),
            converged=found.status.is_maximum,
            status=found.status.word,
            message=found.message,
            _dist=model.dist,
            _observations=observations,
            _bounds=dict(model.bounds),
            _limit=found.limit and name_of_limit(law, found.limit.position),
        )
        return self

    @property
    def _model(self) -> Model:
        return Model(self._dist, self.fixed, {}, self._bounds)

    @cached_property
    def _fitted(self) -> SampleFit:
        params, errors = np.array([self.params, self.stderr], float)
        is_on_boundary = self.converged and self.status == "boundary"
        own = Estimates(
            self._dist, params, errors, self.cov, self.fixed, self.nobs, is_on_boundary
        )
        verdict = self.converged, self.status, self.message
        return SampleFit(
            self._model, self._observations, own, self.loglik, *verdict, self._limit
        )

    @cached_property
    def limit(self) -> MLEResult | None:
        if self._limit is None:
            return None
        return MLEResult._solved(self._fitted.limit_model, self._observations)

    @property
    def _supremum(self) -> float:
        return self._fitted.supremum

    @cached_property
    def _likelihood(self) -> Likelihood:
        """Of the rows as they were given, by which two fits are compared."""
        return likelihood_of(law_of(self._dist), self._observations, self.fixed)

    @cached_property
    def _refitter(self) -> Refitter:
        return Refitter(self._fitted.problem, self.params, self._supremum)

    @property
    def ks(self) -> float:
        return largest_gap(self._fitted)

    def _places(self) -> Table:
        return Table({})

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        method: str = "bartlett",
        *,
        correction: str = "multiplicative",
        alternative: str = "two-sided",
    ) -> dict[str, ProfileInterval[float]]:
        """An interval for each free parameter, or a bound.

        Parameters
        ----------
        confidence_level : float, optional
            The level of each interval.
        method : {"bartlett", "auto", "profile", "wald"}, optional
            The profile likelihood with a small-sample correction or without, or the estimate
            plus and minus a multiple of its standard error. For a model that is not regular,
            "bartlett" warns and gives "profile". It corrects only the sum of two tails, so for
            a bound it means "auto": the modified signed root r*, where that applies.
        correction : {"multiplicative", "additive"}, optional
            The form of Bartlett's correction.
        alternative : {"two-sided", "greater", "less"}, optional
            "greater" gives lower bounds, and "less" upper ones.

        Returns
        -------
        dict
            A ``(low, high)`` named tuple for each name. Its `method` is the one used, and
            `low_at_bound` and `high_at_bound` mark an end that the data do not limit.
        """
        points = normal_points(confidence_level, alternative)
        check_choice(method, "method", ("bartlett", "auto", "profile", "wald"))
        is_one_sided = alternative != "two-sided" or has_no_events(self._fitted.problem)
        method = "auto" if method == "bartlett" and is_one_sided else method
        intervals = {}
        for name in self.free:
            finite = [z for z in points if math.isfinite(z)]
            if method == "bartlett":
                calibration = self._calibrate([name], correction)
                z = math.sqrt(calibration.critical_value(confidence_level))
                ends = self._parameter_ends(name, [-z, z], "profile")[0]
                used = "profile" if calibration.form == "none" else method
            else:
                ends, used = self._parameter_ends(name, finite, method)
            low, high = (
                ends.pop(0)
                if math.isfinite(z)
                else (self._parameter(name).endpoints[z > 0], True)
                for z in points
            )
            intervals[name] = marked_interval(low, high, used)
        return intervals

    def _parameter_ends(
        self, name: str, points: list[float], method: str
    ) -> tuple[list[End], str]:
        """Where a signed root reaches the `points`, and by which method."""
        estimate = getattr(self.params, name)
        measure = Coordinate(self.params._fields.index(name))
        if has_no_events(self._fitted.problem):
            with suppress_scipy_warnings():
                ends = [Profiles(self._fitted, measure).end(measure, z) for z in points]
            low, high = self._parameter(name).endpoints
            return [(min(max(end, low), high), is_open) for end, is_open in ends], "profile"
        if method == "wald":
            return [(estimate + z * getattr(self.stderr, name), False) for z in points], method
        self._require_ratio()
        if method == "auto" and not any(self._parameter(n).integrality for n in self.free):
            with suppress_scipy_warnings():
                modified = Profiles(self._fitted, measure).modified_ends(measure, points)
            if modified:
                return modified, "rstar"
        return self._ends(name, self._refitter.profile(name), points, estimate), "profile"

    def goodness_of_fit(
        self, statistic: str = "auto", *, n_mc_samples: int = 999, rng: Seed = None
    ) -> GoodnessOfFit:
        """Test the family, by refitting it to samples simulated from the fit.

        They are censored, truncated, rounded or binned as the data were.

        Parameters
        ----------
        statistic : {"auto", "ad", "cvm", "ks", "chi2"}, optional
            Anderson-Darling, Cramer-von Mises, Kolmogorov-Smirnov or Pearson's chi-square.
            "auto" is the last for counts and for binned or rounded values, and else the first.
        n_mc_samples : int, optional
            The number of samples.
        rng : Generator or int, optional
            The source of randomness.

        Returns
        -------
        GoodnessOfFit
            With `statistic` and `pvalue`. Where no valid test exists, as for overlapping
            intervals, the p-value is NaN, and a warning and `message` say why.
        """
        return goodness_of_fit(self._fitted, statistic, n_mc_samples, rng)

    @overload
    def plot(
        self, ax: Axes | None = None, *, kind: OnePanel = ..., **options: Unpack[_PlotOptions]
    ) -> Axes: ...
    @overload
    def plot(
        self,
        ax: Panels = None,
        *,
        kind: Literal["diagnostics"],
        **options: Unpack[_PlotOptions],
    ) -> NDArray[np.object_]: ...
    @overload
    def plot(
        self, ax: Panels = None, *, kind: str, **options: Unpack[_PlotOptions]
    ) -> Axes | NDArray[np.object_]: ...
    def plot(
        self,
        ax: Panels = None,
        *,
        kind: str = "density",
        confidence_level: float | None = 0.95,
        rate: float = 1,
        label: str | None = None,
        color: Color | None = None,
    ) -> Axes | NDArray[np.object_]:
        """Draw the fit against the data, or against their Kaplan-Meier or Turnbull estimate.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; four of them for "diagnostics".
        kind : str, optional
            "density", "cdf", "survival", "hazard", "pp", "qq" or "return_level"; "tail" for
            the survival curve on log axes; probability paper by "weibull", "gumbel", "normal"
            or "lognormal"; or "diagnostics" for four panels.
        confidence_level : float or None, optional
            Of the pointwise band, which None leaves out.
        rate : float, optional
            As in `return_level`.
        label, color : optional
            For several fits on one axes. With either, the data take the colour of their curve,
            and the legend has one entry for the fit.

        Returns
        -------
        Axes or ndarray of Axes
        """
        from scipy_ext.plot._diagnostics import plot_fits
        from scipy_ext.plot._scene import Style

        style = None if label is None and color is None else Style(color)
        fits = {self.name if label is None else str(label): self._fitted}
        return plot_fits(fits, kind, ax, confidence_level, rate, style)

    def plot_profile(
        self, name: str, ax: Axes | None = None, *, confidence_level: float = 0.95
    ) -> Axes:
        """Draw one parameter's profile log-likelihood and its interval; return the axes."""
        from scipy_ext.plot._fits import plot_profile

        level = as_fraction(confidence_level, "confidence_level")
        critical = self._calibrate([name], True).critical_value(level)
        low, high = self._range(name, 1.8 * critical)[1]
        grid = np.linspace(low, high, 61)
        grid = np.unique(grid.round()) if self._parameter(name).integrality else grid
        values = self.loglik - np.array([*map(self._refitter.profile(name), grid.tolist())]) / 2
        return plot_profile(name, grid, values, self.loglik - critical / 2, level, ax)

    def _table(self) -> Table:
        return Table(
            {"estimate": list(self.params), "stderr": list(self.stderr)},
            list(self.params._fields),
        )

    def _sections(self) -> list[str | Table]:
        pairs = zip(self._fitted.law.parameters, self.params, strict=True)
        shown = [v if isinstance(v, int) else Precise(v, p.digits(v, DIGITS)) for p, v in pairs]
        columns, index = self._table()
        return [self._heading(), Table({**columns, "estimate": shown}, index)]

    def _spread(self, name: str) -> float:
        """The standard error, or a stand-in of its order."""
        if (error := getattr(self.stderr, name)) > 0.0:
            return error
        size = abs(self.params[-1] if name == "loc" else getattr(self.params, name))
        return (size if 0.0 < size < math.inf else 1.0) / math.sqrt(self.nobs)

    def _parameter(self, name: str) -> Parameter:
        return self._refitter.problem.range_of(name)

    def _ends(
        self, name: str, statistic: Callable[[float], float], points: list[float], centre: float
    ) -> list[End]:
        """Where the signed root of `statistic` reaches the `points`, and whether at a bound."""
        while True:  # again, if a pole has narrowed the range on the way
            allowed, spread = self._parameter(name), self._spread(name)
            ends = [
                interval_end(statistic, z * z, allowed, centre, z * spread)
                if z
                else (centre, False)
                for z in points
            ]
            if self._parameter(name) == allowed:
                return ends

    def _range(self, name: str, critical: float) -> tuple[FloatArray, FloatArray]:
        """The ends of a profile interval, and the same cut short where they are infinite."""
        estimate = getattr(self.params, name)
        z = math.sqrt(critical)
        ends = np.array(self._ends(name, self._refitter.profile(name), [-z, z], estimate))[:, 0]
        finite = [x for x in (*ends, estimate) if math.isfinite(x)] or [0.0]
        reach = max(np.ptp(finite), 10.0 * self._spread(name))
        return ends, np.clip(ends, min(finite) - reach, max(finite) + reach)

    def _outline(self, names: tuple[str, ...], critical: float, points: int) -> FloatArray:
        """Slices, unlike rays from the estimate, can follow a region that bends."""
        (first, second), z = names, math.sqrt(critical)
        near: Sequence[float] = self.params
        ends, (low, high) = self._range(first, critical)
        grid = low + (high - low) * np.sin(np.linspace(0.0, math.pi / 2, points // 2)) ** 2
        grid = np.unique(grid.round()) if self._parameter(first).integrality else grid
        slices = []
        for x in grid.tolist():
            least, near = self._refitter.refit({first: x}, near)
            centre = near[self.params._fields.index(second)]

            def statistic(y: float, x: float = x, near: Any = near) -> float:
                return self._refitter.refit({first: x, second: y}, near)[0]

            if least < critical * (1.0 - 1e-9):
                slices.append(
                    [x, *(y for y, _ in self._ends(second, statistic, [-z, z], centre))]
                )
            elif least < math.inf:
                slices.append([x, centre, centre])
        gaps = [np.full((int(math.isinf(end)), 2), math.nan) for end in ends]
        table = np.array(slices)
        outline = np.vstack([table[:, :2], gaps[1], table[::-1, ::2], gaps[0], table[:1, :2]])
        return np.where(np.isinf(outline), math.nan, outline)

    def _has_data_of(self, other: Any) -> bool:
        ours, theirs = self._likelihood, other._likelihood
        return (
            ours.sample.has_rows_of(theirs.sample)
            and ours.law.is_discrete == theirs.law.is_discrete
        )

    def _has_family_of(self, other: Any) -> bool:
        same_law = self._likelihood.law is other._likelihood.law
        return same_law or (type(self._dist), self._dist.name) == (
            type(other._dist),
            other._dist.name,
        )

    def _is_comparable_with(self, other: Any) -> bool:
        ours, theirs = self._likelihood, other._likelihood
        return ours.law.has_atom == theirs.law.has_atom or 0.0 not in ours.sample.exact_values

    def _calibrate_test(self, null: dict[str, Any], correction: bool | str) -> Calibration:
        law = self._likelihood.law
        if law.components and null.get("p_zero") == 0:
            self._calibrate(null, False)
            return Calibration(len(null), message=ON_THE_EDGE, is_on_edge=True)
        if vanishing := set(law.vanishing(null)) & set(self.free) - set(null):
            self._calibrate(null, False)
            return Calibration(len(null) + len(vanishing), message=VANISHING)
        if isinstance(law, Mixture):
            parts = law.parts([(self.fixed | null).get(name, name) for name in law.names])[1]
            if len(set(map(tuple, parts))) < len(parts):
                return Calibration(len(null), message=UNIDENTIFIED, is_valid=False)
        return self._calibrate(null, correction)

    def _calibrate_against(self, null: Any, df: int) -> Calibration | None:
        if _count_members(self._likelihood.law) > _count_members(null._likelihood.law):
            return Calibration(df, message=UNIDENTIFIED, is_valid=False)
        if (
            "p_zero" in self.free
            and "p_zero" not in null.free
            and self._likelihood.law.components
        ):
            return Calibration(df, message=ON_THE_EDGE, is_on_edge=True)
        return None

    def _check_null(self, null: dict[str, Any]) -> dict[str, Any]:
        return self._likelihood.law.checked(null, "The null hypothesis")

    def _coefficient(self, free: Collection[str]) -> float:
        if (sample := self._likelihood.sample).is_censored or sample.is_truncated:
            raise NotRegularError(
                f"the data are {'censored' if sample.is_censored else 'truncated'}"
            )
        if self._likelihood.law.has_atom:
            raise NotRegularError("the family has both a density and a mass")
        is_on_bound = any(
            getattr(self.params, name) in ends for name, ends in self._bounds.items()
        )
        if is_on_bound or not self.converged:
            raise NotRegularError("the estimate is at the edge of the parameter space")
        return coefficient(self._dist, self.params, free)

    def _statistic(self, null: dict[str, Any]) -> float:
        return self._refitter.refit(null, self.params)[0]

    def _statistics(self, values: dict[str, Any]) -> Any:
        each = np.vectorize(
            lambda *point: self._statistic(dict(zip(values, map(float, point), strict=True))),
            [float],
        )
        with np.errstate(all="ignore"):
            return each(*values.values())


def _count_members(law: Law) -> int:
    return sum(map(_count_members, law.components)) or 1
