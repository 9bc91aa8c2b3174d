"""Best-improving trade against the same compiled scan, run in full before every trade."""

import time
from functools import cache, partial

import numba
import numpy as np
from timing import Case, SelfTimed

from scipy_ext.barter import Economy, trade
from scipy_ext.barter._linear_search import _execute, _offer, _scan, open_market


@numba.njit
def rescan(market, log):
    count, m = 0, len(market.lots)
    while count < len(log):
        best, top, choice = 0.0, -1, -1
        for edge in range(len(market.edges)):
            score, goods = _scan(market, edge, -1, -1)
            if score > best:
                best, top, choice = score, edge, goods
        if top < 0:
            break
        i, j = divmod(choice, m)
        _execute(market, top, i, j, _offer(market, top, i, j)[1], log[count])
        count += 1
    return count


@cache
def rescan_seconds(economy, welfare):
    """Run once, for it takes minutes. It must make the same trades."""
    expected = trade(economy, welfare=welfare).log
    log = np.empty((len(expected) + 1, 4), dtype=np.int64)
    market = open_market(economy, economy._utility, welfare)
    rescan(market, log[:0])
    start = time.perf_counter()
    count = rescan(market, log)
    seconds = time.perf_counter() - start
    np.testing.assert_array_equal(economy.edges[log[:count, 0]], expected.agents)
    np.testing.assert_array_equal(log[:count, 1:], np.c_[expected.goods, expected.steps])
    return seconds


def cases():
    rng = np.random.default_rng(0)
    endowments, tastes = rng.integers(1, 100, (2, 60, 60))
    economy = Economy(endowments, rng.integers(1, 10, 60), tastes)
    for welfare in ("pareto", "sum"):
        yield Case(
            f"`trade`, best-improving, 60 x 60, {welfare}",
            partial(trade, economy, welfare=welfare),
            "full rescan",
            SelfTimed(partial(rescan_seconds, economy, welfare)),
            10,
        )
