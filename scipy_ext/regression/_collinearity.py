"""Rows that have high leverage, and rows that create or hide collinearity."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from scipy_ext._lib.arguments import as_generator, check_choice
from scipy_ext._lib.containers import collected, is_pandas
from scipy_ext._lib.inputs import Rows
from scipy_ext._lib.labels import check_same_rows
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import BoolArray, Data, FloatArray, Seed
from scipy_ext.regression._case_measures import (
    collinearity_influence,
    condition_indices,
    potentials,
    put_back,
    robust_cutoff,
)
from scipy_ext.regression._data import check_columns, read_regression, restore_rows, standardize
from scipy_ext.regression._lts import fit_lts
from scipy_ext.regression._lts_result import OUTLIER_CUTOFF, LTSResult
from scipy_ext.regression._mve import fit_mve

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import Index

_CATEGORIES = np.array(["regular", "vertical outlier", "good leverage", "bad leverage"])
# Borderline rows depend on the very best subset, so all are tried for as long as bearable.
_MOST_EXHAUSTIVE = 2_000_000


@dataclass(frozen=True, repr=False, eq=False)
class CollinearityDiagnostics(Result):
    """Measures and flags for each row of a regression.

    Attributes
    ----------
    high_leverage, outlier : ndarray of bool
        By `drgp`, and by the standardized residuals of `lts`.
    enhancing, reducing : ndarray of bool
        The rows that raise, and that lower, the condition number, by `hlcim`.
    category : ndarray of str
        "regular", "vertical outlier", "good leverage" or "bad leverage".
    drgp : ndarray
        The generalized potential: leverage against the other rows that are not suspect.
    hlcim : ndarray
        log(condition number without the row / with it), among rows not of high leverage.
    hadi, sengupta : ndarray
        The relative change in the condition number of all rows when one is deleted, and
        the log of the ratio.
    cutoffs : dict
        The ``(low, high)`` limits of "drgp", "hlcim", "hadi", "sengupta" and "residual".
    condition_indices, condition_number
        Of `X` with columns of length 1, not centred and with no intercept.
    clean_condition_number : float
        The same without the rows of high leverage.
    lts : LTSResult
        The robust fit.
    labels : sequence
        The input's index, or else positions from 0.
    """

    high_leverage: BoolArray
    outlier: BoolArray
    enhancing: BoolArray
    reducing: BoolArray
    category: NDArray[np.str_]
    drgp: FloatArray
    hlcim: FloatArray
    hadi: FloatArray
    sengupta: FloatArray
    cutoffs: dict[str, tuple[float, float]]
    condition_indices: FloatArray
    condition_number: float
    clean_condition_number: float
    lts: LTSResult
    labels: range | Index

    def plot(
        self, ax: Axes | None = None, *, kind: str = "lts-hlcim", max_labels: int = 30
    ) -> Axes:
        """Draw ``"lts-drgp"``, ``"drgp-hlcim"`` or ``"lts-hlcim"``, and return the axes.

        Of the points beyond a cutoff, the `max_labels` most extreme are labelled.
        """
        check_choice(kind, "kind", ("lts-drgp", "drgp-hlcim", "lts-hlcim"))
        from scipy_ext.plot._regression import plot_diagnostics

        return plot_diagnostics(self, ax, kind, max_labels)

    def _heading(self) -> str:
        return (
            f"Collinearity diagnostics: condition number {self.condition_number:.4g}, or "
            f"{self.clean_condition_number:.4g} without {self.high_leverage.sum()} rows of "
            "high leverage"
        )

    def _table(self) -> Table:
        influence = np.select([self.enhancing, self.reducing], ["enhancing", "reducing"], "")
        columns = {"category": self.category, "collinearity": influence}
        columns["residual"] = self.lts.standardized_residuals
        columns |= {name: getattr(self, name) for name in ("drgp", "hlcim", "hadi", "sengupta")}
        return Table(columns, self.labels)


def collinearity_diagnostics(
    X: Data,
    y: Data,
    *,
    coverage: float = 0.5,
    cutoff: float = OUTLIER_CUTOFF,
    high_leverage: Data | None = None,
    nan_policy: str = "raise",
    rng: Seed = None,
    max_columns: int = 100,
) -> CollinearityDiagnostics:
    """Classify rows by leverage, residual and influence on collinearity, as in [1]_.

    Parameters
    ----------
    X : array_like, shape (n, p)
        The predictors, without a column of ones.
    y : array_like, shape (n,)
        The response.
    coverage : float or int, default 0.5
        As in `lts`.
    cutoff : float, default 2.2414
        The size of a standardized residual above which a row is an outlier.
    high_leverage : array_like of bool, shape (n,), optional
        The rows of high leverage, if they are known. By default `mve` names suspects, and
        their generalized potentials decide. With dummies in `X`, which `mve` refuses, pass
        the `high_leverage` of the other columns.
    nan_policy : {"raise", "omit"}
        What to do with rows that have missing values. Omitted rows get NaN and no flags.
    rng : Generator or int, optional
        The source of randomness.
    max_columns : int, optional
        More columns are refused, since the time grows with their cube.

    Returns
    -------
    CollinearityDiagnostics
        With the masks `high_leverage`, `outlier`, `enhancing` and `reducing`, each row's
        `category`, the measures behind them, their `cutoffs`, and `plot`.

    Notes
    -----
    The cutoffs are rules of thumb, not tests: they flag some rows of any large sample.

    References
    ----------
    .. [1] A. Bagheri and H. Midi, "Diagnostic plot for the identification of high leverage
       collinearity-influential observations", SORT 39 (2015).

    Examples
    --------
    Two far rows make independent predictors look collinear.

    >>> import numpy as np
    >>> from scipy_ext import regression
    >>> rng = np.random.default_rng(1)
    >>> X = rng.uniform(size=(30, 2))
    >>> X[:2] += 20
    >>> y = X.sum(axis=1) + rng.uniform(size=30)
    >>> np.flatnonzero(regression.collinearity_diagnostics(X, y, rng=rng).enhancing)
    array([0, 1])
    """
    X, y = collected(X), collected(y)
    (rows, response), rng = read_regression(X, y, nan_policy), as_generator(rng)
    high_leverage = collected(high_leverage)
    check_same_rows(**({"X": X} if is_pandas(X) else {"y": y}), high_leverage=high_leverage)
    check_columns(rows, max_columns)
    fit = fit_lts(rows, response, coverage, cutoff, None, rng)
    standard = standardize(rows.values)
    known = high_leverage is not None
    suspect = _as_mask(high_leverage, rows) if known else _suspects(rows, rng)

    def check_rest(left_out: BoolArray) -> None:
        if left_out.sum() > len(left_out) - len(rows.columns) - 2:
            raise ValueError("Too few rows are left without those of high leverage.")
        if guilty := standard.dependent(rows.columns, ~left_out):
            raise ValueError(
                f"The columns {guilty} of `X` are constant or collinear without the rows of "
                "high leverage. Remove one of them."
            )

    check_rest(suspect)
    design = standard.design.T
    drgp = potentials(design, ~suspect) if known else put_back(design, suspect)
    drgp_cutoff = robust_cutoff(drgp)
    # The margin keeps rounding from splitting the equal potentials of a balanced design.
    leverage = suspect if known else drgp > drgp_cutoff * (1 + 1e-10)
    check_rest(leverage)
    scaled = rows.values / (np.abs(standard.center) + standard.unit)
    sengupta = collinearity_influence(scaled, np.ones(len(scaled), bool))
    hlcim = collinearity_influence(scaled, ~leverage) if leverage.any() else sengupta
    measures = {"hlcim": hlcim, "hadi": np.expm1(sengupta), "sengupta": sengupta}
    cutoffs = {name: _influence_cutoffs(values) for name, values in measures.items()}
    cutoffs |= {"drgp": (0.0, drgp_cutoff), "residual": (-fit.cutoff, fit.cutoff)}
    (low, high), usable, indices = cutoffs["hlcim"], rows.usable, condition_indices(scaled)
    return CollinearityDiagnostics(
        high_leverage=restore_rows(leverage, usable, False),
        outlier=fit.outlier,
        enhancing=restore_rows(hlcim < min(low, 0) - 1e-12, usable, False),
        reducing=restore_rows(hlcim > max(high, 0) + 1e-12, usable, False),
        category=restore_rows(
            _CATEGORIES[2 * leverage + fit.outlier[usable]], usable, "omitted"
        ),
        drgp=restore_rows(drgp, usable),
        **{name: restore_rows(values, usable) for name, values in measures.items()},
        cutoffs=cutoffs,
        condition_indices=indices,
        condition_number=float(indices[-1]),
        clean_condition_number=float(condition_indices(scaled[~leverage])[-1]),
        lts=fit,
        labels=range(len(usable)) if rows.index is None else rows.index,
    )


def _suspects(rows: Rows, rng: np.random.Generator) -> BoolArray:
    total = math.comb(len(rows.values), len(rows.columns) + 1)
    fit = fit_mve(rows, total if total <= _MOST_EXHAUSTIVE else 20_000, rng)
    distances = fit.distances[rows.usable]
    return distances > robust_cutoff(distances)


def _as_mask(values: Any, rows: Rows) -> BoolArray:
    mask = np.asarray(values)
    if mask.dtype != bool or mask.shape != rows.usable.shape:
        raise ValueError(f"`high_leverage` must be a mask of {len(rows.usable)} booleans.")
    return mask[rows.usable]


def _influence_cutoffs(values: FloatArray) -> tuple[float, float]:
    """Three mean absolute deviations from the median, over the finite values."""
    finite = values[np.isfinite(values)]
    median = float(np.median(finite))
    reach = 3 * float(np.mean(np.abs(finite - median)))
    return median - reach, median + reach
