"""The result of `mle`, and the inference that follows from it."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from scipy_ext._lib.arguments import as_fraction, check_choice
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._fit_result import NoEstimateError
from scipy_ext.stats._inference._bartlett import NotRegularError, coefficient
from scipy_ext.stats._inference._calibration import (
    Calibration,
    LikelihoodRatioResult,
    calibrate,
)
from scipy_ext.stats._inference._intervals import ProfileInterval, interval_end, marked_interval
from scipy_ext.stats._inference._likelihood import Likelihood
from scipy_ext.stats._inference._maximise import maximise
from scipy_ext.stats._inference._region import ConfidenceRegion
from scipy_ext.stats._univariate._shapes import Shape


@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodResult(Result):
    """What every maximum likelihood fit offers. A subclass says how to refit."""

    name: str
    params: Any
    stderr: Any
    cov: FloatArray
    fixed: dict[str, Any]
    loglik: float
    nobs: float
    nparams: int
    converged: bool
    status: str
    message: str

    @property
    def free(self) -> tuple[str, ...]:
        return tuple(name for name in self.params._fields if name not in self.fixed)

    @property
    def aic(self) -> float:
        return 2.0 * (self.nparams - self.loglik)

    @property
    def aicc(self) -> float:
        spare = self.nobs - self.nparams - 1
        return (
            self.aic + 2.0 * self.nparams * (self.nparams + 1) / spare
            if spare > 0
            else math.inf
        )

    @property
    def bic(self) -> float:
        return self.nparams * math.log(self.nobs) - 2.0 * self.loglik

    def test(self, correction: bool | str = True, **null: Any) -> LikelihoodRatioResult:
        """Likelihood ratio test that some free parameters have the values `null`.

        `correction` is True or "multiplicative" for Bartlett's, "additive" for Vrbik's, or
        False. The result has `statistic`, `df` and `pvalue`.
        """
        calibration = self._calibrate(null, correction)
        return calibration.test(self._statistic(self._check_null(null)))

    def confidence_region(
        self,
        confidence_level: float = 0.95,
        correction: bool | str = True,
        *,
        names: Iterable[str] | None = None,
    ) -> ConfidenceRegion:
        """Joint likelihood ratio region of the free parameters, or of those in `names`.

        `correction` is as in `test`. The region has `critical_value`, `contains`,
        `boundary` and `plot`.
        """
        level = as_fraction(confidence_level, "confidence_level")
        chosen = (
            self.free if names is None else (names,) if isinstance(names, str) else tuple(names)
        )
        found = self._calibrate(chosen, correction)
        return ConfidenceRegion(
            self, chosen, level, found.critical_value(level), found.form, found.message
        )

    def _calibrate(self, names: Collection[str], correction: Any) -> Calibration:
        if not names or not set(names) <= set(self.free):
            raise ValueError(
                f"Name one or more of the free parameters: {', '.join(self.free)}."
            )
        self._require_ratio()
        nuisance = [name for name in self.free if name not in names]

        def difference() -> float:
            return self._coefficient(self.free) - self._coefficient(nuisance)

        return calibrate(self._count(names), self.nobs, difference, correction)

    def _require_ratio(self) -> None:
        if self.status in ("unbounded", "not converged"):
            raise NoEstimateError(f"There is no likelihood ratio, because {self.message}")

    def _heading(self) -> str:
        return (
            f"{self.name}, fitted to {self.nobs:g} observations: {self.message}\n"
            f"log-likelihood {self.loglik:.8g}, AIC {self.aic:.8g}, BIC {self.bic:.8g}"
        )

    def _count(self, names: Collection[str]) -> int:
        return len(names)

    def _has_data_of(self, other: Any) -> bool:
        raise NotImplementedError

    def _check_null(self, null: dict[str, Any]) -> dict[str, Any]:
        raise NotImplementedError

    def _coefficient(self, free: Collection[str]) -> float:
        raise NotImplementedError

    def _statistic(self, null: dict[str, Any]) -> float:
        """The likelihood ratio statistic; inf if `null` cannot produce the data."""
        raise NotImplementedError

    def _statistics(self, values: dict[str, Any]) -> Any:
        return np.float64(self._statistic(self._check_null(values)))


@dataclass(frozen=True, eq=False, repr=False)
class MLEResult(LikelihoodResult):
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
        The largest distance between the empirical and the fitted cdf; NaN if censored.
    converged : bool
        Whether `params` maximise the likelihood.
    status : {"converged", "boundary", "singular", "unbounded", "not converged"}
        The kind of optimum. At a "boundary", `converged` is False if the likelihood only
        approaches its supremum.
    message : str
        The same in words, with what to do about it.
    frozen : frozen distribution
        The fitted distribution.
    """

    _likelihood: Likelihood

    @property
    def frozen(self) -> Any:
        return self._likelihood.model.dist(*self.params)

    @property
    def ks(self) -> float:
        likelihood = self._likelihood
        if likelihood.censored is not None:
            return math.nan
        values, shares = likelihood.sample[:2]
        after, cdf = np.cumsum(shares), likelihood.model.dist.cdf(values, *self.params)
        # A discrete cdf jumps with the empirical one, so both are taken just before a value.
        before = (
            likelihood.model.dist.cdf(values - 1, *self.params)
            if likelihood.model.is_discrete
            else cdf
        )
        return float(max(abs(after - cdf).max(), abs(after - shares - before).max()))

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        method: str = "bartlett",
        *,
        correction: str = "multiplicative",
    ) -> dict[str, ProfileInterval]:
        """An interval for each free parameter.

        Parameters
        ----------
        confidence_level : float, optional
            The level of each interval.
        method : {"bartlett", "profile", "wald"}, optional
            The profile likelihood with its small-sample correction or without, or the
            estimate plus and minus a multiple of its standard error. For a model that is
            not regular, "bartlett" warns and gives "profile".
        correction : {"multiplicative", "additive"}, optional
            The form of the correction.

        Returns
        -------
        dict
            A ``(low, high)`` named tuple for each name. Its `low_at_bound` and
            `high_at_bound` mark an end that the data do not limit.
        """
        level = as_fraction(confidence_level, "confidence_level")
        check_choice(method, "method", ("bartlett", "profile", "wald"))
        intervals = {}
        for name in self.free:
            estimate = getattr(self.params, name)
            if method == "wald":
                half = float(special.ndtri((1.0 + level) / 2.0)) * getattr(self.stderr, name)
                intervals[name] = marked_interval(
                    (estimate - half, False), (estimate + half, False), method
                )
                continue
            calibration = self._calibrate([name], method == "bartlett" and correction)
            critical = calibration.critical_value(level)
            ends = self._ends(name, self._profile(name), critical, estimate)
            used = "profile" if calibration.form == "none" else "bartlett"
            intervals[name] = marked_interval(ends[0], ends[1], used)
        return intervals

    def plot(self, ax: Any = None, *, kind: str = "density") -> Any:
        """Draw the fit over a histogram or bars, or as a "qq" plot; return the axes."""
        from scipy_ext.plot._fits import plot_densities, plot_quantiles

        check_choice(kind, "kind", ("density", "qq"))
        if self._likelihood.censored is not None:
            raise ValueError("Censored data have no histogram or quantiles to draw.")
        draw = plot_densities if kind == "density" else plot_quantiles
        return draw(self._likelihood.sample, {self.name: self.frozen}, ax)

    def plot_profile(self, name: str, ax: Any = None, *, confidence_level: float = 0.95) -> Any:
        """Draw one parameter's profile log-likelihood and its interval; return the axes."""
        from scipy_ext.plot._fits import plot_profile

        level = as_fraction(confidence_level, "confidence_level")
        critical = self._calibrate([name], True).critical_value(level)
        low, high = self._range(name, 1.8 * critical)[1]
        grid = np.linspace(low, high, 61)
        grid = np.unique(grid.round()) if self._parameter(name).integrality else grid
        values = self.loglik - np.array([*map(self._profile(name), grid.tolist())]) / 2
        return plot_profile(name, grid, values, self.loglik - critical / 2, level, ax)

    def _table(self) -> Table:
        return Table(
            {"estimate": list(self.params), "stderr": list(self.stderr)},
            list(self.params._fields),
        )

    def _spread(self, name: str) -> float:
        """The standard error, or a stand-in of its order."""
        if (error := getattr(self.stderr, name)) > 0.0:
            return error
        size = abs(self.params[-1] if name == "loc" else getattr(self.params, name))
        return (size if 0.0 < size < math.inf else 1.0) / math.sqrt(self.nobs)

    def _parameter(self, name: str) -> Shape:
        return self._likelihood.model.parameters[self.params._fields.index(name)]

    def _ends(
        self, name: str, statistic: Callable[[float], float], critical: float, centre: float
    ) -> list[tuple[float, bool]]:
        """Where `statistic` reaches `critical` on each side, and whether at a bound."""
        stride = math.sqrt(critical) * self._spread(name)
        return [
            interval_end(statistic, critical, self._parameter(name), centre, sign * stride)
            for sign in (-1.0, 1.0)
        ]

    def _range(self, name: str, critical: float) -> tuple[FloatArray, FloatArray]:
        """The ends of a profile interval, and the same cut short where they are infinite."""
        estimate = getattr(self.params, name)
        ends = np.array(self._ends(name, self._profile(name), critical, estimate))[:, 0]
        finite = [x for x in (*ends, estimate) if math.isfinite(x)] or [0.0]
        reach = max(np.ptp(finite), 10.0 * self._spread(name))
        return ends, np.clip(ends, min(finite) - reach, max(finite) + reach)

    def _outline(self, names: tuple[str, ...], critical: float, points: int) -> FloatArray:
        """Slices, unlike rays from the estimate, can follow a region that bends."""
        (first, second), near = names, self.params
        ends, (low, high) = self._range(first, critical)
        grid = low + (high - low) * np.sin(np.linspace(0.0, math.pi / 2, points // 2)) ** 2
        grid = np.unique(grid.round()) if self._parameter(first).integrality else grid
        slices = []
        for x in grid.tolist():
            least, near = self._refit({first: x}, near)
            centre = near[self.params._fields.index(second)]

            def statistic(y: float, x: float = x, near: Any = near) -> float:
                return self._refit({first: x, second: y}, near)[0]

            if least < critical * (1.0 - 1e-9):
                slices.append(
                    [x, *(y for y, _ in self._ends(second, statistic, critical, centre))]
                )
            elif least < math.inf:
                slices.append([x, centre, centre])
        gaps = [np.full((int(math.isinf(end)), 2), math.nan) for end in ends]
        table = np.array(slices)
        outline = np.vstack([table[:, :2], gaps[1], table[::-1, ::2], gaps[0], table[:1, :2]])
        return np.where(np.isinf(outline), math.nan, outline)

    def _has_data_of(self, other: Any) -> bool:
        ours, theirs = self._likelihood, other._likelihood
        same = all(
            np.array_equal(getattr(ours.sample, name), getattr(theirs.sample, name))
            for name in ("values", "shares", "size")
        )
        return same and ours.model.is_discrete == theirs.model.is_discrete

    def _check_null(self, null: dict[str, Any]) -> dict[str, Any]:
        return self._likelihood.model.check_values(null, "The null hypothesis")

    def _coefficient(self, free: Collection[str]) -> float:
        if self._likelihood.censored is not None:
            raise NotRegularError("the data are censored")
        if not self.converged:
            raise NotRegularError("the estimate is at the edge of the parameter space")
        return coefficient(self._likelihood.model, self.params, free)

    def _refit(self, null: dict[str, float], near: Any) -> tuple[float, Any]:
        model = self._likelihood.model
        if not all(model.parameters[model.names.index(n)].contains(v) for n, v in null.items()):
            return math.inf, near
        try:
            params = maximise(self._likelihood, self.fixed | null, near).parameters
        except stats.FitError:
            return math.inf, near
        return 2.0 * (self.loglik - self._likelihood(params)), params

    def _statistic(self, null: dict[str, Any]) -> float:
        return self._refit(null, self.params)[0]

    def _statistics(self, values: dict[str, Any]) -> Any:
        each = np.vectorize(
            lambda *point: self._statistic(dict(zip(values, map(float, point), strict=True))),
            [float],
        )
        with np.errstate(all="ignore"):
            return each(*values.values())

    def _profile(self, name: str) -> Callable[[float], float]:
        """The statistic as a function of one parameter, refitted from the nearest known fit."""
        known = {getattr(self.params, name): (0.0, self.params)}

        def statistic(value: float) -> float:
            if value not in known:
                nearest = min(known, key=lambda other: abs(other - value))
                known[value] = self._refit({name: value}, known[nearest][1])
            return known[value][0]

        return statistic
