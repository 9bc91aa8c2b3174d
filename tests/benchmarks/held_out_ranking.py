"""How well the winner of `compare_fits` predicts the other half of real columns.

Run ``python tests/benchmarks/held_out_ranking.py``. The default candidates were chosen on the
first `TUNED` columns, which are left out here. The rival is the AIC winner among the ordinary
maxima of the classic families. Counts are judged in the same way, and those with a heavy tail
are also reported apart.
"""

import warnings

import numpy as np
from real_columns import columns

from scipy_ext import stats

TUNED = 260
# A column of counts is heavy-tailed if its largest is this many times its upper quartile.
HEAVY = 10
REALS = "norm logistic laplace t skewnorm gumbel_r gumbel_l"
POSITIVE = "expon gamma weibull_min lognorm invgauss fisk"


def rival(x):
    models = [(name, {}) for name in REALS.split()]
    models += [(name, {"loc": 0}) for name in POSITIVE.split() if x.min() > 0]
    fits = [stats.mle(getattr(stats, name), x, fixed=fixed) for name, fixed in models]
    return min((fit for fit in fits if fit.status == "converged"), key=lambda fit: fit.aic)


def is_measured(x):
    return (x % 1).any() and len(set(x)) >= 15


def count_rival(x):
    models = [(stats.poisson, 0), (stats.nbinom, 0), (stats.geom, -1)]
    fits = [stats.mle(dist, x, fixed={"loc": loc}) for dist, loc in models]
    return min((fit for fit in fits if fit.converged), key=lambda fit: fit.aic)


def report_counts(fresh):
    gains, is_heavy, zeros = [], [], []
    for name, x in fresh.items():
        if not (x % 1).any() and 0 <= x.min() <= 1:  # unlike years and measurements
            x = np.random.default_rng(0).permutation(x)
            with np.errstate(all="ignore"):
                ours, theirs = (
                    f.frozen.logpmf(x[1::2])
                    for f in (stats.compare_fits(x[::2])[0], count_rival(x[::2]))
                )
            gains.append(np.nan_to_num(ours.mean() - theirs.mean()))
            is_heavy.append(x.max() > HEAVY * np.quantile(x, 0.75))
            zeros += [name] * bool(ours.min() < -745)
    print(f"Counts with zero mass: {zeros}.")
    for title, own in (("all", np.array(gains)), ("heavy-tailed", np.array(gains)[is_heavy])):
        print(
            f"Counts, {title}: {len(own)} columns, {(own < -0.5).sum()} lost more than 0.5, "
            f"mean gain {np.clip(own, -1, 1).mean():.3f}."
        )


def main():
    warnings.simplefilter("error", RuntimeWarning)
    warnings.simplefilter("ignore", stats.FitWarning)
    tuned = [name for name, x in columns(1500, 2, (40, 3000)).items() if is_measured(x)][:TUNED]
    fresh = {
        n: x
        for seed in (3, 4)
        for n, x in columns(1500, seed, (40, 3000)).items()
        if n not in tuned
    }
    gains, zeros, distances = [], [], []
    for name, x in fresh.items():
        if (x == 0).mean() >= 0.15:
            distances.append(stats.compare_fits(x)[0].ks)
        if is_measured(x) and x.all():  # a mass at 0 and a density there cannot be compared
            x = np.random.default_rng(0).permutation(x)
            with np.errstate(all="ignore"):
                ours, theirs = (
                    f.frozen.logpdf(x[1::2])
                    for f in (stats.compare_fits(x[::2])[0], rival(x[::2]))
                )
                gains.append(np.nan_to_num(ours.mean() - theirs.mean()))
            if ours.min() < -745:
                zeros.append(name + " (a sign unseen)" * int(x.min() < 0 < x[::2].min()))
    print(f"{len(gains)} columns. Zero density: {zeros}.")
    print(f"Lost more than 0.5: {(np.array(gains) < -0.5).sum()}.")
    print(f"Mean gain, clipped: {np.clip(gains, -1, 1).mean():.3f}.")
    print(
        f"{len(distances)} columns with 15% zeros: median distance {np.median(distances):.3f}."
    )
    report_counts(fresh)


if __name__ == "__main__":
    main()
