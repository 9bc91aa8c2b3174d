import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import datasets, stats
from scipy_ext.stats import FitWarning

fermi = stats.multivariate_fermi_dirac
CRITICAL = stats.chi2.ppf(0.95, 1)


@pytest.mark.parametrize("alpha", [-15, -2, 0])
@pytest.mark.parametrize("held", [False, True])
def test_covariance_against_differences_of_the_density(alpha, held, rng):
    x = fermi([5, -3], [[2, 0.7], [0.7, 1]], alpha).rvs(3000, rng)
    fit = stats.mle(fermi, x, fixed={"alpha": alpha} if held else {})
    best, errors = fit.to_frame().to_numpy().T
    steps = np.diag(0.01 * errors)[: 6 - held]

    def loglik(step):
        v = best + step
        return fermi(v[:2], [v[2:4], v[3:5]], v[5]).logpdf(x).sum()

    curvature = [
        [loglik(a - b) + loglik(b - a) - loglik(a + b) - loglik(-a - b) for a in steps]
        for b in steps
    ]
    expected = steps.T @ np.linalg.inv(curvature) @ steps * 4
    assert (fit.status, fit.message, fit.nparams) == ("converged", "converged.", 6 - held)
    assert_allclose(fit.loglik, loglik(0), rtol=1e-12)
    scales = np.outer(*2 * [np.where(errors, errors, 1)])
    assert_allclose(fit.cov / scales, expected / scales, atol=1e-4)


def test_one_column_agrees_with_the_univariate_engine(rng):
    x = stats.fermi_dirac.rvs(-3, 10, 2, 800, random_state=rng)
    fit, single = stats.mle(fermi, x), stats.mle(stats.fermi_dirac, x)
    assert_allclose(fit.loglik, single.loglik, rtol=1e-12)
    assert_allclose(fit.stderr.alpha, single.stderr.alpha, rtol=1e-4)
    expected = single.confidence_interval(method="profile")["alpha"]
    assert_allclose(fit.confidence_interval()["alpha"], expected, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:The interval and tests")
@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([-np.inf, -8, 0, np.inf]), st.integers(1, 2))
def test_the_interval_spans_what_the_profile_accepts(seed, alpha, p):
    x = fermi(np.zeros(p), 1, alpha).rvs(60, seed)
    fit = stats.mle(fermi, x)
    low, high = interval = fit.confidence_interval()["alpha"]
    profile = fermi.profile(x)
    accepted = [*profile.alpha[2 * (fit.loglik - profile.loglik) <= CRITICAL], fit.params.alpha]
    assert low <= min(accepted) and max(accepted) <= high
    assert (interval.low_at_bound, interval.high_at_bound) == (low == -np.inf, high == np.inf)
    for end in interval:
        assert_allclose(
            min(fit.test(alpha=end).pvalue, 0.05 if np.isinf(end) else 1), 0.05, rtol=1e-7
        )


def test_the_uniform_limit_of_the_paper():
    frame = pd.DataFrame(datasets.tracy(), columns=[*"abc"])
    fit = pickle.loads(pickle.dumps(stats.mle(fermi, frame)))
    assert (fit.params.alpha, fit.status, fit.converged) == (-np.inf, "boundary", True)
    assert_allclose(fit.loglik, -16.03614335)
    assert fit.to_frame().stderr.isna().all() and "shape[a, c]" in repr(fit)
    assert_array_equal(fit.frozen.pdf(frame[[*"cab"]]), fit.frozen.pdf(frame.to_numpy()))
    with pytest.warns(FitWarning, match="cannot be trusted"):
        low, high = fit.confidence_interval()["alpha"]
    assert low == -np.inf and -50 < high < -20  # its Table 2 has -17.43 and -18.51 there


def test_the_normal_limit(rng):
    x = rng.standard_t(4, (400, 2)) @ [[1, 2], [0, 1]]
    fit, normal = stats.mle(fermi, x), stats.mle(stats.multivariate_normal, x)
    assert (fit.params.alpha, fit.status) == (np.inf, "boundary") and np.isnan(fit.stderr.alpha)
    assert_allclose(fit.cov[:-1, :-1], normal.cov, atol=1e-12)
    null = stats.mle(fermi, x, fixed={"alpha": 2})
    assert stats.lr_test(null, fit) == fit.test(alpha=2)
    assert null.confidence_interval().keys() == {"loc", "shape"}


def test_weights_and_units(rng):
    x, counts = fermi([0, 0], 1, -2).rvs(300, rng), rng.integers(1, 3, 300)
    fit, moved = (
        stats.mle(fermi, x, weights=counts),
        stats.mle(fermi, 1e90 * x.repeat(counts, 0)),
    )
    for ours, theirs, unit in zip(fit.stderr, moved.stderr, (1e90, 1e180, 1), strict=True):
        assert_allclose(theirs, ours * unit, rtol=1e-6)
    assert_allclose(*(f.confidence_interval()["alpha"] for f in (fit, moved)), rtol=1e-8)


def test_a_row_at_the_centre_of_the_uniform():
    fit = stats.mle(fermi, [1, 2, 3])
    assert_allclose([fit.params.loc[0], fit.loglik], [2, -3 * np.log(2)])
