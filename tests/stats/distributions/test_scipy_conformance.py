"""SciPy's own checks, from the installed SciPy, and its functions that take a distribution."""

import inspect
import pickle

import numpy as np
import pytest
import scipy
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats.tests import test_continuous_basic as continuous_checks
from scipy.stats.tests import test_discrete_basic as discrete_checks
from scipy.stats.tests import test_fit as fit_checks

from scipy_ext import stats

from .catalogue import ROWS, continuous, discrete, every
from .fitting import fit_quietly


@pytest.fixture
def check(row, monkeypatch):
    """Run one of SciPy's tests, with the distribution registered under its name."""
    name = row.dist.name
    for module in (scipy.stats, scipy.stats.distributions):
        monkeypatch.setattr(module, name, row.dist, raising=False)
    # The kernels are real, so there is no complex-step derivative.
    monkeypatch.setattr(continuous_checks, "fails_cmplx", {name})

    def run(test, **options):
        options |= dict.fromkeys(["distname", "dist"], name)
        options |= dict.fromkeys(["arg", "shape_args"], row.shapes)
        options |= {"sn": 500, "num_parallel_threads": 1, "n_fit_samples": 200}
        wanted = inspect.signature(test).parameters
        test(**{key: value for key, value in options.items() if key in wanted})

    return run


@continuous
def test_continuous_checks(row, check):
    check(continuous_checks.test_cont_basic)
    flags = dict.fromkeys(["normalization_ok", "higher_ok", "moment_ok"], True)
    check(continuous_checks.test_moments, is_xfailing=False, **flags)
    check(continuous_checks.test_rvs_broadcast)


@continuous
@pytest.mark.parametrize("method", ["MLE", "MM"])
@pytest.mark.filterwarnings("ignore::scipy_ext.stats.FitWarning")
def test_continuous_fit_checks(row, check, method, monkeypatch):
    monkeypatch.setenv("SCIPY_XSLOW", "1")
    for fix_args in (True, False):
        check(continuous_checks.test_cont_basic_fit, method=method, fix_args=fix_args)
    check(fit_checks.test_cont_fit, method=method)


@discrete
def test_discrete_checks(row, check):
    check(discrete_checks.test_discrete_basic, first_case=True)
    check(discrete_checks.test_moments)
    check(discrete_checks.test_rvs_broadcast)
    check(discrete_checks.test_ppf_with_loc, args=row.shapes)
    check(discrete_checks.test_isf_with_loc, args=row.shapes)


def test_the_table_has_every_distribution():
    kinds = (scipy.stats.rv_continuous, scipy.stats.rv_discrete)
    ours = {n for n, v in vars(stats).items() if isinstance(v, kinds)} - set(dir(scipy.stats))
    assert ours == {row.dist.name for row in ROWS}


def test_scipys_names_are_scipys_objects():
    from scipy_ext.stats.qmc import Sobol

    assert Sobol is scipy.stats.qmc.Sobol
    assert stats.sampling is scipy.stats.sampling
    assert set(scipy.stats.__all__) <= set(stats.__all__)
    for name in set(scipy.stats.__all__) - {"dirichlet"}:
        assert getattr(stats, name) is getattr(scipy.stats, name)


@every
def test_no_hook_is_left_to_scipy(row):
    generic = scipy.stats.rv_continuous if row.continuous else scipy.stats.rv_discrete
    for name in {*row.methods, "rvs", "stats", "munp", "entropy", "argcheck"} - {"hazard"}:
        assert getattr(type(row.dist), f"_{name}") is not getattr(generic, f"_{name}")


@every
def test_stats_fit_does_not_beat_ours(row, rng):
    data = row.dist.rvs(*row.shapes, size=300, random_state=rng)
    bounds = [sorted([0.8 * value, 1.005 * value]) for value in row.shapes]
    result = stats.fit(row.dist, data, bounds)
    placement = {"floc": 0, "fscale": 1} if row.continuous else {}
    assert result.success
    assert (
        row.dist.nnlf(fit_quietly(row.dist, data, **placement)[0], data) <= result.nllf() + 1e-9
    )


@continuous
def test_goodness_of_fit_kstest_and_probplot(row, rng):
    frozen = row.dist(*row.shapes, loc=5, scale=2)
    data = frozen.rvs(200, random_state=rng)
    known = dict(zip(row.dist.shapes.split(", "), row.shapes, strict=True))
    options = {"known_params": known, "n_mc_samples": 49, "rng": rng}
    assert stats.goodness_of_fit(row.dist, data, **options).pvalue > 0.02
    assert stats.goodness_of_fit(row.dist, np.exp(data), **options).pvalue == 0.02
    assert stats.kstest(data, frozen.cdf).pvalue > 0.01
    slope, intercept, _ = stats.probplot(data, row.shapes, row.dist)[1]
    assert_allclose([slope, intercept], [2, 5], rtol=0.15)


@every
def test_make_distribution(row):
    if not row.continuous and scipy.__version__ < "1.16":
        pytest.skip("make_distribution takes discrete distributions from SciPy 1.16 on")
    shapes = np.outer(row.shapes, [1, 0.9])
    new = stats.make_distribution(row.dist)(
        **dict(zip(row.dist.shapes.split(", "), shapes, strict=True))
    )
    old, x = row.dist(*shapes), np.array([[1.0], [2.0]])
    assert_allclose(getattr(new, row.density)(x), getattr(old, row.density)(x), rtol=1e-13)
    assert_allclose(new.ccdf(x), old.sf(x), rtol=1e-13)
    assert_allclose(new.icdf(0.3), old.ppf(0.3), rtol=1e-13)
    assert_allclose([new.variance(), new.entropy()], [old.var(), old.entropy()], rtol=1e-12)
    assert new.sample(3, rng=1).shape == (3, 2)


@every
def test_pickling(row):
    frozen = row.dist(*row.shapes, loc=2)
    frozen.random_state = 5
    copy = pickle.loads(pickle.dumps(frozen))
    assert copy.hazard(3) == row.dist.hazard(1, *row.shapes)
    assert_array_equal(data := copy.rvs(500), frozen.rvs(500))
    params = row.dist.fit(
        data, floc=2, **({"f0": row.shapes[0]} if len(row.shapes) > 1 else {})
    )
    assert pickle.loads(pickle.dumps(params))._asdict() == params._asdict()
