"""Rankings of heavy tails, rounded measurements, lifetimes and chance clusters."""

import numpy as np
import pytest

from scipy_ext import datasets, stats


def test_a_power_law_wins_on_its_own_counts():
    best = stats.compare_fits(stats.zipf.rvs(2, size=500, random_state=0))[0]
    assert (best.name, round(best.aic, 1)) == ("zipf", 1650.1)


@pytest.mark.parametrize(
    "truth",
    [stats.lomax(1.5), stats.burr12(4, 0.3), stats.genextreme(-0.3, 2)],
    ids=lambda truth: truth.dist.name,
)
def test_heavy_tails_take_part(truth):
    x = truth.ppf((np.arange(1000) + 0.5) / 1000)
    assert stats.compare_fits(x)[0].name == truth.dist.name


def test_whole_number_measurements():
    first, second = np.random.default_rng(0), np.random.default_rng(1)
    x = np.r_[first.normal(190, 6, 210), second.normal(217, 6, 130)].round()
    with pytest.warns(stats.FitWarning, match=r"Observations\(data, resolution=1\)"):
        assert hasattr(stats.compare_fits(x)[0].frozen.dist, "pmf")
    assert "mixture" in stats.compare_fits(stats.Observations(x, resolution=1))[0].name


def test_a_chance_cluster_is_set_back():
    x = stats.lognorm.ppf((np.arange(59) + 0.5) / 59, 0.3)
    x = np.append(x, 1.7 * np.exp(0.015 * stats.norm.ppf((np.arange(6) + 0.5) / 6)))
    ranking = stats.compare_fits(x)
    assert ranking.set_back["finite_mixture(lognorm, 2)"] == "a spike on a few values"


def test_lifetime_families_with_a_free_threshold():
    hours, is_running = datasets.generator_fans()
    fans = stats.Observations(hours, censored=is_running)
    with pytest.warns(stats.FitWarning, match=r'weibull_min.*\(dist, \{"loc": 0\}\)'):
        ranking = stats.compare_fits(fans, ["weibull_min", "lognorm", "gamma"])
    assert ranking[-1].status == "unbounded"


def test_no_ranking_is_empty():
    x = [0, 0, 0, 1.77, 0, 0]
    with pytest.raises(stats.FitError, match=r"apart from its zeros.*1\.77"):
        stats.compare_fits(x)
    with pytest.raises(stats.FitError, match=r"No candidate could be fitted.*constant"):
        stats.compare_fits(x, [(stats.zero_inflated(stats.gamma), {"loc": 0})])


def test_a_parameter_near_its_end_keeps_its_digits():
    x = stats.discrete_weibull.ppf((np.arange(200) + 0.5) / 200, 1 - 1e-9, 4)
    ranking = stats.compare_fits(x, ["discrete_weibull"])
    printed = float(ranking.to_frame().estimates.iloc[0].split(",")[0][2:])
    assert 1 - printed == pytest.approx(1 - ranking[0].params.p, rel=0.01)
    assert "0.99999999" in repr(ranking[0])
