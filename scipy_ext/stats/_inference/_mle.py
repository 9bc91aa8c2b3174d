"""Maximum likelihood fits that explain themselves, of one column or many."""

import functools
import math
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from scipy import stats

from scipy_ext._lib.arguments import check_choice
from scipy_ext._lib.inputs import split_columns
from scipy_ext._lib.quiet import quietly
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.workers import map_tasks
from scipy_ext.stats._fit_result import FitWarning, named_parameters
from scipy_ext.stats._inference._bartlett import NotRegularError, coefficient
from scipy_ext.stats._inference._calibration import Calibration, LikelihoodRatioResult
from scipy_ext.stats._inference._covariance import Covariance, covariance
from scipy_ext.stats._inference._likelihood import Likelihood, Model
from scipy_ext.stats._inference._maximise import maximise
from scipy_ext.stats._inference._multivariate_normal import fit_normal, normal_coefficient
from scipy_ext.stats._inference._result import LikelihoodResult, MLEResult
from scipy_ext.stats._multivariate._dirichlet import dirichlet
from scipy_ext.stats._univariate._fit_request import as_sample, split_censored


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
    data : array_like or CensoredData
        The observations. For a univariate `dist`, each column of a matrix or DataFrame
        is fitted on its own.
    fixed : dict, optional
        Parameters to hold, by name, such as ``{"loc": 0}``. A discrete distribution's
        `loc` is 0 unless given here.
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
        For `dirichlet`, the other options of its ``fit``.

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
    if dist is stats.dirichlet:
        dist = dirichlet
    if hasattr(dist, "_mle"):  # a multivariate distribution of ours
        return dist._mle(
            data, fixed=fixed or {}, weights=weights, nan_policy=nan_policy, **options
        )
    if options:
        raise TypeError(
            f"Unknown arguments: {', '.join(options)}. To hold a parameter, use `fixed`."
        )
    if isinstance(dist, type(stats.multivariate_normal)):
        return fit_normal(data, fixed or {}, weights, nan_policy)
    model = Model(dist)
    held = hold(model, fixed or {})
    columns = None if isinstance(data, stats.CensoredData) else split_columns(data, "data")
    if columns is None:
        return fit_column(model, held, weights, nan_policy, data)
    task = functools.partial(try_column, model, held, weights, nan_policy)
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


def hold(model: Model, fixed: Mapping[str, Any]) -> dict[str, float]:
    """The parameters that stay fixed, with those that do by default."""
    defaults = {"loc": 0} if model.is_discrete else {}
    if model.is_scipys and model.dist.name == "vonmises":  # periodic, so no density otherwise
        defaults = {"scale": 1}
    return defaults | model.check_values(fixed, "`fixed`")


def try_column(
    model: Model, fixed: dict[str, float], weights: Any, nan_policy: str, data: Any
) -> MLEResult | str:
    try:
        return fit_column(model, fixed, weights, nan_policy, data)
    except (stats.FitError, TypeError, ValueError) as error:
        return str(error)


def fit_column(
    model: Model, fixed: dict[str, float], weights: Any, nan_policy: str, data: Any
) -> MLEResult:
    censored = None
    if isinstance(data, stats.CensoredData):
        data, censored = split_censored(data)
        if censored and (model.is_discrete or weights is not None):
            raise ValueError("Censored data need a continuous distribution, and no `weights`.")
    free = [i for i, name in enumerate(model.names) if name not in fixed]
    # One parameter can be estimated from constant counts, as Poisson's is.
    lenient = not free or (model.is_discrete and not model.is_ours and len(free) == 1)
    likelihood = Likelihood(model, as_sample(data, weights, nan_policy, lenient), censored)
    params, kind, message = maximise(likelihood, fixed)
    with quietly(), np.errstate(all="ignore"):
        if (loglik := likelihood(params)) == -math.inf:
            raise likelihood.sample.failure()
        if kind == "optimum":
            spread = covariance(likelihood, np.array(params, dtype=float), free)
        else:
            matrix = np.zeros((len(params), len(params)))
            matrix[np.ix_(free, free)] = math.nan
            spread = Covariance(
                matrix, matrix.diagonal(), kind, f"{message} There are no standard errors."
            )
    return MLEResult(
        name=model.dist.name,
        params=named_parameters(model.names, params),
        stderr=named_parameters(model.names, spread.errors.tolist()),
        cov=spread.matrix,
        fixed=dict(fixed),
        loglik=loglik,
        nobs=int(size) if (size := likelihood.sample.size) % 1 == 0 else size,
        nparams=len(free),
        converged=kind == "optimum",
        status=spread.status,
        message=f"converged; {spread.message}"
        if spread.message and kind == "optimum"
        else spread.message or "converged.",
        _likelihood=likelihood,
    )


def lr_test(
    null: Any, alternative: Any, *, correction: bool | str = True
) -> LikelihoodRatioResult:
    """Likelihood ratio test of one fit against a more general fit to the same data.

    Parameters
    ----------
    null, alternative : result of `mle`
        The restricted and the general model.
    correction : {True, False, "multiplicative", "additive"}, optional
        The small-sample correction. It applies when `null` is the same distribution with
        more parameters fixed. Between two distributions the plain chi-square is used, and
        it is up to you that one is a special case of the other.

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
    for name, fit in (("null", null), ("alternative", alternative)):
        if not isinstance(fit, LikelihoodResult):
            raise TypeError(f"`{name}` must be a result of `mle`.")
        fit._require_ratio()
    if type(null) is not type(alternative) or not null._has_data_of(alternative):
        raise ValueError(
            "The two fits must be to the same data, and both discrete or both continuous."
        )
    df, statistic = alternative.nparams - null.nparams, 2.0 * (alternative.loglik - null.loglik)
    if df < 1 or statistic < -1e-6:
        raise ValueError(
            "`null` is not a special case of `alternative`: it must have fewer free parameters "
            "and no higher a likelihood. Check their order."
        )
    held = all(
        np.array_equal(null.fixed.get(name), value) for name, value in alternative.fixed.items()
    )
    if null.name == alternative.name and held:
        tested = [name for name in null.fixed if name not in alternative.fixed]
        return alternative._calibrate(tested, correction).test(statistic)
    return Calibration(
        df, message="Uncorrected; it assumes that the null model is nested in the other."
    ).test(statistic)


def bartlett_coefficient(dist: Any, *params: Any, fixed: Collection[str] = ()) -> float:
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
    model = None if isinstance(dist, type(stats.multivariate_normal)) else Model(dist)
    names = model.names if model else ("mean", "cov")
    for name in known:
        check_choice(name, "fixed", names)
    if not (len(model.shapes) if model else 1) <= len(params) <= len(names):
        raise TypeError(f"Give the parameters in order: {', '.join(names)}.")
    if model is None:
        return normal_coefficient(np.size(params[0]), set(names) - known)
    values = model.check_values(dict(zip(names, params, strict=False)), "`params`")
    full = [values.get(name, float(name == "scale")) for name in names]
    if math.isnan(model.support(full)[0]):
        raise ValueError(f"{params} are not valid parameters of {dist.name}.")
    try:
        return float(coefficient(model, full, set(names) - known - set(hold(model, {}))))
    except NotRegularError as error:
        raise ValueError(
            f"The model is not regular: {error}. Name that parameter in `fixed`."
        ) from None
