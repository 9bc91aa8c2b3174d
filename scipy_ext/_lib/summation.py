"""Sums over ranges of integers that are too long to visit.

Short pieces are added term by term. On a long piece the terms are interpolated at a few
integers, in the polynomials that are orthogonal on that piece (Gram's), so that the first
coefficient is the sum and the last ones estimate the error. Pieces that fail are halved.
"""

from collections.abc import Callable

import numpy as np

from scipy_ext._lib.types import FloatArray

Terms = Callable[[FloatArray], FloatArray]

_DEGREE = 32
_SPACING = (1 + np.polynomial.chebyshev.chebpts2(_DEGREE + 1)) / 2
# From this length on, the rounded nodes of a piece are distinct.
_LONG_PIECE = 512
_TOLERANCE = 2e-13
_MOST_PIECES = 20_000


class RoughTermsError(ValueError):
    """The terms are too many to add, and too irregular to interpolate."""


def sum_terms(terms: Terms, edges: FloatArray) -> float:
    """Add ``terms(k)`` over the integers ``edges[0] <= k < edges[-1]``.

    `edges` are increasing integers, close enough that no peak hides between two.
    """
    starts, ends = edges[:-1], edges[1:]
    total = size = 0.0
    while len(starts):
        if len(starts) > _MOST_PIECES:
            raise RoughTermsError(
                "The sum has too many terms to add one by one, and they are not smooth. "
                "Narrow its range."
            )
        # Past 2**53 the floats are further apart than the integers.
        gaps = np.maximum(np.spacing(np.maximum(abs(starts), abs(ends)) / 2) * 2, 1.0)
        short = ends - starts < _LONG_PIECE * gaps
        values = _every_term(terms, starts[short], ends[short], gaps[short])
        total, size = total + values.sum(), size + abs(values).sum()
        starts, ends = starts[~short], ends[~short]
        if not len(starts):
            break
        sums, errors = _interpolated_sums(terms, starts, ends)
        rough = errors > _TOLERANCE * (size + abs(sums).sum())
        total, size = total + sums[~rough].sum(), size + abs(sums[~rough]).sum()
        middles = np.floor(starts[rough] / 2 + ends[rough] / 2)
        starts, ends = np.append(starts[rough], middles), np.append(middles, ends[rough])
    return float(total)


def _every_term(
    terms: Terms, starts: FloatArray, ends: FloatArray, gaps: FloatArray
) -> FloatArray:
    counts = np.ceil((ends - starts) / gaps).astype(np.int64)
    if not counts.sum():
        return np.zeros(0)
    steps = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    weights = np.repeat((ends - starts) / counts, counts)
    return weights * terms(np.repeat(starts, counts) + steps * weights)


def _interpolated_sums(
    terms: Terms, starts: FloatArray, ends: FloatArray
) -> tuple[FloatArray, FloatArray]:
    lengths = (ends - starts)[:, None]
    nodes, basis = _interpolation(starts, lengths)
    values = terms(nodes.ravel()).reshape(nodes.shape) * lengths
    finite = np.asarray(np.isfinite(values).all(axis=1))
    known = np.where(finite[:, None], values, 0.0)[..., None]
    coefficients = np.linalg.solve(basis, known)[..., 0]
    sums = np.where(finite, coefficients[:, 0], values.sum(axis=1))
    return sums, abs(coefficients[:, -4:]).max(axis=1)


def _interpolation(starts: FloatArray, lengths: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each piece's nodes, and its polynomials at them."""
    nodes = starts[:, None] + np.rint(_SPACING * (lengths - 1))
    x = 2 * ((nodes - starts[:, None] + 0.5) / lengths) - 1
    basis = [np.ones_like(x), x]
    for n in range(1, _DEGREE):
        damping = n * (1 - (n / lengths) ** 2)
        basis.append(((2 * n + 1) * x * basis[n] - damping * basis[n - 1]) / (n + 1))
    return nodes, np.stack(basis, axis=-1)


def integer_rule(edges: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Increasing nodes, and weights, for sums of terms that are smooth between the `edges`."""
    lengths = np.diff(edges)
    long = lengths >= _LONG_PIECE
    nodes, basis = _interpolation(edges[:-1][long], lengths[long, None])
    weights = lengths[long, None] * np.linalg.inv(basis)[:, 0]
    short = [
        start + np.arange(n) for start, n in zip(edges[:-1][~long], lengths[~long], strict=True)
    ]
    nodes = np.concatenate([nodes.ravel(), *short])
    order = np.argsort(nodes)
    return nodes[order], np.append(weights, np.ones(len(nodes) - weights.size))[order]
