"""A distribution with its mean and variance, as simulation needs it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from scipy_ext._lib.distributions import as_frozen, is_discrete
from scipy_ext._lib.types import FloatArray


class Marginal:
    """A user's distribution with a finite, positive variance. `name` is for messages."""

    def __init__(self, given: Any, name: str) -> None:
        self.given, self.name = as_frozen(given, name), name
        self.is_discrete = is_discrete(self.given)
        mean, var = self.given.stats("mv")
        self.mean, self.var = np.asarray(mean).item(), np.asarray(var).item()
        if not (math.isfinite(self.mean) and 0 < self.var < math.inf):
            raise ValueError(f"{name} must have a finite, positive variance, not {self.var}.")
        self.std = math.sqrt(self.var)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if not hasattr(self.given, "dist"):  # a random variable, as 0.1.0 stored it
            self.given = as_frozen(self.given, self.name)

    def correct(self, first: float, second: float) -> None:
        """Adopt the standardised moments found by integration, if SciPy's were rough."""
        self.mean += self.std * first
        self.var *= second - first**2
        self.std = math.sqrt(self.var)

    def ppf(self, q: Any) -> Any:
        return self.given.ppf(q)

    def isf(self, q: Any) -> Any:
        return self.given.isf(q)

    def sf(self, x: Any) -> Any:
        return self.given.sf(x)

    def logsf(self, x: Any) -> Any:
        return self.given.logsf(x)

    def at_origin(self) -> "Marginal":
        """The same shape with loc 0 and scale 1, whose quantiles keep all their digits."""
        dist, keywords = self.given.dist, self.given.kwds
        shapes = {key: value for key, value in keywords.items() if key not in ("loc", "scale")}
        if len(self.given.args) <= dist.numargs and len(shapes) == len(keywords):
            return self
        return Marginal(dist(*self.given.args[: dist.numargs], **shapes), self.name)

    def atoms(self, power: int) -> tuple[FloatArray, FloatArray, bool]:
        """Standardised values and probabilities, and whether they give the moment `power`."""
        origin = self.at_origin()
        given = origin.given
        if hasattr(given.dist, "xk"):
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
    if isinstance(marginals, str) or not np.iterable(marginals):
        raise TypeError("`marginals` must be a sequence with a distribution for each variable.")
    found: dict[int, Marginal] = {}
    marginals = list(marginals.values() if isinstance(marginals, Mapping) else marginals)
    for position, given in enumerate(marginals):
        if id(given) not in found:
            found[id(given)] = Marginal(given, f"`marginals[{position}]`")
    return [found[id(given)] for given in marginals]
