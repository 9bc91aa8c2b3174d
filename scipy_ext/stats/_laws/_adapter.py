"""The law of any ``rv_continuous`` or ``rv_discrete``, from its own methods."""

import contextlib
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special, stats

from scipy_ext._lib import scipy_compat
from scipy_ext._lib.quadrature import integrate_adaptively
from scipy_ext._lib.quiet import quietly
from scipy_ext._lib.tracing.special import log_beta_trials
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._laws._von_mises import Periodic
from scipy_ext.stats._model._law import Law, Member
from scipy_ext.stats._model._likelihood import ArraySurface, surface_type
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._model._sample import Sample

_MOST_REPEATS = 10**7


class Adapter(Law):
    """Its formulas run on arrays, and handle the outside of the support themselves.

    With `by_quantile` an anchor's variate is the logit of its cdf. That is the default if
    the distribution has a formula for its quantiles.
    """

    def __init__(self, dist: Any, by_quantile: bool | None = None) -> None:
        self.dist, self.shapes = dist, _read_shapes(dist)
        self.is_discrete = isinstance(dist, stats.rv_discrete)
        # Differences change one variable at a time, so most of these calls repeat.
        self._support = functools.lru_cache(32)(
            functools.partial(scipy_compat.standard_support, dist)
        )
        self._quantile = functools.lru_cache(32)(self._new_quantile)
        rank = functools.partial(scipy_compat.hook_rank, dist)
        # A subclass's formula comes before its parent's, and SciPy's default last: for the
        # log tails that looks for the median, which is slow, and need not exist.
        density = "pmf" if self.is_discrete else "pdf"
        self._sources = {
            "density": max((f"log{density}", density), key=rank),
            "cdf": max(
                ("logcdf", "cdf", "sf"), key=lambda name: rank(name) or (name == "cdf") / 2
            ),
            "sf": max(
                ("logsf", "sf", "cdf"), key=lambda name: rank(name) or (name == "sf") / 2
            ),
        }
        has_quantiles = rank("ppf") >= max(rank(self._sources["density"]), rank("cdf"), 1)
        self.by_quantile = has_quantiles if by_quantile is None else by_quantile

    def accepts(self, *shapes: float) -> bool:
        return not math.isnan(self._support(shapes)[0])

    def support(self, *shapes: float) -> tuple[float, float]:
        return self._support(shapes)

    def member(self, *shapes: float) -> Member:
        return Member(self, shapes, -math.inf, math.inf)

    def _probe(self, z: float, shapes: Sequence[float]) -> float:
        with contextlib.suppress(*scipy_compat.METHOD_FAILURES):
            return self.logpdf(np.array([z]), *shapes)[0]
        return math.nan

    def logpdf(self, z: FloatArray, /, *shapes: float) -> FloatArray:
        low, high = self.support(*shapes)
        first, last = z[z.argmin()], z[z.argmax()]
        if (
            (low <= first and last <= high)
            if self.is_discrete
            else (low < first and last < high)
        ):
            return self._inside(z, *shapes)
        logs = getattr(self.dist, source := self._sources["density"])(z, *shapes)
        return logs if source.startswith("log") else np.log(logs)

    def _inside(self, z: FloatArray, *shapes: float) -> FloatArray:
        logs = scipy_compat.hook(self.dist, source := self._sources["density"], z, shapes)
        return logs if source.startswith("log") else np.log(logs)

    def logcdf(self, z: FloatArray, /, *shapes: float) -> FloatArray:
        return self._log_tail(z, shapes, "cdf", (-math.inf, 0.0))

    def logsf(self, z: FloatArray, /, *shapes: float) -> FloatArray:
        return self._log_tail(z, shapes, "sf", (0.0, -math.inf))

    def _log_tail(
        self, z: FloatArray, shapes: Sequence[float], tail: str, outside: Sequence[float]
    ) -> FloatArray:
        (low, high), source = self.support(*shapes), self._sources[tail]
        logs = np.where(z >= high, outside[1], np.where(z == z, outside[0], math.nan))
        if (inside := ((z >= low) if self.is_discrete else (z > low)) & (z < high)).any():
            found = scipy_compat.hook(self.dist, source, z[inside], shapes)
            is_log = source.startswith("log")
            logs[inside] = (
                found if is_log else np.log(found) if source == tail else np.log1p(-found)
            )
        return logs

    def point(self, variate: Any, /, *shapes: float) -> Any:
        if self.by_quantile:
            return self._quantile(variate, shapes)
        return self._within_support(super().point(variate, *shapes), shapes)

    def _new_quantile(self, logit: float, shapes: tuple[float, ...]) -> float:
        share, method = (
            np.array([1 / (1 + math.exp(abs(logit)))]),
            "isf" if logit > 0 else "ppf",
        )
        try:
            z = scipy_compat.hook(self.dist, method, share, shapes)[0]
        except scipy_compat.METHOD_FAILURES:
            return np.float64(math.nan)
        return self._within_support(z, shapes)

    def _within_support(self, z: Any, shapes: tuple[float, ...]) -> Any:
        """Rounding must not put a point on an end, where the density may not be defined."""
        low, high = self._support(shapes)
        if isinstance(z, float) and low < z < high:
            return z
        return np.clip(z, math.nextafter(low, high), math.nextafter(high, low))

    def variate(self, z: float, /, *shapes: float) -> float:
        if not self.by_quantile:
            return super().variate(z, *shapes)
        with contextlib.suppress(*scipy_compat.METHOD_FAILURES):
            point = np.array([z])
            return float((self.logcdf(point, *shapes) - self.logsf(point, *shapes))[0])
        return math.nan

    def level(self, share: float, /, *shapes: float) -> float | None:
        return float(special.logit(share)) if self.by_quantile else None

    def follows_extremes(self, *shapes: float) -> tuple[bool, bool]:
        low, high = self.support(*shapes)
        return math.isfinite(low), math.isfinite(high)

    def without_quantiles(self) -> Law | None:
        """The law with a plainer `point`, since quantiles can fail at extreme shapes."""
        return type(self)(self.dist, by_quantile=False) if self.by_quantile else None

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float] | None:
        """The distribution's own fit, to values that stand in for the censored ones."""
        dist, counts = self.dist, np.rint(sample.shares * sample.size)
        are_counts = abs(counts - sample.shares * sample.size).max() < 1e-6
        if self.is_discrete or sample.size > _MOST_REPEATS or not are_counts:
            return None
        if not (scipy_compat.is_scipys(dist) or self.by_quantile):
            return None  # its starting values would take minutes of nested integration
        if hasattr(dist, "_law"):  # its fit is this one
            return None
        with contextlib.suppress(*scipy_compat.METHOD_FAILURES, TypeError):
            data, ones = np.repeat(sample.values, counts.astype(int)), [1.0] * len(self.shapes)
            options = {f"f{name}": value for name, value in fixed.items()}
            is_unbounded = ones and not fixed and np.isinf(dist.support(*ones)).all()
            if is_unbounded and dist.fit_loc_scale(data, *ones)[1] == 1:
                # Lacking moments, SciPy would start at 0 and 1, and may wander for minutes.
                options = {"loc": np.median(data), "scale": stats.iqr(data) or np.ptp(data)}
            found = dist.fit(data, **options)
            return [fixed.get(n, float(v)) for n, v in zip(self.names, found, strict=True)]
        return None

    def is_reliable(self, z: FloatArray, *shapes: float) -> bool:
        """Whether its cdf rises between the points by the integral of its density."""
        if self.is_discrete or not (z[0] < z[-1] and scipy_compat.hook_rank(self.dist, "cdf")):
            return True
        with contextlib.suppress(*scipy_compat.METHOD_FAILURES):
            cdf, edges = self.dist.cdf(z, *shapes), np.unique(z)
            mass = integrate_adaptively(lambda t: self.dist.pdf(t, *shapes), edges, 1e-4)[0]
            return bool(abs(cdf[-1] - cdf[0] - mass) < 1e-3)
        return False


surface_type.register(Adapter, lambda law: ArraySurface)


class BetaNegativeBinomial(Adapter):
    """SciPy subtracts log-gamma functions, and loses enough digits to mislead a search."""

    def _inside(self, z: FloatArray, *shapes: float) -> FloatArray:
        if max(z.max(), *shapes) <= 2000.0:  # up to here its form is within 1e-11, and faster
            return super()._inside(z, *shapes)
        n, a, b = shapes
        return log_beta_trials(n, z, a, b) - np.log1p(z / n)


class Circular(Periodic, Adapter):
    def _log_tail(
        self, z: FloatArray, shapes: Sequence[float], tail: str, outside: Sequence[float]
    ) -> FloatArray:
        """The circle is cut opposite to loc."""
        return super()._log_tail(np.clip(z, -math.pi, math.pi), shapes, tail, outside)

    def log_interval(
        self, a: FloatArray, b: FloatArray, width: FloatArray, /, *shapes: float
    ) -> FloatArray:
        """An arc may cross the cut, past which the cdf goes on rising."""
        return np.log(np.minimum(self.dist.cdf(b, *shapes) - self.dist.cdf(a, *shapes), 1.0))

    def is_reliable(self, z: FloatArray, *shapes: float) -> bool:
        return True


def _read_shapes(dist: Any) -> tuple[Parameter, ...]:
    names = dist.shapes.replace(",", " ").split() if dist.shapes else []
    if (infos := scipy_compat.shape_info(dist)) is None or len(infos) < len(names):
        return _probe_shapes(dist, names)
    return tuple(
        Parameter(
            name,
            (float(info.endpoints[0]), float(info.endpoints[1])),
            (
                bool(info.inclusive[0])
                and (isinstance(info, Parameter) or info.endpoints[0] > -math.inf),
                bool(info.inclusive[1])
                and (isinstance(info, Parameter) or info.endpoints[1] < math.inf),
            ),
            bool(info.integrality),
        )
        for name, info in zip(names, infos, strict=False)
    )


def _probe_shapes(dist: Any, names: list[str]) -> tuple[Parameter, ...]:
    """Guess the ranges from the values that a user's distribution accepts."""
    if not names:
        return ()
    levels = np.array([-30, -2, -1, -0.5, 0, 0.01, 0.5, 0.99, 1, 1.5, 3, 7.5, 30])
    count = min(300 * 3 ** len(names), 300_000)
    trials = levels[np.random.default_rng(0).integers(len(levels), size=(count, len(names)))]
    with quietly(), np.errstate(all="ignore"):
        try:
            is_valid = ~np.isnan(np.broadcast_to(dist.support(*trials.T)[0], len(trials)))
        except ValueError:  # its check is written for scalars
            trials = trials[:3000]
            is_valid = np.array([scipy_compat.accepts(dist, shapes) for shapes in trials])
    shapes = []
    for name, values in zip(names, trials[is_valid].T, strict=True):
        least, most = (values.min(), values.max()) if len(values) else (-30, 30)
        low = 0.0 if least >= 0 else -1.0 if least >= -1 and most <= 1 else -math.inf
        high = 1.0 if most <= 1 and low > -math.inf else math.inf
        is_whole = least < most and not (values % 1).any()
        closed = bool(least == low), bool(most == high)
        shapes.append(Parameter(name, (low, high), closed, bool(is_whole)))
    return tuple(shapes)
