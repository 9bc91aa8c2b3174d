"""Bonferroni intervals for linear functions of generalised spatial medians."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from scipy_ext._lib.arguments import as_count, as_fraction, check_choice
from scipy_ext._lib.containers import collected, is_frame
from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.labels import by_label
from scipy_ext._lib.results import ConfidenceInterval, Result, Table
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._estimate import NoEstimateError
from scipy_ext.stats._multivariate.kotz._fit import Medians, median_freedom
from scipy_ext.stats._multivariate.kotz._ties import warn_of_ties

# Labels, and an array of coefficients with one entry for each.
Functions = tuple[list[str], FloatArray]


class SimultaneousIntervals(Result, ConfidenceInterval[FloatArray]):
    """A ``(low, high)`` named tuple of arrays, which prints as a table and has `to_frame`.

    Attributes
    ----------
    labels : list of str
        What each interval is for.
    estimate, stderr : ndarray
        The centres, and their standard errors.
    confidence_level : float
        The probability that all intervals hold at once, in large samples.
    m : int
        The number of intervals among which the error rate is divided.
    """

    labels: list[str]
    estimate: FloatArray
    stderr: FloatArray
    confidence_level: float
    m: int

    def _heading(self) -> str:
        return f"{100 * self.confidence_level:g}% Bonferroni intervals, m = {self.m}"

    def _table(self) -> Table:
        names = ("estimate", "stderr", "low", "high")
        return Table({name: getattr(self, name) for name in names}, self.labels)


def bonferroni(
    medians: Medians,
    functions: Functions,
    confidence_level: float,
    m: int | None,
    covariance: str,
) -> SimultaneousIntervals:
    """Intervals for `functions`, whose coefficients have a group and a column axis."""
    level = as_fraction(confidence_level, "confidence_level")
    check_choice(covariance, "covariance", ("sandwich", "model"))
    labels, coefficients = functions
    count = len(labels) if m is None else as_count(m, "m")
    p, used = medians.locations.shape[1], coefficients.any(axis=(0, 2))
    spreads = medians.sandwiches
    if covariance == "model":
        spreads = (medians.model_variance or p) * np.eye(p) / medians.sizes[:, None, None]
    if np.isnan(spreads[used]).any():
        raise NoEstimateError(
            "A group has too few rows, or collinear ones, for a sandwich covariance of its "
            "own. Pass covariance='model'."
        )
    whitened = np.einsum("kgi,gij->kgj", coefficients[:, used], medians.factors[used])
    stderr = np.sqrt(np.einsum("kgi,gij,kgj->k", whitened, spreads[used], whitened))
    estimate = np.einsum("kgi,gi->k", coefficients, medians.locations)
    tail = (1 - level) / (2 * count)
    half = -special.ndtri(tail) * stderr
    is_median = medians.model_variance is None
    if p == 1 and is_median and covariance == "sandwich" and stderr.all():  # Satterthwaite's t
        shares = (whitened[..., 0] / stderr[:, None]) ** 2 * spreads[used, 0, 0]
        freedom = 1 / (shares**2 @ (1 / median_freedom(medians.sizes[used])))
        half = -special.stdtrit(freedom, tail) * stderr
    warn_of_ties(medians.tied, "these intervals")
    intervals = SimultaneousIntervals(estimate - half, estimate + half)
    intervals.labels, intervals.estimate, intervals.stderr = labels, estimate, stderr
    intervals.confidence_level, intervals.m = level, count
    return intervals


def column_functions(given: Any, name: str, columns: Sequence[Any]) -> Functions:
    """Combinations of the columns; by default, each of them."""
    if given is None:
        return list(map(str, columns)), np.eye(len(columns))
    labels, rows = _read(given, name, columns)
    if rows.shape[1:] != (len(columns),):
        raise ValueError(
            f"Each row of `{name}` must hold one coefficient for each of the {len(columns)} "
            f"columns, but its shape is {rows.shape}."
        )
    return labels or [_formula(row, columns) for row in rows], rows


def group_functions(
    contrasts: Any, combinations: Any, groups: Sequence[Any], columns: Sequence[Any]
) -> Functions:
    """Each contrast of the groups, by default all pairs, in each combination of columns."""
    g, p = len(groups), len(columns)
    labels: list[str] = []
    if contrasts is None:
        rows = np.array([a - b for a, b in itertools.combinations(np.eye(g), 2)])
    else:
        labels, rows = _read(contrasts, "contrasts", groups, columns)
    if rows.shape[1:] == (g, p) and combinations is None:
        cells = [f"{group}[{column}]" for group in groups for column in columns]
        return labels or [_formula(row.ravel(), cells) for row in rows], rows
    if rows.shape[1:] != (g,):
        raise ValueError(
            f"`contrasts` must have shape (k, {g}), with a coefficient for each group, or "
            f"(k, {g}, {p}) without `combinations`, but has shape {rows.shape}. Coefficients "
            "of the columns belong in `combinations`."
        )
    if (abs(rows.sum(axis=1)) > 1e-9 * abs(rows).sum(axis=1)).any():
        raise ValueError(
            "Each row of `contrasts` must sum to 0 over the groups. Coefficients of the "
            f"columns belong in `combinations`; other functions need the shape (k, {g}, {p})."
        )
    labels = labels or [_formula(row, groups) for row in rows]
    names, mixtures = column_functions(combinations, "combinations", columns)
    products = np.einsum("kg,li->klgi", rows, mixtures).reshape(-1, g, p)
    return [f"{label}: {name}" for label in labels for name in names], products


def _read(
    given: Any, name: str, terms: Sequence[Any], columns: Sequence[Any] = ()
) -> Functions:
    """Rows of coefficients, and their labels if they come in a dict.

    In a row's place may stand a table, of `terms` by `columns`.
    """

    def in_order(row: Any) -> Any:
        if is_frame(row := collected(row)) and columns:
            return by_label(by_label(row, terms, name, rows=True), columns, name)
        return by_label(row, terms, name)

    labels = list(map(str, given)) if isinstance(given, Mapping) else []
    if labels or isinstance(given, list | tuple):
        items = map(in_order, given.values() if labels else given)
        given = [as_float_array(item, name) for item in items]
    else:
        given = by_label(given, terms, name)
    rows = np.atleast_2d(as_float_array(given, name))
    if not (rows.size and np.isfinite(rows).all() and rows.reshape(len(rows), -1).any(1).all()):
        raise ValueError(f"`{name}` must hold finite coefficients, and no row of zeros.")
    if labels and len(labels) != len(rows):
        raise ValueError(f"Each value of the dict `{name}` must be a row of coefficients.")
    return labels, rows


def _formula(coefficients: FloatArray, names: Sequence[Any]) -> str:
    terms = (
        f"{'-' if c < 0 else '+'} {'' if abs(c) == 1 else f'{abs(c):.4g}*'}{name}"
        for c, name in zip(coefficients, names, strict=True)
        if c
    )
    return " ".join(terms).removeprefix("+ ")
