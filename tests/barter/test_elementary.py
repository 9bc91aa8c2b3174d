import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scipy_ext.barter import Economy, elementary_reallocation, trade
from tests.barter.reference import dominates, example_1, models, three_way_swap


def test_example_1():
    result = elementary_reallocation(example_1())
    assert result.direction.tolist() == [12, -6, -10, 5]
    assert result.feasible_steps == range(-3, 15)
    assert result.pareto_steps.tolist() == [3, 4, 5, 6, 7, 8, 9]
    printed = [
        [1.82412, 1.81803, 1.80882, 1.79752, 1.78465],
        [1.93043, 1.94035, 1.94873, 1.95558, 1.96057],
    ]
    assert_allclose(result.utilities[1:-1].T, printed, atol=5e-6)


@settings(max_examples=300)
@given(models(most=25), st.booleans(), st.permutations([0, 1]), st.permutations([0, 1]))
def test_against_enumeration(model, rational, agents, goods):
    result = elementary_reallocation(
        model.economy, agents, goods, individually_rational=rational
    )
    line = model.line(model.start, *agents, *goods)
    points = {step: model.utilities(x) for step, x in line.items()}
    expected = [
        step
        for step, point in points.items()
        if not any(dominates(other, point) for other in points.values())
        and (not rational or point == points[0] or dominates(point, points[0]))
    ]
    assert result.direction.tolist() == model.direction(*agents, *goods).ravel().tolist()
    assert list(result.feasible_steps) == list(line)
    assert result.pareto_steps.tolist() == expected
    values = np.array([points[step] for step in expected], dtype=float)
    assert_allclose(result.utilities, values[:, agents], rtol=1e-14)


def test_huge_holdings_are_not_enumerated():
    big = 10**17
    economy = Economy([[2 * big, 0], [0, 2 * big]], [1, 1], [1, 1], utility="cobb-douglas")
    assert elementary_reallocation(economy).pareto_steps.tolist() == [-big]


def test_utilities_that_are_equal_as_floats():
    holdings = [[9000, 1000, 0], [1000, 9000, 0]]
    economy = Economy(holdings, [1, 1, 1], [1, 1, 1], utility="exponential")
    assert elementary_reallocation(economy).pareto_steps.tolist() == [-4000]


def test_from_another_allocation():
    economy = example_1()
    x = trade(economy).allocation
    assert elementary_reallocation(economy, allocation=x).pareto_steps.tolist() == [0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"agents": (0, 2)}, "not linked"),
        ({"agents": (1, 1)}, "two different"),
        ({"goods": 1}, "two different"),
        ({"goods": (0, 3)}, "from 0 to 2"),
        ({"allocation": np.ones((3, 3))}, "keep every budget"),
        ({"allocation": np.eye(2)}, "shape"),
        ({"goods": (0, 1), "individually_rational": False, "max_steps": 1}, "max_steps"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        elementary_reallocation(three_way_swap(network=[(0, 1)]), **options)
