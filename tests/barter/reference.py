"""Small random economies, and the model written out from its definition."""

import functools
import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
from hypothesis import strategies as st

from scipy_ext.barter import Economy

KINDS = ["linear", "rough", "huge", "exponential", "cobb-douglas", "user"]


class Model:
    """The "rough" coefficients have 17 digits, and "huge" ones differ only beyond 2**53."""

    def __init__(self, seed, kind, agents=4, goods=4, most=9):
        rng = np.random.default_rng(seed)
        n, m = self.n, self.m = rng.integers(2, agents + 1), rng.integers(2, goods + 1)
        self.kind, self.start = kind, rng.integers(0, most + 1, (n, m))
        self.prices = [Fraction(int(p), 10) for p in rng.choice([1, 1, 1, 2, 3], m)]
        self.weights = [Fraction(int(d), 3) for d in rng.choice([1, 1, 1, 2], n)]
        limited = rng.random(3) < 0.4
        self.links = [
            pair
            for pair in itertools.combinations(range(n), 2)
            if pair == (0, 1) or not limited[0] or rng.random() < 0.5
        ]
        self.capacities = self.start + (rng.integers(0, 6, (n, m)) if limited[1] else np.inf)
        bounds = rng.integers(1, 5, (2, m)) if limited[2] else np.full((2, m), np.inf)
        self.lower, self.upper = -bounds[0], bounds[1]
        self.c = rng.integers(0, 5, (n, m)).astype(object) * Fraction(1, 10)
        if kind == "rough":
            self.c = np.array([Fraction(int(c), 10**17) for c in rng.integers(10**17, size=3)])
            self.c = rng.choice(self.c, (n, m))
        if kind == "huge":
            self.c = 2**70 * np.array(self.prices) + self.c
        self.utility = functools.cache(self.utility)
        if kind == "user":
            tastes = {"utility": [functools.partial(self.bumpy, h) for h in range(n)]}
        else:
            name = "linear" if kind in ("rough", "huge") else kind
            tastes = {"utility": name, "coefficients": self.c}
        self.economy = Economy(
            self.start,
            [float(price) for price in self.prices],
            weights=[float(weight) for weight in self.weights],
            network=self.links if limited[0] else None,
            capacities=self.capacities,
            rationing=(self.lower, self.upper),
            **tastes,
        )

    def bumpy(self, h, x):
        return int(10 * self.c[h] @ x + x[0] * x[1] % 7)

    def utility(self, h, x):
        if self.kind == "user":
            return self.bumpy(h, x)
        if self.kind not in ("exponential", "cobb-douglas"):
            return sum(self.c[h] * x)
        with mpmath.workdps(60):
            terms = [
                (mpmath.mpf(int(10 * c)) / 10, v) for c, v in zip(self.c[h], x, strict=True)
            ]
            if self.kind == "exponential":
                value = sum(1 - mpmath.exp(-c * v) for c, v in terms)
            else:
                value = mpmath.fprod(mpmath.mpf(v) ** c for c, v in terms)
            return Fraction(int(mpmath.nint(value * 10**40)), 10**40)

    def utilities(self, x):
        return tuple(self.utility(h, tuple(bundle)) for h, bundle in enumerate(x.tolist()))

    def conserves(self, x):
        change = (x - self.start).astype(object)
        return not any(change @ self.prices) and not any(self.weights @ change)

    def direction(self, h, k, i, j):
        """Equations (4) and (5)."""
        p, d = self.prices, self.weights
        raw = [p[j] * d[k], -p[i] * d[k], -p[j] * d[h], p[i] * d[h]]
        whole = [int(v * math.lcm(*(v.denominator for v in raw))) for v in raw]
        return np.reshape(whole, (2, 2)) // math.gcd(*whole)

    def line(self, x, h, k, i, j):
        """The feasible allocations along a direction, by step."""
        unit = np.zeros_like(x)
        unit[np.ix_([h, k], [i, j])] = self.direction(h, k, i, j)
        steps = np.arange(-x.max(), x.max() + 1)
        moves = steps[:, None, None] * unit
        fits = (x + moves >= 0) & (x + moves <= self.capacities)
        fits = (fits & (moves >= self.lower) & (moves <= self.upper)).all(axis=(1, 2))
        return dict(zip(steps[fits].tolist(), x + moves[fits], strict=True))

    def neighbours(self, x):
        for h, k in self.links:
            for i, j in itertools.combinations(range(self.m), 2):
                yield from self.line(x, h, k, i, j).values()

    def gain(self, x, y, welfare):
        """Positive if going from x to y is an improvement."""
        old, new = self.utilities(x), self.utilities(y)
        if welfare == "pareto":
            return sum(new) - sum(old) if dominates(new, old) else 0
        measure = {"sum": sum, "max": max, "l2": lambda u: sum(v * v for v in u)}[welfare]
        return measure(new) - measure(old)


def dominates(a, b):
    return a != b and all(u >= v for u, v in zip(a, b, strict=True))


def models(kinds=KINDS, **sizes):
    seeds = st.integers(0, 2**32)
    return st.builds(functools.partial(Model, **sizes), seeds, st.sampled_from(kinds))


def example_1():
    return Economy(
        [[40, 188], [142, 66]],
        [5, 10],
        [[0.051, 0.011], [0.1, 0.031]],
        utility="exponential",
        weights=[5, 6],
    )


def three_way_swap(**options):
    return Economy(np.eye(3), [1, 1, 1], [[2, 3, 1], [1, 2, 3], [3, 1, 2]], **options)


def generated(size, rng, **options):
    draw = functools.partial(rng.integers, 1, size=(size, size))
    return Economy(draw(20), rng.integers(1, 6, size), draw(50), **options)
