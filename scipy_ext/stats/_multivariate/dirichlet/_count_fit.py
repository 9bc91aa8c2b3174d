"""``mle(dirichlet_multinomial, counts)``: from its arguments to its result."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from scipy_ext._lib.inputs import check_frequencies
from scipy_ext._lib.types import Data, FloatArray
from scipy_ext.stats._inference._mle import multivariate_fit, refuse_options
from scipy_ext.stats._inference.results._groups import Grouping
from scipy_ext.stats._model._estimate import named_parameters
from scipy_ext.stats._multivariate.dirichlet._alpha_result import check_parameters
from scipy_ext.stats._multivariate.dirichlet._count_likelihood import CountLikelihood
from scipy_ext.stats._multivariate.dirichlet._count_result import (
    DirichletMultinomialResult,
    loglik_at,
)
from scipy_ext.stats._multivariate.dirichlet._count_search import Summit, maximise
from scipy_ext.stats._multivariate.dirichlet._counts import CountTable, read_counts
from scipy_ext.stats._multivariate.dirichlet._groups import DirichletGroups, fit_groups
from scipy_ext.stats._multivariate.dirichlet._shares import MeanShares, sums_of_others

# The status, `converged`, the overdispersion and the message of each end that is not a peak.
_LIMITS = {
    "multinomial": (
        "boundary",
        False,
        0.0,
        "the counts are not overdispersed, so the likelihood rises to the multinomial limit as "
        "alpha grows. Returned a large alpha; use `limit` or `mean_shares`.",
    ),
    "pure rows": (
        "boundary",
        False,
        1.0,
        "each row has all its counts in one part, so the likelihood rises as alpha goes to 0. "
        "Returned a small alpha; use `mean_shares`.",
    ),
    "single counts": (
        "singular",
        True,
        math.nan,
        "each row has a single count, so every sum of alpha fits equally well. Returned the "
        "sum 1; use `mean_shares`.",
    ),
}
_MOST_NAMED = 5


def fit_counts(
    data: Any,
    *,
    fixed: Mapping[str, Any],
    weights: Data | None,
    nan_policy: str,
    by: Grouping | None = None,
    **options: Any,
) -> DirichletMultinomialResult | DirichletGroups:
    refuse_options(options)
    if "n" in fixed:
        raise ValueError("Each row's total is its own n, so leave `n` out of `fixed`.")
    table, used = read_counts(data, weights, nan_policy)
    check_frequencies(weights)
    fit = functools.partial(_fit_table, check_parameters(fixed, table.columns))
    return fit(table) if by is None else fit_groups(fit, table, used, by, data, nan_policy)


def _fit_table(held: dict[str, FloatArray], table: CountTable) -> DirichletMultinomialResult:
    if not table.size:
        raise stats.FitError("`data` has too few rows: none has a count.")
    likelihood = CountLikelihood(table)
    if held:
        alpha, zeros = held["alpha"], np.zeros(len(table.columns))
        shares = MeanShares(alpha / alpha.sum(), zeros, list(table.columns), table.size)
        verdict = "converged", True, 1 / (1 + float(alpha.sum())), "converged."
        loglik, nit, factors = loglik_at(likelihood, alpha), 0, (zeros, zeros)
    else:
        summit = maximise(likelihood)
        shares, verdict = _mean_shares(likelihood, summit), _verdict(likelihood, summit)
        alpha, loglik, nit = summit.precision * shares.estimate, summit.loglik, summit.nit
        factors = _cov_factors(likelihood, summit)
    status, converged, overdispersion, message = verdict
    return DirichletMultinomialResult(
        name="dirichlet_multinomial",
        params=named_parameters(("alpha",), [alpha]),
        stderr=named_parameters(("alpha",), [np.hypot(np.sqrt(factors[0]), factors[1])]),
        fixed=held,
        loglik=loglik,
        nobs=int(table.size) if table.size % 1 == 0 else table.size,
        nparams=0 if held else int(likelihood.is_found.sum()),
        converged=converged,
        status=status,
        message=message,
        nit=nit,
        cov_factors=factors,
        overdispersion=overdispersion,
        _data=table,
        _shares=shares,
    )


def _verdict(likelihood: CountLikelihood, summit: Summit) -> tuple[str, bool, float, str]:
    peak = "converged", True, 1 / (1 + summit.precision), "converged."
    status, converged, overdispersion, message = _LIMITS.get(summit.kind, peak)
    if len(absent := np.flatnonzero(~likelihood.is_found)):
        names = ", ".join(repr(likelihood.table.columns[k]) for k in absent[:_MOST_NAMED])
        more = f" and {len(absent) - _MOST_NAMED} more" if len(absent) > _MOST_NAMED else ""
        status = "boundary" if status == "converged" else status
        message += f" Alpha is 0 for the parts with no counts: {names}{more}."
    return status, converged, overdispersion, message


def _cov_factors(likelihood: CountLikelihood, summit: Summit) -> tuple[FloatArray, FloatArray]:
    """The inverse of the observed information of alpha is a diagonal plus one outer product."""
    diagonal, vector = np.full((2, len(likelihood.is_found)), math.nan)
    if summit.kind == "peak":
        compliance, found = summit.point.compliance, likelihood.is_found
        total = compliance.sum()
        coupling = max(1 / (summit.point.curvature * total) - 1, 0.0) / total
        diagonal[found] = summit.precision**2 * compliance
        vector[found] = summit.precision * compliance * math.sqrt(coupling)
    return diagonal, vector


def _mean_shares(likelihood: CountLikelihood, summit: Summit) -> MeanShares:
    point, table = summit.point, likelihood.table
    variances = point.compliance * sums_of_others(point.compliance) / point.compliance.sum()
    if summit.kind == "peak":
        variances += point.drift**2 / point.curvature
    estimate, stderr = map(likelihood.spread_out, (point.shares, np.sqrt(variances)))
    stderr[~likelihood.is_found] = math.nan
    return MeanShares(estimate, stderr, list(table.columns), table.size, point.effective_count)


multivariate_fit.register(type(stats.dirichlet_multinomial), lambda scipys: fit_counts)
