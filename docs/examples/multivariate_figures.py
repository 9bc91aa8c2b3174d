"""Draw docs/images/multivariate.png."""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

from scipy_ext import datasets, stats

figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
radius = np.linspace(0, 3, 400)
points = np.column_stack([radius, 0 * radius])
for alpha in (-np.inf, -10, -2, np.inf):
    density = stats.multivariate_fermi_dirac.pdf(points, [0, 0], alpha=alpha)
    left.plot(radius, density, label=rf"$\alpha$ = {alpha:g}")
left.set(xlabel="distance from the centre", ylabel="density", title="Two dimensions")
left.legend()
stats.multivariate_fermi_dirac.profile(datasets.tracy()).plot(right)
right.set(title="Tracy's data")
figure.savefig(Path(__file__).parent.parent / "images" / "multivariate.png", dpi=80)
