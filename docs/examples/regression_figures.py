"""Draw docs/images/regression.png, from the simulated data of docs/regression.md."""

import numpy as np
from drawing import panels, save

from scipy_ext import regression

rng = np.random.default_rng(0)
X = rng.uniform(size=(50, 3))
X[:5] += np.linspace(3, 5, 5)[:, None]
y = 1 + X @ [1, 2, 3] + rng.normal(0, 0.2, 50)
y[[0, 1, 2, 10]] += [-4, -5, -3, 2]
found = regression.collinearity_diagnostics(X, y, rng=0)

figure, axes = panels(3, size=(12, 3.8))
for ax, kind in zip(axes, ["lts-drgp", "drgp-hlcim", "lts-hlcim"], strict=True):
    found.plot(ax, kind=kind).set_title(kind)
save(figure, "regression")
