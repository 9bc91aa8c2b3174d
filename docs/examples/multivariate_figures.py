"""Draw docs/images/multivariate.png."""

import numpy as np
from drawing import panels, save

from scipy_ext import datasets, stats

figure, (left, right) = panels(2)
radius = np.linspace(0, 3, 400)
points = np.column_stack([radius, 0 * radius])
for alpha in (-np.inf, -10, -2, np.inf):
    density = stats.multivariate_fermi_dirac.pdf(points, [0, 0], alpha=alpha)
    left.plot(radius, density, label=rf"$\alpha$ = {alpha:g}")
left.set(xlabel="distance from the centre", ylabel="density", title="Two dimensions")
left.legend()
stats.multivariate_fermi_dirac.profile(datasets.tracy()).plot(right)
right.set(title="Tracy's data")
save(figure, "multivariate")
