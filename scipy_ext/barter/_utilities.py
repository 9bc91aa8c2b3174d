"""Utility functions: quick to evaluate in floating point, and exact to compare."""

import functools
import math
import numbers
from collections import Counter
from collections.abc import Callable, Sequence
from decimal import Context, Decimal, localcontext
from typing import Any

import numpy as np

from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.barter._reading import common_scale

EPS = float(np.finfo(float).eps)


class Utility:
    """The utilities of all agents. A bundle is one agent's holdings."""

    scale = 1
    tastes: FloatArray | None = None  # the coefficients, as floats

    def worth(self, agent: int, bundle: IntArray) -> Any:
        """The utility times `scale`."""
        raise NotImplementedError

    def level(self, agent: int, bundle: IntArray) -> Any:
        """An object that compares, without rounding, as the utility does."""
        return self.worth(agent, bundle)

    def gains(self, agent: int, bundle: IntArray, goods: IntArray, changes: IntArray) -> Any:
        """Changes of `worth`, and bounds on their errors. Each column changes two goods."""
        raise NotImplementedError

    def values(self, allocation: IntArray) -> FloatArray:
        return np.array([self.value(agent, bundle) for agent, bundle in enumerate(allocation)])

    def value(self, agent: int, bundle: IntArray) -> float:
        return float(self.worth(agent, bundle) / self.scale)

    def total(self, allocation: IntArray) -> float:
        return float(sum(self.worth(h, x) for h, x in enumerate(allocation)) / self.scale)


def changed(bundle: IntArray, goods: Any, change: Any) -> IntArray:
    bundle = bundle.copy()
    bundle[goods] += change
    return bundle


def ranks(levels: Any) -> IntArray:
    return np.unique(np.fromiter(levels, object), return_inverse=True)[1]


class Linear(Utility):
    """Computed in Python's integers, so without error."""

    def __init__(self, coefficients: Any) -> None:
        self.tastes = coefficients.astype(float)
        self.integers, self.scale = common_scale(coefficients)

    def worth(self, agent: int, bundle: IntArray) -> Any:
        return self.integers[agent] @ bundle.astype(object)

    def gains(self, agent: int, bundle: IntArray, goods: IntArray, changes: IntArray) -> Any:
        terms = self.integers[agent][goods] * changes
        return terms[0] + terms[1], 0


class Exponential(Utility):
    def __init__(self, coefficients: Any) -> None:
        self.tastes = self.rates = coefficients.astype(float)
        self.integers, self.divisor = common_scale(coefficients)

    def worth(self, agent: int, bundle: IntArray) -> Any:
        return math.fsum(-np.expm1(-self.rates[agent] * bundle))

    def level(self, agent: int, bundle: IntArray) -> Any:
        return _by_exponents(((self.integers[agent] * bundle).tolist(), self.divisor))

    def gains(self, agent: int, bundle: IntArray, goods: IntArray, changes: IntArray) -> Any:
        rates = self.rates[agent][goods]
        exponents = rates * (bundle[goods] + np.minimum(changes, 0))
        sizes = -np.exp(-exponents) * np.expm1(-rates * np.abs(changes))
        error = 8 * EPS * (sizes * (1 + exponents)).sum(axis=0) + 1e-300
        return np.copysign(sizes, changes).sum(axis=0), error


@functools.cmp_to_key
def _by_exponents(first: Any, second: Any) -> int:
    """Equal terms cancel exactly; the rest are taken relative to the largest."""
    counts, divisor = Counter(second[0]), first[1]
    counts.subtract(first[0])
    if not (terms := {exponent: count for exponent, count in counts.items() if count}):
        return 0
    least = min(terms)
    difference: Any = math.fsum(n * math.exp((least - t) / divisor) for t, n in terms.items())
    if abs(difference) < 8 * EPS * len(first[0]):
        with localcontext(Context(prec=60 + 2 * len(str(divisor)))):
            difference = sum(n * (Decimal(least - t) / divisor).exp() for t, n in terms.items())
    return 1 if difference > 0 else -1


class CobbDouglas(Utility):
    def __init__(self, coefficients: Any) -> None:
        self.tastes = self.powers = coefficients.astype(float)
        self.integers, _ = common_scale(coefficients)

    def worth(self, agent: int, bundle: IntArray) -> Any:
        return float(np.prod(bundle ** self.powers[agent]))

    def level(self, agent: int, bundle: IntArray) -> Any:
        # Rounding off the guard digits makes ties such as 2 * 6 = 3 * 4 come out equal.
        terms = zip(self.integers[agent], bundle.tolist(), strict=True)
        with localcontext(Context(prec=100)):
            log = sum((power * _log(amount) for power, amount in terms if power), Decimal(0))
        return Context(prec=70).plus(log)

    def gains(self, agent: int, bundle: IntArray, goods: IntArray, changes: IntArray) -> Any:
        powers = self.powers[agent]
        factors = bundle**powers
        # The product over the other goods, which may be 0, is not found by dividing by 0.
        nonzero = np.where(factors == 0, 1, factors)
        zeros = (factors == 0).sum() - (factors[goods] == 0).sum(axis=0)
        rest = np.where(zeros > 0, 0, nonzero.prod() / nonzero[goods].prod(axis=0))
        old, new = factors.prod(), rest * ((bundle[goods] + changes) ** powers[goods]).prod(0)
        # An amount's log is below 43.
        return new - old, EPS * (4 * len(bundle) + 44 * powers.sum()) * (new + old)


@functools.lru_cache(maxsize=2**14)
def _log(amount: int) -> Decimal:
    return Context(prec=100).ln(amount)


class UserGiven(Utility):
    def __init__(self, functions: Sequence[Callable[[IntArray], Any]]) -> None:
        self.functions = functions

    def worth(self, agent: int, bundle: IntArray) -> Any:
        value = self.functions[agent](bundle.copy())
        value = value.item() if getattr(value, "shape", None) == () else value
        if not (isinstance(value, numbers.Real) and value < math.inf):
            raise ValueError(
                f"`utility` must return a real number, but gave {value!r} for agent {agent} "
                f"holding {bundle}."
            )
        return value

    def gains(self, agent: int, bundle: IntArray, goods: IntArray, changes: IntArray) -> Any:
        old = self.value(agent, bundle)
        bundles = map(functools.partial(changed, bundle), goods.T, changes.T)
        new = np.array([self.value(agent, bundle) for bundle in bundles])
        gains = np.subtract(new, old, out=np.zeros(len(new)), where=new != old)
        return gains, np.nan_to_num(EPS * (np.abs(new) + abs(old)), posinf=0)
