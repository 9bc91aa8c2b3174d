"""The error of an algorithm on exact samples of growing collinearity."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from scipy_ext._lib.arguments import as_fraction, as_generator
from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import BoolArray, FloatArray, Seed, Workers
from scipy_ext._lib.workers import map_tasks
from scipy_ext.stats._simulation._families import constant_correlation

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class AdmissibleRegion(Result):
    """The result of `admissible_region`."""

    rho: FloatArray
    error: FloatArray
    tol: float
    messages: tuple[str, ...]

    @property
    def admissible(self) -> BoolArray:
        """Where the error is within `tol`."""
        return self.error <= self.tol

    @property
    def region(self) -> list[tuple[float, float]]:
        """The first and last `rho` of each run of admissible grid points."""
        runs = itertools.groupby(range(len(self.rho)), self.admissible.__getitem__)
        points = (self.rho[list(run)] for is_admissible, run in runs if is_admissible)
        return [(float(rho[0]), float(rho[-1])) for rho in points]

    def plot(self, ax: Axes | None = None, **kwargs: object) -> Axes:
        """Draw the error against 1 - rho and return the axes. `kwargs` style the line."""
        from scipy_ext.plot._simulation import plot_errors

        return plot_errors(self.rho, self.error, self.tol, ax, kwargs)

    def _heading(self) -> str:
        runs = " and ".join(f"[{low}, {high}]" for low, high in self.region)
        return f"Error within {self.tol:g} for {f'rho in {runs}' if runs else 'no rho'}"

    def _table(self) -> Table:
        columns = {"1 - rho": 1 - self.rho, "error": self.error, "admissible": self.admissible}
        notes = {"message": self.messages} if any(self.messages) else {}
        return Table({**columns, **notes}, self.rho)


def admissible_region(
    algorithm: Callable[[FloatArray], ArrayLike],
    reference: Callable[[constant_correlation], ArrayLike],
    k: int,
    n: int,
    rho: ArrayLike | None = None,
    *,
    tol: float = 1e-8,
    method: str = "real",
    rng: Seed = None,
    workers: Workers = 1,
    progress: bool = False,
) -> AdmissibleRegion:
    """Test an algorithm on exact samples of the constant-correlation family.

    Parameters
    ----------
    algorithm : callable
        Takes a sample of shape (n, k), and gives a number or an array. `LinAlgError`
        and `ArithmeticError` count as an infinite error.
    reference : callable
        Takes the `constant_correlation`, and gives the right answer. A number stands
        for all entries.
    k, n : int
        The numbers of variables and of rows.
    rho : array_like, optional
        The grid; by default 0.1, 0.3, 0.5, 0.7, then 0.9, 0.99, ..., 1 - 1e-15.
    tol : float, optional
        The largest admissible error. The error is the largest absolute difference, over
        the largest entry of the right answer unless that is 0.
    method : {"real", "signs"}, optional
        As in `exact_sample`. Real samples are rounded, which alone moves regression
        coefficients by about ``1e-16 / sqrt(1 - rho)``.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    workers : int or map-like callable, optional
        Shares the grid among threads or processes.
    progress : bool, optional
        Show a progress bar.

    Returns
    -------
    result
        With ``rho``, ``error``, ``admissible``, ``messages`` (of exceptions), ``region``
        (a list of intervals), ``plot()`` and ``to_frame()``.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy_ext import stats
    >>> stats.admissible_region(
    ...     lambda x: np.linalg.lstsq(x[:, 1:], x[:, 0])[0],
    ...     lambda family: family.regression(3, n=20).coef,
    ...     k=4, n=20, rho=[0.5, 0.9, 0.999],
    ... ).region
    [(0.5, 0.999)]
    """
    tol = as_fraction(tol, "tol")
    if rho is None:
        rho = [0.1, 0.3, 0.5, 0.7, *(1 - 10.0 ** -np.arange(1, 16))]
    grid = np.unique(as_float_array(rho, "rho"))
    families = [constant_correlation(k, value) for value in grid]
    seed = int(as_generator(rng).integers(2**63))
    run = functools.partial(_error, algorithm, reference, n, method, seed)
    answers = map_tasks(run, families, workers, progress)
    errors = np.array([error for error, _ in answers])
    return AdmissibleRegion(grid, errors, tol, tuple(message for _, message in answers))


def _error(
    algorithm: Any, reference: Any, n: int, method: str, seed: int, family: constant_correlation
) -> tuple[float, str]:
    exact = as_float_array(reference(family), "reference(family)")
    sample = family.sample(n, method=method, rng=seed)
    try:
        computed = as_float_array(algorithm(sample), "algorithm(sample)")
    except (np.linalg.LinAlgError, ArithmeticError) as error:
        return np.inf, f"{type(error).__name__}: {error}"
    if exact.size != 1 and exact.shape != computed.shape:
        raise ValueError(
            f"`algorithm` gives shape {computed.shape}, but `reference` gives {exact.shape}."
        )
    return float(abs(computed - exact).max() / (abs(exact).max() or 1.0)), ""
