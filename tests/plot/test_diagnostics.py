"""Each kind of plot, on each kind of data, draws what was fitted."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from scipy_ext import datasets, stats
from scipy_ext.stats import Observations

X, EDGES = np.random.default_rng(1).weibull(2, 60), np.array([0, 0.4, 0.7, 1, 1.5, np.inf])
DATA = {
    "weighted": Observations(X, weights=np.arange(60) % 3),
    "censored": Observations(X, censored=np.arange(60) % 3 == 0),
    "truncated": Observations(X[X > 0.5], truncation=(0.5, None)),
    "binned": Observations.intervals(EDGES[:-1], EDGES[1:], weights=np.histogram(X, EDGES)[0]),
    "inspected": Observations.intervals(0.7 * X, X + np.arange(60) / 200),
}


def lines(ax):
    return {line.get_label(): line.get_data() for line in ax.lines}


@pytest.mark.parametrize("data", DATA)
def test_the_data_follow_the_fit_in_every_kind(data):
    fit = stats.mle(stats.weibull_min, DATA[data], fixed={"loc": 0})
    kinds = [
        "density",
        "cdf",
        "survival",
        "pp",
        "qq",
        "weibull",
        "gumbel",
        "normal",
        "lognormal",
        "hazard",
        "tail",
        "return_level",
    ]
    axes = dict(zip(kinds, Figure().subplots(4, 3).flat, strict=True))
    drawn = {kind: lines(fit.plot(ax, kind=kind)) for kind, ax in axes.items()}
    start = 0.5 * (data == "truncated")

    def sf(x):
        return fit.frozen.sf(x) / fit.frozen.sf(start)

    for kind in ("cdf", "survival", "tail", "weibull", "gumbel", "normal", "lognormal"):
        for label, slack in (("weibull_min", 1e-12), ("data", 0.15)):
            x, y = drawn[kind][label]
            assert_allclose(y if kind in ("survival", "tail") else 1 - y, sf(x), atol=slack)
    assert_allclose(*drawn["pp"]["weibull_min"], atol=0.15)
    assert_allclose(*sf(drawn["qq"]["weibull_min"]), atol=0.15)
    periods, levels = drawn["return_level"]["weibull_min"]
    assert_allclose(sf(levels), 1 / periods)
    x, y = drawn["hazard"]["weibull_min"]
    assert_allclose(y, fit.frozen.pdf(x) / fit.frozen.sf(x))
    area = sum(bar.get_width() * bar.get_height() for bar in axes["density"].patches)
    assert area == pytest.approx(1 - sf(1.5 if data == "binned" else 9), abs=0.05)
    for kind, ax in axes.items():
        assert len(ax.collections) == (kind not in ("density", "hazard"))


@pytest.mark.parametrize("truth", [stats.expon(0, 2), stats.geom(0.2)])
def test_the_hazard_of_data_with_no_memory(truth):
    x = truth.ppf((np.arange(20_000) + 0.5) / 20_000)
    drawn = lines(
        stats.mle(truth.dist, x, fixed={"loc": 0}).plot(Figure().subplots(), kind="hazard")
    )
    rate = 0.2 if truth.dist.name == "geom" else 0.5
    assert_allclose(drawn["data"][1][:15], rate, 0.02)
    assert drawn[truth.dist.name][1][-1] == pytest.approx(rate, rel=1e-3)


def edges_of_band(ax):
    x, y = np.concatenate([path.vertices for path in ax.collections[0].get_paths()]).T
    return np.array([[y[x == at].min(), y[x == at].max()] for at in np.unique(x)]).T


@pytest.mark.parametrize("kind", ["weibull", "cdf", "pp", "qq", "return_level"])
def test_a_band_never_falls_nor_leaves_the_support(kind):
    hours = Observations([408, 408, 504, 504, 504] + [528] * 5, censored=[0] * 5 + [1] * 5)
    for data in (hours, X[:5]):
        fit = stats.mle(stats.weibull_min, data, fixed={"loc": 0})
        band = edges_of_band(fit.plot(Figure().subplots(), kind=kind))
        assert np.diff(band).min() >= 0 and band.min() >= 0


@pytest.mark.parametrize("kind", ["density", "survival", "hazard", "tail", "qq", "lognormal"])
def test_several_fits_share_one_axes(kind):
    ax = Figure().subplots()
    stats.mle(stats.weibull_min, X, fixed={"loc": 0}).plot(
        ax, kind=kind, label="new", color="red"
    )
    first = [line for line in ax.lines if line.get_color() != "0.5"]
    stats.mle(stats.weibull_min, 3 * X, fixed={"loc": 0}).plot(ax, kind=kind, label="_$old$")
    second = [line for line in ax.lines if line.get_color() != "0.5"][len(first) :]
    assert {line.get_color() for line in first} == {"red"}
    assert len({line.get_color() for line in second} - {"red"}) == 1
    assert [text.get_text() for text in ax.get_legend().texts] == ["new", "\u200b_\\$old\\$"]


@pytest.mark.parametrize("ratio", [1.2, 2, 4, 15, 80, 600, 1e6])
def test_labels_on_a_log_axis_do_not_collide(ratio):
    figure = Figure(figsize=(4.5, 3.4))
    fit = stats.mle(stats.lognorm, 4100 * np.geomspace(1, ratio, 20), fixed={"loc": 0})
    ax = fit.plot(figure.subplots(), kind="lognormal")
    figure.savefig(io.BytesIO())
    low, high = ax.get_xlim()
    labels = [
        t
        for t in ax.get_xticklabels(which="both")
        if t.get_text() and low <= t.get_position()[0] <= high
    ]
    boxes = sorted(tuple(label.get_window_extent().intervalx) for label in labels)
    assert len(boxes) > 1
    assert (np.diff(np.ravel(boxes)) > 0).all()


def test_paper_is_straight_for_its_family():
    fit = stats.mle(stats.weibull_min, X, fixed={"loc": 0})
    ax = fit.plot(Figure().subplots(), kind="weibull", confidence_level=None)
    x, y = ax.transData.transform(np.transpose(lines(ax)["weibull_min"])).T
    assert_allclose(y, np.polyval(np.polyfit(x, y, 1), x), atol=1e-4)
    assert not ax.collections
    with pytest.raises(ValueError, match="positive"):
        stats.mle(stats.norm, X - 1).plot(Figure().subplots(), kind="weibull")


@pytest.mark.parametrize(
    "fit",
    [
        lambda: stats.mle(stats.nbinom, datasets.greek_fires()),
        lambda: stats.mle(stats.zero_inflated(stats.gamma), X * (X > 0.4), fixed={"loc": 0}),
        lambda: stats.mle(stats.t, np.linspace(0, 1, 20)),
    ],
)
def test_four_panels(fit):
    axes = fit().plot(Figure().subplots(2, 2), kind="diagnostics")
    assert axes[1, 1].get_xlabel() == "return period"
    assert all(ax.lines for ax in axes.flat)


def test_a_comparison_keeps_its_labels_as_text():
    ranked = stats.compare_fits(DATA["censored"], {"_a": "norm", r"$\oops$": "gumbel_r"})
    ax = ranked.plot(Figure().subplots(), kind="survival")
    ax.figure.savefig(io.BytesIO())
    labels = " ".join(text.get_text() for text in ax.get_legend().get_texts())
    assert "_a (AIC" in labels
    assert "oops" in labels
