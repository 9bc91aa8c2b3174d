"""What follows from frozen distributions: stress-strength and order statistics."""

import functools
from typing import Any

import numpy as np
from scipy import special, stats

from scipy_ext._lib.arguments import as_count
from scipy_ext._lib.distributions import as_frozen, is_discrete
from scipy_ext._lib.protocols import FrozenDistribution
from scipy_ext._lib.quadrature import PANEL_NODES, PANEL_WEIGHTS, integrate_adaptively
from scipy_ext._lib.types import Distribution, FloatArray
from scipy_ext.stats._distributions._discrete_sums import Sums
from scipy_ext.stats._distributions._frozen import Lattice

_LEVELS = np.array([0.0, 1e-200, 1e-100, 1e-50, 1e-30, 1e-20, *np.geomspace(1e-15, 0.5, 12)])


def probability_of_excess(X: Distribution, Y: Distribution, *, inclusive: bool) -> float:
    """``P(X > Y)`` for independent variables, or ``P(X >= Y)`` if `inclusive`."""
    X, Y = as_frozen(X, "`X`"), as_frozen(Y, "`Y`")
    lattices = {name: Lattice(v) for name, v in (("X", X), ("Y", Y)) if is_discrete(v)}
    if not lattices:
        return _continuous_stress_strength(X, Y)
    both = len(lattices) == 2
    if min(lattices, key=lambda name: lattices[name].high - lattices[name].low) == "Y":
        total = lattices["Y"].expect(
            lambda y: X.sf(y) + (X.pmf(y) if both and inclusive else 0)
        )
    else:
        below = lattices["Y"].below if both and not inclusive else Y.cdf
        total = lattices["X"].expect(below)
    return min(total, 1.0)


def _continuous_stress_strength(X: Any, Y: Any) -> float:
    """The mean of X's survival function over Y's quantiles, each half from its own tail."""
    total = error = 0.0
    with np.errstate(all="ignore"):
        marks = np.concatenate([X.support(), X.ppf(_LEVELS[6::2]), X.isf(_LEVELS[6::2])])
        for quantile, tail in ((Y.ppf, Y.cdf), (Y.isf, Y.sf)):
            edges = np.unique(np.append(_LEVELS, np.clip(tail(marks), 0.0, 0.5)))
            integrand = functools.partial(lambda u, inverse: X.sf(inverse(u)), inverse=quantile)
            part, slack = integrate_adaptively(integrand, edges[np.isfinite(edges)], 1e-12)
            total, error = total + part, error + slack
    if not error <= 1e-7 * total + 1e-300:
        raise ValueError(
            "The integral did not converge: the tails or quantiles of `X` or `Y` are inexact."
        )
    return min(total, 1.0)


class _OrderStatistic(stats.rv_discrete):
    """The r-th smallest of n, on the integers of the parent's lattice."""

    def __new__(cls, *args: Any, **kwds: Any) -> Any:
        return object.__new__(cls)

    def __init__(self, parent: Any, r: int, n: int, **kwds: Any) -> None:
        self._parent, self._ranks = parent, (r, n - r + 1)
        self._lattice = Lattice(parent)
        low, high = np.round(np.subtract(parent.support(), self._lattice.offset))
        super().__init__(**kwds | {"a": low, "b": high, "name": "discrete_order_statistic"})

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"parent": self._parent, "r": self._ranks[0], "n": sum(self._ranks) - 1}

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(
            type(self), seed=self.random_state, **self._updated_ctor_param()
        ), ()

    def _tails(self, k: Any) -> tuple[FloatArray, FloatArray]:
        """The cdf and sf, both from the parent's smaller tail."""
        cdf, sf = (self._lattice.evaluate(name, np.floor(k)) for name in ("cdf", "sf"))
        r, s = self._ranks
        return (
            np.where(cdf < sf, special.betainc(r, s, cdf), special.betaincc(s, r, sf)),
            np.where(cdf < sf, special.betaincc(r, s, cdf), special.betainc(s, r, sf)),
        )

    def _cdf(self, k: Any) -> Any:
        return self._tails(k)[0]

    def _sf(self, k: Any) -> Any:
        return self._tails(k)[1]

    def _pmf(self, k: Any) -> Any:
        (cdf_before, sf_before), (cdf, sf) = self._tails(k - 1), self._tails(k)
        mass = np.where(cdf < sf_before, cdf - cdf_before, sf_before - sf)
        # Where that difference cancels, integrate the beta density across the parent's step.
        step, below, above = (
            np.asarray(self._lattice.evaluate(name, j))[..., None]
            for name, j in (("pmf", k), ("cdf", k - 1), ("sf", k))
        )
        (r, s), lower = self._ranks, below < above
        points = np.where(lower, below, above) + step * PANEL_NODES
        points = np.maximum(points, 1e-200)  # SciPy overflows on subnormal ones
        density = stats.beta.pdf(points, np.where(lower, r, s), np.where(lower, s, r))
        return np.where(
            mass < 0.05 * np.minimum(cdf, sf_before), step * density @ PANEL_WEIGHTS, mass
        )

    def _invert(self, q: Any, upper: bool) -> Any:
        r, s = self._ranks[::-1] if upper else self._ranks
        near, far = special.betaincinv(r, s, q), special.betainccinv(s, r, q)
        own, other = ("isf", "ppf") if upper else ("ppf", "isf")
        k = np.where(
            near < far, self._lattice.evaluate(own, near), self._lattice.evaluate(other, far)
        )
        sign = -1.0 if upper else 1.0
        k = np.where(sign * self._tails(k - 1)[upper] >= sign * q, k - 1, k)
        return np.where(sign * self._tails(k)[upper] < sign * q, k + 1, k)

    def _ppf(self, q: Any) -> Any:
        return self._invert(q, False)

    def _isf(self, q: Any) -> Any:
        return self._invert(q, True)

    def _sums(self) -> Sums:
        return Sums(
            lambda name, k: getattr(self, name)(k), self._lattice.low, self._lattice.high
        )

    def _stats(self) -> Any:
        return self._sums().summary()

    def _munp(self, order: Any) -> Any:
        return self._sums().moment(int(order))

    def _entropy(self) -> Any:
        with np.errstate(divide="ignore"):
            return self._sums().entropy()

    def expect(
        self,
        func: Any = None,
        args: Any = (),
        loc: float = 0,
        lb: Any = None,
        ub: Any = None,
        conditional: bool = False,
        **_: Any,
    ) -> Any:
        """Expected value of ``func(X)``, summed over the whole support."""
        with np.errstate(divide="ignore"):
            return self._sums().expect(func, loc, lb, ub, conditional)


def discrete_order_statistic(X: Distribution, r: int, n: int) -> FrozenDistribution[np.float64]:
    """Distribution of the `r`-th smallest of `n` independent draws of a discrete `X`.

    Parameters
    ----------
    X : discrete distribution
        Frozen, or one of SciPy's random variables, with scalar parameters.
    r : int
        The rank, from 1 (the minimum) to `n` (the maximum).
    n : int
        The number of draws.

    Returns
    -------
    frozen discrete distribution
        Its cdf is the incomplete beta function ``I(r, n - r + 1)`` of the cdf of `X`.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> second = stats.discrete_order_statistic(stats.exp_discrete_weibull(0.8, 1.3, 2.5), 2, 5)
    >>> print(second.mean().round(7))
    2.7458848
    """
    r, n = as_count(r, "r"), as_count(n, "n")
    if r > n:
        raise ValueError(f"`r` must not exceed `n`, but r = {r} and n = {n}.")
    if not is_discrete(X := as_frozen(X, "`X`")):
        raise TypeError("`X` must be discrete; for a continuous one use `order_statistic`.")
    lattice = Lattice(X)
    if lattice.points is not None:
        cdf = special.betainc(r, n - r + 1, np.minimum(np.cumsum(X.dist.pk), 1.0))
        return stats.rv_discrete(values=(lattice.points, np.diff(cdf, prepend=0.0)))()
    return _OrderStatistic(X, r, n)(loc=lattice.offset)
