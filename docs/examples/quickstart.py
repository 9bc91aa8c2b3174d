"""Choose distributions for real data, put intervals on them, and fit a DataFrame's columns."""

import pandas as pd

from scipy_ext import datasets, stats

print("The first run compiles for up to a minute; later ones start at once.\n", flush=True)

ranking = stats.compare_fits(datasets.greek_fires())
print(f"Forest fires in Greece. {ranking}\n", flush=True)

ranking = stats.compare_fits(datasets.technology_transfer())
print(f"Survey scores of either sign. {ranking}\n")

best = ranking[0]
print(f"The winner, {best}")
for name, (low, high) in best.confidence_interval().items():
    print(f"95% interval for {name}: {low:.4f} to {high:.4f}")

process = pd.DataFrame(datasets.tracy(), columns=["impurities", "temperature", "concentration"])
table = process.apply(stats.fermi_dirac.fit).set_axis(["alpha", "loc", "scale"])
print(f"\nA chemical process, by fermi_dirac, one column at a time\n{table.round(4)}")
print("alpha = inf is the normal distribution, and alpha = -inf the uniform.")
