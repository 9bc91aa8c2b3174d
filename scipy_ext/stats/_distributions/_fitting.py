"""The ``fit`` of our distributions."""

import warnings
from typing import Any, overload

from scipy.stats import CensoredData

from scipy_ext._lib.types import Data, FloatArray
from scipy_ext.stats._distributions._fit_along_axis import fit_along_axis
from scipy_ext.stats._distributions._fit_request import parse_fit_request
from scipy_ext.stats._distributions._other_methods import (
    likelihood_cost,
    match_moments,
    moment_cost,
    run_optimizer,
)
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._estimate import Estimate, FitParams, FitWarning, named_parameters
from scipy_ext.stats._model._observations import Observations, as_observations
from scipy_ext.stats._model._problem import Problem, likelihood_of
from scipy_ext.stats._solve._maximise import maximise, suppress_float_warnings
from scipy_ext.stats._solve._slices import slices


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
        if (axis := kwds.pop("axis", None)) is not None:
            weights, nan_policy = kwds.pop("weights", None), kwds.get("nan_policy", "raise")
            series, shape = slices(data, axis, weights, nan_policy)
            if shape:
                return fit_along_axis(self, estimate_of, series, shape, args, kwds)
            data, kwds["weights"] = series[:2]
        estimate = estimate_of(self, data, args, kwds)
        if not estimate.status.is_maximum:
            warnings.warn(f"{self.name}.fit: {estimate.message}", FitWarning, stacklevel=2)
        return named_parameters(law_of(self).names, estimate.parameters)


def estimate_of(dist: Any, data: Any, args: tuple[Any, ...], kwds: dict[str, Any]) -> Estimate:
    law = law_of(dist)
    fixed, guesses, by_moments, optimizer, weights, nan_policy = parse_fit_request(
        law, args, kwds
    )
    if law.components and (by_moments or optimizer):
        raise ValueError(
            f"{dist.name} is fitted by its own search for the likelihood's maximum."
        )
    likelihood = likelihood_of(law, as_observations(data, weights, nan_policy), fixed)
    problem = Problem(likelihood, fixed)
    if by_moments and not problem.likelihood.sample.is_exact:
        raise ValueError("Censored or truncated data need method='MLE'.")
    estimate = maximise(problem)
    if not (by_moments or optimizer):
        return estimate
    cost = moment_cost(dist, problem) if by_moments else likelihood_cost(problem)
    with suppress_float_warnings(law):
        if by_moments:
            start = dict(zip(law.names, estimate.parameters, strict=True))
            estimate = match_moments(cost, problem, start, guesses)
        best = dict(zip(law.names, estimate.parameters, strict=True))
        return run_optimizer(optimizer, cost, problem, best, guesses) if optimizer else estimate
