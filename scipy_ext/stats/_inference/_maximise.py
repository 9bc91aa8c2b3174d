"""The one entry to every maximum likelihood search."""

from collections.abc import Sequence

import numpy as np

from scipy_ext._lib.quiet import quietly
from scipy_ext.stats._fit_result import Estimate
from scipy_ext.stats._inference._counts import fit_counts
from scipy_ext.stats._inference._integer_search import integer_search
from scipy_ext.stats._inference._likelihood import Likelihood
from scipy_ext.stats._inference._search import search
from scipy_ext.stats._univariate._fit_request import FitRequest, check_integers


def maximise(
    likelihood: Likelihood, fixed: dict[str, float], near: Sequence[float] | None = None
) -> Estimate:
    """Fit the parameters not in `fixed`. `near` may speed it up: the optimum of a like fit."""
    model, sample = likelihood.model, likelihood.sample
    if len(fixed) == len(model.names):
        return Estimate(tuple(fixed[name] for name in model.names))
    if model.is_ours and (likelihood.censored is None or near is None):
        return model.dist._estimate(
            FitRequest(sample, fixed, {}, "mle", None, likelihood.censored)
        )
    if model.is_discrete:
        check_integers(sample, fixed["loc"])
    with quietly(), np.errstate(all="ignore"):
        if model.is_discrete and (estimate := fit_counts(likelihood, fixed)):
            return estimate
        if whole := [s for s in model.shapes if s.integrality and s.name not in fixed]:
            return integer_search(likelihood, fixed, whole)
        return search(likelihood, fixed, near)
