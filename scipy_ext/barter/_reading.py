"""Read an economy's numbers exactly, and its network."""

import math
import numbers
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from scipy_ext._lib.containers import collected, frame_columns, is_frame
from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.labels import label_positions, square_by_label
from scipy_ext._lib.types import IntArray

# Amounts stay below this, so that the sum of two fits int64. It also stands for no limit.
UNLIMITED = 2**62
# As a default, these are positions whatever the labels are.
FIRST_TWO = (0, 1)


def require(valid: Any, values: Any, name: str, condition: str) -> None:
    if not np.all(valid):
        place = tuple(np.argwhere(~np.asarray(valid, dtype=bool))[0].tolist())
        where = f"{name}[{', '.join(map(str, place))}]" if place else "it"
        raise ValueError(f"`{name}` must be {condition}, but {where} is {values[place]}.")


def as_fractions(values: Any, name: str, *, infinite: bool = False) -> Any:
    """An object array of fractions. With `infinite`, ±inf becomes ±`UNLIMITED`."""
    values = collected(values)
    floats = as_float_array(values, name)
    require(~np.isnan(floats), floats, name, "complete")
    require(infinite | np.isfinite(floats), floats, name, "finite")
    if is_frame(values):
        columns = [as_fractions(c, name, infinite=infinite) for c in frame_columns(values)]
        return np.column_stack(columns)
    # An array keeps its type, for float32(0.1) is 1/10 too; a list keeps its large integers.
    items = np.asarray(values, dtype=None if hasattr(values, "dtype") else object)
    return np.fromiter(map(_as_fraction, items.flat), object).reshape(floats.shape)


def _as_fraction(number: Any) -> Fraction:
    if isinstance(number, numbers.Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    if math.isinf(number):
        return Fraction(UNLIMITED if number > 0 else -UNLIMITED)
    if number % 1 == 0 and abs(float(number)) <= UNLIMITED:
        return Fraction(int(number))
    decimal = Decimal(str(number))
    if isinstance(number, float) and len(decimal.as_tuple().digits) > 14:
        # Nobody types so many digits: this may be a quotient such as 1 / 3.
        quotient = Fraction(decimal).limit_denominator(10_000)
        if float(quotient) == number:
            return quotient
    return Fraction(decimal)


def as_amounts(values: Any, name: str, *, limit: bool = False, sign: int = 1) -> IntArray:
    """Whole numbers of one sign. A `limit` may be infinite."""
    exact = as_fractions(values, name, infinite=limit)
    shown = as_float_array(values, name)
    require(exact % 1 == 0, shown, name, "whole numbers")
    require(exact * sign >= 0, shown, name, "zero or " + ("more" if sign > 0 else "less"))
    if not limit:
        refuse_overflow(exact.max(initial=0), f"`{name}`")
    amounts = [sign * min(abs(int(amount)), UNLIMITED) for amount in exact.flat]
    return np.array(amounts, dtype=np.int64).reshape(exact.shape)


def refuse_overflow(largest: Any, subject: str, cure: str = "Use larger units.") -> None:
    if largest >= UNLIMITED:
        raise ValueError(f"{subject} would overflow: amounts must stay below 2**62. {cure}")


def common_scale(fractions: Any) -> tuple[Any, int]:
    """Python integers and the least scale such that ``fractions == integers / scale``."""
    scale = math.lcm(*(fraction.denominator for fraction in fractions.flat))
    integers = (f.numerator * (scale // f.denominator) for f in fractions.flat)
    return np.fromiter(integers, object).reshape(fractions.shape), scale


def coprime(fractions: Any) -> Any:
    """The least Python integers in the same proportions."""
    integers, _ = common_scale(fractions)
    return integers // (math.gcd(*integers.flat) or 1)


def as_pair(items: Any, labels: Sequence[Any], name: str) -> IntArray:
    if items is FIRST_TWO:
        labels = range(len(labels))
    positions = label_positions(list(items), labels, name) if np.iterable(items) else []
    if len(positions) != 2 or positions[0] == positions[1]:
        raise ValueError(f"`{name}` must be two different {name}, not {items!r}.")
    return np.array(positions)


def as_edges(network: Any, agents: Sequence[Any]) -> IntArray:
    """The linked pairs h < k, in ascending order."""
    count = len(agents)
    if network is None:
        return np.column_stack(np.triu_indices(count, 1))
    links = collected(network)
    if not hasattr(links, "shape"):
        links = np.array(list(links) if np.iterable(links) else links, dtype=object)
    # Two edges between two agents look like a matrix, unless they use the labels.
    if links.shape == (count, count) and not isinstance(np.ravel(links)[0], str):
        links = square_by_label(links, "network", agents)
        matrix = sparse.coo_array(
            links if sparse.issparse(links) else as_float_array(links, "network")
        )
        if not (matrix.data >= 0).all():
            raise ValueError("`network` must have no negative or missing entries.")
        ends = np.column_stack(matrix.nonzero())
    elif not sparse.issparse(links) and (links.shape == (0,) or links.shape[1:] == (2,)):
        items = np.asarray(links).ravel().tolist()
        ends = np.reshape(label_positions(items, agents, "network"), (-1, 2))
    else:
        raise ValueError(
            f"`network` must be a {count} x {count} adjacency matrix or a list of pairs of "
            f"agents, but has shape {links.shape}."
        )
    ends = np.sort(ends[ends[:, 0] != ends[:, 1]], axis=1).astype(np.int64)
    return np.unique(ends, axis=0)
