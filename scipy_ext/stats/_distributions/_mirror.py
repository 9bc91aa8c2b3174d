"""The mirror image of a family, which some limits are and SciPy does not have."""

import functools
from typing import Any

from scipy import stats

from scipy_ext._lib.scipy_compat import shape_info, stored_by_name
from scipy_ext._lib.types import Seed
from scipy_ext.stats._distributions._fitting import Fitting
from scipy_ext.stats._laws._derived import mirror_of
from scipy_ext.stats._laws._table import law_of, name_of


class _Reflected(Fitting, stats.rv_continuous):
    """The distribution of ``loc - scale * X``, where X has the distribution `base`."""

    def __init__(self, base: Any, seed: Seed = None) -> None:
        self._base, self._law = base, mirror_of(law_of(base))
        super().__init__(
            a=-base.b, b=-base.a, name=name_of(self._law), shapes=base.shapes, seed=seed
        )

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"base": self._base, "seed": self._random_state}

    def __reduce__(self) -> tuple[Any, ...]:
        return restore_reflected, (stored_by_name(self._base), self._random_state)

    def _shape_info(self) -> Any:
        return shape_info(self._base)

    def _pdf(self, x: Any, *shapes: Any) -> Any:
        return self._base.pdf(-x, *shapes)

    def _logpdf(self, x: Any, *shapes: Any) -> Any:
        return self._base.logpdf(-x, *shapes)

    def _cdf(self, x: Any, *shapes: Any) -> Any:
        return self._base.sf(-x, *shapes)

    def _logcdf(self, x: Any, *shapes: Any) -> Any:
        return self._base.logsf(-x, *shapes)

    def _sf(self, x: Any, *shapes: Any) -> Any:
        return self._base.cdf(-x, *shapes)

    def _logsf(self, x: Any, *shapes: Any) -> Any:
        return self._base.logcdf(-x, *shapes)

    def _ppf(self, q: Any, *shapes: Any) -> Any:
        return -self._base.isf(q, *shapes)

    def _isf(self, q: Any, *shapes: Any) -> Any:
        return -self._base.ppf(q, *shapes)

    def _rvs(self, *shapes: Any, size: Any = None, random_state: Any = None) -> Any:
        return -self._base.rvs(*shapes, size=size, random_state=random_state)

    def _stats(self, *shapes: Any) -> Any:
        mean, variance, skewness, kurtosis = self._base.stats(*shapes, moments="mvsk")
        return -mean, variance, -skewness, kurtosis

    def _entropy(self, *shapes: Any) -> Any:
        return self._base.entropy(*shapes)


@functools.cache
def reflected(base: Any) -> _Reflected:
    return _Reflected(base)


def restore_reflected(base: str, seed: Seed = None) -> _Reflected:
    """Pickles refer to this."""
    return _Reflected(getattr(stats, base), seed)
