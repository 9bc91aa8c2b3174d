"""The result of `mle` along an axis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scipy_ext._lib.results import Table
from scipy_ext._lib.types import BoolArray, FloatArray
from scipy_ext.stats._inference._likelihood_result import FitSummary
from scipy_ext.stats._inference._result import UnivariateFit
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._estimate import FitParams, named_parameters
from scipy_ext.stats._solve._batches import Fits
from scipy_ext.stats._solve._first_climb import LOGLIK, SIZE
from scipy_ext.stats._solve._request import Model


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

    @classmethod
    def _of(cls, model: Model, fits: Fits, shape: tuple[int, ...], labels: Any) -> "BatchFits":
        names, (params, errors, cov) = law_of(model.dist).names, fits.parts()
        status, message = np.full(len(cov), fits.usual[0], "U13"), np.empty(len(cov), object)
        message.fill(fits.usual[1])
        for row, remark in fits.remarks.items():
            status[row], message[row] = remark
        fields: dict[str, Any] = {
            "loglik": fits.records[:, LOGLIK],
            "nobs": fits.records[:, SIZE],
            "converged": fits.converged,
            "status": status,
            "message": message,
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
            **{name: values.reshape(shape) for name, values in fields.items()},
        )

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
