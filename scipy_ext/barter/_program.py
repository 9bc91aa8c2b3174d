"""Problem (15) as an integer linear program, and the flows behind an allocation."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog, milp
from scipy.sparse.csgraph import connected_components

from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.barter._economy import Economy
from scipy_ext.barter._utilities import EPS, Linear

# The solver's tolerances are about 1e-7 to 1e-6: beyond these it cannot tell integers apart.
_LARGEST_TOTAL = 10**9
_LARGEST_COEFFICIENT = 10**6


class WelfareProgram:
    """The unknowns are the holdings, flattened. The relaxation is solved at once."""

    def __init__(self, economy: Economy, utility: Linear, rational: bool) -> None:
        self.endowments, self.ceiling = economy.endowments, economy._ceiling.ravel()
        start = self.endowments.ravel()
        objective, unit = _scaled(utility.integers.ravel())
        self.costs, self.unit = -objective, unit / utility.scale
        self.balances = _balances(economy)
        self.totals = self.balances @ start
        self.protected = utility.integers * bool(rational)
        self.losses = sparse.block_diag(
            [sparse.coo_array(-_scaled(row)[0][None]) for row in self.protected]
        )
        # Rounding must not shut out the endowments.
        self.most_lost = self.losses @ start + 4 * EPS * abs(self.losses) @ start
        bounds = np.column_stack([np.zeros(len(start)), self.ceiling])
        self.relaxed = linprog(
            self.costs, self.losses, self.most_lost, self.balances, self.totals, bounds
        )
        if not self.relaxed.success:
            raise RuntimeError(f"The solver failed. Round the inputs. {self.relaxed.message}")
        self.bound = -self.relaxed.fun * self.unit

    def near_relaxed(self, reach: int) -> tuple[Any, Any]:
        low, high = np.floor(self.relaxed.x) - reach, np.ceil(self.relaxed.x) + reach
        return np.maximum(low, 0), np.minimum(high, self.ceiling)

    def as_good_as(self, x: IntArray) -> tuple[Any, Any]:
        """Bounds that every allocation as good as `x` meets, from the reduced costs."""
        excess = self.costs @ x.ravel() - self.relaxed.fun
        excess += 1e-7 * (np.abs(self.costs) @ x.ravel() + self.ceiling.sum())
        up, down = (
            np.floor(excess / np.maximum(rate, 1e-100) + 1e-6).clip(0, self.ceiling)
            for rate in (self.relaxed.lower.marginals, -self.relaxed.upper.marginals)
        )
        return self.ceiling - down, up

    def solve(self, bounds: tuple[Any, Any], seconds: float, gap: float) -> tuple[Any, Any]:
        """The allocation found, if it is exactly feasible, and the solver's report."""
        report = milp(
            self.costs,
            integrality=1,
            bounds=bounds,
            constraints=[
                (self.balances, self.totals, self.totals),
                (self.losses, -np.inf, self.most_lost),
            ],
            options={"time_limit": max(float(seconds), 0.0), "mip_rel_gap": float(gap)},
        )
        if report.x is None:
            return None, report
        x = np.rint(report.x).astype(np.int64).reshape(self.endowments.shape)
        loses = (self.protected * (x - self.endowments)).sum(axis=1).min() < 0
        # The totals are small enough for floats to be exact.
        conserves = (self.balances @ x.ravel() == self.totals).all()
        return x if conserves and not loses else None, report


def least_flows(economy: Economy, x: IntArray) -> IntArray:
    needs = (economy._weights[:, None] * (x - economy.endowments)).astype(float)
    flows = np.zeros((len(economy.edges), needs.shape[1]), dtype=np.int64)
    incidence = _incidence(economy)
    arcs = sparse.hstack([incidence, -incidence])
    for good in np.flatnonzero(needs.any(axis=0)):
        # An incidence matrix is totally unimodular: the simplex method gives whole numbers.
        ones = np.ones(arcs.shape[1])
        solution = linprog(ones, A_eq=arcs, b_eq=needs[:, good], method="highs-ds")
        forward, backward = np.rint(solution.x).reshape(2, -1)
        flows[:, good] = forward - backward
    return flows


def _scaled(integers: Any) -> tuple[FloatArray, int]:
    """Coefficients of a size that suits the solver, whole if possible, and their unit."""
    unit = max(math.gcd(*integers), np.abs(integers).max() // _LARGEST_COEFFICIENT, 1)
    return (integers / unit).astype(float), unit


def _incidence(economy: Economy) -> Any:
    count = len(economy.edges)
    entries = np.tile([-1.0, 1.0], count), (economy.edges.ravel(), np.arange(2 * count) // 2)
    return sparse.csr_array(entries, shape=(len(economy.agents), count))


def _balances(economy: Economy) -> Any:
    """Budgets and supplies. Flows exist just if each connected part keeps its supplies."""
    exact, prices, weights = (
        economy.endowments.astype(object),
        economy._prices,
        economy._weights,
    )
    totals = max((exact @ prices).max(), (weights @ exact).max())
    if totals > _LARGEST_TOTAL or max(*prices, *weights) > _LARGEST_COEFFICIENT:
        raise ValueError(
            "The solver cannot be exact: with `prices` and `weights` scaled to whole numbers, "
            "they must not exceed 1e6, nor any budget or supply 1e9. Round them."
        )
    (n, m), incidence = exact.shape, _incidence(economy)
    _, components = connected_components(incidence @ incidence.T)
    parts = sparse.csr_array((weights.astype(float), (components, np.arange(n))))
    budgets = sparse.kron(sparse.eye_array(n), prices[None].astype(float))
    return sparse.vstack([budgets, sparse.kron(parts, sparse.eye_array(m))], format="csr")
