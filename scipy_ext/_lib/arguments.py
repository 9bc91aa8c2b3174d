"""Checks of the scalar arguments that many functions take."""

import numbers
from collections.abc import Collection
from typing import Any, cast

import numpy as np

from scipy_ext._lib.types import Seed


def as_count(value: Any, name: str, minimum: int = 1) -> int:
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"`{name}` must be an integer, not {value!r}.")
    if not (value % 1 == 0 and float(value) >= minimum):
        raise ValueError(f"`{name}` must be an integer of at least {minimum}, not {value}.")
    return int(cast(float, value))


def as_fraction(value: Any, name: str) -> float:
    """A number strictly between 0 and 1, such as a confidence level."""
    if not isinstance(value, numbers.Real):
        raise TypeError(f"`{name}` must be a number, not {value!r}.")
    if not 0.0 < float(value) < 1.0:
        raise ValueError(f"`{name}` must lie strictly between 0 and 1, but is {value}.")
    return float(value)


def check_choice(value: Any, name: str, choices: Collection[Any]) -> None:
    if not any(
        value is choice or (isinstance(value, str) and value == choice) for choice in choices
    ):
        raise ValueError(
            f"`{name}` must be one of {', '.join(map(repr, choices))}; got {value!r}."
        )


def check_size(needed: float, what: str, limit: float, name: str) -> None:
    """Refuse work that explodes, naming the argument that raises the `limit`."""
    if needed > limit:
        shown = f"{float(needed):.3g}" if needed < 1e300 else "over 1e+300"
        raise ValueError(
            f"This needs {shown} {what}, above the limit of {float(limit):.3g}. "
            f"Raise `{name}` to allow it."
        )


def as_generator(rng: Seed) -> np.random.Generator:
    """The generator for an ``rng=`` argument: None, a seed, a Generator or a RandomState."""
    if isinstance(rng, np.random.RandomState):
        return np.random.default_rng(rng.randint(2**32, size=4, dtype=np.uint64))
    return np.random.default_rng(rng)
