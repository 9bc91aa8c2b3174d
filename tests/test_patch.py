"""SciPy under the patch, and after it."""

import multiprocessing
import os
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import dask.distributed
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from numpy.testing import assert_allclose
from scipy.stats import genextreme

import scipy_ext
from scipy_ext import datasets, stats

SEA = datasets.port_pirie()
OURS = tuple(stats.mle(stats.genextreme, SEA).params)


@pytest.fixture
def patched():
    with scipy_ext.patch_scipy():
        yield


def is_patched():
    return genextreme.fit(SEA) == OURS


def snapshot():
    families = [
        d for d in vars(scipy.stats).values() if hasattr(d, "ppf") and not isinstance(d, type)
    ]
    owners = [scipy.stats, *families, *{base for d in families for base in type(d).__mro__}]
    return {
        (id(owner), name): id(value) for owner in owners for name, value in vars(owner).items()
    }


def test_blocks_nest_and_everything_is_put_back():
    assert not is_patched()
    before = snapshot()
    with scipy_ext.patch_scipy():
        with scipy_ext.patch_scipy():
            scipy_ext.patch_scipy()
        assert is_patched()
        assert scipy.stats.fermi_dirac is stats.fermi_dirac
        assert genextreme(0.1).dist.fit(SEA) == OURS
    assert snapshot() == before
    scipy_ext.patch_scipy()
    scipy_ext.unpatch_scipy()
    scipy_ext.unpatch_scipy()
    assert snapshot() == before


def test_scipys_arguments(patched):
    fit = scipy.stats.weibull_min.fit
    for name in ("f0", "fc", "fix_c"):
        found = fit(SEA, **{name: 2}, scale=1)
        assert (type(found), type(found[0]), type(found[1])) == (tuple, int, np.float64)
        assert found == stats.mle(stats.weibull_min, SEA, fixed={"c": 2}).params
    assert_allclose(genextreme.fit(SEA, -0.3, loc=3, scale=-1), OURS, 1e-7)
    data = scipy.stats.CensoredData.right_censored(*datasets.generator_fans())
    assert fit(data, floc=0) == stats.mle(stats.weibull_min, data, fixed={"loc": 0}).params
    assert_allclose(np.transpose(genextreme.fit(np.c_[SEA, SEA], axis=0)), [OURS, OURS])
    assert scipy.stats.nbinom.fit([0, 3, 9, 1]) == stats.mle(stats.nbinom, [0, 3, 9, 1]).params


class Doubled(type(genextreme)):
    def _pdf(self, x, c):
        return 2 * super()._pdf(2 * x, c)


@pytest.mark.parametrize(
    "call",
    [
        lambda: genextreme.fit(SEA, optimizer="powell"),
        lambda: scipy.stats.gamma.fit(SEA, method="MM"),
        lambda: scipy.stats.norm.fit(SEA),
        lambda: scipy.stats.hypsecant.fit(SEA),
        lambda: Doubled().fit(SEA[:9], fc=0, fscale=1),
        lambda: scipy.stats.gamma.fit(scipy.stats.gamma.ppf(np.arange(0.5, 30) / 30, 0.4)),
        lambda: genextreme.fit([3.0] * 5),
        lambda: genextreme.fit([1, 2, np.nan]),
        lambda: genextreme.fit(SEA, 1, 2),
        lambda: genextreme.fit(SEA, shape=1),
        lambda: genextreme.fit(SEA, fc=0, floc=1, fscale=1),
        lambda: scipy.stats.weibull_min.fit(SEA, floc=4),
    ],
)
def test_what_is_left_to_scipy_is_the_same(call):
    def outcome():
        with warnings.catch_warnings(action="ignore"):
            try:
                return repr(call())
            except Exception as error:
                return type(error), str(error)

    plain = outcome()
    with scipy_ext.patch_scipy():
        assert outcome() == plain


def test_pickles_of_scipys_objects_do_not_name_us(patched):
    for item in (
        genextreme,
        genextreme(0.1),
        genextreme.fit,
        scipy.stats.poisson(2),
        genextreme.fit(SEA),
    ):
        assert b"scipy_ext" not in pickle.dumps(item)
    stored = pickle.dumps(stats.mle(scipy.stats.exp_geom, datasets.greek_fires()))
    scipy_ext.unpatch_scipy()
    assert pickle.loads(stored).frozen.mean() > 0


def test_every_column_reaches_the_true_likelihood(patched, rng):
    frame = pd.DataFrame(genextreme.rvs(-0.1, 300, 40, (60, 30), random_state=rng))
    fits = frame.apply(genextreme.fit).to_numpy()
    assert (
        genextreme.logpdf(frame, *fits).sum(0) >= genextreme.logpdf(frame, -0.1, 300, 40).sum(0)
    ).all()


def test_workers_are_patched_by_their_initialiser():
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, initializer=scipy_ext.patch_scipy) as pool:
        assert pool.submit(genextreme.fit, SEA).result() == OURS
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with dask.distributed.LocalCluster(**options) as cluster, cluster.get_client() as client:
        client.register_worker_callbacks(scipy_ext.patch_scipy)
        assert client.submit(genextreme.fit, SEA).result() == OURS


def python(*arguments, **environment):
    done = subprocess.run(
        [sys.executable, *arguments],
        capture_output=True,
        text=True,
        env=os.environ | environment,
    )
    return done.returncode, done.stdout.strip() or done.stderr


def test_a_script(tmp_path):
    (tmp_path / "beside.py").write_text(
        "import scipy.stats as s; MEAN = s.poisson.fit([1, 5])[0]"
    )
    (script := tmp_path / "script.py").write_text(
        "import sys, beside\nprint(__name__, sys.argv[1:], beside.MEAN)\nsys.exit(3)"
    )
    assert python("-m", "scipy_ext", script, "-m", "--", "x") == (
        3,
        "__main__ ['-m', '--', 'x'] 3.0",
    )
    assert "no file" in python("-m", "scipy_ext", tmp_path / "absent.py")[1]


def test_fitter_gains_unedited():
    fitter = pytest.importorskip("fitter")
    with warnings.catch_warnings(action="ignore"), scipy_ext.patch_scipy():
        search = fitter.Fitter(SEA, distributions=["genextreme", "gumbel_r"])
        search.fit(max_workers=1, prefer="threads")
    assert search.fitted_param["genextreme"] == OURS


NO_COMPILING = """
import numba.core.event, numpy as np
from scipy_ext import stats
x = stats.gumbel_r.rvs(size=50, random_state=1)
with numba.core.event.install_recorder("numba:compile") as compiled:
    rows = stats.Observations(x, resolution=0.1, censored=x > 1, truncation=(None, 9))
    for data in (x, x[:7], rows):
        fit = stats.mle(stats.genextreme, data, fixed={"scale": 1})
        fit.quantile(0.5).confidence_interval()
    stats.mle(stats.genextreme, x[:, None], axis=0)
print(len(compiled.buffer))
"""


def test_after_precompile_nothing_compiles():
    scipy_ext.precompile([stats.genextreme])
    assert python("-c", NO_COMPILING) == (0, "0")
