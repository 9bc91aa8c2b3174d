"""Distributions with given moments, as mixtures of shifted and scaled copies of a base."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.types import Distribution, FloatArray
from scipy_ext.stats._simulation._marginal import Marginal
from scipy_ext.stats._simulation._mixture import (
    ContinuousMixture,
    DiscreteMixture,
    frozen_mixture,
)
from scipy_ext.stats._simulation._mixture_solver import Terms, solve
from scipy_ext.stats._simulation._quantile_integrals import standardized_moments


def moment_mixture(
    moments: ArrayLike | None = None,
    base: Distribution | None = None,
    *,
    mean: float | None = None,
    var: float | None = None,
    skew: float | None = None,
    kurtosis: float | None = None,
    fisher: bool = True,
    min_weight: float = 5e-5,
) -> ContinuousMixture | DiscreteMixture:
    """A distribution with exactly the given moments.

    Parameters
    ----------
    moments : array_like, optional
        The raw moments of orders 1 to k.
    base : distribution, optional
        The shape of the components; normal by default. It needs a finite moment of
        order k. If skewed, it is mixed equally with its mirror image.
    mean, var, skew, kurtosis : float, optional
        In place of `moments`, and more accurate if the mean is far from zero. The
        defaults are 0, 1, 0 and no constraint.
    fisher : bool, optional
        If true, as elsewhere in SciPy, `kurtosis` is the excess: 0 for a normal
        distribution. If false it is 3 for a normal distribution.
    min_weight : float, optional
        A solution with a rarer component than this gives way to one with more
        components. If each has one, the steadiest in samples is returned. Raise it
        for small samples; 0 always gives the fewest components.

    Returns
    -------
    frozen distribution
        It also has ``weights``, ``components`` (frozen distributions), their means ``locs``
        and standard deviations ``scales``, and ``to_frame()``. It is discrete if `base`
        is, or if no other distribution has these moments.

    Raises
    ------
    ValueError
        If no distribution has these moments. The message states the violated condition.

    Warns
    -----
    RuntimeWarning
        If the mean is so large that rounding in `moments` decides the shape.

    References
    ----------
    .. [1] E. Tiit, "Definition of mixtures with given moments", Tartu (received 1985).

    Examples
    --------
    >>> from scipy_ext import stats
    >>> dist = stats.moment_mixture([1, 2, 3.5, 7], stats.uniform())
    >>> dist.weights
    array([0.33369525, 0.66630475])
    >>> print(round(dist.moment(4), 12))
    7.0
    """
    if not 0 <= min_weight < 1:
        raise ValueError(f"`min_weight` must be at least 0 and below 1, not {min_weight}.")
    marginal = Marginal(stats.norm() if base is None else base, "`base`")
    if (moments is None) == all(value is None for value in (mean, var, skew, kurtosis)):
        raise TypeError("Give either `moments`, or some of `mean`, `var`, `skew`, `kurtosis`.")
    loc, scale = 0.0, 1.0
    if moments is not None:
        raw = _finite_vector(moments, "`moments`")
        if len(raw) == 1:
            loc, scale, raw = raw[0], marginal.std, np.array([0.0, 1.0])
    else:
        named = [mean or 0, 1 if var is None else var, skew or 0, kurtosis or 0]
        loc, var, skew, fourth = _finite_vector(named, "`mean`, `var`, `skew` and `kurtosis`")
        if not var > 0:
            raise ValueError(f"`var` must be positive, not {var}.")
        scale, raw = math.sqrt(var), np.array([0, 1, skew, fourth + 3 * fisher])
        raw = raw[:3] if kurtosis is None else raw

    marginal = marginal.at_origin()
    base_moments = standardized_moments(marginal, len(raw))
    if abs(base_moments[:3] - [1, 0, 1]).max() > 1e-13:
        marginal.correct(*base_moments[1:3])
        base_moments = standardized_moments(marginal, len(raw))
    if not np.isfinite(base_moments).all():
        raise ValueError(
            f"`base` needs a finite moment of order {len(raw)}, but its tails are too heavy."
        )
    base_moments[1::2], base_moments[[0, 2]] = 0.0, 1.0
    terms, shift, stretch = solve(np.append(1.0, raw), base_moments, min_weight)
    order = np.argsort(terms.locs, kind="stable")
    terms = Terms(*(column[order] for column in terms))
    return frozen_mixture(marginal, terms, loc + scale * shift, scale * stretch)


def _finite_vector(values: Any, subject: str) -> FloatArray:
    vector = np.atleast_1d(as_float_array(values, subject.strip("`")))
    if vector.ndim != 1 or not vector.size or not np.isfinite(vector).all():
        raise ValueError(f"{subject} must be finite numbers, one for each order.")
    return vector
