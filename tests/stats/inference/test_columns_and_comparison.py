import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from scipy_ext import datasets, stats


@pytest.fixture
def frame(rng):
    return pd.DataFrame(rng.poisson(4, (80, 3)), columns=list("abc"))


def test_a_bad_column_is_named_and_the_rest_kept(frame, capsys):
    with pytest.warns(stats.FitWarning, match="Column '(text|flat)' was not fitted"):
        fits = stats.mle(
            stats.discrete_weibull, frame.assign(text="1,5", flat=3), progress=True
        )
    assert "5/5" in capsys.readouterr().err
    assert list(fits) == ["a", "b", "c"]
    assert fits["b"].params == stats.discrete_weibull.fit(frame["b"])
    table = pickle.loads(pickle.dumps(fits)).to_frame()
    assert list(table["converged"]) == [True] * 3 + [False] * 2
    with pytest.raises(KeyError, match="constant"):
        fits["flat"]
    assert list(stats.mle(stats.poisson, frame.to_numpy())) == [0, 1, 2]


def test_threads_and_processes_give_equal_results(frame):
    serial = stats.mle(stats.nbinom, frame**2).to_frame()
    assert serial.equals(stats.mle(stats.nbinom, frame**2, workers=2).to_frame())
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert serial.equals(stats.mle(stats.nbinom, frame**2, workers=pool.map).to_frame())


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_dask_cluster(frame):
    distributed, dd = (
        pytest.importorskip("dask.distributed"),
        pytest.importorskip("dask.dataframe"),
    )
    dist = stats.discrete_weibull
    serial = stats.mle(dist, frame).to_frame()
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        for workers in (client.get_executor().map, client.map):
            assert serial.equals(stats.mle(dist, frame, workers=workers).to_frame())
        groups = dd.from_pandas(frame.melt(), npartitions=2).groupby("variable")["value"]
        fits = groups.apply(dist.fit, meta=("value", object)).compute()
    assert fits.to_dict() == {name: dist.fit(frame[name]) for name in frame}


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (
            datasets.technology_transfer(),
            {
                "discrete_alpha_skew_laplace": (736.262301, 0.0571466),
                "skellam": (750.203129, 0.0922740),
                "discrete_norm": (750.377912, 0.0927857),
                "discrete_skew_laplace": (758.195580, 0.1108833),
                "alt_discrete_skew_laplace": (763.728031, 0.1329588),
                "dlaplace": (780.106567, 0.2791613),
            },
        ),
        (
            datasets.greek_fires(),
            {
                "discrete_lindley": (683.024355, 0.0372098),
                "nbinom": (683.298878, 0.0389390),
                "discrete_weibull": (683.633724, 0.0406355),
                "discrete_gamma": (683.668247, 0.0406196),
                "exp_geom": (683.704893, 0.0413344),
                "geom": (684.275217, 0.0705095),
                "exp_discrete_weibull": (685.585915, 0.0402987),
                "exp_discrete_rayleigh": (694.617783, 0.0620862),
            },
        ),
    ],
)
def test_one_call_gives_the_papers_tables(data, expected):
    table = stats.compare_fits(data).to_frame()
    table = table[table.index.isin(expected)]
    assert list(table.index) == list(expected)
    assert_allclose(table[["aic", "ks"]], list(expected.values()), atol=6e-7, rtol=0)


def test_the_cream_cheese_table(data_dir):
    cream = pd.read_csv(data_dir / "cream_cheese.csv")["n_cream"]
    ranked = stats.compare_fits(cream, ["norm", "skewnorm_cauchy", "ext_skewnorm_cauchy"])
    assert_allclose([fit.aic for fit in ranked], [931.110, 938.072, 943.172], atol=1e-3)
    assert_allclose(ranked[0].stderr, [1.76, 0.349, 0.170, 0.126], rtol=5e-3)
    assert ranked[2].ks == pytest.approx(stats.kstest(cream, ranked[2].frozen.cdf).statistic)


class NormalMixture(stats.rv_continuous):
    def _argcheck(self, p, shift, ratio):
        return (p > 0) & (p < 1) & np.isfinite(shift) & (ratio > 0)

    def _pdf(self, x, p, shift, ratio):
        return p * stats.norm.pdf(x) + (1 - p) * stats.norm.pdf(x, shift, ratio)


def test_the_cream_cheese_tables_mixture_is_not_at_its_highest_peak(data_dir):
    cream = pd.read_csv(data_dir / "cream_cheese.csv")["n_cream"]
    mixture = NormalMixture(name="mixture")
    printed = mixture(0.364, (8.435 - 6.082) / 1.558, 1.097 / 1.558, 6.082, 1.558)
    assert printed.logpdf(cream).sum() == pytest.approx(-461.125, abs=5e-4)
    fit = stats.mle(mixture, cream)
    assert fit.converged
    assert fit.frozen.logpdf(cream).sum() > -459.087


def test_default_candidates_for_positive_data(rng):
    ranked = stats.compare_fits(rng.lognormal(size=200), criterion="bic")
    assert (ranked[0].name, ranked[0].fixed, ranked.errors) == ("lognorm", {"loc": 0}, {})
    assert ranked.to_frame()["bic"].drop(list(ranked.set_back)).is_monotonic_increasing


def test_failures_are_listed_and_an_unbounded_fit_never_wins():
    data = stats.gamma.ppf(np.linspace(0.01, 0.99, 50), 0.5) - 1
    ranked = stats.compare_fits(
        data, [stats.gamma, stats.norm, ("lognorm", {"loc": 0})], "aicc"
    )
    assert [fit.name for fit in ranked] == ["norm", "gamma"]
    assert ranked[1].aicc < ranked[0].aicc
    assert "support" in ranked.errors["lognorm"]
    assert "lognorm" in repr(pickle.loads(pickle.dumps(ranked)))
    with pytest.raises(ValueError, match="all continuous or all discrete"):
        stats.compare_fits([1, 2, 3], [stats.norm, stats.poisson])


@pytest.mark.parametrize("candidate", ["poisson", stats.poisson])
def test_one_candidate_needs_no_list(candidate):
    assert [fit.name for fit in stats.compare_fits([1, 2, 6], candidate)] == ["poisson"]


def test_plots_draw_what_was_fitted():
    fit = stats.mle(stats.discrete_weibull, datasets.greek_fires())
    axes = iter(Figure().subplots(5))
    k, mass = fit.plot(next(axes)).lines[0].get_data()
    assert_allclose(mass, fit.frozen.pmf(k))
    assert fit.plot(next(axes), kind="qq").lines[-1].get_ydata().max() == 43
    assert fit.plot_profile("alpha", next(axes)).lines[0].get_ydata().max() == pytest.approx(
        fit.loglik, abs=0.01
    )
    region = fit.confidence_region()
    assert_allclose(region.plot(next(axes)).lines[0].get_xydata(), region.boundary())
    assert (
        len(stats.compare_fits(datasets.tracy()[:, 0], ["norm", "t"]).plot(next(axes)).lines)
        == 2
    )


def test_limits_and_ends_on_observations_are_set_back(rng):
    ranked = stats.compare_fits(
        rng.uniform(size=40), ["uniform", "fermi_dirac", "expon", "norm"]
    )
    assert ranked[0].name == "norm"
    assert ranked.set_back["uniform"] == ranked.set_back["expon"]
    assert "ends on an observation" in repr(ranked)
    table = ranked.to_frame()
    assert_allclose(table["delta"], table["aic"] - ranked[0].aic)
    assert table.loc["uniform", "delta"] < 0
    short = stats.compare_fits(stats.norm.ppf(np.linspace(0.1, 0.9, 30)), ["t", "laplace"])
    assert (short[0].name, short.set_back) == ("laplace", {"t": "a limit of the family"})


def test_spikes_are_set_back(rng):
    mixture, x = stats.finite_mixture(stats.norm), rng.normal(size=300)
    ranked = stats.compare_fits(np.r_[x, rng.normal(1, 0.003, 15)], [mixture, "norm"])
    assert ranked.set_back == {mixture.name: "a spike on a few values"}
    tied = np.r_[np.repeat([-1, 0, 1], [3, 40, 3]), -9, -4, 5, 30]
    ranked = stats.compare_fits(tied, [("cauchy", {"scale": 0.1}), "norm"])
    assert ranked.set_back == {"cauchy": "a spike on tied values"}


def test_normal_samples_choose_the_normal_most_often(rng):
    winners = pd.Series([stats.compare_fits(x)[0].name for x in rng.normal(size=(30, 25))])
    assert winners.mode().tolist() == ["norm"]


def test_one_zero_keeps_the_lifetime_families(rng):
    ranked = stats.compare_fits(np.r_[0, 7 * rng.weibull(1.3, 400)])
    assert ranked[0].name in ("zero_inflated(weibull_min)", "zero_inflated(gamma)")
    assert all(fit.name.startswith("zero_inflated") for fit in ranked)
    assert "cannot be ranked" in ranked.left_out["norm"]
    with pytest.raises(ValueError, match="all `candidates` must be zero-inflated"):
        stats.compare_fits([0, 1.5, 2], ["norm", stats.zero_inflated(stats.norm)])


def test_the_result_says_what_was_not_tried(rng):
    ranked = stats.compare_fits(np.r_[rng.normal(-3, 1, 60), rng.normal(2, 1, 40)])
    assert ranked[0].name == "finite_mixture(norm, 2)"
    assert "Left out expon, gamma" in repr(pickle.loads(pickle.dumps(ranked)))
    with pytest.warns(stats.FitWarning, match="resolution=5"):
        assert "resolution=5" in repr(stats.compare_fits(5 * rng.poisson(30, 50)))
    counts = stats.compare_fits(rng.poisson(6, 300) * (rng.random(300) < 0.7))
    assert (counts[0].name, counts.hint) == ("zero_inflated(poisson)", "")


def test_a_binned_first_search_ends_at_the_maximum(rng):
    x, limits = rng.standard_t(30, (2, 400)) ** 3
    data = stats.Observations(np.minimum(x, limits), censored=x > limits)
    for dist in (stats.skewnorm, stats.gennorm, stats.t):
        fit = stats.mle(dist, data)
        theirs = dist.fit(stats.CensoredData.right_censored(data.low, x > limits))
        held = dict(zip(fit.params._fields, theirs, strict=True))
        assert fit.loglik > stats.mle(dist, data, fixed=held).loglik - 1e-6
