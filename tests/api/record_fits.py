"""Record fits of all kinds, with what they compute: ``python -m tests.api.record_fits``.

Run it once for each release, beside `record`.
"""

import gzip
import pickle
import warnings
from pathlib import Path

import numpy as np

import scipy_ext
from scipy_ext import datasets, stats


def fits():
    x = stats.weibull_min.ppf((np.arange(40) + 0.5) / 40, 1.7, scale=12)
    weights, fires = 1 + np.arange(40) % 3 / 2, datasets.greek_fires()
    right = stats.CensoredData.right_censored(np.minimum(x, 15), x > 15)
    mixed = stats.CensoredData(
        x[5:25], left=[4] * 5, right=[20] * 4, interval=np.c_[x[25:36] - 1, x[25:36] + 1]
    )
    tied = stats.CensoredData([*x[:20].round(), 9], right=[9, 9, 14, 14, 14])
    entered = stats.Observations(x, censored=x > 20, truncation=(x / 4, None))
    zero = {"loc": 0}
    return {
        "plain": stats.mle(stats.genextreme, x),
        "no law": stats.mle(stats.logistic, x),
        "right-censored": stats.mle(stats.weibull_min, right, fixed=zero),
        "censored with ties": stats.mle(stats.lognorm, tied, fixed=zero),
        "censored in every way": stats.mle(stats.gamma, mixed, fixed=zero),
        "ours, censored": stats.mle(stats.skewnorm_cauchy, right, fixed={"beta": 2}),
        "weighted": stats.mle(stats.gamma, x, weights=weights, fixed=zero),
        "ours, weighted": stats.mle(stats.exp_geom, fires[::3][:40], weights=weights),
        "counts": stats.mle(stats.nbinom, fires),
        "shifted counts": stats.mle(stats.geom, fires, fixed={"loc": -1}),
        "ranked": stats.compare_fits(right, {"mine": ("fisk", zero), "other": "norm"})[0],
        "truncated": stats.mle(stats.weibull_min, entered, fixed=zero),
        "rounded": stats.mle(stats.norm, stats.Observations(x.round(), resolution=1)),
        "bounded": stats.mle(stats.gamma, x, fixed=zero, bounds={"a": (0.5, 20)}),
        "zero-inflated": stats.mle(stats.zero_inflated(stats.nbinom), [*fires, *[0] * 30]),
        "mixture": stats.mle(stats.finite_mixture(stats.norm), np.append(x, 60 + x[::2])),
        "group": stats.mle(stats.gumbel_r, x, by=np.arange(40) % 2)[1],
        "column": stats.mle(stats.norm, np.c_[x, x**2])[1],
    }


def computed(fit):
    name = fit.free[-1]
    with warnings.catch_warnings(action="ignore", category=stats.FitWarning):
        test = fit.test(**{name: getattr(fit.params, name) * 0.9})
        return {
            "intervals": [list(ends) for ends in fit.confidence_interval().values()],
            "test": [test.statistic, test.pvalue],
            "frozen": fit.frozen.cdf([3, 10]).tolist(),
            "summary": [fit.loglik, fit.nobs, fit.ks, *fit.params, *fit.stderr],
        }


if __name__ == "__main__":
    stored = {name: (pickle.dumps(fit, 5), computed(fit)) for name, fit in fits().items()}
    with (Path(__file__).parent / "releases" / scipy_ext.__version__ / "fits.gz").open(
        "xb"
    ) as file:
        file.write(gzip.compress(pickle.dumps(stored, 5), mtime=0))
