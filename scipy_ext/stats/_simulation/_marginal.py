"""One view of SciPy's univariate distributions, old and new, discrete and continuous."""

import math
from typing import Any

import numpy as np
from scipy import stats

from scipy_ext._lib.types import FloatArray


class Marginal:
    """A user's distribution with a finite, positive variance. `name` is for messages."""

    def __init__(self, given: Any, name: str) -> None:
        if isinstance(given, stats.rv_continuous | stats.rv_discrete):
            if given.numargs:
                raise TypeError(f"{name} needs its shapes: pass {given.name}({given.shapes}).")
            given = given()
        elif isinstance(given, stats.Normal):  # unpickling would make it standard
            given = stats.norm(given.mean(), given.standard_deviation())
        self.given, self.name = given, name
        if isinstance(getattr(given, "dist", None), stats.rv_continuous | stats.rv_discrete):
            self._methods = ("ppf", "isf", "sf", "logsf")
            self.is_discrete = isinstance(given.dist, stats.rv_discrete)
            mean, var = given.stats("mv")
        elif hasattr(given, "iccdf") and not isinstance(given, type):
            self._methods = ("icdf", "iccdf", "ccdf", "logccdf")
            self.is_discrete = hasattr(given, "pmf") and bool(np.any(given.pmf(given.median())))
            mean, var = given.mean(), given.variance()
        else:
            raise TypeError(
                f"{name} must be a univariate SciPy distribution, such as stats.gamma(2), "
                f"not {given!r}."
            )
        if np.size(mean) != 1:
            raise ValueError(f"{name} must have scalar parameters.")
        self.mean, self.var = np.asarray(mean).item(), np.asarray(var).item()
        if not (math.isfinite(self.mean) and 0 < self.var < math.inf):
            raise ValueError(f"{name} must have a finite, positive variance, not {self.var}.")
        self.std = math.sqrt(self.var)

    def correct(self, first: float, second: float) -> None:
        """Adopt the standardised moments found by integration, if SciPy's were rough."""
        self.mean += self.std * first
        self.var *= second - first**2
        self.std = math.sqrt(self.var)

    def ppf(self, q: Any) -> Any:
        return getattr(self.given, self._methods[0])(q)

    def isf(self, q: Any) -> Any:
        return getattr(self.given, self._methods[1])(q)

    def sf(self, x: Any) -> Any:
        return getattr(self.given, self._methods[2])(x)

    def logsf(self, x: Any) -> Any:
        return getattr(self.given, self._methods[3])(x)

    def at_origin(self) -> "Marginal":
        """The same shape with loc 0 and scale 1, whose quantiles keep all their digits."""
        if not hasattr(self.given, "dist"):
            return self
        dist, keywords = self.given.dist, self.given.kwds
        shapes = {key: value for key, value in keywords.items() if key not in ("loc", "scale")}
        if len(self.given.args) <= dist.numargs and len(shapes) == len(keywords):
            return self
        return Marginal(dist(*self.given.args[: dist.numargs], **shapes), self.name)

    def atoms(self, power: int) -> tuple[FloatArray, FloatArray, bool]:
        """Standardised values and probabilities, and whether they give the moment `power`."""
        origin = self.at_origin()
        given = origin.given
        if hasattr(getattr(given, "dist", None), "xk"):
            values, masses, is_complete = given.dist.xk, given.dist.pk, True
        else:
            low, high = given.support()
            for reach in 4 ** np.arange(3, 11):
                middle = math.floor(origin.mean)
                values = np.arange(max(low, middle - reach), min(high, middle + reach) + 1)
                masses = given.pmf(values)
                terms = masses * abs((values - origin.mean) / origin.std) ** power
                is_whole = values[0] == low and values[-1] == high
                outer = terms[abs(values - middle) > reach / 2].sum()
                has_all_mass = masses.sum() > 1 - 1e-8
                is_complete = is_whole or (has_all_mass and outer < 1e-15 * terms.sum())
                if is_complete:
                    break
            if not has_all_mass:
                raise ValueError(
                    f"{self.name} spreads over more than two million integers. Use a "
                    "continuous distribution in its place."
                )
        kept = masses > 1e-300
        values = (values[kept] - origin.mean) / origin.std
        return values, masses[kept] / masses.sum(), bool(is_complete)


def as_marginals(marginals: Any) -> list[Marginal]:
    if isinstance(marginals, dict | str) or not np.iterable(marginals):
        raise TypeError("`marginals` must be a sequence with a distribution for each variable.")
    found: dict[int, Marginal] = {}
    marginals = list(marginals)
    for position, given in enumerate(marginals):
        if id(given) not in found:
            found[id(given)] = Marginal(given, f"`marginals[{position}]`")
    return [found[id(given)] for given in marginals]
