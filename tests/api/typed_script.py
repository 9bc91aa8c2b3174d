"""A user's script, which mypy checks: results must complete in an editor."""

from typing import assert_type

import numpy as np
from numpy.typing import NDArray

import scipy_ext
from scipy_ext import datasets, optimize, regression, stats


def main() -> None:
    x = datasets.port_pirie()
    fit = stats.mle(stats.genextreme, x, fixed={"c": 0})
    assert_type(fit, stats.MLEResult)
    assert_type(fit.params.scale, float)
    assert_type(fit.confidence_interval(), dict[str, stats.ProfileInterval])
    assert_type(fit.return_level([10, 100]).confidence_interval(rng=0), stats.ProfileInterval)
    assert_type(fit.goodness_of_fit().pvalue, float)

    lives = stats.Observations([1.0, 2.5, None], censored=[False, True, False])
    assert_type(stats.mle(stats.fermi_dirac, lives, nan_policy="omit"), stats.MLEResult)
    assert_type(stats.mle(stats.norm, x[:, None], axis=0).stderr.loc, NDArray[np.float64])
    assert_type(stats.mle(stats.norm, x, by=["a", "b"])["a"], stats.MLEResult)
    assert_type(stats.compare_fits(x, ["norm"])[0], stats.MLEResult)
    assert_type(stats.fermi_dirac.fit(x).alpha, float)

    assert_type(regression.lts(x, x).stderr, NDArray[np.float64])
    assert_type(optimize.pareto_mask(x, maximize=True), NDArray[np.bool_])
    with scipy_ext.patch_scipy():
        assert_type(scipy_ext.stats.mle(stats.gamma, [1, 2, 4]).aic, float)
