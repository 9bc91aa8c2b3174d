"""``mle(dirichlet, x)``: errors, intervals and tests."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special

from scipy_ext import stats
from scipy_ext.special import digamma_inv

SMALL = np.array([[20, 30, 50], [10, 60, 30], [30, 30, 40], [25, 15, 60], [15, 45, 40]]) / 100


def test_errors_and_wald_intervals():
    fit = stats.mle(stats.dirichlet, SMALL)
    (alpha,), (errors,) = fit.params, fit.stderr
    assert_allclose(errors, [1.597939597, 2.636343647, 3.403994114], rtol=4e-10)
    information = 5 * (np.diag(special.polygamma(1, alpha)) - special.polygamma(1, alpha.sum()))
    assert_allclose(fit.cov, np.linalg.inv(information), rtol=1e-13)
    assert_allclose(fit.loglik, fit.frozen.logpdf(SMALL.T).sum(), rtol=1e-13)
    assert_allclose(fit.aic, 6 - 2 * 9.125199498, rtol=1e-10)
    assert_allclose(
        fit.confidence_interval(0.9)["alpha"], stats.norm.interval(0.9, alpha, errors)
    )


def test_errors_tend_to_those_of_a_normal_precision(rng):
    fit = stats.mle(stats.dirichlet, rng.dirichlet([1e14, 2e14, 3e14], 8))
    assert_allclose(fit.stderr.alpha / fit.params.alpha, np.sqrt(2 / (8 * 2)), rtol=1e-12)


@pytest.mark.parametrize("method", ["profile", "bartlett"])
def test_two_parts_are_a_beta(rng, method):
    x = rng.dirichlet([0.8, 3], 12)
    fit = stats.mle(stats.dirichlet, x)
    beta = stats.mle(stats.beta, x[:, 0], fixed={"loc": 0, "scale": 1})
    expected = list(beta.confidence_interval(method=method).values())
    assert_allclose(
        np.transpose(fit.confidence_interval(method=method)["alpha"]), expected, 1e-4
    )
    correction = method == "bartlett"
    test = fit.test(correction, alpha=[1, 2])
    assert_allclose(test.pvalue, beta.test(correction, a=1, b=2).pvalue, rtol=1e-4)


@pytest.mark.parametrize("alpha", [[0.05, 1, 1e6], [1e6, 1e6, 1e6], [0.3, 0.2, 0.1]])
def test_profile_ends(rng, alpha):
    x = rng.dirichlet(alpha, 4)
    fit, logs = stats.mle(stats.dirichlet, x), np.log(x).mean(axis=0)
    for end in np.array(fit.confidence_interval(method="profile")["alpha"])[:, 0]:

        def loss(others, end=end):
            a = np.append(end, np.exp(others))
            return 4 * (special.gammaln(a).sum() - special.gammaln(a.sum()) - (a - 1) @ logs)

        start = np.log(fit.params.alpha[1:])
        best = optimize.minimize(loss, start, method="Nelder-Mead", tol=1e-7).fun
        assert_allclose(2 * (fit.loglik + best), stats.chi2.isf(0.05, 1), rtol=1e-6)


def test_profile_over_a_hundred_orders_of_magnitude():
    # Beside a huge first entry, the second part is a gamma variable with that rate.
    small = np.array([1e-150, 1e-250])
    fit = stats.mle(stats.dirichlet, np.column_stack([[1, 1], small]))
    for rate in np.array(fit.confidence_interval(method="profile")["alpha"])[:, 0]:
        shape = digamma_inv(np.log(rate) + np.log(small).mean())
        loglik = stats.gamma.logpdf(small, shape, scale=1 / rate).sum()
        assert_allclose(2 * (fit.loglik - loglik), stats.chi2.isf(0.05, 1), rtol=1e-6)


def test_correction_in_the_normal_limit(rng):
    # K - 1 normal means with a common variance.
    fit = stats.mle(stats.dirichlet, rng.dirichlet([1e8, 2e8, 5e8, 1e9], 10))
    n, m = 1e4, 3
    expected = n * m * (np.log(n * m / 2) - special.digamma((n - 1) * m / 2))
    assert_allclose(fit._coefficient(["alpha"]), n * (expected - 4) / 2, rtol=1e-3)


def test_fixed_alpha_and_lr_test():
    free = stats.mle(stats.dirichlet, SMALL)
    held = stats.mle(stats.dirichlet, SMALL, fixed={"alpha": [1, 2, 3]})
    assert_allclose(held.loglik, stats.dirichlet.logpdf(SMALL.T, [1, 2, 3]).sum(), rtol=1e-14)
    assert (held.nparams, held.confidence_interval()) == (0, {})
    assert not held.cov.any()
    assert stats.lr_test(held, free).pvalue == free.test(alpha=[1, 2, 3]).pvalue
    assert free.confidence_region().contains(alpha=[3, 5, 7])
    assert not free.confidence_region().contains(alpha=[7, 5, 3])
    with pytest.raises(ValueError, match="'alpha'"):
        stats.mle(stats.dirichlet, SMALL, fixed={"loc": 0})


def test_labels_pickling_and_plot():
    original = stats.mle(stats.dirichlet, pd.DataFrame(SMALL, columns=["sand", "silt", "clay"]))
    fit = pickle.loads(pickle.dumps(original))
    assert_array_equal(fit.cov, original.cov)
    assert list(fit.to_frame().index) == ["sand", "silt", "clay"]
    ax = fit.plot(Figure().add_subplot(), columns=["clay", "sand"], label="lake", offset=0.1)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["clay", "sand"]
    low, high = fit.confidence_interval()["alpha"]
    assert_allclose(ax.collections[0].get_segments()[0], [[0.1, low[2]], [0.1, high[2]]])
    with pytest.raises(ValueError, match="'mud'"):
        fit.plot(ax, columns=["mud"])
