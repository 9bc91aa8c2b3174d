"""Draw the pictures of docs/fitting.md and docs/intervals.md."""

from drawing import panels, save

from scipy_ext import datasets, stats

ranking = stats.compare_fits(datasets.technology_transfer())
figure, (left, right) = panels(2, width_ratios=[3, 2])
ranking.plot(left, count=3).set(ylim=(0, 0.135), title="The three best candidates")
ranking[0].plot(right, kind="qq").set_title("The winner")
save(figure, "comparison")

fit = stats.mle(
    stats.gamma, [3.1, 0.9, 5.2, 2.4, 1.7, 8.3, 2.9, 4.4, 1.2, 3.6], fixed={"loc": 0}
)
figure, (left, middle, right) = panels(3, size=(10, 3.3))
fit.plot_profile("a", left).set_title("Gamma, ten observations")
fit.confidence_region().plot(middle).set_title("Its joint region")
records = stats.weibull_records(datasets.so2_records())
records.confidence_region().plot(right).set(yscale="log", title="Weibull, four records")
save(figure, "intervals")
