"""From a distribution object to its law."""

import functools
import math
from collections.abc import Callable
from typing import Any

from scipy import stats

from scipy_ext._lib import scipy_compat
from scipy_ext.stats._laws import (
    _beta,
    _counts,
    _exponential,
    _exponential_power,
    _extreme_value,
    _gamma,
    _logistic,
    _normal,
    _power_function,
    _powered,
    _skewed_normal,
    _student,
    _summed_counts,
    _von_mises,
)
from scipy_ext.stats._laws._adapter import Adapter, BetaNegativeBinomial, Circular
from scipy_ext.stats._laws._composite import ZeroInflated
from scipy_ext.stats._laws._derived import Reflected, mirror_of
from scipy_ext.stats._model._law import Law

LAWS: dict[Any, Law] = {
    stats.bernoulli: _counts.Bernoulli(),
    stats.beta: _beta.Beta(),
    stats.betabinom: _summed_counts.BetaBinomial(),
    stats.binom: _counts.BINOMIAL,
    stats.burr: _powered.Burr3(),
    stats.burr12: _powered.Burr12(),
    stats.cauchy: _student.Cauchy(),
    stats.chi2: _gamma.ChiSquare(),
    stats.dlaplace: _summed_counts.DiscreteLaplace(),
    stats.expon: _exponential.EXPONENTIAL,
    stats.exponnorm: _skewed_normal.ExponentialNormal(),
    stats.exponweib: _powered.PoweredWeibull(),
    stats.fatiguelife: _normal.BirnbaumSaunders(),
    stats.fisk: _logistic.LogLogistic(),
    stats.gamma: _gamma.GAMMA,
    stats.genextreme: _extreme_value.ExtremeValue(),
    stats.gengamma: _gamma.GeneralizedGamma(),
    stats.genlogistic: _powered.POWERED_LOGISTIC,
    stats.gennorm: _exponential_power.ExponentialPower(),
    stats.genpareto: _exponential.GeneralizedPareto(),
    stats.geom: _counts.Geometric(),
    stats.gumbel_l: mirror_of(_extreme_value.GUMBEL),
    stats.gumbel_r: _extreme_value.GUMBEL,
    stats.halfnorm: _normal.HALF_NORMAL,
    stats.invgamma: _gamma.InverseGamma(),
    stats.invgauss: _skewed_normal.InverseGaussian(),
    stats.invweibull: _extreme_value.FRECHET,
    stats.johnsonsu: _normal.JohnsonUnbounded(),
    stats.laplace: _exponential_power.Laplace(),
    stats.levy: _normal.LEVY,
    stats.loggamma: _gamma.LOG_OF_GAMMA,
    stats.logistic: _logistic.LOGISTIC,
    stats.lognorm: _normal.LOGNORMAL,
    stats.lomax: _exponential.Lomax(),
    stats.nakagami: _gamma.Nakagami(),
    stats.nbinom: _counts.NegativeBinomial(),
    stats.norm: _normal.NORMAL,
    stats.pareto: _exponential.PARETO,
    stats.pearson3: _gamma.Pearson3(),
    stats.poisson: _counts.POISSON,
    stats.powerlaw: _power_function.POWER_FUNCTION,
    stats.rayleigh: _extreme_value.Rayleigh(),
    stats.skellam: _summed_counts.Skellam(),
    stats.skewnorm: _skewed_normal.SkewNormal(),
    stats.t: _student.Student(),
    stats.uniform: _power_function.UNIFORM,
    stats.vonmises: _von_mises.VonMises(),
    stats.weibull_max: mirror_of(_extreme_value.WEIBULL),
    stats.weibull_min: _extreme_value.WEIBULL,
}
for _dist, _law in LAWS.items():
    _law.published = _dist

# Quantiles that look like formulas, but search a cdf that is an integral.
_slow_quantiles = functools.partial(Adapter, by_quantile=False)

_ADAPTERS: dict[Any, Callable[[Any], Law]] = {
    stats.betanbinom: BetaNegativeBinomial,
    stats.ksone: _slow_quantiles,
    stats.kstwo: _slow_quantiles,
    stats.nct: _slow_quantiles,
    stats.norminvgauss: _slow_quantiles,
}


def _identity(dist: Any) -> tuple[Any, ...]:
    """A frozen or an unpickled distribution holds a copy, which must count as the same."""
    return type(dist), dist.a, dist.b, dist.shapes


_ORIGINALS = {_identity(dist): dist for dist in (*LAWS, *_ADAPTERS)}
_BY_IDENTITY = {id(dist): law for dist, law in LAWS.items()}  # a quick fit asks three times


def original_of(dist: Any) -> Any:
    """The object of SciPy's that `dist` is, or is a plain copy of, if we know that family."""
    return _ORIGINALS.get(_identity(dist)) if scipy_compat.is_scipys(dist) else None


def law_of(dist: Any) -> Law:
    """Ours bring their own law. A subclass never gets the law of SciPy's class."""
    if (law := _BY_IDENTITY.get(id(dist))) and scipy_compat.is_scipys(dist):
        return law
    if not isinstance(dist, stats.rv_continuous | stats.rv_discrete):
        hint = " Pass the family, not a frozen distribution." if hasattr(dist, "dist") else ""
        raise TypeError(f"`dist` must be an rv_continuous or rv_discrete instance.{hint}")
    if isinstance(dist, type(stats.poisson_binom)):
        raise TypeError("poisson_binom cannot be fitted: its shape is a vector.")
    original = original_of(dist)
    return LAWS.get(original) or getattr(dist, "_law", None) or _adapter(dist, original)


@functools.lru_cache(128)
def _adapter(dist: Any, original: Any) -> Law:
    is_circular = isinstance(dist, type(stats.vonmises)) and dist.a == -math.inf
    return _ADAPTERS.get(original, Circular if is_circular else Adapter)(dist)


def name_of(law: Law) -> str:
    """Of the distribution of a law that is another's limit."""
    if law.published:
        return law.published.name
    if isinstance(law, Reflected):
        return f"reflected({name_of(law.base)})"
    assert isinstance(law, ZeroInflated)
    return f"zero_inflated({name_of(law.base)})"
