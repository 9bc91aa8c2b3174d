"""Draw apples.png, the biomarkers' intervals in the apple data of Franceschi et al. (2012).

The argument is a directory with the data set `SpikePos` of the R package BioMark, as the
files apple_spike_pos.csv.gz and apple_spike_pos_variables.csv.
"""

import sys
from pathlib import Path

import pandas as pd
from matplotlib import pyplot

from scipy_ext import stats


def main(folder):
    apples = pd.read_csv(Path(folder, "apple_spike_pos.csv.gz"))
    variables = pd.read_csv(Path(folder, "apple_spike_pos_variables.csv"))
    complete = variables.query("in_1602 == 1").variable
    biomarkers = variables.query("found_in_standards > 0").variable

    figure, ax = pyplot.subplots(figsize=(9, 3.8), layout="constrained")
    for group, label, offset in (("control", "control", -0.15), ("group1", "treatment", 0.15)):
        x = apples.loc[apples.group == group, complete]
        fit = stats.mle(stats.dirichlet, x.div(x.sum(axis=1), axis=0))
        fit.plot(ax, columns=biomarkers, label=label, offset=offset)
    ax.set(xlabel="biomarker", yscale="log")
    figure.savefig("apples.png", dpi=80)


if __name__ == "__main__":
    main(*sys.argv[1:])
