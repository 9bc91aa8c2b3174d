"""The searches that look beyond one sequence of trades."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext.barter import Economy, pareto_paths, trade, welfare_optimum
from tests.barter.reference import dominates, example_1, generated, models, three_way_swap


def key(x):
    return tuple(x.ravel().tolist())


@given(models(agents=3, goods=3, most=6))
def test_paths_against_the_algorithm_written_out(model):
    front, previous = {key(model.start): model.start}, {}
    while front.keys() != previous.keys():
        previous, pool = front, dict(front)
        for x in front.values():
            pool |= {key(y): y for y in model.neighbours(x) if model.gain(x, y, "pareto") > 0}
        points = {name: model.utilities(x) for name, x in pool.items()}
        front = {
            name: pool[name]
            for name, point in points.items()
            if not any(dominates(other, point) for other in points.values())
        }
    result = pareto_paths(model.economy)
    assert sorted(map(key, result.allocations)) == sorted(front)
    for end, path in zip(result.allocations, result.paths, strict=True):
        assert_array_equal(path[[0, -1]], [model.start, end])
        for x, y in itertools.pairwise(path):
            assert key(y) in map(key, model.neighbours(x))
            assert model.gain(x, y, "pareto") > 0


def test_paths_of_example_1():
    assert pareto_paths(example_1()).allocations[:, 0, 0].tolist() == [
        40 + 12 * step for step in range(9, 2, -1)
    ]


def test_paths_are_limited(rng):
    with pytest.raises(ValueError, match="max_allocations"):
        pareto_paths(generated(5, rng), max_allocations=100)


def allocations(model):
    """All that keep the budgets, the capacities, and the supplies of each linked group."""
    linked = np.eye(model.n, dtype=int)
    for h, k in model.links:
        linked[h, k] = linked[k, h] = 1
    groups = (linked @ linked > 0) * [int(3 * weight) for weight in model.weights]
    prices = np.array([int(10 * price) for price in model.prices])
    options = []
    for start, capacity in zip(model.start, model.capacities, strict=True):
        grid = np.indices([start @ prices + 1] * model.m).reshape(model.m, -1).T
        options.append(grid[(grid @ prices == start @ prices) & (grid <= capacity).all(axis=1)])
    picks = np.indices([len(option) for option in options]).reshape(model.n, -1)
    x = np.stack([option[pick] for option, pick in zip(options, picks, strict=True)], axis=1)
    return x[(groups @ x == groups @ model.start).all(axis=(1, 2))]


@settings(max_examples=100)
@given(models(["linear", "rough"], agents=3, goods=3, most=3), st.booleans())
def test_optimum_against_enumeration(model, rational):
    start = model.utilities(model.start)
    totals = {
        key(x): sum(u)
        for x in allocations(model)
        if (u := model.utilities(x)) == start or dominates(u, start) or not rational
    }
    result = welfare_optimum(model.economy, individually_rational=rational)
    assert totals[key(result.allocation)] == max(totals.values())
    assert result.welfare == result.bound == float(max(totals.values()))
    assert (result.success, result.gap) == (True, 0)
    arrived = np.zeros_like(model.start)
    for (h, k), flow in zip(model.economy.edges, result.flows, strict=True):
        arrived[h] -= flow
        arrived[k] += flow
    weights = np.array(model.weights)[:, None] / min(model.weights)
    assert_array_equal(arrived, weights * (result.allocation - model.start))


def test_goods_pass_through_an_agent_who_cannot_hold_them():
    economy = Economy(
        [[1, 0], [0, 0], [0, 1]],
        [1, 1],
        [[1, 2], [1, 1], [2, 1]],
        network=[(0, 1), (1, 2)],
        capacities=[[1], [0], [1]],
    )
    assert trade(economy).welfare == 2
    assert welfare_optimum(economy).welfare == 4
    assert welfare_optimum(economy).flows.tolist() == [[1, -1], [1, -1]]


@pytest.mark.parametrize("options", [{"time_limit": 0}, {"mip_rel_gap": 0.05}])
def test_stopping_early_reports_a_true_bound(options, rng):
    economy = generated(7, rng)
    best, result = welfare_optimum(economy), welfare_optimum(economy, **options)
    assert result.welfare <= best.welfare <= result.bound
    assert_allclose(result.gap, result.bound / result.welfare - 1)
    assert (result.utilities >= economy.utilities()).all()
    if "time_limit" in options:
        assert not result.success
        assert "time limit" in result.message
        assert result.welfare == trade(economy).welfare
    else:
        assert result.success
        assert result.gap <= 0.05


def test_a_loss_below_the_solvers_tolerance_is_caught():
    economy = Economy(np.eye(2), [1, 1], [[2**60 + 1, 2**60], [2**61, 0]])
    result = welfare_optimum(economy)
    assert_array_equal(result.allocation, np.eye(2))
    assert not result.success


def test_what_the_optimum_refuses():
    with pytest.raises(ValueError, match="linear"):
        welfare_optimum(example_1())
    with pytest.raises(ValueError, match="cannot be exact"):
        welfare_optimum(Economy([[2**55, 0], [0, 1]], [1, 1], [1, 2]))
    with pytest.raises(ValueError, match="time_limit"):
        welfare_optimum(three_way_swap(), time_limit=-1)
    with pytest.raises(TypeError, match="Economy"):
        welfare_optimum([[1]])
