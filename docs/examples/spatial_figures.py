"""Draw docs/images/spatial.png, from simulated points."""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

from scipy_ext import spatial

rng = np.random.default_rng(0)
x = rng.normal(size=(150, 2)) @ [[1, 0.5], [0, 0.6]]
figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
left.plot(*x.T, ".", color="0.6")
spatial.enclosing_ellipsoid(x).plot(left)

x[:25] = x[:25] / 2 + [12, -3]
right.plot(*x.T, ".", color="0.6")
right.plot(*spatial.spatial_median(x), "o", label="spatial median")
right.plot(*x.mean(axis=0), "s", label="mean")
right.set(xlabel="column 0", ylabel="column 1")
right.legend()
figure.savefig(Path(__file__).parent.parent / "images" / "spatial.png", dpi=80)
