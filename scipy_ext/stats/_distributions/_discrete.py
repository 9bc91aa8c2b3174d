"""The base of the discrete distributions."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from scipy_ext._lib.protocols import Freezer, FrozenSampler, Pointwise, Sampler, Value_co
from scipy_ext._lib.scipy_compat import rv_discrete_frozen
from scipy_ext._lib.types import FloatArray, Floats, IntArray
from scipy_ext.stats._distributions._base import (
    Bound,
    CompiledDistribution,
    Frozen,
    frozen_method,
    hook,
    public_method,
)
from scipy_ext.stats._distributions._discrete_sums import Sums
from scipy_ext.stats._distributions._discrete_window import (
    WORTHWHILE_SIZE,
    apply_through_window,
)

_INT64_END = 2.0**63
_TOO_LARGE = (
    "A variate is too large for a 64-bit integer. To draw floats instead, apply `isf` to "
    "uniform random numbers."
)


class FrozenDiscrete(Frozen[Value_co], rv_discrete_frozen):
    """A discrete distribution with its parameters fixed."""

    rvs: FrozenSampler[np.int64]  # type: ignore[assignment]
    pmf: Pointwise[Value_co] = frozen_method("pmf")
    logpmf: Pointwise[Value_co] = frozen_method("logpmf")


class Discrete(CompiledDistribution, stats.rv_discrete):
    """Moments and entropy are summed here, unless the family has formulas for them."""

    _support: ClassVar[tuple[float, float]] = (0, math.inf)
    _frozen_type = FrozenDiscrete
    _scipy_type = stats.rv_discrete

    __call__: Freezer[FrozenDiscrete[np.float64], FrozenDiscrete[Floats]]
    freeze: Freezer[FrozenDiscrete[np.float64], FrozenDiscrete[Floats]]
    rvs: Sampler[np.int64]  # type: ignore[assignment]
    pmf = public_method("pmf", "Probability mass function.")
    logpmf = public_method("logpmf", "Logarithm of the probability mass function.")
    _pmf, _logpmf = hook("pmf"), hook("logpmf")

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        args: tuple[float, ...] = (),
        loc: float = 0,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        maxcount: int = 1000,
        tolerance: float = 1e-10,
        chunksize: int = 32,
    ) -> np.float64:
        """Expected value of ``func(X)``, summed over the whole support.

        Parameters
        ----------
        func : callable, optional
            Takes and returns an array. The default gives the mean.
        args : tuple, optional
            The shapes, which are scalars.
        loc : float, optional
            Location.
        lb, ub : float, optional
            Sum over ``lb <= X <= ub`` only.
        conditional : bool, optional
            Divide by the probability of that range.
        maxcount, tolerance, chunksize
            Accepted as in SciPy, and not needed: the sum is never cut short.

        Returns
        -------
        float
            The expected value.

        Notes
        -----
        Stretches of 512 values or more are summed by adaptive interpolation, which can
        miss a `func` that departs from a smooth curve at a few isolated values there.
        """
        shapes = tuple(float(value) for value in self._parse_args(*args)[0])
        if not self._argcheck(*shapes):
            return np.float64(math.nan)
        return np.float64(self._sums(shapes).expect(func, loc, lb, ub, conditional))

    def _summary(self, *shapes: float) -> tuple[float, float, float, float]:
        return self._sums(shapes).summary()

    def _raw_moment(self, order: int, *shapes: float) -> float:
        return self._sums(shapes).moment(order)

    def _scalar_entropy(self, *shapes: float) -> float:
        return self._sums(shapes).entropy()

    def _sums(self, shapes: tuple[float, ...]) -> Sums:
        return Sums(lambda method, k: self._evaluate(method, k, shapes, {}), self._support[0])

    def _apply(self, method: str, values: FloatArray, bound: Bound) -> None:
        if len(values) < WORTHWHILE_SIZE:
            super()._apply(method, values, bound)
        else:
            apply_through_window(self._family.loops, method, values, bound)

    def _as_variate(self, values: FloatArray) -> int:
        if not -_INT64_END < (value := values.item()) < _INT64_END:
            raise OverflowError(_TOO_LARGE)
        return int(value)

    def _as_variates(self, values: FloatArray) -> IntArray:
        if values.size and (values.max() >= _INT64_END or values.min() <= -_INT64_END):
            raise OverflowError(_TOO_LARGE)
        return values.astype(np.int64)
