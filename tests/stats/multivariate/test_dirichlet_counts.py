import tracemalloc

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse, special

from scipy_ext import stats
from scipy_ext.stats import FitError, FitWarning, dirichlet, dirichlet_multinomial, mle

TABLE = np.array(
    [
        [12, 3, 0, 5],
        [40, 22, 9, 1],
        [2, 0, 7, 3],
        [150, 31, 60, 88],
        [0, 9, 4, 1],
        [25, 25, 3, 14],
        [7, 1, 1, 0],
    ]
)
# From `dirmult(x, epsilon = 1e-12)` and `dirmult.summary`, in R's dirmult 0.1.3-5.
DIRMULT = {
    "gamma": [2.431052201242, 1.457845873931, 1.099893950133, 1.024426428553],
    "se": [0.0803937122505, 0.0659196787531, 0.0576725950580, 0.0560306785338],
    "theta": 0.1425878869422,
    "loglik": -642.3687942483,
}


def fit_counts(x, **options):
    return mle(dirichlet_multinomial, x, **options)


def scipys_loglik(x, alpha):
    return dirichlet_multinomial.logpmf(x, alpha, x.sum(axis=1)).sum()


def test_matches_dirmult():
    fit = fit_counts(TABLE)
    assert (fit.status, fit.converged, fit.nobs, fit.limit) == ("converged", True, 7, None)
    assert_allclose(fit.params.alpha, DIRMULT["gamma"], rtol=1e-10)
    assert_allclose(fit.overdispersion, DIRMULT["theta"], rtol=1e-10)
    assert_allclose(fit.mean_shares().stderr, DIRMULT["se"], rtol=1e-9)
    orderings = special.gammaln(TABLE.sum(axis=1) + 1).sum() - special.gammaln(TABLE + 1).sum()
    assert_allclose(fit.loglik - orderings, DIRMULT["loglik"], rtol=1e-12)
    assert_allclose(fit.frozen.logpmf(TABLE).sum(), fit.loglik, rtol=1e-12)


@pytest.mark.parametrize(
    ("total", "precision"), [(6, 0.5), (300, 20), (10**14, 3), (10**6, 1e6), (10**12, 1e11)]
)
@mp.workdps(60)
def test_against_extra_precision(total, precision, rng):
    shares = rng.dirichlet(precision * np.array([0.1, 0.3, 0.6]), 20)
    x = rng.multinomial(rng.integers(total // 2, total, 20), shares)
    fit, totals = fit_counts(x), x.sum(axis=1)
    alpha = [mp.mpf(a) for a in fit.params.alpha]

    def rises(f):
        """Of each part's column, and of the totals."""
        pairs = zip([*alpha, sum(alpha)], [*x.T.tolist(), totals.tolist()], strict=True)
        *parts, whole = (sum(f(a + c) - f(a) for c in counts) for a, counts in pairs)
        return parts, whole

    (parts, whole), log_factorial = rises(mp.loggamma), lambda c: mp.loggamma(int(c) + 1)
    orderings = sum(map(log_factorial, totals)) - sum(map(log_factorial, x.flat))
    assert_allclose(fit.loglik, float(sum(parts) - whole + orderings), rtol=1e-11)
    parts, whole = rises(lambda a: mp.psi(1, a))
    cov = (whole * mp.ones(3) - mp.diag(parts)) ** -1
    # The slope is a difference of sums as large as the lesser of the counts and the precision.
    tolerance = 1e-9 + 2e-15 * min(total, precision) * len(x)
    assert_allclose(fit.cov, np.array(cov.tolist(), float), rtol=tolerance)
    parts, whole = rises(mp.digamma)
    step = cov * mp.matrix([part - whole for part in parts])
    assert_allclose(
        np.array(step.tolist(), float).ravel() / fit.stderr.alpha, 0, atol=tolerance
    )


@settings(max_examples=25)
@given(st.lists(st.tuples(*[st.integers(0, 40)] * 3), max_size=6))
def test_no_other_search_ends_higher(rows):
    x = np.array([(1, 0, 0), (0, 2, 1), *(row for row in rows if any(row))])
    fit = fit_counts(x)
    assert_allclose(scipys_loglik(x, fit.params.alpha), fit.loglik, atol=2e-4)
    found = optimize.minimize(
        lambda logs: -scipys_loglik(x, np.exp(logs)), np.zeros(3), bounds=[(-9, 12)] * 3
    )
    assert -found.fun <= fit.loglik + 1e-7
    again = fit_counts(x[::-1, ::-1])
    assert_allclose(again.params.alpha[::-1], fit.params.alpha, rtol=1e-6)


@pytest.mark.parametrize("large_rows", [2, 12])
def test_the_higher_of_two_peaks(large_rows):
    """The small rows call for a small precision, and the large ones for a large one."""
    x = np.array(
        [[9, 1], [1, 9]] * 4 + [[50_400, 49_600], [49_600, 50_400]] * (large_rows // 2)
    )
    profile = np.array([scipys_loglik(x, [a, a]) for a in np.geomspace(0.1, 1e6, 200)])
    assert np.sum(np.diff(np.sign(np.diff(profile))) < 0) == (2 if large_rows == 2 else 1)
    assert 0 <= fit_counts(x).loglik - profile.max() < 0.01


def test_counts_are_not_taken_for_compositions(rng):
    truth, estimates, covered = np.array([20, 30, 50]), [], []
    for x in rng.multinomial(50, rng.dirichlet(truth, (100, 500))):
        low, high = (fit := fit_counts(x)).confidence_interval()["alpha"]
        estimates.append(fit.params.alpha)
        covered.append((low < truth) & (truth < high))
    assert_allclose(np.median(estimates, axis=0), truth, rtol=0.05)
    assert np.mean(covered) > 0.88  # three standard errors below 0.95
    with pytest.raises(ValueError, match=r"For counts, use mle.dirichlet_multinomial"):
        mle(dirichlet, x)
    for counts in (x, rng.multinomial(100, rng.dirichlet([20, 30, 50], 50))):
        with pytest.warns(FitWarning, match=r"too small.*dirichlet_multinomial"):
            dirichlet.fit(counts, normalize=True)
    with pytest.warns(FitWarning, match="dirichlet_multinomial"):
        mle(dirichlet, TABLE, normalize=True, zero_replacement=1e-3)
    large = rng.multinomial(10**5, rng.dirichlet([20, 30, 50], 50))
    expected = fit_counts(large).params.alpha
    assert_allclose(dirichlet.fit(large, normalize=True), expected, rtol=2e-3)


@pytest.mark.parametrize(
    "x",
    [[[10, 20, 30], [11, 19, 30], [5, 10, 16]], [[3, 4, 5]], [[2, 0], [1, 1], [1, 1], [0, 2]]],
)
def test_no_overdispersion_gives_the_multinomial_limit(x):
    x = np.array(x)
    fit, p = fit_counts(x), x.sum(axis=0) / x.sum()
    assert (fit.status, fit.converged, fit.overdispersion) == ("boundary", False, 0)
    assert "multinomial limit" in fit.message
    assert np.isnan(fit.stderr.alpha).all()
    expected = stats.multinomial.logpmf(x, x.sum(axis=1), p).sum()
    limit = fit.limit
    assert_allclose([fit.loglik, limit.loglik, limit.frozen.logpmf(x).sum()], expected)
    assert_allclose(fit.frozen.logpmf(x).sum(), expected, atol=2e-4)
    assert_allclose(limit.params.p, p)
    assert_allclose([limit.stderr.p**2, np.diag(limit.cov)], [p * (1 - p) / x.sum()] * 2)
    with pytest.raises(FitError, match="not overdispersed"):
        fit.confidence_interval()


@pytest.mark.parametrize(("count", "status"), [(7, "boundary"), (1, "singular")])
def test_rows_that_lie_in_one_part(count, status):
    x = count * np.eye(2, dtype=int)[[0, 0, 0, 1]]
    fit = fit_counts(x)
    assert (fit.status, fit.limit) == (status, None)
    assert_allclose(fit.loglik, np.log(0.75**3 * 0.25))
    assert_allclose(scipys_loglik(x, fit.params.alpha), fit.loglik, atol=1e-4)
    assert_allclose(fit.mean_shares().stderr, np.sqrt(0.75 * 0.25 / 4))


def test_empty_rows_and_parts_change_nothing_else():
    x = pd.DataFrame(np.pad(TABLE, [(1, 0), (0, 1)]), columns=list("abcde"))
    fit, plain = fit_counts(x), fit_counts(TABLE)
    assert (fit.status, fit.converged, fit.nobs, fit.aic) == ("boundary", True, 7, plain.aic)
    assert "no counts: 'e'" in fit.message
    assert_allclose(fit.params.alpha, [*plain.params.alpha, 0])
    assert_allclose(fit.stderr.alpha, [*plain.stderr.alpha, np.nan])
    assert_allclose(fit.frozen.logpmf(x.to_numpy()[1:]).sum(), plain.loglik)
    # At the upper limit of its share, a part stays unseen in 2.5% of such tables.
    share = fit.mean_shares().to_frame().high["e"]
    alpha = fit.params.alpha.sum() * np.array([share, 1 - share])
    unseen = stats.betabinom.pmf(0, TABLE.sum(axis=1), *alpha).prod()
    assert_allclose(unseen, 0.025, rtol=0.1)  # the limit is of first order in the share


def test_weights_fixed_values_and_missing_rows():
    weights, alpha = [2, 0, 1, 3, 1, 1, 1], [2.0, 1, 1, 3]
    fit, repeated = fit_counts(TABLE, weights=weights), TABLE.repeat(weights, axis=0)
    assert_allclose(fit.cov, fit_counts(repeated).cov)
    held = fit_counts(repeated, fixed={"alpha": alpha})
    assert_allclose(held.loglik, scipys_loglik(repeated, alpha))
    test = stats.lr_test(held, fit)
    assert_allclose([test.statistic, test.df], [2 * (fit.loglik - held.loglik), 4])
    assert_allclose(fit.test(alpha=alpha).pvalue, test.pvalue)
    gappy = np.vstack([[1, np.nan, 2, 3], TABLE])
    for x in (gappy, sparse.csr_array(gappy)):
        assert_allclose(fit_counts(x, nan_policy="omit").params.alpha, DIRMULT["gamma"])
        with pytest.raises(ValueError, match=r"missing.*position 0"):
            fit_counts(x)


@pytest.mark.parametrize(
    "wrap",
    [
        sparse.csr_array,
        sparse.csc_matrix,
        sparse.dok_array,
        lambda x: pd.DataFrame(x).astype(pd.SparseDtype(int, 0)),
        # An entry of 1 for each count, in a type that cannot hold their sums.
        lambda x: sparse.coo_array(
            (np.ones(x.sum(), np.int8), np.indices(x.shape).reshape(2, -1).repeat(x.ravel(), 1))
        ),
    ],
)
def test_sparse_tables(wrap):
    x = wrap(TABLE)
    assert_array_equal(fit_counts(x).params.alpha, fit_counts(TABLE).params.alpha)


def test_stored_zeros_are_no_counts_and_stay_stored():
    x = sparse.csr_array(TABLE + 1.0)
    x.data -= 1
    assert_allclose(fit_counts(x).params.alpha, DIRMULT["gamma"])
    assert_array_equal(x.data, TABLE.ravel())


def test_a_sparse_table_is_not_made_dense(rng):
    places = rng.integers(20_000, size=(2, 20_000))
    x = sparse.coo_array((rng.geometric(0.3, 20_000), places))
    fit_counts(TABLE)  # compiling takes memory too
    tracemalloc.start()
    fit = fit_counts(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.converged and peak < 3e7  # a dense table has 3e9 bytes


@pytest.mark.parametrize(
    ("x", "options", "error", "message"),
    [
        ([[1, 2], [0.5, 3]], {}, ValueError, "row 1, column 0 holds 0.5.*`dirichlet`"),
        (sparse.csr_array([[0, 0], [1, -3]]), {}, ValueError, "row 1, column 1 holds -3"),
        ([1, 2, 3], {}, ValueError, "at least 2 parts"),
        ([[0, 0], [0, 0]], {}, FitError, "none has a count"),
        ([[0, 4], [0, 2]], {}, FitError, "only one part"),
        ([[1e17, 4], [3, 2]], {}, ValueError, "more than floats can count"),
        (TABLE, {"fixed": {"n": 20}}, ValueError, "its own n"),
        (TABLE, {"normalize": True}, TypeError, "Unknown arguments: normalize"),
    ],
)
def test_bad_input(x, options, error, message):
    with pytest.raises(error, match=message):
        fit_counts(x, **options)


def test_a_detection_limit_for_each_part():
    x = pd.DataFrame([[0, 0.4, 0.6], [0.2, 0, 0.8], [0.3, 0.3, 0.4]], columns=list("abc"))
    filled = [[0.01, 0.396, 0.594], [0.19, 0.05, 0.76], [0.3, 0.3, 0.4]]
    for limits in ([0.01, 0.05, 0], {"b": 0.05, "c": None, "a": 0.01}):
        assert_allclose(dirichlet.fit(x, zero_replacement=limits), dirichlet.fit(filled))
    for limits, message in (
        ([0.01, 0, 0.01], "'b' has zeros"),
        ([0.01, 5, 0.01], "column 'b'.*data's units"),
        ([0.01, 0.01], "each of the 3 parts"),
        ({"a": 0.01, "b": 0.01}, "missing .'c'"),
    ):
        with pytest.raises(ValueError, match=message):
            dirichlet.fit(x, zero_replacement=limits)
    with pytest.warns(UserWarning, match="'a' is above most"):
        dirichlet.fit(100 * x + 0.5 * (x > 0), normalize=True, zero_replacement=[0.5, 0.1, 0.1])
