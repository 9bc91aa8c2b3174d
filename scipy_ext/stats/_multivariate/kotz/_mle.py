"""The standard errors of a Kotz fit, and the result that holds them."""

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._estimate import named_parameters
from scipy_ext.stats._multivariate._elliptical import radii
from scipy_ext.stats._multivariate._sample import WeightedRows, shape_from_factor
from scipy_ext.stats._multivariate.kotz._fit import Medians, fit_common_shape
from scipy_ext.stats._multivariate.kotz._law import KotzLaw
from scipy_ext.stats._multivariate.kotz._result import NAMES, FrozenKotz, KotzResult
from scipy_ext.stats._multivariate.kotz._search import fit_kotz
from scipy_ext.stats._multivariate.kotz._ties import warn_of_ties

Freeze = Callable[[FloatArray, FloatArray], FrozenKotz]

# A sandwich needs about this many rows a column, counted by Kish's rule from their weights.
_FEW = 10


def scaled_shape(factor: FloatArray, law: KotzLaw, rate: float) -> FloatArray:
    """The shape for the law's own r, from the factor of that for another `rate`."""
    with np.errstate(over="ignore", invalid="ignore"):
        return shape_from_factor(factor * np.float64(law.r / rate) ** (0.5 / law.s))


def median_result(sample: WeightedRows, law: KotzLaw, freeze: Freeze) -> KotzResult:
    medians = fit_common_shape([sample]).with_ties([sample])
    loc, factor, size = medians.locations[0], medians.factors[0], medians.sizes[0]
    warn_of_ties(medians.tied, "the standard errors")
    notes = ["converged"]
    if medians.tied:
        notes.append("there are many ties, so the standard errors cannot be trusted")
    elif law.dim > 1 and (sample.values == loc).all(axis=1).any():
        notes.append("the median is one of the rows, which its sandwich leaves out")
    variances = _elliptical_variances(radii(sample.values, loc, factor), sample, law)
    loglik = size * law._replace(r=1.0).log_constant - medians.objective
    frozen = freeze(loc, scaled_shape(factor, law, 1.0))
    return _result(sample, frozen, medians, variances, loglik, notes)


def general_result(sample: WeightedRows, law: KotzLaw, freeze: Freeze) -> KotzResult:
    loc, factor, status, doubt = fit_kotz(sample, law)
    frozen, size = freeze(loc, scaled_shape(factor, law, law.order)), sample.weights.sum()
    law = law._replace(r=law.order)  # that of `factor`
    distances, model = radii(sample.values, loc, factor), law.location_variance()
    variances, notes = law.shape_variances(), ["converged", doubt]
    loglik = (
        sample.weights @ law.log_density(distances) - size * np.log(factor.diagonal()).sum()
    )
    sandwich = model * np.eye(law.dim) / size
    if status == "unbounded":
        variances, notes = (math.nan, math.nan), [doubt, "there are no standard errors"]
        sandwich, model = sandwich * math.nan, math.nan
    elif law.N == 1 and law.s >= 1:
        variances = _elliptical_variances(distances, sample, law)
        y = linalg.solve_triangular(factor, (sample.values - loc).T, lower=True)
        sandwich = _power_sandwich(y, distances, sample.weights, law.s)
        pulls = distances ** (2 * law.s - 2)
        if law.s > 1 and (sample.weights @ pulls) ** 2 < _FEW * law.dim * (
            sample.weights @ pulls**2
        ):
            notes.append("the standard errors rest on a few far rows, and cannot be trusted")
    elif math.isnan(model):
        notes.append("loc has no standard error, since its information is infinite")
    else:
        # A sandwich's bread would rest on the few rows nearest to the location.
        notes.append("the standard errors assume this distribution")
    medians = Medians(loc[None], factor[None], sandwich[None], size[None], math.nan, (), model)
    return _result(sample, frozen, medians, variances, loglik, notes, status == "converged")


def _power_sandwich(
    y: FloatArray, distances: FloatArray, weights: FloatArray, s: float
) -> FloatArray:
    """The covariance of the location that minimises the sum of ``distances**(2 * s)``."""
    directions, pulls = y / distances.clip(1e-300), distances ** (2 * s - 2)
    bends = (2 * s - 2) * (directions * weights * pulls) @ directions.T
    bread = np.linalg.inv(weights @ pulls * np.eye(len(y)) + bends)
    return bread @ (y * weights * pulls**2) @ y.T @ bread


def _elliptical_variances(
    distances: FloatArray, sample: WeightedRows, law: KotzLaw
) -> tuple[float, float]:
    """Tyler's (1982) coefficients for an M-estimate of scatter, for N = 1 and any radius."""
    p, s, powers = law.dim, law.s, distances ** (2 * law.s)
    shares = sample.weights / sample.weights.sum()
    second = float(shares @ (powers / (shares @ powers)) ** 2)
    of_pairs = second * p * (p + 2) / (p + 2 * s) ** 2
    return of_pairs, (second - 1) / s**2 - 2 * of_pairs / p


def _shape_stderr(
    shape: FloatArray, of_pairs: float, of_scale: float, size: float
) -> FloatArray:
    """If ``size * var(S[i, j]) = of_pairs * (Sii * Sjj + Sij**2) + of_scale * Sij**2``."""
    scales = np.sqrt(np.diag(shape))
    squares = (shape / scales / scales[:, None]) ** 2
    variances = np.maximum(of_pairs * (1 + squares) + of_scale * squares, 0.0) / size
    return np.sqrt(variances) * scales * scales[:, None]


def _result(
    sample: WeightedRows,
    frozen: FrozenKotz,
    medians: Medians,
    variances: tuple[float, float],
    loglik: float,
    notes: list[str],
    converged: bool = True,
) -> KotzResult:
    factor, size = medians.factors[0], float(medians.sizes[0])
    cov = factor @ medians.sandwiches[0] @ factor.T
    errors = np.sqrt(np.diag(cov)), _shape_stderr(frozen.shape, *variances, size)
    return KotzResult(
        named_parameters(NAMES, (frozen.loc.copy(), frozen.shape.copy())),
        named_parameters(NAMES, errors),
        cov / 2 + cov.T / 2,
        float(loglik),
        int(size) if size % 1 == 0 else size,
        converged,
        "; ".join(filter(None, notes)) + ".",
        sample.columns,
        frozen,
        medians,
        sample,
    )
