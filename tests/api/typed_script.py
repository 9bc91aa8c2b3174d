"""A user's script, which mypy checks: results must complete in an editor."""

from typing import assert_type

import numpy as np
from numpy.typing import NDArray

import scipy_ext
from scipy_ext import (
    barter,
    cluster,
    datasets,
    linalg,
    optimize,
    regression,
    spatial,
    special,
    stats,
    survey,
)

Floats = NDArray[np.float64]


def fits(x: Floats) -> None:
    fit = stats.mle(stats.genextreme, datasets.port_pirie(), fixed={"c": 0})
    assert_type(fit, stats.MLEResult)
    assert_type(fit.params.scale, float)
    assert_type(fit.confidence_interval(), dict[str, stats.ProfileInterval[float]])
    assert_type(fit.return_level(100).estimate, float)
    assert_type(fit.return_level([10, 100]).confidence_interval(rng=0).low, Floats)
    assert_type(fit.frozen.sf(4.5), np.float64)
    assert_type(fit.converged, bool)
    assert_type(fit.plot(kind="diagnostics"), NDArray[np.object_])
    assert_type(fit.goodness_of_fit().pvalue, float)

    lives = stats.Observations([1.0, 2.5, None], censored=[False, True, False])
    assert_type(stats.mle(stats.fermi_dirac, lives, nan_policy="omit"), stats.MLEResult)
    batch = stats.mle(stats.norm, x[:, None], axis=0)
    assert_type(batch.stderr.loc, Floats)
    assert_type(batch.aic, Floats)
    assert_type(batch.quantile(0.9).estimate, Floats)
    assert_type(stats.mle(stats.norm, x, by=["a", "b"])["a"], stats.MLEResult)
    assert_type(stats.compare_fits(x, ["norm"])[0], stats.MLEResult)
    with scipy_ext.patch_scipy():
        assert_type(scipy_ext.stats.mle(stats.gamma, [1, 2, 4]).aic, float)


def distributions(x: Floats) -> None:
    assert_type(stats.fermi_dirac.fit(x).alpha, float)
    assert_type(stats.fermi_dirac.pdf(0.5, -2, scale=3), np.float64)
    assert_type(stats.fermi_dirac(-2).cdf(x), Floats)
    assert_type(stats.fermi_dirac(-2).hazard(0.5), np.float64)
    assert_type(stats.discrete_weibull.rvs(0.9, 1.5, size=10), NDArray[np.int64])
    assert_type(stats.zero_inflated(stats.poisson).fit(x).p_zero, float)
    assert_type(stats.mle(stats.finite_mixture(stats.norm), x), stats.MLEResult)
    assert_type(stats.moment_mixture(skew=1).weights, Floats)
    assert_type(stats.exact_sample(None, x, 10, rng=0), Floats)


def multivariate(x: Floats) -> None:
    assert_type(stats.mle(stats.dirichlet, x, start="ronning"), stats.DirichletResult)
    assert_type(stats.mle(stats.multivariate_kotz, x, s=2), stats.KotzResult)
    assert_type(stats.mle(stats.multivariate_fermi_dirac, x).frozen.alpha, float)
    assert_type(stats.dirichlet([1, 2]).rvs(5), Floats)
    assert_type(stats.multivariate_kotz.cov(shape=x), Floats)
    assert_type(stats.kotz_manova({"a": x, "b": x}).confidence_interval().low, Floats)


def other_subpackages(x: Floats) -> None:
    assert_type(special.fermi_dirac(0.5, 1), np.float64)
    assert_type(special.digamma_inv(x), Floats)
    assert_type(linalg.taylor_expansion(np.exp, 0.0), linalg.TaylorExpansion)
    assert_type(spatial.spatial_median(x), Floats)
    assert_type(optimize.pareto_mask(x, maximize=True), NDArray[np.bool_])
    assert_type(cluster.metric_kmeans(x, 2), cluster.MetricKMeansResult)
    assert_type(regression.lts(x, x).confidence_interval().high, Floats)
    assert_type(survey.fay_herriot(x, x, x).distance(), float)
    assert_type(barter.trade(barter.Economy(x, [1, 2], x)).log, barter.TradeLog)
