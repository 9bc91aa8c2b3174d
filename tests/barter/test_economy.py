from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from scipy_ext.barter import Economy, elementary_reallocation, trade

GOOD = {"endowments": [[4, 0], [0, 6], [1, 1]], "prices": [3, 2], "coefficients": [1, 2]}
PATH = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])


@pytest.mark.parametrize(
    "prices",
    [
        [0.1, 0.35],
        np.array([0.1, 0.35], dtype=np.float32),
        [Decimal("0.1"), Fraction(7, 20)],
        pd.Series([0.1, 0.35], dtype="Float64"),
        pl.Series([0.1, 0.35]),
    ],
)
def test_decimals_are_exact(prices):
    assert Economy(**GOOD | {"prices": prices}).prices == (Fraction(1, 10), Fraction(7, 20))


def test_unrounded_prices_draw_a_warning():
    with pytest.warns(RuntimeWarning, match="Round `prices`"):
        Economy(**GOOD | {"prices": [0.1 + 0.2, 1]})


def test_quotients_are_exact():
    economy = Economy(np.ones((2, 2)), [1 / 2, 3 / 4], [1, 1], weights=[2 / 3, 1])
    assert elementary_reallocation(economy).direction.tolist() == [9, -6, -6, 4]


@pytest.mark.parametrize("wrap", [list, pd.DataFrame, lambda x: pl.DataFrame(x, orient="row")])
def test_large_endowments_are_not_rounded(wrap):
    assert Economy(wrap([[2**60 + 1, 1.0]]), [1, 1], [1, 1]).endowments[0, 0] == 2**60 + 1


@pytest.mark.parametrize(
    "network",
    [
        PATH,
        PATH.tolist(),
        np.triu(PATH) + np.eye(3),
        PATH > 0,
        pd.DataFrame(PATH),
        sparse.csr_array(PATH),
        sparse.coo_matrix(([1, 1, 0], ([0, 1, 0], [1, 2, 2])), shape=(3, 3)),
        [(2, 1), (0, 1), (1, 0)],
        {(0, 1), (1, 2)},
        np.array([[0, 1], [1, 2]]),
    ],
)
def test_forms_of_a_network(network):
    assert Economy(**GOOD, network=network).edges.tolist() == [[0, 1], [1, 2]]


def test_labels():
    holdings = pd.DataFrame([[4, 0], [0, 6]], ["farm", "mill"], ["corn", "flour"])
    links = [("mill", "farm"), ("farm", "mill")]
    economy = Economy(holdings, [3, 2], [[1, 2], [5, 1]], network=links)
    result = trade(economy)
    assert list(result.to_frame().index) == ["farm", "mill"]
    assert list(result.log.to_frame().iloc[0, :4]) == ["farm", "mill", "corn", "flour"]
    swap = elementary_reallocation(economy, ("mill", "farm"), ("corn", "flour"))
    assert swap.pareto_steps.tolist() == [2]
    assert Economy(holdings, pd.Series({"flour": 2, "corn": 3}), [1, 1]).prices == (3, 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"endowments": [[1, -1]]}, r"zero or more, but endowments\[0, 1\] is -1"),
        ({"endowments": [[1, 0.5]]}, "whole numbers"),
        ({"endowments": [[1, None]]}, "complete"),
        ({"endowments": [[1, np.inf]]}, "finite"),
        ({"endowments": [1, 2]}, "a row for each agent"),
        ({"endowments": [[1, 2], [3]]}, "rectangular"),
        ({"endowments": [[2**64, 0]]}, "overflow"),
        ({"endowments": [[10**400, 0]]}, "too large"),
        ({"endowments": np.array([[2**63, 0]], dtype=np.uint64)}, "overflow"),
        ({"endowments": np.full((3, 2), 2**61)}, "overflow"),
        ({"prices": [1, 2**40], "weights": [1, 1, 2**40]}, "overflow"),
        ({"prices": [1, 0]}, "positive"),
        ({"prices": [1, 2, 3]}, "shape"),
        ({"weights": [1, -1, 1]}, "positive"),
        ({"coefficients": [1, 2, 3]}, "shape"),
        ({"coefficients": [1, -2], "utility": "exponential"}, "zero or more"),
        ({"coefficients": [500, 500], "utility": "cobb-douglas"}, "overflow"),
        ({"utility": "quadratic"}, "one of"),
        ({"utility": [sum], "coefficients": None}, "each of the 3"),
        ({"capacities": 5}, "within `capacities`"),
        ({"capacities": -1}, "zero or more"),
        ({"rationing": (1, 1)}, "zero or less"),
        ({"rationing": 3}, "pair"),
        ({"network": [(0, 3)]}, "from 0 to 2"),
        ({"network": [(0, -1)]}, "from 0 to 2"),
        ({"network": np.eye(4)}, "3 x 3"),
        ({"network": 3}, "3 x 3"),
        ({"network": -PATH}, "negative"),
    ],
)
def test_bad_values(changes, message):
    with pytest.raises(ValueError, match=message):
        Economy(**GOOD | changes)


@pytest.mark.parametrize(
    "changes", [{"prices": ["1,5", 2]}, {"coefficients": None}, {"utility": sum}]
)
def test_bad_types(changes):
    with pytest.raises(TypeError, match=next(iter(changes))):
        Economy(**GOOD | changes)
