"""The private paths that pickles of earlier releases name, and what has become of each."""

import importlib
import sys
import types
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._observations import Observations
from scipy_ext.stats._simulation import _families


class Sample(NamedTuple):
    values: FloatArray
    shares: FloatArray
    size: float
    subject: str
    resolution: float = 0.0


class Censored(NamedTuple):
    exact: FloatArray
    lows: FloatArray
    highs: FloatArray


class Likelihood:
    """What an `MLEResult` held in place of its distribution and observations."""

    model: Any
    sample: Sample
    censored: Censored | None

    def fields(self) -> dict[str, Any]:
        if self.censored is None:
            counts = self.sample.shares * self.sample.size
            is_whole = abs(counts - counts.round()) < 1e-13 * counts
            data = Observations(
                self.sample.values, weights=np.where(is_whole, counts.round(), counts)
            )
        else:
            exact, lows, highs = self.censored
            data = Observations.intervals(np.append(exact, lows), np.append(exact, highs))
        return {"_dist": self.model, "_observations": data, "_bounds": {}}


def restore_model(dist: Any) -> Any:
    return getattr(stats, dist) if isinstance(dist, str) else dist


_MOVED = {
    "_fit_result": "_model._estimate",
    "_inference._calibration": "_inference.ratios._calibration",
    "_inference._compare": "_inference.ranking._compare",
    "_inference._intervals": "_inference.intervals._roots",
    "_inference._likelihood": "_legacy",
    "_inference._region": "_inference.intervals._joint",
    "_inference._result": "_inference.results._single",
    "_inference._multivariate_normal": "_multivariate._normal",
    "_multivariate._dirichlet": "_multivariate.dirichlet._distribution",
    "_multivariate._dirichlet_data": "_multivariate.dirichlet._compositions",
    "_multivariate._dirichlet_frozen": "_multivariate.dirichlet._frozen",
    "_multivariate._dirichlet_result": "_multivariate.dirichlet._result",
    "_multivariate._fermi_dirac": "_multivariate.fermi_dirac._distribution",
    "_multivariate._fermi_dirac_fit": "_multivariate.fermi_dirac._fit",
    "_multivariate._fermi_dirac_law": "_multivariate.fermi_dirac._law",
    "_multivariate._fermi_dirac_radius": "_multivariate.fermi_dirac._radius",
    "_multivariate._fermi_dirac_result": "_multivariate.fermi_dirac._result",
    "_multivariate._kotz": "_multivariate.kotz._distribution",
    "_multivariate._kotz_fit": "_multivariate.kotz._fit",
    "_multivariate._kotz_intervals": "_multivariate.kotz._intervals",
    "_multivariate._kotz_law": "_multivariate.kotz._law",
    "_multivariate._kotz_result": "_multivariate.kotz._result",
    "_multivariate._manova_result": "_multivariate.kotz._manova_result",
    "_univariate": "_distributions",
    "_univariate._alpha_laplace": "_distributions._alpha_laplace._classes",
    "_univariate._base": "_legacy",
    "_univariate._continuous": "_distributions._continuous",
    "_univariate._derived": "_distributions._derived",
    "_univariate._discrete": "_distributions._discrete",
    "_univariate._ferreri": "_distributions._fermi_dirac._classes",
    "_univariate._fit_request": "_legacy",
    "_univariate._floored": "_distributions._rounded_down._classes",
    "_univariate._geometric": "_distributions._geometric._classes",
    "_univariate._twopiece": "_distributions._twopiece._classes",
    "_univariate._weibull": "_distributions._discrete_weibull._classes",
}
# Classes of `_simulation._families`, whose names have gained a prefix.
_RENAMED = ("Canonical", "Discriminant", "Factor", "Regression")


def _restore(kind: type, name: str, random_state: Any) -> Any:
    return kind(name=name, seed=random_state)


def register() -> None:
    for name in _RENAMED:
        setattr(_families, name, getattr(_families, f"Correlation{name}"))
    for old, new in _MOVED.items():
        alias = sys.modules[f"{__package__}.{old}"] = types.ModuleType(f"{__package__}.{old}")
        home = vars(importlib.import_module(f"{__package__}.{new}"))
        vars(alias).update(
            {k: v for k, v in home.items() if not k.startswith("__")}, __path__=[]
        )
