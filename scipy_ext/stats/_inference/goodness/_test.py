"""Goodness of fit, with p-values from the parametric bootstrap."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass

import numpy as np

from scipy_ext._lib.arguments import as_count, as_generator, check_choice
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import FloatArray, Seed
from scipy_ext.stats._inference._fitted import FittedSample
from scipy_ext.stats._inference.goodness._distances import distance
from scipy_ext.stats._inference.resampling._refits import refitted_samples
from scipy_ext.stats._inference.resampling._schemes import NoSchemeError, Scheme
from scipy_ext.stats._model._estimate import FitWarning, NoEstimateError
from scipy_ext.stats._model._no_events import has_no_events
from scipy_ext.stats._solve._maximise import suppress_scipy_warnings

_TITLES = {
    "ad": "Anderson-Darling",
    "cvm": "Cramer-von Mises",
    "ks": "Kolmogorov-Smirnov",
    "chi2": "Chi-square",
}


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit(Result):
    """A test of whether a fitted family could have produced the data.

    Attributes
    ----------
    statistic, pvalue : float
        The distance between the data and the fit, and the share of simulated samples that are
        as far from theirs. NaN if no valid test exists.
    name : {"ad", "cvm", "ks", "chi2"}
        Which statistic it is.
    null_distribution : ndarray
        Its values for the simulated samples.
    n_failed : int
        How many more were left out, because they had no fit.
    message : str
        That in words, or why there is no test.
    """

    statistic: float
    pvalue: float
    name: str
    null_distribution: FloatArray
    n_failed: int
    message: str

    def _heading(self) -> str:
        return f"{_TITLES[self.name]} test. {self.message}"

    def _table(self) -> Table:
        return Table({"statistic": [self.statistic], "pvalue": [self.pvalue]})


def goodness_of_fit(
    fit: FittedSample, name: str, n_mc_samples: int, rng: Seed
) -> GoodnessOfFit:
    check_choice(name, "statistic", ("auto", *_TITLES))
    count, generator = as_count(n_mc_samples, "n_mc_samples"), as_generator(rng)
    if fit.status in ("unbounded", "not converged") or has_no_events(fit.problem):
        raise NoEstimateError(f"There is no fit to test, because {fit.message}")
    statistic, null, law = math.nan, np.empty(0), fit.law
    try:
        with suppress_scipy_warnings():
            scheme = Scheme(fit.observations, law.is_discrete)
            is_counted = scheme.is_grouped and scheme.shares_window and not scheme.is_censored
            name = ("chi2" if is_counted else "ad") if name == "auto" else name
            _check(scheme, name, len(law.names) - len(fit.own.fixed))
            params = fit.own.params[:, None]
            statistic = float(
                distance(name, fit.own.dist, scheme, scheme.observed(), params)[0]
            )
            if statistic == math.inf and name != "chi2":
                raise NoSchemeError("the fit gives some values no chance. Use statistic='cvm'")
            blocks = refitted_samples(fit, count, generator)
            null = np.concatenate(
                [distance(name, fit.own.dist, scheme, *block) for block in blocks]
            )
        null = null[~np.isnan(null)]
        if statistic != statistic or len(null) < count / 2:
            raise NoSchemeError(f"{count - len(null)} of {count} simulated samples had no fit")
    except NoSchemeError as error:
        warnings.warn(message := f"There is no valid test: {error}.", FitWarning, stacklevel=3)
        failed = count - len(null) if statistic == statistic else 0
        return GoodnessOfFit(
            statistic, math.nan, "ad" if name == "auto" else name, null, failed, message
        )
    # Ties count. A fit that matches every cell leaves a chi-square that is only its tolerance.
    least = statistic * (1.0 - 1e-7) - (1e-5 if name == "chi2" else 0.0)
    pvalue = (1 + int((null >= least).sum())) / (1 + len(null))
    message = f"Of {count} refits to simulated samples, {count - len(null)} failed."
    return GoodnessOfFit(statistic, pvalue, name, null, count - len(null), message)


def _check(scheme: Scheme, name: str, nparams: int) -> None:
    low, high = scheme.rows[:2]
    if scheme.is_censored and (low == -math.inf).any() and (high == math.inf).any():
        raise NoSchemeError("the data are censored on both sides")
    if scheme.is_grouped and not scheme.shares_window:
        raise NoSchemeError("the data are in cells, and truncated at different places")
    if name == "chi2" and scheme.is_censored:
        raise NoSchemeError("censored rows fall in no one cell. Use another `statistic`")
    if scheme.edges is not None and len(scheme.edges) - 2 <= nparams:
        raise NoSchemeError("there are so few cells that the parameters can match them all")
