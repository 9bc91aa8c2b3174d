"""The table of every public call, which the sweeps and the release records run over.

A row runs one call on its `data`, which are small whole numbers so that every dtype holds them
exactly. `accepts` names the kinds of odd data that give a result, which holds NaN only
for "nan" or where marked "=nan". All other kinds must be refused.
"""

import importlib
import pkgutil
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pytest
import scipy.stats

import scipy_ext
from scipy_ext import (
    barter,
    cluster,
    datasets,
    linalg,
    optimize,
    regression,
    spatial,
    special,
    stats,
    survey,
)

from ..stats.distributions.catalogue import ROWS


class Call(NamedTuple):
    name: str
    run: Callable
    data: Any = None
    accepts: str = ""

    def __call__(self):
        return self.run() if self.data is None else self.run(self.data)


def public_objects():
    """Everything that the subpackages export, less what is SciPy's own."""
    for package in pkgutil.iter_modules(scipy_ext.__path__):
        module = importlib.import_module(f"scipy_ext.{package.name}")
        for name in getattr(module, "__all__", ()):
            if getattr(module, name) is not getattr(scipy.stats, name, None):
                yield f"{package.name}.{name}", getattr(module, name)


ELEMENTWISE = "nan inf empty constant 3-D"
_MATRICES = f"{ELEMENTWISE} complex"
COUNTS = np.array([0, 1, 1, 2, 2, 2, 3, 3, 3, 3, 4, 4, 5, 5, 6, 7, 9, 12, 0, 2])
SAMPLE = np.rint(30 + 9 * stats.skewnorm_cauchy.ppf((np.arange(120) + 0.5) / 120, 1.0)).astype(
    int
)
# Two-dimensional data with no pattern, the same under every version of NumPy.
MATRIX = 1 + (np.arange(1, 73).reshape(24, 3) ** 3 * 7919 % 10007) % 97
RESPONSE = 1 + (MATRIX @ [1, 2, 0] // 3 + np.arange(24) ** 2 % 11)
COV = np.array([[4, 1], [1, 3]])
HOLDINGS = np.array([[3, 0, 1], [0, 2, 2], [1, 1, 2]])
TASTES = np.array([[1, 2, 3], [4, 1, 2], [2, 5, 1]])
MARGINALS = [stats.expon(), stats.poisson(3)]
ONES, GROUPS = np.ones((24, 1)), list("ab") * 12


def economy(endowments=HOLDINGS):
    return barter.Economy(endowments, [1, 1, 2], TASTES)


def weibull_fit(x=COUNTS):
    return stats.mle(stats.discrete_weibull, x)


def areas(y=RESPONSE, **options):
    return survey.fay_herriot(y, ONES, np.full(24, 4.0), **options)


def _distribution_calls(row):
    name, dist, shapes = f"stats.{row.dist.name}", row.dist, row.shapes
    yield Call(name, lambda: dist(*shapes))
    yield Call(f"{name}.cdf", lambda x: dist.cdf(x, *shapes), COUNTS, ELEMENTWISE)
    yield Call(f"{name}.fit", dist.fit, SAMPLE if row.continuous else COUNTS, "3-D")


_FAMILY = stats.constant_correlation(4, 0.5)
_FLAT = stats.multivariate_fermi_dirac([40, 50], 100 * COV, -2)
_RECORDS = np.array([26, 27, 40, 41])
CALLS = [
    Call("special.fermi_dirac", lambda x: special.fermi_dirac(0.5, x), COUNTS, ELEMENTWISE),
    Call(
        "special.log_fermi_dirac", lambda x: special.log_fermi_dirac(1, x), COUNTS, ELEMENTWISE
    ),
    Call(
        "special.fermi_dirac_inv", lambda y: special.fermi_dirac_inv(1, y), COUNTS, ELEMENTWISE
    ),
    Call("special.bose_einstein", lambda j: special.bose_einstein(j, -1), COUNTS, ELEMENTWISE),
    Call("special.digamma_inv", special.digamma_inv, COUNTS, ELEMENTWISE),
    Call(
        "special.multivariate_hermite",
        lambda x: special.multivariate_hermite(1, x, COV),
        MATRIX[:, :2],
        ELEMENTWISE,
    ),
    Call("linalg.vec", linalg.vec, TASTES, _MATRICES),
    Call("linalg.vech", linalg.vech, TASTES.T, "nan inf constant 3-D complex"),
    Call("linalg.unvec", linalg.unvec, COUNTS[:9], _MATRICES),
    Call("linalg.unvech", linalg.unvech, COUNTS[:6], _MATRICES),
    Call("linalg.kron_power", lambda a: linalg.kron_power(a, 2), COV, _MATRICES),
    Call(
        "linalg.star_product",
        lambda a: linalg.star_product(a, MATRIX[:4, :2]),
        COV,
        "nan inf constant complex",
    ),
    Call("linalg.commutation_matrix", lambda: linalg.commutation_matrix(2, 3).toarray()),
    Call("linalg.duplication_matrix", lambda: linalg.duplication_matrix(3).toarray()),
    Call(
        "linalg.matrix_derivative",
        lambda x: linalg.matrix_derivative(np.trace, x),
        COV,
        "constant",
    ),
    Call(
        "linalg.taylor_expansion",
        lambda x: linalg.taylor_expansion(np.trace, x, 1),
        COV,
        "constant",
    ),
    Call("spatial.enclosing_ellipsoid", spatial.enclosing_ellipsoid, MATRIX),
    Call("spatial.spatial_median", spatial.spatial_median, MATRIX, "constant"),
    Call("optimize.pareto_mask", optimize.pareto_mask, MATRIX, "inf empty constant"),
    Call("cluster.metric_kmeans", lambda x: cluster.metric_kmeans(x, 2, rng=0), MATRIX),
    *(call for row in ROWS for call in _distribution_calls(row)),
    Call("stats.FitWarning", lambda: stats.FitWarning("at the edge")),
    Call("stats.stress_strength", lambda: stats.stress_strength(*MARGINALS)),
    Call(
        "stats.discrete_order_statistic",
        lambda: stats.discrete_order_statistic(stats.exp_geom(0.8, 2), 2, 5),
    ),
    Call("stats.mle", weibull_fit, COUNTS),
    Call("stats.mle(gamma)", lambda x: stats.mle(stats.gamma, x, fixed={"loc": 0}), SAMPLE),
    Call("stats.mle(columns)", lambda: stats.mle(stats.poisson, MATRIX)),
    Call("stats.mle(normal)", lambda x: stats.mle(stats.multivariate_normal, x), MATRIX),
    Call("stats.mle.confidence_interval", lambda: weibull_fit().confidence_interval()["p"]),
    Call("stats.mle.confidence_region", lambda: weibull_fit().confidence_region()),
    Call(
        "stats.lr_test",
        lambda: stats.lr_test(
            stats.mle(stats.discrete_weibull, COUNTS, fixed={"alpha": 1}), weibull_fit()
        ),
    ),
    Call("stats.bartlett_coefficient", lambda: stats.bartlett_coefficient(stats.logistic)),
    Call(
        "stats.compare_fits", lambda x: stats.compare_fits(x, ["poisson", "exp_geom"]), COUNTS
    ),
    Call("stats.record_values", stats.record_values, COUNTS, "empty constant"),
    Call("stats.weibull_records", stats.weibull_records, _RECORDS),
    Call(
        "stats.weibull_records.region",
        lambda: stats.weibull_records(_RECORDS).confidence_region(),
    ),
    Call("stats.weibull_records.test", lambda: stats.weibull_records(_RECORDS).shape_test(1)),
    Call("stats.dirichlet", lambda x: stats.dirichlet.fit(x, normalize=True), MATRIX),
    Call("stats.mle(dirichlet)", lambda: stats.mle(stats.dirichlet, MATRIX, normalize=True)),
    Call("stats.multivariate_fermi_dirac", lambda: _FLAT),
    Call("stats.multivariate_fermi_dirac.pdf", _FLAT.pdf, MATRIX[:, :2], ELEMENTWISE),
    Call("stats.multivariate_fermi_dirac.fit", stats.multivariate_fermi_dirac.fit, MATRIX),
    Call("stats.multivariate_fermi_dirac.squared_radius", _FLAT.squared_radius),
    Call(
        "stats.multivariate_fermi_dirac.profile",
        lambda x: stats.multivariate_fermi_dirac.profile(x, [-2, 2]),
        MATRIX,
    ),
    Call("stats.multivariate_kotz", lambda: stats.multivariate_kotz([1, 2], COV, 2, 3, 0.7)),
    Call("stats.multivariate_kotz.fit", stats.multivariate_kotz.fit, MATRIX),
    Call("stats.mle(kotz)", lambda: stats.mle(stats.multivariate_kotz, MATRIX)),
    Call("stats.kotz_manova", lambda x: stats.kotz_manova(x, MATRIX[:9]), MATRIX, "constant"),
    Call("stats.kotz_shape_test", lambda x: stats.kotz_shape_test(x, MATRIX[:9]), MATRIX),
    Call(
        "stats.kotz_manova.confidence_interval",
        lambda: stats.kotz_manova(MATRIX[9:], MATRIX[:9]).confidence_interval(),
    ),
    Call("stats.moment_mixture", stats.moment_mixture, np.array([1, 3, 8, 30])),
    Call("stats.moment_mixture(discrete)", lambda: stats.moment_mixture([0, 1, 0, 1])),
    Call("stats.correlation_bounds", lambda: stats.correlation_bounds(*MARGINALS)),
    Call(
        "stats.correlated_marginals",
        lambda corr: stats.correlated_marginals(MARGINALS, corr),
        np.eye(2, dtype=int),
    ),
    Call(
        "stats.almost_exact_sample",
        lambda corr: stats.almost_exact_sample(MARGINALS, corr, 50, tol=0.01, rng=0),
        np.eye(2, dtype=int),
    ),
    Call("stats.exact_sample", lambda c: stats.exact_sample(None, c, rng=0), COV, "constant"),
    Call("stats.constant_correlation", lambda: _FAMILY),
    Call("stats.constant_correlation.regression", lambda: _FAMILY.regression(2, 10)),
    Call("stats.constant_correlation.factor", _FAMILY.factor),
    Call("stats.constant_correlation.canonical", lambda: _FAMILY.canonical(2, 2)),
    Call("stats.constant_correlation.discriminant", lambda: _FAMILY.discriminant(2, 10)),
    Call("stats.eigenvalue_correlation", stats.eigenvalue_correlation, np.array([2, 1, 1, 0])),
    Call(
        "stats.admissible_region",
        lambda: stats.admissible_region(np.mean, lambda _: 0, 3, 8, [0.5, 0.9], rng=0),
    ),
    Call(
        "stats.multivariate_moment",
        lambda x: stats.multivariate_moment(x, 3),
        MATRIX,
        "constant",
    ),
    Call(
        "stats.multivariate_cumulant",
        lambda x: stats.multivariate_cumulant(x, 3),
        MATRIX,
        "constant",
    ),
    Call(
        "stats.multivariate_normal_moment",
        lambda cov: stats.multivariate_normal_moment(cov, 4),
        COV,
        "constant",
    ),
    Call("stats.edgeworth", stats.edgeworth.from_data, MATRIX),
    Call("regression.lts", lambda X: regression.lts(X, RESPONSE, rng=0), MATRIX),
    Call("regression.mve", lambda X: regression.mve(X, rng=0), MATRIX),
    Call(
        "regression.collinearity_diagnostics",
        lambda X: regression.collinearity_diagnostics(X, RESPONSE, rng=0),
        MATRIX,
    ),
    Call(
        "regression.delta_regression",
        lambda X: regression.delta_regression(X, [0, 1, 1]),
        MATRIX,
    ),
    Call("survey.equivalized_size", survey.equivalized_size, SAMPLE, "nan empty constant 3-D"),
    Call(
        "survey.poverty_indicators",
        lambda income: survey.poverty_indicators(income, np.full(24, 9), domain=GROUPS),
        RESPONSE,
        "constant",
    ),
    Call("survey.fay_herriot", areas, RESPONSE, "constant"),
    Call("survey.fay_herriot.synthetic", lambda: areas().synthetic([[1.0]])),
    Call("survey.lr_test", lambda: survey.lr_test(areas(), areas(group=GROUPS))),
    Call(
        "survey.finite_bootstrap",
        lambda x: survey.finite_bootstrap((x,), np.mean, 50, n_resamples=20, rng=0),
        COUNTS,
        "constant",
    ),
    Call("barter.Economy", economy, HOLDINGS, "constant"),
    Call("barter.elementary_reallocation", lambda: barter.elementary_reallocation(economy())),
    Call("barter.trade", lambda: barter.trade(economy())),
    Call("barter.pareto_paths", lambda: barter.pareto_paths(economy())),
    Call("barter.welfare_optimum", lambda: barter.welfare_optimum(economy())),
    Call(
        "barter.assortativity",
        lambda x: barter.assortativity(x, TASTES),
        HOLDINGS + HOLDINGS.T,
        "constant=nan",
    ),
    *(Call(f"datasets.{name}", getattr(datasets, name)) for name in datasets.__all__),
]


def over(calls):
    return pytest.mark.parametrize("call", calls, ids=lambda call: call.name)


every_call = over(CALLS)
with_data = over([call for call in CALLS if call.data is not None])
