"""The tails and the draws of any family, where its own methods would mislead or explode."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from scipy_ext._lib.scipy_compat import hook_rank
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._laws._table import law_of

# So many counts are summed one by one. Beyond them the nodes grow by this factor, at which the
# trapezoidal rule leaves about 1e-6 of a power law's mass.
_SUMMED, _GROWTH = 4096, 1.002
# The sums of so many members take a few megabytes at most.
_AT_ONCE = 32


def just_below(start: Any, is_discrete: bool) -> Any:
    """Where to take the cdf at the start of a window, which includes any mass there."""
    return np.ceil(start) - 1.0 if is_discrete else np.where(start == 0.0, -1e-300, start)


def mass_between(first: Sequence[Any] | FloatArray, last: Sequence[Any] | FloatArray) -> Any:
    """From the `tails` at two values, by the pair that keeps its digits."""
    return np.where(first[0] < 0.5, last[0] - first[0], first[1] - last[1])


def sums_its_cdf(dist: Any) -> bool:
    """SciPy then builds an array of all the counts up to a value, for its quantiles too."""
    return hasattr(dist, "pmf") and not hook_rank(dist, "cdf")


def tails(dist: Any, x: Any, params: Sequence[Any] | FloatArray) -> FloatArray:
    """The cdf over the sf. Memory does not grow with the values."""
    if not sums_its_cdf(dist):
        return np.array([dist.cdf(x, *params), dist.sf(x, *params)])
    members = np.array(np.broadcast_arrays(*params), float)
    x, owners = np.broadcast_arrays(x, np.arange(members[0].size).reshape(members[0].shape))
    order, cdf = np.argsort(owners, axis=None, kind="stable"), np.empty(x.size)
    places, columns = order.reshape(members[0].size, -1), members.reshape(len(members), -1, 1)
    for at in range(0, len(places), _AT_ONCE):
        part = places[at : at + _AT_ONCE]
        cdf[part] = _summed_cdf(dist, x.ravel()[part], columns[:, at : at + _AT_ONCE])
    return np.array([cdf, 1.0 - cdf]).reshape(2, *x.shape)


def _summed_cdf(dist: Any, x: FloatArray, params: FloatArray) -> FloatArray:
    """For a member of the family in each row."""
    first, last = (end + np.zeros((len(x), 1)) for end in dist.support(*params))
    if np.isinf(first).any():
        return dist.cdf(x, *params)
    counts = np.floor(x - first)
    nodes = _nodes()[: 1 + np.searchsorted(_nodes(), counts[counts < math.inf].max(initial=0))]
    masses, skipped = dist.pmf(first + nodes, *params), np.diff(nodes) - 1.0
    masses[:, 1:] += skipped * (masses[:, 1:] + masses[:, :-1]) / 2
    rows = zip(counts, masses.cumsum(axis=1), strict=True)
    cdf = np.minimum([np.interp(own, nodes, totals, 0.0) for own, totals in rows], 1.0)
    return np.where(x >= last, 1.0, np.where(counts == counts, cdf, math.nan))


@functools.cache
def _nodes() -> FloatArray:
    powers = np.arange(math.log(2.0**63 / _SUMMED) / math.log(_GROWTH))
    return np.append(np.arange(_SUMMED), np.floor(_SUMMED * _GROWTH**powers))


def tails_on_circle(dist: Any, x: FloatArray, params: Sequence[Any] | FloatArray) -> FloatArray:
    """Like `tails`, with a circle cut opposite to the distribution's centre."""
    if (turn := law_of(dist).turn(list(params))) is None:
        return tails(dist, x, params)
    centre, length = turn
    x = x - length * np.nan_to_num(np.round((x - centre) / length), posinf=0.0, neginf=0.0)
    ends = [centre - length / 2, centre + length / 2]
    first, here, last = (
        tails(dist, at, params) for at in (ends[0], np.clip(x, *ends), ends[1])
    )
    return np.array([here[0] - first[0], here[1] - last[1]]).clip(0.0, 1.0)


def draw(dist: Any, params: Sequence[Any], size: Any, rng: Any) -> FloatArray:
    """SciPy wraps angles into one turn of radians, whatever their scale is."""
    if law_of(dist).period == math.inf:
        return np.asarray(dist.rvs(*params, size=size, random_state=rng), float)
    return params[-2] + params[-1] * dist.rvs(*params[:-2], size=size, random_state=rng)
