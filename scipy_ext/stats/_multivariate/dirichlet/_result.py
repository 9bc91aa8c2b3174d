"""The result of ``mle(dirichlet, x)``, and the inference that follows from it."""

import math
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from scipy import special

from scipy_ext._lib.arguments import as_fraction, check_choice
from scipy_ext._lib.results import Table
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference._calibration import calibrate
from scipy_ext.stats._inference._intervals import ProfileInterval, interval_end, marked_interval
from scipy_ext.stats._inference._likelihood_result import LikelihoodResult
from scipy_ext.stats._model._estimate import FitParams, named_parameters
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._multivariate.dirichlet._compositions import Compositions
from scipy_ext.stats._multivariate.dirichlet._frozen import dirichlet_frozen
from scipy_ext.stats._multivariate.dirichlet._likelihood import DirichletLikelihood
from scipy_ext.stats._multivariate.dirichlet._methods import as_alpha

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LARGEST_DENSE = 10_000
_LOG_LIMIT = 700.0


def _dense_cov(fit: "DirichletResult") -> FloatArray:
    diagonal, vector = fit.cov_factors
    if len(vector) > _LARGEST_DENSE:
        raise ValueError(
            f"`cov` would take {8e-9 * len(vector) ** 2:.3g} GB. Use `stderr`, or "
            "`d, v = fit.cov_factors`, of which it is `np.diag(d) + np.outer(v, v)`."
        )
    with np.errstate(over="ignore"):
        matrix = np.outer(vector, vector)
    matrix.flat[:: len(vector) + 1] += diagonal
    return matrix


@dataclass(frozen=True, eq=False, repr=False)
class DirichletResult(LikelihoodResult):
    """A Dirichlet distribution fitted by `mle`.

    It has the attributes of a univariate fit, with ``params = (alpha,)``, and these.

    Attributes
    ----------
    nit : int
        The number of iterations.
    cov_factors : tuple of two ndarrays
        ``(d, v)`` such that the covariance of alpha is ``np.diag(d) + np.outer(v, v)``.
    cov : ndarray
        That matrix, built on request, for at most 10,000 parts.
    columns : list
        The labels of the parts, or their positions.
    """

    params: FitParams[FloatArray]
    stderr: FitParams[FloatArray]
    cov: FloatArray = field(init=False, default=cast(Any, property(_dense_cov)))
    nit: int
    cov_factors: tuple[FloatArray, FloatArray]
    _data: Compositions

    @property
    def columns(self) -> list[Any]:
        return list(self._data.columns)

    @property
    def frozen(self) -> dirichlet_frozen:
        return dirichlet_frozen(self.params.alpha, labels=self.columns)

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        method: str = "wald",
        *,
        correction: str = "multiplicative",
    ) -> dict[str, ProfileInterval[FloatArray]]:
        """A marginal interval for each entry of alpha.

        Parameters
        ----------
        confidence_level : float, optional
            The level of each interval.
        method : {"wald", "profile", "bartlett"}, optional
            The estimate plus and minus a multiple of its standard error, which can reach
            below 0; or the profile likelihood, without or with its small-sample
            correction. For K parts, the first takes O(K) time and the others O(K**2).
        correction : {"multiplicative", "additive"}, optional
            The form of the correction.

        Returns
        -------
        dict
            Under "alpha", a ``(low, high)`` named tuple of arrays.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> x = [[0.2, 0.8], [0.1, 0.9], [0.3, 0.7], [0.25, 0.75], [0.15, 0.85]]
        >>> fit = stats.mle(stats.dirichlet, x)
        >>> fit.confidence_interval(method="profile")["alpha"].low.round(2)
        array([1.37, 4.94])
        """
        level = as_fraction(confidence_level, "confidence_level")
        check_choice(method, "method", ("wald", "profile", "bartlett"))
        if self.fixed:
            return {}
        alpha = self.params.alpha
        if method == "wald":
            half = special.ndtri((1 + level) / 2) * self.stderr.alpha
            low, high = alpha - half, alpha + half
        else:
            likelihood, form = (
                DirichletLikelihood(self._data),
                method == "bartlett" and correction,
            )
            ends = [self._profile_ends(likelihood, k, level, form) for k in range(len(alpha))]
            low, high = np.transpose(ends)
        return {"alpha": marked_interval((low, False), (high, False), method)}

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        columns: Iterable[Hashable] | None = None,
        confidence_level: float = 0.95,
        label: str | None = None,
        offset: float = 0.0,
    ) -> "Axes":
        """Draw the entries of alpha with their Wald intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; the current axes by default.
        columns : sequence of labels, optional
            The parts to show, out of the result's `columns`; all by default.
        confidence_level : float, optional
            The level of each interval.
        label : str, optional
            This fit's name in the legend.
        offset : float, optional
            A sideways shift, to set two fits side by side. Parts are 1 apart.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from scipy_ext import stats
        >>> before = stats.mle(stats.dirichlet, stats.dirichlet.rvs([2, 5, 9], 50, 1))
        >>> after = stats.mle(stats.dirichlet, stats.dirichlet.rvs([6, 5, 9], 50, 2))
        >>> ax = before.plot(label="before", offset=-0.1)
        >>> ax = after.plot(ax, label="after", offset=0.1)
        >>> ax.figure.clear()
        """
        from scipy_ext.plot._dirichlet import plot_intervals

        level = as_fraction(confidence_level, "confidence_level")
        positions = {name: k for k, name in enumerate(self.columns)}
        names = self.columns if columns is None else list(columns)
        if unknown := [name for name in names if name not in positions]:
            raise ValueError(f"`columns` names {unknown[0]!r}, which is not a fitted column.")
        shown = slice(None) if columns is None else [positions[name] for name in names]
        half = special.ndtri((1 + level) / 2) * self.stderr.alpha[shown]
        return plot_intervals(self.params.alpha[shown], half, names, level, label, offset, ax)

    def _profile_ends(
        self, likelihood: DirichletLikelihood, k: int, level: float, correction: bool | str
    ) -> list[float]:
        """With entry k held, the others are on the ridge, so the sum traces the profile."""

        log_total = math.log(self.params.alpha.sum())

        def point(log_ratio: float) -> FloatArray:
            total = math.exp(log_total + log_ratio)
            slope = likelihood.slope(alpha := likelihood.ridge(total), total)
            alpha += slope.compliance * slope.gradient
            alpha[k] -= slope.surplus
            return alpha

        def statistic(log_ratio: float) -> float:
            if (
                abs(log_total + log_ratio) > _LOG_LIMIT
                or not (alpha := point(log_ratio))[k] > 0
            ):
                return math.inf
            return 2 * (self.loglik - self.nobs * likelihood.value(alpha))

        def coefficient() -> float:
            return _bartlett(self.params.alpha) - _bartlett(self.params.alpha, held=k)

        critical = calibrate(1, self.nobs, coefficient, correction).critical_value(level)
        (diagonal, vector), error = self.cov_factors, self.stderr.alpha[k]
        spread = diagonal[k] / error + vector[k] / error * vector.sum()
        stride = math.sqrt(critical) * float(spread) / math.exp(log_total)
        (low, _), (high, overflows) = (
            interval_end(statistic, critical, Parameter("sum"), 0.0, s)
            for s in (-stride, stride)
        )
        return [point(low)[k], math.inf if overflows else point(high)[k]]

    def _table(self) -> Table:
        return Table({"estimate": self.params.alpha, "stderr": self.stderr.alpha}, self.columns)

    def _count(self, names: Collection[str]) -> int:
        return len(names) * len(self.columns)

    def _has_data_of(self, other: Any) -> bool:
        return self.nobs == other.nobs and np.array_equal(
            self._data.mean_log, other._data.mean_log
        )

    def _check_null(self, null: dict[str, Any]) -> dict[str, Any]:
        return check_parameters(null, self.columns)

    def _coefficient(self, free: Collection[str]) -> float:
        return _bartlett(self.params.alpha) if free else 0.0

    def _statistic(self, null: dict[str, Any]) -> float:
        value = DirichletLikelihood(self._data).value(null["alpha"])
        return 2 * (self.loglik - self.nobs * value)


def check_parameters(values: Any, columns: Sequence[Any]) -> dict[str, FloatArray]:
    for name in values:
        check_choice(name, "the parameter's name", ("alpha",))
    return {name: as_alpha(value, name, columns) for name, value in values.items()}


def dirichlet_result(
    likelihood: DirichletLikelihood, alpha: FloatArray, nit: int, fixed: dict[str, Any]
) -> DirichletResult:
    data = likelihood.data
    diagonal, vector = np.zeros((2, len(alpha)))
    if not fixed:
        slope = likelihood.slope(alpha, float(alpha.sum()))
        diagonal = slope.compliance / data.size
        vector = slope.compliance / math.sqrt(slope.margin * data.size)
    return DirichletResult(
        name="dirichlet",
        params=named_parameters(("alpha",), [alpha]),
        stderr=named_parameters(("alpha",), [np.hypot(np.sqrt(diagonal), vector)]),
        fixed=fixed,
        loglik=data.size * likelihood.value(alpha),
        nobs=int(data.size) if data.size % 1 == 0 else data.size,
        nparams=0 if fixed else len(alpha),
        converged=True,
        status="converged",
        message="converged." if fixed else f"converged in {nit} iteration{'s' * (nit != 1)}.",
        nit=nit,
        cov_factors=(diagonal, vector),
        _data=data,
    )


def _bartlett(alpha: FloatArray, held: int | None = None) -> float:
    """The A of ``E[LR] = K + 2 A / n``, from the cumulants of log x, in O(K).

    Each array of cumulants is a diagonal one minus a constant.
    """
    # Beyond this the terms cancel, and A is within about 1e-4 of its limit.
    alpha = np.minimum(alpha, 1e4)
    free = alpha if held is None else np.delete(alpha, held)
    second, third, fourth = (special.polygamma(order, free) for order in (1, 2, 3))
    all_second, all_third, all_fourth = special.polygamma([1, 2, 3], alpha.sum())
    # The inverse information is diag(1 / second) + outer(vector, vector).
    vector = 1 / second / math.sqrt(1 / all_second - (1 / second).sum())
    diagonal, row_sums = 1 / second + vector**2, 1 / second + vector * vector.sum()
    total = row_sums.sum()
    kurtosis = fourth @ diagonal**2 - all_fourth * total**2
    traces = third * diagonal - all_third * total
    traced_skewness = traces**2 @ (1 / second) + (traces @ vector) ** 2
    skewness = (third @ vector**3) ** 2 + third**2 @ (diagonal**3 - vector**6)
    skewness += all_third * (all_third * total**3 - 2 * third @ row_sums**3)
    return float(3 * traced_skewness + 2 * skewness - 3 * kurtosis) / 24
