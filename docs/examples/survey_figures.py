"""Draw docs/images/survey.png, from a simulated panel."""

import numpy as np
from drawing import panels, save

from scipy_ext import survey

rng = np.random.default_rng(0)
domain, year = np.divmod(np.arange(120), 3)
x = rng.uniform(size=120)
rate = 0.1 + 0.2 * x + 0.045 * rng.normal(size=40)[domain] + 0.015 * rng.normal(size=120)
variance = 0.16 / rng.integers(25, 400, 120)
direct = rng.normal(rate, np.sqrt(variance))
X = np.column_stack([np.ones(120), x])
fit = survey.fay_herriot(direct, X, variance, domain=domain, time=year, ar1="shared")

plain = survey.fay_herriot(direct, X, variance)

figure, (top, bottom) = panels(2, 2, size=(9, 6.8))
fit.plot(top[0])
fit.plot_rmse(top[1])
plain.plot_residuals(bottom[0], label="independent")
fit.plot_residuals(bottom[0], label="AR(1)")
plain.boxplot(fit, labels=["independent", "AR(1)"], ax=bottom[1])
save(figure, "survey")
