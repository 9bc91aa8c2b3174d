"""The result of `mle` along an axis."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scipy_ext._lib.results import Table
from scipy_ext._lib.types import BoolArray, FloatArray, IntArray
from scipy_ext.stats._inference._fitted import Estimates
from scipy_ext.stats._inference.results._limits import limit_model, limit_named, name_of_limit
from scipy_ext.stats._inference.results._sample_fit import SampleFit
from scipy_ext.stats._inference.results._single import MLEResult, UnivariateFit
from scipy_ext.stats._inference.results._summary import FitSummary
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._estimate import FitParams, Status, named_parameters
from scipy_ext.stats._solve._batches import Fits, Series, fit_series
from scipy_ext.stats._solve._request import Model
from scipy_ext.stats._solve._tasks import DETAIL, LOGLIK


@dataclass(frozen=True, eq=False, repr=False)
class BatchFits(UnivariateFit[FloatArray, FloatArray], FitSummary[FloatArray]):
    """The fits of `mle` along an axis, as arrays over the other axes.

    Attributes
    ----------
    params, stderr : namedtuple of ndarray
        The estimates and their standard errors, with NaN where there is no fit.
    cov : ndarray
        Their covariance, in two more axes at the end.
    loglik, aic, aicc, bic, nobs, converged, message : ndarray
        As in `MLEResult`.
    status : ndarray of str
        As in `MLEResult`, or "failed" for a series with no fit.
    limit : ndarray of MLEResult or None
        As in `MLEResult`. The batch keeps the values of the series that have one.
    name, fixed, free, nparams
        As in `MLEResult`, for all series.
    frozen : frozen distribution
        With arrays as parameters.
    """

    params: FitParams[FloatArray]
    stderr: FitParams[FloatArray]
    converged: BoolArray  # type: ignore[assignment]
    status: NDArray[np.str_]  # type: ignore[assignment]
    message: NDArray[np.object_]  # type: ignore[assignment]
    _dist: Any
    _labels: list[Any] | None  # of a frame's columns or rows
    # By the name of a limiting family: the places, values and weights of the series at it.
    _at_limits: dict[str, tuple[IntArray, FloatArray, FloatArray | None]] = field(
        default_factory=dict
    )
    _bounds: dict[str, tuple[float, float]] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"_at_limits": {}, "_bounds": {}} | state)

    @classmethod
    def _of(
        cls, model: Model, series: Series, fits: Fits, shape: tuple[int, ...], labels: Any
    ) -> BatchFits:
        law, (params, errors, cov) = law_of(model.dist), fits.parts()
        names, at_limits = law.names, {}
        positions = np.where(fits.statuses == Status.AT_LIMIT, fits.records[:, DETAIL], -1)
        for position in np.unique(positions[positions >= 0]):
            rows = np.flatnonzero(positions == position)
            weights = None if series.weights is None else series.weights[rows]
            at_limits[name_of_limit(law, int(position))] = rows, series.values[rows], weights
        fields: dict[str, Any] = {
            "loglik": fits.records[:, LOGLIK],
            "nobs": fits.sizes,
            "converged": fits.converged,
            "status": np.array([status.word for status in Status])[fits.statuses.astype(int)],
            "message": fits.messages,
        }
        return cls(
            name=model.dist.name,
            params=named_parameters(names, params.T.reshape(len(names), *shape)),
            stderr=named_parameters(names, errors.T.reshape(len(names), *shape)),
            cov=cov.reshape(shape + cov.shape[1:]),
            fixed=dict(model.fixed),
            nparams=len(names) - len(model.fixed),
            _dist=model.dist,
            _labels=labels,
            _at_limits=at_limits,
            _bounds=dict(model.bounds),
            **{name: values.reshape(shape) for name, values in fields.items()},
        )

    @property
    def _model(self) -> Model:
        return Model(self._dist, self.fixed, {}, self._bounds)

    @cached_property
    def _limit_fits(self) -> list[tuple[IntArray, Model, Series, Fits]]:
        found = []
        for name, (rows, values, weights) in self._at_limits.items():
            model = limit_model(self._model, limit_named(self._model, name), -math.inf)
            series = Series(values, weights)
            found.append((rows, model, series, fit_series(model, [series])))
        return found

    @cached_property
    def limit(self) -> NDArray[np.object_]:
        found = np.full(np.shape(self.status), None, object)
        for rows, model, series, fits in self._limit_fits:
            for i, (row, estimate) in enumerate(zip(rows, fits.estimates(), strict=True)):
                found.flat[row] = MLEResult._of(
                    model, series.observations(i), estimate, fits.sizes[i].item()
                )
        return found

    @cached_property
    def _fitted(self) -> _Batch:
        params, errors = np.array([self.params, self.stderr], float)
        is_on_boundary = self.converged & (self.status == "boundary")
        own = Estimates(
            self._dist, params, errors, self.cov, self.fixed, self.nobs, is_on_boundary
        )
        return _Batch(own, self.converged, self._model, self._limit_fits)

    def _heading(self) -> str:
        kinds, counts = np.unique(self.status, return_counts=True)
        verdicts = ", ".join(f"{n} {kind}" for kind, n in zip(kinds, counts, strict=True))
        return f"{self.name}, fitted to {np.size(self.status)} series: {verdicts or 'none'}"

    def _places(self) -> Table:
        """The start of a table with a row for each series."""
        shape = np.shape(self.status)
        if len(shape) < 2:
            return Table({}, self._labels or range(np.size(self.status)))
        return Table({f"index{i}": at.ravel() for i, at in enumerate(np.indices(shape))})

    def _table(self) -> Table:
        columns = self.params._asdict()
        columns |= {f"{name}_stderr": getattr(self.stderr, name) for name in self.free}
        columns |= {name: getattr(self, name) for name in ("loglik", "aic", "nobs", "status")}
        places, index = self._places()
        return Table({**places, **{n: values.ravel() for n, values in columns.items()}}, index)


class _Batch(NamedTuple):
    """A batch as `Fitted`."""

    own: Estimates
    converged: BoolArray
    model: Model
    limit_fits: list[tuple[IntArray, Model, Series, Fits]]

    def at_supremum(self, function: Callable[[Estimates], Any]) -> Any:
        values = np.where(self.converged, function(self.own), math.nan)
        for rows, model, series, fits in self.limit_fits:
            limits = BatchFits._of(model, series, fits, rows.shape, None)._fitted
            places = np.unravel_index(rows, self.converged.shape)
            np.moveaxis(values, 0, -1)[places] = limits.at_supremum(function).T
        return values

    def with_data(self) -> Iterator[tuple[tuple[int, ...], SampleFit]]:
        for rows, _, series, _ in self.limit_fits:
            for i, row in enumerate(rows):
                place = tuple(map(int, np.unravel_index(row, self.converged.shape)))
                yield place, SampleFit.of(self.model, series.observations(i))
