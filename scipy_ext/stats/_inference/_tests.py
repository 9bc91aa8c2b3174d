"""Likelihood ratio tests between fits, and the coefficient that corrects them."""

from __future__ import annotations

import functools
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from scipy_ext._lib.arguments import check_choice
from scipy_ext._lib.types import Data, Family
from scipy_ext.stats._inference.ratios._bartlett import NotRegularError, coefficient
from scipy_ext.stats._inference.ratios._calibration import (
    Calibration,
    LikelihoodRatioResult,
    calibrate,
)
from scipy_ext.stats._inference.results._groups import ColumnFits, is_pool_of
from scipy_ext.stats._inference.results._summary import LikelihoodResult
from scipy_ext.stats._laws._table import law_of


def lr_test(
    null: LikelihoodResult,
    alternative: LikelihoodResult | ColumnFits,
    *,
    correction: bool | str = True,
) -> LikelihoodRatioResult:
    """Likelihood ratio test of one fit against a more general fit to the same data.

    Parameters
    ----------
    null, alternative : result of `mle`
        The restricted and the general model. If `alternative` is the fits of ``by=``, and
        `null` one fit to all their rows, the test is whether the groups differ.
    correction : {True, False, "multiplicative", "additive"}, optional
        The small-sample correction. It applies when `null` is the same distribution with
        more parameters fixed. Between two distributions the plain chi-square is used, and
        it is up to you that one is a special case of the other. That law does not hold for a
        mixture against fewer components, which has no p-value, or for no zero inflation,
        which has half of it.

    Returns
    -------
    LikelihoodRatioResult
        With `statistic`, `df`, `pvalue`, `correction` and `message`.

    Examples
    --------
    >>> from scipy_ext import datasets, stats
    >>> scores = datasets.technology_transfer()
    >>> skewed = stats.mle(stats.discrete_alpha_skew_laplace, scores)
    >>> stats.lr_test(stats.mle(stats.dlaplace, scores), skewed).statistic
    45.84426...
    """
    if isinstance(alternative, ColumnFits):
        return _test_groups(null, alternative, correction)
    for name, fit in (("null", null), ("alternative", alternative)):
        if not isinstance(fit, LikelihoodResult):
            raise TypeError(f"`{name}` must be a result of `mle`.")
        fit._require_ratio()
    if type(null) is not type(alternative) or not null._has_data_of(alternative):
        raise ValueError(
            "The two fits must be to the same data, and both discrete or both continuous."
        )
    if not null._is_comparable_with(alternative):
        raise ValueError("One fit has a mass at 0, where the other has a density.")
    df, statistic = (
        alternative.nparams - null.nparams,
        2.0 * (alternative._supremum - null._supremum),
    )
    if df < 1 or statistic < -1e-6:
        raise ValueError(
            "`null` is not a special case of `alternative`: it must have fewer free parameters "
            "and no higher a likelihood. Check their order."
        )
    held = all(
        name in null.fixed and np.array_equal(null.fixed[name], value)
        for name, value in alternative.fixed.items()
    )
    if null._has_family_of(alternative) and held:
        tested = {name: v for name, v in null.fixed.items() if name not in alternative.fixed}
        return alternative._calibrate_test(tested, correction).test(statistic)
    if calibration := alternative._calibrate_against(null, df):
        return calibration.test(statistic)
    return Calibration(
        df, message="Uncorrected; it assumes that the null model is nested in the other."
    ).test(statistic)


def _test_groups(
    pooled: LikelihoodResult, groups: ColumnFits, correction: bool | str
) -> LikelihoodRatioResult:
    check_choice(correction, "correction", (True, False, "multiplicative", "additive"))
    if not isinstance(pooled, LikelihoodResult):
        raise TypeError("`null` must be one result of `mle`, for the rows of all groups.")
    if groups.errors or len(groups) < 2:
        raise ValueError(
            f"The test needs two or more groups, all fitted. {groups._complaint()}".strip()
        )
    fits = list(groups.values())
    for fit in (pooled, *fits):
        fit._require_ratio()
    if type(pooled) is not type(fits[0]) or not is_pool_of(pooled, fits):
        raise ValueError(
            "`null` must be fitted to the rows of all the groups and to no others, and be "
            "discrete if they are."
        )
    held = fits[0].fixed
    statistic = 2.0 * (sum(fit._supremum for fit in fits) - pooled._supremum)
    # A part that one group of counts lacks is still a parameter of that group.
    df = len(fits) * max(fit.nparams for fit in (pooled, *fits)) - pooled.nparams
    is_nested = pooled._has_family_of(fits[0]) and all(
        name in pooled.fixed and np.array_equal(pooled.fixed[name], value)
        for name, value in held.items()
    )
    if not is_nested or df < 1 or statistic < -1e-6:
        raise ValueError(
            "`null` is not a special case of the groups' fits: it must be the same family, "
            "hold what they hold, and have no higher a likelihood."
        )
    # Called directly, it leaves no foreign frame between a warning and the user's line.
    return calibrate_groups.dispatch(type(pooled))(pooled, groups, df, correction).test(
        statistic
    )


@functools.singledispatch
def calibrate_groups(
    pooled: Any, groups: ColumnFits, df: int, correction: bool | str
) -> Calibration:
    """The statistic is the sum of the groups' own against the truth, less the pooled fit's."""

    def excess() -> float:
        fits = list(groups.values())
        each, whole = pooled._coefficient(fits[0].free), pooled._coefficient(pooled.free)
        return each * sum(1 / fit.nobs for fit in fits) - whole / pooled.nobs

    return calibrate(df, 1.0, excess, correction)


def bartlett_coefficient(dist: Family, *params: Data, fixed: Collection[str] = ()) -> float:
    """The coefficient A in ``E[LR] = K + 2 A / n``, which corrects the likelihood ratio.

    Parameters
    ----------
    dist : rv_continuous, rv_discrete or multivariate_normal
        The distribution.
    *params : float
        Its shapes. `loc` and `scale` may follow, and have no effect. For
        `multivariate_normal`, the mean and optionally the covariance.
    fixed : collection of str, optional
        The parameters that are known; the K others are tested together. A discrete
        distribution's `loc` is always known.

    Returns
    -------
    float
        A, to 1e-4 or better, by quadrature or summation of Lawley's formula.

    Raises
    ------
    ValueError
        If the model is not regular: the support depends on a free parameter, the density
        has a kink that one moves, or the information is singular.

    References
    ----------
    .. [1] J. Vrbik, Applied Mathematics 13(6), 2022, doi:10.4236/am.2022.136031.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> round(stats.bartlett_coefficient(stats.logistic), 5)
    0.75866
    >>> round(stats.bartlett_coefficient(stats.gamma, 0.1, fixed=["loc"]), 5)
    1.3839
    """
    known = {fixed} if isinstance(fixed, str) else set(fixed)
    return coefficient_of(dist, params, known)


def check_arguments(
    names: Sequence[str], least: int, params: Sequence[Any], known: set[str]
) -> None:
    for name in known:
        check_choice(name, "fixed", tuple(names))
    if not least <= len(params) <= len(names):
        raise TypeError(f"Give the parameters in order: {', '.join(names)}.")


@functools.singledispatch
def coefficient_of(dist: Any, params: Sequence[Any], known: set[str]) -> float:
    """A multivariate family may register its own."""
    law = law_of(dist)
    check_arguments(law.names, len(law.shapes), params, known)
    values = law.checked(dict(zip(law.names, params, strict=False)), "`params`")
    full = [values.get(name, float(name == "scale")) for name in law.names]
    if not law.accepts(*law.split(full)[0]):
        raise ValueError(f"{params} are not valid parameters of {dist.name}.")
    try:
        return float(coefficient(dist, full, set(law.names) - known - set(law.held_by_default)))
    except NotRegularError as error:
        raise ValueError(
            f"The model is not regular: {error}. Name that parameter in `fixed`."
        ) from None
