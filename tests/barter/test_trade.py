import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext.barter import Economy, _linear_search, trade
from tests.barter.reference import KINDS, generated, models

methods = pytest.mark.parametrize("method", ["best", "first"])
criteria = pytest.mark.parametrize("welfare", ["pareto", "sum", "l2", "max"])


@criteria
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=12)
@given(data=st.data(), method=st.sampled_from(["best", "first"]))
def test_every_trade_is_legal_and_none_is_left(data, kind, method, welfare):
    model = data.draw(models([kind]))
    result = trade(model.economy, method=method, welfare=welfare)
    log, x, counts = result.log, model.start, np.zeros((model.n, model.n))
    for agents, goods, step, change in zip(
        log.agents, log.goods, log.steps, log.changes, strict=True
    ):
        assert tuple(agents) in model.links
        y = model.line(x, *agents, *goods)[step]
        assert_array_equal((y - x)[np.ix_(agents, goods)], change)
        assert model.conserves(y)
        assert (gain := model.gain(x, y, welfare)) > 0
        if method == "best" and kind != "huge":
            assert gain > max(model.gain(x, z, welfare) for z in model.neighbours(x)) - 1e-11
        x = y
        counts[tuple(agents)] += 1
    assert_array_equal(result.allocation, x)
    assert_array_equal(result.interactions, counts + counts.T)
    assert result.converged
    assert result.n_trades == len(log)
    # The reference's utilities have 40 decimals.
    assert max(model.gain(x, y, welfare) for y in model.neighbours(x)) < 1e-35
    u = np.array(model.utilities(x), dtype=float)
    assert_allclose(result.utilities, u, rtol=1e-14)
    norm = {"l2": 2, "max": np.inf}.get(welfare, 1)
    assert_allclose(result.welfare, np.linalg.norm(u, norm), rtol=1e-14)


@methods
@criteria
def test_compiled_search_makes_the_same_trades_as_the_general_one(
    method, welfare, rng, monkeypatch
):
    """Few distinct values, so that ties are many."""
    holdings, prices = rng.integers(0, 4, (7, 6)), rng.integers(1, 3, 6)
    c = rng.integers(0 if welfare == "l2" else -1, 5, (7, 6))
    functions = [functools.partial(np.dot, row) for row in c]
    options = {"method": method, "welfare": welfare}
    general = trade(Economy(holdings, prices, utility=functions), **options)
    compiled = trade(Economy(holdings, prices, c), **options)
    monkeypatch.setattr(_linear_search, "_BATCH", 3)
    in_batches = trade(Economy(holdings, prices, c), **options)
    assert general.n_trades > 3
    assert compiled.log.to_frame().equals(general.log.to_frame())
    assert in_batches.log.to_frame().equals(general.log.to_frame())
    assert method == "best" or compiled.n_explored == general.n_explored


def test_best_improving_does_not_rescan(rng):
    economy = generated(60, rng)
    result = trade(economy, welfare="sum")
    assert economy.n_directions == 3_132_900
    assert result.n_explored < result.n_trades * economy.n_directions / 50
    again = Economy(result.allocation, economy.prices, result._tastes)
    assert trade(again, method="first", welfare="sum").n_trades == 0


@methods
@pytest.mark.parametrize(
    "tastes",
    [{"coefficients": [[1, 2], [2, 1]]}, {"utility": [lambda x: x[1], lambda x: x[0]]}],
)
def test_max_trades(method, tastes):
    economy = Economy([[5, 0], [0, 5]], [1, 1], rationing=(-1, 1), **tastes)
    assert trade(economy, method=method, max_trades=5).converged
    with pytest.warns(RuntimeWarning, match="max_trades"):
        result = trade(economy, method=method, max_trades=4)
    assert not result.converged
    assert result.allocation.tolist() == [[1, 4], [4, 1]]


@methods
@criteria
def test_amounts_near_the_limit(method, welfare):
    big = 2**62 - 1
    economy = Economy([[big, 0], [0, big]], [1, 1], [[1, 2], [2, 1]])
    result = trade(economy, method=method, welfare=welfare)
    assert result.allocation.tolist() == [[0, big], [big, 0]]


@pytest.mark.parametrize("welfare", ["pareto", "sum"])
def test_utility_of_minus_infinity(welfare):
    def utility(x):
        return np.log(x).sum() if x.all() else -np.inf

    result = trade(Economy([[6, 0], [0, 6]], [1, 1], utility=utility), welfare=welfare)
    assert result.allocation.tolist() == [[3, 3], [3, 3]]


@pytest.mark.parametrize(
    "economy",
    [
        Economy([[1, 2]], [1, 1], [1, 2]),
        Economy([[1], [2]], [1], [1]),
        Economy(np.eye(2), [1, 1], [[1, 2], [2, 1]], network=[]),
        Economy(np.zeros((2, 2)), [1, 1], [1, 2], utility="exponential"),
        Economy(np.eye(2), [1, 1], [0, 0]),
    ],
)
def test_nothing_to_trade(economy):
    result = trade(economy)
    assert_array_equal(result.allocation, economy.endowments)
    assert result.log.changes.shape == (0, 2, 2)


@pytest.mark.parametrize(
    ("tastes", "options", "message"),
    [
        ({"coefficients": [1, 2]}, {"method": "worst"}, "method"),
        ({"coefficients": [1, 2]}, {"welfare": "min"}, "welfare"),
        ({"coefficients": [1, -2]}, {"welfare": "l2"}, "negative"),
        ({"utility": lambda x: x[0] - 1}, {"welfare": "l2"}, "negative"),
        ({"utility": lambda x: -np.inf}, {"welfare": "max"}, "finite"),
        ({"utility": lambda x: np.nan}, {}, "real number"),
        ({"utility": lambda x: x}, {}, "real number"),
        ({"utility": sum}, {"max_steps": 3}, "max_steps"),
    ],
)
def test_bad_input(tastes, options, message):
    with pytest.raises(ValueError, match=message):
        trade(Economy([[5, 5], [5, 5]], [1, 1], **tastes), **options)
