"""No fit may end below an ordinary maximum that an earlier release found on a real column.

With that release installed, ``python tests/benchmarks/earlier_maxima.py record maxima.json``
takes some minutes. Then, with this one, ``check maxima.json`` lists the fits that fall short.
"""

import collections
import json
import sys
import warnings
from pathlib import Path

from real_columns import columns

from scipy_ext import stats

FAMILIES = """lognorm gamma invgamma pearson3 gengamma nakagami weibull_min weibull_max
    invweibull exponweib genextreme genpareto genlogistic fisk burr burr12 t cauchy gennorm
    skewnorm exponnorm johnsonsu invgauss beta"""


def record(data):
    for name, x in data.items():
        for family in FAMILIES.split():
            try:
                fit = stats.mle(getattr(stats, family), x)
            except stats.FitError:
                continue
            if fit.status == "converged":
                yield name, family, fit.loglik, fit.params


def is_maximum(dist, x, loglik, params):
    """Whether the earlier value is true, and no small change of the parameters raises it.

    Overflow, rounding and spikes can make false peaks.
    """
    names = stats.mle(dist, x).params._fields
    fixed = dict(zip(names, params, strict=True))
    near = {
        n: (v - 0.02 * abs(v) - 1e-4, v + 0.02 * abs(v) + 1e-4)
        for n, v in [*fixed.items()][:-2]
    }
    try:
        exact = stats.mle(dist, x, fixed=fixed).loglik
        around = stats.mle(dist, x, bounds=near, start=fixed)
    except stats.FitError:
        return False
    return abs(exact - loglik) < 1e-5 and around.loglik < loglik + 1e-5


def check(data, maxima):
    counts = collections.Counter()
    for name, family, loglik, params in maxima:
        dist, x = getattr(stats, family), data[name]
        fit, verdict = stats.mle(dist, x), "reached"
        if (reached := (fit.limit or fit).loglik) < loglik - 1e-5 or fit.status == "unbounded":
            verdict = "missed" if is_maximum(dist, x, loglik, params) else "was no maximum"
            print(verdict, name, family, fit.status, f"{reached - loglik:.2g}")
        counts[verdict] += 1
    print(dict(counts))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    action, path, data = sys.argv[1], Path(sys.argv[2]), columns(300, 12)
    if action == "record":
        path.write_text(json.dumps(list(record(data))))
    else:
        check(data, json.loads(path.read_text()))
