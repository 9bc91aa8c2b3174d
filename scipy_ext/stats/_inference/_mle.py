"""Maximum likelihood fits that explain themselves, of one column or many."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias, TypedDict, TypeVar, Unpack, overload

import numpy as np
from scipy import stats

from scipy_ext._lib.arguments import check_choice
from scipy_ext._lib.caller import warn_caller
from scipy_ext._lib.containers import collected, column_labels, is_frame, is_pandas
from scipy_ext._lib.inputs import check_frequencies, split_columns
from scipy_ext._lib.labels import check_same_rows
from scipy_ext._lib.types import Data, Family, Frame, Workers
from scipy_ext.stats._distributions._slices import failures, slices
from scipy_ext.stats._inference.results._batch import BatchFits
from scipy_ext.stats._inference.results._groups import (
    ColumnFits,
    Grouping,
    fit_labelled,
    read_column,
    split_groups,
)
from scipy_ext.stats._inference.results._single import MLEResult
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._estimate import FitWarning
from scipy_ext.stats._model._observations import Observations, as_observations
from scipy_ext.stats._solve._batches import fit_series
from scipy_ext.stats._solve._request import Model, read_model

# Two turns. Angles in radians are seldom recorded beyond one.
_MOST_RADIANS = 2.0 * math.tau

Fit = TypeVar("Fit", covariant=True)


class _Univariate(Protocol):
    def ppf(self, *args: Any, **kwds: Any) -> object: ...


class _Series(Protocol):
    def to_frame(self) -> object: ...


class _Multivariate(Protocol[Fit]):
    @property
    def _mle(self) -> Callable[..., Fit]: ...


# Without its stubs SciPy's distributions are `Any`, and match several overloads. mypy takes the
# first only if `dist` then solves to the same type in all, so each has a union of one form.
Univariate = TypeVar("Univariate", bound=_Univariate)
AnyFamily = TypeVar("AnyFamily", bound=Family)
OwnFit = TypeVar("OwnFit", bound=MLEResult)
Observed: TypeAlias = "Data | Observations | stats.CensoredData"


class _Options(TypedDict, total=False):
    fixed: Mapping[str, Any] | None
    start: Mapping[str, Any] | None
    bounds: Mapping[str, Sequence[float | None]] | None
    weights: Data | None
    nan_policy: str
    workers: Workers
    progress: bool


@overload
def mle(
    dist: Univariate | _Multivariate[OwnFit],
    data: Data,
    *,
    axis: int | tuple[int, ...],
    **options: Unpack[_Options],
) -> BatchFits: ...
@overload
def mle(
    dist: Univariate | _Multivariate[OwnFit],
    data: Data | Observations,
    *,
    by: Data,
    **options: Unpack[_Options],
) -> ColumnFits: ...
@overload  # a pandas Series has any attribute, so mypy would take it for a frame
def mle(
    dist: Univariate | _Multivariate[OwnFit], data: _Series, **options: Unpack[_Options]
) -> MLEResult: ...
@overload
def mle(  # type: ignore[overload-overlap]
    dist: Univariate | _Multivariate[OwnFit], data: Frame, **options: Unpack[_Options]
) -> ColumnFits: ...
@overload
def mle(
    dist: Univariate | _Multivariate[OwnFit], data: Observed, **options: Any
) -> MLEResult: ...
@overload
def mle(dist: Univariate | _Multivariate[Fit], data: Observed, **options: Any) -> Fit: ...
@overload  # SciPy's own multivariate families, whose results belong to a higher layer
def mle(dist: AnyFamily | _Multivariate[Fit], data: Observed, **options: Any) -> Any: ...
def mle(
    dist: Any,
    data: Any,
    *,
    fixed: Mapping[str, Any] | None = None,
    start: Any = None,
    bounds: Mapping[str, Any] | None = None,
    weights: Data | None = None,
    axis: int | tuple[int, ...] | None = None,
    by: Data | None = None,
    nan_policy: str = "raise",
    workers: Workers = 1,
    progress: bool = False,
    **options: Any,
) -> Any:
    """Fit a distribution by maximum likelihood, with errors, intervals and tests.

    Parameters
    ----------
    dist : distribution
        Any `rv_continuous` or `rv_discrete`: SciPy's, ours, or your own subclass's
        instance. Or `multivariate_normal`, `dirichlet`, `dirichlet_multinomial`,
        `multivariate_kotz` or `multivariate_fermi_dirac`.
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
        How often each row occurred. With `axis`, one for each value, or for each place
        along the axis.
    axis : int or tuple of int, optional
        Fit each series along this axis, and give arrays over the other axes.
    by : array_like, optional
        A label for each row. Each group of rows is fitted on its own.
    nan_policy : {"raise", "omit"}, optional
        What to do with NaN, ``None``, ``pd.NA`` and masked entries.
    workers : int or map-like callable, optional
        Threads for the series (-1 for one a core), or a process pool's or Dask
        executor's ``map``. The results do not depend on it.
    progress : bool, optional
        Show a progress bar over the series, if tqdm is installed.
    **options
        For `dirichlet`, the other options of its ``fit``, whose `start` keeps its meaning.
        For `multivariate_kotz`, `N`, `r` and `s`; for that and `multivariate_fermi_dirac`,
        `max_columns`.

    Returns
    -------
    MLEResult, ColumnFits or BatchFits
        The result has `params`, `stderr`, `cov`, `loglik`, `aic`, `bic`, `nobs`,
        `converged`, `status`, `message` and `frozen`, and the methods
        `confidence_interval`, `confidence_region`, `test`, `plot` and `plot_profile`.
        Several columns, or `by`, give a dict of results with ``to_frame()``; one that cannot
        be fitted is left out with a warning, and its reason is in ``.errors``. `axis` gives
        one result of arrays, in which such a series has NaN and the status "failed".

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
        for name, value in (("bounds", bounds), ("axis", axis)):
            if value is not None:
                raise TypeError(f"`{name}` applies to univariate distributions only.")
        options |= {} if start is None else {"start": start}
        options |= {} if by is None else {"by": Grouping(collected(by), workers, progress)}
        return fit(data, fixed=fixed or {}, weights=weights, nan_policy=nan_policy, **options)
    refuse_options(options)
    model = read_model(dist, fixed, start, bounds)
    data, weights = collected(data), collected(weights)
    is_one = isinstance(data, Observations | stats.CensoredData)
    if (counts := getattr(data, "weights", weights) if is_one else weights) is not None:
        check_frequencies(counts)
    if axis is not None:
        if by is not None:
            raise ValueError("Give `axis` or `by`, not both.")
        series, shape = slices(data, axis, weights, nan_policy)
        if shape:
            fits = fit_series(model, [series], workers, progress)
            if message := failures(fits, shape):
                warnings.warn(message, FitWarning, stacklevel=2)
            return BatchFits._of(model, series, fits, shape, _other_labels(data, axis))
        data, weights = series[:2]
    columns = None if is_one or axis is not None else split_columns(data, "data")
    if columns is None and by is None:
        observations = as_observations(data, weights, nan_policy)
        _warn_of_degrees(model, fixed, observations)
        return MLEResult._solved(model, observations)
    check_same_rows(data=data, weights=weights, by=by)  # once, and not for each part
    weights = None if weights is None else np.asarray(weights)
    if columns is not None and by is None:
        parts = {
            name: read_column(column, weights, nan_policy) for name, column in columns.items()
        }
        labelled = fit_labelled(model, parts, "column", workers, progress)
    elif isinstance(data, stats.CensoredData) or len(columns or ()) > 1:
        raise ValueError(
            "`by` needs one column of `data`, or `Observations`, which keep their rows."
        )
    else:
        groups = split_groups(as_observations(data, weights, nan_policy), by, nan_policy)
        labelled = fit_labelled(model, groups, "group", workers, progress)
    if labelled.errors:
        warnings.warn(labelled._complaint(), FitWarning, stacklevel=2)
    return labelled


@functools.singledispatch
def multivariate_fit(dist: Any) -> Callable[..., Any] | None:
    """What fits `dist`, if it is multivariate. SciPy's are registered by their types."""
    return getattr(dist, "_mle", None)


def refuse_options(options: Mapping[str, Any]) -> None:
    if "by" in options:
        raise TypeError("`by` applies to univariate and Dirichlet families only.")
    if options:
        raise TypeError(
            f"Unknown arguments: {', '.join(options)}. To hold a parameter, use `fixed`."
        )


def _warn_of_degrees(model: Model, fixed: Mapping[str, Any] | None, data: Observations) -> None:
    if not model.fixed or (fixed and "scale" in fixed):
        return
    law = law_of(model.dist)
    if min(part.period for part in (law, *law.components)) < math.inf:
        values = np.append(data.low, data.high)
        if (largest := abs(values[np.isfinite(values)]).max(initial=0.0)) > _MOST_RADIANS:
            warn_caller(
                f"The angles are read as radians, but one is {largest:g}. For degrees, pass "
                'fixed={"scale": 180 / np.pi}; for radians, fixed={"scale": 1}.',
                FitWarning,
            )


def _other_labels(data: Any, axis: Any) -> list[Any] | None:
    if not is_frame(data):
        return None
    if np.ravel(axis)[0] % 2 == 0:
        return column_labels(data, 0)
    return list(data.index) if is_pandas(data) else None
