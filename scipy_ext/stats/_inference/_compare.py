"""Ranking candidate distributions on one sample."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import stats

from scipy_ext._lib.arguments import as_count, check_choice
from scipy_ext._lib.containers import collected
from scipy_ext._lib.inputs import check_frequencies
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.workers import map_tasks
from scipy_ext.stats import _distributions
from scipy_ext.stats._inference._groups import try_fit
from scipy_ext.stats._inference._result import MLEResult
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._observations import Observations, as_observations
from scipy_ext.stats._model._sample import Sample, reduce
from scipy_ext.stats._solve._request import Model, read_model

_COUNTS = """poisson nbinom discrete_weibull exp_geom exp_discrete_rayleigh exp_discrete_weibull
    discrete_gamma discrete_lindley weighted_geom generalized_geom discrete_norm"""
_INTEGERS = """dlaplace skellam discrete_norm discrete_skew_laplace alt_discrete_skew_laplace
    discrete_alpha_skew_laplace"""
_REALS = """norm logistic laplace t skewnorm gumbel_r gumbel_l fermi_dirac bose_einstein
    skewnorm_cauchy ext_skewnorm_cauchy alpha_skew_laplace"""
_POSITIVE = "expon gamma weibull_min lognorm invgauss fisk"


class Comparison(Result, list[MLEResult]):
    """A list of fits, best first. `errors` has the reason for each candidate that failed."""

    criterion: str
    errors: dict[str, str]

    def plot(self, ax: Any = None, *, count: int = 4, kind: str = "density") -> Any:
        """Draw the best `count` fits against the data, as `MLEResult.plot` does."""
        from scipy_ext.plot._diagnostics import plot_fits

        if not self:
            raise ValueError("There is nothing to draw, since no candidate was fitted.")
        key = self.criterion
        fits = {
            f"{fit.name} ({key.upper()} {getattr(fit, key):.1f})": fit
            for fit in self[: as_count(count, "count")]
        }
        return plot_fits(fits, kind, ax, None, 1.0)

    def _heading(self) -> str:
        return f"Candidates by {self.criterion.upper()}, best first"

    def _table(self) -> Table:
        missing = [math.nan] * len(self.errors)
        columns = {
            name: [getattr(fit, name) for fit in self] + missing
            for name in ("nparams", "loglik", self.criterion, "ks")
        }
        columns["status"] = [fit.status for fit in self] + [
            f"failed: {why}" for why in self.errors.values()
        ]
        columns["estimates"] = [
            ", ".join(f"{name}={getattr(fit.params, name):.5g}" for name in fit.free)
            for fit in self
        ] + [""] * len(self.errors)
        return Table(columns, [fit.name for fit in self] + list(self.errors))


def compare_fits(
    data: Any,
    candidates: Any = None,
    criterion: str = "aic",
    *,
    weights: Any = None,
    nan_policy: str = "raise",
    workers: Any = 1,
    progress: bool = False,
) -> Comparison:
    """Fit several distributions to one sample, and rank them.

    Parameters
    ----------
    data : array_like, Observations or CensoredData
        One column of observations.
    candidates : sequence or dict, optional
        Distributions, their names, or ``(dist, fixed)`` pairs; a dict labels them. All must
        be continuous, or all discrete. By default they follow from the data: counts,
        integers of either sign, positive numbers (these add the usual lifetime families,
        with loc 0) or real numbers.
    criterion : {"aic", "aicc", "bic"}, optional
        What to rank by.
    weights, nan_policy, workers, progress
        As in `mle`; `workers` shares out the candidates.

    Returns
    -------
    list of MLEResult
        Best first, each with `name` and the Kolmogorov-Smirnov distance `ks`. A fit whose
        likelihood is unbounded comes last. The list prints as a table, has ``to_frame()``
        and ``plot()``, and holds in ``.errors`` the candidates that failed, with reasons.

    Examples
    --------
    >>> from scipy_ext import datasets, stats
    >>> best = stats.compare_fits(datasets.technology_transfer())[0]
    >>> best.name, round(best.aic, 3), round(best.ks, 4)
    ('discrete_alpha_skew_laplace', 736.262, 0.0571)
    """
    check_choice(criterion, "criterion", ("aic", "aicc", "bic"))
    is_one = isinstance(data := collected(data), Observations | stats.CensoredData)
    if not is_one and len(shape := np.shape(data)) > 1 and math.prod(shape[1:]) > 1:
        raise ValueError("`data` must be one column. Use `DataFrame.apply` for several.")
    observations = as_observations(data, weights, nan_policy)
    check_frequencies(observations.weights)
    sample = reduce(observations, None, 2)
    sample.refuse_constant()
    labelled = _read_candidates(
        _default_candidates(sample) if candidates is None else candidates
    )
    task = functools.partial(try_fit, observations=observations)
    outcomes = dict(
        zip(labelled, map_tasks(task, list(labelled.values()), workers, progress), strict=True)
    )
    fits = [
        dataclasses.replace(fit, name=label)
        for label, fit in outcomes.items()
        if not isinstance(fit, str)
    ]
    ranked = Comparison(
        sorted(fits, key=lambda fit: (fit.status == "unbounded", getattr(fit, criterion)))
    )
    ranked.criterion = criterion
    ranked.errors = {label: why for label, why in outcomes.items() if isinstance(why, str)}
    return ranked


def _default_candidates(sample: Sample) -> list[Any]:
    values = sample.values
    if sample.is_censored or (values % 1).any():
        return _REALS.split() + [
            (name, {"loc": 0}) for name in _POSITIVE.split() if sample.extremes[0] > 0
        ]
    if values[0] < 0:
        return [*_INTEGERS.split()]
    return [
        *_COUNTS.split(),
        ("geom", {"loc": -1}),
        *(["discrete_exponweib"] if values[-1] > 100 else []),
    ]


def _read_candidates(candidates: Any) -> dict[str, Model]:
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
        if isinstance(dist, str):
            if not hasattr(
                home := _distributions if dist in _distributions.__all__ else stats, dist
            ):
                raise ValueError(f"`candidates` names the unknown distribution {dist!r}.")
            dist = getattr(home, dist)
        model = read_model(dist, fixed)
        label = dist.name if label is None else str(label)
        while label in labelled:
            label += "'"
        labelled[label] = model
    if len({law_of(model.dist).is_discrete for model in labelled.values()}) != 1:
        raise ValueError(
            "`candidates` must be one or more distributions, all continuous or all discrete: "
            "a density cannot be ranked against a probability mass."
        )
    return labelled
