"""Frozen mixtures of shifted and scaled copies of a symmetrised base."""

import math
from typing import Any

import numpy as np
from scipy import special, stats
from scipy.optimize.elementwise import find_root

from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.scipy_compat import rv_continuous_frozen, rv_discrete_frozen
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._simulation._marginal import Marginal
from scipy_ext.stats._simulation._mixture_solver import Terms
from scipy_ext.stats._simulation._quantile_integrals import standardized_moments


def frozen_mixture(
    base: Marginal, terms: Terms, loc: float, scale: float
) -> "ContinuousMixture | DiscreteMixture":
    """The distribution of ``loc + scale * Z``, where Z has the `terms`."""
    frozen: ContinuousMixture | DiscreteMixture
    if terms.scales.any() and not base.is_discrete:
        frozen = ContinuousMixture(_mixture_gen(base, terms), loc=loc, scale=scale)
    else:
        atoms, masses, _ = (
            base.atoms(16) if terms.scales.any() else (np.zeros(1), np.ones(1), 0)
        )
        values = terms.locs[:, None] + np.outer(terms.scales, np.append(atoms, -atoms))
        values = (loc + scale * values).ravel()
        masses = np.outer(terms.weights, np.tile(masses / 2, 2)).ravel()
        order = np.argsort(values)
        values, masses = values[order], masses[order]
        # An atom of a symmetric base and its mirror image may differ by rounding.
        starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > 1e-14 * scale)
        law = values[starts], np.add.reduceat(masses, starts)
        frozen = DiscreteMixture(stats.rv_discrete(name="moment_mixture", values=law))
    frozen.weights, frozen.scales = terms.weights.copy(), scale * terms.scales
    frozen.locs, frozen._base = loc + scale * terms.locs, base
    return frozen


class _Readable(Result):
    weights: FloatArray
    locs: FloatArray
    scales: FloatArray
    _base: Marginal

    @property
    def components(self) -> "list[ContinuousMixture | DiscreteMixture]":
        """The mixed distributions, frozen, in the order of `weights`."""
        one = np.ones(1)
        return [
            frozen_mixture(self._base, Terms(one, 0 * one, (scale > 0) * one), loc, scale or 1)
            for loc, scale in zip(self.locs, self.scales, strict=True)
        ]

    def _heading(self) -> str:
        return "Mixture with given moments"

    def _table(self) -> Table:
        return Table({"weight": self.weights, "loc": self.locs, "scale": self.scales})


class ContinuousMixture(_Readable, rv_continuous_frozen):
    """A result of `moment_mixture`."""


class DiscreteMixture(_Readable, rv_discrete_frozen):
    """A result of `moment_mixture`."""


class _mixture_gen(stats.rv_continuous):
    """A mixture with mean 0 and variance 1."""

    def __init__(self, base: Marginal, terms: Terms, **options: Any) -> None:
        self.base, self.terms = base, terms
        tails = np.array([0, 1e-6, 1e-3, 0.03, 0.2, 0.35, 0.5])
        lower, upper = base.mean - base.ppf(tails), base.isf(tails) - base.mean
        signs = [1] if np.allclose(lower, upper, rtol=1e-13, atol=1e-14 * base.std) else [1, -1]
        # Each piece is offset + slope * base.
        self._weights = np.tile(terms.weights / len(signs), len(signs))
        self._slopes = np.outer(signs, terms.scales / base.std).ravel()
        self._offsets = np.tile(terms.locs, len(signs)) - self._slopes * base.mean
        ends = self._offsets + np.outer(base.given.support(), self._slopes)
        defaults = {"a": ends.min(), "b": ends.max(), "name": "moment_mixture"}
        super().__init__(**(defaults | options))

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {**super()._updated_ctor_param(), "base": self.base, "terms": self.terms}

    def _pieces(self, x: Any, rising: Any, falling: Any) -> FloatArray:
        """A function of the base for each piece, chosen by the sign of its slope."""
        points = (np.asarray(x)[..., None] - self._offsets) / self._slopes
        count = len(self.terms.weights)
        return np.concatenate([rising(points[..., :count]), falling(points[..., count:])], -1)

    def _pdf(self, x: Any) -> Any:
        pdf = self.base.given.pdf
        return self._pieces(x, pdf, pdf) @ (self._weights / abs(self._slopes))

    def _logpdf(self, x: Any) -> Any:
        logs = self._pieces(x, self.base.given.logpdf, self.base.given.logpdf)
        return special.logsumexp(logs + np.log(self._weights / abs(self._slopes)), axis=-1)

    def _cdf(self, x: Any) -> Any:
        return np.minimum(self._pieces(x, self.base.given.cdf, self.base.sf) @ self._weights, 1)

    def _sf(self, x: Any) -> Any:
        return np.minimum(self._pieces(x, self.base.sf, self.base.given.cdf) @ self._weights, 1)

    def _logcdf(self, x: Any) -> Any:
        return self._log_tail(
            self._pieces(x, self.base.given.logcdf, self.base.logsf), self._sf(x)
        )

    def _logsf(self, x: Any) -> Any:
        return self._log_tail(
            self._pieces(x, self.base.logsf, self.base.given.logcdf), self._cdf(x)
        )

    def _log_tail(self, logs: FloatArray, other_tail: FloatArray) -> Any:
        direct = special.logsumexp(logs + np.log(self._weights), axis=-1)
        return np.where(other_tail < 0.5, special.log1p(-other_tail), direct)

    def _ppf(self, q: Any) -> Any:
        return self._quantile(np.minimum(q, 1 - q), np.asarray(q) > 0.5)

    def _isf(self, q: Any) -> Any:
        return self._quantile(np.minimum(q, 1 - q), np.asarray(q) < 0.5)

    def _quantile(self, tail: Any, is_upper: Any) -> FloatArray:
        tail, result = np.asarray(tail), np.empty(np.shape(tail))
        for sign, chosen, function in ((1, ~is_upper, self._cdf), (-1, is_upper, self._sf)):
            if not (q := tail[chosen]).size:
                continue
            # The quantile lies among those of the pieces.
            ends = np.where(
                sign * self._slopes > 0, self.base.ppf(q)[:, None], self.base.isf(q)[:, None]
            )
            ends = self._offsets + self._slopes * ends
            margin = 1e-6 * (1 + abs(ends).max(axis=1))
            result[chosen] = find_root(
                lambda x, q, function=function: function(x) / q - 1,
                (ends.min(axis=1) - margin, ends.max(axis=1) + margin),
                args=(q,),
                tolerances={"xatol": 1e-17},
            ).x
        return np.clip(result, self.a, self.b)

    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        piece = random_state.choice(len(self._weights), size, p=self._weights)
        draws = self.base.given.rvs(size=size, random_state=random_state)
        return self._offsets[piece] + self._slopes[piece] * draws

    def _stats(self) -> tuple[float, float, None, None]:
        return 0.0, 1.0, None, None

    def _munp(self, n: Any) -> float:
        base = standardized_moments(self.base, int(n))
        if not np.isfinite(base).all():
            return math.nan if n % 2 else math.inf
        return float(self.terms.moment_parts(base, int(n)).sum())
