"""Samples of 1 and -1 with zero means and exactly the given rational correlations."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.linalg import hadamard

from scipy_ext._lib.arguments import check_size
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.stats._simulation._decomposition import (
    NoDecompositionError,
    canonical,
    component_correlations,
    decompose,
)

# Components, as signed block labels, with their exact weights.
Plan = list[tuple[Fraction, IntArray]]

_LARGEST_DENOMINATOR = 10**6


def sign_sample(plan: Plan, n: int | None, max_size: float) -> FloatArray:
    """Repeat each component's orthogonal contrasts in proportion to its weight."""
    least = _size(plan)
    if n is not None and n % least:
        raise ValueError(
            f"For these correlations method='signs' needs `n` to be a multiple of {least}, "
            f"not {n}. method='real' allows any."
        )
    n = n or least
    check_size(n * len(plan[0][1]), "entries", max_size, "max_size")
    parts = []
    for weight, labels in plan:
        block = contrasts(_block_size(labels))[:, abs(labels)] * np.sign(labels)
        parts.append(np.tile(block, (int(weight * n / len(block)), 1)))
    return np.vstack(parts)


def contrasts(size: int) -> FloatArray:
    """Hadamard's matrix in the order of Tiit's Lemma 2, for a power of two."""
    bit_reversed = np.arange(size).reshape((2,) * (size.bit_length() - 1)).T.ravel()
    return hadamard(size, float)[bit_reversed]


def as_rational(value: float, subject: str) -> Fraction:
    fraction = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    if abs(fraction - value) > 1e-15:
        raise ValueError(
            f"method='signs' needs rational {subject}, with denominators up to a million, "
            f"but {value} is not. Round it, or use method='real'."
        )
    return fraction


def plan_for(corr: FloatArray, max_size: float) -> Plan:
    """Of the decompositions with rational weights that are found, the one with fewest rows."""
    fractions = [as_rational(r, "correlations") for r in corr.flat]
    total = math.lcm(*(fraction.denominator for fraction in fractions))
    check_size(total * len(corr), "entries or more", min(max_size, 2.0**40), "max_size")
    sums = np.reshape([int(fraction * total) for fraction in fractions], corr.shape)
    if plan := _peel(sums, total):
        return plan
    if plans := list(_searched_plans(sums, total)):
        return min(plans, key=_size)
    raise ValueError(
        "No decomposition of these correlations with small rational weights was found. Use "
        "method='real'."
    )


def _peel(sums: IntArray, total: int) -> Plan:
    """Tiit's greedy decomposition of ``sums / total``; empty if its weights exceed 1."""
    k, rest, plan = len(sums), sums - np.diag(np.diag(sums)), []
    left = total
    while rest.any():
        labels = np.zeros(k, np.int64)
        for block, leader in enumerate(np.argsort(-abs(rest).max(axis=1), kind="stable"), 1):
            if labels[leader]:
                continue
            labels[leader] = block
            for i in np.argsort(-abs(rest[leader]), kind="stable"):
                members, sign = abs(labels) == block, np.sign(rest[leader, i])
                if not labels[i] and (sign * rest[i, members] * labels[members] > 0).all():
                    labels[i] = sign * block
        pattern = _pattern(labels) - np.eye(k, dtype=int)
        count = int(abs(rest[pattern != 0]).min())
        rest, left = rest - count * pattern, left - count
        if left < 0:
            return []
        plan.append((Fraction(count, total), canonical(labels[None])[0]))
    return [*plan, (Fraction(left, total), np.arange(1, k + 1))] if left else plan


def _searched_plans(sums: IntArray, total: int) -> Iterator[Plan]:
    k, corr = len(sums), sums / total
    high = np.ones((k, k))
    try:
        weights, labels = decompose(corr, -high, high, "simple")
    except NoDecompositionError:
        raise ValueError(
            "No sample of signs has these correlations: they have no decomposition. Use "
            "method='real'."
        ) from None
    except ValueError:
        return
    exact = [Fraction(weight).limit_denominator(_LARGEST_DENOMINATOR) for weight in weights]
    entries = component_correlations(labels, -high, high).astype(int).astype(object)
    if sum(exact) == 1 and (total * (exact @ entries) == sums[np.triu_indices(k, 1)]).all():
        yield list(zip(exact, labels, strict=True))

    # Those weights may have huge denominators. Decompose stronger correlations instead,
    # round the weights, and spend the weight so saved on peeling off the rounding errors.
    for spare in 2.0 ** -np.arange(1, 12):
        try:
            weights, labels = decompose(corr / (1 - spare), -high, high, "simple")
        except ValueError:
            continue
        for scale in (2**power for power in range(22)):
            counts = np.rint(weights * (1 - spare) * total * scale).astype(int)
            left = total * scale - int(counts.sum())
            rest = sums * scale - (labels.T * counts) @ labels
            if left > 0 and (plan := _peel(rest, left)):
                yield [
                    *(
                        (Fraction(int(c), total * scale), s)
                        for c, s in zip(counts, labels, strict=True)
                    ),
                    *((weight * left / (total * scale), s) for weight, s in plan),
                ]
                return


def _pattern(labels: IntArray) -> Any:
    return (labels[:, None] == labels).astype(int) - (labels[:, None] == -labels)


def _block_size(labels: IntArray) -> int:
    return 1 << int(labels.max()).bit_length()


def _size(plan: Plan) -> int:
    return math.lcm(*((weight / _block_size(labels)).denominator for weight, labels in plan))
