"""Draw the pictures of the pages on fitting."""

import numpy as np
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

sea = stats.mle(stats.genextreme, datasets.port_pirie())
save(sea.plot(kind="diagnostics")[0, 0].figure, "sea-level")

hours, still_running = datasets.generator_fans()
lives = stats.Observations(hours, censored=still_running)
families = [(name, {"loc": 0}) for name in ("expon", "weibull_min", "lognorm")]
figure, (left, right) = panels(2)
stats.mle(stats.weibull_min, lives, fixed={"loc": 0}).plot(left, kind="weibull").set(
    xlabel="hours"
)
stats.compare_fits(lives, families).plot(right, kind="survival").set(xlabel="hours")
save(figure, "fan-life")

lat, lon = np.ogrid[-1:1:60j, -1.5:1.5:90j]
centre = 30 + 12 * np.exp(-4 * (lat - 0.4 * np.sin(2 * lon)) ** 2) + 3 * lon
maxima = stats.genextreme.rvs(0.1, centre, centre / 8, size=(60, 60, 90), random_state=0)
fits = stats.mle(stats.genextreme, maxima, axis=0)
figure, axes = panels(2, size=(9, 2.9))
maps = {"loc": fits.params.loc, "100-year level": fits.return_level(100).estimate}
for ax, (title, values) in zip(axes, maps.items(), strict=True):
    figure.colorbar(ax.imshow(values, origin="lower"))
    ax.set(title=title, xlabel="lon", ylabel="lat")
save(figure, "grid")
