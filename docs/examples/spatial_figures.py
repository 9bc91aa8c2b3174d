"""Draw docs/images/spatial.png, from simulated points."""

import numpy as np
from drawing import panels, save

from scipy_ext import spatial

rng = np.random.default_rng(0)
x = rng.normal(size=(150, 2)) @ [[1, 0.5], [0, 0.6]]
figure, (left, right) = panels(2)
left.plot(*x.T, ".", color="0.6")
spatial.enclosing_ellipsoid(x).plot(left)

x[:25] = x[:25] / 2 + [12, -3]
right.plot(*x.T, ".", color="0.6")
right.plot(*spatial.spatial_median(x), "o", label="spatial median")
right.plot(*x.mean(axis=0), "s", label="mean")
right.set(xlabel="column 0", ylabel="column 1")
right.legend()
save(figure, "spatial")
