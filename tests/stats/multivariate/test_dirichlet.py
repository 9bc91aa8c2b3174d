"""`dirichlet.fit`: its accuracy, its input, and the methods of Giordan and Wehrens."""

import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import digamma, polygamma

from scipy_ext.stats import FitError, dirichlet, mle
from scipy_ext.stats._multivariate.dirichlet._compositions import read_compositions
from scipy_ext.stats._multivariate.dirichlet._methods import _advance, starting_alpha

SMALL = np.array([[20, 30, 50], [10, 60, 30], [30, 30, 40], [25, 15, 60], [15, 45, 40]]) / 100
STARTS = ["moments", "ronning", "dishon", "wicker"]
METHODS = ["auto", "newton", "log-newton", "lm", "log-lm", "fixed-point", "L-BFGS-B"]


def exact_fit(x, alpha):
    """The estimate and its log-likelihood, by Newton's method in high precision."""
    with mpmath.workdps(30 + 2 * int(np.log10(1 + alpha.sum()))):
        rows = [[*map(mpmath.mpf, row)] for row in np.asarray(x).tolist()]
        logs = np.mean([[mpmath.log(part / sum(row)) for part in row] for row in rows], axis=0)
        alpha = np.array([*map(mpmath.mpf, alpha.tolist())])
        total = sum(alpha)
        for _ in range(2):
            target = mpmath.psi(0, total) + logs
            for _ in range(2):
                inverse = np.array([1 / mpmath.psi(1, a) for a in alpha])
                alpha = alpha + inverse * (target - [mpmath.psi(0, a) for a in alpha])
            shift = (sum(alpha) - total) / (1 / mpmath.psi(1, total) - sum(inverse))
            alpha, total = alpha + inverse * shift, total + shift / mpmath.psi(1, total)
        log_beta = sum(map(mpmath.loggamma, alpha)) - mpmath.loggamma(sum(alpha))
        return alpha.astype(float), float(len(rows) * ((alpha - 1) @ logs - log_beta))


def assert_exact(x, **options):
    fit = mle(dirichlet, x, **options)
    alpha, loglik = exact_fit(x, fit.params.alpha)
    assert_allclose(fit.params.alpha, alpha, rtol=1e-13)
    assert_allclose(fit.loglik, loglik, rtol=1e-13, atol=1e-13)


def test_is_scipys_distribution():
    ours, theirs, alpha = (
        pickle.loads(pickle.dumps(dirichlet)),
        scipy.stats.dirichlet,
        [1, 2, 3],
    )
    assert isinstance(ours, type(theirs))
    assert not hasattr(theirs, "fit")
    assert {name for name in vars(type(ours)) if name[0] != "_"} == {"fit", "pdf", "logpdf"}
    assert_array_equal(ours.rvs(alpha, 4, random_state=1), theirs.rvs(alpha, 4, random_state=1))
    assert_array_equal(ours(alpha).logpdf(SMALL.T), theirs.logpdf(SMALL.T, alpha))
    assert dirichlet.random_state is theirs.random_state
    assert_array_equal(ours.fit(SMALL), dirichlet.fit(SMALL))


@given(
    st.lists(st.sampled_from([0.01, 0.1, 1, 9, 300, 1e6]), min_size=2, max_size=4),
    st.sampled_from([2, 3, 10]),
    st.sampled_from(STARTS),
    st.integers(0, 2**32),
)
def test_auto_finds_the_last_digits(alpha, size, start, seed):
    x = np.random.default_rng(seed).dirichlet(alpha, size)
    assume(x.min() > 0)
    assert_exact(x, start=start)


@pytest.mark.parametrize(
    "x",
    [
        [[1, 1e-40], [1, 1e-60]],
        [[1, 1e-300], [1e-300, 1]],
        [[0.3, 0.7, 1e-40], [0.3, 0.7, 1e-60], [0.3, 0.7, 1e-50]],
        [[0.3, 0.7], [0.3 + 1e-12, 0.7 - 1e-12]],
        [[0.25, 0.75, 5e-324], [0.5, 0.5, 1.5e-323]],
    ],
)
def test_extreme_rows(x):
    assert_exact(x)


@pytest.mark.parametrize("start", [1e-300, 1e-3, 1e300])
def test_auto_from_any_start(start):
    assert_exact(SMALL, start=[start] * 3)


@pytest.mark.parametrize("alpha", [0.05, 1, 1e6])
def test_a_hundred_thousand_parts(rng, alpha):
    x = rng.dirichlet(np.full(100_000, alpha), 2)
    fit = mle(dirichlet, x)
    found = fit.params.alpha
    assert abs(digamma(found.sum()) - digamma(found) + np.log(x).mean(axis=0)).max() < 1e-12
    assert 1 < found.mean() / alpha < 3  # two rows halve the variance
    assert fit.nit < 10
    assert np.isfinite(fit.confidence_interval()["alpha"]).all()
    with pytest.raises(ValueError, match="cov_factors"):
        _ = fit.cov


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("moments", [6.2, 3.184615385, 9.984615385]),
        ("ronning", [0.1, 0.1, 0.1]),
        ("dishon", [3.311982906, 5.961569231, 7.286362393]),
        ("wicker", [3.696188861, 6.653139950, 8.131615494]),
    ],
)
def test_starts(start, expected):
    data = read_compositions(SMALL, "x", None, "raise", False, None)
    assert_allclose(starting_alpha(data, start), expected, rtol=2e-10)


@pytest.mark.parametrize("method", METHODS)
def test_methods(method):
    alpha = dirichlet.fit(SMALL, method)
    assert_allclose(alpha, [3.513867574, 5.776391211, 7.449324433], rtol=2e-10)
    assert_allclose(alpha, dirichlet.fit(SMALL), rtol=1e-14)
    with pytest.raises(FitError, match="maxiter=1 "):
        dirichlet.fit(SMALL, method, maxiter=1)


@pytest.mark.parametrize("in_logs", [False, True])
@pytest.mark.parametrize("damping", [0.0, 0.7])
def test_step_against_dense_algebra(damping, in_logs):
    alpha = np.array([3.0, 6.0, 7.0])
    gradient = digamma(16) - digamma(alpha) + np.log(SMALL).mean(axis=0)
    hessian, slope = polygamma(1, 16) - np.diag(polygamma(1, alpha)), gradient
    if in_logs:
        slope = alpha * gradient
        hessian = hessian * np.outer(alpha, alpha) + np.diag(slope)
    step = -np.linalg.solve(hessian + damping * np.diag(hessian.diagonal()), slope)
    expected = alpha * np.exp(step) if in_logs else alpha + step
    inverses = 1 / polygamma(1, [*alpha, 16])
    _advance(alpha, gradient, inverses[:3], inverses[3], damping, in_logs)
    assert_allclose(alpha, expected, rtol=1e-13)


def test_tiny_steps_are_not_convergence(rng):
    x = rng.dirichlet(np.full(1000, 0.1), 20)
    fit = mle(dirichlet, x, method="newton", start="ronning")
    assert fit.nit > 100
    assert_allclose(fit.params.alpha, dirichlet.fit(x), rtol=1e-13)
    with pytest.raises(FitError, match="not positive"):
        dirichlet.fit(x, "newton", "wicker")


@pytest.mark.parametrize(
    ("start", "printed"),
    [
        ("moments", [None, 543, None, None, None, None, None]),
        ("ronning", [30, 495, 543, 32, None, None, None]),
        ("mean", [21, 494, 529, 23, None, None, None]),  # printed as Dishon's
        ("wicker", [None, 434, 447, None, 7, 411, 8]),
    ],
)
def test_table_1(data_dir, start, printed):
    variables = pd.read_csv(data_dir / "apple_spike_pos_variables.csv").query("in_1602 == 1")
    x = pd.read_csv(data_dir / "apple_spike_pos.csv.gz")[variables.variable].to_numpy()
    x = x / x.sum(axis=1, keepdims=True)
    methods = ["newton", "fixed-point", "lm", "lm", "log-newton", "log-lm", "log-lm"]
    dampings = [None, None, 1, None, None, 1, None]
    start = x.mean(axis=0) if start == "mean" else start
    for method, damping, count in zip(methods, dampings, printed, strict=True):
        options = {"method": method, "start": start, "damping": damping}
        if count is None:
            with pytest.raises(FitError, match=method):
                dirichlet.fit(x, **options)
        else:  # the paper's stopping rule is a little stricter on these data
            assert 0.9 * count - 2 <= mle(dirichlet, x, **options).nit <= count


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("order", [[0, 1, 2], [1, 2, 0]])
def test_constant_column(start, order):
    x = np.array([[0.2, 0.3, 0.5], [0.2, 0.6, 0.2], [0.2, 0.1, 0.7], [0.2, 0.45, 0.35]])
    assert_exact(x[:, order], start=start)
    assert_exact(x[:, order], start=start, method="fixed-point")


@pytest.mark.parametrize("size", [1, 2, 3, 7, 100_001])
def test_identical_rows(rng, size):
    x = np.tile([0.1, 0.2, 0.7], (size, 1))
    with pytest.raises(FitError, match="identical"):
        dirichlet.fit(x)
    with pytest.raises(FitError, match="identical"):
        dirichlet.fit(x * rng.uniform(1, 99, (size, 1)), normalize=True)


def test_arctic_lake(data_dir):
    fit = mle(dirichlet, pd.read_csv(data_dir / "arctic_lake.csv").iloc[:, :3])
    # From R's DirichletReg.
    assert_allclose(fit.params.alpha, [1.02120021297, 2.31838024441, 1.29866555616], rtol=1e-8)
    assert_allclose(fit.loglik, 39.5292941137, rtol=1e-11)


def test_glacial_tills(data_dir):
    frame = pd.read_csv(data_dir / "glacial_tills.csv").iloc[:, :4]
    where = "42 of its rows .row 0, column 'Miscellaneous'"
    with pytest.raises(ValueError, match=f"normalize=True.*{where}.*zero_replacement"):
        dirichlet.fit(frame)
    with pytest.raises(FitError, match=where):
        dirichlet.fit(frame, normalize=True)
    x = frame.to_numpy() / frame.to_numpy().sum(axis=1, keepdims=True)
    x = np.where(x, x * (1 - 5e-4 * (x == 0).sum(axis=1, keepdims=True)), 5e-4)
    alpha = dirichlet.fit(frame, normalize=True, zero_replacement=5e-4)
    assert_allclose(alpha, exact_fit(x, alpha)[0], rtol=1e-13)


def test_many_rounded_parts():
    x = np.array([[0.07] * 7 + [0.08] * 6, [0.09] * 6 + [0.07] * 7])
    assert_exact(x)
    with pytest.raises(ValueError, match="normalize=True"):
        dirichlet.fit(x + 1e-5)


@pytest.mark.parametrize("scale", [1e-300, 100, 1.7e308])
def test_normalize(scale):
    alpha = dirichlet.fit(SMALL * 1.5 * scale, normalize=True)
    assert_allclose(alpha, dirichlet.fit(SMALL), rtol=1e-14)


def test_weights_and_missing_rows():
    x, weights = np.vstack([[np.nan, 1, 1], [0, 1, 0], SMALL]), [9, 0, 1, 4, 2, 1, 3]
    saved = x.copy()
    fit = mle(dirichlet, x, weights=weights, nan_policy="omit")
    repeated = mle(dirichlet, SMALL.repeat(weights[2:], axis=0))
    assert fit.nobs == 11
    assert_allclose([*fit.params, *fit.stderr], [*repeated.params, *repeated.stderr], 1e-14)
    assert_array_equal(x, saved)
    with pytest.raises(ValueError, match="at row 1, column 0"):
        dirichlet.fit([[np.nan, 1], [0, 1], [0.5, 0.5]], nan_policy="omit")


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (SMALL * 100, {}, "normalize=True"),
        (SMALL * 0.95, {}, "normalize=True"),
        (SMALL.T, {}, "transpose"),
        (SMALL[0], {}, "at least 2 parts"),
        (SMALL[:0], {}, "too few rows"),
        ([[1.1, -0.1], [0.5, 0.5]], {}, "negative, but is at row 0, column 1"),
        ([[1, 2], [0, 0]], {"normalize": True, "zero_replacement": 0.1}, "all zeros"),
        ([[1, 0, 0], [0, 1, 0]], {"zero_replacement": 0.5}, "leaves nothing"),
        ([[1, 1e-310], [1, 2e-310]], {}, "above 1e299"),
        ([[np.nan, 1], [0.5, 0.5]], {}, "nan_policy"),
        (SMALL, {"method": "simplex"}, "`method` must be one of"),
        (SMALL, {"start": "best"}, "`start` must be one of"),
        (SMALL, {"start": [1, 2, -3]}, "3 positive"),
        (SMALL, {"damping": 1}, "is for the methods"),
        (SMALL, {"method": "lm", "damping": -1}, "at least 0"),
    ],
)
def test_bad_input(x, options, message):
    with pytest.raises(ValueError, match=message):
        dirichlet.fit(x, **options)
