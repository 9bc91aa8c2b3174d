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
        "return_level",
    ]
    axes = dict(zip(kinds, Figure().subplots(3, 3).flat, strict=True))
    drawn = {kind: lines(fit.plot(ax, kind=kind)) for kind, ax in axes.items()}
    for kind in ("cdf", "survival", "weibull", "gumbel", "normal"):
        curve = fit.frozen.sf if kind == "survival" else fit.frozen.cdf
        for label, slack in (("weibull_min", 1e-12), ("data", 0.15)):
            assert_allclose(drawn[kind][label][1], curve(drawn[kind][label][0]), atol=slack)
    assert_allclose(*drawn["pp"]["weibull_min"], atol=0.15)
    assert_allclose(*fit.frozen.cdf(drawn["qq"]["weibull_min"]), atol=0.15)
    periods, levels = drawn["return_level"]["weibull_min"]
    assert_allclose(levels, fit.return_level(periods).estimate)
    area = sum(bar.get_width() * bar.get_height() for bar in axes["density"].patches)
    inside = np.diff(
        fit.frozen.cdf([0.5 * (data == "truncated"), 1.5 if data == "binned" else 9])
    )
    assert area == pytest.approx(inside[0], abs=0.05)
    assert all(len(ax.collections) == (kind != "density") for kind, ax in axes.items())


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
