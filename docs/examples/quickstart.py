"""Fit familiar families to real data, choose among others, and fit a DataFrame's columns."""

import pandas as pd

from scipy_ext import datasets, stats

print("The first run compiles for up to a minute; later ones start at once.\n", flush=True)

sea = stats.mle(stats.genextreme, datasets.port_pirie())
print(f"Each year's highest sea level at Port Pirie, by {sea}")
level = sea.return_level(100)
low, high = level.confidence_interval()
print(f"The 100-year level: {level.estimate:.2f} m, from {low:.2f} to {high:.2f}\n", flush=True)

wide = stats.mle(stats.johnsonsu, datasets.port_pirie())
print(f"The best johnsonsu fit to the same data is a limit of that family: {wide.limit}")
rare = wide.quantile(0.99)
low, high = rare.confidence_interval()
print(f"Its 99% quantile: {rare.estimate:.2f} m, from {low:.2f} to {high:.2f}\n", flush=True)

hours, still_running = datasets.generator_fans()
lives = stats.Observations(hours, censored=still_running)
fans = stats.mle(stats.weibull_min, lives, fixed={"loc": 0})
print(f"The lives of generator fans. {lives}\n{fans}")
bound = fans.quantile(0.1).confidence_interval(alternative="greater").low
print(f"With 95% confidence, nine in ten outlast {bound:.0f} hours.")

ranking = stats.compare_fits(datasets.technology_transfer())
print(f"\nSurvey scores of either sign. {ranking}\n", flush=True)

process = pd.DataFrame(datasets.tracy(), columns=["impurities", "temperature", "concentration"])
table = process.apply(stats.fermi_dirac.fit).set_axis(["alpha", "loc", "scale"])
print(f"A chemical process, by fermi_dirac, one column at a time\n{table.round(4)}")
print("alpha = inf is the normal distribution, and alpha = -inf the uniform.")
