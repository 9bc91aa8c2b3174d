import numpy as np
import pytest
from numpy.testing import assert_allclose

from scipy_ext import stats
from scipy_ext.stats import mle, stress_strength


def test_two_normal_fits_against_the_closed_form(rng):
    x, y = rng.normal(12, 2, 30), rng.normal(9, 1, 20)
    found = stress_strength(mle(stats.norm, x), mle(stats.norm, y))
    spread = x.var() + y.var()
    z = (x.mean() - y.mean()) / np.sqrt(spread)
    variances = [v.var() / len(v) / spread * (1 + z**2 * v.var() / spread / 2) for v in (x, y)]
    assert_allclose(float(found), stats.norm.cdf(z), rtol=1e-11)
    assert_allclose(found.stderr, stats.norm.pdf(z) * np.sqrt(sum(variances)), rtol=1e-6)
    known = stress_strength(stats.norm(x.mean(), x.std()), mle(stats.norm, y))
    assert_allclose(known.stderr, stats.norm.pdf(z) * np.sqrt(variances[1]), rtol=1e-6)


def test_the_interval_of_two_exponentials(rng):
    """The odds are the ratio of the means, whose logarithm has the variance 1/m + 1/n."""
    x, y = rng.exponential(5, 40), rng.exponential(1, 25)
    fits = [mle(stats.expon, v, fixed={"loc": 0}) for v in (x, y)]
    odds = x.mean() / y.mean() * np.exp(stats.norm.interval(0.9, 0, np.sqrt(1 / 40 + 1 / 25)))
    assert_allclose(stress_strength(*fits).confidence_interval(0.9), odds / (1 + odds), 1e-6)
    assert stress_strength(fits[0], fits[0]).stderr < 1e-8  # it is 1/2 whatever the scale


def test_counts_with_ties():
    fit = mle(stats.poisson, [1, 3, 2, 0, 2, 4, 1, 3])
    found = stress_strength(fit, stats.randint(2, 3), inclusive=True)
    expected = stats.poisson.sf(1, 2), stats.poisson.pmf(1, 2) * np.sqrt(2 / 8)
    assert_allclose([found.estimate, found.stderr], expected, rtol=1e-6)


def test_what_has_no_error_says_so(rng):
    with pytest.warns(stats.FitWarning, match="leaves out that of loc in `Y`"):
        stress_strength(stats.norm(3), mle(stats.expon, rng.exponential(size=20)))
    with pytest.raises(ValueError, match="rounds to 0"):
        stress_strength(mle(stats.norm, [1, 2, 4]), stats.norm(1e3)).confidence_interval()
