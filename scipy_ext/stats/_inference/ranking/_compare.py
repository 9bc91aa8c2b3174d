"""Ranking candidate distributions on one sample."""

from __future__ import annotations

import dataclasses
import functools
import math
import operator
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Literal, overload

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from scipy_ext._lib.arguments import as_count, check_choice
from scipy_ext._lib.caller import warn_caller
from scipy_ext._lib.containers import collected
from scipy_ext._lib.inputs import check_frequencies
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import Data, Family, FloatArray, Workers
from scipy_ext._lib.workers import map_tasks
from scipy_ext.stats._inference.ranking._candidates import (
    Choice,
    default_candidates,
    for_rounded,
    read_candidates,
)
from scipy_ext.stats._inference.results._groups import try_fit
from scipy_ext.stats._inference.results._single import MLEResult, OnePanel, Panels
from scipy_ext.stats._laws._composite import Composite, Mixture
from scipy_ext.stats._model._estimate import FitWarning, NoEstimateError
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._likelihood import log_density
from scipy_ext.stats._model._observations import Observations, as_observations
from scipy_ext.stats._model._sample import Sample, reduce
from scipy_ext.stats._solve._maximise import suppress_scipy_warnings
from scipy_ext.stats._solve._request import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DIGITS = 5
# A criterion that is better by this leaves the other model no support.
_CLEAR_LEAD = 10.0
# Fewer distinct whole numbers are a rating or a small count, and no rounded measurement.
_LEAST_CELLS = 8
# A component is a chance cluster if it has under this weight, and peaks this many times as high
# as any other; or if it has under this many values, and peaks that many times as high.
_LIGHT, _TALL, _FEW, _HIGH = 0.1, 10.0, 12.0, 2.0


class Comparison(Result, list[MLEResult]):
    """A list of fits, best first.

    Attributes
    ----------
    criterion : str
        What they are ranked by.
    set_back, errors, left_out : dict
        By name, why a fit stands behind the ordinary ones, why a candidate failed, and why a
        default candidate was not tried.
    hint : str
        Another way to read the data, if one suggests itself.
    """

    criterion: str
    errors: dict[str, str]
    set_back: Mapping[str, str] = MappingProxyType({})
    left_out: Mapping[str, str] = MappingProxyType({})
    hint = ""

    @overload
    def plot(self, ax: Axes | None = None, *, kind: OnePanel = ..., count: int = 4) -> Axes: ...
    @overload
    def plot(
        self, ax: Panels = None, *, kind: Literal["diagnostics"], count: int = 4
    ) -> NDArray[np.object_]: ...
    @overload
    def plot(
        self, ax: Panels = None, *, kind: str, count: int = 4
    ) -> Axes | NDArray[np.object_]: ...
    def plot(
        self, ax: Panels = None, *, count: int = 4, kind: str = "density"
    ) -> Axes | NDArray[np.object_]:
        """Draw the best `count` fits against the data, as `MLEResult.plot` does."""
        from scipy_ext.plot._diagnostics import plot_fits

        if not self:
            raise ValueError("There is nothing to draw, since no candidate was fitted.")
        key = self.criterion
        fits = {
            f"{fit.name} ({key.upper()} {getattr(fit, key):.1f})": fit._fitted
            for fit in self[: as_count(count, "count")]
        }
        return plot_fits(fits, kind, ax, None, 1.0, None)

    def _heading(self) -> str:
        return f"Candidates by {self.criterion.upper()}, best first"

    def _sections(self) -> list[str | Table]:
        names = defaultdict(list)
        for name, reason in self.left_out.items():
            names[reason].append(name)
        notes = [f"Left out {', '.join(own)}: {reason}." for reason, own in names.items()]
        return [self._heading(), self._table(), *notes, self.hint]

    def _table(self) -> Table:
        missing = [math.nan] * len(self.errors)
        columns = {
            name: [getattr(fit, name) for fit in self] + missing
            for name in ("nparams", "loglik", self.criterion)
        }
        columns["delta"] = [
            value - columns[self.criterion][0] for value in columns[self.criterion]
        ]
        columns["ks"] = [fit.ks for fit in self] + missing
        columns["status"] = [fit.status for fit in self] + [
            f"failed: {why}" for why in self.errors.values()
        ]
        if self.set_back:
            columns["set_back"] = [self.set_back.get(fit.name, "") for fit in self] + [
                ""
            ] * len(missing)
        columns["estimates"] = [_estimates(fit) for fit in self] + [""] * len(self.errors)
        return Table(columns, [fit.name for fit in self] + list(self.errors))


def compare_fits(
    data: Data | Observations | stats.CensoredData,
    candidates: Family | Iterable[object] | None = None,
    criterion: str = "aic",
    *,
    weights: Data | None = None,
    nan_policy: str = "raise",
    workers: Workers = 1,
    progress: bool = False,
) -> Comparison:
    """Fit several distributions to one sample, and rank them.

    Parameters
    ----------
    data : array_like, Observations or CensoredData
        One column of observations.
    candidates : sequence or dict, optional
        Distributions, their names, or ``(dist, fixed)`` pairs; a dict labels them. All must
        be continuous, or all discrete. By default they follow from the data: counts, integers
        of either sign, real or positive numbers, proportions, or amounts with zeros.
    criterion : {"aic", "aicc", "bic"}, optional
        What to rank by.
    weights, nan_policy, workers, progress
        As in `mle`; `workers` shares out the candidates.

    Returns
    -------
    Comparison
        A list of `MLEResult`, best first, each with `name` and the Kolmogorov-Smirnov distance
        `ks`. It prints as a table, where `delta` is the criterion less the winner's, and has
        ``to_frame()`` and ``plot()``.

    Raises
    ------
    scipy.stats.FitError
        If no candidate can be fitted.

    Warns
    -----
    FitWarning
        If whole numbers fit far better as rounded measurements, or if a named family of
        positive values has no ordinary maximum because its `loc` is free.

    Notes
    -----
    Ordinary maxima come first, in the order of the criterion. Behind them stand the fits whose
    likelihood flatters them: a limit of a family, a support that ends on an observation, or a
    spike on a few or on tied values. An unbounded likelihood comes last.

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
    sample = reduce(observations, None, True)
    if len(sample.values) == 1:
        raise sample.constant()
    choice = default_candidates(sample) if candidates is None else Choice(candidates, {})
    labelled = read_candidates(choice.candidates, sample)
    outcomes = _fit_all(labelled, observations, workers, progress)
    fits = [
        dataclasses.replace(fit, name=label)
        for label, fit in outcomes.items()
        if not isinstance(fit, str)
    ]
    with suppress_scipy_warnings():
        flaws = {fit.name: flaw for fit in fits if (flaw := _flaw(fit, sample))}
    fits.sort(
        key=lambda fit: (fit.status == "unbounded", fit.name in flaws, getattr(fit, criterion))
    )
    ranked = Comparison(fits)
    ranked.criterion, ranked.set_back = criterion, flaws
    ranked.left_out, ranked.hint = choice.left_out, choice.hint
    ranked.errors = {label: why for label, why in outcomes.items() if isinstance(why, str)}
    if not ranked:
        reason = next(iter(ranked.errors.values()))
        raise NoEstimateError(f"No candidate could be fitted. The first reason: {reason}")
    if choice.step:
        _warn_of_rounding(ranked, sample, choice.step)
    if candidates is not None:
        _warn_of_free_thresholds(ranked, sample)
    return ranked


def _fit_all(
    models: Mapping[str, Model], observations: Observations, workers: Workers, progress: bool
) -> dict[str, MLEResult | str]:
    task = functools.partial(try_fit, observations=observations)
    return dict(
        zip(models, map_tasks(task, list(models.values()), workers, progress), strict=True)
    )


def _estimates(fit: MLEResult) -> str:
    pairs = zip(fit._fitted.law.parameters, fit.params, strict=True)
    return ", ".join(
        f"{p.name}={v:.{p.digits(v, _DIGITS)}g}" for p, v in pairs if p.name in fit.free
    )


def _warn_of_rounding(ranked: Comparison, sample: Sample, step: int) -> None:
    """A cell has a probability, as a count has, so their criteria can be compared."""
    if len(sample.values) < _LEAST_CELLS:
        return
    cells = Observations(sample.values, resolution=step, weights=sample.size * sample.shares)
    outcomes = _fit_all(read_candidates(for_rounded(sample), sample), cells, 1, False).values()
    fits = [fit for fit in outcomes if not isinstance(fit, str) and fit.converged]
    criterion = operator.attrgetter(ranked.criterion)
    best = min(fits, key=criterion, default=ranked[0])
    if (lead := criterion(ranked[0]) - criterion(best)) >= _CLEAR_LEAD:
        warn_caller(
            f"Whole numbers are ranked as counts, but as rounded measurements {best.name} is "
            f"better by {lead:.0f} in {ranked.criterion.upper()}. To rank them so, call "
            f"`compare_fits(Observations(data, resolution={step}))`.",
            FitWarning,
        )


def _warn_of_free_thresholds(ranked: Comparison, sample: Sample) -> None:
    names = [
        fit.name
        for fit in ranked
        if not fit.converged and "loc" in fit.free and fit._fitted.own.dist.a == 0
    ]
    if names and sample.extremes[0] > 0.0:
        warn_caller(
            f"{', '.join(names)}: a free `loc` is a threshold, and has left no maximum. For "
            'lifetimes or amounts that start at 0, give a candidate as `(dist, {"loc": 0})`.',
            FitWarning,
        )


def _flaw(fit: MLEResult, sample: Sample) -> str:
    """Why its likelihood says too much for how it would do on new data, if it does."""
    law, values = fit._fitted.law, sample.exact_values
    if fit.status in ("unbounded", "not converged"):
        return fit.status
    if not fit.converged or any(math.isinf(getattr(fit.params, name)) for name in fit.free):
        return "a limit of the family"
    if law.is_discrete or len(values) < 2 or not fit.nparams:
        return ""
    if fit.status == "boundary":
        ends, pinned = (
            np.array(fit._fitted.own.dist.support(*fit.params)),
            [0.0] if law.has_atom else [],
        )
        is_touched = abs(ends - sample.extremes) <= 1e-8 * (values[-1] - values[0])
        if (is_touched & ~np.isin(ends, [*pinned, fit.fixed.get("loc", math.nan)])).any():
            return "the support ends on an observation"
    if _has_narrow_component(law, fit.params, values, sample.size):
        return "a spike on a few values"
    is_tied = (sample.size * sample.blocks[0].shares > 1.5) & ~((values == 0.0) & law.has_atom)
    if is_tied.any():
        gaps = np.diff(values)
        room = np.minimum(np.append(gaps, math.inf), np.append(math.inf, gaps))[is_tied]
        # Were the values rounded to that step, one of them would have a chance above 1.
        if (log_density(law, values[is_tied], fit.params) + np.log(room) > 0.0).any():
            return "a spike on tied values"
    return ""


def _has_narrow_component(
    law: Law, params: Sequence[float], values: FloatArray, size: float
) -> bool:
    """Whether a small one peaks far higher than any other.

    Any sample has chance clusters, on which a mixture's likelihood has ordinary maxima.
    """
    if not isinstance(law, Composite):
        return False
    shares, parts = law.parts(params)
    if not isinstance(law, Mixture):
        return _has_narrow_component(
            law.base, parts[0], values[values != 0.0], size * (1 - shares[0])
        )
    logs, weights = (
        np.array([log_density(law.base, values, p) for p in parts]),
        law.weights(*shares),
    )
    small = int(np.argmin(weights))
    at = int(np.nanargmax(logs[small]))
    height = np.exp(logs[small, at] - np.nanmax(np.delete(logs, small, 0)))
    is_few = weights[small] * size < _FEW and height > _HIGH
    return bool(is_few or (weights[small] < _LIGHT and height > _TALL))
