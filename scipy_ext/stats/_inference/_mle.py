"""Maximum likelihood fits that explain themselves, of one column or many."""

import functools
import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from scipy_ext._lib.arguments import check_choice
from scipy_ext._lib.containers import collected
from scipy_ext._lib.inputs import check_frequencies, split_columns
from scipy_ext._lib.labels import check_same_rows
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.workers import map_tasks
from scipy_ext.stats._inference._result import MLEResult
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._estimate import FitWarning, named_parameters
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._observations import Observations, as_observations
from scipy_ext.stats._model._parameters import as_real
from scipy_ext.stats._solve._covariance import covariance, no_covariance
from scipy_ext.stats._solve._maximise import Problem, calmly, likelihood_of, maximise


class ColumnFits(Result, dict[Any, MLEResult]):
    """A dict of fits by column. `errors` has the reason for each column that is missing."""

    errors: dict[Any, str]

    def __missing__(self, label: Any) -> MLEResult:
        raise KeyError(
            f"Column {label!r} was not fitted: {self.errors[label]}"
            if label in self.errors
            else label
        )

    def _heading(self) -> str:
        return f"Fits to {len(self)} of {len(self) + len(self.errors)} columns"

    def _table(self) -> Table:
        rows = [
            fit.params._asdict()
            | {f"{name}_stderr": getattr(fit.stderr, name) for name in fit.free}
            | {
                name: getattr(fit, name)
                for name in ("loglik", "aic", "nobs", "converged", "message")
            }
            for fit in self.values()
        ] + [{"converged": False, "message": reason} for reason in self.errors.values()]
        columns = {
            name: [row.get(name, math.nan) for row in rows]
            for name in (rows[0] if rows else ())
        }
        return Table(columns, [*self, *self.errors])


def mle(
    dist: Any,
    data: Any,
    *,
    fixed: Mapping[str, Any] | None = None,
    start: Any = None,
    bounds: Mapping[str, Any] | None = None,
    weights: Any = None,
    nan_policy: str = "raise",
    workers: Any = 1,
    progress: bool = False,
    **options: Any,
) -> Any:
    """Fit a distribution by maximum likelihood, with errors, intervals and tests.

    Parameters
    ----------
    dist : distribution
        Any `rv_continuous` or `rv_discrete`: SciPy's, ours, or your own subclass's
        instance. Or `multivariate_normal`, `dirichlet` or `multivariate_kotz`.
    data : array_like, Observations or CensoredData
        The observations. For a univariate `dist`, each column of a matrix or DataFrame
        is fitted on its own.
    fixed : dict, optional
        Parameters to hold, by name, such as ``{"loc": 0}``. A discrete distribution's
        `loc` is 0 unless given here.
    start : dict, optional
        Values of some parameters, by name, as one more point to search from.
    bounds : dict, optional
        A ``(low, high)`` range for some parameters, by name; ``None`` leaves an end open.
        A maximum on a bound has the status "boundary".
    weights : array_like, optional
        How often each row occurred.
    nan_policy : {"raise", "omit"}, optional
        What to do with NaN, ``None``, ``pd.NA`` and masked entries.
    workers : int or map-like callable, optional
        Threads for the columns (-1 for one a core), or a process pool's or Dask
        executor's ``map``. The results do not depend on it.
    progress : bool, optional
        Show a progress bar over the columns, if tqdm is installed.
    **options
        For `dirichlet`, the other options of its ``fit``, whose `start` keeps its meaning.

    Returns
    -------
    MLEResult or dict
        The result has `params`, `stderr`, `cov`, `loglik`, `aic`, `bic`, `nobs`,
        `converged`, `status`, `message` and `frozen`, and the methods
        `confidence_interval`, `confidence_region`, `test`, `plot` and `plot_profile`.
        Several columns give a dict of results with ``to_frame()``; a column that cannot
        be fitted is left out with a warning, and its reason is in ``.errors``.

    Raises
    ------
    scipy.stats.FitError
        If no estimate exists.

    See Also
    --------
    compare_fits, lr_test, bartlett_coefficient

    Notes
    -----
    Check `converged` or read `message`: when the likelihood has no maximum, the best
    usable parameters are returned and the message says why.

    A density with a pole at a free threshold, such as the three-parameter gamma's, always
    has an unbounded likelihood. Its ordinary local maximum is returned if there is one.

    Examples
    --------
    >>> from scipy_ext import datasets, stats
    >>> fit = stats.mle(stats.nbinom, datasets.greek_fires())
    >>> fit
    nbinom, fitted to 123 observations: converged.
    log-likelihood -339.64944, AIC 683.29888, BIC 688.92325
         estimate     stderr
    n     1.33603   0.2252...
    p    0.198389  0.0301...
    loc         0          0
    >>> fit.test(n=1).pvalue  # would a geometric distribution do?
    0.08...
    """
    check_choice(nan_policy, "nan_policy", ("raise", "omit"))
    if fixed is not None and not isinstance(fixed, Mapping):
        raise TypeError("`fixed` must be a dict from parameter names to values.")
    if fit := multivariate_fit(dist):
        if bounds is not None:
            raise TypeError("`bounds` applies to univariate distributions only.")
        options |= {} if start is None else {"start": start}
        return fit(data, fixed=fixed or {}, weights=weights, nan_policy=nan_policy, **options)
    refuse_options(options)
    model = read_model(dist, fixed, start, bounds)
    data, weights = collected(data), collected(weights)
    check_frequencies(
        getattr(data, "weights", weights) if isinstance(data, Observations) else weights
    )
    is_one = isinstance(data, Observations | stats.CensoredData)
    if (columns := None if is_one else split_columns(data, "data")) is None:
        return model.fit(as_observations(data, weights, nan_policy))
    check_same_rows(data=data, weights=weights)  # once, and not for each column
    task = functools.partial(
        model.try_fit, None if weights is None else np.asarray(weights), nan_policy
    )
    outcomes = dict(
        zip(columns, map_tasks(task, list(columns.values()), workers, progress), strict=True)
    )
    fits = ColumnFits(
        {label: fit for label, fit in outcomes.items() if not isinstance(fit, str)}
    )
    fits.errors = {
        label: reason for label, reason in outcomes.items() if isinstance(reason, str)
    }
    for label, reason in fits.errors.items():
        warnings.warn(f"Column {label!r} was not fitted: {reason}", FitWarning, stacklevel=2)
    return fits


@functools.singledispatch
def multivariate_fit(dist: Any) -> Callable[..., Any] | None:
    """What fits `dist`, if it is multivariate. SciPy's are registered by their types."""
    return getattr(dist, "_mle", None)


def refuse_options(options: Mapping[str, Any]) -> None:
    if options:
        raise TypeError(
            f"Unknown arguments: {', '.join(options)}. To hold a parameter, use `fixed`."
        )


class Model(NamedTuple):
    """A univariate family, with what the user has said of its parameters."""

    dist: Any
    fixed: dict[str, float]
    start: dict[str, float]
    bounds: dict[str, tuple[float, float]]

    def try_fit(self, weights: Any, nan_policy: str, data: Any) -> MLEResult | str:
        """The fit, or the reason why there is none."""
        try:
            return self.fit(as_observations(data, weights, nan_policy))
        except (stats.FitError, TypeError, ValueError) as error:
            return str(error)

    def fit(self, observations: Observations) -> MLEResult:
        law = law_of(self.dist)
        likelihood = likelihood_of(law, observations, self.fixed)
        bounds = {
            name: law.parameter(name).narrowed(*ends) for name, ends in self.bounds.items()
        }
        problem = Problem(likelihood, self.fixed, bounds, self.start)
        params, kind, message = maximise(problem)
        with calmly(law):
            if (loglik := likelihood(params)) == -math.inf:
                raise likelihood.sample.failure()
            if kind == "optimum":
                spread = covariance(problem, params)
                message = (
                    f"converged; {' '.join(spread.notes)}" if spread.notes else "converged."
                )
            else:
                spread = no_covariance(problem, kind, [])
                message += " There are no standard errors."
        result = MLEResult(
            name=self.dist.name,
            params=named_parameters(law.names, params),
            stderr=named_parameters(law.names, spread.errors.tolist()),
            cov=spread.matrix,
            fixed=dict(self.fixed),
            loglik=loglik,
            nobs=int(size) if (size := likelihood.sample.size) % 1 == 0 else size,
            nparams=len(law.names) - len(self.fixed),
            converged=kind == "optimum",
            status=spread.status,
            message=message,
            _dist=self.dist,
            _observations=observations,
            _bounds=dict(self.bounds),
        )
        vars(result)["_likelihood"] = likelihood  # spares reducing the data again
        return result


def read_model(dist: Any, fixed: Any = None, start: Any = None, bounds: Any = None) -> Model:
    law = law_of(dist)
    held = law.held_by_default | law.checked(fixed or {}, "`fixed`")
    first, ranges = (
        law.checked({} if start is None else start, "`start`"),
        _read_bounds(law, bounds),
    )
    if both := [name for name in first if name in held]:
        raise ValueError(f"`start` names {both[0]!r}, which is fixed.")
    for name, (low, high) in ranges.items():
        for subject, values in (("`start`", first), ("`fixed`", held)):
            if not low <= values.get(name, low) <= high:
                raise ValueError(
                    f"{subject} gives {name} = {values[name]:g}, outside its `bounds`, "
                    f"from {low:g} to {high:g}."
                )
    return Model(dist, held, first, {n: ends for n, ends in ranges.items() if n not in held})


def _read_bounds(law: Law, bounds: Any) -> dict[str, tuple[float, float]]:
    if not isinstance(bounds, Mapping | None):
        raise TypeError("`bounds` must be a dict from parameter names to (low, high).")
    ranges = {}
    for name, ends in (bounds or {}).items():
        parameter = law.parameter(name, "`bounds`")
        if np.ndim(ends) != 1 or len(ends) != 2:
            raise ValueError(f"`bounds` must give {name!r} a pair (low, high), not {ends!r}.")
        low, high = (
            sign * math.inf if end is None else as_real(end, "bounds")
            for sign, end in zip((-1, 1), ends, strict=True)
        )
        if parameter.integrality:
            low, high = float(np.ceil(low)), float(np.floor(high))
        if not max(low, parameter.endpoints[0]) < min(high, parameter.endpoints[1]):
            raise ValueError(
                f"`bounds` must leave {name!r} a range within {parameter}, but is {ends!r}. To "
                "hold a parameter, use `fixed`."
            )
        ranges[name] = low, high
    return ranges
