import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scipy_ext import datasets, stats


@pytest.mark.parametrize(
    ("name", "bounds", "held"),
    [
        ("genextreme", {"c": (0.2, 0.5)}, {"c": 0.2}),
        ("genextreme", {"scale": (None, 0.15), "loc": (3, 5)}, {"scale": 0.15}),
        ("norm", {"loc": (4.2, None), "scale": (0.1, 0.25)}, {"loc": 4.2, "scale": 0.25}),
        ("hypsecant", {"loc": (None, 3.9)}, {"loc": 3.9}),
        ("fermi_dirac", {"alpha": (-5, -1)}, {"alpha": -1}),
        ("gamma", {"loc": (0, 3)}, {"loc": 3}),
    ],
)
def test_a_maximum_on_a_bound(name, bounds, held):
    dist, x = getattr(stats, name), datasets.port_pirie()
    fit, expected = stats.mle(dist, x, bounds=bounds), stats.mle(dist, x, fixed=held)
    assert (fit.status, fit.converged, fit.nparams) == ("boundary", True, len(fit.params))
    assert_allclose(fit.params, expected.params, rtol=1e-7)
    errors = expected.stderr._replace(**dict.fromkeys(held, np.nan))
    assert_allclose(fit.stderr, errors, rtol=1e-5)
    intervals = pickle.loads(pickle.dumps(fit)).confidence_interval(method="profile")
    for parameter, value in held.items():
        assert value in intervals[parameter]
        assert intervals[parameter].low_at_bound or intervals[parameter].high_at_bound


def test_bounds_that_hold_the_maximum_change_nothing():
    x = datasets.port_pirie()
    fit = stats.mle(stats.genextreme, x, bounds={"c": (-0.5, 0.5), "scale": (0, None)})
    assert (fit.params, fit.status) == (stats.mle(stats.genextreme, x).params, "converged")


def test_bounds_find_a_lower_peak_inside_them():
    x = np.r_[np.linspace(-0.2, 0.2, 6), np.linspace(19.8, 20.2, 5)]
    fit = stats.mle(stats.cauchy, x, fixed={"scale": 0.5}, bounds={"loc": (10, 30)})
    assert fit.status == "converged"
    assert fit.params.loc == pytest.approx(20, abs=0.05)


def test_bounds_keep_a_fit_from_a_pole_and_an_integer_in_range():
    x = stats.gamma.ppf(np.linspace(0.01, 0.99, 50), 0.5)
    fit = stats.mle(stats.gamma, x, bounds={"a": (1, None)})
    assert (fit.status, fit.converged) == ("boundary", True)
    assert fit.loglik == pytest.approx(stats.mle(stats.expon, x).loglik, rel=1e-9)
    assert stats.mle(stats.binom, [1, 2, 2, 3, 3, 3, 4], bounds={"n": (9, 20)}).params.n == 9


def test_a_start_is_one_more_place_to_search(rng):
    class Needle(stats.rv_continuous):
        def _argcheck(self, at):
            return np.isfinite(at)

        def _pdf(self, x, at):
            return 0.9 * stats.norm.pdf(x) + 0.1 * stats.norm.pdf(x, at, 1e-3)

    x, held = np.r_[rng.normal(size=200), rng.normal(2.345, 1e-3, 12)], {"loc": 0, "scale": 1}
    fit = stats.mle(Needle(), x, fixed=held, start={"at": 2.344})
    assert fit.params.at == pytest.approx(x[200:].mean(), abs=3e-4)
    x = datasets.port_pirie()
    poor = stats.mle(stats.genextreme, x, start={"c": 3, "scale": 100})
    assert_allclose(poor.params, stats.mle(stats.genextreme, x).params, rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"start": {"shape": 1}}, ValueError, "`start` names 'shape'.*are a, loc, scale"),
        ({"start": {"a": -1}}, ValueError, "0 < a"),
        ({"start": {"a": 5}, "bounds": {"a": (1, 2)}}, ValueError, "outside its `bounds`"),
        ({"start": {"loc": 1}, "fixed": {"loc": 0}}, ValueError, "is fixed"),
        ({"start": "wicker"}, TypeError, "must be a dict"),
        ({"bounds": {"k": (1, 2)}}, ValueError, "`bounds` names 'k'"),
        ({"bounds": {"a": (2, 1)}}, ValueError, "a range within"),
        ({"bounds": {"a": (-2, -1)}}, ValueError, "a range within"),
        ({"bounds": {"a": (np.nan, 1)}}, ValueError, "a range within"),
        ({"bounds": {"a": 2}}, ValueError, "a pair"),
        ({"bounds": [(1, 2)]}, TypeError, "must be a dict"),
        ({"bounds": {"loc": (1, 2)}, "fixed": {"loc": 0}}, ValueError, "outside its `bounds`"),
        ({"bounds": {"loc": (5, 6)}}, stats.FitError, "`bounds`"),
    ],
)
def test_bad_starts_and_bounds(options, error, cause):
    with pytest.raises(error, match=cause):
        stats.mle(stats.gamma, [1.0, 2.0, 2.5, 4.0], **options)
