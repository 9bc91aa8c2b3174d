"""Draw docs/images/dirichlet.png, from simulated compositions."""

import numpy as np
from drawing import panels, save

from scipy_ext import stats

rng = np.random.default_rng(0)
control = rng.lognormal(3, 0.6, 1000)
treated = np.where(np.arange(1000) < 5, 3, 1) * control

figure, ax = panels(1)
for alpha, label, offset in ((control, "control", -0.15), (treated, "treated", 0.15)):
    fit = stats.mle(stats.dirichlet, rng.dirichlet(alpha, 10))
    fit.plot(ax, columns=range(20), label=label, offset=offset)
save(figure, "dirichlet")
