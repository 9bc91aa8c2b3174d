"""Who trades with whom."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import issparse
from scipy.spatial.distance import pdist

from scipy_ext._lib.arguments import check_choice
from scipy_ext._lib.containers import collected, column_labels, is_frame
from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.labels import by_label, square_by_label
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import Data, FloatArray, Labelled, Sparse
from scipy_ext.barter._reading import require
from scipy_ext.barter._trade import TradeResult


@dataclass(frozen=True, repr=False)
class Assortativity(Result):
    """The result of `assortativity`."""

    type1: float
    type2: float
    type3: float

    def _table(self) -> Table:
        columns = {
            "of": ["taste distance", "degree difference", "taste distance"],
            "with": ["trades", "trades", "degree difference"],
            "correlation": [self.type1, self.type2, self.type3],
        }
        return Table(columns, ["type1", "type2", "type3"])


def assortativity(
    interactions: TradeResult | Data | Sparse,
    coefficients: Labelled | None = None,
    *,
    degree: str = "trades",
) -> Assortativity:
    """Measure whether unlike agents trade more, by correlations over all pairs of agents.

    Parameters
    ----------
    interactions : result of `trade`, or array_like or sparse matrix of shape (n, n)
        The symmetric numbers of trades between agents. The diagonal is ignored.
    coefficients : array_like, shape (n, m), optional
        The agents' tastes, such as marginal utilities. For a result of `trade` the default
        is the economy's coefficients.
    degree : {"trades", "partners"}, optional
        What an agent's degree counts.

    Returns
    -------
    result : Assortativity
        Pearson correlations, NaN where a quantity is the same for all pairs. Positive
        values mean that *unlike* agents trade.

        type1 : float
            Of the Euclidean distance between tastes with the number of trades.
        type2 : float
            Of the absolute difference of degrees with the number of trades.
        type3 : float
            Of the distance between tastes with the absolute difference of degrees.

    Examples
    --------
    >>> from scipy_ext.barter import assortativity
    >>> trades = [[0, 1, 5, 0], [1, 0, 2, 1], [5, 2, 0, 4], [0, 1, 4, 0]]
    >>> assortativity(trades, [[1, 4], [2, 2], [5, 1], [3, 6]])
    Assortativity
           of                 with               correlation
    type1  taste distance     trades                0.819412
    type2  degree difference  trades                0.710699
    type3  taste distance     degree difference     0.450775
    """
    check_choice(degree, "degree", ("trades", "partners"))
    interactions, coefficients = (
        square_by_label(interactions, "interactions"),
        collected(coefficients),
    )
    if is_frame(interactions):
        coefficients = by_label(
            coefficients, column_labels(interactions, 0), "coefficients", rows=True
        )
    elif isinstance(interactions, TradeResult):
        coefficients = by_label(coefficients, interactions.agents, "coefficients", rows=True)
        coefficients = interactions._tastes if coefficients is None else coefficients
        interactions = interactions.interactions
    if coefficients is None:
        raise TypeError("`assortativity` needs `coefficients`: a row of tastes for each agent.")
    given: Any = interactions
    dense = given.toarray() if issparse(given) else given
    counts = as_float_array(dense, "interactions", copy=True)
    tastes = as_float_array(coefficients, "coefficients")
    if tastes.ndim != 2 or counts.shape != (len(tastes),) * 2:
        raise ValueError(
            "`interactions` and `coefficients` must have shapes (n, n) and (n, m), not "
            f"{counts.shape} and {tastes.shape}."
        )
    np.fill_diagonal(counts, 0)
    require(np.isfinite(tastes), tastes, "coefficients", "finite")
    require(np.isfinite(counts) & (counts >= 0), counts, "interactions", "counts")
    require(counts == counts.T, counts, "interactions", "symmetric")

    degrees = (counts if degree == "trades" else counts > 0).sum(axis=1)
    distances, differences = pdist(tastes), pdist(degrees[:, None])
    trades = counts[np.triu_indices(len(counts), 1)]
    return Assortativity(
        _correlation(distances, trades),
        _correlation(differences, trades),
        _correlation(distances, differences),
    )


def _correlation(a: FloatArray, b: FloatArray) -> float:
    # Distances that are all equal may differ by rounding.
    if len(a) < 2 or any(np.ptp(values) <= 1e-14 * values.max() for values in (a, b)):
        return np.nan
    return float(np.corrcoef(a, b)[0, 1])
