"""Every call that takes a distribution takes the same kinds."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from scipy_ext import stats

BINS = [1.0, 3, 2], [0.0, 1, 2, 3]


class Steps(stats.rv_continuous):
    """The histogram `BINS`, written out."""

    def _cdf(self, x):
        return np.interp(x, BINS[1], [0, 1 / 6, 4 / 6, 1])

    def _ppf(self, q):
        return np.interp(q, [0, 1 / 6, 4 / 6, 1], BINS[1])

    def _stats(self):
        return 5 / 3, 5 / 9, None, None


# Each kind, with the frozen distribution that it equals.
CONTINUOUS = {
    "Normal": lambda: (stats.Normal(mu=1, sigma=2), stats.norm(1, 2)),
    "truncate": lambda: (
        stats.truncate(stats.Normal(mu=1, sigma=2), 0, 3),
        stats.truncnorm(-0.5, 1, 1, 2),
    ),
    "exp": lambda: (stats.exp(stats.Normal(mu=0, sigma=0.5)), stats.lognorm(0.5)),
    "make_distribution": lambda: (
        2 * stats.make_distribution(stats.gamma)(a=3) + 1,
        stats.gamma(3, 1, 2),
    ),
    "rv_histogram": lambda: (stats.rv_histogram(BINS), Steps(a=0, b=3)()),
    "no shapes": lambda: (stats.expon, stats.expon()),
}
DISCRETE = {
    "Binomial": lambda: (stats.Binomial(n=10, p=0.3), stats.binom(10, 0.3)),
    "make_distribution": lambda: (
        stats.make_distribution(stats.poisson)(mu=3),
        stats.poisson(3),
    ),
}
OTHER = stats.uniform(0.25, 2)
USES = {
    "stress": lambda X: [stats.stress_strength(X, OTHER), stats.stress_strength(OTHER, X)],
    "stress of counts": lambda X: stats.stress_strength(X, stats.poisson(2), inclusive=True),
    "bounds": lambda X: stats.correlation_bounds(X, OTHER),
    "correlated": lambda X: (d := stats.correlated_marginals([X, OTHER], 0.4)).cdf(
        d.rvs(5, 0) + 0.3
    ),
    "almost exact": lambda X: np.sort(
        stats.almost_exact_sample([X, OTHER], 0.4, 40, tol=0.05, rng=0)[:, 0]
    ),
    "mixture": lambda X: stats.moment_mixture(base=X, skew=0.3, kurtosis=1).cdf([-1, 0.3, 2]),
}


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_continuous_kinds(kind):
    given, frozen = CONTINUOUS[kind]()
    for name, use in USES.items():
        assert_allclose(use(given), use(frozen), rtol=1e-8, err_msg=name)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
@pytest.mark.parametrize("kind", DISCRETE)
def test_discrete_kinds(kind):
    given, frozen = DISCRETE[kind]()
    uses = USES | {"order": lambda X: stats.discrete_order_statistic(X, 2, 5).pmf([1, 2, 3])}
    for name, use in uses.items():
        assert_allclose(use(given), use(frozen), rtol=1e-8, err_msg=name)


def test_stress_and_strength_in_closed_form(rng):
    found = stats.stress_strength(stats.Normal(mu=1, sigma=3), stats.Normal(mu=0, sigma=4))
    assert_allclose(found, special.ndtr(1 / 5), rtol=1e-12)
    folded = stats.abs(stats.Normal())  # it has no formula for its quantiles
    assert_allclose(stats.stress_strength(folded, stats.norm()), 0.75, rtol=1e-8)
    histogram = stats.rv_histogram(np.histogram(rng.beta(2, 5, 999), 60, (0, 1)), density=False)
    assert_allclose(
        stats.stress_strength(histogram, stats.uniform()), histogram.mean(), rtol=1e-10
    )


def test_a_transformed_normal_survives_pickling():
    given, _ = CONTINUOUS["truncate"]()
    dist = stats.correlated_marginals([given, OTHER], 0.4)
    assert dist.marginals[0] is given
    assert_allclose(pickle.loads(pickle.dumps(dist)).rvs(5, 0), dist.rvs(5, 0), rtol=1e-14)


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (stats.gamma, "needs its shapes"),
        (stats.Normal, "univariate SciPy distribution"),
        (stats.Normal(mu=[0, 1], sigma=1), "scalar parameters"),
        (stats.Normal(mu=0, sigma=-1), "valid"),
        (stats.multivariate_normal([0, 0]), "univariate SciPy distribution"),
    ],
)
def test_the_same_things_are_refused(use, given, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        USES[use](given)
