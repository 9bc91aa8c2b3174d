"""What the fits of compositions and of counts share."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from scipy import special

from scipy_ext._lib.arguments import as_fraction, check_choice
from scipy_ext._lib.results import Table
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference.results._groups import is_pool_of
from scipy_ext.stats._inference.results._summary import LikelihoodResult
from scipy_ext.stats._model._estimate import FitParams
from scipy_ext.stats._multivariate.dirichlet._compositions import Compositions
from scipy_ext.stats._multivariate.dirichlet._counts import CountTable
from scipy_ext.stats._multivariate.dirichlet._methods import as_alpha
from scipy_ext.stats._multivariate.dirichlet._shares import MeanShares

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LARGEST_DENSE = 10_000
# Sums over the same rows in another order differ by less than this, relatively.
_SAME_SUM = 1e-11


def _dense_cov(fit: AlphaResult) -> FloatArray:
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
class AlphaResult(LikelihoodResult):
    """A fit whose one parameter is the vector alpha."""

    params: FitParams[FloatArray]
    stderr: FitParams[FloatArray]
    cov: FloatArray = field(init=False, default=cast(Any, property(_dense_cov)))
    nit: int
    cov_factors: tuple[FloatArray, FloatArray]
    _data: Compositions | CountTable

    @property
    def columns(self) -> list[Any]:
        return list(self._data.columns)

    def mean_shares(self) -> MeanShares:
        """The mean share of each part, ``alpha / alpha.sum()``, with errors and intervals.

        Returns
        -------
        MeanShares
            With `estimate`, `stderr`, `confidence_interval` and `to_frame`.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> x = [[0.2, 0.8], [0.1, 0.9], [0.3, 0.7], [0.25, 0.75], [0.15, 0.85]]
        >>> low, high = stats.mle(stats.dirichlet, x).mean_shares().confidence_interval()
        >>> low.round(2), high.round(2)
        (array([0.12, 0.68]), array([0.32, 0.88]))
        """
        return self._mean_shares()

    def plot(
        self,
        ax: Axes | None = None,
        *,
        columns: Iterable[Hashable] | None = None,
        confidence_level: float = 0.95,
        label: str | None = None,
        offset: float = 0.0,
    ) -> Axes:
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

    def _mean_shares(self) -> MeanShares:
        raise NotImplementedError

    def _has_data_of(self, other: Any) -> bool:
        return _has_rows_of(self, [other])

    def _table(self) -> Table:
        return Table({"estimate": self.params.alpha, "stderr": self.stderr.alpha}, self.columns)

    def _count(self, names: Collection[str]) -> int:
        return len(names) * len(self.columns)

    def _check_null(self, null: dict[str, Any]) -> dict[str, Any]:
        return check_parameters(null, self.columns)


@is_pool_of.register
def _has_rows_of(pooled: AlphaResult, fits: Sequence[Any]) -> bool:
    if any(len(fit.columns) != len(pooled.columns) for fit in fits):
        return False
    whole = np.append(pooled._data.fingerprint, pooled.nobs)
    parts = sum(np.append(fit._data.fingerprint, fit.nobs) for fit in fits)
    return np.allclose(parts, whole, rtol=_SAME_SUM, atol=0)


def check_parameters(values: Any, columns: Sequence[Any]) -> dict[str, FloatArray]:
    for name in values:
        check_choice(name, "the parameter's name", ("alpha",))
    return {name: as_alpha(value, name, columns) for name, value in values.items()}
