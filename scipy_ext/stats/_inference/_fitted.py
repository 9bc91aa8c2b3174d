"""All that inference asks of a fit. Any estimator's result can offer it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from scipy_ext._lib.types import BoolArray, FloatArray
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._observations import Observations
from scipy_ext.stats._model._problem import Problem
from scipy_ext.stats._solve._batches import Series

# A value, and whether it is a limit of the quantity itself, which the data do not exclude.
End = tuple[float, bool]


class Estimates(NamedTuple):
    """Of one family. A batch's axes follow the parameters', but in `cov` they come first."""

    dist: Any
    params: FloatArray
    errors: FloatArray
    cov: FloatArray
    fixed: Mapping[str, float]
    size: float | FloatArray
    is_on_boundary: bool | BoolArray


class Fitted(Protocol):
    """One fit, or a batch of them."""

    @property
    def own(self) -> Estimates:
        """Within the family, even if the supremum is at a limit of it."""

    def at_supremum(self, function: Callable[[Estimates], Any]) -> Any:
        """With one axis, and then a batch's. A limit stands for its family; NaN for no fit."""

    def with_data(self) -> Iterator[tuple[tuple[int, ...], "FittedSample"]]:
        """The fits that have kept their data, each with its place in the batch."""


class FittedSample(Fitted, Protocol):
    """One fit, with its data."""

    @property
    def status(self) -> str: ...
    @property
    def message(self) -> str: ...
    @property
    def law(self) -> Law: ...
    @property
    def observations(self) -> Observations: ...
    @property
    def problem(self) -> Problem: ...
    @property
    def supremum(self) -> float:
        """Of the log-likelihood."""

    @property
    def has_maximum(self) -> bool:
        """In the family, or in a limit of it."""

    @property
    def limits(self) -> Sequence["FittedSample"]:
        """The maxima of the families that it can approach."""

    def shifted(self, origin: float) -> "FittedSample":
        """The fit to the same data, measured from `origin`."""

    def refit(self, series: Series) -> FloatArray:
        """By the same method: a row for each parameter, with NaN for a series with no fit."""
