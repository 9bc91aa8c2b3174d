"""Assortativity, tables, pickles and figures."""

import pickle
from dataclasses import astuple

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import squareform

from scipy_ext import barter
from tests.barter.reference import example_1, generated, three_way_swap

TASTES = [[1, 4], [2, 2], [5, 1], [3, 6]]
TRADES = squareform([1, 5, 0, 2, 1, 4])


def test_assortativity():
    by_trades = barter.assortativity(sparse.csr_array(TRADES), TASTES)
    by_partners = barter.assortativity(TRADES, TASTES, degree="partners")
    assert_allclose(astuple(by_trades), [0.8194121, 0.7106987, 0.4507751], atol=5e-8)
    assert_allclose(astuple(by_partners), [0.8194121, 0.4656331, 0.4906441], atol=5e-8)


def test_assortativity_of_a_result(rng):
    tastes = rng.random((6, 4))
    result = barter.trade(barter.Economy(np.full((6, 4), 9), [1, 2, 1, 3], tastes))
    assert barter.assortativity(result) == barter.assortativity(result.interactions, tastes)
    assert np.isnan(astuple(barter.assortativity(barter.trade(three_way_swap())))).all()
    assert np.isnan(astuple(barter.assortativity(barter.trade(example_1())))).all()


@pytest.mark.parametrize(
    ("trades", "message"),
    [(np.triu(TRADES), "symmetric"), (-TRADES, "counts"), (TRADES[:3, :3], "shapes")],
)
def test_assortativity_of_bad_input(trades, message):
    with pytest.raises(ValueError, match=message):
        barter.assortativity(trades, TASTES)


def test_results_pickle_and_tabulate():
    own = barter.Economy(np.eye(2), [1, 1], utility=[lambda x: x[1], lambda x: x[0]])
    for result, rows in [
        (example_1(), 2),
        (barter.elementary_reallocation(example_1()), 7),
        (barter.trade(own), 2),
        (barter.trade(own).log, 1),
        (barter.trade(three_way_swap()).log, 0),
        (barter.pareto_paths(own), 1),
        (barter.welfare_optimum(three_way_swap()), 3),
        (barter.assortativity(TRADES, TASTES), 3),
    ]:
        copy = pickle.loads(pickle.dumps(result))
        assert repr(copy) == repr(result)
        assert len(copy.to_frame()) == rows


@pytest.mark.parametrize("search", [barter.elementary_reallocation, barter.pareto_paths])
def test_frontier_plot(search):
    result = search(example_1())
    frontier, start = result.plot(Figure().subplots()).lines
    assert_array_equal(frontier.get_xydata(), result.utilities)
    assert_array_equal(start.get_xydata(), [result.initial_utilities])


def test_network_plot(rng):
    for economy in (generated(6, rng), three_way_swap()):
        result = barter.trade(economy)
        lines, dots = result.plot(Figure().subplots()).collections
        assert len(lines.get_segments()) == np.count_nonzero(result.interactions) // 2
        assert len(dots.get_offsets()) == len(economy.agents)
