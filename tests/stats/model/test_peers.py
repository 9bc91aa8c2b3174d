"""Censored and truncated fits against those of R."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from scipy_ext import datasets, stats
from scipy_ext.stats import Observations

FAMILIES = {
    "weibull": "weibull_min",
    "lognormal": "lognorm",
    "loglogistic": "fisk",
    "negbin": "nbinom",
}
READERS = {
    "right_censored": lambda t: Observations(t.time, censored=1 - t.event),
    "truncated_censored": lambda t: Observations(
        t.time, censored=1 - t.event, truncation=(t.entry, None)
    ),
    "interval_censored": lambda t: Observations.intervals(t.left, t.right, weights=t["count"]),
    "zero_truncated": lambda t: Observations(t.x[t.x > 0], truncation=(1, None)),
    "left_truncated": lambda t: Observations(t.x, truncation=(1, None)),
}


@pytest.mark.parametrize("kind", READERS)
def test_every_reference_fit(kind, data_dir):
    reference = json.loads((data_dir / "fitting" / "reference.json").read_text())
    entries = {key: entry for key, entry in reference.items() if key.startswith(f"{kind}/")}
    assert len(entries) >= 3
    for key, entry in entries.items():
        family, expected = key.split("/")[-1], entry["polished"]
        data = READERS[kind](pd.read_csv(data_dir / "fitting" / entry["file"]))
        fit = stats.mle(getattr(stats, FAMILIES.get(family, family)), data, fixed={"loc": 0})
        assert fit.status == "converged", key
        assert fit.loglik == pytest.approx(expected["loglik"], rel=1e-9), key
        for name, value in expected["params"].items():
            assert getattr(fit.params, name) == pytest.approx(value, rel=1e-5), key
            assert getattr(fit.stderr, name) == pytest.approx(
                expected["stderr"][name], rel=1e-3
            ), key


def test_the_sea_levels_as_by_evd():
    fit = stats.mle(stats.genextreme, datasets.port_pirie())
    assert_allclose(fit.params, [0.05010952, 3.87474985, 0.19804396], rtol=1e-6)
    assert_allclose(fit.stderr[1:], [0.02793235, 0.02024941], rtol=1e-3)


def test_the_fans_as_by_survreg():
    hours, censored = datasets.generator_fans()
    fit = stats.mle(stats.weibull_min, Observations(hours, censored=censored), fixed={"loc": 0})
    assert_allclose(
        [1 / fit.params.c, np.log(fit.params.scale)], [0.94478144541, 10.1772042556], rtol=1e-9
    )
    assert fit.stderr.scale / fit.params.scale == pytest.approx(0.217053176266**0.5, rel=1e-7)
