"""The keywords, the errors and the containers of `fit`."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import datasets, stats

from .catalogue import continuous, discrete, every
from .fitting import fit_quietly


@every
@pytest.mark.parametrize(
    ("data", "error", "cause"),
    [
        ([], stats.FitError, "empty"),
        ([1, 2, np.nan], ValueError, "NaN.*position 2.*nan_policy"),
        ([1, np.inf, 2], ValueError, "infinite.*position 1"),
        (pd.Series([1, "1,5"], name="price"), TypeError, "'price'.*text '1,5'"),
    ],
)
def test_bad_data(row, data, error, cause):
    with pytest.raises(error, match=cause):
        row.dist.fit(data)


@every
def test_constant_data_determine_one_parameter_at_most(row):
    if row.dist is stats.discrete_rayleigh:  # p**9 - p**16 peaks where p**7 = 9 / 16
        assert row.dist.fit([3, 3, 3]).p == pytest.approx((9 / 16) ** (1 / 7))
    else:
        with pytest.raises(stats.FitError, match="constant"):
            row.dist.fit([3, 3, 3])


@discrete
def test_bad_counts(row):
    with pytest.raises(ValueError, match=r"non-integer 2\.5"):
        row.dist.fit([1, 2.5])
    if row.dist.a == 0:
        with pytest.raises(ValueError, match="-1, a negative count"):
            row.dist.fit([-1, 2])


@pytest.mark.parametrize(
    ("args", "options", "error", "cause"),
    [
        ((), {"alpha": 1}, TypeError, "Unknown arguments: alpha"),
        ((1, 2), {}, TypeError, "Too many"),
        ((), {"f0": 1, "falpha": 1}, ValueError, "Duplicate"),
        ((), {"fix_alpha": 1, "floc": 0, "fscale": 1}, ValueError, "All parameters fixed"),
        ((), {"falpha": -1}, ValueError, "0 < alpha <= inf"),
        ((), {"fscale": 0}, ValueError, "0 < scale"),
        ((), {"floc": [1, 2]}, ValueError, "single number"),
        ((), {"method": "bayes"}, ValueError, "'MLE' or 'MM'"),
        ((), {"optimizer": "luck"}, ValueError, "`optimizer`"),
        ((), {"nan_policy": "propagate"}, ValueError, "'raise' or 'omit'"),
        ((), {"weights": [1, 2]}, ValueError, "one entry for each"),
        ((), {"weights": [1, -2, 1]}, ValueError, "not negative"),
    ],
)
def test_bad_arguments(args, options, error, cause):
    with pytest.raises(error, match=cause):
        stats.bose_einstein.fit([1.0, 2.0, 4.0], *args, **options)


@every
def test_pandas_and_other_containers(row, rng):
    data = row.dist.rvs(*row.shapes, size=(1500, 2), random_state=rng)
    first, second = (fit_quietly(row.dist, column)[0] for column in data.T)
    frame = pd.DataFrame(data, columns=["a", "b"]).convert_dtypes()
    assert_array_equal(frame.apply(row.dist.fit), np.transpose([first, second]))
    gappy = frame.reindex(range(1502))
    assert_array_equal(gappy.apply(row.dist.fit, nan_policy="omit")["b"], second)
    with pytest.raises(ValueError, match=r"column 'a'.*NaN"):
        gappy.apply(row.dist.fit)
    groups = frame.melt().groupby("variable")["value"].apply(row.dist.fit)
    assert list(groups) == [first, second]
    frozen = row.dist(*first)
    assert_array_equal(gappy["a"].apply(frozen.cdf), [*frozen.cdf(data[:, 0]), np.nan, np.nan])
    masked = np.ma.masked_equal([*data[:, 0], -999], -999)
    for container in (pl.Series(data[:, 0]), data[:, :1].tolist(), masked):
        assert row.dist.fit(container, nan_policy="omit") == first


@every
def test_weights_are_frequencies(row, rng):
    data, weights = (
        row.dist.rvs(*row.shapes, size=900, random_state=rng),
        rng.integers(0, 4, 900),
    )
    weighted = fit_quietly(row.dist, data, weights=weights)[0]
    assert_allclose(weighted, fit_quietly(row.dist, np.repeat(data, weights))[0], rtol=1e-12)


def test_floc_shifts_counts():
    fires = datasets.greek_fires()
    assert stats.exp_geom.fit(fires - 5, floc=-5) == stats.exp_geom.fit(fires)._replace(loc=-5)


@continuous
def test_censored_data(row, rng):
    x = row.dist.rvs(*row.shapes, loc=10, scale=2, size=300, random_state=rng)
    assert fit_quietly(row.dist, stats.CensoredData(x)) == fit_quietly(row.dist, x)
    left, right, rest = x[x < 8], x[x > 12], x[(x >= 8) & (x <= 12)]
    rounded = np.floor(rest[:50])
    data = stats.CensoredData(
        rest[50:], left=0 * left + 8, right=0 * right + 12, interval=np.c_[rounded, rounded + 1]
    )

    def log_likelihood(params):
        frozen = row.dist(*params)
        ends = len(left) * frozen.logcdf(8) + len(right) * frozen.logsf(12)
        intervals = np.log(frozen.cdf(rounded + 1) - frozen.cdf(rounded))
        return frozen.logpdf(rest[50:]).sum() + ends + intervals.sum()

    generic = stats.rv_continuous.fit(row.dist, data, *row.shapes, loc=10, scale=2)
    assert log_likelihood(fit_quietly(row.dist, data)[0]) >= log_likelihood(generic) - 1e-9
    with pytest.raises(ValueError, match="method='MLE'"):
        row.dist.fit(data, method="MM")


def test_method_of_moments(rng):
    x = stats.fermi_dirac.rvs(-2, loc=100, scale=3, size=1000, random_state=rng)
    fitted = stats.fermi_dirac(*stats.fermi_dirac.fit(x, method="mm"))
    assert_allclose(fitted.stats("mvk"), [x.mean(), x.var(), stats.kurtosis(x)], rtol=1e-7)
    with pytest.warns(stats.FitWarning, match="sample's moments"):
        stats.fermi_dirac.fit(rng.laplace(size=500), method="MM")
    fires = datasets.greek_fires()
    fitted = stats.discrete_weibull(*stats.discrete_weibull.fit(fires, method="MM"))
    assert_allclose(fitted.stats("mv"), [fires.mean(), fires.var()], rtol=1e-7)


def test_an_optimizer_is_used_and_checked():
    fires = datasets.greek_fires()
    by_name = stats.exp_geom.fit(fires, 0.8, 1.0, optimizer="fmin")
    assert_allclose(by_name, stats.exp_geom.fit(fires), rtol=1e-3)
    with pytest.warns(stats.FitWarning, match="short of the optimum"):
        lazy = stats.exp_geom.fit(fires, 0.5, 2.0, optimizer=lambda f, x0, args, disp: x0)
    assert lazy == (0.5, 2.0, 0)


@every
def test_each_family_says_how_it_is_fitted(row):
    assert row.dist._fit.__module__.endswith("._classes")


def test_a_subclass_can_override_the_fit(rng):
    class ByMedian(type(stats.fermi_dirac)):
        def _fit(self, data, fixed):
            if np.ptp(data.low) > 100:
                return 1.0, 2.0
            return super()._fit(data, {"loc": float(np.median(data.low))} | fixed)

    dist, x = ByMedian(name="by_median"), rng.normal(size=(3, 41))
    assert dist.fit(x[0], falpha=1) == stats.fermi_dirac.fit(
        x[0], falpha=1, floc=np.median(x[0])
    )
    assert dist.fit(x, falpha=1, axis=1).loc.tolist() == np.median(x, axis=1).tolist()
    with pytest.raises(ValueError, match="must return alpha, loc, scale"):
        dist.fit(1e3 * x[0])
