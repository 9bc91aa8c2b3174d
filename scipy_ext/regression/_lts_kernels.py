"""The compiled steps of the search for least trimmed squares.

`data` has a row for each column of the design, then one for y, so that loops over the
observations vectorise. Its entries are of order 1, outliers apart.
"""

import math

import numpy as np

from scipy_ext._lib.intrinsics import accumulate, fma, select
from scipy_ext._lib.jit import compiled, kernel
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.regression._subsets import order_statistic


@compiled
def _add_row(
    factors: FloatArray, level: int, data: FloatArray, i: int, row: FloatArray
) -> bool:
    """Rotate observation i into a triangular factor, giving the next; did the rank rise?

    The factor's last entry is the residual sum of squares.
    """
    p, size, rose = len(row) - 1, 0.0, False
    for j in range(p + 1):
        row[j] = data[j, i]
        size += abs(row[j]) if j < p else 0.0
    for j in range(p):
        pivot, cos, sin = factors[level, j, j], 1.0, 0.0
        if pivot != 0.0 or abs(row[j]) > 1e-11 * size:
            rose |= pivot == 0.0
            inverse = 1.0 / math.sqrt(pivot * pivot + row[j] * row[j])
            cos, sin = pivot * inverse, row[j] * inverse
        for k in range(j, p + 1):
            factors[level + 1, j, k] = cos * factors[level, j, k] + sin * row[k]
            row[k] = cos * row[k] - sin * factors[level, j, k]
    factors[level + 1, p, p] = factors[level, p, p] + row[p] * row[p]
    return rose


@kernel
def elemental_fits(data: FloatArray, subsets: IntArray, coefs: FloatArray) -> None:
    """Fit each subset exactly. Rows that add no rank give way to those after its last."""
    p, n = len(data) - 1, data.shape[1]
    factors, row = np.zeros((p + 1, p + 1, p + 1)), np.empty(p + 1)
    for s in range(len(subsets)):
        rank = 0
        for tried in range(p + n):
            i = subsets[s, tried] if tried < p else (subsets[s, p - 1] + tried) % n
            rank += _add_row(factors, rank, data, i, row)
            if rank == p:
                break
        for j in range(p - 1, -1, -1):
            total = factors[rank, j, p]
            for k in range(j + 1, p):
                total -= factors[rank, j, k] * coefs[s, k]
            coefs[s, j] = total / factors[rank, j, j] if factors[rank, j, j] != 0.0 else 0.0


@kernel
def branch_and_bound(data: FloatArray, bound: float, best: IntArray) -> None:
    """Overwrite `best` with the subset of least squared residuals, if that is below `bound`.

    Adding a row never lowers the sum, so a partial subset above the bound is abandoned.
    """
    p, n, h = len(data) - 1, data.shape[1], len(best)
    factors, row = np.zeros((h + 1, p + 1, p + 1)), np.empty(p + 1)
    chosen, level = np.empty(h, np.int64), 0
    chosen[0] = -1
    while level >= 0:
        chosen[level] += 1
        if chosen[level] > n - h + level:
            level -= 1
            continue
        _add_row(factors, level, data, chosen[level], row)
        if not factors[level + 1, p, p] < bound:
            continue
        if level < h - 1:
            level += 1
            chosen[level] = chosen[level - 1]
        else:
            bound = factors[h, p, p]
            for k in range(h):
                best[k] = chosen[k]


@kernel
def concentrate(
    data: FloatArray, h: int, coefs: FloatArray, steps: int, sums: FloatArray
) -> None:
    """Refit each row of `coefs` to its h closest observations, up to `steps` times.

    `sums` receives the trimmed sums of squares.
    """
    p, n = len(data) - 1, data.shape[1]
    residual, square, weight, work = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    gram, cut = np.empty((p, p + 1)), 1.0
    for s in range(len(coefs)):
        last = math.inf
        for step in range(steps + 1):
            for i in range(n):
                residual[i] = data[p, i]
            for j in range(p):
                slope = -coefs[s, j]
                for i in range(n):
                    residual[i] = fma(slope, data[j, i], residual[i])
            for i in range(n):
                square[i] = select(abs(residual[i]) < 1e150, residual[i] * residual[i], 1e300)
            cut = order_statistic(square, h, cut, work)
            total, below, tied = 0.0, 0, 0
            for i in range(n):
                total = accumulate(total, select(square[i] < cut, square[i], 0.0))
                below += square[i] < cut
                tied += square[i] == cut
            sums[s] = total + (h - below) * cut
            if step == steps or not sums[s] < last * (1 - 1e-13):
                break
            last, share = sums[s], (h - below) / tied
            for i in range(n):
                weight[i] = select(square[i] < cut, 1.0, select(square[i] == cut, share, 0.0))
            # Solving for a correction lets later steps mend the normal equations' rounding.
            for j in range(p):
                total = 0.0
                for i in range(n):
                    work[i] = weight[i] * data[j, i]
                    total = accumulate(total, work[i] * residual[i])
                gram[j, p] = total
                for k in range(j, p):
                    total = 0.0
                    for i in range(n):
                        total = accumulate(total, work[i] * data[k, i])
                    gram[j, k] = total
            _solve(gram)
            for j in range(p):
                coefs[s, j] += gram[j, p]


@compiled
def _solve(gram: FloatArray) -> None:
    """Solve normal equations, from their upper triangle, into the last column.

    A slight ridge leaves alone the directions that the subset does not determine.
    """
    p = len(gram)
    for j in range(p):
        gram[j, j] += 1e-13 * gram[j, j] + 1e-13
    for j in range(p):
        for i in range(j + 1, p):
            factor = gram[j, i] / gram[j, j]
            for k in range(i, p + 1):
                gram[i, k] -= factor * gram[j, k]
    for j in range(p - 1, -1, -1):
        for k in range(j + 1, p):
            gram[j, p] -= gram[j, k] * gram[k, p]
        gram[j, p] /= gram[j, j]
