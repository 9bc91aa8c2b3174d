"""Goodness of fit against R, SciPy and direct integrals; and the simulation behind it."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special

from scipy_ext import datasets, stats
from scipy_ext.stats import Observations
from scipy_ext.stats._inference.goodness._empirical import empirical
from scipy_ext.stats._inference.resampling._schemes import Scheme

ZERO = {"loc": 0}
FAMILIES = {"weibull": "weibull_min", "lnorm": "lognorm", "pois": "poisson"}


def statistic(fit, name):
    return fit.goodness_of_fit(name, n_mc_samples=1, rng=0).statistic


def test_the_statistics_as_by_fitdistrplus(data_dir):
    reference, count = json.loads((data_dir / "fitting" / "reference.json").read_text()), 0
    for key, entry in reference.items():
        if "gofstat" in entry:
            x, family = (
                pd.read_csv(data_dir / "fitting" / entry["file"]).iloc[:, 0],
                key.split("/")[-1],
            )
            fit = stats.mle(getattr(stats, FAMILIES.get(family, family)), x, fixed=ZERO)
            for name in entry["gofstat"].keys() & {"ad", "cvm", "ks", "chisq"}:
                found, count = statistic(fit, name.replace("sq", "2")), count + 1
                assert found == pytest.approx(entry["gofstat"][name], rel=1e-6), (key, name)
    assert count == 14


@pytest.mark.parametrize("name", ["ad", "cvm", "ks"])
def test_the_same_as_scipy(name):
    x = datasets.port_pirie()
    theirs = stats.goodness_of_fit(stats.gumbel_r, x, statistic=name, n_mc_samples=499, rng=0)
    ours = stats.mle(stats.gumbel_r, x).goodness_of_fit(name, n_mc_samples=2999, rng=0)
    assert ours.statistic == pytest.approx(theirs.statistic, rel=1e-6)
    assert stats.ks_2samp(ours.null_distribution, theirs.null_distribution).pvalue > 0.001
    assert (ours.n_failed, ours.name) == (0, name)
    values, counts = np.unique(x, return_counts=True)
    weighted = stats.mle(stats.gumbel_r, values, weights=counts)
    assert statistic(weighted, name) == pytest.approx(ours.statistic)


def test_censored_statistics_against_integrals(rng):
    x, limits = rng.weibull(2, (2, 25)).round(1) + 0.1
    hours, flags = np.minimum(x, limits), x > limits
    fit = stats.mle(stats.weibull_min, Observations(hours, censored=flags), fixed=ZERO)
    curve = stats.ecdf(stats.CensoredData.right_censored(hours, flags)).cdf
    edges = np.append(0, fit.frozen.cdf(curve.quantiles))
    edges = np.append(edges, [1] * int(curve.probabilities[-1] == 1))
    pieces = list(zip(edges[:-1], edges[1:], np.append(0, curve.probabilities), strict=False))
    for name, weight in (("cvm", lambda u: 1), ("ad", lambda u: 1 / (u * (1 - u)))):
        parts = [
            integrate.quad(lambda u, f=f, w=weight: (f - u) ** 2 * w(u), a, b)[0]
            for a, b, f in pieces
        ]
        assert statistic(fit, name) == pytest.approx(25 * sum(parts))
    assert statistic(fit, "ks") == pytest.approx(
        max(max(abs(f - a), abs(f - b)) for a, b, f in pieces)
    )
    mirrored = stats.mle(
        stats.weibull_max,
        Observations.intervals(np.where(flags, -np.inf, -hours), -hours),
        fixed=ZERO,
    )
    assert statistic(mirrored, "ad") == pytest.approx(statistic(fit, "ad"))


def test_discrete_statistics_against_integrals():
    x = datasets.greek_fires()
    fit, k = stats.mle(stats.nbinom, x), np.arange(-1, 300)
    u = (np.arange(400_000) + 0.5) / 400_000
    gap = np.interp(u, fit.frozen.cdf(k), (x[:, None] <= k).mean(axis=0)) - u
    assert statistic(fit, "ks") == pytest.approx(fit.ks)
    assert statistic(fit, "cvm") == pytest.approx(len(x) * np.mean(gap**2), rel=1e-5)
    assert statistic(fit, "ad") == pytest.approx(
        len(x) * np.mean(gap**2 / (u * (1 - u))), rel=1e-3
    )


def binned(x, edges):
    return Observations.intervals(edges[:-1], edges[1:], weights=np.histogram(x, edges)[0])


SCHEMES = {
    "exact": lambda x, c: x,
    "rounded": lambda x, c: Observations((x * 5).round() / 5, resolution=0.2),
    "binned": lambda x, c: binned(x, [0, 0.3, 0.5, 0.6, 0.8, 1, 1.2, 1.6, np.inf]),
    "censored": lambda x, c: Observations(np.minimum(x, 1.5 * c), censored=x > 1.5 * c),
    "stopped": lambda x, c: Observations(np.minimum(x, 1.3), censored=x > 1.3),
    "detected": lambda x, c: Observations.intervals(
        np.where(x < 0.4, None, x), np.maximum(x, 0.4)
    ),
    "truncated": lambda x, c: Observations(x[x > 0.4], truncation=(0.4, None)),
    "entered": lambda x, c: Observations(x[x > c / 2], truncation=(c[x > c / 2] / 2, None)),
    "rounded and censored": lambda x, c: Observations(
        np.where(x > 1.5 * c, 1.5 * c, x.round(2)), resolution=0.01, censored=x > 1.5 * c
    ),
}


@pytest.mark.parametrize("name", SCHEMES)
def test_pvalues_are_uniform_under_the_model_and_small_otherwise(name, rng):
    def pvalue(x):
        fit = stats.mle(stats.weibull_min, SCHEMES[name](x, rng.weibull(2, len(x))), fixed=ZERO)
        return fit.goodness_of_fit(n_mc_samples=19, rng=rng).pvalue

    pvalues = [pvalue(rng.weibull(2, 80)) for _ in range(40)]
    assert np.mean(pvalues) == pytest.approx(0.525, abs=3.5 * 0.29 / 40**0.5)
    assert pvalue(np.r_[rng.normal(0.5, 0.07, 150), rng.normal(1.2, 0.1, 150)]) == 0.05


def test_counts(rng):
    fires = datasets.greek_fires()
    assert stats.mle(stats.poisson, fires).goodness_of_fit(rng=rng).pvalue == 0.001
    assert stats.mle(stats.nbinom, fires).goodness_of_fit("ad", rng=rng).pvalue > 0.05
    k, counts = np.unique(rng.poisson(2, 10**6), return_counts=True)
    table = Observations(k[1:], weights=counts[1:], truncation=(1, None))
    null = stats.mle(stats.poisson, table).goodness_of_fit(n_mc_samples=199, rng=rng)
    assert null.pvalue > 0.005
    assert 2 < null.null_distribution.mean() < 12


def test_samples_are_censored_as_the_data_were(rng):
    x, limits = rng.exponential(size=300), rng.uniform(0, 3, 300)
    data = Observations(np.minimum(x, limits), censored=x > limits)
    samples = Scheme(data, False).simulate(stats.expon(), 300, rng)
    is_open = np.isinf(samples.high)
    assert is_open.mean() == pytest.approx((x > limits).mean(), abs=0.04)
    assert set(samples.low[is_open]) <= set(limits[x > limits])


@pytest.mark.parametrize(
    ("data", "name", "words"),
    [
        (Observations.intervals([1, 2, 0.5, 3, 4], [2.5, 4, 1.2, 7, 4.5]), "auto", "overlap"),
        (Observations([1, 2, 4, 7], weights=[1.5, 2, 3, 1]), "auto", "whole numbers"),
        (Observations([1, 2, 4, 7], censored=[0, 1, 0, 0]), "chi2", "no one cell"),
        (
            Observations.intervals([None, 1, 3], [1, 3, None], weights=[4, 9, 3]),
            "ks",
            "few cells",
        ),
    ],
)
def test_where_there_is_no_test(data, name, words):
    with pytest.warns(stats.FitWarning, match=words):
        result = stats.mle(stats.norm, data).goodness_of_fit(name)
    assert np.isnan(result.pvalue)
    assert words in repr(result)


def test_failed_refits_are_counted(rng):
    fit = stats.mle(stats.gamma, stats.gamma.ppf((np.arange(25) + 0.5) / 25, 2.5))
    result = fit.goodness_of_fit(n_mc_samples=99, rng=rng)
    assert 0 < result.n_failed == 99 - len(result.null_distribution)
    assert f"{result.n_failed} failed" in result.message


def test_the_empirical_distribution(rng):
    x, limits = rng.weibull(2, (2, 60)).round(1)
    hours, flags = np.minimum(x, limits), x > limits
    curve = stats.ecdf(stats.CensoredData.right_censored(hours, flags)).cdf
    found = empirical(Observations(hours, censored=flags))
    points = found.low == found.high
    assert_allclose(np.cumsum(found.masses)[points], curve.evaluate(found.low[points]))
    # In a mirror the same data need Turnbull's iteration, also with late entry.
    for entry in (np.full(60, -np.inf), hours * rng.uniform(0, 0.6, 60) - 0.01):
        direct = empirical(Observations(hours, censored=flags, truncation=(entry, None)))
        low, high = np.where(flags, -np.inf, -hours), -hours - 1e-9 * flags
        mirrored = empirical(Observations.intervals(low, high, truncation=(None, -entry)))
        assert_allclose(mirrored.masses[::-1], direct.masses, atol=1e-6)


def test_turnbulls_estimate_of_current_status_is_isotonic(rng):
    times = np.sort(rng.uniform(0, 2, 40))
    has_failed = rng.weibull(2, 40) < times
    found = empirical(
        Observations.intervals(
            np.where(has_failed, None, times), np.where(has_failed, times, None)
        )
    )
    cdf = [found.masses[found.high <= t].sum() for t in times]
    assert_allclose(cdf, optimize.isotonic_regression(has_failed.astype(float)).x, atol=2e-3)


def test_a_fit_that_matches_every_cell_is_not_rejected():
    cells = stats.Observations.intervals([0, 1], [1, 2], weights=[3, 4])
    test = stats.mle(stats.norm, cells).goodness_of_fit(n_mc_samples=39, rng=0)
    assert test.statistic < 1e-5
    assert test.pvalue == 1


def test_values_on_an_estimated_end_do_not_void_the_test(rng):
    clusters = np.r_[np.linspace(10, 10.3, 30), np.linspace(20, 20.3, 30)]
    for dist in (stats.expon, stats.uniform):
        test = stats.mle(dist, clusters).goodness_of_fit(n_mc_samples=99, rng=rng)
        assert test.pvalue == 0.01
        assert np.isfinite([test.statistic, *test.null_distribution]).all()


def test_a_value_on_the_point_of_truncation():
    x = stats.lomax.isf(stats.lomax.sf(1, 2) * np.random.default_rng(1).random(300), 2)
    pvalues = [
        stats.mle(
            stats.lomax, stats.Observations(values, truncation=(1, None)), fixed={"loc": 0}
        )
        .goodness_of_fit(n_mc_samples=199, rng=0)
        .pvalue
        for values in (x, np.append(x, 1))
    ]
    assert pvalues[1] == pytest.approx(pvalues[0], abs=0.15)


def test_an_outlier_whose_tail_underflows_counts_against_the_fit():
    fit = stats.mle(stats.norm, np.append(np.linspace(-2, 2, 50), 1e3), fixed={"scale": 1})
    test = fit.goodness_of_fit(n_mc_samples=19, rng=0)
    assert (np.isfinite(test.statistic), test.pvalue) == (True, 0.05)


@pytest.mark.parametrize("statistic", ["auto", "ad"])
def test_a_heavy_discrete_tail_needs_little_memory(statistic):
    x = np.append(stats.zipf.rvs(1.5, size=200, random_state=0), 10**12)
    fit = stats.mle(stats.zipf, x)
    assert fit.goodness_of_fit(statistic, n_mc_samples=19, rng=0).pvalue > 0.05
    values, counts = np.unique(x, return_counts=True)
    cdf = 1 - special.zeta(fit.params.a, values + 1.0) / special.zeta(fit.params.a)
    assert fit.ks >= abs(np.cumsum(counts) / len(x) - cdf).max() - 1e-6
    chances = fit.exceedance(values[-6:-1], given=(1, None)).estimate
    assert chances == pytest.approx(1 - cdf[-6:-1], abs=1e-6)
