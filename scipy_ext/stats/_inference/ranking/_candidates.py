"""The families that `compare_fits` tries: those that suit the data, or a user's."""

import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from scipy_ext.stats import _distributions
from scipy_ext.stats._distributions import finite_mixture, zero_inflated
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._estimate import NoEstimateError
from scipy_ext.stats._model._sample import Sample
from scipy_ext.stats._solve._request import Model, read_model

_COUNTS = """poisson nbinom discrete_weibull exp_geom exp_discrete_rayleigh exp_discrete_weibull
    discrete_gamma discrete_lindley weighted_geom generalized_geom discrete_norm"""
_INTEGERS = """dlaplace skellam discrete_norm discrete_skew_laplace alt_discrete_skew_laplace
    discrete_alpha_skew_laplace"""
_REALS = "norm logistic laplace t skewnorm gumbel_r gumbel_l"
_FLAT_TOPPED = "gennorm fermi_dirac bose_einstein"
_POSITIVE = "expon gamma weibull_min lognorm invgauss fisk"
_HEAVY_TAILED = "lomax burr12"
# A tail is heavy if the largest of so many values would lie this many times further beyond the
# upper quartile than an exponential's does.
_HEAVY = 1.5
# From this mean on, whole numbers may be rounded measurements.
_LEAST_MEASUREMENT = 10
_ZERO: dict[str, float] = {"loc": 0}
_LEAST_FOR_MIXTURES = 30
_inflated, _mixture = functools.cache(zero_inflated), functools.cache(finite_mixture)


class Choice(NamedTuple):
    candidates: object  # in any form that `read_candidates` takes
    left_out: dict[str, str]
    hint: str = ""
    step: int = 0  # that whole numbers may have been rounded to


def _named(
    names: str, fixed: dict[str, float] | None = None
) -> list[tuple[Any, dict[str, float]]]:
    return [(_find(name), fixed or {}) for name in names.split()]


def default_candidates(sample: Sample) -> Choice:
    return (
        _for_reals(sample)
        if sample.is_censored or (sample.values % 1).any()
        else _for_integers(sample)
    )


def _for_integers(sample: Sample) -> Choice:
    values, hint = sample.values, ""
    step = (
        int(np.gcd.reduce(np.diff(values).astype(np.int64)))
        if values[-1] - values[0] < 2**62
        else 1
    )
    if (
        step > 1
        or values[0] >= _LEAST_MEASUREMENT
        or (values[0] < 0 and sample.deviation(sample.mean()) > 10)
    ):
        hint = (
            "Whole numbers are taken as counts. If these are rounded measurements, pass "
            f"`Observations(data, resolution={step})`."
        )
    if values[0] < 0:
        return Choice(
            _named(_INTEGERS),
            dict.fromkeys(_COUNTS.split()[:-1], "some values are negative"),
            hint,
            step,
        )
    found = (
        _named(_COUNTS)
        + _named("geom", {"loc": -1})
        + _named("discrete_exponweib" * int(values[-1] > 100))
    )
    if values[0] <= 1 and _has_heavy_tail(sample):  # a power law starts at its mode
        found += _named("zipf", {"loc": values[0] - 1})
    inflated = [(_inflated(dist), fixed) for dist, fixed in _named("poisson nbinom")]
    if values[0] == 0:
        return Choice(found + inflated, {}, hint, step)
    return Choice(found, {dist.name: "there are no zeros" for dist, _ in inflated}, hint, step)


def _has_heavy_tail(sample: Sample) -> bool:
    places = np.searchsorted(np.cumsum(sample.shares), [0.5, 0.75])
    median, quartile = sample.values[places]
    # An exponential's tail halves in each such stride.
    halvings = math.log2(max(sample.size / 4.0, 2.0))
    return bool(sample.values[-1] - quartile > _HEAVY * halvings * (quartile - median))


def _for_reals(sample: Sample) -> Choice:
    (least, greatest), left_out = sample.extremes, dict[str, str]()
    is_zero = sample.exact_values == 0.0
    zeros = (
        sample.size * float(sample.blocks[0].shares[is_zero].sum()) if is_zero.any() else 0.0
    )
    has_atom = zeros > 0 and (least == 0.0 or zeros >= max(3.0, 0.05 * sample.size))
    is_positive = least > 0.0 or (least == 0.0 and has_atom)
    reals, positive = _named(_REALS), _named(_POSITIVE, _ZERO)
    mixtures: list[Any] = [(_mixture(stats.norm), {})]
    if is_positive:
        mixtures.append((_mixture(stats.lognorm), _ZERO))
    if is_positive and _has_heavy_tail(sample):
        positive += _named(_HEAVY_TAILED, _ZERO)
    if sample.mean() > sample.median() and sample.size >= _LEAST_FOR_MIXTURES:
        reals += _named("genextreme")
    if is_positive and greatest < 1.0:
        positive += _named("beta", {"loc": 0, "scale": 1})

    def unless(is_left_out: bool, group: list[Any], reason: str) -> list[Any]:
        left_out.update({dist.name: reason for dist, _ in group if is_left_out})
        return [] if is_left_out else group

    few = f"there are fewer than {_LEAST_FOR_MIXTURES} values"
    rest = unless(not is_positive, positive, "some values are not positive")
    rest += unless(sample.size - zeros * has_atom < _LEAST_FOR_MIXTURES, mixtures, few)
    if has_atom and len(sample.values) == 2:
        raise NoEstimateError(
            f"{sample.subject} is constant apart from its zeros: every other value is "
            f"{sample.values.sum():g}. That cannot tell one family from another."
        )
    if has_atom:
        reason = "a density at 0 cannot be ranked against the mass that the zeros call for"
        unless(True, reals + _named(_FLAT_TOPPED), reason)
        chosen = reals[: 2 if is_positive else 4] + rest
        return Choice([(_inflated(dist), fixed) for dist, fixed in chosen], left_out)
    slow = "their search is slow on censored or truncated data, so name them to try them"
    return Choice(
        reals + unless(not sample.is_exact, _named(_FLAT_TOPPED), slow) + rest, left_out
    )


def for_rounded(sample: Sample) -> list[Any]:
    """The continuous families that whole numbers are checked against."""
    mixtures: list[Any] = [(_mixture(stats.norm), {})] * (sample.size >= _LEAST_FOR_MIXTURES)
    positive = _named("lognorm weibull_min", _ZERO) * bool(sample.values[0] > 0)
    return _named("norm logistic gumbel_r gumbel_l") + positive + mixtures


def _find(name: str) -> Any:
    dist = getattr(_distributions if name in _distributions.__all__ else stats, name, None)
    if dist is None:
        raise ValueError(f"`candidates` names the unknown distribution {name!r}.")
    return dist


def read_candidates(candidates: Any, sample: Sample) -> dict[str, Model]:
    if isinstance(candidates, str) or not isinstance(candidates, Iterable):
        candidates = [candidates]
    pairs = (
        candidates.items()
        if isinstance(candidates, Mapping)
        else ((None, c) for c in candidates)
    )
    labelled = {}
    for label, candidate in pairs:
        dist, fixed = candidate if isinstance(candidate, tuple | list) else (candidate, {})
        model = read_model(_find(dist) if isinstance(dist, str) else dist, fixed)
        label = model.dist.name if label is None else str(label)
        while label in labelled:
            label += "'"
        labelled[label] = model
    laws = [law_of(model.dist) for model in labelled.values()]
    if len({law.is_discrete for law in laws}) != 1:
        raise ValueError(
            "`candidates` must be one or more distributions, all continuous or all discrete: "
            "a density cannot be ranked against a probability mass."
        )
    if len({law.has_atom for law in laws}) > 1 and 0.0 in sample.exact_values:
        raise ValueError(
            "The data hold zeros, so all `candidates` must be zero-inflated, or none: a "
            "density at 0 cannot be ranked against a probability mass."
        )
    return labelled
