"""Bootstrap populations, held as counts of each sampled unit."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from scipy_ext._lib.arguments import check_size
from scipy_ext._lib.types import FloatArray, IntArray

# With this many copies of each unit, rounding their counts adds about 1% to a variance.
_FEWEST_COPIES = 5
_MOST_IN_PROPORTION = 200_000


def multinomial(n: int, size: int, count: int, rng: np.random.Generator) -> tuple[Any, Any]:
    """Counts of each unit in `count` populations, and in a resample from each.

    The population's members are independent draws, so the resample can be the first n.
    """
    resample = _tally(rng.integers(n, size=(count, n)))
    return resample + rng.multinomial(size - n, np.full(n, 1 / n), count), resample


def pseudo_population(
    n: int, size: int, count: int, rng: np.random.Generator
) -> tuple[Any, Any]:
    """As `multinomial`. Member i of a population is unit ``i % n`` of the shuffled sample."""
    if size < 4 * n:
        members = rng.permuted(np.tile(np.arange(size), (count, 1)), axis=1)[:, :n]
    else:
        members = np.sort(rng.integers(size, size=(count, n)), axis=1)
        while (repeated := members[:, 1:] == members[:, :-1]).any():
            members[:, 1:][repeated] = rng.integers(size, size=repeated.sum())
            members.sort(axis=1)
    place = rng.permuted(np.tile(np.arange(n), (count, 1)), axis=1)
    return size // n + (place < size % n), np.take_along_axis(
        _tally(members % n), place, axis=1
    )


def _tally(units: IntArray) -> IntArray:
    offsets = units.shape[1] * np.arange(len(units))[:, None]
    return np.bincount((units + offsets).ravel(), minlength=units.size).reshape(units.shape)


def shrink(counts: IntArray, size: int, rng: np.random.Generator) -> IntArray:
    """Scale rows of counts to add up to `size`, by unbiased systematic rounding."""
    total = counts[0].sum()
    if total == size:
        return counts
    edges = np.cumsum(counts, axis=1) / total * size + rng.random((len(counts), 1))
    return np.diff(np.minimum(edges.astype(np.int64), size), axis=1, prepend=0)


def shown_sizes(
    sizes: list[int],
    lengths: list[int],
    limit: int | None,
    evaluate: Callable[[list[IntArray]], FloatArray],
) -> list[int]:
    """How many units of each population the statistic receives, for samples of `lengths`.

    Strata keep their proportions to each other, unless the statistic ignores those.
    """
    limits = [limit or max(20 * n, 5000) for n in lengths]
    separate = [min(pair) for pair in zip(sizes, limits, strict=True)]
    if separate == sizes or len(sizes) == 1 or not _pools_strata(lengths, evaluate):
        return separate
    largest, shares = max(sizes), np.array(sizes, float) / max(sizes)
    least = min(math.ceil(max(_FEWEST_COPIES * np.array(lengths) / shares)), largest)
    most = limit or max(_MOST_IN_PROPORTION, *limits)
    check_size(least, "units to keep the strata in proportion", most, "max_population")
    low = max(least, max(limits) // 2)
    if (high := min(2 * low, most)) >= largest:
        return sizes
    # Of the sizes in reach, take those that rounding distorts least.
    exact = np.arange(high, max(low, high - 5000) - 1, -1)[:, None] * shares
    distortions = abs(np.rint(exact) / exact - 1).max(axis=1).round(15)
    return [round(size) for size in exact[distortions.argmin()]]


def _pools_strata(lengths: list[int], evaluate: Callable[[list[IntArray]], FloatArray]) -> bool:
    """Whether more copies of one stratum change the statistic, however large all strata are.

    What a divisor such as n - 1 changes dies away as they grow.
    """

    def value(copies: int, enlarged: int | None) -> FloatArray:
        counts = [copies * (8 if h == enlarged else 1) for h in range(len(lengths))]
        return evaluate([np.full((1, n), c) for n, c in zip(lengths, counts, strict=True)])

    few, many = value(1, None), value(4, None)
    for h in range(len(lengths)):
        with np.errstate(invalid="ignore"):
            first, second = abs(value(1, h) - few), abs(value(4, h) - many)
        if (second > first / 2 + 1e-13 * abs(many)).any():
            return True
    return False
