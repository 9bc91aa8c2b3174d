"""Fit distributions to real data, one column at a time and over a DataFrame."""

import pandas as pd

from scipy_ext import datasets, stats

print("The first run compiles for some seconds; later ones start at once.\n")

process = pd.DataFrame(datasets.tracy(), columns=["impurities", "temperature", "concentration"])
for dist in (stats.fermi_dirac, stats.bose_einstein):
    table = process.apply(dist.fit).set_axis(["alpha", "loc", "scale"])
    table.loc["log-likelihood"] = dist.logpdf(process, *table.to_numpy()).sum(axis=0)
    print(f"A chemical process, by {dist.name}\n{table.round(4)}\n")
print("alpha = inf is the normal distribution, and alpha = -inf the uniform.\n")

fires = datasets.greek_fires()
rows = {}
for dist in (
    stats.exp_discrete_weibull,
    stats.discrete_weibull,
    stats.exp_geom,
    stats.exp_discrete_rayleigh,
    stats.discrete_rayleigh,
):
    params = dist.fit(fires)
    fitted = dist(*params)
    shapes = {name: value for name, value in params._asdict().items() if name != "loc"}
    aic = 2 * len(shapes) - 2 * fitted.logpmf(fires).sum()
    rows[dist.name] = shapes | {"AIC": aic, "P(X > 20)": fitted.sf(20)}
table = pd.DataFrame(rows).T.sort_values("AIC").round(4)
print(f"Forest fires in Greece, best model first\n{table.to_string(na_rep='')}")
