"""Libraries that call SciPy's ``fit``, patched and not: ``python tests/benchmarks/clients.py``.

It needs fitter, distfit, xclim and pyextremes. A gain is in the log-likelihood of one fit.
"""

import logging
import time
import warnings

import numpy as np
import pandas as pd
import scipy.stats
import xarray as xr
from distfit import distfit
from fitter import Fitter, get_common_distributions
from pyextremes import EVA
from xclim.indices.stats import fit as xclim_fit

import scipy_ext

RNG = np.random.default_rng(0)
VALUES = scipy.stats.gamma.rvs(3, 20, 5, 1000, random_state=RNG)
MAXIMA = scipy.stats.genextreme.rvs(-0.1, 300, 40, (60, 30), random_state=RNG)
DAYS = pd.Series(
    scipy.stats.gamma.rvs(2, size=21_915, random_state=RNG),
    pd.date_range("1960", periods=21_915),
)


def logliks(x, fits):
    return {
        name: getattr(scipy.stats, name).logpdf(x, *params).sum()
        for name, params in fits.items()
    }


def by_apply():
    fits = pd.DataFrame(MAXIMA).apply(scipy.stats.genextreme.fit).to_numpy()
    return dict(enumerate(scipy.stats.genextreme.logpdf(MAXIMA, *fits).sum(axis=0)))


def by_fitter():
    search = Fitter(VALUES, distributions=get_common_distributions())
    search.fit(max_workers=1, prefer="threads")
    return logliks(VALUES, search.fitted_param)


def by_distfit():
    table = distfit(verbose="silent").fit_transform(VALUES)["summary"]
    return logliks(VALUES, dict(zip(table["name"], table["params"], strict=True)))


def by_xclim():
    fits = xclim_fit(xr.DataArray(MAXIMA, dims=("time", "site")), "genextreme").transpose(
        "dparams", ...
    )
    return dict(enumerate(scipy.stats.genextreme.logpdf(MAXIMA, *fits.values).sum(axis=0)))


def by_pyextremes():
    model = EVA(DAYS)
    model.get_extremes("BM", block_size="365.2425D")
    model.fit_model(distribution="genextreme")
    model.get_return_value(100, alpha=0.95, n_samples=50)
    return {0: model.loglikelihood}


def timed(client):
    client()
    times = []
    for _ in range(3):
        start = time.perf_counter()
        found = client()
        times.append(time.perf_counter() - start)
    return min(times), found


def main():
    warnings.simplefilter("ignore")
    logging.disable()
    print("| client | unpatched | speed-up | fits | least gain | greatest gain |")
    for client in (by_apply, by_fitter, by_distfit, by_xclim, by_pyextremes):
        slow, before = timed(client)
        with scipy_ext.patch_scipy():
            fast, after = timed(client)
        gains = [after[name] - value for name, value in before.items()]
        cells = (slow, slow / fast, len(gains), min(gains), max(gains))
        row = " | ".join(f"{cell:.3g}" for cell in cells)
        print(f"| {client.__name__[3:]} | {row} |", flush=True)


if __name__ == "__main__":
    main()
