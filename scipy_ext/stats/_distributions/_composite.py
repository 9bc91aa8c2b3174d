"""Distributions that are weighted sums of another's members, and perhaps of a mass at 0."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.optimize.elementwise import find_root

from scipy_ext._lib.arguments import as_count
from scipy_ext._lib.protocols import Freezer, FrozenDistribution, Pointwise, Sampler
from scipy_ext._lib.scipy_compat import fold_placement, stored_by_name
from scipy_ext._lib.types import Family, Floats, Seed
from scipy_ext.stats._distributions._fitting import Fitting
from scipy_ext.stats._distributions._mirror import reflected
from scipy_ext.stats._distributions._mixture_search import MixtureLaw
from scipy_ext.stats._distributions._tails import draw
from scipy_ext.stats._distributions._zero_inflation import inflated_law
from scipy_ext.stats._laws._composite import Composite
from scipy_ext.stats._laws._derived import mirror_of
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._law import Law

_MOST_COMPONENTS = 8
_ZERO = stats.randint(0, 1)


@functools.lru_cache(128)
def _law(base: Any, count: int) -> Composite:
    """One for each, so that its programs are traced once."""
    return MixtureLaw(law_of(base), count, base.median) if count else inflated_law(law_of(base))


class _Sum(Fitting):
    """SciPy's hooks take all the parameters as shapes. `count` is 0 for zero inflation."""

    _density: str
    _random_state: Any

    if TYPE_CHECKING:  # SciPy's class gives these
        __call__: Freezer[FrozenDistribution[np.float64], FrozenDistribution[Floats]]
        rvs: Sampler[np.float64 | np.int64]
        cdf: Pointwise[np.float64]
        sf: Pointwise[np.float64]
        ppf: Pointwise[np.float64]
        isf: Pointwise[np.float64]

        def __getattr__(self, name: str) -> Any: ...

    def __new__(cls, *args: Any, **kwds: Any) -> Any:
        return object.__new__(cls)

    def __init__(self, base: Any, count: int, seed: Seed = None) -> None:
        self._base, self._count, self._law = base, count, _law(base, count)
        shapes = ", ".join(name for name in self._law.names if name not in ("loc", "scale"))
        name = (
            f"finite_mixture({base.name}, {count})" if count else f"zero_inflated({base.name})"
        )
        super().__init__(a=-math.inf, name=name, shapes=shapes, seed=seed)  # type: ignore[call-arg]
        if "loc" in self._law.names:  # they move the base, and leave the mass at 0
            fold_placement(self, self._law.names.count("scale") + 1)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"base": self._base, "count": self._count, "seed": self._random_state}

    def __reduce__(self) -> tuple[Any, ...]:
        return restore_sum, (stored_by_name(self._base), self._count, self._random_state)

    def _members(self, params: Sequence[Any]) -> Iterator[tuple[Any, Any, Sequence[Any]]]:
        """The weight, the family and the parameters of each part."""
        shares, parts = self._law.parts(params)
        if not self._count:
            yield params[0], _ZERO, ()
        for weight, part in zip(self._law.weights(*shares), parts, strict=True):
            yield weight, self._base, part

    def _each(self, method: str, params: Sequence[Any], *x: Any) -> Any:
        """Weights and values, with the parts along a first axis."""
        weights, values = zip(
            *(
                (w, getattr(d, method.replace("pdf", "pmf") if d is _ZERO else method)(*x, *p))
                for w, d, p in self._members(params)
            ),
            strict=True,
        )
        return np.split(np.array(np.broadcast_arrays(*weights, *values), float), 2)

    def _total(self, method: str, x: Any, params: Sequence[Any]) -> Any:
        weights, values = self._each(method, params, x)
        if self._law.has_atom and method.endswith("pdf"):
            values[1:] = np.where(x == 0, -math.inf if method == "logpdf" else 0.0, values[1:])
        if not method.startswith("log"):
            return (weights * values).sum(axis=0)
        with np.errstate(divide="ignore"):
            return np.logaddexp.reduce(np.log(weights) + values)

    def _cdf(self, x: Any, *params: Any) -> Any:
        return self._total("cdf", x, params)

    def _sf(self, x: Any, *params: Any) -> Any:
        return self._total("sf", x, params)

    def _logcdf(self, x: Any, *params: Any) -> Any:
        return self._log_tail("cdf", "sf", x, params)

    def _logsf(self, x: Any, *params: Any) -> Any:
        return self._log_tail("sf", "cdf", x, params)

    def _log_tail(self, own: str, other: str, x: Any, params: Sequence[Any]) -> Any:
        rest = self._total(other, x, params)
        return np.where(
            rest < 0.5, np.log1p(-np.minimum(rest, 0.5)), self._total(f"log{own}", x, params)
        )

    def _ppf(self, q: Any, *params: Any) -> Any:
        return self._quantile(q, params, "ppf", "cdf", 1.0)

    def _isf(self, q: Any, *params: Any) -> Any:
        return self._quantile(q, params, "isf", "sf", -1.0)

    def _quantile(
        self, q: Any, params: Sequence[Any], inverse: str, tail: str, sign: float
    ) -> Any:
        q, *params = np.broadcast_arrays(q, *params)

        def excess(x: Any, q: Any, *params: Any) -> Any:
            return sign * (self._total(tail, x, params) - q)

        if not (self._count or self._law.is_discrete):
            p, *own = params
            near, far = (
                getattr(self._base, inverse)((q - m) / (1.0 - p), *own) for m in (0.0, p)
            )
            return np.where(sign * near < 0.0, near, np.where(sign * far > 0.0, far, 0.0))
        ends = self._each(inverse, params, q)[1]  # it lies among the parts' own
        low, high = ends.min(axis=0), ends.max(axis=0)
        if not self._law.is_discrete:
            found = find_root(excess, (low, high), args=(q, *params))
            return np.where(
                found.success, found.x, np.where(excess(low, q, *params) >= 0, low, high)
            )
        low = low - 1.0
        while (((middle := low + (high - low) // 2) > low) & (middle < high)).any():
            is_past = (excess(middle, q, *params) >= 0.0) & (middle > low)
            low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
        return high

    def _argcheck(self, *params: Any) -> Any:
        shares = self._law.parts(params)[0]
        tests = [
            p.contains(np.asarray(v)) for p, v in zip(self._law.shapes, shares, strict=False)
        ]
        tests += [
            (w > 0) & ~np.isnan(d.support(*p)[0]) for w, d, p in self._members(params) if p
        ]
        return functools.reduce(np.logical_and, tests)

    def _get_support(self, *params: Any) -> Any:
        lows, highs = zip(*(d.support(*p) for _, d, p in self._members(params)), strict=True)
        return functools.reduce(np.minimum, lows), functools.reduce(np.maximum, highs)

    def _rvs(self, *params: Any, size: Any = None, random_state: Any = None) -> Any:
        values, u = np.zeros(size), np.asarray(random_state.random(size))
        is_open = np.ones(size, bool)
        members = list(self._members(params))
        for i, (weight, dist, own) in enumerate(members, 1):
            u = u - weight
            chosen = is_open & ((u < 0.0) | (i == len(members)))
            is_open = is_open & ~chosen
            if own and chosen.any():
                own = [
                    np.broadcast_to(p, size)[chosen] if np.size(p) > 1 else np.ravel(p)[0]
                    for p in own
                ]
                values[chosen] = draw(dist, own, chosen.sum(), random_state)
        return values

    def _stats(self, *params: Any) -> Any:
        """From the parts' central moments, which keep their digits far from 0."""
        members = list(self._members(params))
        rows = [(w, *(d.stats(*p, moments="mvsk") if p else (0.0,) * 4)) for w, d, p in members]
        flat = np.array(np.broadcast_arrays(*(entry for row in rows for entry in row)), float)
        w, m, v, s, k = np.moveaxis(flat.reshape(len(rows), 5, *flat.shape[1:]), 1, 0)
        with np.errstate(invalid="ignore", divide="ignore"):
            d, third = m - (mean := (w * m).sum(axis=0)), np.where(v == 0, 0.0, s * v**1.5)
            fourth = np.where(v == 0, 0.0, (k + 3.0) * v * v) + d * (
                4 * third + d * (6 * v + d * d)
            )
            variance, third = (
                (w * (v + d * d)).sum(axis=0),
                (w * (third + d * (3 * v + d * d))).sum(axis=0),
            )
            return (
                mean,
                variance,
                third / variance**1.5,
                (w * fourth).sum(axis=0) / variance**2 - 3.0,
            )

    def _munp(self, order: Any, *params: Any) -> Any:
        return sum(w * d.moment(int(order), *p) for w, d, p in self._members(params) if p)

    def _mean_of(
        self, func: Callable[..., Any], params: Sequence[Any], low: Any, high: Any, **kwds: Any
    ) -> Any:
        total = 0.0
        for weight, dist, own in self._members(params):
            first, last = dist.support(*own)
            ends = {"lb": max(first, low), "ub": min(last, high)}
            if weight and ends["lb"] <= ends["ub"]:
                total += weight * (
                    dist(*own).expect(func, **ends, **kwds) if own else func(0.0)
                )
        return total

    def _entropy(self, *params: Any) -> Any:
        """With a mass at 0, of the density with respect to length and that mass."""

        def surprise(x: Any) -> Any:
            return -np.nan_to_num(self._total(f"log{self._density}", x, params), neginf=0.0)

        return self._mean_of(surprise, params, -math.inf, math.inf)

    def expect(
        self,
        func: Callable[..., Any] | None = None,
        args: Sequence[Any] = (),
        loc: float = 0,
        *rest: Any,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> float:
        """Expected value of ``func(X)``, as the weighted sum of the parts'."""
        if not self._law.is_discrete:
            scale, *rest = rest or [kwds.pop("scale", 1)]  # type: ignore[assignment]
        limits: list[Any] = [*rest, *(lb, ub, conditional)[len(rest) :]]
        lb, ub, conditional = limits
        placement = (loc,) if self._law.is_discrete else (loc, scale)
        params = args if len(args) == len(self._law.names) else (*args, *placement)
        if len(args) == len(params) and placement != (0, 1)[: len(placement)]:
            raise ValueError("Give `expect` the components' own loc and scale, among `args`.")
        ends = -math.inf if lb is None else lb, math.inf if ub is None else ub
        total = self._mean_of(func or (lambda x: x), params, *ends, **kwds)
        return total / self._mean_of(np.ones_like, params, *ends) if conditional else total

    def nnlf(self, theta: Sequence[float], x: ArrayLike) -> float:
        """The negative log-likelihood of all the parameters `theta`, in the order of `fit`."""
        total = -float(np.sum(getattr(self, f"log{self._density}")(x, *theta)))
        return total if total == total else math.inf


class _ContinuousSum(_Sum, stats.rv_continuous):
    _density = "pdf"

    def _pdf(self, x: Any, *params: Any) -> Any:
        return self._total("pdf", x, params)

    def _logpdf(self, x: Any, *params: Any) -> Any:
        return self._total("logpdf", x, params)

    def _open_support_mask(self, x: Any, *params: Any) -> Any:
        """The cdf need not be 0 where the support starts."""
        low, high = self._get_support(*params)
        return (low <= x) & (x < high) & (x > -math.inf)


class _DiscreteSum(_Sum, stats.rv_discrete):
    _density = "pmf"

    def _pmf(self, k: Any, *params: Any) -> Any:
        return self._total("pmf", k, params)

    def _logpmf(self, k: Any, *params: Any) -> Any:
        return self._total("logpmf", k, params)


def restore_sum(base: Any, count: int, seed: Seed = None) -> _Sum:
    """Pickles refer to this, and give one of SciPy's families by its name."""
    base = getattr(stats, base) if isinstance(base, str) else base
    return (_DiscreteSum if law_of(base).is_discrete else _ContinuousSum)(base, count, seed)


def distribution_of(law: Law) -> Any:
    """The family of a law that is another's limit."""
    if isinstance(law, Composite):
        return restore_sum(distribution_of(law.base), 0)
    return law.published or reflected(mirror_of(law).published)


def zero_inflated(dist: Family) -> _Sum:
    """The family whose members are 0 with probability `p_zero`, and otherwise as in `dist`.

    Parameters
    ----------
    dist : rv_continuous or rv_discrete
        A family, not a frozen distribution.

    Returns
    -------
    rv_continuous or rv_discrete
        Its parameters are `p_zero`, and then those of `dist`. `loc` and `scale` do not move
        the zeros. A continuous family gains a mass at 0, and its ``pdf(0)`` is that mass, so
        that `logpdf` adds up to the log-likelihood.

    See Also
    --------
    finite_mixture, mle

    Examples
    --------
    >>> from scipy_ext import stats
    >>> rain = [0, 0, 3.1, 0, 0.4, 12.0, 0, 0, 5.5, 1.2]
    >>> stats.zero_inflated(stats.gamma).fit(rain, floc=0)
    FitParams(p_zero=0.5, a=1.006..., loc=0, scale=4.41...)
    """
    if "p_zero" in law_of(dist).names:
        raise ValueError("`dist` is zero-inflated already.")
    return restore_sum(dist, 0)


def finite_mixture(dist: Family, k: int = 2) -> _Sum:
    """The family of weighted sums of `k` members of `dist`.

    Parameters
    ----------
    dist : rv_continuous or rv_discrete
        A family, not a frozen distribution.
    k : int, optional
        The number of components, from 2 to 8.

    Returns
    -------
    rv_continuous or rv_discrete
        Its parameters are the weights ``w1`` to ``w<k-1>``, and then each component's with
        its number: ``loc1``, ``scale1``, ``loc2`` and so on. In a fit the components are in the
        order of their medians, and a name without a number stands for all of them.

    See Also
    --------
    zero_inflated, mle

    Notes
    -----
    The likelihood is unbounded where a component shrinks onto a value. A fit is the best
    ordinary maximum found from several starts, with each component on three values or more.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> x = [1.8, 2.0, 2.1, 1.7, 2.4, 4.1, 4.5, 3.9, 4.8, 4.4, 4.2, 4.9]
    >>> stats.finite_mixture(stats.norm).fit(x)
    FitParams(w1=0.416..., loc1=1.99..., scale1=0.24..., loc2=4.39..., scale2=0.33...)
    """
    if (count := as_count(k, "k", 2)) > _MOST_COMPONENTS:
        raise ValueError(f"`k` must be at most {_MOST_COMPONENTS}, not {k}.")
    if law_of(dist).components:
        raise ValueError("`dist` has components already. Raise `k`, or inflate the mixture.")
    return restore_sum(dist, count)
