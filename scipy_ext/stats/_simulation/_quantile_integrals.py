"""Moments and extreme correlations, as integrals of standardised quantile functions.

Each half of a quantile function is tabulated against t = -log(tail probability): as
Legendre series on panels if it is continuous, as steps if it is discrete.
"""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from scipy_ext._lib.quadrature import PANEL_NODES, PANEL_POINTS, PANEL_WEIGHTS, gauss_legendre
from scipy_ext._lib.scipy_compat import METHOD_FAILURES
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._simulation._marginal import Marginal

_MEDIAN = math.log(2)
_EDGES = np.concatenate([[_MEDIAN, 1.2, 2.0, 3.5, 6.0, 10.0, 15.0], np.arange(21.0, 700, 7.5)])
_TO_SERIES = np.linalg.inv(legendre.legvander(2 * PANEL_NODES - 1, PANEL_POINTS - 1))
# A panel's ends are sampled too, so that no kink hides beside them.
_SAMPLED = np.append(PANEL_NODES, [0.0, 1.0])
_AT_ENDS = legendre.legvander([-1.0, 1.0], PANEL_POINTS - 1)
_MOST_PANELS = 4096
_LARGEST_ERROR = 1e-9


class Half(NamedTuple):
    """Quantiles on one side of the median, taken as 0 beyond the last edge."""

    edges: FloatArray
    series: FloatArray  # one row for each panel
    remainder: float  # the estimated share of the moment beyond the last edge

    @property
    def is_complete(self) -> bool:
        return self.remainder < 1e-12

    def __call__(self, t: FloatArray) -> FloatArray:
        panel = np.searchsorted(self.edges[1:-1], t[:, t.shape[1] // 2])
        start, end = self.edges[panel, None], self.edges[panel + 1, None]
        local = np.clip((2 * t - start - end) / (end - start), -1, 1)
        values = legendre.legval(local, self.series[panel].T[..., None], tensor=False)
        return np.where(t <= self.edges[-1], values, 0.0)


def standardized_moments(marginal: Marginal, order: int) -> FloatArray:
    """Moments 0 to `order` of the standardised variable; inf where they diverge."""
    halves, sums = _halves(marginal, max(order, 2)), np.zeros(max(order, 2) + 1)
    for t, masses in _common_rule(halves):
        for half in halves:
            values = half(t)
            with np.errstate(over="ignore", invalid="ignore"):
                terms = masses
                for j in range(len(sums)):
                    sums[j], terms = sums[j] + terms.sum(), terms * values
    if not all(half.is_complete for half in halves):
        if order <= 2:
            return np.array([1.0, 0.0, 1.0])[: order + 1]
        last = math.inf
        if order <= 4:  # too slow a tail to integrate
            last = float(marginal.given.stats("sk"[order - 3])) + 3 * (order - 3)
        return np.append(standardized_moments(marginal, order - 1), last)
    return sums[: order + 1]


def extreme_correlations(marginals: Sequence[Marginal]) -> tuple[FloatArray, FloatArray]:
    """The matrices of least and greatest correlations."""
    distinct = list(dict.fromkeys(marginals))
    halves = [half for marginal in distinct for half in _halves(marginal, 2)]
    ends = np.array([half.edges[-1] for half in halves])
    gram, beyond = np.zeros((2, len(halves), len(halves)))
    sums = np.zeros(len(halves))
    for t, masses in _common_rule(halves):
        values = np.array([half(t).ravel() for half in halves])
        weighted = values * masses.ravel()
        sums += weighted.sum(axis=1)
        gram += weighted @ values.T
        beyond += (t.ravel() > ends[:, None]) @ (weighted * values).T

    # A table that is cut short lacks some variance. Cauchy-Schwarz bounds the effect.
    is_cut = np.array([not half.is_complete for half in halves])
    has_cut = is_cut[::2] | is_cut[1::2]
    means = np.where(has_cut, 0.0, sums[::2] + sums[1::2])
    variances = np.diag(gram)[::2] + np.diag(gram)[1::2] - means**2
    for marginal, variance, cut in zip(distinct, variances, has_cut, strict=True):
        if not (variance < 1 + 1e-5 and (cut or variance > 1 - 1e-5)):
            raise ValueError(f"The quantiles of {marginal.name} contradict its variance.")
    missing = np.where(is_cut, np.repeat(abs(1 - variances), 2), [h.remainder for h in halves])
    errors = np.sqrt(missing[:, None] * (beyond + missing))
    scales = np.sqrt(np.where(has_cut, 1.0, variances))

    bounds = []
    place = [distinct.index(marginal) for marginal in marginals]
    for side in (1, 0):
        products = gram[::2, side::2] + gram[1::2, 1 - side :: 2]
        error = errors[::2, side::2] + errors[1::2, 1 - side :: 2]
        bound = (products - np.outer(means, means)) / np.outer(scales, scales)
        if side == 0:
            np.fill_diagonal(bound, 1.0)
            np.fill_diagonal(error, 0.0)
        error = np.triu((error + error.T)[np.ix_(place, place)], 1)
        if error.max() > _LARGEST_ERROR:
            i, j = np.unravel_index(error.argmax(), error.shape)
            raise ValueError(
                f"The tails of {marginals[i].name} and {marginals[j].name} are too heavy to "
                f"integrate: their correlation bounds are uncertain by {error.max():.1g}."
            )
        bound = np.where(abs(bound) > 1 - 1e-14, np.sign(bound), (bound + bound.T) / 2)
        bounds.append(bound[np.ix_(place, place)])
    return bounds[0], bounds[1]


def _common_rule(halves: Sequence[Half]) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Blocks of nodes and probabilities, a row for each panel on which all are smooth."""
    edges = np.unique(np.concatenate([half.edges for half in halves]))
    edges = np.union1d(edges, _EDGES[: np.searchsorted(_EDGES, edges[-1])])
    is_narrow = np.diff(edges) < 1e-3
    rules = (PANEL_NODES, PANEL_WEIGHTS), gauss_legendre(3)
    for chosen, (nodes, weights) in zip((~is_narrow, is_narrow), rules, strict=True):
        starts, widths = edges[:-1][chosen, None], np.diff(edges)[chosen, None]
        for first in range(0, len(starts), 4096):
            block = slice(first, first + 4096)
            t = starts[block] + widths[block] * nodes
            yield t, np.exp(-t) * widths[block] * weights


def _halves(marginal: Marginal, power: int) -> tuple[Half, Half]:
    if marginal.is_discrete:
        values, masses, is_complete = marginal.atoms(power)
        low, high = marginal.given.support()
        return (
            _steps(values, masses, is_complete or low > -np.inf),
            _steps(values[::-1], masses[::-1], is_complete or high < np.inf),
        )
    origin = marginal.at_origin()
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        return (
            _panels(lambda q: (origin.ppf(q) - origin.mean) / origin.std, power),
            _panels(lambda q: (origin.isf(q) - origin.mean) / origin.std, power),
        )


def _steps(values: FloatArray, masses: FloatArray, is_complete: bool) -> Half:
    """From the atoms in order, outermost first."""
    tails = np.cumsum(masses)
    count = np.searchsorted(tails, 0.5)
    edges = np.concatenate([[_MEDIAN], -np.log(tails[:count][::-1]), [750.0]])
    edges, steps = np.unique(edges), values[count::-1][np.diff(edges) > 0, None]
    if is_complete:
        return Half(edges, steps, 0.0)
    kept = (len(steps) + 1) // 2  # the outer steps are misplaced by the atoms left out
    return Half(edges[: kept + 1], steps[:kept], math.inf)


def _panels(quantile: Callable[[FloatArray], Any], power: int) -> Half:
    """Go outwards until the tail adds nothing to the moment `power`, or `quantile` fails."""

    def sample(starts: FloatArray, widths: FloatArray) -> FloatArray:
        try:
            return quantile(np.exp(-starts[:, None] - widths[:, None] * _SAMPLED))
        except METHOD_FAILURES:
            return np.full((len(starts), len(_SAMPLED)), np.nan)

    def shares(values: FloatArray, starts: FloatArray, widths: FloatArray) -> FloatArray:
        t = starts[:, None] + widths[:, None] * PANEL_NODES
        logs = np.log(np.maximum(abs(values[:, :-2]), 1))
        return np.exp(power * logs - t) @ PANEL_WEIGHTS * widths

    starts, widths = _EDGES[:-1], np.diff(_EDGES)
    values = sample(starts[:7], widths[:7])
    while True:
        count = len(values)
        share = shares(values, starts[:count], widths[:count])
        if count == len(starts) or not share[-1] > 1e-30 * share.sum():
            break
        more = sample(starts[count : count + 1], widths[count : count + 1])
        added = shares(more, starts[count : count + 1], widths[count : count + 1])[0]
        # Some quantile functions break down far out, where the tail no longer matters.
        if not np.isfinite(more).all() or (share[-1] < 1e-12 and added > share[-1]):
            break
        values = np.vstack([values, more])
    if not np.isfinite(values).all():
        raise ValueError("A distribution's quantile function fails inside (0, 1).")
    total, end = share.sum(), _EDGES[count]
    remainder = share[-1] ** 2 / (total * max(share[-2] - share[-1], 0.0))

    done: list[FloatArray] = []
    starts, widths = starts[:count], widths[:count]
    errors_before = np.full(count, np.inf)
    while len(starts):
        series = values[:, :-2] @ _TO_SERIES.T
        ends = np.column_stack([starts, starts + widths])
        sizes = np.exp((power - 1) * np.log(np.maximum(abs(values[:, -2:]), 1)) - ends)
        errors = (
            (abs(series @ _AT_ENDS.T - values[:, -2:]) * sizes).max(axis=1) * widths / total
        )
        # The noise of quantiles that are found numerically stays in both halves of a panel.
        in_both = np.minimum(errors, np.roll(errors, len(errors) // 2)) > 0.02 * errors_before
        is_noise = ((errors < 1e-10) & in_both) | (widths < 1e-13)
        rough = (errors > 1e-14) & ~is_noise & (len(starts) < _MOST_PANELS)
        done.append(np.column_stack([starts, series])[~rough])
        halved = widths[rough] / 2
        starts, widths = np.append(starts[rough], starts[rough] + halved), np.tile(halved, 2)
        errors_before = np.tile(errors[rough], 2)
        values = sample(starts, widths)
    table = np.vstack(done)
    table = table[np.argsort(table[:, 0])]
    return Half(np.append(table[:, 0], end), table[:, 1:], float(remainder))
