"""The ``fit`` of our distributions."""

import functools
from collections.abc import Sequence
from typing import Any, overload

from scipy.stats import CensoredData

from scipy_ext._lib.caller import warn_caller
from scipy_ext._lib.types import Data, FloatArray
from scipy_ext.stats._distributions._fit_along_axis import fit_along_axis
from scipy_ext.stats._distributions._fit_request import FitRequest, parse_fit_request
from scipy_ext.stats._distributions._other_methods import (
    likelihood_cost,
    match_moments,
    moment_cost,
    run_optimizer,
)
from scipy_ext.stats._distributions._slices import slices
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._estimate import Estimate, FitParams, FitWarning, named_parameters
from scipy_ext.stats._model._observations import Observations, as_observations
from scipy_ext.stats._model._problem import Problem, likelihood_of
from scipy_ext.stats._solve._maximise import maximise, suppress_float_warnings


class Fitting:
    name: str

    @overload
    def fit(  # type: ignore[overload-overlap]
        self, data: Data, *args: float, axis: int | tuple[int, ...], **kwds: object
    ) -> FitParams[FloatArray]: ...
    @overload
    def fit(
        self, data: "Data | Observations | CensoredData", *args: float, **kwds: object
    ) -> FitParams[float]: ...
    def fit(self, data: Any, *args: Any, **kwds: Any) -> Any:
        """Estimate the parameters from data: by default, by maximum likelihood.

        Parameters
        ----------
        data : array_like, Observations or CensoredData
            The observations, in any shape. Censored or truncated ones need
            ``method="MLE"``.
        *args, loc, scale : float, optional
            Starting values, as in SciPy. The maximum likelihood needs none.
        f0, f<name>, fix_<name>, floc, fscale : float, optional
            Hold a parameter fixed. A discrete distribution's `loc` is fixed at 0
            unless `floc` is given.
        nan_policy : {"raise", "omit"}, optional
            What to do with NaN, ``None``, ``pd.NA`` and masked entries.
        weights : array_like, optional
            How often each observation occurred.
        axis : int or tuple of int, optional
            Fit each series along this axis, and give arrays over the other axes. A series
            with no fit gets NaN.
        method : {"MLE", "MM"}, optional
            Maximum likelihood, or the method of moments.
        optimizer : str or callable, optional
            Replaces the built-in search, as in SciPy.

        Returns
        -------
        namedtuple
            The shapes, `loc` and, if the distribution is continuous, `scale`.

        Raises
        ------
        ValueError, TypeError
            If the data or an argument cannot be used.
        scipy.stats.FitError
            If no estimate exists, as for empty or constant data.

        Warns
        -----
        FitWarning
            If the parameters returned are the best usable ones, but not a maximum.
        """
        law, axis = law_of(self), kwds.pop("axis", None)
        request = parse_fit_request(law, args, dict(kwds))
        if law.components and (request.by_moments or request.optimizer):
            raise ValueError(
                f"{self.name} is fitted by its own search for the likelihood's maximum."
            )
        estimate, weights = functools.partial(_estimate, self, request), request.weights
        if axis is not None:
            series, shape = slices(data, axis, weights, request.nan_policy)
            if shape:
                if law.published and (request.by_moments or request.optimizer):
                    raise ValueError(
                        f"With `axis`, {self.name}.fit takes no `method` or `optimizer`."
                    )
                is_plain = not (request.by_moments or request.optimizer or _is_overridden(self))
                if is_plain:  # one warning then speaks for all the series
                    estimate = functools.partial(_searched, self, request.fixed)
                return fit_along_axis(self, request.fixed, estimate, series, shape, is_plain)
            data, weights = series[:2]
        found = estimate(as_observations(data, weights, request.nan_policy))
        return named_parameters(law.names, _with_warning(self, found))

    def _fit(self, data: Observations, fixed: dict[str, float]) -> Sequence[float]:
        """The estimate that `fit` gives by default. A subclass may override this.

        Parameters
        ----------
        data : Observations
            Exact values are in ``data.low``, and their weights, if any, in ``data.weights``.
        fixed : dict
            The values of the parameters that are held, by name.

        Returns
        -------
        sequence of float
            All the parameters, in the order of `fit`.
        """
        return maximum_likelihood(self, data, fixed)


def maximum_likelihood(
    dist: Any, data: Observations, fixed: dict[str, float]
) -> Sequence[float]:
    """By the search that `mle` uses, with what the distribution's law adds to it."""
    return _with_warning(dist, _searched(dist, fixed, data))


def _searched(dist: Any, fixed: dict[str, float], data: Observations) -> Estimate:
    return maximise(Problem(likelihood_of(law_of(dist), data, fixed), fixed))


def _with_warning(dist: Any, found: Estimate) -> Sequence[float]:
    if not found.status.is_maximum:
        warn_caller(f"{dist.name}.fit: {found.message}", FitWarning)
    return found.parameters


def _is_overridden(dist: Any) -> bool:
    """SciPy's distributions, which the patch brings here, have no hook."""
    hook = getattr(dist, "_fit", None)
    return hook is not None and not getattr(hook, "__module__", "").startswith("scipy_ext.")


def _by_hook(dist: Any, data: Observations, fixed: dict[str, float]) -> Estimate:
    hook = getattr(dist, "_fit", functools.partial(maximum_likelihood, dist))
    names, params = law_of(dist).names, tuple(hook(data, dict(fixed)))
    if len(params) != len(names) or any(params[names.index(n)] != v for n, v in fixed.items()):
        raise ValueError(
            f"`_fit` must return {', '.join(names)}, with the fixed ones as they were given, "
            f"but returned {params}."
        )
    return Estimate(params)


def _estimate(dist: Any, request: FitRequest, data: Observations) -> Estimate:
    law, fixed = law_of(dist), request.fixed
    if not (request.by_moments or request.optimizer):
        return _by_hook(dist, data, fixed)
    problem = Problem(likelihood_of(law, data, fixed), fixed)
    if request.by_moments and not problem.likelihood.sample.is_exact:
        raise ValueError("Censored or truncated data need method='MLE'.")
    estimate = maximise(problem)
    cost = moment_cost(dist, problem) if request.by_moments else likelihood_cost(problem)
    with suppress_float_warnings(law):
        if request.by_moments:
            start = dict(zip(law.names, estimate.parameters, strict=True))
            estimate = match_moments(cost, problem, start, request.guesses)
        if not request.optimizer:
            return estimate
        best = dict(zip(law.names, estimate.parameters, strict=True))
        return run_optimizer(request.optimizer, cost, problem, best, request.guesses)
