"""The Fay-Herriot model, with groups and AR(1) effects."""

from __future__ import annotations

import hashlib
import warnings
from typing import Any

import numpy as np

from scipy_ext._lib.arguments import as_count, check_choice, check_size
from scipy_ext._lib.containers import collected
from scipy_ext._lib.labels import check_same_rows
from scipy_ext._lib.types import BoolArray, Data, FloatArray
from scipy_ext.stats import FitWarning
from scipy_ext.survey._design import Areas, Layout, arrange, build_model, read_areas
from scipy_ext.survey._fay_herriot_result import FayHerriotResult, Structure
from scipy_ext.survey._labels import as_labels, label_columns, label_names
from scipy_ext.survey._model import AreaModel, ModelPoint
from scipy_ext.survey._reml import prediction_terms
from scipy_ext.survey._scoring import Summit, maximize
from scipy_ext.survey._smoothing import sampling_variances


def fay_herriot(
    y: Data,
    X: Data,
    variance: Data,
    *,
    domain: Data | None = None,
    time: Data | None = None,
    group: Data | None = None,
    ar1: str | None = None,
    method: str = "reml",
    smooth: bool | None = None,
    sample_size: Data | None = None,
    synthetic: bool = False,
    nan_policy: str = "raise",
    max_periods: int = 1000,
) -> FayHerriotResult:
    """Small-area estimates from an area-level model, fitted by REML or maximum likelihood.

    The model is ``y = X @ beta + u + e``. The sampling errors e are independent, with known
    variances. The effects u are independent between domains, and within a domain either
    independent or a stationary AR(1) process with innovation variance sigma2 and
    correlation rho. Models 0 to 3 of [1]_ are: no options; `group`; `group` with
    ``ar1="shared"``; and `group` with ``ar1="group"``.

    Parameters
    ----------
    y : array_like, shape (n,)
        Direct estimates, one for each domain and time, in any order.
    X : array_like, shape (n, p)
        Covariates. No intercept is added.
    variance : array_like, shape (n,)
        The sampling variances of `y`. A 0 declares an estimate exact: see `smooth`.
    domain : array_like, optional
        Each row's domain. Several columns are crossed.
    time : array_like, optional
        Each row's period; periods may be missing. Differences of numbers are lags. Dates,
        and labels such as "Q1 2019", "Sep", "09/2019" and 201909, count in their longest
        common step, and ordered categories in their order. The result prints both.
    group : array_like, optional
        Each row's group. Every group has its own sigma2.
    ar1 : {None, "shared", "group"}
        No correlation over time, one rho, or a rho for each group.
    method : {"reml", "ml"}
        Restricted or full maximum likelihood. The first estimates the variances with less
        bias. Only the second compares sets of covariates, by `aic`, `bic` or `lr_test`.
    smooth : bool, optional
        Whether to smooth `variance`. With `sample_size`, each becomes one pooled variance of a
        unit over that row's size. Without, each 0 becomes the largest variance. By default
        they stay as they are, with a warning if any is 0; False says that those are exact.
    sample_size : array_like, shape (n,), optional
        For `smooth`: the number of units behind each estimate, such as the `nobs` of
        `poverty_indicators`.
    synthetic : bool, optional
        Take a row whose `y` is missing for an area with no sample. It gets the estimate
        ``X @ beta`` and its MSE, and is marked in the result's `is_synthetic`.
    nan_policy : {"raise", "omit"}
        What to do with other rows that have missing values. Omitted rows get NaN results.
    max_periods : int, optional
        With `ar1`, the most rows of one domain. Time and memory grow with their square.

    Returns
    -------
    FayHerriotResult
        Its arrays follow the order of the rows. Check `boundary` before relying on
        intervals or tests.

    Warns
    -----
    FitWarning
        If the search did not converge, or sampling variances of 0 make the likelihood infinite.
    UserWarning
        If a sampling variance is 0 and `smooth` is not given, or if the order or the spacing
        of `time` is a guess.

    See Also
    --------
    poverty_indicators, lr_test

    Notes
    -----
    The MSE is ``g1 + g2 + 2 * g3``. In g3 the covariance of the variance parameters is the
    inverse of their information. The model with one variance and no correlation
    keeps the customary ``2 / sum((sigma2 + variance) ** -2)`` instead, as R's sae does.
    With ``method="ml"`` the MSE also makes up for the bias of the variance parameters.

    References
    ----------
    .. [1] D. Morales, M. C. Pagliarella and R. Salvatore, "Small area estimation of poverty
       indicators under partitioned area-level time models", SORT 39 (2015).

    Examples
    --------
    With equal sampling variances and only an intercept, sigma2 is the variance of `y` less
    the sampling variance, and the estimates shrink evenly towards the mean.

    >>> import numpy as np
    >>> from scipy_ext import survey
    >>> fit = survey.fay_herriot([1, 2, 3, 4, 5], np.ones((5, 1)), np.full(5, 0.5))
    >>> fit.theta
    array([2.])
    >>> fit.eblup
    array([1.4, 2.2, 3. , 3.8, 4.6])
    >>> fit.mse
    array([0.5, 0.5, 0.5, 0.5, 0.5])
    """
    y, X, variance, domain, time, group = map(collected, (y, X, variance, domain, time, group))
    sample_size = collected(sample_size)
    check_same_rows(
        y=y,
        X=X,
        variance=variance,
        domain=domain,
        time=time,
        group=group,
        sample_size=sample_size,
    )
    check_choice(
        method := method.lower() if isinstance(method, str) else method,
        "method",
        ("reml", "ml"),
    )
    areas = read_areas(y, X, variance, nan_policy, synthetic)
    areas, layout = arrange(areas, domain, time, group, ar1)
    areas = areas._replace(variance=sampling_variances(areas, smooth, sample_size))
    longest, limit = np.diff(layout.starts).max(), as_count(max_periods, "max_periods")
    check_size(longest, "periods in one domain", limit, "max_periods")
    model, to_columns, least_squares = build_model(areas, layout, method == "reml")
    summit, seen_unbounded = maximize(model)
    point, known = summit.point, model.identified(summit.point.theta)
    cov = _invert_information(point.fisher, known)
    residuals, mse = _predict(model, point, cov)
    theta, jacobian = _innovation_form(model, point.theta, layout.step)
    theta_cov = jacobian @ cov @ jacobian.T
    theta_cov[~known] = theta_cov[:, ~known] = np.nan
    names = _theta_names(layout, named=group is not None, by_group=ar1 == "group")
    on_edge = known & ((point.theta == model.lower) | (point.theta == model.upper))
    edges = [f"{names[a]} = {theta[a]:g}" for a in np.flatnonzero(on_edge)]
    message = _message(summit, seen_unbounded, edges)
    if not summit.converged or (seen_unbounded and model.given.columns[:, -1].any()):
        warnings.warn(message, FitWarning, stacklevel=2)

    def unsort(values: Any) -> Any:
        restored = np.full(areas.total, np.nan)
        restored[areas.rows] = values
        return restored

    labels: dict[Any, Any] = {}
    for name, values in (("domain", domain), ("time", time), ("group", group)):
        if values is not None:
            read = as_labels(values, name, areas.total)
            labels |= label_columns(read.levels[read.codes], label_names(values, read, name))
    tau2, rho = model.by_group(point.theta)
    fit = FayHerriotResult(
        beta=least_squares + to_columns @ point.beta,
        beta_names=areas.x_names,
        theta=theta,
        theta_names=names,
        theta_cov=theta_cov,
        groups=[layout.groups.name(g) for g in range(len(tau2))],
        effect_variance=tau2,
        rho=np.sign(rho) * np.abs(rho) ** (1 / layout.step),
        direct=unsort(areas.y),
        variance=unsort(areas.variance),
        eblup=unsort(areas.y - residuals),
        mse=unsort(mse),
        residuals=unsort(residuals),
        loglik=np.inf if summit.unbounded else point.loglik,
        nobs=model.nobs,
        boundary=bool(edges),
        converged=summit.converged,
        message=message,
        method=method,
        _unsampled=tuple(areas.unsampled_rows.tolist()),
        _beta_root=to_columns @ _square_root(point.beta_cov),
        _labels=labels,
        _index=areas.index,
        _structure=_structure(areas, layout, method),
        _periods=layout.periods,
    )
    if len(rows := areas.unsampled_rows):
        groups = as_labels(group, "group", areas.total).take(rows)
        fit.eblup[rows], fit.mse[rows] = fit._synthetic(areas.unsampled_X, groups)
    return fit


def _invert_information(fisher: FloatArray, known: BoolArray) -> FloatArray:
    unit = np.sqrt(np.abs(np.diag(fisher)))
    scale = np.divide(1, unit, np.zeros(len(unit)), where=known & (unit > 0))
    scales = np.outer(scale, scale)
    return scales * np.linalg.pinv(scales * fisher, rtol=1e-13, hermitian=True)


def _square_root(cov: FloatArray) -> FloatArray:
    values, vectors = np.linalg.eigh(cov)
    return vectors * np.sqrt(np.maximum(values, 0))


def _predict(
    model: AreaModel, point: ModelPoint, cov: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """``y - eblup``, and the estimated mean squared error."""
    tau2, rho = model.by_group(point.theta)
    slots, v, p = model.slots, model.given.variance, model.rank
    if len(point.theta) == 1:
        cov = np.array([[2 / np.sum((tau2 + model.panel.variance) ** -2)]])
    group_cov, local = np.zeros((len(slots), 2, 2)), slots.shape[1]
    group_cov[:, :local, :local] = cov[slots[:, :, None], slots[:, None, :]]
    bias, terms = np.zeros((len(slots), 2)), np.empty((model.nobs, p + 3))
    bias[:, :local] = (cov @ point.mean_score)[slots]
    prediction_terms(model.panel, tau2, rho, group_cov, bias, terms)
    shrunk = v[:, None] * terms
    g2 = np.sum((shrunk[:, :p] @ _square_root(point.beta_cov)) ** 2, axis=1)
    g1, correction = shrunk[:, p + 1], v * shrunk[:, p + 2]
    return shrunk[:, p] - shrunk[:, :p] @ point.beta, g1 + g2 + correction


def _innovation_form(
    model: AreaModel, fitted: FloatArray, step: int
) -> tuple[FloatArray, FloatArray]:
    """The paper's sigma2 and rho from tau2 and ``rho ** step``, with the Jacobian."""
    theta, jacobian = fitted.copy(), np.eye(len(fitted))
    if model.is_rho.any():
        a, b = model.slots.T
        rho = np.sign(fitted[b]) * np.abs(fitted[b]) ** (1 / step)
        slope = np.divide(rho, step * fitted[b], np.full(len(b), np.nan), where=rho != 0)
        slope[(step == 1) | (fitted[a] == 0) & (rho == 0)] = 1
        theta[a], theta[b] = fitted[a] * (1 - rho) * (1 + rho), rho
        jacobian[a, a], jacobian[b, b] = (1 - rho) * (1 + rho), slope
        jacobian[a, b] = np.where(rho == 0, 0, -2 * rho * fitted[a] * slope)
    return theta, jacobian


def _theta_names(layout: Layout, named: bool, by_group: bool) -> list[str]:
    names = [""] * (layout.slots.max() + 1)
    for g, slots in enumerate(layout.slots):
        suffix = f"[{layout.groups.name(g)}]" if named else ""
        names[slots[-1]] = "rho" + suffix * by_group
        names[slots[0]] = "sigma2" + suffix
    return names


def _message(summit: Summit, seen_unbounded: bool, edges: list[str]) -> str:
    if not summit.converged:
        return "The search did not converge. Try a model with fewer variance parameters."
    notes = []
    if edges:
        notes.append(
            f"The estimate is on the boundary ({', '.join(edges)}): intervals and tests for "
            "theta do not hold their level, and the MSE may be too large."
        )
    if seen_unbounded:
        notes.append(
            "Rows with a sampling variance of 0 can be fitted exactly, where the likelihood "
            f"is infinite{'' if summit.unbounded else '; this is the highest finite peak'}. "
            "If those rows are not truly exact, smooth their variances: smooth=True."
        )
    return " ".join(notes) or "Converged."


def _structure(areas: Areas, layout: Layout, method: str) -> Structure:
    order = np.argsort(areas.rows)
    is_restricted = method == "reml"
    data = np.column_stack([areas.y, areas.variance, *[areas.X] * is_restricted])[order]
    leader = np.repeat(layout.starts[:-1], np.diff(layout.starts))
    lag = (layout.period - layout.period[leader]) * layout.step
    process = np.column_stack([areas.rows[leader], lag])[order]
    return Structure(
        hashlib.sha256(data.tobytes()).hexdigest(),
        hashlib.sha256(process.tobytes()).hexdigest(),
        layout.slots[layout.groups.codes[order]],
        None if is_restricted else areas.X[order],
    )
